"""Fleets, against the published chain, a Markov chain and brute force."""

import json
import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headframe.common.v1 import report_pb2
from headframe_examples.synthetic.haulage import fleet_schedule
from headframe_haulage.fleet.answer import answer
from headframe_haulage.fleet.request import read_problem
from headframe_haulage.fleet.solver import formulation
from headframe_haulage.fleet.solver.matching import match_factor
from headframe_runtime.operation import solve_in_process
from headframe_runtime.run import Run, Settings
from headframe_sdk import load_case, to_json
from headframe_sdk.results.files import write_result
from tests.services.haulage.hauls import refusal
from tests.support import outside
from tests.support.requests import auditing, build, edited, example

PAPER = example("haulage/fleet")
LOADER = {"name": "L", "bucket_m3": 25, "pass_s": 60, "life_h": 1e5}
TRUCK = {"name": "T", "payload_t": 100, "life_h": 1e5}


def mine(**fields):
    """A loader fills a truck in 2 minutes, and a year has 1,000 hours."""
    usual = {
        "calendar": {"days_per_year": 100, "shifts_per_day": 1, "shift_h": 10},
        "materials": [{"name": "rock", "density_t_per_m3": 2}],
        "loader_types": [LOADER],
        "truck_types": [TRUCK],
        "hauls": [{"name": "h", "travel_min": 10}],
        "movements": [{"haul": "h", "period": 1, "t": 1e6}],
        "discount_fraction": 0.1,
        "options": {"relative_gap": 0},
    }
    return build("haulage/fleet", **usual | fields)


def test_the_published_chain_runs_from_the_bucket_to_44_trucks():
    response = solve_in_process(PAPER)
    (row,) = response.pairings
    chain = row.bucket_t, row.passes, row.payload_t, row.load_min, row.loader_t_per_year
    assert chain == pytest.approx((65.9, 3, 197.7, 3.08, 18.86e6), rel=0.003)
    assert int(row.loads_per_shift) == 177 and 4 * row.matched_trucks == pytest.approx(43.6, abs=0.05)
    assert [(each.machine, each.count) for each in response.plan.batches] == [("Shovel", 4), ("Truck", 44)]
    assert response.periods[0].match_factor == pytest.approx(44 / 43.6, rel=1e-3)
    (short,) = solve_in_process(edited(PAPER, {"hauls[0].travel_min": 8.5})).pairings
    assert 4 * short.matched_trucks == pytest.approx(16.3, abs=0.05)


@pytest.mark.parametrize("index", range(3))
def test_the_published_match_factors_come_from_an_audit_of_their_fleets(index):
    case = json.loads((outside.cases("haulage") / "worked_examples.json").read_text())["match_factor"][index]
    load_min = np.array(case["load_s_truck_by_loader"]) / 60
    assert match_factor(case["trucks"], case["loaders"], load_min, 25) == pytest.approx(case["recomputed"], abs=5e-5)

    pairs = [(f"T{i}", f"L{j}", float(minutes)) for (i, j), minutes in np.ndenumerate(load_min)]
    counts = {f"{kind}{i}": n for kind, key in (("T", "trucks"), ("L", "loaders")) for i, n in enumerate(case[key])}
    work = {"period": 1, "haul": "h", "moved_t": 1e3, "loader_h": 1, "truck_h": 10}
    request = mine(
        truck_types=[TRUCK | {"name": name} for name in counts if "T" in name],
        loader_types=[LOADER | {"name": name} for name in counts if "L" in name],
        hauls=[{"name": "h", "travel_min": 25 - float(load_min.mean())}],
        pairing_rules=[
            {"truck_type": truck, "loader_type": loader, "load_min": minutes} for truck, loader, minutes in pairs
        ],
        audit={
            "batches": [
                {"machine": name, "count": n, "first_period": 1, "last_period": 1} for name, n in counts.items()
            ],
            "assignments": [work | {"truck_type": truck, "loader_type": loader} for truck, loader, _ in pairs],
        },
    )
    assert solve_in_process(request).periods[0].match_factor == pytest.approx(case["published"], abs=5e-4)


def test_queueing_lies_between_clockwork_and_the_markov_chain():
    for point in solve_in_process(mine(bunching_fraction=0.25)).sizing:
        n = point.trucks
        rates = np.diag((n - np.arange(n)) / 10, 1) + np.diag(np.full(n, 1 / 2), -1)
        balance = np.vstack([(rates - np.diag(rates.sum(axis=1))).T, np.ones(n + 1)])
        idle = np.linalg.lstsq(balance, np.eye(n + 2)[-1])[0][0]
        assert (point.random_t_per_h, point.clockwork_t_per_h) == pytest.approx((3000 * (1 - idle), min(500 * n, 3000)))
        assert point.output_t_per_h == pytest.approx(0.25 * point.random_t_per_h + 0.75 * point.clockwork_t_per_h)


@pytest.mark.parametrize(("least", "passes", "payload_t"), [(0.5, 2, 100), (0.3, 3, 115), (0, 3, 115), (1, 2, 100)])
def test_a_part_pass_is_made_only_if_it_is_full_enough(least, passes, payload_t):
    (row,) = solve_in_process(mine(truck_types=[TRUCK | {"payload_t": 115}], min_pass_fraction=least)).pairings
    assert (row.passes, row.payload_t) == (passes, pytest.approx(payload_t))


@pytest.mark.parametrize("seed", range(6))
def test_a_plan_over_years_equals_brute_force(seed):
    """Every way of buying and selling two types of truck over three years, beside one that is already owned."""
    random = np.random.default_rng(seed)
    tonnes, prices = random.uniform(0.2e6, 1.4e6, 3).tolist(), random.uniform([80, 130], [120, 190]).tolist()
    lives, loads, hourly, upkeep = (2500, 1600), (100, 200), (0.02, 0.03), 6
    trucks = [
        {
            "name": f"T{k}",
            "payload_t": loads[k],
            "price": prices[k],
            "life_h": lives[k],
            "cost_per_h": hourly[k],
            "cost_per_year": upkeep,
            "salvage_fraction": 0.1,
            "resale_fraction": 0.8,
        }
        for k in range(2)
    ]
    movements = [{"haul": "h", "period": i + 1, "t": t} for i, t in enumerate(tonnes)]
    owned = [{"name": "old", "machine": "T0", "count": 1, "age_h": 1200}]
    report = solve_in_process(mine(truck_types=trucks, movements=movements, owned=owned, bunching_fraction=0)).report

    def sale(k, age_h):
        return prices[k] * (0.8 - 0.7 * min(age_h / lives[k], 1))

    def kept(k, first, last, age_h=0):
        hours = [min(1000, max(lives[k] - age_h - 1000 * (t - first), 0)) * (first <= t <= last) for t in range(3)]
        cost = sum(upkeep / 1.1 ** (t + 1) for t in range(first, last + 1)) - sale(k, age_h + sum(hours)) / 1.1 ** (
            last + 1
        )
        return [cost + (0 if age_h else prices[k] / 1.1**first), *hours]

    spans = [(first, last) for first in range(3) for last in range(first, 3)]
    counts = (np.array([each for each in product(range(4 - k), repeat=6) if sum(each) <= 6 - 2 * k]) for k in range(2))
    small, large = (count @ np.array([kept(k, *span) for span in spans]) for k, count in enumerate(counts))
    small = np.vstack([small + kept(0, 0, last, 1200) for last in range(-1, 3)])
    rates = [60 * loads[k] / (10 + loads[k] / 50) for k in range(2)]
    by_large = np.minimum(large[:, 1:] * rates[1], tonnes)[None]  # The large truck is the cheaper to run.
    small_h = (tonnes - by_large) / rates[0]
    running = (by_large / rates[1] * hourly[1] + small_h * hourly[0]) @ 1.1 ** -np.arange(1.0, 4)
    costs = np.where(
        (small_h <= small[:, None, 1:] + 1e-9).all(axis=2), small[:, None, 0] + large[None, :, 0] + running, math.inf
    )
    assert (report.status, report.objective) == (report_pb2.STATUS_OPTIMAL, pytest.approx(costs.min()))


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.floats(0, 1), st.sampled_from([0.25, 1, 3]), st.integers(1, 3))
def test_any_plan_passes_an_audit_of_its_batches_alone_and_beats_the_rule_of_thumb(seed, bunching, years, timing):
    changes = {
        "bunching_fraction": bunching,
        "period_years": years,
        "cash_timing": timing,
        "options.relative_gap": 0.02,
    }
    request = edited(fleet_schedule(periods=3, hauls=1, seed=seed), changes)
    solved = solve_in_process(request)
    assert solved.report.baselines[0].verified and solved.report.baselines[0].gain >= 0
    solved.plan.ClearField("assignments")
    audit = solve_in_process(auditing(request, solved.plan)).report
    assert audit.verified and solved.report.bound * (1 - 1e-6) <= audit.objective <= solved.report.objective * (
        1 + 1e-6
    )


def test_a_warm_start_is_a_baseline_and_a_limit_that_binds_is_valued():
    trucks = [TRUCK | {"price": 10, "max_count": 1}, TRUCK | {"name": "dear", "price": 25}]
    start = [{"machine": name, "count": 3, "first_period": 1, "last_period": 1} for name in ("L", "dear")]
    report = solve_in_process(mine(truck_types=trucks, bunching_fraction=0, warm_start={"batches": start})).report
    assert (report.objective, report.baselines[1].objective) == (35, 75)
    assert [(each.rule.field, each.gain) for each in report.bottlenecks] == [
        ("truck_types[0].max_count", pytest.approx(15))
    ]


def test_it_takes_the_files_that_cycle_and_an_open_pit_schedule_write(tmp_path):
    timed = solve_in_process(example("haulage/cycle"))
    write_result(tmp_path / "timed", example("haulage/cycle"), timed)
    deliveries = [{"period": 2, "destination": "mill", "t": 3e6, "grade": {"cu": 1}}]
    (tmp_path / "pit.json").write_text(json.dumps({"report": {}, "deliveries": deliveries}))
    hauls = [{"name": "Mill", "source": "pit floor", "destination": "Crusher"}]
    case = json.loads(
        to_json(mine(truck_types=[TRUCK | {"name": "145 t"}], hauls=hauls, movements=[], fuel_price_per_l=2))
    )
    (tmp_path / "case.json").write_text(json.dumps(case | {"cycles": "timed/cycles.csv", "deliveries": "pit.json"}))
    response, cycle = solve_in_process(load_case("haulage", "fleet", tmp_path).request), timed.cycles[1]
    assert response.pairings[0].cycle_min == pytest.approx(2 + cycle.loaded_min + cycle.empty_min)
    assert response.report.objective == pytest.approx(2 * cycle.fuel_l * 3e6 / 100 / 1.1**2)


def delivered(deliveries, cycles=(), **fields):
    """Return the response, and the tonnes moved on each haul. Every cycle takes 10 minutes on the road."""
    rows = [
        {"period": 1, "source": source, "destination": end, "t": t, **dict(more)}
        for source, end, t, *more in deliveries
    ]
    timed = [{"source": a, "destination": b, "truck_type": "T", "loaded_min": 6, "empty_min": 4} for a, b in cycles]
    response = solve_in_process(mine(movements=[], deliveries=rows, cycles=timed, **fields))
    return response, {each.haul: pytest.approx(each.moved_t) for each in response.plan.assignments}


def test_a_delivery_takes_the_haul_of_its_sites_or_else_its_destinations_or_else_its_cycle():
    hauls = [
        {"name": "mill", "travel_min": 5},
        {"name": "long", "source": "East", "destination": "Mill", "travel_min": 9},
    ]
    deliveries = [("east", "mill", 1e5), ("west", "mill", 2e5), ("west", "dump", 3e5)]
    response, moved = delivered(deliveries, [("west", "mill"), ("West", "Dump")], hauls=hauls)
    assert moved == {"long": 1e5, "mill": 2e5, "West to Dump": 3e5}
    assert {each.haul: each.cycle_min for each in response.pairings} == {"long": 11, "mill": 7, "West to Dump": 12}


def test_the_only_pit_is_the_source_that_is_no_stockpile():
    cycles = [("floor", "mill"), ("floor", "heap"), ("heap", "mill")]
    _, moved = delivered([("", "mill", 1e5), ("heap", "mill", 2e5)], cycles, hauls=[])
    assert moved == {"floor to mill": 1e5, "heap to mill": 2e5}


def test_a_by_product_is_trucked_only_on_a_haul_from_its_plant():
    deliveries = [("pit", "dyke", 1e5), ("mill", "dyke", 2e5, ("by_product", "sand"))]
    hauls = [{"name": "dyke", "travel_min": 5}, {"name": "sand", "source": "mill", "destination": "dyke"}]
    assert delivered(deliveries, [("mill", "dyke")], hauls=hauls[:1])[1] == {"dyke": 1e5}
    assert delivered(deliveries, [("mill", "dyke")], hauls=hauls)[1] == {"dyke": 1e5, "sand": 2e5}


def test_a_cycle_carries_the_material_named_after_its_destination_or_else_the_first():
    materials = [{"name": "ore", "density_t_per_m3": 2}, {"name": "waste", "density_t_per_m3": 1}]
    cycles = [("pit", "mill"), ("pit", "waste")]
    response, _ = delivered([(*each, 1e5) for each in cycles], cycles, hauls=[], materials=materials)
    assert {each.haul: each.bucket_t for each in response.pairings} == {"pit to mill": 50, "pit to waste": 25}
    assert any("taken to be ore" in each for each in response.report.warnings)


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"deliveries": [{"period": 1, "source": "a", "destination": "b", "t": 1}]}, "deliveries[0].destination"),
        ({"hauls": []}, "movements[0].haul"),
        ({"pairing_rules": [{"loader_type": "l", "truck_type": "t", "forbidden": True}]}, "hauls[0]"),
        ({"hauls": [{"name": "h", "source": "a", "destination": "b"}]}, "hauls[0].source"),
        ({"owned": [{"name": "old", "machine": "T", "count": 1, "age_h": 2e5}]}, "owned[0].age_h"),
        ({"calendar": {"shifts_per_day": 3, "shift_h": 12}}, "calendar.shift_h"),
        (
            {"audit": {"batches": [{"machine": "T", "first_period": 1, "last_period": 9}]}},
            "audit.batches[0].last_period",
        ),
    ],
)
def test_bad_input_names_its_place(fields, field):
    assert refusal(mine(**fields)).field == field


def test_running_totals_give_the_same_plan_as_plain_columns(monkeypatch):
    request = mine(
        loader_types=[LOADER | {"price": 9e5, "life_h": 3500, "resale_fraction": 0.7}],
        truck_types=[TRUCK | {"price": 2e5, "life_h": 2500, "resale_fraction": 0.8, "cost_per_h": 9, "max_count": 5}],
        owned=[{"name": "old", "machine": "T", "count": 2, "age_h": 1200}],
        movements=[{"haul": "h", "period": period, "t": t} for period, t in enumerate([1e6, 2e6, 1.8e6, 4e5], 1)],
    )
    plain = solve_in_process(request).report
    monkeypatch.setattr(formulation, "LONG_LIFE_PERIODS", 1)
    summed = solve_in_process(request).report
    assert summed.variables == plain.variables + 3 * 4 and summed.status == report_pb2.STATUS_OPTIMAL
    assert summed.objective == pytest.approx(plain.objective)


def test_long_lives_make_short_columns():
    """Columns as long as a life once held HiGHS's presolve for many times the time limit."""
    form = formulation.formulate(read_problem(mine(movements=[{"haul": "h", "period": 40, "t": 1e6}])))
    assert np.diff(form.model.matrix.tocsc().indptr).max() <= 3


def test_with_no_time_the_baseline_is_returned_and_no_model_is_built():
    request = mine(
        truck_types=[TRUCK | {"price": 1e6}], movements=[{"haul": "h", "period": 1, "last_period": 200, "t": 1e6}]
    )
    report = answer(request, Run.start(Settings(time_limit_seconds=0))).report
    assert (report.status, report.variables) == (report_pb2.STATUS_FEASIBLE, 0)
    assert report.objective == report.baselines[0].objective


def test_with_no_time_a_plan_is_found_though_the_baseline_breaks_a_limit():
    request = mine(truck_types=[TRUCK | {"max_count": 1}, TRUCK | {"name": "dear", "price": 1e6}])
    response = answer(request, Run.start(Settings(time_limit_seconds=0)))
    assert response.report.status == report_pb2.STATUS_FEASIBLE
    assert {each.machine for each in response.plan.batches} == {"L", "dear"}
