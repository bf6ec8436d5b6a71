"""What more trucks, bays, intake or digging time would gain, with the shovels where the plan has them."""

from collections.abc import Iterator

import numpy as np

from headframe_dispatch.allocate.solver.formulation import Formulation
from headframe_dispatch.allocate.solver.solving import settled
from headframe_dispatch.mine import Array
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock
from headframe_runtime.rules import STEP_FRACTION, Bottleneck, Rule

LEAST_GAIN = 1e-4


def bottlenecks(formulation: Formulation, x: Array, clock: Clock) -> Iterator[Bottleneck]:
    fixed = settled(formulation.model, x)
    solver = highs.Lp(fixed)
    if (before := solver.solve(clock).objective) is None:
        return
    prices = solver.row_duals()
    for rule, owned in formulation.rows_of.items():
        assert isinstance(rule, Rule)
        rows = np.array(owned)
        if rule.kind == "shovel_time":
            # Its rows hold for every face that the shovel might be at, so they are not eased.
            digging = list(formulation.hauls.dig.values())
            worth = np.abs(prices[rows]) @ (fixed.matrix[rows][:, digging] @ x[digging])
            if worth > LEAST_GAIN:
                yield Bottleneck(rule, rule.step, STEP_FRACTION * float(worth), estimated=True)
        elif np.abs(prices[rows]).sum() > 1e-9:
            step = max(rule.step, 1.0) if rule.unit == "t/h" else 1.0
            solver.load(fixed.eased(rows, step))
            if (after := solver.solve(clock).objective) is not None and before - after > LEAST_GAIN:
                yield Bottleneck(rule, step, before - after, estimated=True)
