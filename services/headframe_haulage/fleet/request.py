"""From the request to the problem."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from headframe.errors import Faults, InvalidInput
from headframe.haulage.v1 import fleet_pb2 as pb
from headframe_haulage.fleet.deliveries import Routes
from headframe_haulage.fleet.problem import Assignment, Batch, Job, Loader, Owned, Plan, Problem, Truck, Way
from headframe_haulage.fleet.validate import last_period
from headframe_runtime.cash import cash_delay
from headframe_runtime.rules import Rule
from headframe_runtime.validation import fold, optional

MAX_WAYS = 20_000


def read_problem(request: pb.FleetRequest) -> Problem:
    calendar = request.calendar
    years = optional(request, "period_years", 1.0)
    shifts = optional(calendar, "shifts_per_day", 2)
    shift_h = optional(calendar, "shift_h", 24 / shifts) - calendar.breaks_min / 60
    shift_h *= optional(calendar, "efficiency_fraction", 1.0)
    year_h = shift_h * shifts * optional(calendar, "days_per_year", 365.0)
    loaders = tuple(
        Loader(
            **_machine(row, f"loader_types[{index}]", year_h * years),
            bucket_m3=row.bucket_m3 * optional(row, "fill_fraction", 1.0),
            pass_min=row.pass_s / 60,
        )
        for index, row in enumerate(request.loader_types)
    )
    trucks = tuple(
        Truck(
            **_machine(row, f"truck_types[{index}]", year_h * years),
            payload_t=row.payload_t,
            body_m3=optional(row, "body_m3", math.inf),
            exchange_min=row.exchange_min,
            dump_min=row.dump_min,
        )
        for index, row in enumerate(request.truck_types)
    )
    machines = {fold(each.name): each for each in (*loaders, *trucks)}
    routes = Routes(request)
    return Problem(
        periods=last_period(request),
        period_years=years,
        loaders=loaders,
        trucks=trucks,
        jobs=_jobs(request, routes, _Ways(request, routes, loaders, trucks)),
        owned=tuple(
            Owned(row.name.strip(), machines[fold(row.machine)], row.count, row.age_h, f"owned[{index}].count")
            for index, row in enumerate(request.owned)
        ),
        bunching=optional(request, "bunching_fraction", 0.5),
        min_pass=optional(request, "min_pass_fraction", 0.5),
        fuel_price=request.fuel_price_per_l,
        discount=request.discount_fraction,
        cash_delay=cash_delay(request.cash_timing),
        shift_h=shift_h,
        year_h=year_h,
    )


def read_plan(request: pb.FleetRequest, problem: Problem, plan: pb.FleetPlan) -> Plan:
    named: dict[str, Any] = {fold(each.name): each for each in problem.machines}
    owned = {fold(each.name): each for each in problem.owned}
    hauls = Routes(request).names
    return Plan(
        tuple(
            Batch(named[fold(row.machine)], row.count, row.first_period, row.last_period, owned.get(fold(row.owned)))
            for row in plan.batches
        ),
        tuple(
            Assignment(
                row.period,
                hauls[row.haul],
                named[fold(row.loader_type)],
                named[fold(row.truck_type)],
                row.moved_t,
                row.loader_h,
                row.truck_h,
            )
            for row in plan.assignments
        ),
    )


def _machine(row: pb.Loader | pb.FleetTruck, place: str, productive_h: float) -> dict[str, Any]:
    name = row.name.strip()
    most = Rule("max_count", name, f"the most {name} owned", f"{place}.max_count", row.max_count)
    available_h = productive_h * optional(row, "availability_fraction", 1.0)
    return {
        "name": name,
        "price": row.price,
        "life_h": row.life_h,
        "cost_per_h": row.cost_per_h,
        "cost_per_year": row.cost_per_year,
        "salvage": row.salvage_fraction,
        "resale": optional(row, "resale_fraction", row.salvage_fraction),
        "period_h": available_h * optional(row, "utilisation_fraction", 1.0),
        "max_count": most if row.HasField("max_count") else None,
    }


class _Ways:
    """Finds who can work a haul in a period, and how long its trips then take."""

    def __init__(
        self, request: pb.FleetRequest, routes: Routes, loaders: Sequence[Loader], trucks: Sequence[Truck]
    ) -> None:
        self._loaders, self._trucks = loaders, trucks
        self._loose = {fold(e.name): e.density_t_per_m3 / (1 + e.swell_fraction) for e in request.materials}
        self._rules = {(fold(each.loader_type), fold(each.truck_type)): each for each in request.pairing_rules}
        self._cycles = {(fold(e.source), fold(e.destination), fold(e.truck_type)): e for e in request.cycles}
        self.rows: dict[str, list[tuple[int, pb.Haul]]] = defaultdict(list)
        for index, row in enumerate(routes.hauls):
            self.rows[fold(row.name)].append((index, row))

    def of(self, haul: str, period: int) -> Iterator[Way]:
        rows = [row for _, row in reversed(self.rows[fold(haul)]) if row.first_period <= period]
        for truck in self._trucks:
            name = fold(truck.name)
            for row in (each for each in rows if fold(each.truck_type) in ("", name)):
                cycle = self._cycles.get((fold(row.source), fold(row.destination), name))
                if cycle is not None or row.HasField("travel_min"):
                    travel_min = optional(row, "travel_min", cycle.loaded_min + cycle.empty_min if cycle else 0.0)
                    fuel_l = optional(row, "fuel_l", cycle.fuel_l if cycle else 0.0)
                    yield from self._with_loaders(row, truck, travel_min, fuel_l)
                    break

    def _with_loaders(self, row: pb.Haul, truck: Truck, travel_min: float, fuel_l: float) -> Iterator[Way]:
        loose = self._loose.get(fold(row.material)) or next(iter(self._loose.values()))
        for loader in self._loaders:
            rule = self._rules.get((fold(loader.name), fold(truck.name)), pb.PairingRule())
            if not rule.forbidden and (not row.loader_types or fold(loader.name) in map(fold, row.loader_types)):
                yield Way(
                    loader, truck, loose, travel_min, fuel_l, optional(rule, "passes"), optional(rule, "load_min")
                )


def _jobs(request: pb.FleetRequest, routes: Routes, ways: _Ways) -> Mapping[tuple[int, str], Job]:
    hauls = routes.names
    tonnes = defaultdict[tuple[int, str], float](float)
    for movement in request.movements:
        name = hauls[movement.haul]
        for period in range(movement.period, max(movement.period, movement.last_period) + 1):
            tonnes[period, name] += movement.t
    for delivery in request.deliveries:
        if name := routes.haul_of(delivery):
            tonnes[delivery.period, hauls[name]] += delivery.t
    jobs = {}
    faults = Faults()
    count = 0
    for (period, haul), t in sorted((item for item in tonnes.items() if item[1] > 0), key=lambda item: item[0][0]):
        jobs[period, haul] = job = Job(period, haul, t, tuple(ways.of(haul, period)))
        if (count := count + max(len(job.ways), 1)) > MAX_WAYS:
            message = f"Periods × hauls × loaders × trucks is over the limit of {MAX_WAYS:,}. Merge hauls or periods."
            raise InvalidInput.at("movements", message, "TOO_LARGE")
        if not job.ways:
            message = f"No loader and truck can work {haul} in period {period}."
            advice = "Check its first_period and loader_types, the pairing rules, and the trucks' names in `cycles`."
            index = ways.rows[fold(haul)][0][0]
            place = f"hauls[{index}]" if index < len(request.hauls) else "cycles"
            faults.add(place, f"{message} {advice}", "UNWORKABLE_HAUL")
    faults.raise_if_any()
    return jobs
