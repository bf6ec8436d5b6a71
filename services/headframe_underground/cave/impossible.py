"""The report for a cave that has no plan: what clashes, why, and changes that have been seen to work."""

from dataclasses import replace
from typing import Any

from headframe.catalog import accepts
from headframe.common.v1.report_pb2 import Report
from headframe.errors import InvalidInput
from headframe.underground.v1 import cave_pb2 as pb
from headframe_runtime import conflicts, report
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Change, Conflict, Rule
from headframe_runtime.run import Run
from headframe_underground.cave.check.together import IN_STEP
from headframe_underground.cave.check.verdict import check
from headframe_underground.cave.diagnosis.clash import Clash
from headframe_underground.cave.diagnosis.limits import first_clash
from headframe_underground.cave.problem import NPV, Problem
from headframe_underground.cave.request.reading import read_problem
from headframe_underground.cave.solver.nearest import nearest_plan
from headframe_underground.cave.solver.search import Search

MOST_ROUNDS = 12
CONFIRM_SECONDS = 20.0
"""A clash that arithmetic found should not keep the user waiting for long."""


def impossible(request: pb.CaveRequest, problem: Problem, run: Run) -> Report:
    """Mend each clash that arithmetic finds. Then look for a plan, and ease any limits that it still has to break."""
    run.stage = "explaining why there is no plan"
    clashes: list[Clash] = []
    while clash := first_clash(problem):
        if len(clashes) == MOST_ROUNDS or (clashes and run.clock.expired):
            return _reported(run, clashes, None)
        clashes.append(clash)
        request = _changed(request, clash.change)
        try:
            problem = read_problem(request, [])
        except InvalidInput:  # The change runs into another limit, as when a ceiling is then below a floor.
            return _reported(run, clashes, None)
    clock = run.clock.share(0.9, at_most=CONFIRM_SECONDS if clashes else float("inf"))
    return _reported(run, clashes, _remaining(problem, run, clock))


def _remaining(problem: Problem, run: Run, clock: Clock) -> list[Conflict] | None:
    """Return None if no plan could be found at all."""
    if problem.clusters and _searched(problem.for_feasibility(problem.shared_rules), run, clock.share(0.4)).plan:
        return []
    easable = {*problem.shared_rules, IN_STEP}  # The nearest plan takes no notice of clusters.
    verdicts = []
    for index, direction in enumerate(problem.directions):
        plan = nearest_plan(problem, direction, clock.share(0.6 / (len(problem.directions) - index)))
        if plan is None:
            continue
        verdict = check(problem, plan)
        if not verdict.violations:
            return []
        if all(each.rule in easable for each in verdict.violations):
            verdicts.append(verdict)
    if not verdicts:
        return None

    def proven_infeasible(kept: frozenset[Rule]) -> bool:
        return _searched(replace(problem.for_feasibility(kept), clusters=()), run, clock.share(0.3)).is_infeasible

    violations = min((each.violations for each in verdicts), key=conflicts.awkwardness)
    found = conflicts.explain(problem.shared_rules, violations, proven_infeasible, clock)
    return [
        Conflict([*each.rules, *_always(problem)] if each.rules else [], list(map(_acceptable, each.changes)))
        for each in found
    ]


def _acceptable(change: Change) -> Change:
    """Drop a neighbour rule that would have to be eased further than its field allows."""
    field = pb.NeighbourRules.DESCRIPTOR.fields_by_name.get(change.rule.kind)
    if field is None or change.value is None:
        return change
    allowed = accepts(field)
    is_too_high = allowed.HasField("max") and change.value > allowed.max
    return Change(change.rule, None) if is_too_high or change.value < allowed.min else change


def _searched(problem: Problem, run: Run, clock: Clock) -> Search:
    """Search in a run of its own, so that nothing found is taken for the answer."""
    search = Search(problem, Run(run.settings, clock))
    search.solve([], clock, lambda: None)
    return search


def _always(problem: Problem) -> list[Rule]:
    """The rules for one drawpoint are never eased, so any of them may be part of a clash. These are the usual ones."""
    draw = problem.draw
    return [each for each in (draw.must_open, draw.least.rules[0], draw.most.rules[0], draw.max_life) if each]


def _reported(run: Run, clashes: list[Clash], remaining: list[Conflict] | None) -> Report:
    """A field that is changed more than once is listed once: with the value that it had first, and has last."""
    found = [(Conflict(list(filter(None, each.rules)), [each.change]), each.why) for each in clashes]
    found += [(each, "") for each in remaining or ()]
    last = {change.rule.field: change.value for conflict, _ in found for change in conflict.changes}
    merged = []
    for conflict, why in found:
        rules = [each.rule for each in conflict.changes if each.rule.field in last]
        if changes := [Change(rule, last.pop(rule.field)) for rule in rules]:
            merged.append((replace(conflict, changes=changes), why))
    run.end_search(out_of_time=False)
    built = report.infeasible(run, NPV, [each for each, _ in merged])
    for message, (_, why) in zip(built.conflicts, merged, strict=True):
        message.description = f"{why} {message.description}".strip()
    if clashes and remaining is None:
        built.summary = f"No plan can keep every rule. {clashes[0].why}"
        built.warnings.append("The changes listed are needed, but no plan was found with them, so more may be.")
    return built


def _changed(request: pb.CaveRequest, change: Change) -> pb.CaveRequest:
    changed = pb.CaveRequest()
    changed.CopyFrom(request)
    *parents, name = change.rule.field.replace("[", ".").replace("]", "").split(".")
    holder: Any = changed
    for step in parents:
        holder = holder[int(step)] if step.isdigit() else getattr(holder, step)
    if change.value is None:
        holder.ClearField(name)
    else:
        setattr(holder, name, type(getattr(holder, name))(change.value))
    return changed
