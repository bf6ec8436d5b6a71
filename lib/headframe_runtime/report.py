"""Builds the report. The promises that every answer makes are enforced here, once."""

from collections.abc import Sequence
from dataclasses import asdict

import headframe
from headframe.common.v1 import report_pb2 as pb
from headframe.common.v1.options_pb2 import Options
from headframe.errors import HeadframeError
from headframe.text import listed, number, quantity, sentence
from headframe_runtime.rules import Baseline, Bottleneck, Change, Conflict, Rule, Violation
from headframe_runtime.run import Objective, Run, relative_gap

CHECK_FAILED = "CHECK_FAILED"
MAX_VIOLATIONS = 10_000
MAX_BASELINE_VIOLATIONS = 20
BOUND_TOLERANCE = 1e-5


def solved(
    run: Run,
    objective: Objective,
    *,
    summary: str,
    value: float,
    violations: Sequence[Violation],
    bound: float | None,
    bottlenecks: Sequence[Bottleneck] = (),
    baselines: Sequence[Baseline] = (),
) -> pb.Report:
    """Report on a plan of ours. `value` and `violations` come from the checker, never from the solver."""
    require_unbroken(violations)
    report = _report(run, objective, pb.STATUS_FEASIBLE, summary)
    report.objective = value
    report.verified = True
    if bound is not None:
        if objective.gain(value, over=bound) <= 0:
            report.bound = bound
        elif relative_gap(value, bound) <= BOUND_TOLERANCE or abs(value - bound) <= BOUND_TOLERANCE:
            report.bound = value
        else:
            report.warnings.append("The solver's bound was worse than the checked plan, so it is left out.")
    if report.HasField("bound"):
        report.gap = relative_gap(value, report.bound)
    if report.HasField("bound") and run.within_gap(value, report.bound):
        report.status = pb.STATUS_OPTIMAL
    else:
        report.limit = limit_of(run)
    most_valuable_first = sorted(bottlenecks, key=lambda each: -(each.gain or 0.0))
    report.bottlenecks.extend(_bottleneck(each, objective) for each in most_valuable_first)
    report.baselines.extend(_baseline(each, objective, value) for each in baselines)
    return report


def computed(
    run: Run,
    objective: Objective,
    *,
    summary: str,
    value: float,
    violations: Sequence[Violation],
    baselines: Sequence[Baseline] = (),
) -> pb.Report:
    """Report on a result of ours that involved no optimising."""
    require_unbroken(violations)
    report = _report(run, objective, pb.STATUS_COMPUTED, summary)
    report.objective = value
    report.verified = True
    report.baselines.extend(_baseline(each, objective, value) for each in baselines)
    return report


def audited(
    run: Run,
    objective: Objective,
    *,
    summary: str,
    value: float,
    violations: Sequence[Violation],
    baselines: Sequence[Baseline] = (),
) -> pb.Report:
    """Report on the user's own plan, which may break rules."""
    broken = len({each.rule for each in violations})
    verdict = f"breaks {broken:,} rule{'s' * (broken > 1)}" if broken else "keeps every rule"
    report = _report(run, objective, pb.STATUS_COMPUTED, f"The audited plan {verdict}. {summary}")
    report.objective = value
    report.verified = not violations
    report.violations.extend(map(_violation, violations[:MAX_VIOLATIONS]))
    if len(violations) > MAX_VIOLATIONS:
        report.warnings.append(f"Only the first {MAX_VIOLATIONS:,} of {len(violations):,} violations are listed.")
    report.baselines.extend(_baseline(each, objective, value) for each in baselines)
    return report


def infeasible(run: Run, objective: Objective, conflicts: Sequence[Conflict]) -> pb.Report:
    """Report a proof that no plan exists."""
    report = _report(run, objective, pb.STATUS_INFEASIBLE, "No plan can keep every rule.")
    report.conflicts.extend(map(_conflict, conflicts))
    if changes := [_change(change).description for conflict in conflicts for change in conflict.changes]:
        report.summary += f" One exists if you {listed(changes, most=3)}."
    else:
        report.warnings.append("No change that would mend it was found in the time allowed.")
    return report


def no_plan(
    run: Run, objective: Objective, bound: float | None = None, nearest_miss: Sequence[Violation] = ()
) -> pb.Report:
    """Report that the search ended with neither a plan nor a proof that there is none."""
    report = _report(
        run, objective, pb.STATUS_NO_PLAN, "The search stopped before it found a plan. One may still exist."
    )
    report.limit = limit_of(run)
    report.warnings.extend(f"The nearest attempt failed. {_violation(each).description}" for each in nearest_miss[:5])
    if bound is not None:
        report.bound = bound
    return report


def require_unbroken(violations: Sequence[Violation]) -> None:
    """A plan of ours that fails the checker is a bug, and never a result."""
    if violations:
        first = _violation(violations[0]).description
        raise HeadframeError(f"Our plan failed its independent check, so it was withheld. {first}", CHECK_FAILED)


def _report(run: Run, objective: Objective, status: pb.Status.ValueType, summary: str) -> pb.Report:
    return pb.Report(
        status=status,
        summary=summary,
        objective_unit=objective.unit,
        sense=pb.SENSE_MAXIMISE if objective.maximise else pb.SENSE_MINIMISE,
        warnings=run.warnings,
        solve_seconds=run.elapsed_seconds if run.search_seconds is None else run.search_seconds,
        solver=", ".join(f"{name} {version}" for name, version in run.solvers.items()),
        headframe_version=headframe.version(),
        options=Options(**asdict(run.settings)),
        variables=run.variables,
        constraints=run.constraints,
    )


def limit_of(run: Run) -> pb.Limit.ValueType:
    if not run.out_of_time:
        return pb.LIMIT_METHOD
    return pb.LIMIT_DEADLINE if run.cut_by_deadline else pb.LIMIT_TIME


def _rule(rule: Rule) -> pb.Rule:
    return pb.Rule(
        kind=rule.kind,
        subject=rule.subject,
        field=rule.field,
        value=rule.value,
        unit=rule.unit,
        description=rule.description,
    )


def _named(rule: Rule) -> str:
    return rule.description if rule.value is None else f"{rule.description} ({quantity(rule.value, rule.unit)})"


def _violation(violation: Violation) -> pb.Violation:
    rule = violation.rule
    when = "" if violation.period is None else f" in period {violation.period}"
    when = "" if rule.description.endswith(when) else when
    where = f" {violation.where}" if violation.where else ""
    text = f"{_named(rule)} is broken{where}{when} by {quantity(violation.excess, rule.unit)}"
    if rule.value is not None:
        text += f": the plan has {quantity(violation.actual, rule.unit)}"
    return pb.Violation(
        rule=_rule(rule),
        period=violation.period,
        actual=violation.actual,
        excess=violation.excess,
        description=sentence(text),
    )


def _bottleneck(bottleneck: Bottleneck, objective: Objective) -> pb.Bottleneck:
    rule, step, gain = bottleneck.rule, bottleneck.step, bottleneck.gain
    message = pb.Bottleneck(rule=_rule(rule), step=step, gain=gain, estimated=bottleneck.estimated)
    text = f"{_named(rule)} binds"
    if step is not None and gain is not None:
        message.worth_per_unit = gain / step
        worth = "about " * bottleneck.estimated + quantity(gain, objective.unit, 4) if gain else "nothing on its own"
        easing = f"{quantity(step, rule.unit, 4)} {'less' if rule.side == 'min' else 'more'}"
        text += f": {easing} would {'gain' if objective.maximise else 'save'} {worth}"
    message.description = sentence(text)
    return message


def _change(change: Change) -> pb.Change:
    rule = change.rule
    if change.value is None:
        text = f"drop {rule.description}"
    else:
        verb = "raise" if change.value > rule.limit else "lower"
        text = f"{verb} {rule.description} from {number(rule.limit)} to {quantity(change.value, rule.unit)}"
    return pb.Change(rule=_rule(rule), value=change.value, description=text)


def _conflict(conflict: Conflict) -> pb.Conflict:
    changes = [_change(each) for each in conflict.changes]
    names = listed([_named(each) for each in conflict.rules])
    text = f"These cannot all hold: {names}." if len(conflict.rules) > 1 else f"This cannot hold: {names}."
    if not conflict.rules:
        text = "The rules that clash could not be singled out in time."
    if changes:
        text += f" To mend it, {listed([each.description for each in changes])}."
    return pb.Conflict(rules=map(_rule, conflict.rules), changes=changes, description=text)


def _baseline(baseline: Baseline, objective: Objective, value: float) -> pb.Baseline:
    gain = objective.gain(value, over=baseline.objective) if relative_gap(value, baseline.objective) > 1e-7 else 0.0
    fraction = gain / abs(baseline.objective) if baseline.objective else None
    shown = [_violation(each) for each in baseline.violations[:MAX_BASELINE_VIOLATIONS]]
    size = f"{abs(fraction):,.1%}" if fraction and baseline.objective > 0 else quantity(abs(gain), objective.unit)
    verdict = f"{size} {'better' if gain > 0 else 'worse'}" if gain else "the same"
    text = sentence(f"{baseline.title}: {quantity(baseline.objective, objective.unit)}; this plan is {verdict}")
    if shown:
        text += f" That baseline is not allowed. {shown[0].description}"
    if len(shown) > 1:
        text += f" It has {len(baseline.violations):,} violations in all."
    return pb.Baseline(
        name=baseline.name,
        title=baseline.title,
        objective=baseline.objective,
        verified=not shown,
        gain=gain,
        gain_fraction=fraction,
        violations=shown,
        description=text,
    )
