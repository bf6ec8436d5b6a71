"""Faults that show without reading the blocks."""

from itertools import pairwise

from headframe.errors import Faults
from headframe.openpit.v1 import port_pb2 as pb
from headframe_openpit.port.problem import PORT
from headframe_openpit.uncertainty.request import validate_order, validate_smoothing, validate_span
from headframe_orebody.slopes import validate_slopes
from headframe_runtime.validation import Names, fold, names_in, require_unique

MAX_ELEMENTS = 10


def validate(request: pb.PortRequest, faults: Faults) -> None:
    if request.HasField("slopes"):
        validate_slopes(request.slopes, faults)
    validate_smoothing(request.smoothing, faults)
    mines = Names("mine", names_in(request.mines))
    products = Names("product", names_in(request.products))
    areas = Names("loading area", names_in(request.loading_areas))
    for table, field, known in (
        ("mining_limits", "mine", mines),
        ("loading_areas", "mine", mines),
        ("stockpiles", "loading_area", areas),
        ("demands", "product", products),
        ("bands", "product", products),
    ):
        for index, row in enumerate(getattr(request, table)):
            known.require(getattr(row, field), f"{table}[{index}].{field}", faults)
            if hasattr(row, "first_period"):
                validate_span(row, f"{table}[{index}]", request.periods, faults)
    sites = [
        (f"{table}[{index}].name", each.name)
        for table in ("loading_areas", "stockpiles")
        for index, each in enumerate(getattr(request, table))
    ]
    require_unique([("the waste dump", "waste"), ("the port", PORT), *sites], faults)
    for index, limits in enumerate(request.mining_limits):
        validate_order(limits, "min_t", "max_t", f"mining_limits[{index}]", faults)
    for index, band in enumerate(request.bands):
        if band.HasField("max_percent") and band.min_percent >= band.max_percent:
            faults.add(f"bands[{index}].min_percent", "It must be below max_percent.", "MIN_ABOVE_MAX")
    if (elements := len({fold(each.element) for each in request.bands})) > MAX_ELEMENTS:
        faults.add("bands", f"They are on {elements} elements, and the limit is {MAX_ELEMENTS}.", "TOO_MANY")
    _railway(request, areas, faults)


def track(start: str, end: str) -> str:
    """Name a segment the same way from either end."""
    return " to ".join(sorted((fold(start), fold(end))))


def _railway(request: pb.PortRequest, areas: Names, faults: Faults) -> None:
    tracks = [track(each.from_stop, each.to_stop) for each in request.segments]
    require_unique(((f"segments[{index}]", name) for index, name in enumerate(tracks)), faults)
    stops = Names("stop", (name for each in request.segments for name in (each.from_stop, each.to_stop)))
    for index, route in enumerate(request.routes):
        path = f"routes[{index}].stops"
        if not all([stops.require(name, f"{path}[{place}]", faults) for place, name in enumerate(route.stops)]):  # noqa: C419
            continue
        if route.stops and {fold(route.stops[0]), fold(route.stops[-1])} != {PORT}:
            faults.add(path, f"A route starts and ends at {PORT!r}.", "NOT_A_ROUND_TRIP")
        elif route.stops and not any(name in areas for name in route.stops):
            faults.add(path, "It visits no loading area.", "NO_LOADING_AREA")
        for start, end in pairwise(route.stops):
            if track(start, end) not in tracks:
                faults.add(path, f"No segment joins {start} to {end}.", "NO_TRACK")
    visited = {fold(name) for route in request.routes for name in route.stops}
    for index, area in enumerate(request.loading_areas):
        if request.routes and fold(area.name) not in visited:
            faults.add(f"loading_areas[{index}].name", f"No route visits {area.name}.", "UNREACHABLE")
