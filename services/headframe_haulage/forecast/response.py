"""From fits and forecasts to the response."""

from collections.abc import Mapping, Sequence

import numpy as np

from headframe.columns import column_of
from headframe.common.v1.columns_pb2 import ColumnTable
from headframe.haulage.v1 import forecast_pb2 as pb
from headframe_haulage.forecast.problem import Errors, Fitted, Forecast, Problem
from headframe_haulage.forecast.solver.cleaning import Drop
from headframe_haulage.forecast.solver.models import line_min, percentiles, tpgoh

SAMPLES = 2000
CURVE_POINTS = 25
ROWS_NAMED = 5


def summary(message: pb.ForecastResponse) -> str:
    totals = message.totals
    by_efh, by_distance = message.holdout_errors
    return (
        f"{totals.kept:,} of {totals.records:,} records were kept. On {totals.held_out:,} later cycles, EFH predicts"
        f" cycle time to within {by_efh.cycle_error_min:.2f} min on average, and plain distance to within"
        f" {by_distance.cycle_error_min:.2f}."
    )


def response(
    problem: Problem,
    groups: Sequence[Fitted],
    drops: Sequence[Drop],
    errors: Mapping[str, Errors],
    forecasts: Sequence[Forecast],
) -> pb.ForecastResponse:
    plain_min = errors["distance_m"].spread_min
    efh_m = problem.records.efh_m
    ranges = {each.group: (efh_m[each.rows].min(), efh_m[each.rows].max()) for each in groups}
    return pb.ForecastResponse(
        totals=pb.RecordTotals(
            records=len(efh_m),
            kept=sum(len(each.rows) for each in groups),
            dropped=sum(len(each.rows) for each in drops),
            held_out=sum(len(each.rows) - each.training for each in groups),
            spread_reduction_fraction=1 - errors["efh_m"].spread_min / plain_min if plain_min > 1e-6 else None,
        ),
        forecasts=(_forecast(each, *ranges[each.fitted.group]) for each in forecasts),
        fits=map(_fit, groups),
        holdout_errors=(
            pb.HoldoutError(
                predictor=name.removesuffix("_m"),
                cycle_error_min=each.cycle_min,
                cycle_spread_min=each.spread_min,
                tpgoh_error=each.tpgoh,
                hours_bias_fraction=each.hours_bias,
                covered_fraction=each.covered,
            )
            for name, each in errors.items()
        ),
        dropped=(
            pb.Dropped(reason=reason, records=len(rows), description=text, first_rows=(rows[:ROWS_NAMED] + 1).tolist())
            for reason, text, rows in drops
        ),
        fit_curves=_curves(groups, [ranges[each.group] for each in groups]),
        samples=_samples(problem, groups),
    )


def _forecast(forecast: Forecast, shortest_m: float, longest_m: float) -> pb.HaulForecast:
    row = pb.HaulForecast(
        name=forecast.planned.name,
        **forecast.fitted.group._asdict(),
        efh_m=forecast.efh_m,
        cycle_min=forecast.cycle_min,
        tpgoh=forecast.tpgoh,
        p10_tpgoh=forecast.p10,
        p50_tpgoh=forecast.p50,
        p90_tpgoh=forecast.p90,
        extrapolated=not shortest_m <= forecast.efh_m <= longest_m,
    )
    if (work := forecast.planned.t_per_truck_h) is not None:
        row.trucks = work / forecast.tpgoh
        row.p10_trucks = work / forecast.p90
        row.p90_trucks = work / forecast.p10
    return row


def _fit(fitted: Fitted) -> pb.GroupFit:
    model = fitted.model
    return pb.GroupFit(
        **fitted.group._asdict(),
        records=len(fitted.rows),
        fixed_min=model.fixed_min,
        rate_min_per_km=1e3 * model.min_per_m,
        scatter_min=model.scale_min,
        payload_t=model.usual[0],
        delay_min=model.usual[2],
        outliers=model.outliers,
        windows=model.windows.shape[1] * model.windowed,
    )


def _curves(groups: Sequence[Fitted], ranges: Sequence[tuple[float, float]]) -> ColumnTable:
    rows = []
    for number, (each, span) in enumerate(zip(groups, ranges, strict=True), start=1):
        for efh_m in np.linspace(*span, CURVE_POINTS):
            line = float(line_min(each.model, efh_m))
            rows.append([number, efh_m, tpgoh(each.model.usual, line), *percentiles(each.model, line)[::2]])
    names = "group", "efh_m", "tpgoh", "p10_tpgoh", "p90_tpgoh"
    return ColumnTable(columns=map(column_of, names, np.array(rows).round(2).T))


def _samples(problem: Problem, groups: Sequence[Fitted]) -> ColumnTable:
    every = -(-sum(len(each.rows) for each in groups) // SAMPLES)
    rows = [each.rows[::every] for each in groups]
    shown = problem.records.only(np.concatenate(rows))
    number = np.repeat(np.arange(len(rows)), list(map(len, rows))) + 1
    values = number, shown.efh_m.round(1), (60 * shown.payload_t / (shown.cycle_min + shown.delay_min)).round(1)
    return ColumnTable(columns=map(column_of, ("group", "efh_m", "tpgoh"), values))
