"""Follows every block through the stockpiles, with each heap perfectly mixed."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from headframe_openpit.schedule.problem import Plan, Problem, Reclaim, Stockpile
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule, Violation

PIT = -1
TOLERANCE = 1e-6
"""As a share of all that a heap ever took."""


class Moves(NamedTuple):
    """Each is a share of one row of rock on one journey. Those from the pits come first, in the plan's order."""

    row: Array
    share: Array
    period: Array
    origin: Array
    """A stockpile's position, or PIT."""
    destination: Array
    age: Array
    """Periods spent in a stockpile."""


class Heap(NamedTuple):
    """At the end of a period."""

    period: int
    stockpile: int
    bin: int
    t: float
    grade: dict[str, float]


@dataclass
class Replay:
    moves: list[Moves]
    heaps: list[Heap] = field(default_factory=list)
    taken: list[Heap] = field(default_factory=list)
    """What each reclaim took."""
    violations: list[Violation] = field(default_factory=list)

    def all_moves(self) -> Moves:
        return Moves(*map(np.concatenate, zip(*self.moves, strict=True))) if len(self.moves) > 1 else self.moves[0]


def replay(problem: Problem, plan: Plan) -> Replay:
    origin = np.full(len(plan.block), PIT)
    age = np.zeros(len(plan.block), int)
    found = Replay([Moves(plan.block, plan.fraction, plan.period, origin, plan.destination, age)])
    reclaims = defaultdict(list)
    for each in plan.reclaims:
        reclaims[each.stockpile, each.bin].append(each)
    for index, stockpile in enumerate(problem.stockpiles):
        here = plan.destination == stockpile.destination
        rows = np.append(plan.block[here], stockpile.opening)
        share = np.append(plan.fraction[here], 1.0)
        came = np.append(plan.period[here], -1)
        heap = came + 1 if stockpile.hold else np.append(plan.bins()[here], 1)
        for number in sorted({*heap.tolist(), *(number for at, number in reclaims if at == index)}):
            own = heap == number
            _follow(problem, index, number, rows[own], share[own], came[own], reclaims[index, number], found)
        heaps = [each for each in found.heaps if each.stockpile == index]
        found.violations += check_stockpile_capacity(stockpile, heaps)
    return found


def _follow(
    problem: Problem,
    index: int,
    number: int,
    rows: Array,
    share: Array,
    came: Array,
    reclaims: list[Reclaim],
    found: Replay,
) -> None:
    """Draw down one heap. What has not been there long enough lies apart, and mixes in once it has."""
    stockpile, tonnes = problem.stockpiles[index], problem.weights_t[rows]
    name = problem.destinations[stockpile.destination]
    slack_t = TOLERANCE * float(share @ tonnes)
    stock = Rule("stock", name, f"the rule that {name} gives only rock that is ready in it", unit="t")

    def heap(period: int, shares: Array) -> Heap:
        t = float(shares @ tonnes)
        grades = {name: float(shares * tonnes @ grade[rows]) / t for name, grade in problem.grades.items() if t > 0}
        return Heap(period, index, number, t, grades)

    due = min(number - 1 + stockpile.hold, problem.periods - 1) if stockpile.hold else problem.periods - 1
    for period in range(problem.periods):
        ready = share * (came + stockpile.wait <= period)
        wanted = [each for each in reclaims if each.period == period and each.t > 0]
        ready_t = float(ready @ tonnes)
        wanted_t = sum(each.t for each in wanted)
        found.violations += stock.check(wanted_t - ready_t, slack_t, period + 1, f"in bin {number}")
        for each in wanted if ready_t else ():
            taken = ready * (each.t / max(ready_t, wanted_t))
            on = np.flatnonzero(ready)
            when, origin, end = (np.full(len(on), same) for same in (period, index, each.destination))
            found.moves.append(Moves(rows[on], taken[on], when, origin, end, period - came[on]))
            found.taken.append(heap(period, taken))
            share = np.maximum(share - taken, 0)
        left = heap(period, share * (came <= period))
        if left.t > slack_t:
            found.heaps.append(left)
        if stockpile.emptied and period == due:
            found.violations += stockpile.emptied.check(left.t, slack_t, period + 1, f"in bin {number}")


def check_stockpile_capacity(stockpile: Stockpile, heaps: list[Heap]) -> Iterator[Violation]:
    if stockpile.capacity and heaps:
        for period, held_t in enumerate(np.bincount([each.period for each in heaps], [each.t for each in heaps])):
            yield from stockpile.capacity.check(held_t, 1e-3, period + 1)
