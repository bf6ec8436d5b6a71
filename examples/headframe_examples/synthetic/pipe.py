"""A synthetic, near-vertical gold pipe that runs on below any pit."""

import numpy as np

from headframe.columns import column_of
from headframe.orebody.v1.orebody_pb2 import BlockModel
from headframe_examples.synthetic.fields import smooth_field, unit_axes

SPAN_M = (600.0, 600.0, 480.0)
TOP_M = 1_000.0


def pipe(counts: tuple[int, int, int] = (15, 15, 12), seed: int = 0) -> BlockModel:
    """Make blocks with x, y, z, density, au (g/t) and a ventilation district. More blocks divide the same ground."""
    random = np.random.default_rng(seed)
    shape = counts[::-1]
    w, v, u = unit_axes(shape)
    from_axis = np.hypot(u - 0.5 - 0.08 * (w - 0.5), v - 0.5) / 0.135
    shoots = 0.15 * smooth_field(random, shape, 0.1) + 0.2 * random.standard_normal(shape)
    au = 4.0 * np.exp(shoots - from_axis**4)
    z, y, x = (each.ravel() for each in np.indices(shape))
    size_m = np.divide(SPAN_M, counts)
    columns = {
        "x": size_m[0] * (x + 0.5),
        "y": size_m[1] * (y + 0.5),
        "z": TOP_M - SPAN_M[2] + size_m[2] * (z + 0.5),
        "density": np.full(len(x), 2.7),
        "au": au.ravel().round(2),
    }
    district = column_of("district", (z < counts[2] // 3).astype(int), ("upper", "lower"))
    return BlockModel(columns=[*(column_of(name, each) for name, each in columns.items()), district])
