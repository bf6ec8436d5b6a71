"""Keeps a ledger, one machine row and one year at a time, and sets it against the cash flows."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate

from headframe_haulage.agreement import agrees
from headframe_haulage.compare.problem import CLEANER_FRICTION, GRAVITY, Conveyor, Costing, Equipment, Problem
from headframe_runtime.rules import Violation

ACCOUNTS = ("capital", "replacement", "operating", "relocation", "salvage", "present", "fuel_l", "kwh", "co2_t")
Ledger = dict[str, list[float]]


def check(problem: Problem, costing: Costing, scenario: str = "") -> tuple[float, list[Violation]]:
    """Return the least present cost of any system, and every figure that is not the ledger's."""
    years = len(problem.tonnes)
    violations: list[Violation] = []
    ledgers = {name: defaultdict[str, list[float]](lambda: [0.0] * years) for name in problem.systems}
    for row, flows in zip(problem.equipment, costing.by_equipment, strict=True):
        before = sum(ledgers[row.system]["present"])
        _post(problem, row, ledgers[row.system])
        after = sum(ledgers[row.system]["present"])
        violations += agrees(
            "present_cost", row.name + scenario, flows.present.sum(), after - before, slack=1e-9 * abs(after) + 1e-6
        )
    for name, ledger in ledgers.items():
        for account in ACCOUNTS:
            slack = 1e-9 * max(map(abs, ledger[account])) + 1e-6
            for year, (theirs, ours) in enumerate(
                zip(getattr(costing.by_system[name], account), ledger[account], strict=True), 1
            ):
                if not abs(theirs - ours) <= slack:
                    violations += agrees(account, f"{name} in year {year}{scenario}", theirs, ours, slack=slack)
        violations += _check_break_even(name, ledgers[problem.systems[0]], ledger, costing.break_even_year[name])
    return min(sum(each["present"]) for each in ledgers.values()), violations


def check_conveyor(belt: Conveyor, power_kw: float) -> Iterator[Violation]:
    yield from agrees("power", belt.name, power_kw, _motor_kw(belt), "kW")


def _post(problem: Problem, row: Equipment, ledger: Ledger) -> None:
    def pay(account: str, year: int, amount: float, moment: float) -> None:
        ledger[account][year - 1] += amount
        sign = -1 if account == "salvage" else 1
        ledger["present"][year - 1] += sign * amount * (1 + problem.discount) ** -(year - 1 + moment)

    kw = row.power_kw + (_motor_kw(row.conveyor) if row.conveyor else 0)
    age_h, age_years, since_move = 0.0, 0, 0
    pay("capital", row.first, 0 if row.already_owned else row.count * row.price, 0)
    for year in range(row.first, row.last + 1):
        hours = problem.tonnes[year - 1] / problem.rate_t * row.h_per_year
        if age_years and max((age_h + hours) / row.life_h, (age_years + 1) / row.life_years) > 1 + 1e-9:
            pay("salvage", year - 1, row.count * row.price * row.salvage, 1)
            pay("replacement", year, row.count * row.price, 0)
            age_h, age_years = 0.0, 0
        if since_move == row.relocate_every:
            pay("relocation", year, row.relocation_cost, 0)
            since_move = 0
        age_h, age_years, since_move = age_h + hours, age_years + 1, since_move + 1
        co2_t_per_h = (row.fuel_l_per_h * problem.fuel_co2_kg_per_l + kw * problem.grid_co2_kg_per_kwh) / 1000
        for account, rate in (("fuel_l", row.fuel_l_per_h), ("kwh", kw), ("co2_t", co2_t_per_h)):
            ledger[account][year - 1] += rate * hours * row.working
        hourly = row.cost_per_h + row.fuel_l_per_h * problem.fuel_price + kw * problem.power_price
        hourly += co2_t_per_h * problem.co2_price_per_t
        fixed = row.count * row.cost_per_year + row.cost_per_t * problem.tonnes[year - 1]
        pay("operating", year, hourly * hours * row.working + fixed, problem.cash_delay)
    pay("salvage", row.last, row.count * row.price * row.salvage, 1)


def _check_break_even(name: str, base: Ledger, ledger: Ledger, claimed: int | None) -> Iterator[Violation]:
    """From the claimed year on the system must be ahead, and in the year before it must not be."""
    ahead = [0.0, *accumulate(a - b for a, b in zip(base["present"], ledger["present"], strict=True))]
    year = claimed or len(ahead)
    noise = 1e-9 * sum(map(abs, base["present"]))
    wrong = sum(each < -noise for each in ahead[year:]) + (ahead[year - 1] > noise)
    yield from agrees("years_against_the_break_even", name, wrong, 0)


def _motor_kw(belt: Conveyor) -> float:
    """Add up watts, where the standard adds up newtons."""
    v = belt.speed
    v0 = belt.feed_speed
    incline = math.asin(belt.lift_m / belt.length_m)
    rolling_kg_m_per_s = belt.idlers_kg_per_m * v + (belt.kg_per_s + 2 * belt.belt_kg_per_m * v) * math.cos(incline)
    watts = GRAVITY * (belt.friction * belt.length_m * rolling_kg_m_per_s + belt.kg_per_s * belt.lift_m)
    watts += belt.kg_per_s * (v - v0) * v + (belt.pulleys_n + belt.cleaner_n * CLEANER_FRICTION) * v
    sliding_m = (v - v0) / (belt.belt_friction * GRAVITY) * (v + v0) / 2
    for length_m, speed in ((sliding_m, (v + v0) / 2), (belt.skirt_length_m, v)):
        depth_m = belt.kg_per_s / (belt.kg_per_m3 * speed * belt.skirt_width_m)
        watts += belt.skirt_friction * belt.kg_per_m3 * GRAVITY * depth_m**2 * length_m * v
    return max(watts, 0) / belt.efficiency / 1000 + belt.regenerative * min(watts, 0) * belt.efficiency / 1000
