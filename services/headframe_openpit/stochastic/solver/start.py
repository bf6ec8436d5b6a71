"""Whole plans from the relaxation's fractional one."""

from collections.abc import Iterator

import numpy as np

from headframe_openpit.stochastic.problem import WASTE
from headframe_openpit.stochastic.solver.model import MOST, Decisions, Model
from headframe_openpit.stochastic.solver.pricing import Prices, over_waste
from headframe_openpit.stochastic.solver.relaxation import Relaxation
from headframe_orebody.graph import put_off
from headframe_orebody.table import Array

SPREADS = 0.0, 0.5, 1.0
"""How many benches a step outward counts as, inside a phase. 0 is bench by bench, and more opens a cone first."""


def nothing_mined(model: Model) -> Decisions:
    periods = len(model.network.discount)
    route = np.zeros((periods, len(model.kind)), np.int16)
    floor = np.zeros((periods, len(model.network.room_t)))
    return Decisions(np.full(len(model.rock.tonnes) + 1, periods, np.int16), route, floor)


def policy_at(model: Model, grade: Array, prices: Prices) -> Array:
    """Send each cluster, of these grades, where it pays best at some prices, and then put the tiers in order."""
    terms = model.terms
    each = np.arange(len(model.kind), dtype=np.int16).reshape(-1, 1)
    only = [terms._replace(allowed=terms.allowed & (np.arange(len(model.tier)) == j)) for j in range(len(model.tier))]
    worth = [over_waste(each, grade.reshape(len(each), 1, -1).copy(), one, model.network, prices).T for one in only]
    route: Array = np.argmax(worth, axis=0).astype(np.int16)
    for c in np.flatnonzero(np.diff(model.kind) == 0) + 1:
        route[:, c] = np.where(model.tier[route[:, c]] < model.tier[route[:, c - 1]], route[:, c - 1], route[:, c])
    return route


def starts(relaxation: Relaxation, centres: Array, place: Array | None) -> Iterator[Decisions]:
    """Order each mine's nodes by their mean period in the relaxation, and end periods where it does.

    Nodes that it mines together form a phase. `place` is each node's position in plan, in bench heights.
    """
    model = relaxation.model
    mined_by = relaxation.mined_by()
    rock = model.rock
    graph = model.ground.graph
    empty = nothing_mined(model)
    grade = np.where(relaxation.cluster_grade.any(axis=1, keepdims=True), relaxation.cluster_grade, centres)
    route = policy_at(model, grade, relaxation.prices)
    ore_t = relaxation.tonnes @ (route != WASTE).mean(axis=0)
    when = (1 - mined_by).sum(axis=0, dtype=float).round(4)
    phase = np.unique(when * 1e4 * model.network.mines + rock.mine, return_inverse=True)[1]
    away = np.zeros(len(when)) if place is None else _from_the_ore(place, phase, ore_t)
    mines = [np.flatnonzero(rock.mine == m) for m in range(model.network.mines)]
    marks = [
        [(mined_by[:, own] @ size[own].astype(np.float32)).astype(float) for size in (rock.tonnes, ore_t)]
        for own in mines
    ]
    room_t = _room(model, np.diff([each[0] for each in marks], prepend=0))
    for spread in SPREADS if away.any() else SPREADS[:1]:
        turn = np.empty(len(when), np.int32)
        turn[np.lexsort((away, graph.depth + spread * away, when))] = np.arange(len(when))
        put_off(graph.above, turn)
        for by_ore in (False, True):
            period = empty.period.copy()
            for own, (by_t, by_ore_t), most_t in zip(mines, marks, room_t, strict=True):
                order = own[np.argsort(turn[own], kind="stable")]
                size, mark = (ore_t, by_ore_t) if by_ore else (rock.tonnes, by_t)
                ends = _ends(rock.tonnes[order], size[order], mark, most_t)
                period[order] = np.searchsorted(ends, np.arange(len(order)), side="right")
            put_off(graph.above, period[:-1])
            yield Decisions(period, route, empty.floor)


def _from_the_ore(place: Array, phase: Array, ore_t: Array) -> Array:
    weight = ore_t + 1e-9
    centre = [(np.bincount(phase, weight * each) / np.bincount(phase, weight))[phase] for each in place]
    return np.asarray(np.hypot(*(place - centre)))


def _room(model: Model, mined_t: Array) -> Array:
    """Share each period's ceiling on mining among the mines, as the relaxation does. By mine and period."""
    most_t = model.network.limit[..., MOST].T
    mines = model.network.mines
    spare_t = np.maximum(most_t[mines] - mined_t.sum(axis=0), 0) / mines
    return np.asarray(np.maximum(np.minimum(mined_t + spare_t, most_t[:mines]), mined_t))


def _ends(tonnes: Array, size: Array, marks: Array, most_t: Array) -> list[int]:
    """End each period at its mark on the running size, or sooner if its tonnes run out."""
    running_t = np.append(0, tonnes.cumsum())
    running = size.cumsum() - size / 2
    ends = [0]
    for mark, room_t in zip(marks, most_t, strict=True):
        full = np.searchsorted(running_t, running_t[ends[-1]] + room_t * (1 + 1e-6), side="right") - 1
        ends.append(max(ends[-1], int(min(np.searchsorted(running, mark), full))))
    return ends[1:]
