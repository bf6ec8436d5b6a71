"""Faults in a fleet request that its contract cannot express."""

from headframe.catalog import accepted_in
from headframe.errors import Faults
from headframe.haulage.v1 import fleet_pb2 as pb
from headframe_haulage.fleet.deliveries import Routes
from headframe_runtime.validation import Names, fold, optional, require_unique

MAX_PERIODS = int(accepted_in(pb.Movement, "period").max)
MAX_T = accepted_in(pb.Movement, "t").max


def validate(request: pb.FleetRequest, faults: Faults) -> None:
    loaders = Names("loader", (each.name for each in request.loader_types))
    trucks = Names("truck", (each.name for each in request.truck_types))
    routes = Routes(request)
    _require_sound_machines(request, faults)
    _require_time_to_work(request.calendar, faults)
    _require_known_hauls(request, loaders, trucks, faults)
    _require_work(request, routes, faults)
    for index, rule in enumerate(request.pairing_rules):
        loaders.require(rule.loader_type, f"pairing_rules[{index}].loader_type", faults)
        trucks.require(rule.truck_type, f"pairing_rules[{index}].truck_type", faults)
    pairs = (
        (f"pairing_rules[{i}]", f"{each.loader_type} with {each.truck_type}")
        for i, each in enumerate(request.pairing_rules)
    )
    require_unique(pairs, faults)
    for name, plan in (("audit", request.audit), ("warm_start", request.warm_start)):
        _require_sound_batches(request, plan, name, faults)
        for index, row in enumerate(plan.assignments):
            for names, field in ((routes.names, "haul"), (loaders, "loader_type"), (trucks, "truck_type")):
                names.require(getattr(row, field), f"{name}.assignments[{index}].{field}", faults)
            if not 1 <= row.period <= last_period(request):
                faults.add(f"{name}.assignments[{index}].period", _periods(request), "OUT_OF_RANGE")


def last_period(request: pb.FleetRequest) -> int:
    periods = [max(each.period, each.last_period) for each in request.movements]
    return max([*periods, *(each.period for each in request.deliveries)], default=1)


def _periods(request: pb.FleetRequest) -> str:
    return f"The schedule's periods run from 1 to {last_period(request)}."


def _machines(request: pb.FleetRequest) -> list[tuple[str, pb.Loader | pb.FleetTruck]]:
    return [
        (f"{table}[{i}]", row)
        for table in ("loader_types", "truck_types")
        for i, row in enumerate(getattr(request, table))
    ]


def _require_sound_machines(request: pb.FleetRequest, faults: Faults) -> None:
    loaders = {fold(each.name) for each in request.loader_types}
    for place, row in _machines(request):
        if isinstance(row, pb.FleetTruck) and row.name and fold(row.name) in loaders:
            faults.add(f"{place}.name", f"{row.name!r} is already the name of a loader.", "DUPLICATE_NAME")
        if optional(row, "resale_fraction", 1.0) < row.salvage_fraction:
            message = f"A machine with hours left cannot fetch less than its salvage, {row.salvage_fraction:g}."
            faults.add(f"{place}.resale_fraction", message, "OUT_OF_RANGE")
    lives = {fold(row.name): row.life_h for _, row in _machines(request)}
    names = Names("machine", (row.name for _, row in _machines(request)))
    for index, owned in enumerate(request.owned):
        names.require(owned.machine, f"owned[{index}].machine", faults)
        if owned.age_h >= (life_h := lives.get(fold(owned.machine), 0)) > 0:
            message = f"{owned.name} has run {owned.age_h:,.0f} h of a life of {life_h:,.0f}, so it is worn out."
            faults.add(f"owned[{index}].age_h", f"{message} Remove it, or raise life_h.", "OUT_OF_RANGE")


def _require_time_to_work(calendar: pb.Calendar, faults: Faults) -> None:
    shifts = max(optional(calendar, "shifts_per_day", 2), 1)
    shift_h = optional(calendar, "shift_h", 24 / shifts)
    if shifts * shift_h > 24 + 1e-9:
        faults.add("calendar.shift_h", f"{shifts} shifts of {shift_h:g} h do not fit in a day.", "OUT_OF_RANGE")
    if calendar.breaks_min > 60 * shift_h - 1:
        faults.add("calendar.breaks_min", f"The breaks take the whole {shift_h:g} h shift.", "OUT_OF_RANGE")


def _require_known_hauls(request: pb.FleetRequest, loaders: Names, trucks: Names, faults: Faults) -> None:
    materials = Names("material", (each.name for each in request.materials))
    timed = {(fold(each.source), fold(each.destination)) for each in request.cycles}
    for index, haul in enumerate(request.hauls):
        place = f"hauls[{index}]"
        materials.require(haul.material, f"{place}.material", faults)
        trucks.require(haul.truck_type, f"{place}.truck_type", faults)
        for position, loader in enumerate(haul.loader_types):
            loaders.require(loader, f"{place}.loader_types[{position}]", faults)
        if not haul.material.strip() and len(request.materials) > 1:
            faults.add(f"{place}.material", "There are several materials, so say which this carries.", "REQUIRED")
        if haul.HasField("travel_min"):
            continue
        if not haul.source or not haul.destination:
            faults.add(f"{place}.travel_min", "Give this, or a source and destination from `cycles`.", "REQUIRED")
        elif (fold(haul.source), fold(haul.destination)) not in timed:
            message = f"`cycles` has no row from {haul.source!r} to {haul.destination!r}."
            faults.add(f"{place}.source", message, "UNKNOWN_CYCLE")
    for index, cycle in enumerate(request.cycles):
        if min(cycle.loaded_min, cycle.empty_min, cycle.fuel_l) < 0:
            faults.add(f"cycles[{index}]", "Its times and fuel cannot be negative.", "OUT_OF_RANGE")


def _require_work(request: pb.FleetRequest, routes: Routes, faults: Faults) -> None:
    if not request.movements and not request.deliveries:
        faults.add("movements", "Give the tonnes to move: as movements, or as a schedule's deliveries.", "REQUIRED")
    for index, movement in enumerate(request.movements):
        routes.names.require(movement.haul, f"movements[{index}].haul", faults)
        if optional(movement, "last_period", movement.period) < movement.period:
            faults.add(f"movements[{index}].last_period", f"It is before period {movement.period}.", "OUT_OF_RANGE")
    named = Names("haul", (each.name for each in request.hauls))
    for index, delivery in enumerate(request.deliveries):
        place = f"deliveries[{index}]"
        if not delivery.by_product.strip() and not routes.haul_of(delivery):
            source = repr(delivery.source) if delivery.source.strip() else "the pit"
            advice = f"Add a haul of that name, or a haul or cycle that leads there from {source}."
            named.require(delivery.destination, f"{place}.destination", faults, advice)
        if not delivery.HasField("t") or not delivery.destination.strip():
            faults.add(place, "It needs a destination and tonnes. Give the block model a density.", "REQUIRED")
        if not (1 <= delivery.period <= MAX_PERIODS and 0 <= delivery.t <= MAX_T):
            message = f"Its period must be from 1 to {MAX_PERIODS}, and its tonnes from 0 to {MAX_T:,.0f}."
            faults.add(place, message, "OUT_OF_RANGE")


def _require_sound_batches(request: pb.FleetRequest, plan: pb.FleetPlan, path: str, faults: Faults) -> None:
    machines = Names("machine", (row.name for _, row in _machines(request)))
    owned = Names("owned row", (each.name for each in request.owned))
    types = {fold(e.name): e.machine for e in request.owned}
    last = last_period(request)
    for index, batch in enumerate(plan.batches):
        place = f"{path}.batches[{index}]"
        machines.require(batch.machine, f"{place}.machine", faults)
        if not 1 <= batch.first_period <= batch.last_period <= last:
            message = f"It is kept from period {batch.first_period} to {batch.last_period}. {_periods(request)}"
            faults.add(f"{place}.last_period", message, "OUT_OF_RANGE")
        machine = types[fold(batch.owned)] if owned.require(batch.owned, f"{place}.owned", faults) else ""
        if machine and (fold(machine) != fold(batch.machine) or batch.first_period != 1):
            message = f"A batch of {batch.owned} must be of {machine}, and start in period 1."
            faults.add(f"{place}.owned", message, "CONFLICTING_FIELDS")
