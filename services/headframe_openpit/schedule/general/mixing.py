"""Heaps that mix perfectly.

Once it is known what share of a heap is drawn in each period, mixing is linear: every attribute leaves in that share.

    out[t] = draw[t] * ready[t]        ready[t + 1] = ready[t] - out[t] + what becomes ready

To improve the draws too, the product is linearised about a known plan, and the draws may move by a small `reach`.
With no reach, the model is exact.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from headframe_openpit.schedule.general.network import Network, Yard, exits
from headframe_openpit.schedule.general.parcels import NONE, Flows, Rock, Route, Routes
from headframe_openpit.schedule.general.site import Site
from headframe_openpit.schedule.problem import Reclaim
from headframe_orebody.table import Array

LEAST_SHARE = 1e-9


@dataclass(frozen=True)
class Heap:
    stockpile: int
    bin: int
    intake: range
    """The periods in which it takes rock; -1 is for opening stock."""
    periods: range
    """In which it can be drawn."""
    slots: Array
    """By those periods, and the destinations that it feeds."""
    draw: Array
    """Likewise."""
    ready: Array
    """By those periods and attribute, in the plan that the model is linearised about."""


def heaps_of(site: Site) -> Iterator[Heap]:
    """List the bins of each stockpile, or if it is timed each period's intake. Nothing is drawn until it must be."""
    last = site.problem.periods
    for index, pile in enumerate(site.problem.stockpiles):
        stop = last - pile.wait if pile.emptied else last
        if pile.hold:
            intakes = {came + 1: range(came, came + 1) for came in range(-1, stop)}
        else:
            intakes = {number: range(-(number == 1), stop) for number in range(1, pile.bins + 1)}
        for number, intake in intakes.items():
            ways = exits(site, index, intake.start)
            slots = np.array([slot for _, slot in ways], int).reshape(-1, len(pile.feeds))
            periods = range(ways[0][0].period, ways[-1][0].period + 1) if ways else range(0)
            heap = Heap(
                index, number, intake, periods, slots, np.zeros(slots.shape), np.zeros((len(slots), len(site.scale)))
            )
            yield _with_draws(site, heap, heap.draw)


def _with_draws(site: Site, heap: Heap, draw: Array) -> Heap:
    """Take some draws, less their rounding errors."""
    draw = np.where(draw > LEAST_SHARE, draw, 0)
    if site.problem.stockpiles[heap.stockpile].emptied and len(draw):
        draw[-1] = draw[-1] / draw[-1].sum() if draw[-1].any() else 1 / draw.shape[1]
    return replace(heap, draw=draw / np.maximum(draw.sum(axis=1, keepdims=True), 1))


def mixed(site: Site, rock: Rock, heaps: list[Heap], reach: float) -> Network:
    """Its first stockpile columns are the moves of each heap's draws. Its shape depends on the site alone."""
    yard = Yard(site)
    moves = [
        np.array([yard.column(max(-each, -reach), reach) for each in heap.draw.flat], int).reshape(heap.draw.shape)
        for heap in heaps
    ]
    wanted = (site.value[: site.totals] != 0) | (abs(site.matrix[:, : site.totals]).sum(axis=0) > 0)
    for heap, move in zip(heaps, moves, strict=True):
        pile = site.problem.stockpiles[heap.stockpile]
        joins = {t + pile.wait: yard.slot() for t in heap.intake if t >= 0}
        yard.routes += [
            Route(
                ready - pile.wait,
                pile.destination,
                site.slots.direct(ready - pile.wait, pile.destination),
                slot,
                heap.bin,
            )
            for ready, slot in joins.items()
        ]
        for attribute in np.flatnonzero(wanted.reshape(-1, yard.width)[heap.slots.ravel()].any(axis=0)).tolist():
            _add_balance(
                yard, heap, move, joins, attribute, rock.opening[heap.stockpile, attribute] * (-1 in heap.intake)
            )
        for at, spare in enumerate(1 - heap.draw.sum(axis=1)):
            due = pile.emptied and at == len(move) - 1
            yard.row([(column, 1) for column in move[at]], [], 0 if due else -np.inf, max(spare, 0))
    return yard.network(rock.parcels)


def _add_balance(yard: Yard, heap: Heap, move: Array, joins: dict[int, int], attribute: int, opening: float) -> None:
    """out[t] = draw[t] * ready[t] + move[t] * (ready[t] in the known plan)"""
    left: list[tuple[int, float]] = []
    for at, t in enumerate(heap.periods):
        ready = yard.column(-np.inf)
        known = heap.ready[at, attribute]
        came = [(joins[t], attribute, 1.0)] if t in joins else []
        yard.row([*left, (ready, -1)], came, *[-opening * (at == 0)] * 2)
        for slot, draw, column in zip(heap.slots[at], heap.draw[at], move[at], strict=True):
            yard.carry(ready, slot, attribute, draw)
            yard.carry(column, slot, attribute, known)
        left = [(ready, 1 - heap.draw[at].sum()), *((column, -known) for column in move[at])]


def moved(network: Network, heaps: list[Heap], x: Array) -> list[Heap]:
    """Take the draws of a solution."""
    moves = np.split(network.stockpile_columns(x), np.cumsum([each.draw.size for each in heaps]))
    return [
        _with_draws(network.site, heap, heap.draw + move.reshape(heap.draw.shape))
        for heap, move in zip(heaps, moves, strict=False)
    ]


def filled(site: Site, rock: Rock, heaps: list[Heap], routes: Routes, flows: Flows) -> list[Heap]:
    """Work out what is truly ready in each heap, with these flows and its own draws."""
    found = []
    period = routes.period[flows.route]
    for heap in heaps:
        pile = site.problem.stockpiles[heap.stockpile]
        own = (routes.destination[flows.route] == pile.destination) & (routes.bin[flows.route] == heap.bin)
        came = np.zeros((site.problem.periods + pile.wait + 1, len(site.scale)))
        np.add.at(came, period[own] + pile.wait, flows.share[own, None] * rock.parcels.amounts[flows.parcel[own]])
        ready = np.zeros(heap.ready.shape)
        left = rock.opening[heap.stockpile] * (-1 in heap.intake)
        for at, t in enumerate(heap.periods):
            ready[at] = left + came[t]
            left = ready[at] * (1 - heap.draw[at].sum())
        found.append(replace(heap, ready=ready))
    return found


def reclaims_of(site: Site, heaps: list[Heap]) -> Iterator[Reclaim]:
    for heap in heaps:
        t = heap.draw * heap.ready[:, site.tonnes, None]
        for at, end in np.argwhere(t > LEAST_SHARE).tolist():
            feeds = site.problem.stockpiles[heap.stockpile].feeds
            yield Reclaim(heap.periods[at], heap.stockpile, heap.bin, feeds[end], t[at, end] * site.scale[site.tonnes])


def sorted_into_heaps(
    relaxed: Network, rock: Rock, flows: Flows, x: Array, rng: np.random.Generator | None, given: Array | None = None
) -> tuple[list[Heap], Array]:
    """Give a bin to each flow of the unmixed plan, and draw each heap as fast as its own rock was wanted.

    Rock that is wanted at about the same time shares a bin, so little is lost by mixing it. With `rng`, the bins'
    sizes and draws are shaken. Bins that are `given` are kept.
    """
    site, routes = relaxed.site, relaxed.routes
    then = routes.then[flows.route]
    came = routes.period[flows.route]
    t = flows.share * rock.parcels.amounts[flows.parcel, site.tonnes]
    bins = np.ones(len(t), int)
    heaps = []
    opening_shares = iter(relaxed.stockpile_columns(x))
    for index, pile in enumerate(site.problem.stockpiles):
        own = np.flatnonzero(routes.destination[flows.route] == pile.destination)
        order = own[
            np.lexsort((-rock.parcels.grade[flows.parcel[own]], np.where(then[own] == NONE, np.inf, then[own])))
        ]
        edges = (
            np.arange(1, pile.bins) / pile.bins if rng is None else rng.dirichlet(np.full(pile.bins, 3)).cumsum()[:-1]
        )
        bins[order] = (
            came[order] + 1
            if pile.hold
            else 1 + np.searchsorted(edges * t[own].sum(), t[order].cumsum() - t[order] / 2)
        )
        if given is not None and not pile.hold:
            bins[own] = given[own]
        opening_t = rock.opening[index, site.tonnes]
        opened = np.zeros(site.slots.count + 1)
        for _, slot in exits(site, index, -1) if opening_t else ():
            opened[slot] = opening_t * next(opening_shares)
        for heap in (each for each in heaps_of(site) if each.stockpile == index):
            mine = own[bins[own] == heap.bin]
            has_opening = -1 in heap.intake
            out = (np.bincount(then[mine] % len(opened), t[mine], len(opened)) + opened * has_opening)[heap.slots]
            so_far = (
                np.array([t[mine][came[mine] + pile.wait <= each].sum() for each in heap.periods])
                + opening_t * has_opening
            )
            ready = so_far - out.sum(axis=1).cumsum() + out.sum(axis=1)
            draw = out / np.maximum(ready, LEAST_SHARE)[:, None]
            shaken = draw if rng is None else draw + rng.normal(0, 0.3, draw.shape) * (rng.random(draw.shape) < 0.3)
            heaps.append(_with_draws(site, heap, shaken))
    return heaps, bins


def rerouted(flows: Flows, old: Routes, bins: Array, new: Routes) -> Flows:
    """Put flows on another network's routes, to the same destinations and some bins."""
    number = {
        each: r
        for r, each in enumerate(zip(new.period.tolist(), new.destination.tolist(), new.bin.tolist(), strict=True))
    }
    keys = zip(old.period[flows.route].tolist(), old.destination[flows.route].tolist(), bins.tolist(), strict=True)
    return flows._replace(route=np.array([number[each] for each in keys], int))
