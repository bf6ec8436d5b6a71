"""Which layer of blocks a level names."""

import math

from headframe.errors import Faults
from headframe.text import number
from headframe_orebody.grid import OFF_GRID_FRACTION, Grid


def layer_at(elevation_m: float, path: str, grid: Grid, faults: Faults, or_top: bool = False) -> int:
    """Find the layer that holds an elevation. Its base or its centroid will do, and if `or_top`, the model's top."""
    layers = grid.shape[0]
    height_m = grid.size_m[2]
    bottom_m = grid.origin_m[2] - height_m / 2
    layer = math.floor((elevation_m - bottom_m) / height_m + OFF_GRID_FRACTION)
    if not 0 <= layer < layers + or_top:
        message = f"The blocks run from {number(bottom_m)} to {number(bottom_m + layers * height_m)} m."
        faults.add(path, f"{number(elevation_m)} m is outside the model. {message}", "OUT_OF_RANGE")
    return layer
