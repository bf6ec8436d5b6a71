"""Whole answers, against enumeration, a second model and MineLib."""

import subprocess
import sys

import numpy as np
import pytest

from headframe.columns import column_of, numbers_of
from headframe.common.v1 import report_pb2 as status
from headframe.errors import InvalidInput
from headframe_openpit.schedule.solver import milp
from headframe_runtime.operation import solve_in_process as solve
from headframe_sdk import load_case, write_result
from tests.orebody.deposits import columns, plan_column, section
from tests.services.openpit.schedules import random_mine, schedule_request
from tests.support import outside
from tests.support.requests import auditing, copy_of, edited, example, mended

KINDS = [{}, {"floors": True}, {"signed": True}, {"floors": True, "signed": True}, {"rate": 0.0}]


def column_of_ore(periods=3, **others):
    """Three blocks, one above another, and room to mine one in each period."""
    model = section([[-1], [11], [24.2]], tonnes=[1, 1, 1])
    fields = {"periods": periods, "discount_fraction": 0.1, "capacities": [{"name": "mining", "max": 1}]}
    return schedule_request(model, **fields | others)


@pytest.mark.parametrize(("timing", "npv"), [("start", 29), ("end", 29 / 1.1), ("middle", 29 / 1.1**0.5)])
def test_cash_is_discounted_as_asked(timing, npv):
    response = solve(column_of_ore(cash_timing=timing))
    assert response.report.objective == pytest.approx(npv)
    assert plan_column(response, "period").tolist() == [1, 2, 3]
    assert sum(each.discounted_cash for each in response.periods) == pytest.approx(npv)
    assert [each.depth_m for each in response.surfaces] == [[1], [2], [3]]


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_tiny_mines_equal_enumeration(kind):
    for seed in range(25):
        mine = random_mine(seed, destinations=1 + seed % 2, **kind)
        report, best = solve(mine.request(relative_gap=0)).report, mine.enumerated()
        assert report.status == (status.STATUS_INFEASIBLE if best is None else status.STATUS_OPTIMAL), seed
        if best is None:
            assert solve(mended(mine.request(), report)).report.verified, seed
        else:
            assert (report.objective, report.bound) == pytest.approx((best, best), abs=1e-5), seed


def test_split_blocks_equal_a_second_model():
    gains = []
    for seed in range(8):
        whole, split = (random_mine(seed, 4, 3, destinations=3, floors=seed % 2, split=each) for each in (False, True))
        response, best = solve(split.request(relative_gap=0)), split.by_scipy(whole=True)
        assert response.report.objective == pytest.approx(best or 0, abs=1e-5)
        gains.append((best or 0) - (whole.by_scipy(whole=True) or 0))
    assert max(gains) > 0.01


@pytest.mark.parametrize("kind", [{}, {"floors": True}, {"rate": 0.0}, {"split": True}], ids=str)
def test_the_search_alone_comes_within_one_percent_of_the_optimum(kind, monkeypatch):
    """HiGHS is kept out, and the gap is set so that the search stops once it is that near."""
    monkeypatch.setattr(milp, "SMALL", 0)
    mine = random_mine(0, 8, 3, periods=3, **kind)
    best, bound = mine.by_scipy(whole=True), mine.by_scipy(whole=False)
    report = solve(mine.request(relative_gap=1 - 0.99 * best / bound, threads=1)).report
    assert report.status == status.STATUS_OPTIMAL
    assert 0.989 * best <= report.objective <= best + 1e-6 <= report.bound + 2e-6


def test_a_floor_makes_it_mine_outside_the_ultimate_pit():
    model = section([[5, -2, -1]], tonnes=[1, 1, 1])
    request = schedule_request(model, periods=2, discount_fraction=0, capacities=[{"name": "mining", "min": 1}])
    response = solve(request)
    assert (response.report.objective, response.totals.blocks) == (4, 2)


def test_a_void_does_not_release_the_rock_above_it():
    model = section([[-1], [None], [11]], tonnes=[1, 1]) | {"block_size_m": [1, 1, 1]}
    request = schedule_request(
        model, {"pattern": "1-5"}, periods=2, discount_fraction=0.1, capacities=[{"name": "m", "max": 1}]
    )
    assert solve(request).report.objective == pytest.approx(9)


def test_a_deposit_with_nothing_worth_mining_says_why():
    response = solve(schedule_request(section([[-5], [3]]), periods=2, discount_fraction=0.1))
    assert (response.report.status, response.report.objective) == (status.STATUS_OPTIMAL, 0)
    assert "cannot cover the waste" in response.report.summary
    assert "within the capacities" in solve(column_of_ore(periods=1)).report.summary


def test_the_order_of_rows_and_the_units_change_nothing():
    request = edited(example("openpit/schedule"), {"options.threads": 1})
    other, rows = copy_of(request), len(request.block_model.columns[0].values)
    order = np.random.default_rng(0).permutation(rows)
    for column in other.block_model.columns:
        column.values[:] = (numbers_of(column)[order] * (8 if column.name == "density" else 1)).tolist()
    for limit in (*other.capacities, *other.capacity_changes):
        for side in filter(limit.HasField, ("min", "max")):
            setattr(limit, side, getattr(limit, side) * 8)
    first, second = solve(request), solve(other)
    assert np.array_equal(plan_column(first, "period")[order], plan_column(second, "period"))
    assert second.report.objective == pytest.approx(8 * first.report.objective)


def test_a_bottleneck_is_worth_about_what_solving_again_gains():
    request = example("openpit/schedule")
    first = solve(request).report
    top = first.bottlenecks[0]
    eased = solve(edited(request, {top.rule.field: top.rule.value + top.step})).report
    assert top.estimated and top.gain == pytest.approx(eased.bound - first.bound, rel=0.1)


def test_the_tables_add_up():
    response = solve(example("openpit/schedule"))
    milled = {each.period: each.t for each in response.deliveries if each.destination == "mill"}
    assert milled == pytest.approx(
        {each.period: each.used for each in response.capacity_use if each.capacity == "milling" and each.used}
    )
    assert sum(each.t for each in response.deliveries) == pytest.approx(response.totals.ore_t + response.totals.waste_t)
    assert sum(each.value for each in response.deliveries) == pytest.approx(response.totals.value)
    assert [each.gain > 0 for each in response.report.baselines] == [True, True]


def test_a_plan_with_only_periods_sends_each_block_where_it_pays_best():
    request = column_of_ore()
    request.audit.blocks.columns.extend(columns(block=[0, 1], period=[1, 2]))
    response = solve(request)
    assert response.report.objective == pytest.approx(9)
    assert [each.destination for each in response.deliveries] == ["waste", "ore"]


@pytest.mark.parametrize(
    ("plan", "says"),
    [
        ({"block": [0], "period": [4]}, "Row 1 holds 4, but the periods are 1 to 3"),
        ({"block": [0], "period": [1.5]}, "Row 1 holds 1.5"),
        ({"block": [0, 9], "period": [1, 1]}, "Row 2 refers to block 9"),
        ({"block": [0], "period": [1], "destination": ["wast"]}, "Did you mean 'waste'"),
        ({"block": [0]}, "no column 'period'"),
    ],
)
def test_a_plan_that_cannot_be_read_is_refused(plan, says):
    request = column_of_ore()
    request.audit.blocks.columns.extend(columns(**plan))
    with pytest.raises(InvalidInput, match=says):
        solve(request)


def test_a_capacity_needs_something_to_count_and_a_model_past_the_limit_is_refused():
    with pytest.raises(InvalidInput, match="no tonnes"):
        solve(schedule_request(section([[1]]), periods=1, discount_fraction=0, capacities=[{"name": "m", "max": 1}]))
    model = {"columns": [column_of("value", np.ones(250_000))], "counts": [500, 500, 1]}
    with pytest.raises(InvalidInput, match="250,000 blocks might be mined"):
        solve(schedule_request(model, periods=200, discount_fraction=0))


@pytest.mark.parametrize(
    ("name", "gap"),
    [("newman1.cpit", 0.0131), ("newman1.pcpsp", 0.0131), ("kd.cpit", 0.002), ("zuck_small.pcpsp", 0.008)],
)
def test_minelib_plans_pass_the_outside_checker_and_bounds_equal_the_published(name, gap, tmp_path):
    instance, kind = name.split(".")
    path = outside.cases("minelib") / instance / name
    (published,) = (each for each in outside.expected("minelib") if each["instance"] == instance)
    request = edited(
        load_case("openpit", "schedule", path).request, {"options.relative_gap": gap, "options.time_limit_seconds": 600}
    )
    response = solve(request)
    assert response.report.status == status.STATUS_OPTIMAL
    assert response.report.bound == pytest.approx(float(published[f"{kind}_lp_bound"]), rel=1e-4)

    write_result(tmp_path, request, response)
    checker = [sys.executable, outside.CASES.parent / "tools" / "check_minelib.py", path, tmp_path / "blocks.csv"]
    assert float(subprocess.check_output(checker)) == pytest.approx(response.report.objective)
    case = load_case("openpit", "schedule", path)
    case.audit(tmp_path)
    audit = solve(case.request).report
    assert audit.verified and audit.objective == pytest.approx(response.report.objective)


def test_floors_hold_on_a_real_mine_and_impossible_ones_are_named():
    request = load_case("openpit", "schedule", outside.cases("minelib") / "newman1" / "newman1.cpit").request
    request.options.relative_gap, request.capacities[1].min = 0.03, 400_000
    response = solve(request)
    assert min(each.used for each in response.capacity_use if each.capacity == "resource 1") >= 400_000
    assert solve(auditing(request, response.plan)).report.verified

    request.capacities[1].min = 1_000_000
    report = solve(request).report
    assert report.status == status.STATUS_INFEASIBLE
    assert [rule.field for rule in report.conflicts[0].rules] == ["capacities[1].min"]
    assert solve(edited(mended(request, report), {"options.relative_gap": 0.2})).report.verified


def test_one_huge_use_does_not_loosen_a_capacity():
    """The checker's tolerance once came from the largest number in the column, mined or not."""
    model, hours = section([[5, 5, 5, -1]], h=[1, 1, 1, 1e10]), {"name": "h", "column": "h", "min": 0.5, "max": 1}
    request = schedule_request(model, periods=1, discount_fraction=0, capacities=[hours])
    assert solve(request).report.objective == 5
    request.audit.blocks.columns.extend(columns(block=[0, 1], period=[1, 1]))
    assert [each.excess for each in solve(request).report.violations] == [1]


@pytest.mark.parametrize("penalty", [-1e9, -1e11])
def test_one_huge_penalty_does_not_drown_the_other_values(penalty):
    """Money was once scaled by a mean that such a block dominated, and poor plans were called optimal."""
    for seed in range(15, 25):
        mine = random_mine(seed, floors=True)
        best = mine.enumerated()
        mine.value, mine.use = np.vstack([mine.value, [penalty] * 2]), np.concatenate([mine.use, mine.use[:1]])
        assert best is None or solve(mine.request(relative_gap=0)).report.objective == pytest.approx(best, abs=1e-5)


def test_given_destinations_say_what_is_ore_and_need_no_use_where_they_are_barred():
    model = section([[0, 0, 0]], tonnes=[1, 1, 1], mill=[-1, 100, np.nan], dump=[-5, -5, 0], hours=[1, 1, np.nan])
    request = schedule_request(
        model,
        periods=1,
        discount_fraction=0,
        destinations=[{"name": "01", "value_column": "mill", "takes_ore": True}, {"name": "2", "value_column": "dump"}],
        capacities=[{"name": "hours", "column": "hours", "destinations": ["01"], "min": 2}],
    )
    assert solve(request).totals.ore_t == 2
    with pytest.raises(InvalidInput, match="empty for block 2, which may go to 2"):
        solve(edited(request, {"capacities[0].destinations[0]": "2"}))
    with pytest.raises(InvalidInput, match="same number"):
        solve(edited(request, {"destinations[1].name": "1"}))


def test_nothing_is_compiled_after_the_warm_up():
    code = """
import gc, numba
from headframe_openpit.schedule.answer import warm_up
from headframe_runtime.operation import solve_in_process
from tests.support.requests import edited, example

def compiled():
    kernels = [each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher]
    return {(each.__name__, str(types)) for each in kernels for types in each.signatures}

warm_up()
before, request = compiled(), edited(example("openpit/schedule"), {"split_blocks": True})
request.warm_start.CopyFrom(solve_in_process(request).plan)
solve_in_process(edited(request, {"options.relative_gap": 0, "options.time_limit_seconds": 1}))
for name in ("blending", "trucks"):
    solve_in_process(edited(example("openpit/schedule", name), {"options.relative_gap": 0.3}))
assert before and compiled() == before, compiled() - before
"""
    subprocess.run([sys.executable, "-c", code], cwd=outside.ROOT, check=True)
