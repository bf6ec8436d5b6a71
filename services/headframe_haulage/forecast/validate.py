"""Faults in a forecast request that need no look at the records' values."""

from headframe.columns import length_of
from headframe.errors import Faults
from headframe.haulage.v1 import forecast_pb2 as pb
from headframe_runtime.validation import Names, fold, optional, require_unique

MAX_RECORDS = 5_000_000


def season_names(request: pb.ForecastRequest) -> Names:
    return Names("season", [*(each.name for each in request.seasons), "other" if request.seasons else "all"])


def validate(request: pb.ForecastRequest, faults: Faults) -> None:
    rows = max(map(length_of, request.records.columns), default=0)
    if rows > MAX_RECORDS:
        faults.add("records", f"There are {rows:,} records, and the limit is {MAX_RECORDS:,}.", "TOO_MANY")
    elif not rows and request.HasField("records"):
        faults.add("records", "There are no records.", "REQUIRED")
    months = (
        (f"seasons[{i}].months[{j}]", str(m)) for i, e in enumerate(request.seasons) for j, m in enumerate(e.months)
    )
    require_unique(months, faults, "A month is in one season.")
    if optional(request.limits, "min_payload_t", 1.0) >= optional(request.limits, "max_payload_t", 500.0):
        faults.add("limits.min_payload_t", "It must be below max_payload_t.", "OUT_OF_RANGE")

    seasons = season_names(request)
    timed = {(fold(each.source), fold(each.destination)) for each in request.cycles}
    for index, cycle in enumerate(request.cycles):
        if min(cycle.efh_m, cycle.loaded_m) <= 0:
            faults.add(f"cycles[{index}]", "It needs an efh_m and a loaded_m above 0.", "OUT_OF_RANGE")
    for index, haul in enumerate(request.planned):
        place = f"planned[{index}]"
        seasons.require(haul.season, f"{place}.season", faults)
        if haul.HasField("t") and not haul.HasField("operating_h"):
            faults.add(f"{place}.operating_h", "To count trucks, give the hours that one works.", "REQUIRED")
        if haul.HasField("efh_m"):
            continue
        if not haul.source or not haul.destination:
            faults.add(f"{place}.efh_m", "Give this, or a source and destination from `cycles`.", "REQUIRED")
        elif (fold(haul.source), fold(haul.destination)) not in timed:
            message = f"`cycles` has no row from {haul.source!r} to {haul.destination!r}."
            faults.add(f"{place}.source", message, "UNKNOWN_CYCLE")
