"""From the request to the problem."""

from collections import defaultdict

import numpy as np

from headframe.common.v1.haul_pb2 import HaulCycle
from headframe.errors import Faults, InvalidInput
from headframe.haulage.v1 import forecast_pb2 as pb
from headframe_haulage.forecast import columns
from headframe_haulage.forecast.problem import DAY_S, Array, Group, Limits, Planned, Problem, Records
from headframe_haulage.forecast.validate import season_names
from headframe_haulage.unread import unread_columns
from headframe_orebody.table import Table
from headframe_runtime.validation import Names, fold, optional

MAX_GROUPS = 200
COLUMNS = (
    "time",
    "time_s",
    "date",
    "timestamp",
    "payload_t",
    "cycle_min",
    "distance_m",
    "efh_m",
    "source",
    "destination",
)
OPTIONAL_COLUMNS = "delay_min", "material", "truck_type"
Cycles = dict[tuple[str, str], dict[str, HaulCycle]]
"""By source and destination, then by truck. The first truck is also under the empty name."""


def read_problem(request: pb.ForecastRequest, warnings: list[str]) -> Problem:
    warnings += unread_columns(request.records.columns, "records", COLUMNS, OPTIONAL_COLUMNS)
    table = Table(request.records.columns, "records")
    cycles = _cycles(request)
    limits = request.limits
    seconds = columns.seconds(table, request.time_format)
    material = columns.categories(table, "material")
    truck = columns.categories(table, "truck_type")
    parts = material, _seasons(request, seconds), truck
    group, groups = _combined(*parts)
    if len(groups) > MAX_GROUPS:
        message = f"Material, season and truck_type make {len(groups):,} groups, and the limit is {MAX_GROUPS}."
        raise InvalidInput.at("records", f"{message} A truck_type is a model, not a unit's number.", "TOO_MANY")
    by_sites = not table.find("efh_m") and bool(cycles)
    if by_sites:
        distance_m, efh_m = _looked_up(table, truck, cycles)
    else:
        table.require("efh_m", "and no `cycles` from which to look it up")
        distance_m = columns.numbers(table, "distance_m")
        efh_m = columns.numbers(table, "efh_m")
    delay_min = columns.numbers(table, "delay_min", empty=0) if table.find("delay_min") else np.zeros(table.rows)
    payload_t = columns.numbers(table, "payload_t")
    cycle_min = columns.numbers(table, "cycle_min")
    return Problem(
        records=Records(seconds, payload_t, cycle_min, delay_min, distance_m, efh_m, group),
        groups=tuple(Group(*each) for each in groups),
        timed=bool((np.nan_to_num(seconds) % DAY_S).any()),
        by_sites=by_sites,
        limits=Limits(
            optional(limits, "min_payload_t", 1.0),
            optional(limits, "max_payload_t", 500.0),
            optional(limits, "max_cycle_min", 240.0),
            optional(limits, "max_delay_min", 240.0),
            optional(limits, "max_speed_km_per_h", 70.0),
            optional(limits, "max_cycle_ratio", 3.0),
            optional(limits, "min_group_records", 50),
        ),
        holdout=optional(request, "holdout_fraction", 0.2),
        window_days=optional(request, "window_days", 1),
        planned=_planned(request, cycles, groups),
    )


def _cycles(request: pb.ForecastRequest) -> Cycles:
    cycles: Cycles = defaultdict(dict)
    for row in request.cycles:
        for truck in ("", fold(row.truck_type)):
            cycles[fold(row.source), fold(row.destination)].setdefault(truck, row)
    return dict(cycles)


def _seasons(request: pb.ForecastRequest, seconds: Array) -> tuple[Array, tuple[str, ...]]:
    names = season_names(request).all()
    season_of = np.full(12, names.index(season_names(request)["other"]) if request.seasons else 0)
    for index, season in enumerate(request.seasons):
        season_of[np.array(season.months) - 1] = index
    months = np.nan_to_num(seconds).astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)
    return season_of[months % 12], names


def _combined(*parts: tuple[Array, tuple[str, ...]]) -> tuple[Array, list[tuple[str, ...]]]:
    """Number the combinations of names that occur."""
    shape = [len(names) for _, names in parts]
    found, codes = np.unique(np.ravel_multi_index([codes for codes, _ in parts], shape), return_inverse=True)
    named = (np.array(names, object)[at] for (_, names), at in zip(parts, np.unravel_index(found, shape), strict=True))
    return codes.astype(np.int32), list(zip(*named, strict=True))


def _looked_up(table: Table, truck: tuple[Array, tuple[str, ...]], cycles: Cycles) -> tuple[Array, Array]:
    sites = (columns.categories(table, table.require(name, "and no efh_m")) for name in ("source", "destination"))
    codes, hauls = _combined(*sites, truck)
    found = np.full((2, len(hauls)), np.nan)
    for index, (source, destination, truck_type) in enumerate(hauls):
        if by_truck := cycles.get((fold(source), fold(destination))):
            cycle = by_truck.get(fold(truck_type), by_truck[""])
            found[:, index] = cycle.loaded_m, cycle.efh_m
    return found[0, codes], found[1, codes]


def _planned(request: pb.ForecastRequest, cycles: Cycles, groups: list[tuple[str, ...]]) -> tuple[Planned, ...]:
    materials, _, trucks = zip(*groups, strict=True)
    known = (Names("material", materials), season_names(request), Names("truck type", trucks))
    faults = Faults()
    planned = []
    for index, row in enumerate(request.planned):
        place = f"planned[{index}]"
        wanted = (
            names[getattr(row, field)] if names.require(getattr(row, field), f"{place}.{field}", faults) else ""
            for names, field in zip(known, Group._fields, strict=True)
        )
        efh_m = {"": row.efh_m}
        if not row.HasField("efh_m"):
            timed = cycles[fold(row.source), fold(row.destination)]
            efh_m = {truck: timed[fold(truck)].efh_m for truck in {"", *trucks} if fold(truck) in timed}
        work = row.t / row.operating_h if row.HasField("t") else None
        planned.append(Planned(row.name.strip(), place, Group(*wanted), efh_m, work))
    faults.raise_if_any()
    return tuple(planned)
