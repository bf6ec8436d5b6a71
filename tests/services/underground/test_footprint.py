"""Levels and spacings against a known answer, hand cases and plain loops."""

from itertools import product

import numpy as np
import pytest

from headframe.columns import column_of
from headframe.common.v1 import report_pb2 as status
from headframe.errors import InvalidInput
from headframe.underground.v1.footprint_pb2 import Spacing
from headframe_runtime.operation import solve_in_process as solve
from headframe_sdk.figures import figures_of
from headframe_underground.footprint.check import check
from headframe_underground.footprint.layouts import herringbone
from headframe_underground.footprint.request import read_problem
from headframe_underground.footprint.solver import valued
from tests.orebody.deposits import columns
from tests.support.requests import build, edited, example

TERMS = {"draw_m_per_period": 15, "discount_fraction": 0.1}


def by_level(values, **fields):
    """Values are by realisation, z and x, in blocks of 10 m from the origin."""
    values = np.array(values, float)
    named = {f"value_{number}": each.ravel() for number, each in enumerate(values, start=1)}
    model = {
        "columns": columns(**named),
        "counts": [values.shape[2], 1, values.shape[1]],
        "block_size_m": [10] * 3,
        "origin_m": [5] * 3,
    }
    return build("underground/footprint", block_model=model, realisations=len(values), **TERMS | fields)


def test_case_e():
    response = solve(by_level([[[-5], [2], [10], [6], [-3]]]))
    assert [each.objective for each in response.designs[::-1]] == pytest.approx(
        [10.642, 16.668, 15.631, 6, 0], abs=1e-3
    )
    assert (response.totals.level_m, response.columns[0].height_m, response.report.status) == (
        10,
        30,
        status.STATUS_OPTIMAL,
    )
    assert "Dilution is not modelled" in response.report.warnings[0]


def best_heights(values, level, lowest, highest):
    """Return each column's best number of blocks, by trying them all."""
    choices = [0, *range(lowest, min(highest, len(values) - level) + 1)]
    return [max(choices, key=lambda n, x=x: worth(values, level, {x: n})) for x in range(values.shape[1])]


def worth(values, level, heights):
    return sum(values[level + up, x] / 1.1 ** (10 * up / 15) for x, n in heights.items() for up in range(n))


@pytest.mark.parametrize(("seed", "measure"), list(product(range(3), ["mean", "p10", "fixed_plan"])))
def test_every_figure_is_that_of_plain_loops(seed, measure):
    values = np.random.default_rng(seed).normal(0.5, 4, (5, 6, 3))
    response = solve(
        by_level(values, height_of_draw={"min_m": 20, "max_m": 40}, measure=measure, depth_cost_per_m=0.05)
    )

    def table(planned_on):
        plans = [
            [dict(enumerate(best_heights(planned_on(each), level, 2, 4))) for each in values] for level in range(6)
        ]
        return np.array(
            [
                [worth(each, level, plan) - 0.5 * (5 - level) for each, plan in zip(values, own, strict=True)]
                for level, own in enumerate(plans)
            ]
        )

    adapted, fixed = table(lambda each: each), table(lambda _: values.mean(axis=0))
    measures = {
        "mean": adapted.mean(axis=1),
        "p10": np.quantile(adapted, 0.1, axis=1),
        "fixed_plan": fixed.mean(axis=1),
    }[measure]
    level = measures.argmax()
    assert (response.totals.level_m, response.report.objective) == (10 * level, pytest.approx(measures.max()))
    found = [
        (each.fixed_plan_value, each.heights_adapt_value, each.perfect_information_value)
        for each in response.realisations
    ]
    assert np.array(found) == pytest.approx(np.column_stack([fixed[level], adapted[level], adapted.max(axis=0)]))
    assert [each.best_level_m for each in response.realisations] == list(10 * adapted.argmax(axis=0))
    assert response.totals.information_value == pytest.approx(adapted.max(axis=0).mean() - fixed[level].mean())
    errors = (adapted[level] - adapted).std(axis=1, ddof=1) / 5**0.5
    assert [each.standard_error for each in response.designs[::-1]] == pytest.approx(errors)


def test_averaging_first_and_counting_only_ore_each_choose_a_worse_level():
    """The lower level has a block that is 30 or -30, and then waste."""
    report = solve(
        by_level([[[4], [-99], [30], [-99], [9]], [[4], [-99], [-30], [-99], [9]]], discount_fraction=0)
    ).report
    assert (report.objective, {each.name: each.objective for each in report.baselines}) == (
        15,
        {"ore_only": 4, "mean_grades": 9},
    )


def from_slices(**fields):
    """Layout a has two columns of 40 t and 20 m, each with 60 under 20. Layout b has one column, worth 100."""
    slices = columns(
        drawpoint=[2, 2, 1, 1, 1],
        x=[0] * 5,
        y=[9, 9, 0, 0, 0],
        level_m=[0] * 5,
        tonnes=[20] * 5,
        height_m=[10] * 5,
        value=[60, 20, 60, 20, 100],
    )
    spacings = [{"name": "a", "opening_cost": 5}, {"name": "b", "opening_cost": 9}]
    request = build(
        "underground/footprint",
        slices={"columns": slices},
        spacings=spacings,
        diluted=True,
        max_t_per_period=40,
        **TERMS | fields,
    )
    request.slices.columns.append(column_of("spacing", np.array([0, 0, 0, 0, 1]), ["A", "b"]))
    return request


def test_drawpoints_fill_each_period_in_the_order_of_the_front():
    """At 30 t a period each, the first draws 30 and 10, and the second 10 and 30."""
    response = solve(from_slices())
    assert [each.objective for each in response.designs] == pytest.approx(
        [(70 + 30 - 10) / 1.1 + (10 + 50) / 1.21, 91 / 1.1]
    )
    assert [each.name for each in response.drawpoints] == ["1", "2"] and response.report.warnings == []


@pytest.mark.parametrize(
    ("spoil", "kinds"),
    [
        (lambda plan: plan._replace(height_m=plan.height_m + 3), ["height_of_draw"]),
        (lambda plan: plan._replace(height_m=plan.height_m - 3), ["balance"]),
        (lambda plan: plan._replace(draws=plan.draws._replace(period=0 * plan.draws.period)), ["capacity"]),
        (lambda plan: plan._replace(draws=plan.draws._replace(t=np.array([35.0, 5, 5, 35]))), ["rate"]),
        (lambda plan: plan._replace(draws=plan.draws._replace(period=np.array([2, 0, 3, 1]))), ["order"]),
    ],
)
def test_the_checker_rejects_a_spoilt_plan(spoil, kinds):
    problem = read_problem(from_slices(), [])
    design = problem.designs[0]
    site = problem.site(design)
    _, (own, fixed) = valued(problem, design, site.columns)
    assert [each.rule.kind for each in check(problem, design, site, [own, spoil(fixed)]).violations] == kinds


def test_the_least_height_may_fall_in_a_layer_with_no_blocks():
    """The height was once worked back from the tonnes, which stop below the gap, and so failed its check."""
    model = {
        "columns": columns(x=[5, 5], y=[5, 5], z=[5, 25], density=[1, 1], value=[9, -90]),
        "block_size_m": [10] * 3,
    }
    fields = {"spacings": [{"name": "a", "major_m": 30, "minor_m": 30, "bell_m": 4}], "draw_radius_m": 9}
    response = solve(build("underground/footprint", block_model=model, height_of_draw={"min_m": 15}, **TERMS | fields))
    assert [each.height_m for each in response.columns] == [15, 15]


def test_a_spacing_with_no_slices_and_a_cave_that_never_ends_are_flagged():
    request = from_slices(draw_m_per_period=0.01)
    request.spacings.add(name="c")
    unused, unfinished = solve(request).report.warnings
    assert "no slices for c" in unused and "still drawing in period 200" in unfinished


def test_levels_of_slices_may_be_in_feet():
    request = from_slices()
    request.slices.columns[3].CopyFrom(column_of("Level (ft)", np.full(5, 100)))
    assert solve(request).totals.level_m == pytest.approx(30.48)


def test_a_herringbone_has_its_pillars_and_every_other_row_is_offset():
    _, points_m = herringbone(Spacing(major_m=20, minor_m=14), 90, np.zeros(2), np.array([[0, -6], [15, 36]]), "")
    assert sorted(points_m.tolist()) == [[0, -5], [0, 5], [7, 25], [7, 35], [14, -5], [14, 5]]


def test_the_example_has_its_figures_and_its_drawpoints_go_on_to_a_schedule():
    request = example("underground/footprint")
    response = solve(request)
    fixed, adapted, perfect = (each.mean_value for each in response.foresight)
    assert fixed < adapted < perfect and len(figures_of(request, response)) == 4
    cave = build(
        "underground/cave",
        periods=9,
        discount_fraction=0.1,
        draw_radius_m=9,
        draw={"min_m_per_period": 5, "max_m_per_period": 50},
        limits=[{"max_t": 1.5e6}],
        realisations=8,
        options={"relative_gap": 0.05},
    )
    cave.block_model.CopyFrom(request.block_model)
    cave.economics.CopyFrom(request.economics)
    cave.drawpoints.extend(response.drawpoints)
    assert solve(cave).report.bound > fixed


def test_a_search_that_is_cut_short_has_no_bound():
    report = solve(edited(example("underground/footprint"), {"options.time_limit_seconds": 1e-6})).report
    assert (report.status, report.limit, report.HasField("bound")) == (status.STATUS_FEASIBLE, status.LIMIT_TIME, False)
    assert "Only 1 of the 18 designs" in report.warnings[-1]


def test_barren_ground_is_a_result():
    request = edited(example("underground/footprint"), {"economics.mining_cost_per_t": 900})
    assert solve(request).report.summary == "No column pays at any level that was tried."
    assert solve(by_level([[[-1], [-2]]])).report.objective == 0
    assert "Some columns pay" in solve(by_level([[[5], [-1]]], depth_cost_per_m=1)).report.summary


@pytest.mark.parametrize(
    ("changes", "path", "reason"),
    [
        ({"levels_m": [2000]}, "levels_m[0]", "OUT_OF_RANGE"),
        ({"draw_radius_m": None}, "draw_radius_m", "REQUIRED"),
        ({"draw_radius_m": 90}, "draw_radius_m", "OUT_OF_RANGE"),
        ({"spacings[1].minor_m": None}, "spacings[1].minor_m", "REQUIRED"),
        ({"spacings": None, "draw_radius_m": None}, "max_t_per_period", "CONFLICTING_FIELDS"),
        ({"realisations": 9}, "block_model", "UNKNOWN_COLUMN"),
    ],
)
def test_bad_input_is_named(changes, path, reason):
    with pytest.raises(InvalidInput) as error:
        solve(edited(example("underground/footprint"), changes))
    assert [(each.field, each.reason) for each in error.value.faults] == [(path, reason)]
