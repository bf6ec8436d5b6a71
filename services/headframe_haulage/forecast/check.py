"""Audits a forecast with data-frame queries. It fits nothing: it tests the conditions that a right answer meets."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from headframe_haulage.agreement import agrees
from headframe_haulage.forecast.problem import (
    BIWEIGHT,
    DAY_S,
    MOST_PAST_WINDOWS,
    MOST_TESTED_WINDOWS,
    SHORTEST_CYCLE_MIN,
    TIE,
    Errors,
    Fitted,
    Forecast,
    Model,
    Problem,
)
from headframe_runtime.rules import Violation

if TYPE_CHECKING:
    import polars as pl

PULL_TOLERANCE = 1e-3
ERRORS = ("cycle_error", "min"), ("spread", "min"), ("TPGOH_error", "t/h"), ("bias_in_hours", ""), ("coverage", "")


def check(
    problem: Problem,
    groups: Sequence[Fitted],
    dropped: int,
    errors: Mapping[str, Errors],
    forecasts: Sequence[Forecast],
) -> tuple[float, list[Violation]]:
    """Return the held-out error in TPGOH from EFH, and all that is wrong."""
    import polars as pl

    table = pl.DataFrame(problem.records._asdict(), nan_to_null=True)
    violations = list(_check_counts(problem, table, groups, dropped))
    missed = defaultdict[str, list[pl.DataFrame]](list)
    covered = defaultdict[str, list[bool]](list)
    for each in groups:
        own = table[each.rows]
        name = str(each.group)
        earlier, later = own[: each.training], own[each.training :]
        violations += agrees("unsound_records", name, len(own) - len(own.filter(_is_sound(problem))), 0)
        violations += agrees("disorder_in_time", name, not own["seconds"].is_sorted(), 0)
        violations += _check_model(problem, own, "efh_m", each.model, name)
        violations += _check_forecasts(problem, own, each.model, [f for f in forecasts if f.fitted is each])
        for predictor, model in each.trials.items():
            violations += _check_model(problem, earlier, predictor, model, f"{name}, in training")
            missed[predictor].append(_misses(later, predictor, model))
            covered[predictor] += _covered(problem, earlier, later, predictor, model)
    ours = {name: _errors(pl.concat(missed[name]), covered[name]) for name in errors}
    for predictor, claimed in errors.items():
        for (kind, unit), theirs, recomputed in zip(ERRORS, claimed, ours[predictor], strict=True):
            violations += agrees(kind, predictor, theirs, recomputed, unit)
    return ours["efh_m"].tpgoh, violations


def _misses(later: "pl.DataFrame", predictor: str, model: Model) -> "pl.DataFrame":
    import polars as pl

    line = _line(model, predictor)
    usual_t, ratio, delay_min = model.usual
    taken = pl.col("cycle_min") + pl.col("delay_min")
    allowed = (line * ratio + delay_min) * pl.col("payload_t") / usual_t
    rate = 60 * (pl.col("payload_t") / taken - pl.col("payload_t") / allowed)
    return later.select(cycle=pl.col("cycle_min") - line, rate=rate, taken=taken, allowed=allowed)


def _errors(misses: "pl.DataFrame", covered: Sequence[bool]) -> Errors:
    import polars as pl

    cycle = pl.col("cycle")
    figures = misses.select(
        error=cycle.abs().mean(),
        spread=cycle.quantile(0.9, "linear") - cycle.quantile(0.1, "linear"),
        rate=pl.col("rate").abs().mean(),
        bias=(pl.col("allowed") - pl.col("taken")).sum() / pl.col("taken").sum(),
        covered=sum(covered) / len(covered),
    )
    return Errors(*figures.row(0))


def _covered(
    problem: Problem, earlier: "pl.DataFrame", later: "pl.DataFrame", predictor: str, model: Model
) -> Iterator[bool]:
    """Rerun the earlier windows on each later window's hauls, and say whether it lies among their middle 80%."""
    import polars as pl

    past = _windows(problem, _inliers(problem, earlier, predictor, model), model)
    past = past.gather_every(math.ceil(len(past) / MOST_PAST_WINDOWS))
    tested = _windows(problem, later.with_columns(line=_line(model, predictor)), model)
    for window in tested.gather_every(math.ceil(len(tested) / MOST_TESTED_WINDOWS)).iter_rows(named=True):
        minutes = window["line"] / window["len"] * pl.col("len") * pl.col("cycle_min") / pl.col("line")
        rate = pl.col("payload_t") / (minutes + pl.col("delay_min"))
        low, high = past.select(low=rate.quantile(0.1, "linear"), high=rate.quantile(0.9, "linear")).row(0)
        actual = window["payload_t"] / (window["cycle_min"] + window["delay_min"])
        yield low * (1 - TIE) <= actual <= high * (1 + TIE)


def _windows(problem: Problem, rows: "pl.DataFrame", model: Model) -> "pl.DataFrame":
    """Add up each window, in order of time."""
    import polars as pl

    window = pl.col("seconds") // (DAY_S * problem.window_days) if model.windowed else pl.int_range(pl.len())
    grouped = rows.group_by(window=window, maintain_order=True)
    return grouped.agg(pl.col("payload_t", "cycle_min", "line", "delay_min").sum(), pl.len()).drop("window")


def _is_sound(problem: Problem) -> "pl.Expr":
    import polars as pl

    limits = problem.limits
    return pl.all_horizontal(
        pl.col("seconds").is_not_null(),
        pl.col("payload_t").is_between(limits.min_payload_t, limits.max_payload_t),
        pl.col("cycle_min").is_between(0, limits.max_cycle_min, closed="right"),
        pl.col("delay_min").is_between(0, limits.max_delay_min),
        pl.col("distance_m", "efh_m") > 0,
        pl.col("distance_m") * 120 <= pl.col("cycle_min") * (limits.max_speed_km_per_h * 1000),
    )


def _check_counts(
    problem: Problem, table: "pl.DataFrame", groups: Sequence[Fitted], dropped: int
) -> Iterator[Violation]:
    """Every record is kept or dropped, and no sound one is lost."""
    sound = table.filter(_is_sound(problem))
    sizes = (sound.unique() if problem.timed else sound)["group"].value_counts().iter_rows()
    due = {problem.groups[group]: size for group, size in sizes if size >= problem.limits.min_group_records}
    kept = {each.group: len(each.rows) for each in groups}
    for group in sorted(due.keys() | kept.keys()):
        yield from agrees("miscount", str(group), kept.get(group, 0) - due.get(group, 0), 0)
    yield from agrees("miscount", "the records", sum(kept.values()) + dropped - len(table), 0)


def _line(model: Model, predictor: str) -> "pl.Expr":
    import polars as pl

    return (model.fixed_min + model.min_per_m * pl.col(predictor)).clip(lower_bound=SHORTEST_CYCLE_MIN)


def _inliers(problem: Problem, rows: "pl.DataFrame", predictor: str, model: Model) -> "pl.DataFrame":
    import polars as pl

    rows = rows.with_columns(line=_line(model, predictor))
    most = problem.limits.max_cycle_ratio
    inliers = rows.filter(pl.col("cycle_min") <= pl.col("line") * most, pl.col("line") <= pl.col("cycle_min") * most)
    return inliers if len(inliers) else rows


def _check_model(
    problem: Problem, rows: "pl.DataFrame", predictor: str, model: Model, name: str
) -> Iterator[Violation]:
    """At a biweight fit, the residuals' pulls balance both up and down and end to end, and most records have a pull."""
    import polars as pl

    x = pl.col(predictor)
    u = (pl.col("cycle_min") - model.fixed_min - model.min_per_m * x) / model.scale_min
    pull = pl.when(u.abs() < BIWEIGHT).then(u * (1 - (u / BIWEIGHT) ** 2) ** 2).otherwise(0)
    moment = (pull * (x - x.mean())).mean() / (x.std() + 1)
    lift, tilt, ignored = rows.select(a=pull.mean(), b=moment, c=(u.abs() >= BIWEIGHT).mean()).row(0)
    yield from agrees("net_pull_on_the_line", name, abs(lift) + abs(tilt), 0, slack=PULL_TOLERANCE)
    yield from agrees("share_ignored", name, ignored, 0, slack=0.6)
    mean = _inliers(problem, rows, predictor, model).mean().row(0, named=True)
    means = {"payload": mean["payload_t"], "slowness": mean["cycle_min"] / mean["line"], "delay": mean["delay_min"]}
    for (kind, ours), theirs in zip(means.items(), model.usual, strict=True):
        yield from agrees(f"mean_{kind}", name, theirs, ours)


def _check_forecasts(
    problem: Problem, rows: "pl.DataFrame", model: Model, forecasts: Sequence[Forecast]
) -> Iterator[Violation]:
    """Rerun history on the planned haul: a tenth of its windows must fall below P10, and so on."""
    sums = _windows(problem, _inliers(problem, rows, "efh_m", model), model)
    payload_t, cycle_min, lines, delay_min, count = sums.to_numpy().T
    for each in forecasts:
        line = max(model.fixed_min + model.min_per_m * each.efh_m, SHORTEST_CYCLE_MIN)
        name = each.planned.name
        minutes = count.sum() * line * cycle_min.sum() / lines.sum() + delay_min.sum()
        yield from agrees("TPGOH", name, each.tpgoh, 60 * payload_t.sum() / minutes, "t/h")
        rates = 60 * payload_t / (count * line * cycle_min / lines + delay_min)
        for share, claimed in ((0.1, each.p10), (0.5, each.p50), (0.9, each.p90)):
            below = (rates < claimed * (1 - TIE)).mean()
            not_above = (rates <= claimed * (1 + TIE)).mean()
            yield from agrees(
                f"P{share * 100:.0f}_share", name, min(max(share, below), not_above), share, slack=1 / len(rates)
            )
