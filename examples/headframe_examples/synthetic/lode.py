"""A synthetic, steeply dipping gold lode."""

import numpy as np

from headframe.columns import column_of
from headframe.orebody.v1.orebody_pb2 import BlockModel
from headframe_examples.synthetic.fields import smooth_field, unit_axes

ORIGIN_M = (4_002.5, 9_002.5, 502.5)
SIZE_M = 5.0


def lode(counts: tuple[int, int, int] = (40, 12, 20), seed: int = 0) -> BlockModel:
    """Make 5 m blocks with x, y, z, density and au (g/t). The lode strikes along x, and only its halo has rows."""
    random = np.random.default_rng(seed)
    shape = counts[::-1]
    w, v, u = unit_axes(shape)
    across = (v - 0.5 - 0.3 * (w - 0.5) - 0.06 * np.sin(7 * u)) / 0.2
    shoots = 0.7 * smooth_field(random, shape, 0.07) + 0.4 * random.standard_normal(shape)
    au = 0.2 + 3.6 * np.exp(shoots - across**2 - ((u - 0.5) / 0.45) ** 4)
    halo = np.broadcast_to(np.abs(across) < 1.6, shape)
    indices = np.nonzero(halo)[::-1]
    columns = [column_of(axis, ORIGIN_M[n] + SIZE_M * indices[n]) for n, axis in enumerate("xyz")]
    return BlockModel(
        columns=[*columns, column_of("density", np.full(halo.sum(), 2.8)), column_of("au", au[halo].round(2))]
    )
