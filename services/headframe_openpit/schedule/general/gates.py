"""When each pit or pushback ends for good, and when the mine does. Dumps, other pits and fixed costs wait on these.

The search branches on them. An end is a count of periods, and a node allows a range of ends for each. Its LP has the
best of both: mining may go on until the last, and whatever waits may start after the first.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from headframe_openpit.schedule.general.site import Shut, Site, grounds_of
from headframe_orebody.table import Array

Ends = tuple[tuple[int, int], ...]
"""The first and last end that is allowed, by gate."""
IN_USE = 1e-7


class Gate(NamedTuple):
    ground: str | None
    """None for the whole mine."""
    waiting: list[tuple[int | str, int]]
    """Dumps and pits, each with the periods by which it may overlap."""
    cost: Array
    """By end."""


class Gates:
    def __init__(self, site: Site) -> None:
        self._site, problem, self._periods = site, site.problem, site.problem.periods
        self._gates: list[Gate] = []
        for ground in grounds_of(problem):
            waiting: list[tuple[int | str, int]] = [
                (each.destination, 0) for each in problem.dumps if each.void is ground
            ]
            waiting += [(pit.ground.name, 1) for pit in problem.pits for other, _ in pit.after if other is ground]
            self._gates += [Gate(ground.name, waiting, np.zeros(self._periods + 1))] * bool(waiting)
        if problem.fixed.per_period or problem.fixed.closure:
            cost = problem.fixed.per_period * problem.discount.cumsum() + problem.fixed.closure * problem.discount
            self._gates.append(Gate(None, [], np.append(0, cost) / site.money))

    @property
    def open(self) -> Ends:
        return ((0, self._periods),) * len(self._gates)

    def shut(self, ends: Ends) -> Iterator[Shut]:
        for gate, (first, last) in zip(self._gates, ends, strict=True):
            yield from (Shut(gate.ground, t) for t in range(last, self._periods))
            yield from (Shut(what, t) for what, overlap in gate.waiting for t in range(first - overlap))

    def limits(self, ends: Ends) -> Array:
        return self._site.limits(self.shut(ends))

    def cost(self, ends: Ends) -> float:
        """The least that a node can pay in fixed costs."""
        capital = self._site.problem.fixed.capital / self._site.money
        return capital + sum(
            float(gate.cost[first : last + 1].min()) for gate, (first, last) in zip(self._gates, ends, strict=True)
        )

    def _in_use(self, what: int | str | None, used: Array) -> Array:
        return np.flatnonzero([used[self._site.rows_of[Shut(what, t)][0]] > IN_USE for t in range(self._periods)])

    def reached(self, ends: Ends, used: Array) -> Ends:
        """Return the ends that a solution comes to, given the use that it makes of each of the site's rows."""
        found = (int(self._in_use(gate.ground, used).max(initial=-1)) + 1 for gate in self._gates)
        return tuple((end := min(max(each, first), last), end) for each, (first, last) in zip(found, ends, strict=True))

    def split(self, ends: Ends, used: Array, costs: bool = True) -> list[Ends]:
        """Halve the range over which a solution most has it both ways. Returns nothing if it is sound."""
        worst, children = 0, list[Ends]()
        for index, (gate, (first, last), (end, _)) in enumerate(
            zip(self._gates, ends, self.reached(ends, used), strict=True)
        ):
            wanted = min(
                [end, *(int(t) + overlap for what, overlap in gate.waiting for t in self._in_use(what, used)[:1])]
            )
            wanted = max(wanted, first)
            if costs and gate.cost[end] > gate.cost[first : last + 1].min() + 1e-9:
                wanted, end = (first, end) if end > first else (end, end + 1)
            if end - wanted > worst:
                middle = (wanted + end - 1) // 2
                worst, children = (
                    end - wanted,
                    [_with(ends, index, (first, middle)), _with(ends, index, (middle + 1, last))],
                )
        return children

    def others(self, ends: Ends, reached: Ends) -> Iterator[Ends]:
        """Cover what is left of a node once one choice of ends is taken out."""
        for index, ((first, last), (end, _)) in enumerate(zip(ends, reached, strict=True)):
            for rest in ((first, end - 1), (end + 1, last)):
                if rest[0] <= rest[1]:
                    yield (*reached[:index], rest, *ends[index + 1 :])


def _with(ends: Ends, index: int, allowed: tuple[int, int]) -> Ends:
    return (*ends[:index], allowed, *ends[index + 1 :])
