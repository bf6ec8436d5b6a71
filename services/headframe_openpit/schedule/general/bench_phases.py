"""Bench-phases as the units of a master LP: what each needs, and how soon and how late it can be mined."""

from typing import NamedTuple

import numpy as np

from headframe_openpit.schedule.general.master import DUST, Master
from headframe_openpit.schedule.general.parcels import runs
from headframe_openpit.schedule.general.units import Units
from headframe_openpit.schedule.problem import Phases, Problem
from headframe_orebody.graph import graph_of
from headframe_orebody.table import Array


class Order(NamedTuple):
    units: Units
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
    blocks = np.flatnonzero(phases.cut)
    periods = problem.periods
    unit, parcel = phases.bench_phase[blocks] - 1, phases.parcel[blocks] - 1
    some = blocks[np.unique(unit, return_index=True)[1]]
    count = int(unit.max(initial=-1)) + 1
    bench = problem.deposit.bench()[some]
    chain = phases.chain[some]
    pit = problem.pit.code[some]
    higher = (chain[:, None] == chain) & (bench[:, None] < bench)
    needs = _closed(
        _by_slopes(problem, phases, count)
        | higher
        | ((pit[:, None] == pit) & (bench[:, None] == bench) & (chain[:, None] > chain))
    )
    if tighten and problem.mine_all:
        needs = _with_pits_in_order(problem, needs, some)
    lower = np.zeros((count, periods))
    upper = np.ones((count, periods))
    lagged = np.zeros(needs.shape, bool)
    if rule := problem.shape.benches:
        lagged = higher & (higher.sum(axis=1)[:, None] - higher.sum(axis=1) == rule.limit)
    if tighten:
        lagged |= _keep_within_capacities(problem, phases, needs, lower, upper)
    reach = needs.astype(np.float32)
    kinds = needs & (reach @ needs == 0), lagged & (reach @ lagged + lagged @ reach == 0)
    arcs = np.concatenate(
        [np.column_stack([*np.nonzero(each), np.full(each.sum(), lag)]) for lag, each in enumerate(kinds)]
    )
    _pass_on(arcs, needs, lower, upper)

    unit_of_parcel = np.zeros(int(parcel.max(initial=-1)) + 1, int)
    unit_of_parcel[parcel] = unit
    lots = (unit_of_parcel, np.arange(count), np.ones(count))
    if phases.selective:
        lots = np.arange(len(unit_of_parcel)), unit_of_parcel, np.bincount(parcel) / np.bincount(unit)[unit_of_parcel]
    start = (upper <= 0).sum(axis=1)
    stop = np.minimum((lower < 1).sum(axis=1) + 1, periods)
    return Order(
        Units(*lots, start, stop, arcs, periods),
        needs,
        chain,
        np.bincount(unit) / max(len(unit), 1),
        lower,
        upper,
    )


def _by_slopes(problem: Problem, phases: Phases, count: int) -> Array:
    """Air passes on what it needs."""
    deposit = problem.deposit
    unit = deposit.by_node(phases.bench_phase.astype(np.int32), air=-1)
    graph, nodes = graph_of(deposit.precedence, np.flatnonzero(unit != 0), np.flatnonzero(unit != 0))
    arcs = graph.arcs()
    unit = unit[nodes]
    needs = np.zeros((count + 1, count + 1), bool)
    tail = unit[arcs.block]
    head = arcs.predecessor
    through_air = arcs.block[unit[arcs.block] < 0], arcs.predecessor[unit[arcs.block] < 0]
    tail, head = tail[tail > 0], head[tail > 0]
    while tail.size:
        needs[tail, np.maximum(unit[head], 0)] = True
        tail, air = np.divmod(np.unique(tail[unit[head] < 0] * np.int64(len(unit)) + head[unit[head] < 0]), len(unit))
        first, last = (np.searchsorted(through_air[0], air, side) for side in ("left", "right"))
        tail = np.repeat(tail, last - first)
        head = through_air[1][runs(first, last - first)]
    return needs[1:, 1:]


def _with_pits_in_order(problem: Problem, needs: Array, some: Array) -> Array:
    """If all must be mined, a pit that follows another needs the whole of it, unless the slopes say otherwise."""
    ordered = needs.copy()
    for pit in problem.pits:
        for ground, _ in pit.predecessors:
            ordered |= pit.ground.blocks[some][:, None] & ground.blocks[some]
    return needs if (ordered := _closed(ordered)).diagonal().any() else ordered


def _closed(needs: Array) -> Array:
    while not np.array_equal(further := needs | (needs.astype(np.float32) @ needs > 0), needs):
        needs = further
    return needs


def _keep_within_capacities(problem: Problem, phases: Phases, needs: Array, lower: Array, upper: Array) -> Array:
    """A unit waits for room for all that it needs. If all must be mined, it leaves room for all that need it.

    Returns the pairs of units with more between them than any period holds, so that one ends before the other's period.
    """
    apart = np.zeros(needs.shape, bool)
    lower[:, -1] = bool(problem.mine_all)
    barred = np.isnan(problem.value[: problem.blocks])
    for capacity in (each for each in problem.capacities if (each.use >= 0).all()):
        least = np.nan_to_num(np.where(barred, np.inf, capacity.use[: problem.blocks]).min(axis=1), posinf=0)
        use = np.bincount(phases.bench_phase, least, len(needs) + 1)[1:]
        room = np.array(
            [each.limit * (1 + 1e-9) if each and each not in problem.goals else np.inf for each in capacity.ceilings]
        )
        apart |= needs & ((needs * use) @ needs > room.max())
        own = np.maximum(use, 1e-9)[:, None]
        share = ((room.cumsum() - (needs @ use)[:, None] + 1e-9) / own).clip(0, 1)
        np.minimum(upper, np.ceil(share) if phases.selective else share, out=upper)
        if problem.mine_all:
            after = np.append(room[::-1].cumsum()[::-1][1:], 0)
            share = (1 - (after - (use @ needs)[:, None] + 1e-9) / own).clip(0, 1)
            np.maximum(lower, np.floor(share) if phases.selective else share, out=lower)
    return apart


def _pass_on(arcs: Array, needs: Array, lower: Array, upper: Array) -> None:
    """A unit cannot start until those that it needs can have finished, and they must have by the time that it must."""
    in_order = arcs[np.argsort(needs.sum(axis=1)[arcs[:, 0]], kind="stable")].tolist()
    for unit, needed, lag in in_order:
        upper[unit, : np.count_nonzero(upper[needed] < 1 - 1e-9) + lag] = 0
    for unit, needed, lag in reversed(in_order):
        if (due := np.count_nonzero(lower[unit] < 1e-6)) < lower.shape[1]:
            lower[needed, max(due - lag, 0) :] = 1


class Times(NamedTuple):
    """By unit, the first period in which it may be mined, and the one by which it must be finished.

    One past the last period means never.
    """

    start: Array
    finish: Array
    idle: frozenset[tuple[int, int]] = frozenset()
    """Pushbacks, each with a period in which it is not worked."""

    @classmethod
    def of(cls, problem: Problem, order: Order, so_far: Array) -> "Times":
        """Return the times that a solution keeps."""
        worked = np.diff(so_far, prepend=0) > DUST
        chains = np.unique(order.chain).tolist() if problem.shape.pushbacks else []
        idle = ((each, t) for each in chains for t in np.flatnonzero(~worked[order.chain == each].any(axis=0)).tolist())
        return cls((so_far <= DUST).sum(axis=1), (so_far < 1 - DUST).sum(axis=1), frozenset(idle))


def restrict(master: Master, order: Order, times: Times, limit: Array) -> bool:
    """Hold a master to some times and limits. Returns whether anything is left."""
    unit, period = master.units.pairs
    periods = master.units.periods
    due = np.where(times.finish < periods, np.minimum(times.finish, master.units.stop - 1), periods)
    lower = np.maximum(order.lower[unit, period], period >= due[unit])
    upper = np.minimum(order.upper[unit, period], period >= times.start[unit])
    closed = np.zeros((order.chain.max() + 1, periods), bool)
    for each in times.idle:
        closed[each] = True
    master.restrict(np.minimum(lower, upper), upper, closed[order.chain[unit], period], limit)
    in_time = (times.finish >= times.start) | (times.finish == periods)
    return bool((lower <= upper + 1e-9).all() and in_time.all() and (order.lower <= order.upper + 1e-9).all())


def hasty(order: Order, so_far: Array) -> tuple[Array, Array, Array]:
    """Find where a unit is under way before one that it needs is finished: the arcs, the periods, and what is left."""
    unit, needed, lag = order.units.arcs.T
    left = 1 - np.pad(so_far, ((0, 0), (1, 0)))[needed[:, None], np.arange(1, so_far.shape[1] + 1) - lag[:, None]]
    arc, period = np.nonzero((so_far[unit] > DUST) & (left > DUST))
    return arc, period, left[arc, period]


def crowded(problem: Problem, order: Order, so_far: Array) -> list[tuple[int, int]]:
    """Find the first period with too many pushbacks. Returns one more of them than may be worked, the least first."""
    worked = np.diff(so_far, prepend=0)
    rule = problem.shape.pushbacks
    for t in range(problem.periods):
        amount = np.bincount(order.chain, order.size * worked[:, t] * (worked[:, t] > DUST))
        if rule and len(active := np.flatnonzero(amount)) > rule.limit:
            return [(int(each), t) for each in active[np.argsort(amount[active])][: int(rule.limit) + 1]]
    return []
