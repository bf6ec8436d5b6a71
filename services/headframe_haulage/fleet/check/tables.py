"""Redoes the figures that stand beside a plan, from the checker's own loading, queue and books."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from headframe_haulage.agreement import agrees
from headframe_haulage.fleet.check.plan import Verdict, loading, output_t_per_h
from headframe_haulage.fleet.problem import Machine, Match, Plan, Problem, Sizing, Way
from headframe_runtime.rules import Violation


def check_pairings(problem: Problem, pairings: Iterable[tuple[str, Match]]) -> Iterator[Violation]:
    for haul, match in pairings:
        name = f"{match.way.loader.name} with {match.way.truck.name} on {haul}"
        payload_t, load_min = loading(problem, match.way)
        yield from agrees("payload", name, match.payload_t, payload_t, "t")
        yield from agrees("loading_time", name, match.load_min, load_min, "min")
        yield from agrees("cycle_time", name, match.cycle_min, load_min + _away_min(match.way), "min")


def check_sizing(problem: Problem, sizing: Iterable[Sizing]) -> Iterator[Violation]:
    for point in sizing:
        way = point.match.way
        name = f"{point.trucks} trucks on {point.haul}"
        for claimed, bunching in ((point.output, problem.bunching), (point.clockwork, 0), (point.random, 1)):
            yield from agrees("output", name, claimed, output_t_per_h(problem, way, point.trucks, bunching), "t/h")
        payload_t, load_min = loading(problem, way)
        loads_per_h, cycle_min = point.output / payload_t, load_min + _away_min(way)
        yield from agrees("match_factor", name, point.match_factor / load_min, point.trucks / cycle_min)
        # Little's law: every truck is somewhere in the circuit.
        yield from agrees("trucks_in_circuit", name, loads_per_h * (cycle_min + point.queue_min) / 60, point.trucks)
        crew = (way.loader, 1), (way.truck, point.trucks)
        owning = sum(units * _owning_per_h(problem, machine) for machine, units in crew)
        operating = sum(units * machine.cost_per_h for machine, units in crew)
        operating += loads_per_h * way.fuel_l * problem.fuel_price
        yield from agrees("owning_cost", name, point.owning_per_t * point.output, owning)
        yield from agrees("operating_cost", name, point.operating_per_t * point.output, operating)


def check_match_factors(
    problem: Problem, plan: Plan, verdict: Verdict, claimed: Mapping[int, float]
) -> Iterator[Violation]:
    """Set the loads that a period's trucks could haul against those that its loaders could fill."""
    trips = defaultdict[int, list[tuple[Way, float]]](list)
    for row in plan.assignments:
        job = problem.jobs.get((row.period, row.haul))
        use = verdict.books[row.period].use
        if job and row.t and use[row.loader].available_h and use[row.truck].available_h:
            ways = (way for way in job.ways if way[:2] == (row.loader, row.truck))
            trips[row.period] += ((way, row.t / loading(problem, way)[0]) for way in ways)
    for period, books in verdict.books.items():
        hours = {machine: use.available_h for machine, use in books.use.items()}
        factor = _match_factor(problem, trips[period], hours) if trips[period] else 0.0
        yield from agrees("match_factor", f"period {period}", claimed.get(period, 0.0), factor)


def _match_factor(problem: Problem, trips: list[tuple[Way, float]], hours: Mapping[Machine, float]) -> float:
    met = defaultdict[Machine, dict[Machine, list[tuple[float, float]]]](lambda: defaultdict(list))
    cycles = []
    for way, loads in trips:
        load_min = loading(problem, way)[1]
        met[way.loader][way.truck].append((load_min, loads))
        cycles.append((load_min + _away_min(way), loads))
    hauled = sum(hours[truck] for truck in {way.truck for way, _ in trips}) / _mean(cycles)
    filled = sum(
        hours[loader] / _mean([(_mean(times), hours[truck]) for truck, times in trucks.items()])
        for loader, trucks in met.items()
    )
    return hauled / filled


def _owning_per_h(problem: Problem, machine: Machine) -> float:
    """Pay interest on the whole price, and save up the value lost in a sinking fund."""
    year_h = machine.period_h / problem.period_years
    rate = problem.discount
    years = machine.life_h / year_h
    fund = math.expm1(min(years * math.log1p(rate), 700)) / rate if rate else years
    return (machine.price * (rate + (1 - machine.salvage) / fund) + machine.cost_per_year) / year_h


def _away_min(way: Way) -> float:
    return way.travel_min + way.truck.dump_min


def _mean(weighted: list[tuple[float, float]]) -> float:
    return sum(value * weight for value, weight in weighted) / sum(weight for _, weight in weighted)
