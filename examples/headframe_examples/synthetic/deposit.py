"""A synthetic copper-gold porphyry under a hillside."""

from functools import partial

import numpy as np

from headframe.columns import column_of
from headframe.orebody.v1.orebody_pb2 import BlockModel
from headframe_examples.synthetic.fields import smooth_field, unit_axes

ROCK_TYPES = ("oxide", "fresh")
ORIGIN_M = (512_000.0, 7_431_000.0, 900.0)


def porphyry(
    counts: tuple[int, int, int] = (60, 60, 25), size_m: tuple[float, float, float] = (20, 20, 15), seed: int = 0
) -> BlockModel:
    """Make blocks with x, y, z, density, rock_type, cu (%) and au (g/t). Cells above the ground have no row.

    Grades fall off from a plunging core and are lognormal about that trend, with correlated and nugget noise. A
    weathered cap is lighter and leached of copper.
    """
    random = np.random.default_rng(seed)
    shape = counts[::-1]

    field = partial(smooth_field, random)
    w, v, u = unit_axes(shape)
    ground = np.clip(0.9 + 0.1 * (u[0] - 0.5) + 0.03 * field(shape[1:], 0.12), 0.5, 1.0)
    lean_u, lean_v = random.uniform(-0.25, 0.25, 2)
    from_core = (
        ((u - 0.5 - lean_u * (w - 0.5)) / 0.2) ** 2
        + ((v - 0.5 - lean_v * (w - 0.5)) / 0.15) ** 2
        + ((w - 0.45) / 0.45) ** 2
    )
    oxide = w > ground - 0.12
    shared = field(shape, 0.04)
    trend = 0.02 + 0.9 * np.exp(-from_core)
    cu = trend * np.exp(0.4 * shared + 0.2 * random.standard_normal(shape) - 0.1) * np.where(oxide, 0.4, 1.0)
    au = 0.5 * trend * np.exp(0.3 * shared + 0.35 * field(shape, 0.03) + 0.3 * random.standard_normal(shape) - 0.15)

    rock = w <= ground
    indices = np.nonzero(rock)[::-1]
    columns = [column_of(axis, ORIGIN_M[n] + size_m[n] * indices[n]) for n, axis in enumerate("xyz")]
    columns += [
        column_of("density", np.where(oxide[rock], 2.3, 2.7)),
        column_of("rock_type", np.where(oxide[rock], 0, 1), ROCK_TYPES),
        column_of("cu", cu[rock].round(2)),
        column_of("au", au[rock].round(2)),
    ]
    return BlockModel(columns=columns)
