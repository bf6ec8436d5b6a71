"""The rock that travels together, and the routes that it can take."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from headframe_openpit.schedule.general.site import Site
from headframe_openpit.schedule.problem import Problem
from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import inlined, kernel

NONE = -1


class Parcels(NamedTuple):
    """Single blocks, or the parts of cuts."""

    amounts: Array
    """By parcel and attribute."""
    admitted: Array
    """By parcel and door. The first doors are the destinations."""
    grade: Array
    """That a cut-off policy goes by."""


class Route(NamedTuple):
    period: int
    destination: int
    slot: int
    then: int = NONE
    """A second slot: the reclaim that it is bound for, or the heap that it joins."""
    bin: int = 1
    door: int = NONE
    """If not its destination's."""


class Routes(NamedTuple):
    """Routes as arrays, in order of period."""

    period: Array
    destination: Array
    slot: Array
    then: Array
    bin: Array
    door: Array
    least: Array
    """Grades from this, and below `above`, may take it."""
    above: Array
    first: Array
    """Of each period, and then their count."""


class Flows(NamedTuple):
    """Shares of parcels, on routes."""

    parcel: Array
    route: Array
    share: Array

    @classmethod
    def whole(cls, route: Array) -> "Flows":
        """Send each parcel by its one route, unless that is NONE."""
        mined = np.flatnonzero(route != NONE)
        return cls(mined, route[mined], np.ones(len(mined)))


@dataclass(frozen=True)
class Rock:
    parcels: Parcels
    blocks: sparse.csr_array
    """Flags the problem's blocks that make up each parcel."""
    opening: Array
    """By stockpile and attribute."""


def rock_of(site: Site, blocks: Array, parcel: Array, count: int) -> Rock:
    """Gather the site's blocks into parcels. One with no block is air, which may take any route."""
    problem = site.problem
    members = sparse.csr_array((np.ones(len(blocks)), (parcel, np.arange(len(blocks)))), shape=(count, len(blocks)))
    grade = np.full(count, np.nan)
    grade[parcel] = 0 if problem.sorting_grade is None else problem.sorting_grade[blocks]
    parcels = Parcels(members @ site.amounts[: len(blocks)], members @ np.isnan(problem.value[blocks]) == 0, grade)
    in_problem = sparse.csr_array((np.ones(len(blocks)), (parcel, blocks)), shape=(count, problem.blocks))
    return Rock(Parcels(*map(np.ascontiguousarray, parcels)), in_problem, site.amounts[len(blocks) :])


def routes_of(site: Site, to_stockpiles: Iterable[Route]) -> Routes:
    """List these routes, and those that end where they first arrive."""
    problem, piles = site.problem, {each.destination for each in site.problem.stockpiles}
    ends = [k for k in range(len(problem.destinations)) if k not in piles]
    direct = [Route(t, k, site.slots.direct(t, k)) for t in range(problem.periods) for k in ends]
    period, destination, slot, then, number, door = np.array(sorted([*direct, *to_stockpiles])).T.copy()
    least, above = _policy(problem, period, destination)
    door[door == NONE] = destination[door == NONE]
    first = np.searchsorted(period, np.arange(problem.periods + 1))
    return Routes(period, destination, slot, then, number, door, least, above, first)


def _policy(problem: Problem, period: Array, destination: Array) -> tuple[Array, Array]:
    least, above = np.full(len(period), -np.inf), np.full(len(period), np.inf)
    if policy := problem.policy:
        fed = problem.is_plant[destination]
        stocked = np.isin(
            destination, [each.destination for each in problem.stockpiles if problem.is_plant[list(each.feeds)].any()]
        )
        least[fed], least[stocked] = policy.cutoff[period[fed]], policy.stocked[period[stocked]]
        above[stocked] = policy.cutoff[period[stocked]]
    return least, above


def totals_of(
    parcels: Parcels, routes: Routes, flows: Flows, group: Array, groups: int, slots: int
) -> sparse.csc_array:
    """Add up flows, into a column of totals for each group."""
    twice, width = routes.then[flows.route] != NONE, parcels.amounts.shape[1]
    slot = np.append(routes.slot[flows.route], routes.then[flows.route[twice]])
    parcel, share, group = (np.append(each, each[twice]) for each in (flows.parcel, flows.share, group))
    keys, position = np.unique(group * np.int64(slots) + slot, return_inverse=True)
    sums = sparse.csr_array((share, (position, parcel)), shape=(len(keys), len(parcels.grade))) @ parcels.amounts
    at, attribute = np.nonzero(sums)
    where = keys[at] % slots * width + attribute, keys[at] // slots
    return sparse.csc_array((sums[at, attribute], where), shape=(slots * width, groups))


@inlined
def is_open(parcels: Parcels, routes: Routes, j: int, r: int) -> bool:
    """Air's grade is NaN, which no policy turns away."""
    return bool(parcels.admitted[j, routes.door[r]]) and not (
        parcels.grade[j] < routes.least[r] or parcels.grade[j] >= routes.above[r]
    )


@inlined
def worth_in(parcels: Parcels, price: Array, j: int, slot: int) -> float:
    worth = 0.0
    for a in range(price.shape[1] if slot != NONE else 0):
        worth += parcels.amounts[j, a] * price[slot, a]
    return worth


@kernel()
def best_routes(parcels: Parcels, routes: Routes, price: Array, start: Array, stop: Array) -> tuple[Array, Array]:
    """By parcel and period, from `start` up to `stop`: its best worth at some prices of totals, and that route.

    With no route open, they are minus infinity and NONE.
    """
    shape = len(start), len(routes.first) - 1
    worth, best = np.full(shape, -np.inf), np.full(shape, NONE, np.int32)
    in_slot, known_for = np.zeros(len(price) + 1), np.full(len(price) + 1, NONE)
    for j in range(len(start)):
        for r in range(routes.first[start[j]], routes.first[stop[j]]):
            if is_open(parcels, routes, j, r):
                for slot in (routes.slot[r], routes.then[r]):
                    if known_for[slot] != j:
                        in_slot[slot], known_for[slot] = worth_in(parcels, price, j, slot), j
                total, t = in_slot[routes.slot[r]] + in_slot[routes.then[r]], routes.period[r]
                if total > worth[j, t]:
                    worth[j, t], best[j, t] = total, r
    return worth, best


@kernel()
def worths(parcels: Parcels, routes: Routes, price: Array, parcel: Array, route: Array) -> Array:
    """Value some parcels on some routes."""
    found = np.full(len(parcel), -np.inf)
    for i, (j, r) in enumerate(zip(parcel, route)):  # noqa: B905
        if is_open(parcels, routes, j, r):
            found[i] = worth_in(parcels, price, j, routes.slot[r]) + worth_in(parcels, price, j, routes.then[r])
    return found


def choices(routes: Routes, parcel: Array, period: Array) -> tuple[Array, Array]:
    """Pair each of some parcels with every route of its period, open or not."""
    counts = np.diff(routes.first)[period]
    return np.repeat(parcel, counts), runs(routes.first[period], counts)


def runs(starts: Array, counts: Array) -> Array:
    """Join ranges, each given by its start and its length."""
    return np.asarray(np.repeat(starts - counts.cumsum() + counts, counts) + np.arange(counts.sum()))
