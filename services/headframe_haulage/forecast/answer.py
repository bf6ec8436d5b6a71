"""The entry point: read, clean, fit, test, forecast, check, respond."""

from collections.abc import Iterator

import numpy as np

from headframe.errors import InvalidInput
from headframe.haulage.v1 import forecast_pb2 as pb
from headframe.text import listed
from headframe_haulage.forecast.check import check
from headframe_haulage.forecast.problem import FEWEST_WINDOWS, OBJECTIVE, Fitted
from headframe_haulage.forecast.request import read_problem
from headframe_haulage.forecast.response import response, summary
from headframe_haulage.forecast.solver import models
from headframe_haulage.forecast.solver.cleaning import clean
from headframe_runtime import report
from headframe_runtime.run import Run

MANY_DROPPED = 0.2


def answer(request: pb.ForecastRequest, run: Run) -> pb.ForecastResponse:
    run.solvers["NumPy"] = np.__version__
    run.fallback = lambda: pb.ForecastResponse(report=report.no_plan(run, OBJECTIVE))
    problem = read_problem(request, run.warnings)
    run.stage = "cleaning and fitting"
    kept, drops = clean(problem)
    if not kept.any():
        reasons = " ".join(f"{len(each.rows):,} from row {each.rows[0] + 1:,}: {each.description}" for each in drops)
        raise InvalidInput.at("records", f"Every record was dropped. {reasons}", "NO_RECORDS")
    groups = list(models.fit_groups(problem, kept))
    errors = {name: models.held_out_errors(problem, groups, name) for name in models.PREDICTORS}
    forecasts = models.forecasts(problem, groups)
    run.end_search(out_of_time=False)

    error, violations = check(problem, groups, sum(len(each.rows) for each in drops), errors, forecasts)
    message = response(problem, groups, drops, errors, forecasts)
    run.warnings += _warnings(message, groups)
    message.report.CopyFrom(
        report.computed(run, OBJECTIVE, summary=summary(message), value=error, violations=violations)
    )
    return message


def _warnings(message: pb.ForecastResponse, groups: list[Fitted]) -> Iterator[str]:
    if (share := message.totals.dropped / message.totals.records) > MANY_DROPPED:
        worst = max(message.dropped, key=lambda each: each.records)
        yield f"{share:.0%} of the records were dropped, so check their units. Most often: {worst.description}"
    if flat := [str(each.group) for each in groups if each.model.min_per_m <= 0]:
        yield f"Cycle time does not rise with EFH for {listed(flat)}, so that fit says nothing of other hauls."
    if brief := [str(each.group) for each in groups if not each.model.windowed]:
        yield (
            f"The records of {listed(brief)} span under {FEWEST_WINDOWS} windows. Their P10 and P90 are of single"
            " cycles, and are wider than a fleet would see."
        )
    if beyond := list(dict.fromkeys(each.name for each in message.forecasts if each.extrapolated)):
        yield f"The EFH of {listed(beyond)} is outside that of the records, so the line is extrapolated."
