"""Simulated annealing of whole blocks, each on one route of the unmixed network.

Limits are an augmented Lagrangian that starts from the LP's prices. It stiffens as the search cools, and near the end
the hard ones gain a wall, so that the last schedule keeps them.
"""

from typing import NamedTuple

import numpy as np

from headframe_openpit.schedule.general import workings as shapes
from headframe_openpit.schedule.general.network import Network
from headframe_openpit.schedule.general.parcels import NONE, Flows, Parcels, Routes, is_open, worth_in
from headframe_openpit.schedule.general.totals import PERIOD_TOTAL
from headframe_openpit.schedule.general.workings import Group, Workings
from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import inlined, kernel, signed
from headframe_runtime.clock import Clock

LAST_HEAT, LEAST_DELAY = 0.06, 0.01
STIFFNESS = 0.5, 3.0
"""At the start and the end, over the temperature. Totals stray by about 1 / sqrt(stiffness) blocks."""
LEARNING_RATE, WALL_FROM, WALLS = 0.2, 0.75, (0.1, 3000.0)
LARGEST_GROUP, SWEEPS_A_CALL = 40, 6


class Ledger(NamedTuple):
    """The limits, by row; and by slot, the entries that it has in them."""

    first: Array
    row: Array
    attribute: Array
    factor: Array
    value: Array
    """By slot and attribute."""
    over: Array
    """The use of each row, less its limit."""
    multiplier: Array
    stiffness: Array
    fine: Array
    wall: Array
    change: Array
    touched: Array
    """The rows that have a `change`, after their count."""
    listed: Array


class Walk(NamedTuple):
    period: Array
    route: Array
    price: Array
    """By slot and attribute, at the penalties' present slopes."""
    choice: Array
    """By block and period, the best route at those prices, once it has been looked up."""
    worth: Array
    temperature: Array
    """By period."""
    movable: Array
    """The blocks worth looking at."""
    near: Array
    """Room for those of them that few others hold."""


class Annealed(NamedTuple):
    period: Array
    route: Array
    value: float
    """Less about what it would cost to mend any excess."""


UNKNOWN = -2


def anneal(
    network: Network,
    workings: Workings,
    period: Array,
    likely: Array,
    duals: Array,
    x: Array,
    heat: float,
    sweeps: int,
    rng: np.random.Generator,
    clock: Clock,
) -> Annealed:
    """Improve some periods that are in shape. The columns `x` of the LP's solution stay, but for the excesses."""
    site, limits, blocks = network.site, len(network.site.limit), len(period)
    duals = network.shut_at_their_fines(duals)
    ledger, discount = _ledger(network, duals, x), site.problem.discount / site.problem.discount[0]
    shape = blocks, len(discount)
    walk = Walk(
        period.astype(np.int32),
        np.full(blocks, NONE, np.int32),
        network.price(duals),
        np.full(shape, UNKNOWN, np.int32),
        np.zeros(shape),
        np.full(len(discount), 0.1 * PERIOD_TOTAL / blocks),
        np.flatnonzero(likely | (period < len(discount))),
        np.zeros(blocks, np.int64),
    )
    _choose_routes(network.parcels, network.routes, walk, int(rng.integers(2**31)))
    unit, block_value = _start(network, ledger, walk)
    delay = block_value * np.maximum(-np.diff(discount, append=0), LEAST_DELAY * discount)
    delay[-1] = min(delay[-1], delay[-2] if len(delay) > 1 else 0.1 * block_value)
    group = Group(np.zeros(LARGEST_GROUP, np.int32), np.zeros(LARGEST_GROUP, np.int32), np.zeros(2, np.int64))
    on_totals = network.matrix[:limits].T.tocsr()
    entries, row_delay = network.matrix[:limits].tocoo(), delay[site.period]
    np.maximum.at(row_delay, entries.row, delay[site.slots.period[entries.col // len(site.scale)]])
    shut, calls = ledger.multiplier >= ledger.fine, max(sweeps // SWEEPS_A_CALL, 10)
    done, call, whole_seconds = 0.0, 0, clock.seconds_left
    while done < 1:
        call += 1
        done = min(max(call / calls, 1 - clock.seconds_left / whole_seconds if whole_seconds else 1), 1)
        temperature = heat * (LAST_HEAT / heat) ** done
        walk.temperature[:] = temperature * delay
        slope = (
            np.clip(ledger.multiplier + ledger.stiffness * ledger.over, 0, ledger.fine)
            if call > 1
            else ledger.multiplier
        )
        ledger.multiplier[~shut] += LEARNING_RATE * (slope - ledger.multiplier)[~shut]
        ledger.stiffness[:] = (
            STIFFNESS[0] * (STIFFNESS[1] / STIFFNESS[0]) ** done**3 * temperature * row_delay / unit**2
        )
        if done > WALL_FROM:
            height = WALLS[0] * (WALLS[1] / WALLS[0]) ** ((done - WALL_FROM) / (1 - WALL_FROM))
            ledger.wall[:] = site.hard * height * temperature * row_delay / unit
        slope = np.where(shut, ledger.fine, slope) + ledger.wall * (ledger.over > 0) * rng.random(limits) ** 2
        walk.price[:] = (network.value - on_totals @ slope).reshape(walk.price.shape)
        walk.choice[:] = UNKNOWN
        _sweep(network.parcels, network.routes, workings, ledger, walk, group, SWEEPS_A_CALL, int(rng.integers(2**31)))
    value = float(
        network.value @ network.totals(Flows.whole(walk.route))
        - network.own.cost[limits:] @ x[limits : len(network.own.cost)]
    )
    mending = np.minimum(ledger.fine, 3 * (ledger.multiplier + block_value * discount[site.period] / unit))
    return Annealed(walk.period, walk.route, value - float(mending @ np.maximum(ledger.over - 1e-9, 0)))


def _ledger(network: Network, duals: Array, x: Array) -> Ledger:
    """A row with no limit gets no entries."""
    limits, width = len(network.site.limit), len(network.site.scale)
    limit, entries = network.own.row_upper[:limits], network.matrix[:limits].tocsc().tocoo()
    kept = np.isfinite(limit[entries.row])
    slot, attribute = np.divmod(entries.col[kept].astype(np.int64), width)
    over = network.used(0 * network.value, x)[:limits] - np.where(np.isfinite(limit), limit, 1e12)
    return Ledger(
        np.searchsorted(slot, np.arange(network.slots + 1)),
        entries.row[kept].astype(np.int64),
        attribute,
        entries.data[kept],
        network.value.reshape(-1, width),
        over,
        np.maximum(-duals[:limits], 0),
        np.ones(limits),
        network.own.cost[:limits].copy(),
        np.zeros(limits),
        np.zeros(limits),
        np.zeros(limits + 1, np.int64),
        np.zeros(limits, np.bool_),
    )


def _start(network: Network, ledger: Ledger, walk: Walk) -> tuple[Array, float]:
    """Enter the first schedule. Returns what a typical block adds to each row, and what one is worth."""
    ledger.over[:] += (network.matrix @ network.totals(Flows.whole(walk.route)))[: len(ledger.over)]
    blocks = np.flatnonzero(walk.route != NONE) if (walk.route != NONE).any() else np.arange(len(walk.route))
    blocks = blocks[:: 1 + len(blocks) // 1000]
    sample, unit = network.parcels.amounts[blocks], np.full(len(ledger.over), 1e-9)
    for slot in range(network.slots):
        own = slice(ledger.first[slot], ledger.first[slot + 1])
        rows, position = np.unique(ledger.row[own], return_inverse=True)
        factors = np.zeros((len(rows), sample.shape[1]))
        factors[position, ledger.attribute[own]] = ledger.factor[own]
        adds = np.abs(sample @ factors.T)
        unit[rows] = np.maximum(unit[rows], adds.sum(axis=0) / np.maximum((adds > 0).sum(axis=0), 1))
    worth = sample @ ledger.value[: len(network.site.problem.destinations)].T  # The first period's slots.
    best = np.where(network.parcels.admitted[blocks], worth, -np.inf).max(axis=1)
    usual = np.abs(best[np.isfinite(best)])
    return np.where(unit > 1e-9, unit, np.abs(sample).mean() or 1.0), float(usual.mean()) if usual.any() else 1.0


@inlined
def _choice(parcels: Parcels, routes: Routes, walk: Walk, b: int, t: int) -> int:
    """Many routes tie at the LP's prices, so a little luck keeps blocks from all taking the same one."""
    if walk.choice[b, t] == UNKNOWN:
        best, top, slot, first = NONE, -np.inf, NONE, 0.0
        for r in range(routes.first[t], routes.first[t + 1]):
            if is_open(parcels, routes, b, r):
                if routes.slot[r] != slot:
                    slot, first = routes.slot[r], worth_in(parcels, walk.price, b, routes.slot[r])
                worth = first + worth_in(parcels, walk.price, b, routes.then[r])
                luck = worth + walk.temperature[t] * np.random.random()
                if luck > top:
                    best, top, walk.worth[b, t] = r, luck, worth
        walk.choice[b, t] = best
        if best == NONE:
            walk.worth[b, t] = -np.inf
    return signed(walk.choice[b, t])


@kernel()
def _choose_routes(parcels: Parcels, routes: Routes, walk: Walk, seed: int) -> None:
    np.random.seed(seed)
    for b, t in enumerate(walk.period):
        if t < len(walk.temperature):
            walk.route[b] = _choice(parcels, routes, walk, b, t)


@inlined
def _enter(parcels: Parcels, routes: Routes, ledger: Ledger, b: int, r: int, sign: float) -> float:
    """Pencil a block in on a route, or out. Returns the money."""
    money = 0.0
    for leg in range(2 if r != NONE else 0):
        slot = routes.then[r] if leg else routes.slot[r]
        money += worth_in(parcels, ledger.value, b, slot)
        for at in range(ledger.first[slot], ledger.first[slot + 1] if slot != NONE else 0):
            row = ledger.row[at]
            if not ledger.listed[row]:
                ledger.touched[0] += 1
                ledger.listed[row], ledger.touched[ledger.touched[0]] = True, row
            ledger.change[row] += sign * ledger.factor[at] * parcels.amounts[b, ledger.attribute[at]]
    return sign * money


@inlined
def _penalty(ledger: Ledger, row: int, over: float) -> float:
    """Its slope is multiplier + stiffness * over, kept between 0 and the fine."""
    slope = min(max(ledger.multiplier[row] + ledger.stiffness[row] * over, 0.0), ledger.fine[row])
    shift = slope - ledger.multiplier[row]
    return float(slope * over - shift * shift / (2 * ledger.stiffness[row]) + ledger.wall[row] * max(over, 0.0))


@kernel(_nrt=False)
def _settle(parcels: Parcels, routes: Routes, ledger: Ledger, walk: Walk, group: Group, loss: float) -> bool:
    """Give a group its best routes in its new period, if that loses no more than `loss`."""
    gain, to, never = 0.0, walk.period[group.node[0]], len(walk.temperature)
    for b in group.node[: group.size[0]]:
        new = _choice(parcels, routes, walk, b, to) if to < never else NONE
        gain += _enter(parcels, routes, ledger, b, new, 1.0) + _enter(parcels, routes, ledger, b, walk.route[b], -1.0)
        gain -= np.inf if new == NONE and to < never else 0.0
    rows = ledger.touched[1 : 1 + ledger.touched[0]]
    for row in rows:
        gain -= _penalty(ledger, row, ledger.over[row] + ledger.change[row]) - _penalty(ledger, row, ledger.over[row])
    taken, ledger.touched[0] = gain >= -loss, 0
    for row in rows:
        ledger.over[row] += ledger.change[row] * taken
        ledger.change[row], ledger.listed[row] = 0.0, False
    for b in group.node[: group.size[0] if taken else 0]:
        walk.route[b] = walk.choice[b, to] if to < never else NONE
    return bool(taken)


@inlined
def _gain(parcels: Parcels, routes: Routes, walk: Walk, b: int, t: int, to: int) -> float:
    """At the present prices."""
    never = len(walk.temperature)
    for each in (t, to):
        if each < never:
            _choice(parcels, routes, walk, b, each)
    return float((walk.worth[b, to] if to < never else 0.0) - (walk.worth[b, t] if t < never else 0.0))


@kernel(_nrt=False)
def _sweep(
    parcels: Parcels,
    routes: Routes,
    workings: Workings,
    ledger: Ledger,
    walk: Walk,
    group: Group,
    sweeps: int,
    seed: int,
) -> None:
    """Try every block earlier and later. The first sweep also tries other routes, and groups that gain."""
    np.random.seed(seed)
    walled = ledger.wall.any()
    never, above, below = len(walk.temperature), workings.graph.above, workings.graph.below
    near = 0
    for sweep in range(sweeps):
        for b in walk.near[:near] if sweep else walk.movable:
            for way in range(3 if sweep == 0 else 2):
                t, links, held, nearest = signed(walk.period[b]), below if way else above, 0, never if way else 0
                if (way == 0 and t == 0) or (way > 0 and t == never):
                    continue
                for j in range(links.first[b], links.first[b + 1] if way < 2 else 0):
                    other = signed(walk.period[links.node[j]])
                    held, nearest = held + (other == t), min(nearest, other) if way else max(nearest, other)
                    if held > (4 if sweep == 0 else 0):
                        break
                if held > (4 if sweep == 0 else 0):
                    continue
                if sweep == 0 and way < 2 and held < 3 and (near == 0 or walk.near[near - 1] != b):
                    walk.near[near], near = b, near + 1
                to, draw = t if way == 2 else t + 2 * way - 1, np.random.random()
                if way < 2 and draw < 0.3:  # Further, as far as its neighbours allow or out of the pit.
                    to = (never if held else nearest) if way else np.random.randint(0 if held else nearest, t)
                heat = walk.temperature[min(t, to)]
                loss, gain = -heat * np.log(1 - np.random.random()), _gain(parcels, routes, walk, b, t, to)
                if (way == 2 and walk.choice[b, t] == walk.route[b]) or (held and gain <= 0):
                    continue
                if gain < -loss - 3 * heat and not walled:
                    continue
                group.size[0], group.size[1] = 0, len(group.node)
                if way == 2:
                    group.node[0], group.was[0], group.size[0], shaped = b, t, 1, True
                elif way:
                    shaped = shapes.delay(workings, walk.period, group, b, to, never)
                else:
                    shaped = shapes.advance(workings, walk.period, group, b, to, np.random.random())
                if not (shaped and _settle(parcels, routes, ledger, walk, group, loss)):
                    shapes.undo(group, walk.period)
