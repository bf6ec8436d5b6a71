"""A straight line that wild records cannot drag: Tukey's biweight, started from a line through medians."""

import numpy as np

from headframe_haulage.forecast.problem import BIWEIGHT, Array

MAD_TO_SIGMA = 1.4826
SCALING_ROUNDS, MOST_ROUNDS = 3, 300
SETTLED = 1e-5
"""In scales."""


def robust_line(x: Array, y: Array) -> tuple[float, float, float]:
    """Return the intercept, the slope and the scale of the residuals. With one value of x, the slope is 0."""
    centre = float(np.median(x))
    x = x - centre
    slope = _median_slope(x, y)
    level = float(np.median(y - slope * x))
    scale = 0.0
    for turn in range(MOST_ROUNDS):
        residual = y - level - slope * x
        if turn < SCALING_ROUNDS:  # Then it is held, so that each round must lower the same loss.
            scale = max(MAD_TO_SIGMA * float(np.median(np.abs(residual))), 1e-6)
        weight = np.maximum(1 - (residual / (BIWEIGHT * scale)) ** 2, 0) ** 2
        weight /= weight.sum()
        middle = weight @ x
        leverage = weight * (x - middle)
        spread = leverage @ (x - middle)
        tilt = leverage @ residual / spread if spread > 1e-9 else 0.0
        lift = weight @ residual
        level, slope = level + lift - tilt * middle, slope + tilt
        if turn >= SCALING_ROUNDS and abs(lift) + abs(tilt) * np.sqrt(abs(spread)) < SETTLED * scale:
            break
    return float(level - slope * centre), float(slope), scale


def _median_slope(x: Array, y: Array) -> float:
    """Join the medians of the outer thirds."""
    low, high = np.quantile(x, [1 / 3, 2 / 3])
    left, right = (x <= low, x >= high) if low < high else (x < low, x >= low) if low > x.min() else (x <= low, x > low)
    if not right.any():
        return 0.0
    return float((np.median(y[right]) - np.median(y[left])) / (np.median(x[right]) - np.median(x[left])))
