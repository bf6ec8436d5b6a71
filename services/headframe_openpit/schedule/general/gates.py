"""When each pit or pushback ends for good, and when the mine does. Dumps, other pits and fixed costs wait on these.

The search branches on them. An end is a count of periods, and a node allows a range of ends for each. Its LP has the
best of both: mining may go on until the last, and whatever waits may start after the first.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from headframe_openpit.schedule.general.site import Site
from headframe_openpit.schedule.general.site_rows import IDLE, Shut, closes, grounds_of
from headframe_orebody.table import Array

Ends = tuple[tuple[int, int], ...]
"""The first and last end that is allowed, by gate."""
IN_USE = 1e-7


class Gate(NamedTuple):
    ground: str | None
    """None for the whole mine."""
    waiting: list[tuple[int | str, int]]
    """Dumps and pits, each with the periods by which it may overlap."""


class Gates:
    def __init__(self, site: Site) -> None:
        self._site = site
        problem = site.problem
        self._periods = site.problem.periods
        self._gates: list[Gate] = []
        for ground in grounds_of(problem):
            waiting: list[tuple[int | str, int]] = [
                (each.destination, 0) for each in problem.dumps if each.void and each.void.name == ground.name
            ]
            waiting += [
                (pit.ground.name, 1)
                for pit in problem.pits
                for other, _ in pit.predecessors
                if other.name == ground.name
            ]
            if waiting:
                self._gates.append(Gate(ground.name, waiting))
        if closes(problem):
            self._gates.append(Gate(None, [(IDLE, 0)]))

    @property
    def open(self) -> Ends:
        return ((0, self._periods),) * len(self._gates)

    def no_sooner(self, last_mined: Array) -> Ends:
        """Allow every end that is late enough, given a period in or after which each block is mined; -1 for any."""
        ground = {each.name: each.blocks for each in grounds_of(self._site.problem)}
        latest = (last_mined[ground[each.ground]] if each.ground else last_mined for each in self._gates)
        return tuple((min(int(each.max(initial=-1)) + 1, self._periods), self._periods) for each in latest)

    def shut(self, ends: Ends) -> Iterator[Shut]:
        for gate, (first, last) in zip(self._gates, ends, strict=True):
            yield from (Shut(gate.ground, t) for t in range(last, self._periods))
            yield from (Shut(what, t) for what, overlap in gate.waiting for t in range(first - overlap))

    def limits(self, ends: Ends) -> Array:
        return self._site.limits(self.shut(ends))

    def _in_use(self, what: int | str | None, used: Array) -> Array:
        return np.flatnonzero([used[self._site.rows_of[Shut(what, t)][0]] > IN_USE for t in range(self._periods)])

    def reached(self, ends: Ends, used: Array) -> Ends:
        """Return the ends that a solution comes to, given the use that it makes of each of the site's rows."""
        found = (int(self._in_use(gate.ground, used).max(initial=-1)) + 1 for gate in self._gates)
        return tuple((end := min(max(each, first), last), end) for each, (first, last) in zip(found, ends, strict=True))

    def split(self, ends: Ends, used: Array) -> list[Ends]:
        """Halve the range over which a solution most has it both ways. Returns nothing if it is sound."""
        worst = 0
        children: list[Ends] = []
        reached = self.reached(ends, used)
        for index, gate in enumerate(self._gates):
            (first, last), (end, _) = ends[index], reached[index]
            needed_by = [int(t) + overlap for what, overlap in gate.waiting for t in self._in_use(what, used)[:1]]
            wanted = max(min([end, *needed_by]), first)
            if end - wanted > worst:
                middle = (wanted + end - 1) // 2
                worst = end - wanted
                children = [_with(ends, index, (first, middle)), _with(ends, index, (middle + 1, last))]
        return children

    def around(self, ends: Ends, reach: int) -> Ends:
        return tuple((max(first - reach, 0), min(last + reach, self._periods)) for first, last in ends)

    def others(self, ends: Ends, reached: Ends) -> Iterator[Ends]:
        """Cover what is left of a node once one choice of ends is taken out."""
        for index, ((first, last), (end, _)) in enumerate(zip(ends, reached, strict=True)):
            for rest in ((first, end - 1), (end + 1, last)):
                if rest[0] <= rest[1]:
                    yield (*reached[:index], rest, *ends[index + 1 :])


def _with(ends: Ends, index: int, allowed: tuple[int, int]) -> Ends:
    return (*ends[:index], allowed, *ends[index + 1 :])
