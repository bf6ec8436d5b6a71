"""Seeded Gaussian fields on a grid, by FFT, and realisations of one that agree with its drill holes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

Array = NDArray[Any]
MOST_SAMPLES = 6000


@dataclass(frozen=True)
class Variogram:
    """Spherical, with a sill of 1. Arrays and ranges are along z, y and x, in blocks."""

    ranges: tuple[float, float, float] = (6, 15, 15)
    nugget: float = 0.15

    def covariance(self, *lags: Array) -> Array:
        distance = np.minimum(np.sqrt(sum((lag / reach) ** 2 for lag, reach in zip(lags, self.ranges, strict=True))), 1)
        return np.asarray((1 - self.nugget) * (1 - 1.5 * distance + 0.5 * distance**3) + self.nugget * (distance == 0))


class Simulator:
    """Standard normal fields of one variogram. The grid is padded by a range, so that they do not wrap round."""

    def __init__(self, shape: tuple[int, int, int], variogram: Variogram, holes: Array) -> None:
        """`holes` flags the cells that are sampled."""
        reaches = np.ceil(variogram.ranges).astype(int)
        self._padded = [
            fft.next_fast_len(int(max(n, reach) + reach), real=True) for n, reach in zip(shape, reaches, strict=True)
        ]
        self._inside = tuple(map(slice, shape))
        self._samples = np.nonzero(holes)
        if len(self._samples[0]) > MOST_SAMPLES:
            raise ValueError(f"{len(self._samples[0]):,} samples are over the limit of {MOST_SAMPLES:,}. Drill wider.")
        lags = np.ix_(*(np.minimum(np.arange(n), n - np.arange(n)) for n in self._padded))
        self._spectrum = fft.rfftn(variogram.covariance(*lags)).real
        if self._spectrum.min() < -1e-8:
            raise ValueError("The covariance is not positive definite on this grid.")
        between = variogram.covariance(*(each[:, None] - each for each in self._samples))
        self._kriging = linalg.cho_factor(between + 1e-12 * np.eye(len(between)))

    def unconditioned(self, random: np.random.Generator) -> Array:
        return self._filtered(random.standard_normal(self._padded), np.sqrt(np.maximum(self._spectrum, 0)))

    def conditioned(self, truth: Array, random: np.random.Generator) -> Array:
        """Draw a field, and add the simple kriging of its errors at the holes."""
        field = self.unconditioned(random)
        weights = np.zeros(self._padded)
        weights[self._samples] = linalg.cho_solve(self._kriging, (truth - field)[self._samples], check_finite=False)
        return np.asarray(field + self._filtered(weights, self._spectrum))

    def realisations(self, count: int, *seed: int) -> Iterator[Array]:
        """Yield a hidden truth, and then `count` realisations of it. Asking for more leaves the first as they were."""
        random = np.random.default_rng(seed)
        yield (truth := self.unconditioned(random))
        yield from (self.conditioned(truth, random) for _ in range(count))

    def _filtered(self, values: Array, gain: Array) -> Array:
        return np.asarray(fft.irfftn(gain * fft.rfftn(values), self._padded)[self._inside])


def drilled(shape: tuple[int, int, int], spacing: int) -> Array:
    """Flag vertical holes on a square pattern, sampled on every bench."""
    holes = np.zeros(shape, bool)
    holes[:, min(spacing, shape[1]) // 2 :: spacing, min(spacing, shape[2]) // 2 :: spacing] = True
    return holes
