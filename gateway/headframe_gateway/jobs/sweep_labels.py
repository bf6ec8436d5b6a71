"""A sweep is nothing but its jobs, which their labels tie together."""

import contextlib
import math
from collections.abc import Iterable, Mapping

from headframe.jobs.v1.jobs_pb2 import Job

SWEEP = "sweep"
INPUT = "sweep_input"
VALUE = "sweep_value"


def without_sweep(labels: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in labels.items() if name not in (SWEEP, INPUT, VALUE)}


def value_of(job: Job) -> float:
    """Anyone may set a label, so it need not be a number."""
    with contextlib.suppress(ValueError):
        return float(job.labels.get(VALUE, ""))
    return math.nan


def in_order(jobs: Iterable[Job]) -> list[Job]:
    valued = sorted((each for each in jobs if math.isfinite(value_of(each))), key=value_of)
    return [each for each in valued if each.operation == valued[0].operation]
