"""Walks a plan period by period, with no solver: what it owns, what that can move, and what it all costs."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from headframe_haulage.fleet.problem import Assignment, Batch, Machine, Plan, Problem, Way
from headframe_runtime.rules import Rule, Violation

TOLERANCE_MACHINES = 1e-4
TOLERANCE_FRACTION = 1e-5


@dataclass
class Use:
    owned: int = 0
    bought: int = 0
    sold: int = 0
    worked_h: float = 0.0
    available_h: float = 0.0


@dataclass
class Books:
    """One period."""

    moved_t: float = 0.0
    capital: float = 0.0
    running: float = 0.0
    salvage: float = 0.0
    fuel_l: float = 0.0
    use: dict[Machine, Use] = field(default_factory=lambda: defaultdict(Use))


@dataclass(frozen=True)
class Verdict:
    present_cost: float
    books: dict[int, Books]
    violations: tuple[Violation, ...]


def check(problem: Problem, plan: Plan) -> Verdict:
    books = {period: Books() for period in range(1, problem.periods + 1)}
    for batch in plan.batches:
        _book_batch(problem, batch, books)
    violations = [each for row in plan.assignments for each in _book_work(problem, row, books[row.period])]
    violations += [*check_production(problem, plan), *check_machines(books)]

    sold_at_once = 0.0
    for owned in problem.owned:
        kept = sum(batch.units for batch in plan.batches if batch.owned == owned)
        sold_at_once += max(owned.units - kept, 0) * _sale(owned.machine, owned.age_h)
        violations += Rule("owned", owned.name, f"the number of {owned.name}", owned.field, owned.units).check(kept, 0)

    def present(amount: float, periods: float) -> float:
        return float(amount / (1 + problem.discount) ** (periods * problem.period_years))

    cost = sum(
        present(each.capital, t - 1) + present(each.running, t - 1 + problem.cash_delay) - present(each.salvage, t)
        for t, each in books.items()
    )
    books[1].salvage += sold_at_once
    return Verdict(cost - sold_at_once, books, tuple(violations))


def check_production(problem: Problem, plan: Plan) -> Iterator[Violation]:
    """Yield each haul and period in which less is moved than the schedule asks."""
    moved_t = defaultdict[tuple[int, str], float](float)
    for row in plan.assignments:
        moved_t[row.period, row.haul] += row.t
    for (period, haul), job in problem.jobs.items():
        rule = Rule("production", haul, f"the tonnes scheduled on {haul}", "movements", job.t, "t", "min")
        yield from rule.check(moved_t[period, haul], TOLERANCE_FRACTION * job.t, period)


def check_machines(books: dict[int, Books]) -> Iterator[Violation]:
    """Yield each type and period that is overworked, or over its limit."""
    for period, each in books.items():
        for machine, use in each.use.items():
            rule = Rule("hours", machine.name, f"the time that {machine.name} can give", "", use.available_h, "h")
            yield from rule.check(use.worked_h, TOLERANCE_MACHINES * machine.period_h, period)
            if machine.max_count:
                yield from machine.max_count.check(use.owned, 0, period)


def _book_batch(problem: Problem, batch: Batch, books: dict[int, Books]) -> None:
    machine = batch.machine
    units = batch.units
    age_h = batch.owned.age_h if batch.owned else 0.0
    if batch.owned is None:
        books[batch.first].capital += units * machine.price
        books[batch.first].use[machine].bought += units
    for period in range(batch.first, batch.last + 1):
        hours = min(machine.period_h, max(machine.life_h - age_h, 0))
        age_h += hours
        books[period].use[machine].owned += units
        books[period].use[machine].available_h += units * hours
        books[period].running += units * machine.cost_per_year * problem.period_years
    books[batch.last].use[machine].sold += units
    books[batch.last].salvage += units * _sale(machine, age_h)


def _book_work(problem: Problem, row: Assignment, books: Books) -> Iterator[Violation]:
    for machine, hours in ((row.loader, row.loader_h), (row.truck, row.truck_h)):
        books.use[machine].worked_h += hours
        books.running += hours * machine.cost_per_h
    books.moved_t += row.t
    job = problem.jobs.get((row.period, row.haul))
    name = f"{row.loader.name} with {row.truck.name} on {row.haul}"
    way = next((each for each in job.ways if each[:2] == (row.loader, row.truck)), None) if job else None
    if way is None:
        yield from Rule("pairing", row.haul, f"the absence of any work for {name}", unit="t").check(
            row.t, 0, row.period
        )
        return
    fuel_l = way.fuel_l * row.t / loading(problem, way)[0]
    books.fuel_l += fuel_l
    books.running += fuel_l * problem.fuel_price
    trucks = row.truck_h / row.loader_h if row.loader_h else 0.0
    most_t = row.loader_h * output_t_per_h(problem, way, trucks, problem.bunching)
    rule = Rule("output", row.haul, f"the output of {name}, in the hours given", "", most_t, "t")
    yield from rule.check(row.t, TOLERANCE_FRACTION * most_t, row.period)


def _sale(machine: Machine, age_h: float) -> float:
    left = max(1 - age_h / machine.life_h, 0)
    return machine.price * (left * machine.resale + (1 - left) * machine.salvage)


def loading(problem: Problem, way: Way) -> tuple[float, float]:
    """Return the payload and the minutes at the loader, working in cubic metres."""
    room_m3 = min(way.truck.body_m3, way.truck.payload_t / way.loose_t_per_m3)
    bucket_m3 = way.loader.bucket_m3
    passes = way.passes or max(1, math.floor(room_m3 / bucket_m3 + 1 - max(problem.min_pass, 1e-6) + 1e-9))
    minutes = way.load_min or way.truck.exchange_min + way.loader.pass_min * passes
    return min(room_m3, bucket_m3 * passes) * way.loose_t_per_m3, minutes


def output_t_per_h(problem: Problem, way: Way, trucks: float, bunching: float) -> float:
    payload_t, load_min = loading(problem, way)
    away_min = way.travel_min + way.truck.dump_min

    def loads_per_min(count: int) -> float:
        """Sum the chances of 0, 1, 2... trucks at the loader, each relative to that of none."""
        total = chance = 1.0
        for at_loader in range(count):
            chance *= (count - at_loader) * load_min / max(away_min, 1e-12)
            total += chance
            if total > 1e15:
                break
        return (1 - 1 / total) / load_min

    trucks = min(trucks, 1e9)
    whole = int(trucks)
    part = trucks % 1
    at_random = (1 - part) * loads_per_min(whole) + part * loads_per_min(whole + 1)
    by_clockwork = min(trucks / (load_min + away_min), 1 / load_min)
    return 60 * payload_t * (by_clockwork + bunching * (at_random - by_clockwork))
