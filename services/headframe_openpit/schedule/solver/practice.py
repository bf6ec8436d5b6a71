"""The schedules that a pit optimiser gives. Both fill each period in turn, at the break-even cut-off."""

import numpy as np

from headframe_openpit.schedule.problem import Plan
from headframe_openpit.schedule.solver import ordering
from headframe_openpit.schedule.solver.reduction import Reduction
from headframe_orebody.closure.solver import Closure

FACTORS = [step / 20 for step in range(1, 21)]


def usual_plans(reduced: Reduction) -> dict[str, Plan]:
    """Mine the ultimate pit from the top down, and then shell by shell, each from the top down."""
    mine = reduced.mine
    value = reduced.mine.value[:, 0]
    closure = Closure(mine.graph.arcs())
    free = np.zeros(mine.upper.shape)
    shell = closure.nested(lambda factor, blocks: np.minimum(value[blocks], factor * value[blocks]), FACTORS)
    pit = np.flatnonzero(shell < len(FACTORS))
    orders = {
        "bench_by_bench": np.argsort(reduced.level[pit], kind="stable"),
        "shell_by_shell": np.lexsort((reduced.level[pit], shell[pit])),
    }
    filled = {name: ordering.fill(mine, pit[order], free) for name, order in orders.items()}
    return {name: reduced.whole(ordering.trimmed(mine, closure, each)) for name, each in filled.items()}
