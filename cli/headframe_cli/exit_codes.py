"""What the command's exit code means."""

from headframe.common.v1 import report_pb2

OK, FAILED, BAD_INPUT, RULES_BROKEN, NO_PLAN = range(5)
HELP = "Exit codes: 0 a checked result, 1 failure, 2 bad input, 3 infeasible or a failed audit, 4 no plan in time."


def of_report(report: report_pb2.Report) -> int:
    if report.status == report_pb2.STATUS_NO_PLAN:
        return NO_PLAN
    return OK if report.verified else RULES_BROKEN
