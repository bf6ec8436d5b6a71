"""The usual way to schedule pushbacks, as a baseline."""

import numpy as np

from headframe_openpit.schedule.problem import Phases, Plan, Problem

LAST_RESORT = 1e18
"""Only rock that has nowhere else to go is stocked."""


def pushback_by_pushback(problem: Problem, phases: Phases) -> Plan:
    """Mine each from the top down at the break-even cut-off, until a period's first ceiling is met."""
    value = problem.value[: problem.blocks].copy()
    value[:, [each.destination for each in problem.stockpiles]] -= LAST_RESORT
    by_parcel = np.column_stack([np.bincount(phases.parcel, each) for each in value.T])
    destination = np.nan_to_num(by_parcel, nan=-np.inf).argmax(axis=1)[phases.parcel]
    use = np.reshape(
        [
            np.bincount(phases.bench_phase, each.use[np.arange(problem.blocks), destination])
            for each in problem.capacities
        ],
        (-1, phases.bench_phase.max() + 1),
    )
    room = np.reshape(
        [[rule.limit if rule else np.inf for rule in each.ceilings] for each in problem.capacities],
        (-1, problem.periods),
    ).astype(float)
    order = np.argsort(phases.bench_phase, kind="stable")
    period = 0
    rows = []
    members = np.split(order, np.searchsorted(phases.bench_phase[order], np.arange(1, use.shape[1])))[1:]
    for unit in sorted(range(len(members)), key=lambda each: _turn(problem, phases, members[each][0])):
        left = 1.0
        own = use[:, unit + 1]
        while left > 0 and period < problem.periods:
            share = min(left, (np.maximum(room[own > 0, period], 0) / own[own > 0]).min(initial=np.inf))
            if share > 0:
                rows.append((members[unit], np.full(len(members[unit]), period), np.full(len(members[unit]), share)))
            room[:, period] -= share * own
            left -= share
            period += left > 0
    block, when, fraction = (
        (np.concatenate(each) for each in zip(*rows, strict=True)) if rows else (order[:0], order[:0], np.zeros(0))
    )
    return Plan(block, when, destination[block], fraction)


def _turn(problem: Problem, phases: Phases, block: int) -> tuple[int, int, int]:
    """Pits that follow others come last. Among the rest, pushbacks of the same number go down together."""

    def waits(pit: str) -> int:
        own = next((each for each in problem.pits if each.ground.name == pit), None)
        return max((1 + waits(ground.name) for ground, _ in own.predecessors), default=0) if own else 0

    grid = problem.deposit.blocks.grid
    assert grid is not None
    return (
        waits(problem.pit.names[problem.pit.code[block]]),
        int(phases.pushback[block]),
        -int(grid.cell[block] // (grid.counts[0] * grid.counts[1])),
    )
