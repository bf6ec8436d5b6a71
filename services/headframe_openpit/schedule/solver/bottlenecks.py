"""What the binding limits are worth, by the LP's prices."""

from collections.abc import Iterator

import numpy as np

from headframe_openpit.schedule.solver.reduction import Reduction
from headframe_orebody.table import Array
from headframe_runtime.rules import Bottleneck


def bottlenecks(reduced: Reduction, price: Array) -> Iterator[Bottleneck]:
    """Value easing each rule by a hundredth, or by a block if its limit is 0, in all the periods that it covers."""
    for rule, rows in reduced.limits.items():
        amount = float(reduced.amount[rows[0] % len(reduced.amount)])
        per_block = float(np.maximum(price.flat[rows] * (-1 if rule.side == "min" else 1), 0).sum())
        if per_block > 1e-9:
            step = rule.step or amount
            yield Bottleneck(rule, step, per_block * reduced.money * step / amount, estimated=True)
