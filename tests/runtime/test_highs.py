import numpy as np
from scipy import sparse

from headframe_runtime.backends import highs
from headframe_runtime.backends.linear import LinearModel
from headframe_runtime.clock import Clock


def test_a_poor_partial_start_never_shows_in_the_bound():
    """HiGHS completes a partial start by a search of its own, whose bounds once reached `on_bound` as the model's."""
    rng = np.random.default_rng(0)
    weights, ones = rng.integers(20, 99, (3, 24)), np.ones(24)
    worth = weights.sum(axis=0) + rng.integers(0, 30, 24) + 200.0 * (np.arange(24) < 4)
    rows = sparse.csr_array(weights, dtype=float), np.full(3, -np.inf), weights.sum(axis=1) / 4
    bounds = []
    found = highs.solve_mip(
        LinearModel(-worth, 0 * ones, ones, *rows, ones > 0),
        Clock.after(60),
        gap=0,
        start=np.where(np.arange(24) < 4, 0, np.nan),
        on_bound=lambda bound: bool(bounds.append(bound)),
    )
    assert bounds and max(bounds) <= found.objective + 1e-6
