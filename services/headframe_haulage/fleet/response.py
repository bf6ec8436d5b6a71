"""From a checked plan to the response."""

from collections.abc import Iterator

from headframe.common.v1.report_pb2 import Report
from headframe.haulage.v1 import fleet_pb2 as pb
from headframe.text import listed, number
from headframe_haulage.fleet.check.plan import Books, Verdict
from headframe_haulage.fleet.problem import Batch, Loader, Match, Plan, Problem, Sizing, Truck
from headframe_haulage.fleet.solver.tables import Tables


def summary(problem: Problem, verdict: Verdict) -> str:
    books = verdict.books.values()
    peaks = {each: max(b.use[each].owned if each in b.use else 0 for b in books) for each in problem.machines}
    fleet = listed([f"{count} × {machine.name}" for machine, count in peaks.items() if count]) or "no machines"
    moved_t = sum(each.moved_t for each in books)
    up_to = "up to " * (problem.periods > 1)
    return f"A fleet of {up_to}{fleet} moves {number(moved_t)} t at a present cost of {number(verdict.present_cost)}."


def response(report: Report, problem: Problem, plan: Plan, verdict: Verdict, tables: Tables) -> pb.FleetResponse:
    books = verdict.books
    moved_t, capital, running, salvage = (
        sum(getattr(each, name) for each in books.values()) for name in ("moved_t", "capital", "running", "salvage")
    )
    assignments = (
        pb.Assignment(
            period=each.period,
            haul=each.haul,
            loader_type=each.loader.name,
            truck_type=each.truck.name,
            moved_t=each.t,
            loader_h=each.loader_h,
            truck_h=each.truck_h,
        )
        for each in plan.assignments
    )
    return pb.FleetResponse(
        report=report,
        plan=pb.FleetPlan(batches=map(_batch, plan.batches), assignments=assignments),
        totals=pb.FleetTotals(
            moved_t=moved_t,
            capital_cost=capital,
            operating_cost=running,
            salvage=salvage,
            cost_per_t=(capital + running - salvage) / moved_t if moved_t else None,
            productive_h_per_shift=problem.shift_h,
            productive_h_per_year=problem.year_h,
        ),
        periods=(_period(period, each, tables.match_factors.get(period)) for period, each in books.items()),
        machine_use=(row for period, each in books.items() for row in _use(problem, period, each)),
        pairings=(_pairing(problem, haul, match) for haul, match in tables.pairings),
        sizing=map(_sizing, tables.sizing),
    )


def _batch(batch: Batch) -> pb.Batch:
    return pb.Batch(
        machine=batch.machine.name,
        count=batch.units,
        first_period=batch.first,
        last_period=batch.last,
        owned=batch.owned.name if batch.owned else "",
    )


def _period(period: int, books: Books, match_factor: float | None) -> pb.FleetPeriod:
    return pb.FleetPeriod(
        period=period,
        moved_t=books.moved_t,
        trucks=sum(use.owned for machine, use in books.use.items() if isinstance(machine, Truck)),
        loaders=sum(use.owned for machine, use in books.use.items() if isinstance(machine, Loader)),
        match_factor=match_factor,
        capital_cost=books.capital,
        operating_cost=books.running,
        salvage=books.salvage,
        fuel_l=books.fuel_l,
    )


def _use(problem: Problem, period: int, books: Books) -> Iterator[pb.MachineUse]:
    for machine in problem.machines:
        if use := books.use.get(machine):
            yield pb.MachineUse(
                period=period, machine=machine.name, needed=use.worked_h / machine.period_h, **vars(use)
            )


def _pairing(problem: Problem, haul: str, match: Match) -> pb.Pairing:
    loads_per_h = 60 / match.load_min
    return pb.Pairing(
        haul=haul,
        loader_type=match.way.loader.name,
        truck_type=match.way.truck.name,
        bucket_t=match.bucket_t,
        passes=match.passes,
        payload_t=match.payload_t,
        load_min=match.load_min,
        cycle_min=match.cycle_min,
        loads_per_shift=loads_per_h * problem.shift_h,
        loader_t_per_year=loads_per_h * match.payload_t * match.way.loader.period_h / problem.period_years,
        matched_trucks=match.cycle_min / match.load_min,
    )


def _sizing(point: Sizing) -> pb.SizingPoint:
    match = point.match
    return pb.SizingPoint(
        haul=point.haul,
        loader_type=match.way.loader.name,
        truck_type=match.way.truck.name,
        trucks=point.trucks,
        match_factor=point.match_factor,
        output_t_per_h=point.output,
        clockwork_t_per_h=point.clockwork,
        random_t_per_h=point.random,
        queue_min=point.queue_min,
        owning_cost_per_t=point.owning_per_t,
        operating_cost_per_t=point.operating_per_t,
        cost_per_t=point.owning_per_t + point.operating_per_t,
    )
