"""Cave schedules against known answers, enumeration and a second MILP."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from headframe.common.v1 import report_pb2 as status
from headframe_examples.synthetic import caves
from headframe_runtime.clock import Clock
from headframe_runtime.operation import solve_in_process as solve
from headframe_runtime.run import Run, Settings
from headframe_sdk.figures import figures_of
from headframe_underground.cave.check.verdict import check
from headframe_underground.cave.request.reading import read_problem
from headframe_underground.cave.solver.ledger import ledger_of
from headframe_underground.cave.solver.pricing import priced
from headframe_underground.cave.solver.relaxation import Relaxation
from headframe_underground.cave.solver.scaled import scaled
from headframe_underground.cave.solver.search import Search
from tests.services.underground.cave_reference import plain_optimum
from tests.services.underground.caves import COPPER, cave_of, random_cave, valued_cave
from tests.support.requests import edited, example, mended

UP, DOWN = {"ramp_up_fraction": 0.42}, {"ramp_down_fraction": 0.9}
CHAIN = [{"drawpoint": "2", "predecessor": "1"}, {"drawpoint": "3", "predecessor": "2"}]
CURVE_B = {"ramp_up_fraction": 0.6, "ramp_down_fraction": 0.8}


def draws_of(response, drawpoint):
    return [each.t for each in response.plan.draws if each.drawpoint == drawpoint]


def proven(request):
    response = solve(request)
    assert response.report.status == status.STATUS_OPTIMAL
    return response


@pytest.mark.parametrize(
    ("curve", "value", "draws"),
    [
        (UP | DOWN, 878.614, [11, 40, 40, 18, 11]),
        (UP, 886.104, [11, 40, 40, 29]),
        (DOWN, 952.344, [40, 40, 29, 11]),
        ({}, 960.733, [40, 40, 40]),
    ],
)
def test_case_a_one_column_under_each_curve(curve, value, draws):
    response = proven(valued_cave([120], 10, 11, 40, 5, discount=0.12, draw={"max_life_periods": 5, **curve}))
    assert response.report.objective == pytest.approx(value, abs=1e-3)
    assert draws_of(response, "1") == pytest.approx(draws)


def chain(values, curve, active, **fields):
    limits = [{"max_t": 60, "max_active": active}]
    return valued_cave([100] * 3, values, 10, 40, 4, draw={"max_life_periods": 3, **curve}, limits=limits, **fields)


@pytest.mark.parametrize(("curve", "value"), [({}, 1076.737), (CURVE_B, 758.780)])
def test_case_b_opens_a_losing_column_for_one_draw(curve, value):
    response = proven(chain([4, -1, 10], curve, 2, arcs=CHAIN))
    assert response.report.objective == pytest.approx(value, abs=1e-3)
    assert draws_of(response, "2") == pytest.approx([10])


@pytest.mark.parametrize(("even", "value"), [({}, 998.975), ({"neighbours": {"max_difference_t": 10}}, 974.182)])
def test_case_b2_pays_for_even_draw(even, value):
    request = chain([4, 6, 10], CURVE_B, 3, advance={"azimuths_degrees": [0]}, **even)
    assert proven(request).report.objective == pytest.approx(value, abs=1e-3)


def test_case_c_draws_the_poor_slice_first():
    assert proven(valued_cave([[10, 10]], [[1, 9]], 1, 10, 2)).report.objective == pytest.approx(83.471, abs=1e-3)


@pytest.mark.parametrize(
    ("penalty", "value", "column"),
    [(0, 330, "1"), (1000, 260, "1"), (1142, 250.06, "1"), (1144, 250, "2"), (2000, 250, "2")],
)
def test_case_d_turns_to_the_steady_column_as_the_penalty_grows(penalty, value, column):
    request = cave_of(
        [10, 10],
        10,
        10,
        1,
        discount=0,
        by_slice={"cu_1": [0.5, 1], "cu_2": [1.9, 1]},
        realisations=2,
        economics=COPPER,
        limits=[{"max_t": 10}],
        grade_target={"grade": 1, "shortfall_penalty": penalty, "excess_penalty": penalty},
    )
    response = proven(request)
    assert response.report.objective == pytest.approx(value)
    assert [each.drawpoint for each in response.plan.draws] == [column]
    assert response.totals.npv == pytest.approx(330 if column == "1" else 250)


def enumerated(tonnes, values, least, most, periods, capacity, up, down):
    """Try every spell of a chain of two, with an LP for each. The curve is in the form that paper 301 prints."""
    spells = [range(first, last + 1) for first in range(periods) for last in range(first, periods)]
    best = 0
    for chosen in product(spells, [*spells, range(periods, periods)]):
        if chosen[0].start > chosen[1].start:
            continue
        rows = [(np.tile(np.eye(periods)[t], 2), capacity) for t in range(periods)]
        for d, (spell, held) in enumerate(zip(chosen, tonnes, strict=True)):
            rise, fall = (most - least) / (up * held - least), (most - least) / ((1 - down) * held)
            for t in spell:
                now, so_far = (np.kron(np.eye(2)[d], each) for each in (np.eye(periods)[t], np.arange(periods) <= t))
                rows += [(now - rise * so_far, least - rise * least), (now + fall * so_far, least + fall * held)]
        bounds = [(least, most) if t in spell else (0, 0) for spell in chosen for t in range(periods)]
        found = linprog(
            -np.outer(values, 1.1 ** -np.arange(1.0, periods + 1)).ravel(), *zip(*rows, strict=True), bounds=bounds
        )
        best = max(best, -found.fun if found.success else 0)
    return best


@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_is_that_of_enumeration(seed):
    rng = np.random.default_rng(seed)
    tonnes, values = rng.integers(70, 110, 2), rng.integers((-2, 5), 10)
    request = valued_cave(tonnes, values, 10, 40, 3, draw=CURVE_B, arcs=CHAIN[:1], limits=[{"max_t": 45}])
    assert proven(request).report.objective == pytest.approx(enumerated(tonnes, values, 10, 40, 3, 45, 0.6, 0.8))


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 6, 7, 15, 37])
def test_any_mix_of_options_gives_what_the_plain_milp_does(seed):
    """At 15, HiGHS once reported the bound of the search that completes a start, and we stopped early."""
    request = random_cave(seed)
    report, best = solve(request).report, plain_optimum(read_problem(request, []))
    if best is None:
        assert report.status == status.STATUS_INFEASIBLE
        assert solve(edited(mended(request, report), {"options.relative_gap": 1})).report.verified
    else:
        assert (report.objective, report.bound) == pytest.approx((best, best), rel=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_pricing_finds_a_lone_columns_optimum_whatever_its_slices(seed):
    rng = np.random.default_rng(seed)
    draw = [UP | DOWN, DOWN | {"short_last_draw": True}, {"whole_slices": True}, {"ramp_up_fraction": 0.1}][seed % 4]
    request = valued_cave([rng.integers(8, 30, 6)], [rng.normal(2, 5, 6)], 9, 35, 4, draw=draw, open_all=True)
    problem = read_problem(request, [])
    cave = scaled(problem)
    prices = priced(cave, ledger_of(cave), np.zeros(0), np.array([[0, 3]]))
    _, start, age = np.unravel_index(prices.worth.argmax(), prices.worth.shape)
    verdict = check(problem, prices.plan(np.array([start]), np.array([age + 1])) * cave.t_unit)
    assert verdict.violations == []
    assert [verdict.npv, prices.worth.max() * cave.money_unit] == pytest.approx([plain_optimum(problem)] * 2, abs=1e-4)


@pytest.mark.parametrize("twin", [caves.twin_of_301, caves.twin_of_302, caves.twin_of_303])
def test_rounding_and_windows_keep_every_rule_and_stay_below_the_bound(twin):
    """A tenth of each twin, stepped a fixed number of times."""
    request = twin()
    request.slices.CopyFrom(caves.slice_file(24, 3e6, 1.1, 4 if twin is caves.twin_of_302 else 1))
    changes = {"periods": 6, "limits": [{"max_t": 450_000, "min_grade": 0.9, "max_new": 9}]}
    problem = read_problem(
        edited(request, changes | ({"mixing.realisations": 3} if request.HasField("mixing") else {})), []
    )
    search, clock, rng = Search(problem, Run.start(Settings())), Clock.after(600), np.random.default_rng(0)
    course = search.leads[0].course
    relaxation = Relaxation(course.setting, course.starts, np.zeros(len(course.setting.ledger.limit)))
    with ThreadPoolExecutor(1) as pool:
        for _ in range(25):
            relaxation.step(0, pool, clock)
    course.round(relaxation, clock, rng)
    for _ in range(3):
        course.improve(5, clock, rng)
    verdict = check(problem, *search.plan)
    assert verdict.violations == []
    assert verdict.objective == pytest.approx(course.best.objective * search.cave.money_unit)
    assert 0.75 * relaxation.bound < course.best.objective <= relaxation.bound


def square(**fields):
    points = [(0, 0), (10, 0), (0, 10), (10, 10)]
    fields = {
        "points": points,
        "advance": {"azimuths_degrees": [0], "radius_m": 11},
        "limits": [{"max_t": 70}],
    } | fields
    return valued_cave([60, 50, 70, 40], [1, 5, 2, 9], 10, 40, 3, **fields)


def test_clusters_open_together_and_the_bound_is_for_single_drawpoints():
    free, single, paired = (
        solve(square(**each)) for each in ({}, {"clustering": {"clusters": [4]}}, {"clustering": {"clusters": [2]}})
    )
    assert single.report.objective == pytest.approx(free.report.objective)
    assert paired.report.objective < free.report.objective - 1 and paired.report.bound >= free.report.objective - 1e-6
    assert (paired.report.status, paired.report.limit) == (status.STATUS_FEASIBLE, status.LIMIT_METHOD)
    spells = [(each.clusters[0], each.first_period, each.last_period) for each in paired.columns]
    assert spells[0] == spells[1] != spells[2] == spells[3]


def test_turning_the_layout_and_the_direction_together_changes_nothing():
    turn = np.array([[np.cos(0.7), -np.sin(0.7)], [np.sin(0.7), np.cos(0.7)]])
    points = (np.array([(0, 0), (10, 0), (0, 10), (10, 10)]) @ turn + 5000).tolist()
    turned = square(points=points, advance={"azimuths_degrees": [np.degrees(0.7)], "radius_m": 11})
    assert proven(turned).report.objective == pytest.approx(proven(square()).report.objective)


def test_the_best_direction_is_chosen_and_each_has_its_bound():
    each_way = {
        azimuth: proven(square(advance={"azimuths_degrees": [azimuth], "radius_m": 11})).report.objective
        for azimuth in (0, 90, 270)
    }
    response = proven(square(advance={"azimuths_degrees": list(each_way), "radius_m": 11}))
    assert response.report.objective == pytest.approx(max(each_way.values())) and response.totals.azimuth_degrees == 270
    assert all(each.bound >= each_way[each.azimuth_degrees] - 1e-6 for each in response.directions)


def test_identical_realisations_are_as_good_as_one():
    fields = {"economics": COPPER, "grade_target": {"grade": 1, "excess_penalty": 3000}, "limits": [{"max_t": 50}]}
    one = cave_of([60, 60], 10, 40, 2, by_slice={"cu": [0.6, 1.5]}, **fields)
    three = cave_of([60, 60], 10, 40, 2, by_slice={f"cu_{n}": [0.6, 1.5] for n in (1, 2, 3)}, realisations=3, **fields)
    assert proven(three).report.objective == pytest.approx(proven(one).report.objective)


def test_held_out_realisations_score_the_plan_and_do_not_steer_it():
    values = {"value_1": [10, 20], "value_2": [90, 0], "value_3": [50, 4]}
    response = proven(
        cave_of([10, 10], 10, 10, 1, discount=0, by_slice=values, realisations=3, held_out=2, limits=[{"max_t": 10}])
    )
    assert (response.report.objective, response.risk.mean_npv, response.risk.p90_npv) == pytest.approx((20, 2, 3.6))


def test_a_bottlenecks_estimate_is_what_easing_it_gains():
    request = valued_cave([200, 200], [3, 5], 10, 40, 2, limits=[{"max_t": 60}])
    report = proven(request).report
    assert {each.rule.field for each in report.bottlenecks} == {"limits[0].max_t", "draw.max_t_per_period"}
    for each in report.bottlenecks:
        eased = proven(edited(request, {each.rule.field: each.rule.value + each.step})).report
        assert each.gain == pytest.approx(eased.objective - report.objective, rel=0.02)


@pytest.mark.parametrize(
    ("fields", "why", "field", "value"),
    [
        (
            {"open_all": True, "draw": {"min_life_periods": 3}},
            "holds 25 t, and its shortest spell draws 30 t",
            "draw.min_t_per_period",
            8.3333,
        ),
        ({"open_all": True, "limits": [{"max_new": 0}]}, "There are 2 drawpoints to open", "limits[0].max_new", 1),
        (
            {"exhaust_all": True, "draw": {"max_life_periods": 2}},
            "must draw 100 t, which takes over 2 periods",
            "draw.max_life_periods",
            3,
        ),
        ({"exhaust_all": True, "limits": [{"max_t": 30}]}, "At least 125 t must be drawn", "limits[0].max_t", 31.25),
        (
            {"draw": UP, "limits": [{"last_period": 1, "min_t": 25}]},
            "a ramp-up starts each at its least",
            "limits[0].min_t",
            20,
        ),
        (
            {"limits": [{"min_t": 40}]},
            "The floors add up to 160 t, and the columns hold 125 t",
            "limits[0].min_t",
            31.25,
        ),
        (
            {"limits": [{"last_period": 1, "min_active": 2, "max_t": 15}]},
            "at the least rate would draw 20 t",
            "limits[0].max_t",
            20,
        ),
        ({"open_all": True, "height_of_draw": {"min_m": 20}}, "is only 12.5 m high", "height_of_draw.min_m", 12.5),
        (
            {"grade_column": "value", "open_all": True, "limits": [{"min_grade": 120}]},
            "richest slice has a grade of 100",
            "limits[0].min_grade",
            25,
        ),
    ],
)
def test_impossible_rules_are_explained_and_the_change_works(fields, why, field, value):
    request = valued_cave([25, 100], 1, 10, 40, 4, **fields)
    report = solve(request).report
    (conflict,) = report.conflicts
    assert why in conflict.description
    if "grade" not in field:
        assert [(each.rule.field, each.value) for each in conflict.changes] == [(field, value)]
    assert conflict.changes[0].rule.field == field and conflict.changes[0].value >= value
    assert solve(mended(request, report)).report.verified


def test_a_column_that_cannot_open_is_named_and_holds_back_those_behind_it():
    response = proven(valued_cave([50, 5, 50], 1, 10, 40, 2, arcs=CHAIN))
    assert {each.drawpoint for each in response.plan.draws} == {"1"}
    assert any("at 2" in each and "holds 5 t" in each for each in response.report.warnings)


def test_the_figures_show_the_front_and_the_profiles_under_the_curve():
    request = edited(example("underground/cave"), {"options.relative_gap": 1})
    figures = figures_of(request, solve(request))
    assert len(figures) == 5
    _, curve, _, drawn = figures["Draw profiles against the rate curve"].data[:4]
    assert (np.array(drawn.y) <= np.interp(drawn.x, curve.x, curve.y) + 1).all()
    assert min(figures["The cave front, by period"].data[0].marker.color) == 1
