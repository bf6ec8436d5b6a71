"""Mine to port: cases worked by hand, the corrected MILP, and a checker that refuses each broken rule."""

import numpy as np
import pytest

from headframe.columns import column_of, numbers_of
from headframe.common.v1 import report_pb2
from headframe.openpit.v1 import port_pb2 as pb
from headframe_openpit.port.check import Verdict
from headframe_openpit.port.request import read_problem
from headframe_openpit.port.solver import moves, rail
from headframe_openpit.port.solver.books import empty_books
from headframe_openpit.port.solver.bound import Dual
from headframe_openpit.port.solver.model import dispatched_t, model_of, nothing_mined, plan_of
from headframe_openpit.port.solver.search import whole_ground
from headframe_openpit.uncertainty.sequence import sequence_from
from headframe_runtime.clock import Clock
from headframe_runtime.operation import solve_in_process as solve
from headframe_sdk.figures import figures_of
from tests.services.openpit.ports import corrected_milp, port_of, random_port
from tests.support.requests import auditing, edited, example

FOR_EVER = Clock.after(1e6)


def test_nine_million_tonnes_take_282_trips():
    request = port_of({"tonnes": [4.5e6] * 2, "fe": [56, 60]}, demands=[{"product": "fines", "t": 9e6}])
    response = solve(request)
    assert [each.trips for each in response.plan.trips] == [282] and response.train_use[0].used_h == 282 * 12
    assert (response.report.status, response.report.objective) == (report_pb2.STATUS_OPTIMAL, 9e6 * 5 + 282 * 800)


@pytest.mark.parametrize("edit", [{"trains[0].available_h": 47}, {"segments[0].max_passages": 7}])
def test_only_whole_trips_that_fit_are_made(edit):
    request = port_of({"tonnes": [32_000] * 5, "fe": [58] * 5}, demands=[{"product": "fines", "t": 160_000}])
    response = solve(edited(request, edit))
    assert (response.plan.trips[0].trips, response.shipments[0].shipped_t) == (3, 96_000)
    assert [each.rule.field for each in response.report.bottlenecks] == list(edit)


def test_a_miss_is_charged_in_band_widths_and_the_mean_model_does_not_see_it():
    """Both blocks average 58%. The first is half a band out in each realisation."""
    columns = {"tonnes": [1000, 1000], "fe_1": [56, 58], "fe_2": [60, 58]}
    request = port_of(columns, demands=[{"product": "fines", "t": 1000}])
    response = solve(request)
    assert list(response.plan.blocks.columns[1].values) == [0, 1]
    for column in response.plan.blocks.columns[1:]:
        column.values.reverse()
    audit = solve(auditing(request, response.plan))
    assert audit.totals.grade_penalty == pytest.approx(1000 * 10 * 0.5) and audit.risk[0].missed_fraction == 1


def test_a_floor_on_mining_that_no_dump_or_train_can_take_gives_no_plan_and_says_what_is_broken():
    request = port_of(
        {"tonnes": [1000] * 2, "fe": [58] * 2},
        mines=[{"name": "pit", "dump_capacity_t": 0}],
        mining_limits=[{"mine": "pit", "min_t": 2000}],
        demands=[{"product": "fines", "t": 1000}],
    )
    report = solve(edited(request, {"segments[0].max_passages": 0})).report
    assert report.status == report_pb2.STATUS_NO_PLAN and "is broken" in report.warnings[-1]


def test_the_trips_in_hand_are_kept_when_there_is_no_time_to_find_better(monkeypatch):
    """Blocks that fitted their trips were once thrown away, and the answer was that no plan had been found."""
    find = rail.timetable_for
    monkeypatch.setattr(rail, "timetable_for", lambda *given, gap: find(*given, gap=gap) if len(given) == 4 else None)
    response = solve(port_of({"tonnes": [40_000], "fe": [58]}, demands=[{"product": "fines", "t": 40_000}]))
    assert [(each.trips, each.loaded_t["loop"]) for each in response.plan.trips] == [(2, pytest.approx(40_000))]


def test_a_search_with_no_time_claims_no_gain_over_the_mean_model():
    """A warm start was once compared with a baseline that had not begun."""
    request = port_of({"tonnes": [1000], "fe": [58]}, demands=[{"product": "fines", "t": 1000}])
    request.warm_start.CopyFrom(solve(request).plan)
    response = solve(edited(request, {"options.time_limit_seconds": 1e-6}))
    assert response.report.objective == 5800 and [each.baseline for each in response.gains] == ["warm_start"]


@pytest.mark.parametrize(("demand_t", "blamed"), [(0, False), (1000, True)])
def test_the_cost_of_a_shortfall_is_blamed_only_when_it_is_why_nothing_is_shipped(demand_t, blamed):
    request = port_of({"tonnes": [1000], "fe": [58]}, demands=[{"product": "fines", "t": demand_t}])
    report = solve(edited(request, {"products[0].shortfall_penalty_per_t": 4})).report
    assert report.summary == "It ships nothing."
    assert any("costs 5 or more to deliver, and only 4 to miss" in each for each in report.warnings) == blamed


@pytest.mark.parametrize("seed", range(2))
def test_it_is_within_one_per_cent_of_the_corrected_milp_and_both_bounds_hold(seed):
    request = random_port(seed, width=2, periods=2)
    report, problem = solve(request).report, read_problem(request)
    best, _ = corrected_milp(request, at_most=1.001 * report.objective)
    dual = Dual(ground := whole_ground(problem), model_of(problem, ground, rail.open_haulage(problem)))
    dual.climb(60, FOR_EVER)
    assert 0.5 * best < dual.bound <= best and report.bound <= best * (1 + 1e-6)
    assert best * (1 - 1e-4) <= report.objective <= 1.01 * best


@pytest.mark.parametrize("seed", range(4))
def test_the_sum_of_the_moves_is_what_the_checker_finds(seed):
    loose = {"trains[1].available_h": 900, "stockpiles[0].capacity_t": None, "mining_limits": None}
    problem = read_problem(edited(random_port(seed, width=8, periods=4), loose))
    ground, plenty = whole_ground(problem), np.tile([[0, 0, 0], [0, 0, 30]], (4, 1, 1))
    model = model_of(problem, ground, rail.haulage_of(problem, plenty))
    books = empty_books(model, nothing_mined(ground, 4))
    sequence = sequence_from(np.full(len(ground.block) + 1, 4, np.int16), 4, seed)
    cost, reclaimed = problem.risk_discount @ problem.products.demand_t @ problem.products.shortfall_penalty_per_t, 0
    for _ in range(3):
        cost += moves.attempt(ground, model, books, sequence, 2000, 30_000.0)
        trips = rail.timetable_for(problem, dispatched_t(model, books.fate), FOR_EVER)
        verdict = Verdict(problem, plan_of(problem, ground, books.fate, trips))
        assert not verdict.violations and cost == pytest.approx(verdict.objective - verdict.rail_cost, rel=1e-9)
        reclaimed += verdict.shipped_t[..., -1].sum()
    assert reclaimed


def test_held_out_realisations_have_no_say_in_the_plan_and_doubled_ones_change_nothing():
    request = edited(random_port(0, width=2, periods=2), {"options.relative_gap": 1})
    first = solve(request)
    grades = [each for each in request.block_model.columns if each.name[-1] in "123"]

    def with_three_more(shift):
        more = edited(request, {})
        for each in grades:
            name, number = each.name.split("_")
            more.block_model.columns.append(column_of(f"{name}_{int(number) + 3}", numbers_of(each) + shift))
        return more

    assert solve(auditing(with_three_more(0), first.plan)).report.objective == pytest.approx(first.report.objective)
    second = solve(edited(with_three_more(1), {"held_out": 3}))
    assert second.plan == first.plan and second.risk[0].p50 == pytest.approx(first.risk[0].p50 + 1)


def three_in_a_queue():
    """Blocks 0 and 1 are stockpiled in periods 1 and 2, and both leave in period 3, with block 2 from under them."""
    request = port_of(
        {"tonnes": [1000] * 3, "fe": [58] * 3, "ix": [0, 1, 0], "iz": [1, 1, 0]},
        periods=3,
        stockpiles=[{"name": "stock", "loading_area": "loop"}],
        demands=[{"product": "fines", "t": 3000, "first_period": 3}],
    )
    plan = pb.PortPlan(trips=[{"period": 3, "train": "big", "route": "line", "trips": 1, "loaded_t": {"loop": 3000}}])
    columns = {
        "block": [0, 1, 2],
        "period": [1, 2, 3],
        "shipped": [3, 3, 3],
        "destination": [0, 0, 1],
        "product": [0] * 3,
    }
    labels = {"destination": ["stock", "loop", "waste"], "product": ["fines"]}
    plan.blocks.columns.extend(column_of(name, np.array(each), labels.get(name, ())) for name, each in columns.items())
    return auditing(request, plan)


PERIOD, SHIPPED, DESTINATION = (f"audit.blocks.columns[{index}].values" for index in (1, 2, 3))
LESS = {"audit.trips[0].loaded_t.loop": 2000}


@pytest.mark.parametrize(
    ("edits", "broken"),
    [
        ({}, []),
        ({f"{SHIPPED}[0]": 0} | LESS, [("queue", 1)]),
        ({f"{PERIOD}[1]": 3}, [("shipping_time", 1)]),
        ({f"{PERIOD}[2]": 1, f"{SHIPPED}[2]": 0, f"{DESTINATION}[2]": 2} | LESS, [("slopes", 1)]),
        (LESS, [("railed", 1000)]),
        ({"trains[0].payload_t": 2500}, [("payload", 500)]),
        ({"trains[0].available_h": 11}, [("available_h", 1)]),
        ({"trains[0].min_trips": 3}, [("min_trips", 2)]),
        ({"segments[0].max_passages": 1}, [("max_passages", 1)]),
        ({"stockpiles[0].capacity_t": 1500}, [("capacity_t", 500)]),
        ({"loading_areas[0].max_t": 2900}, [("max_t", 100)]),
        ({"mining_limits": [{"mine": "pit", "min_t": 1200, "last_period": 1}]}, [("min_t", 200)]),
        ({"mining_limits": [{"mine": "pit", "max_t": 900, "last_period": 1}]}, [("max_t", 100)]),
        (
            {f"{SHIPPED}[2]": 0, f"{DESTINATION}[2]": 2, "mines[0].dump_capacity_t": 1} | LESS,
            [("dump_capacity_t", 999)],
        ),
    ],
)
def test_an_audit_finds_each_broken_rule_and_its_size(edits, broken):
    report = solve(edited(three_in_a_queue(), edits)).report
    assert [(each.rule.kind, each.excess) for each in report.violations] == broken


def test_the_example_shows_grade_risk_for_every_year_and_is_held_to_its_mines_and_routes():
    request = example("openpit/port")
    response = solve(request)
    assert len(response.risk) == request.periods * 2 * 5
    assert {"Trips by route", "sio2 in premium, against its band"} <= set(figures_of(request, response))
    labels = response.plan.blocks.columns[2].labels
    labels[1], labels[2] = labels[2], labels[1]
    next(each for each in response.plan.trips if each.route == "east").route = "west"
    assert {"own_mine", "stops"} <= {
        each.rule.kind for each in solve(auditing(request, response.plan)).report.violations
    }
