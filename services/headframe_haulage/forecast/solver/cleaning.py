"""Drops impossible records, each for one stated reason."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from headframe_haulage.forecast.problem import Array, Problem, Records

SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


class Drop(NamedTuple):
    reason: str
    description: str
    rows: Array


def clean(problem: Problem) -> tuple[Array, list[Drop]]:
    """Return which records are kept, and those dropped for each reason that applied to any."""
    records, least = problem.records, problem.limits.min_group_records
    kept = np.ones(len(records.seconds), bool)
    drops = []

    def drop(reason: str, description: str, bad: Array) -> None:
        if (rows := np.flatnonzero(bad & kept)).size:
            kept[rows] = False
            drops.append(Drop(reason, description, rows))

    for test in _impossible(problem):
        drop(*test)
    if problem.timed:
        drop("duplicate", "The same as an earlier record in every column that is read.", _repeats(records))
    sizes = np.bincount(records.group, kept)
    drop(
        "small_group", f"Its material, season and truck type have under {least} records.", sizes[records.group] < least
    )
    return kept, drops


def _impossible(problem: Problem) -> Iterator[tuple[str, str, Array]]:
    seconds, payload_t, cycle_min, delay_min, distance_m, efh_m, _ = problem.records
    limits = problem.limits
    yield "bad_time", "The time is empty or cannot be read.", np.isnan(seconds)
    if problem.by_sites:
        yield "unknown_haul", "Its source and destination are not in the cycles.", np.isnan(efh_m)
    yield (
        "missing_value",
        "A number is empty or cannot be read.",
        np.isnan(payload_t + cycle_min + delay_min + distance_m + efh_m),
    )
    yield "light_payload", f"The payload is under {limits.min_payload_t:g} t.", payload_t < limits.min_payload_t
    yield "heavy_payload", f"The payload is over {limits.max_payload_t:g} t.", payload_t > limits.max_payload_t
    yield "no_cycle_time", "The cycle time is zero or less.", cycle_min <= 0
    yield "long_cycle", f"The cycle is over {limits.max_cycle_min:g} min.", cycle_min > limits.max_cycle_min
    bad_delay = (delay_min < 0) | (delay_min > limits.max_delay_min)
    yield "bad_delay", f"The delay is negative, or over {limits.max_delay_min:g} min.", bad_delay
    yield "no_distance", "The distance or EFH is zero or less.", np.minimum(distance_m, efh_m) <= 0
    too_fast = 2 * distance_m * 60 > limits.max_speed_km_per_h * 1000 * cycle_min
    yield "too_fast", f"There and back in that time is over {limits.max_speed_km_per_h:g} km/h.", too_fast


def _repeats(records: Records) -> Array:
    """Sort by a hash, which brings equal rows together, and then compare neighbours in full."""
    key = np.zeros(len(records.seconds), np.uint64)
    for column in records:
        key = (key ^ (column + 0.0).view(np.uint64)) * SCRAMBLE
        key ^= key >> np.uint64(29)
    order = np.argsort(key, kind="stable")
    alike = np.flatnonzero(np.diff(key[order]) == 0)
    earlier, later = order[alike], order[alike + 1]
    repeated = np.zeros(len(key), bool)
    repeated[later] = np.all([column[earlier] == column[later] for column in records], axis=0)
    return repeated
