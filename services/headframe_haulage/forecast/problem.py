"""Cycle records, planned hauls and the results, as plain data."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray

from headframe_runtime.run import Objective

Array = NDArray[Any]

OBJECTIVE = Objective("t/h", maximise=False, name="Mean error in TPGOH")
BIWEIGHT = 4.685
"""In scales: beyond this a residual has no say. It keeps 95% efficiency on normal errors."""
SHORTEST_CYCLE_MIN = 0.5
"""A floor under every fitted line."""
FEWEST_WINDOWS = 10
MOST_TESTED_WINDOWS, MOST_PAST_WINDOWS = 200, 5000
"""Coverage sets so many of a group's held-out windows against so many earlier ones, both evenly spread."""
TIE = 1e-9
"""Rates this close are equal."""
DAY_S = 86_400


class Group(NamedTuple):
    material: str
    season: str
    truck_type: str

    def __str__(self) -> str:
        return ", ".join(each for each in self if each != "all") or "all records"


class Records(NamedTuple):
    """Columns, with NaN wherever a cell is empty or unreadable."""

    seconds: Array
    payload_t: Array
    cycle_min: Array
    delay_min: Array
    distance_m: Array
    efh_m: Array
    group: Array

    def only(self, rows: Array) -> "Records":
        return Records(*(column[rows] for column in self))


class Limits(NamedTuple):
    min_payload_t: float
    max_payload_t: float
    max_cycle_min: float
    max_delay_min: float
    max_speed_km_per_h: float
    max_cycle_ratio: float
    min_group_records: int


class Planned(NamedTuple):
    name: str
    field: str
    wanted: Group
    """An empty part matches every group."""
    efh_m: dict[str, float]
    """By truck type, with the empty name for any other."""
    t_per_truck_h: float | None
    """The tonnes to move, over the hours that one truck gives."""


@dataclass(frozen=True)
class Problem:
    records: Records
    groups: tuple[Group, ...]
    timed: bool
    """Records have times of day, so two that are alike in everything are one record twice."""
    by_sites: bool
    """Distances came from looking up each record's source and destination."""
    limits: Limits
    holdout: float
    window_days: int
    planned: tuple[Planned, ...]


class Model(NamedTuple):
    """A line for cycle time, and how the records have strayed from it."""

    fixed_min: float
    min_per_m: float
    scale_min: float
    outliers: int
    usual: Array
    """Mean payload, actual over fitted cycle time, and mean delay."""
    windows: Array
    """The same three, with a column for each window, or for each cycle if windows are too few."""
    windowed: bool


class Fitted(NamedTuple):
    group: Group
    rows: Array
    """Its records, in order of time."""
    training: int
    """How many of them come before the held-out ones."""
    model: Model
    trials: dict[str, Model]
    """Fitted to the training records alone, by the column that predicts."""


class Errors(NamedTuple):
    cycle_min: float
    spread_min: float
    tpgoh: float
    hours_bias: float
    covered: float


class Forecast(NamedTuple):
    planned: Planned
    fitted: Fitted
    efh_m: float
    cycle_min: float
    tpgoh: float
    p10: float
    p50: float
    p90: float
