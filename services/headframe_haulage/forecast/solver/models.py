"""Fits each group, tests it on its later records, and forecasts.

The line gives the typical cycle. Slow cycles, delays and light loads still cost hours, so they come back in as means:

    TPGOH = 60 × payload / (line × actual-to-line ratio + delay)

A fleet averages over many cycles, so P10 and P90 come from those three means in each past window of days.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from headframe.errors import Faults
from headframe_haulage.forecast.problem import (
    DAY_S,
    FEWEST_WINDOWS,
    MOST_PAST_WINDOWS,
    MOST_TESTED_WINDOWS,
    SHORTEST_CYCLE_MIN,
    TIE,
    Array,
    Errors,
    Fitted,
    Forecast,
    Model,
    Problem,
    Records,
)
from headframe_haulage.forecast.solver.line import robust_line

PREDICTORS = ("efh_m", "distance_m")


def fit_groups(problem: Problem, kept: Array) -> Iterator[Fitted]:
    records = problem.records
    rows = np.flatnonzero(kept)
    rows = rows[np.lexsort([records.seconds[rows], records.group[rows]])]
    for own in np.split(rows, np.flatnonzero(np.diff(records.group[rows])) + 1):
        training = len(own) - max(1, round(problem.holdout * len(own)))
        earlier = records.only(own[:training])
        trials = {name: _fit(problem, earlier, getattr(earlier, name)) for name in PREDICTORS}
        model = _fit(problem, records.only(own), records.efh_m[own])
        yield Fitted(problem.groups[records.group[own[0]]], own, training, model, trials)


def line_min(model: Model, metres: Array | float) -> Array:
    minutes: Array = np.maximum(model.fixed_min + model.min_per_m * np.asarray(metres), SHORTEST_CYCLE_MIN)
    return minutes


def tpgoh(means: Array, cycle_min: Array | float) -> Array:
    payload_t, ratio, delay_min = means
    rate: Array = 60 * payload_t / (cycle_min * ratio + delay_min)
    return rate


def percentiles(model: Model, cycle_min: float) -> Array:
    return np.quantile(tpgoh(model.windows, cycle_min), [0.1, 0.5, 0.9])


def held_out_errors(problem: Problem, groups: Sequence[Fitted], predictor: str) -> Errors:
    parts, covered = [], []
    for each in groups:
        later = problem.records.only(each.rows[each.training :])
        model = each.trials[predictor]
        line = line_min(model, getattr(later, predictor))
        actual_min = later.cycle_min + later.delay_min
        expected = tpgoh(model.usual, line)
        parts.append(
            [
                later.cycle_min - line,
                60 * later.payload_t / actual_min - expected,
                later.payload_t / expected,
                actual_min / 60,
            ]
        )
        payload_t, minutes, lines = _means(problem, later, [later.payload_t, actual_min, line], model.windowed)
        past = model._replace(windows=model.windows[:, :: -(-model.windows.shape[1] // MOST_PAST_WINDOWS)])
        for window in range(0, len(lines), -(-len(lines) // MOST_TESTED_WINDOWS)):
            low, _, high = percentiles(past, lines[window])
            covered.append(low * (1 - TIE) <= 60 * payload_t[window] / minutes[window] <= high * (1 + TIE))
    cycle, rate, expected_h, actual_h = np.hstack(parts)
    spread = np.ptp(np.quantile(cycle, [0.1, 0.9]))
    return Errors(
        np.abs(cycle).mean(),
        spread,
        np.abs(rate).mean(),
        expected_h.sum() / actual_h.sum() - 1,
        float(np.mean(covered)),
    )


def forecasts(problem: Problem, groups: Sequence[Fitted]) -> list[Forecast]:
    found = []
    faults = Faults()
    for haul in problem.planned:
        fitting = [each for each in groups if all(a in ("", b) for a, b in zip(haul.wanted, each.group, strict=True))]
        if not fitting:
            wanted = ", ".join(filter(None, haul.wanted))
            faults.add(haul.field, f"Too few records of {wanted} are left to forecast {haul.name}.", "NO_RECORDS")
        for each in fitting:
            efh_m = haul.efh_m.get(each.group.truck_type, haul.efh_m[""])
            line = float(line_min(each.model, efh_m))
            found.append(
                Forecast(haul, each, efh_m, line, float(tpgoh(each.model.usual, line)), *percentiles(each.model, line))
            )
    faults.raise_if_any()
    return found


def _fit(problem: Problem, records: Records, metres: Array) -> Model:
    model = Model(*robust_line(metres, records.cycle_min), 0, np.zeros(3), np.zeros((3, 0)), False)
    line = line_min(model, metres)
    most = problem.limits.max_cycle_ratio
    sound = (records.cycle_min <= most * line) & (line <= most * records.cycle_min)
    sound |= not sound.any()
    records = records.only(sound)
    line = line[sound]
    windowed = len(_window_starts(problem, records)) >= FEWEST_WINDOWS
    payload_t, cycle_min, lines, delay_min = _means(
        problem, records, [*records[1:3], line, records.delay_min], windowed
    )
    usual = np.array([records.payload_t.mean(), records.cycle_min.sum() / line.sum(), records.delay_min.mean()])
    windows = np.array([payload_t, cycle_min / lines, delay_min])
    return model._replace(outliers=int((~sound).sum()), usual=usual, windows=windows, windowed=windowed)


def _window_starts(problem: Problem, records: Records) -> Array:
    return np.flatnonzero(np.diff(records.seconds // (DAY_S * problem.window_days), prepend=-1))


def _means(problem: Problem, records: Records, columns: list[Array], windowed: bool) -> list[Array]:
    """Average over each window. The records are in order of time."""
    if not windowed:
        return columns
    starts = _window_starts(problem, records)
    return [np.add.reduceat(each, starts) / np.diff(starts, append=len(each)) for each in columns]
