"""Bench-phases as the units of a master LP: what each needs, and how soon and how late it can be mined."""

from typing import NamedTuple

import numpy as np

from headframe_openpit.schedule.general.master import Units
from headframe_openpit.schedule.general.parcels import runs
from headframe_openpit.schedule.general.workings import Workings, unshaped
from headframe_openpit.schedule.problem import Phases, Problem
from headframe_orebody.graph import graph_of, in_order
from headframe_orebody.slopes import Arcs
from headframe_orebody.table import Array

GOLDEN = (5**0.5 - 1) / 2


class Order(NamedTuple):
    units: Units
    parcel: Array
    """Of each block in the pushbacks. A parcel is numbered after all that it needs."""
    needs: Array
    """By unit and unit, whether the first needs the second, directly or not."""
    chain: Array
    size: Array
    """Each unit's share of all the blocks."""
    lower: Array
    """By unit and period, bounds on the share mined so far."""
    upper: Array


def order_of(problem: Problem, phases: Phases, tighten: bool) -> Order:
    """With `tighten`, units are also kept within what the hard capacities and `mine_all` leave possible."""
    blocks, periods = np.flatnonzero(phases.cut), problem.periods
    unit, parcel = phases.bench_phase[blocks] - 1, phases.parcel[blocks] - 1
    some, count = blocks[np.unique(unit, return_index=True)[1]], int(unit.max(initial=-1)) + 1
    bench, chain, pit = problem.deposit.bench()[some], phases.chain[some], problem.pit.code[some]
    higher = (chain[:, None] == chain) & (bench[:, None] < bench)
    needs = _closed(
        _by_slopes(problem, phases, count)
        | higher
        | ((pit[:, None] == pit) & (bench[:, None] == bench) & (chain[:, None] > chain))
    )
    if tighten and problem.mine_all:
        needs = _with_pits_in_order(problem, needs, some)
    direct = needs & (needs.astype(np.float32) @ needs == 0)
    arcs = [np.column_stack([*np.nonzero(direct), np.zeros(direct.sum(), int)])]
    if rule := problem.shape.benches:
        lagged = higher & (higher.sum(axis=1)[:, None] - higher.sum(axis=1) == rule.limit)
        arcs.append(np.column_stack([*np.nonzero(lagged), np.ones(lagged.sum(), int)]))
    lower, upper = np.zeros((count, periods)), np.ones((count, periods))
    if tighten:
        _keep_within_capacities(problem, phases, needs, lower, upper)
    _pass_on(np.concatenate(arcs), needs, lower, upper)

    parcel = _in_turn(
        problem, blocks, parcel, np.argsort(np.argsort(needs.sum(axis=1), kind="stable"))[unit], phases.selective
    )
    unit_of_parcel = np.zeros(int(parcel.max(initial=-1)) + 1, int)
    unit_of_parcel[parcel] = unit
    lots = (unit_of_parcel, np.arange(count), np.ones(count))
    if phases.selective:
        lots = np.arange(len(unit_of_parcel)), unit_of_parcel, np.bincount(parcel) / np.bincount(unit)[unit_of_parcel]
    start, stop = (upper <= 0).sum(axis=1), np.minimum((lower < 1).sum(axis=1) + 1, periods)
    return Order(
        Units(*lots, start, stop, np.concatenate(arcs), periods),
        parcel,
        needs,
        chain,
        np.bincount(unit) / max(len(unit), 1),
        lower,
        upper,
    )


def _in_turn(problem: Problem, blocks: Array, parcel: Array, turn: Array, best_first: bool) -> Array:
    """Number the parcels by their unit's turn. Within a unit the best come first, or else any run of them is like the whole."""
    worth = np.bincount(parcel, np.nan_to_num(np.fmax.reduce(problem.value[blocks], axis=1))) / np.bincount(parcel)
    own_turn = turn[np.unique(parcel, return_index=True)[1]]
    rank = np.argsort(np.lexsort((-worth, own_turn)))
    return np.asarray(np.argsort(np.lexsort((rank if best_first else rank * GOLDEN % 1, own_turn)))[parcel])


def chained(order: Order) -> Workings:
    """Make each unit a chain of whole parcels, so that the search for single blocks can order them."""
    units = order.units
    unit = units.unit[units.lot]
    nodes = np.arange(len(unit), dtype=np.int32)
    first = np.unique(unit, return_index=True)[1]
    last, (tail, head, lag), later = first + np.bincount(unit) - 1, units.arcs.T, nodes[1:][np.diff(unit) == 0]
    arcs = Arcs(len(nodes), np.append(later, first[tail[lag == 0]]), np.append(later - 1, last[head[lag == 0]]))
    workings = unshaped(in_order(arcs))
    workings.over[first[tail[lag > 0]]], workings.under[last[head[lag > 0]]] = last[head[lag > 0]], first[tail[lag > 0]]
    return workings


def _by_slopes(problem: Problem, phases: Phases, count: int) -> Array:
    """Air passes on what it needs."""
    deposit = problem.deposit
    unit = deposit.by_node(phases.bench_phase.astype(np.int32), air=-1)
    graph, nodes = graph_of(deposit.precedence, np.flatnonzero(unit != 0), np.flatnonzero(unit != 0))
    arcs, unit, needs = graph.arcs(), unit[nodes], np.zeros((count + 1, count + 1), bool)
    tail, head = unit[arcs.block], arcs.predecessor
    through_air = arcs.block[unit[arcs.block] < 0], arcs.predecessor[unit[arcs.block] < 0]
    tail, head = tail[tail > 0], head[tail > 0]
    while tail.size:
        needs[tail, np.maximum(unit[head], 0)] = True
        tail, air = np.divmod(np.unique(tail[unit[head] < 0] * np.int64(len(unit)) + head[unit[head] < 0]), len(unit))
        first, last = (np.searchsorted(through_air[0], air, side) for side in ("left", "right"))
        tail, head = np.repeat(tail, last - first), through_air[1][runs(first, last - first)]
    return needs[1:, 1:]


def _with_pits_in_order(problem: Problem, needs: Array, some: Array) -> Array:
    """If all must be mined, a pit that follows another needs the whole of it, unless the slopes say otherwise."""
    ordered = needs.copy()
    for pit in problem.pits:
        for ground, _ in pit.after:
            ordered |= pit.ground.blocks[some][:, None] & ground.blocks[some]
    return needs if (ordered := _closed(ordered)).diagonal().any() else ordered


def _closed(needs: Array) -> Array:
    while not np.array_equal(further := needs | (needs.astype(np.float32) @ needs > 0), needs):
        needs = further
    return needs


def _keep_within_capacities(problem: Problem, phases: Phases, needs: Array, lower: Array, upper: Array) -> None:
    """A unit waits for room for all that it needs. If all must be mined, it leaves room for all that need it."""
    lower[:, -1] = bool(problem.mine_all)
    barred = np.isnan(problem.value[: problem.blocks])
    for capacity in (each for each in problem.capacities if (each.use >= 0).all()):
        least = np.nan_to_num(np.where(barred, np.inf, capacity.use[: problem.blocks]).min(axis=1), posinf=0)
        use = np.bincount(phases.bench_phase, least, len(needs) + 1)[1:]
        room = np.array(
            [each.limit * (1 + 1e-9) if each and each not in problem.goals else np.inf for each in capacity.ceilings]
        )
        own = np.maximum(use, 1e-9)[:, None]
        share = ((room.cumsum() - (needs @ use)[:, None] + 1e-9) / own).clip(0, 1)
        np.minimum(upper, np.ceil(share) if phases.selective else share, out=upper)
        if problem.mine_all:
            after = np.append(room[::-1].cumsum()[::-1][1:], 0)
            share = (1 - (after - (use @ needs)[:, None] + 1e-9) / own).clip(0, 1)
            np.maximum(lower, np.floor(share) if phases.selective else share, out=lower)


def _pass_on(arcs: Array, needs: Array, lower: Array, upper: Array) -> None:
    """A unit cannot start until those that it needs can have finished, and they must have by the time that it must."""
    in_order = arcs[np.argsort(needs.sum(axis=1)[arcs[:, 0]], kind="stable")].tolist()
    for unit, needed, lag in in_order:
        upper[unit, : np.count_nonzero(upper[needed] < 1 - 1e-9) + lag] = 0
    for unit, needed, lag in reversed(in_order):
        if (due := np.count_nonzero(lower[unit] < 1e-6)) < lower.shape[1]:
            lower[needed, max(due - lag, 0) :] = 1
