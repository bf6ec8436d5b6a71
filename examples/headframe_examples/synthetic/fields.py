"""Smooth random fields for synthetic deposits."""

from typing import Any

import numpy as np
from scipy import ndimage


def smooth_field(random: np.random.Generator, shape: tuple[int, ...], range_fraction: float) -> Any:
    """Return noise of mean 0 and variance 1 that is correlated over about this share of each side."""
    coarse = tuple(min(count, 60) for count in shape)  # Smoothing a coarse grid keeps large models quick.
    smooth = ndimage.gaussian_filter(random.standard_normal(coarse), [range_fraction * count for count in coarse])
    zoomed = ndimage.zoom(smooth, np.divide(shape, coarse), order=1)
    return (zoomed - zoomed.mean()) / (zoomed.std() or 1.0)


def unit_axes(shape: tuple[int, ...]) -> Any:
    """Return the centres of cells along each axis, from 0 to 1, ready to broadcast."""
    return np.meshgrid(*((np.arange(count) + 0.5) / count for count in shape), indexing="ij", sparse=True)
