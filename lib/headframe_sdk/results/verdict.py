"""A report's findings in words, the same on the terminal and in report.html."""

from headframe.common.v1 import report_pb2 as pb
from headframe.text import quantity
from headframe_sdk.cases.scalars import short_name

VISIBLE_GAP = 5e-5
_LIMITS = {
    pb.LIMIT_TIME: "the time limit",
    pb.LIMIT_DEADLINE: "the caller's deadline",
    pb.LIMIT_MEMORY: "the memory cap",
    pb.LIMIT_METHOD: "the end of the method",
    pb.LIMIT_STOPPED: "a request to stop",
}


def status_of(report: pb.Report) -> str:
    return short_name(pb.Status.DESCRIPTOR, report.status).replace("_", " ")


def facts(report: pb.Report) -> dict[str, str]:
    """Return what a reader needs before trusting the answer, by label."""
    nearly = report.status == pb.STATUS_OPTIMAL and report.gap >= VISIBLE_GAP
    found = {"Status": status_of(report) + " within the gap asked for" * nearly}
    if report.HasField("objective"):
        found["Independent check"] = "passed" if report.verified else "FAILED"
        found["Objective"] = quantity(report.objective, report.objective_unit)
    if report.HasField("bound"):
        found["Bound"] = quantity(report.bound, report.objective_unit)
    if report.HasField("gap"):
        found["Gap"] = f"{report.gap:.2%}"
    if report.limit:
        found["Stopped by"] = _LIMITS.get(report.limit, "a limit")
    found["Solve time"] = f"{report.solve_seconds:,.{3 if report.solve_seconds < 1 else 1}f} s"
    return found


def findings(report: pb.Report) -> dict[str, list[str]]:
    """Return the report's sentences under their headings, leaving out empty headings."""
    sections = {
        "Broken rules": [each.description for each in report.violations],
        "Conflicts": [each.description for each in report.conflicts],
        "Baselines": [each.description for each in report.baselines],
        "Bottlenecks": [each.description for each in report.bottlenecks],
        "Warnings": list(report.warnings),
    }
    return {heading: lines for heading, lines in sections.items() if lines}
