"""Runs every method on a problem. The checker then says which policy is best."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from headframe.errors import InvalidInput
from headframe.text import number
from headframe_openpit.cutoff.problem import Order, Policy, Problem
from headframe_openpit.cutoff.solver import lane
from headframe_openpit.cutoff.solver.curves import Curves, curves_of
from headframe_openpit.cutoff.solver.dynamic import dynamic
from headframe_openpit.cutoff.solver.linear import Solution
from headframe_openpit.cutoff.solver.mining import follow, loads, years_for
from headframe_openpit.cutoff.solver.tree import branch_and_bound
from headframe_runtime.backends import highs
from headframe_runtime.rules import Bottleneck, Rule
from headframe_runtime.run import Run


@dataclass(frozen=True)
class Found:
    policies: dict[str, Policy]
    """By method."""
    bound: float | None = None
    bottlenecks: Sequence[Bottleneck] = ()


def usual_policies(curves: Curves, run: Run) -> dict[str, Policy]:
    run.stage = "following Lane's method"
    lanes = lane.lane(curves, run.clock.share(0.3))
    if not lanes.converged:
        run.warnings.append("Lane's iteration did not settle, so its baseline is the best of its passes.")
    return {"lane": lanes.life.policy, "most_profit": lane.most_profit(curves), "break_even": lane.break_even(curves)}


def search(problem: Problem, run: Run) -> Iterator[Found]:
    """Yield all that is known after each method."""
    curves = curves_of(problem)
    policies = {"fastest": _fastest(curves), **usual_policies(curves, run)}
    yield Found(policies)

    run.stage = "solving the dynamic programme"
    if life := dynamic(curves, run.clock.share(0.5)):
        yield Found(policies := policies | {"dynamic": life.policy})
    if run.clock.expired:
        return

    run.stage = "solving the linear programme"
    run.solvers[highs.NAME] = highs.VERSION
    by_whole_years = replace(curves, problem=replace(problem, true_end=False))
    known_npv = max(follow(by_whole_years, each).npv for each in policies.values())
    best, bound, solution = branch_and_bound(by_whole_years, known_npv, run)
    proven = math.isfinite(bound) and not (problem.true_end or problem.recovery.by_average)
    yield Found(
        policies | {"linear": best.policy} if best else policies,
        bound if proven else None,
        _bottlenecks(problem, solution) if solution else (),
    )


def _fastest(curves: Curves) -> Policy:
    """Feed only what must be fed. If even that takes too long, the capacities are surely in the wrong unit."""
    terms = curves.problem
    highest = curves.may_dump_below - 1
    policy = [Order(float(curves.grades[highest]))]
    if not follow(curves, policy).complete:
        years = curves.tonnes @ years_for(loads(curves.above[..., highest]), terms.capacity[:, -1])
        pace = f"takes about {number(float(years), 3)} years" if math.isfinite(years) else "never ends"
        message = (
            f"The rock cannot all be mined by year {terms.max_years}, even at the highest cut-off allowed: at the "
            f"final capacities it {pace}. Are they in tonnes a year?"
        )
        raise InvalidInput.at("max_years", message, "OUT_OF_RANGE")
    return policy


def _bottlenecks(problem: Problem, solution: Solution) -> list[Bottleneck]:
    worth: dict[Rule, float] = {}
    for rules, prices in zip(problem.capacity_rules, solution.stage_price * solution.worked, strict=True):
        for rule, price in zip(rules, prices.tolist(), strict=False):
            if rule and rule.limit:
                worth[rule] = worth.get(rule, 0.0) + price * rule.step
    least = 1e-9 * abs(solution.estimate)
    return [Bottleneck(rule, rule.step, gain, estimated=True) for rule, gain in worth.items() if gain > least]
