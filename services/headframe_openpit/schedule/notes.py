"""What a planner should be told about a schedule, besides its figures."""

from collections.abc import Iterator

import numpy as np

from headframe.openpit.v1.schedule_pb2 import RuleCost
from headframe.text import number, quantity, three_figures
from headframe_openpit.response import why_empty
from headframe_openpit.schedule.check.verdict import Verdict
from headframe_openpit.schedule.problem import Capacity, Problem
from headframe_openpit.schedule.request.doubts import unmeetable_windows
from headframe_openpit.schedule.solver.reduction import reduce


def why_nothing(problem: Problem) -> str:
    if impossible := next(unmeetable_windows(problem), None):
        return impossible
    if barred := int(np.isnan(problem.value[: problem.blocks]).all(axis=1).sum()):
        return f"No destination takes {quantity(barred, 'blocks')}, and nothing under those can be mined."
    if problem.has_only_capacities and reduce(problem).ceiling <= 0:
        return why_empty(problem.deposit)
    limits = "capacities" if problem.has_only_capacities else "limits"
    return f"No schedule was found that reaches enough ore to pay, within the {limits} and periods."


def rule_cost(found: RuleCost) -> str:
    """Two searches that stop short of their bounds can differ by chance, so a wide range is given as a range."""
    cost, least, most = (number(three_figures(each)) for each in (found.cost, found.at_least, found.at_most))
    rules = found.rules[:1].upper() + found.rules[1:]
    if not found.HasField("at_most"):
        return f"{rules} seems to cost {cost}, though there was no time to prove it."
    if not found.at_most:
        return f"{rules} costs nothing."
    if found.at_most - found.at_least <= found.cost / 2:
        return f"{rules} costs about {cost}."
    return f"{rules} costs " + (f"between {least} and {most}." if found.at_least else f"at most {most}.")


def warnings(problem: Problem, verdict: Verdict) -> Iterator[str]:
    if not problem.rules and problem.has_only_capacities:
        yield "There are no capacities, so everything is mined in the first period."
    elif verdict.cash[-1] > 0 and problem.periods > 1 and not problem.mine_all:
        yield "Mining runs to the last period. More periods may raise the NPV."
    last = [each for each in verdict.heaps if each.period == problem.periods - 1]
    for index, name in enumerate(problem.stockpile_names):
        if left_t := sum(each.t for each in last if each.stockpile == index):
            yield f"{quantity(left_t, 't')} is left in {name} at the end, as in a dump. To forbid that, set end_empty."
    for capacity in problem.capacities:
        penalties = [problem.goals[each] for each in capacity.floors if each and each in problem.goals]
        if penalties and (cost := _least_placing_cost(problem, capacity)) > max(penalties):
            prices = f"costs {number(max(penalties))} a tonne, and meeting it at least {number(cost, 3)}"
            yield f"Missing the floor on {capacity.name} {prices}, so it is cheaper to send nothing."


def _least_placing_cost(problem: Problem, capacity: Capacity) -> float:
    """Return the least extra cost of a tonne that counts, for a capacity in tonnes at dumps."""
    value, use = problem.value[: problem.blocks], capacity.use[: problem.blocks]
    counted = (use > 0) & ~np.isnan(value)
    if capacity.unit != "t" or problem.is_ore[: problem.blocks][counted].any():
        return 0.0
    dearer = (np.fmax.reduce(value, axis=1)[:, None] - value)[counted] / use[counted]
    placed = zip(problem.by_products, capacity.placed, strict=True)
    costs = np.append(dearer, [each.cost_per_t for each, row in placed if row[list(each.dumps)].any()])
    return float(costs.min()) if costs.size else 0.0
