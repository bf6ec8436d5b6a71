"""The whole schedule as one MILP on HiGHS. It proves small mines optimal, or infeasible."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from headframe_openpit.schedule.solver.formulation import linear_model, steps_of
from headframe_openpit.schedule.solver.mine import Mine, Schedule
from headframe_orebody.table import Array
from headframe_runtime.backends.highs import solve_mip
from headframe_runtime.backends.linear import LinearModel, Outcome
from headframe_runtime.clock import Clock

SMALL = 10_000
"""Up to this many rows, HiGHS usually finishes in seconds."""
LARGEST = 10_000_000


def size(mine: Mine) -> int:
    """Count the model's rows."""
    return (mine.value.size + len(mine.graph.above.node)) * mine.periods


def model_of(mine: Mine, split_blocks: bool) -> LinearModel:
    shape = mine.blocks, mine.periods, mine.value.shape[1]
    integer = np.full(shape, not split_blocks)
    integer[:, :, -1] = True
    model = linear_model(mine, np.arange(integer.size, dtype=np.int32).reshape(shape), integer.size)
    return replace(model, integer=integer.ravel())


def read(mine: Mine, x: Array, split_blocks: bool) -> tuple[Array, Array]:
    """Return the period of each block, and its shares by option."""
    z = x[: mine.value.size * mine.periods].reshape(mine.blocks, mine.periods, mine.value.shape[1])
    period = (z[:, :, -1] < 0.5).sum(axis=1)
    running = z[np.arange(mine.blocks), np.minimum(period, mine.periods - 1)].round(10 if split_blocks else 0)
    running[:, -1] = 1
    return period, np.diff(np.maximum.accumulate(running.clip(0, 1), axis=1), axis=1, prepend=0)


def solve(
    mine: Mine,
    split_blocks: bool,
    clock: Clock,
    *,
    gap: float,
    seed: int,
    start: Schedule | None,
    on_plan: Callable[[Array, Array], None],
) -> Outcome:
    """Pass each better plan to `on_plan`, as `read` gives it. The outcome's figures are of -NPV."""
    outcome = solve_mip(
        model_of(mine, split_blocks),
        clock,
        gap=gap,
        seed=seed,
        start=None if start is None else steps_of(mine, start).ravel().astype(float),
        on_plan=lambda x: on_plan(*read(mine, x, split_blocks)),
        mip_feasibility_tolerance=1e-9,
    )
    if outcome.x is not None:
        on_plan(*read(mine, outcome.x, split_blocks))
    return outcome
