"""The cave checker, one rule at a time."""

from dataclasses import replace

import numpy as np
import pytest

from headframe_runtime.operation import solve_in_process as solve
from headframe_underground.cave.check.verdict import check
from headframe_underground.cave.problem import Clusters, Source
from headframe_underground.cave.request.reading import read_problem
from tests.services.underground.caves import COPPER, cave_of, valued_cave
from tests.support.requests import mended

NORTH = {"advance": {"azimuths_degrees": [0]}}
IDLE = [0, 0, 0]


def two_columns(**fields):
    """Each is 100 t and 50 m: 1% copper under 2%. They are 10 m apart, so a lead of 20 t is a slope of 45°."""
    return cave_of([[50, 50]] * 2, 10, 40, 3, by_slice={"cu": [[1, 2]] * 2}, economics=COPPER, **fields)


@pytest.mark.parametrize(
    ("fields", "first", "second", "kind", "excess"),
    [
        ({}, [40, 40, 25], IDLE, "reserve", 5),
        ({}, [10, 0, 10], IDLE, "continuity", 1),
        ({}, [7, 0, 0], IDLE, "min_rate", 3),
        ({}, [44, 0, 0], IDLE, "max_rate", 4),
        ({"draw": {"short_last_draw": True}}, [40, 40, 6], IDLE, "min_rate", 4),
        ({"draw": {"max_life_periods": 2}}, [10, 10, 10], IDLE, "max_life_periods", 1),
        ({"draw": {"min_life_periods": 2}}, [0, 0, 10], IDLE, "min_life_periods", 1),
        ({"draw": {"ramp_up_fraction": 0.7}}, [12, 0, 0], IDLE, "rate_curve", 2),
        ({"draw": {"ramp_up_fraction": 0.7}}, [10, 30, 0], IDLE, "rate_curve", 5),
        ({"draw": {"ramp_up_fraction": 0.3}}, [11, 40, 0], IDLE, "rate_curve", 1),
        ({"draw": {"ramp_down_fraction": 0.7}}, [40, 40, 0], IDLE, "rate_curve", 10),
        ({"draw": {"single_peak": True}}, [30, 12, 20], IDLE, "single_peak", 8),
        ({"draw": {"whole_slices": True}}, [35, 15, 0], IDLE, "whole_slices", 15),
        ({"height_of_draw": {"min_m": 20}}, [30, 0, 0], IDLE, "min_m", 5),
        ({"open_all": True}, [10, 0, 0], IDLE, "open_all", 1),
        ({"exhaust_all": True}, [40, 40, 20], [40, 40, 11], "exhaust_all", 9),
        ({"limits": [{"max_t": 50}]}, [30, 0, 0], [26, 0, 0], "max_t", 6),
        ({"limits": [{"min_t": 15}, {"last_period": 2, "min_t": 0}]}, [0, 10, 12], IDLE, "min_t", 3),
        ({"limits": [{"max_grade": 1.5}]}, [40, 40, 0], IDLE, "max_grade", 0.25),
        ({"limits": [{"min_grade": 1.2}]}, [40, 40, 0], IDLE, "min_grade", 0.2),
        ({"limits": [{"max_active": 1}]}, [10, 10, 0], [0, 10, 0], "max_active", 1),
        ({"limits": [{"first_period": 3, "min_active": 1}]}, [10, 10, 0], IDLE, "min_active", 1),
        ({"limits": [{"max_new": 1}]}, [10, 10, 0], [10, 0, 0], "max_new", 1),
        ({"limits": [{"last_period": 2, "min_new": 1}]}, [10, 10, 0], IDLE, "min_new", 1),
        (NORTH, [0, 0, 10], [10, 0, 0], "precedence", 2),
        ({"arcs": [{"drawpoint": "1", "predecessor": "2"}]}, [0, 0, 10], IDLE, "precedence", 1),
        (NORTH | {"neighbours": {"max_angle_degrees": 30}}, [10, 40, 0], [30, 0, 0], "max_angle_degrees", 15),
        (NORTH | {"neighbours": {"min_angle_degrees": 5}}, [10, 0, 0], [10, 0, 0], "min_angle_degrees", 5),
        (NORTH | {"neighbours": {"max_difference_t": 5}}, [10, 0, 0], [18, 0, 0], "max_difference_t", 3),
        (NORTH | {"neighbours": {"min_ratio": 0.5}}, [40, 0, 0], [10, 0, 0], "min_ratio", 0.25),
        (NORTH | {"neighbours": {"max_ratio": 1.5}}, [10, 0, 0], [20, 0, 0], "max_ratio", 0.5),
        (
            NORTH | {"neighbours": {"max_cumulative_difference_t": 30}},
            [40, 10, 0],
            [0, 10, 0],
            "max_cumulative_difference_t",
            10,
        ),
    ],
)
def test_only_the_broken_rule_is_reported_with_its_size(fields, first, second, kind, excess):
    (violation,) = check(read_problem(two_columns(**fields), []), np.array([first, second], float)).violations
    assert (violation.rule.kind, violation.excess) == (kind, pytest.approx(excess))


def test_an_audit_takes_slices_from_the_bottom_and_charges_opening_and_misses():
    """40 t at 25 a tonne, less 100 to open; then 10 t at 25 and 30 t at 65. The second period has 0.3 t of metal too
    many.
    """
    draws = [{"drawpoint": "2", "period": period, "t": 40} for period in (1, 2)]
    response = solve(
        two_columns(opening_cost=100, grade_target={"grade": 1, "excess_penalty": 1000}, audit={"draws": draws})
    )
    assert response.report.verified
    assert (response.totals.npv, response.totals.penalty) == pytest.approx((900 / 1.1 + 2200 / 1.21, 300 / 1.21))
    assert [(each.height_m, each.grade) for each in response.plan.draws] == [(20, 1), (40, 1.75)]


def test_a_plan_may_follow_any_of_the_directions_but_not_two():
    problem = read_problem(
        cave_of([20] * 3, 10, 40, 2, by_slice={"value": [1] * 3}, advance={"azimuths_degrees": [0, 180]}), []
    )
    southward = check(problem, np.array([[0, 10], [0, 10], [10, 0]], float))
    assert (southward.violations, southward.direction.azimuth_degrees) == ([], 180)
    assert len(check(problem, np.array([[10, 0], [0, 10], [10, 0]], float)).violations) == 1


def test_spoilt_clusters_and_columns_are_found():
    problem = read_problem(
        cave_of(
            [20] * 3,
            10,
            40,
            1,
            by_slice={"value": [1] * 3},
            **NORTH,
            clustering={"clusters": [1], "max_drawpoints": [2]},
        ),
        [],
    )

    def broken(**changes):
        return [each.rule.kind for each in check(replace(problem, **changes), np.zeros((3, 1))).violations]

    def passes(*labels):
        return tuple(Clusters(np.array(each), problem.clusters[0].size) for each in labels)

    assert broken() == []
    assert broken(clusters=passes([0, 1, 0])) == ["cluster_connected"]
    assert broken(clusters=passes([0, 0, 0])) == ["cluster_size"]
    assert broken(clusters=passes([0, 0, 1], [0, 1, 1])) == ["cluster_nested"]
    assert broken(source=Source(59, {})) == ["source"]


def one_cluster(**fields):
    together = {"advance": {"azimuths_degrees": [0]}, "clustering": {"clusters": [1]}}
    return valued_cave([40, 80], 1, 10, 40, 2, **together | fields)


def test_a_given_plan_is_held_to_the_clusters():
    """A warm start that split a cluster was once returned as the optimum."""
    split = {"draws": [{"drawpoint": name, "period": at, "t": 40} for name, at in (("1", 1), ("2", 1), ("2", 2))]}
    assert [each.rule.kind for each in solve(one_cluster(audit=split)).report.violations] == ["cluster_spell"]
    assert [each.last_period for each in solve(one_cluster(warm_start=split)).columns] == [2, 2]


def test_advice_allows_for_the_clusters():
    """One new drawpoint a period mends the clash, but then the cluster of two cannot open."""
    request = one_cluster(open_all=True, limits=[{"max_new": 0}])
    assert solve(mended(request, solve(request).report)).report.verified
    assert any("can never open" in each for each in solve(one_cluster(limits=[{"max_new": 1}])).report.warnings)


def test_a_least_slope_that_would_have_to_be_negative_is_dropped():
    """The advice was once to set it to a negative angle, which a request may not."""
    request = valued_cave([10, 40], 1, 10, 40, 1, exhaust_all=True, neighbours={"min_angle_degrees": 5}, **NORTH)
    report = solve(mended(request, solve(request).report)).report
    assert report.verified and "sets no rule" in report.warnings[-1]


def test_a_clash_is_explained_even_with_no_time_left():
    request = valued_cave([40], 1, 10, 40, 1, limits=[{"min_t": 50}], options={"time_limit_seconds": 1e-6})
    assert "at most 1 drawpoint can draw" in solve(request).report.conflicts[0].description


def test_a_column_too_small_even_for_a_short_draw_is_explained():
    report = solve(valued_cave([1], 1, 1e5, 1e6, 1, draw={"short_last_draw": True})).report
    assert "holds 1 t, and its shortest spell draws 10 t" in report.warnings[-1]
