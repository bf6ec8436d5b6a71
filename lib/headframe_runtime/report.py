"""Builds the report. The promises that every answer makes are enforced here, once."""

from collections.abc import Sequence
from dataclasses import asdict

import headframe
from headframe.common.v1 import report_pb2 as pb
from headframe.common.v1.options_pb2 import Options
from headframe.errors import HeadframeError
from headframe.text import listed
from headframe_runtime import wording
from headframe_runtime.rules import Baseline, Bottleneck, Conflict, Violation
from headframe_runtime.run import Objective, Run, relative_gap

CHECK_FAILED = "CHECK_FAILED"
MAX_VIOLATIONS = 10_000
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
    report = _scored(run, objective, pb.STATUS_FEASIBLE, summary, value, violations, baselines)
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
    report.bottlenecks.extend(wording.bottleneck_message(each, objective) for each in most_valuable_first)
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
    return _scored(run, objective, pb.STATUS_COMPUTED, summary, value, violations, baselines)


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
    summary = f"The audited plan {verdict}. {summary}"
    return _scored(run, objective, pb.STATUS_COMPUTED, summary, value, violations, baselines)


def infeasible(run: Run, objective: Objective, conflicts: Sequence[Conflict]) -> pb.Report:
    """Report a proof that no plan exists."""
    report = _report(run, objective, pb.STATUS_INFEASIBLE, "No plan can keep every rule.")
    report.conflicts.extend(map(wording.conflict_message, conflicts))
    if changes := [wording.change_message(change).description for conflict in conflicts for change in conflict.changes]:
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
    for each in nearest_miss[:5]:
        report.warnings.append(f"The nearest attempt failed. {wording.violation_message(each).description}")
    if bound is not None:
        report.bound = bound
    return report


def require_unbroken(violations: Sequence[Violation]) -> None:
    """A plan of ours that fails the checker is a bug, and never a result."""
    if violations:
        first = wording.violation_message(violations[0]).description
        raise HeadframeError(f"Our plan failed its independent check, so it was withheld. {first}", CHECK_FAILED)


def _scored(
    run: Run,
    objective: Objective,
    status: pb.Status.ValueType,
    summary: str,
    value: float,
    violations: Sequence[Violation],
    baselines: Sequence[Baseline],
) -> pb.Report:
    """Report the checker's verdict on a plan, and how the baselines compare with it."""
    report = _report(run, objective, status, summary)
    report.objective = value
    report.verified = not violations
    report.violations.extend(map(wording.violation_message, violations[:MAX_VIOLATIONS]))
    if len(violations) > MAX_VIOLATIONS:
        report.warnings.append(f"Only the first {MAX_VIOLATIONS:,} of {len(violations):,} violations are listed.")
    report.baselines.extend(wording.baseline_message(each, objective, value) for each in baselines)
    return report


def _report(run: Run, objective: Objective, status: pb.Status.ValueType, summary: str) -> pb.Report:
    return pb.Report(
        status=status,
        summary=summary,
        objective_name=objective.name,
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
