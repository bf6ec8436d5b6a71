"""What each spell of each drawpoint is worth, once the rows on the whole cave are replaced by prices."""

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from headframe_orebody.table import Array
from headframe_runtime.clock import Clock
from headframe_underground.cave.solver import profiles
from headframe_underground.cave.solver.ledger import Ledger
from headframe_underground.cave.solver.scaled import ACTIVE, MONEY, NEW, Cave

CHUNK = 50_000
"""Roughly the faces that are swept between looks at the clock."""


@dataclass(frozen=True)
class Priced:
    cave: Cave
    prices: Array
    """By row of the ledger."""
    per_total: Array
    """By period and total: cash, less the prices."""
    starts: Array
    """By drawpoint, the earliest and the latest that were looked at. One past the last period means never."""
    worth: Array
    """By drawpoint, first period, and life less 1. It is minus infinity for a spell that cannot be."""

    def profiles(self, d: Array, start: Array, life: Array) -> Array:
        """Return the best total drawn by each period of some spells. Later periods hold 0."""
        cave = self.cave
        longest = self.worth.shape[2]
        drawn = np.zeros((len(d), longest))
        room = profiles.workspace(cave.draws, longest)
        for first in np.unique(start):
            rows = np.flatnonzero(start == first)
            priced = _at_faces(cave, d[rows], self.per_total[first : first + longest])
            found = np.zeros((len(rows), longest))
            profiles.trace_spells(
                cave.draws, d[rows].astype(np.int64), life[rows].astype(np.int64), priced, found, *room
            )
            drawn[rows] = found
        return drawn

    def plan(self, start: Array, life: Array) -> Array:
        """Draw every drawpoint at its best in a given spell. One that starts after the last period never opens."""
        plan = np.zeros((len(self.cave), self.cave.periods))
        d = np.flatnonzero(start < self.cave.periods)
        row, age = np.nonzero(np.arange(self.worth.shape[2]) < life[d, None])
        plan[d[row], start[d[row]] + age] = np.diff(self.profiles(d, start[d], life[d]), prepend=0)[row, age]
        return plan


def priced(
    cave: Cave, ledger: Ledger, prices: Array, starts: Array, pool: Executor | None = None, clock: Clock | None = None
) -> Priced | None:
    """Return None if the clock runs out."""
    per_total = (ledger.cash - ledger.rows.T @ prices).reshape(cave.periods, -1)
    longest = cave.lives[-1]
    worth = np.full((len(cave), cave.periods, longest), -np.inf)
    size = max(CHUNK // (cave.periods * longest * cave.amounts.shape[1]), 1)

    def sweep(first: int) -> bool:
        if clock and clock.expired:
            return False
        some = np.arange(first, min(first + size, len(cave)))
        room = profiles.workspace(cave.draws, longest)
        profiles.value_spells(
            cave.draws, some, starts[some], _at_faces(cave, some, per_total), worth[first : first + size], *room
        )
        return True

    chunks = range(0, len(cave), size)
    if not all(list(pool.map(sweep, chunks) if pool and len(chunks) > 1 else map(sweep, chunks))):
        return None
    while_active = np.append(0, per_total[:, ACTIVE].cumsum())
    start, age = np.ogrid[: cave.periods, :longest]
    worth += while_active[np.minimum(start + age + 1, cave.periods)] - while_active[start] + per_total[start, NEW]
    worth -= np.outer(cave.problem.opening_cost / cave.money_unit, per_total[:, MONEY])[:, :, None]
    worth[:, :, : cave.lives[0] - 1] = -np.inf
    return Priced(cave, prices, per_total, starts, worth)


def _at_faces(cave: Cave, some: Array, per_total: Array) -> Array:
    return np.ascontiguousarray((cave.amounts[some] @ per_total[:, :ACTIVE].T).swapaxes(1, 2))
