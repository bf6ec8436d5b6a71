"""Scores a schedule and lists the rules it breaks, in the user's units and with no help from the solver."""

from dataclasses import dataclass

import numpy as np

from headframe_openpit.schedule.check import limits
from headframe_openpit.schedule.check.limits import Measured
from headframe_openpit.schedule.check.mining import check_mining
from headframe_openpit.schedule.check.replay import Heap, Moves, replay
from headframe_openpit.schedule.problem import Plan, Problem
from headframe_orebody.table import Array
from headframe_runtime.rules import Violation


@dataclass(frozen=True)
class Verdict:
    plan: Plan
    moves: Moves
    value: Array
    """Of each move, undiscounted."""
    cash: Array
    """By period, undiscounted, without the capital."""
    life: int
    npv: float
    penalties: float
    capacities: list[Measured]
    windows: list[Measured]
    dumps: list[Measured]
    heaps: list[Heap]
    taken: list[Heap]
    violations: list[Violation]

    @property
    def objective(self) -> float:
        return self.npv - self.penalties


def check(problem: Problem, plan: Plan) -> Verdict:
    if problem.phases:  # There a row says that a bench-phase is being worked, and an empty one must not.
        plan = _without_empty_rows(plan)
    played = replay(problem, plan)
    moves = played.all_moves()
    capacities = [limits.check_capacity(problem, each, plan, moves) for each in problem.capacities]
    windows = [limits.check_window(problem, each, moves) for each in problem.windows]
    dumps = [limits.check_dump(problem, each, plan, moves) for each in problem.dumps]
    violations = [violation for each in (*capacities, *windows, *dumps) for violation in each.violations]
    for index, product in enumerate(problem.by_products):
        violations += limits.check_by_product(problem, index, product, plan, moves)
    violations += [*played.violations, *check_mining(problem, plan)]

    value = _value_of(problem, moves)
    life = int(moves.period.max(initial=-1)) + 1
    cash = _cash(problem, plan, np.bincount(moves.period, value, problem.periods), life)
    npv = float(cash @ problem.discount) - problem.fixed.capital
    penalties = sum(float(each.penalty @ problem.discount) for each in (*capacities, *windows))
    if problem.variance:
        treated = moves.share * problem.is_plant[moves.destination]
        penalties += float(treated * problem.variance.penalty[moves.row] @ problem.variance.discount[moves.period])
    return Verdict(
        plan,
        moves,
        value,
        cash,
        life,
        npv,
        penalties,
        capacities,
        windows,
        dumps,
        played.heaps,
        played.taken,
        violations,
    )


def _without_empty_rows(plan: Plan) -> Plan:
    some = plan.fraction > 0
    columns = plan.block, plan.period, plan.destination, plan.fraction, plan.bins()
    block, period, destination, fraction, bins = (each[some] for each in columns)
    return Plan(block, period, destination, fraction, bins, plan.reclaims, plan.placements)


def _cash(problem: Problem, plan: Plan, from_rock: Array, life: int) -> Array:
    cash = from_rock.astype(float)
    for each in plan.placements:
        cash[each.period] -= each.t * problem.by_products[each.by_product].cost_per_t
    if life:
        cash[:life] -= problem.fixed.per_period
        cash[life - 1] -= problem.fixed.closure
    return cash


def _value_of(problem: Problem, moves: Moves) -> Array:
    """Reclaim earns what its destination pays over its stockpile. The period's own prices then correct each move."""
    whole = problem.value[moves.row, moves.destination]
    loss = np.zeros(len(moves.row))
    for index, stockpile in enumerate(problem.stockpiles):
        own = moves.origin == index
        rows, ends = moves.row[own], moves.destination[own]
        cost = stockpile.reclaim_cost_per_t[ends] * problem.weights_t[rows]
        whole[own] = problem.earned[rows, ends] - problem.earned[rows, stockpile.destination] - cost
        loss[own] = stockpile.recovery_loss * moves.age[own]
    if market := problem.market:
        recovery = np.maximum(market.recovery[moves.period, moves.destination] - loss[:, None], 0)
        gain = market.price[moves.period] * recovery - market.base[moves.destination]
        whole += (market.metal[moves.row] * gain).sum(axis=1)
    return np.asarray(moves.share * np.nan_to_num(whole))
