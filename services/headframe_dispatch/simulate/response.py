"""Means and intervals over the replications, as the response's tables."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import special

from headframe.columns import column_of
from headframe.common.v1.columns_pb2 import ColumnTable
from headframe.dispatch.v1 import simulate_pb2 as pb
from headframe_dispatch.mine import Array
from headframe_dispatch.simulate.measures import Measures
from headframe_dispatch.simulate.problem import LOAD_TIMES, History, Problem

Runs = Sequence[Measures]
"""One policy's replications."""


def _defined(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None


def _ratio(top: Any, bottom: Any) -> float | None:
    return _defined(top / bottom) if bottom > 0 else None


def margin(samples: Any) -> float | None:
    """Half the width of Student's 95% interval for a mean."""
    count = len(samples)
    return _defined(special.stdtrit(count - 1, 0.975) * np.std(samples, ddof=1) / count**0.5) if count > 1 else None


def _all(runs: Runs, name: str) -> Array:
    return np.array([getattr(each, name) for each in runs])


def policy_outcome(problem: Problem, policy: Any, runs: Runs, first: Runs) -> pb.PolicyOutcome:
    t, waste_t, deviation = (_all(runs, name) for name in ("t", "waste_t", "plan_deviation"))
    outcome = pb.PolicyOutcome(
        policy=policy,
        t=t.mean(),
        margin_t=margin(t),
        plan_deviation_fraction=_defined(deviation.mean()),
        plan_deviation_margin_fraction=margin(deviation),
        strip_ratio=_ratio(waste_t.sum(), (t - waste_t).sum()) if waste_t.any() else None,
        shovel_utilisation_fraction=_all(runs, "shovel_busy_min").mean() / problem.end_min,
        truck_utilisation_fraction=_all(runs, "truck_utilisation").mean(),
        shovel_wait_min=_ratio(_all(runs, "shovel_wait_min").sum(), _all(runs, "shovel_loads").sum()) or 0.0,
        dump_wait_min=_all(runs, "dump_wait_min").mean(),
    )
    if runs is not first and t.mean():
        gains = (_all(first, "t") - t) / t.mean()
        outcome.MergeFrom(pb.PolicyOutcome(first_gain_fraction=gains.mean(), first_gain_margin_fraction=margin(gains)))
    return outcome


def destination_outcomes(problem: Problem, policy: Any, runs: Runs) -> Iterator[pb.DestinationOutcome]:
    hourly_t, deviation = _all(runs, "hourly_t"), _all(runs, "feed_deviation")
    metal = {name: np.array([each.hourly_metal[name] for each in runs]) for name in runs[0].hourly_metal}
    for index, place in enumerate(problem.mine.destinations):
        t = hourly_t[:, index]
        inside = t > 0
        for name in metal.keys() & {*place.min_grade, *place.max_grade}:
            inside &= metal[name][:, index] >= t * place.min_grade.get(name, 0) * (1 - 1e-9)
            inside &= metal[name][:, index] <= t * place.max_grade.get(name, 1e9) * (1 + 1e-9)
        grades = {name: _ratio(each[:, index].sum(), t.sum()) for name, each in metal.items()}
        yield pb.DestinationOutcome(
            policy=policy,
            destination=place.name,
            t_per_h=60 * t.sum() / len(runs) / problem.end_min,
            target_t_per_h=place.target_t_per_h,
            feed_deviation_fraction=_defined(deviation[:, index].mean()),
            feed_deviation_margin_fraction=margin(deviation[:, index]),
            grade={name: each for name, each in grades.items() if each is not None},
            hours_in_window_fraction=_ratio(inside.sum(), (t > 0).sum())
            if place.min_grade or place.max_grade
            else None,
        )


def shovel_outcomes(problem: Problem, policy: Any, runs: Runs) -> Iterator[pb.ShovelOutcome]:
    t, loads, busy_min, wait_min = (
        _all(runs, f"shovel_{name}").mean(axis=0) for name in ("t", "loads", "busy_min", "wait_min")
    )
    for i, shovel in enumerate(problem.mine.shovels):
        utilisation = busy_min[i] / problem.end_min
        yield pb.ShovelOutcome(
            policy=policy,
            shovel=shovel.name,
            t=t[i],
            utilisation_fraction=utilisation,
            wait_min=_ratio(wait_min[i], loads[i]) or 0.0,
        )


def hours(problem: Problem, run: Measures) -> Iterator[pb.HourOutcome]:
    for hour, by_destination in enumerate(run.hourly_t.T):
        for index, t in enumerate(by_destination):
            grades = {name: _ratio(each[index, hour], t) for name, each in run.hourly_metal.items()}
            grade = {name: each for name, each in grades.items() if each is not None}
            yield pb.HourOutcome(hour=hour + 1, destination=problem.mine.destinations[index].name, t=t, grade=grade)


def loads(problem: Problem, history: History) -> ColumnTable:
    mine = problem.mine
    log = history.loads
    names = {
        "truck": [f"{kind.name} #{index + 1}" for kind in mine.truck_types for index in range(kind.count)],
        "shovel": [each.name for each in mine.shovels],
        "face": [each.name for each in mine.faces],
        "destination": [each.name for each in mine.destinations],
    }
    numbers = {"t": log["t"]} | {f"{name}_min": problem.calendar.clock(log[name]) for name in LOAD_TIMES}
    columns = [column_of(name, log[name], labels, empty=-1) for name, labels in names.items()]
    return ColumnTable(
        columns=columns + [column_of(name, np.nan_to_num(each, nan=-1), empty=-1) for name, each in numbers.items()]
    )
