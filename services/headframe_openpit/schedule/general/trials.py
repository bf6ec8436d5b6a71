"""The linear stockpile models of the literature, in which each bin gives back an assumed grade.

They route the schedule's own order of mining, so that they differ from it in the stockpile model alone. Bins hold equal
tonnes of what the unmixed plan stocks, by grade, and each assumes the mean of its own.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from headframe_openpit.schedule.general.network import Yard, exits
from headframe_openpit.schedule.general.parcels import NONE, Rock, Route
from headframe_openpit.schedule.general.routing import TOLERANCE, plan_of
from headframe_openpit.schedule.general.site import Site
from headframe_openpit.schedule.general.tally import Sequence
from headframe_openpit.schedule.problem import Plan, Reclaim, Trial
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock

BOUND_QUANTILE = 0.25
"""The L-bound model assumes grades that this share of a bin's rock falls short of, since it turns that rock away."""


class Claim(NamedTuple):
    plan: Plan
    objective: float
    """Before fixed costs."""
    grades: dict[tuple[int, int], dict[str, float]]
    """By stockpile and bin."""


class _Bin(NamedTuple):
    stockpile: int
    number: int
    edges: tuple[float, float]
    per_t: Array
    """The assumed attributes of a tonne."""


def _bins(site: Site, rock: Rock, sequence: Sequence, trial: Trial) -> Iterator[_Bin]:
    flows = sequence.flows
    amounts = rock.parcels.amounts
    for index, pile in enumerate(site.problem.stockpiles):
        own = (sequence.network.routes.destination[flows.route] == pile.destination) & (
            amounts[flows.parcel, site.tonnes] > 0
        )
        order = np.flatnonzero(own)[np.argsort(rock.parcels.grade[flows.parcel[own]])]
        stocked = flows.share[order, None] * amounts[flows.parcel[order]]
        t, grade = stocked[:, site.tonnes], rock.parcels.grade[flows.parcel[order]]
        number = np.minimum(((t.cumsum() - t / 2) / max(t.sum(), 1e-12) * trial.bins).astype(int), trial.bins - 1)
        for position, each in enumerate(np.unique(number), start=1):
            held = stocked[number == each]
            edges = grade[number == each][0], np.append(grade, grade[-1])[np.flatnonzero(number == each)[-1] + 1]
            per_t = _modest(site, held) if trial.model == "l_bound" else held.sum(axis=0) / held[:, site.tonnes].sum()
            yield _Bin(index, position, edges, per_t)


def _better(site: Site) -> dict[int, float]:
    """For each grade's attribute: -1 if a window only keeps it down, and otherwise 1."""
    floored = {each.column for each in site.problem.windows if each.floor}
    capped = {each.column for each in site.problem.windows} - floored - {site.problem.grade_column}
    return {at: -1.0 if name in capped else 1.0 for name, at in site.metals.items()}


def _modest(site: Site, held: Array) -> Array:
    """Return a tonne's attributes at grades near the poor end of some rock's, by a linear fit to the grades."""
    per_t = held / held[:, [site.tonnes]]
    better = _better(site)
    grades = [sign * np.quantile(sign * per_t[:, at], BOUND_QUANTILE) for at, sign in better.items()]
    return np.asarray([1, *grades] @ np.linalg.lstsq(per_t[:, [site.tonnes, *better]], per_t)[0])


def tried(rock: Rock, sequence: Sequence, trial: Trial, clock: Clock) -> Claim | None:
    site = sequence.network.site
    yard = Yard(sequence.network.site)
    doors = [rock.parcels.admitted]
    bins = list(_bins(site, rock, sequence, trial))
    outs: list[Reclaim] = []
    for each in bins:
        door = NONE
        if trial.model == "l_bound":
            spare = rock.parcels.amounts - rock.parcels.amounts[:, [site.tonnes]] * each.per_t
            good = np.all([sign * spare[:, at] >= -1e-12 for at, sign in _better(site).items()], axis=0)
            door = sum(one.shape[1] for one in doors)
            doors.append(
                (good & rock.parcels.admitted[:, site.problem.stockpiles[each.stockpile].destination])[:, None]
            )
        outs += _add_bin(yard, each, trial, door, rock.opening[each.stockpile] * (each.number == 1))
    network = yard.network(rock.parcels._replace(admitted=np.ascontiguousarray(np.hstack(doors))))
    master = sequence.opener(network.within(sequence.network.own.row_upper[: len(site.limit)]))
    master.add_best(network.price(np.zeros(len(network.own.row_upper))))
    solution = master.solve(clock, 10 * TOLERANCE)
    if solution is None or network.excess(solution.x) + solution.unfilled > 1e-6:
        return None
    amounts = network.stockpile_columns(solution.x) * site.scale[site.tonnes]
    reclaims = [each._replace(t=t) for each, t in zip(outs, amounts.tolist(), strict=True) if t > 1e-6]
    unit = site.scale / site.scale[site.tonnes]
    grades = {
        (each.stockpile, each.number): {name: each.per_t[at] * unit[at] for name, at in site.metals.items()}
        for each in bins
    }
    return Claim(plan_of(network, rock, solution, reclaims), solution.value * site.money, grades)


def _add_bin(yard: Yard, heap: _Bin, trial: Trial, door: int, opening: Array) -> list[Reclaim]:
    """out so far <= in so far, in tonnes; and the model's own rows on grades"""
    site = yard.site
    joins: list[int] = []
    outs: list[Reclaim] = []
    columns: list[int] = []
    pile = site.problem.stockpiles[heap.stockpile]
    tonnes = site.tonnes
    for t in range(site.problem.periods):
        joins.append(yard.slot())
        yard.routes.append(
            Route(t, pile.destination, site.slots.direct(t, pile.destination), joins[-1], heap.number, door)
        )
        for way, slot in (each for each in exits(site, heap.stockpile, -1) if each[0].period == t):
            columns.append(yard.column())
            outs.append(Reclaim(t, heap.stockpile, heap.number, way.destination, 0.0))
            for attribute, amount in enumerate(heap.per_t):
                yard.carry(columns[-1], slot, attribute, amount)
        for at in [tonnes, *(site.metals.values() if trial.model == "bins" else ())]:
            came = [(slot, at, -1.0) for slot in joins[: len(joins) - pile.wait]]
            yard.row([(each, heap.per_t[at]) for each in columns], came, -np.inf, opening[at])
        if trial.model == "bins":
            at = site.metals[site.problem.grade_column]
            for sign, edge in zip((1, -1), np.multiply(heap.edges, site.scale[tonnes] / site.scale[at]), strict=True):
                yard.row([], [(joins[-1], at, sign), (joins[-1], tonnes, -sign * edge)], 0, np.inf)
        for at, better in _better(site).items() if trial.model == "l_average" else ():
            yard.row(
                [],
                [term for slot in joins for term in ((slot, at, better), (slot, tonnes, -better * heap.per_t[at]))],
                0,
                np.inf,
            )
    if pile.emptied:
        yard.row([(each, 1.0) for each in columns], [(slot, tonnes, -1.0) for slot in joins], opening[tonnes], np.inf)
    return outs
