"""Columns, fronts and clusters as they are made from a request, and the requests that are refused."""

import json
import math

import numpy as np
import pytest
from scipy.spatial import KDTree

from headframe.columns import column_of
from headframe.errors import InvalidInput
from headframe_examples.synthetic import caves
from headframe_orebody.grid import Grid
from headframe_runtime.operation import solve_in_process as solve
from headframe_sdk import load_case
from headframe_underground.cave.request.reading import read_problem
from headframe_underground.caving.catchments import catchments
from tests.orebody.deposits import columns
from tests.services.underground.caves import cave_of, valued_cave
from tests.support.requests import build, edited

RULES = {"periods": 3, "discount_fraction": 0.1, "draw": {"min_t_per_period": 1, "max_t_per_period": 9000}}


def from_blocks(values, **fields):
    """Values are by z, y and x. Blocks are 10 m cubes of 1,000 t, from the origin."""
    values = np.array(values, float)
    z, y, x = np.nonzero(~np.isnan(values))
    model = {"columns": columns(x=10 * x + 5, y=10 * y + 5, z=10 * z + 5, density=0 * x + 1, value=values[z, y, x])}
    return build("underground/cave", block_model=model | {"block_size_m": [10] * 3}, **RULES | {"level_m": 0} | fields)


@pytest.mark.parametrize("seed", range(4))
def test_catchments_agree_with_counting_points(seed):
    rng = np.random.default_rng(seed)
    grid = Grid((4, 3, 1), (10.0, 15.0, 5.0), (105.0, 207.5, 0.0), np.arange(12))
    points_m = [100, 200] + (
        rng.uniform(-3, 45, (7, 2)) if seed else np.array([(12, 10), (12, 20), (22, 10), (22, 20)])
    )
    x, y = (np.mgrid[0:400, 0:450].reshape(2, -1) + 0.5) / 10
    distance_m, nearest = KDTree(points_m).query(np.column_stack([x + 100, y + 200]))
    counted = np.zeros((len(points_m), 12))
    np.add.at(counted, (nearest, (y // 15 * 4 + x // 10).astype(int)), (distance_m <= 9) / 15_000)
    shares = catchments(grid, points_m, 9).toarray()
    assert shares == pytest.approx(counted, abs=0.02) and shares.sum() == pytest.approx(counted.sum(), rel=3e-3)
    assert shares.sum(axis=0).max() <= 1 + 1e-9


def test_a_column_is_the_rock_within_the_radius_between_its_level_and_the_greatest_height():
    drawpoints = [{"name": "a", "x_m": 10, "y_m": 10}, {"name": "b", "x_m": 25, "y_m": 15, "level_m": 20}]
    request = from_blocks(
        np.ones((4, 2, 3)), drawpoints=drawpoints, level_m=10, draw_radius_m=4, height_of_draw={"max_m": 25}
    )
    found = read_problem(request, []).columns
    assert found.height_m[:, -1].tolist() == [25, 20]
    assert found.total_t == pytest.approx(math.pi * 16 * np.array([25, 20]), rel=3e-3)


def test_layers_with_no_blocks_are_flagged():
    request = from_blocks([[[9]], [[np.nan]], [[9]]], drawpoints=[{"name": "a", "x_m": 5, "y_m": 5}], draw_radius_m=9)
    response = solve(edited(request, {"discount_fraction": 0}))
    assert (response.report.objective, response.columns[0].drawn_height_m) == pytest.approx((18, 30))
    assert any("layers with no blocks" in each for each in response.report.warnings)


def test_the_best_height_of_case_e_is_four_blocks():
    request = valued_cave([[20] * 5], [np.array([-5, 2, 10, 6, -3]) / 20], 1, 100, 1, discount=0)
    (column,) = solve(request).columns
    assert (column.best_height_m, column.pays_alone, column.drawn_height_m) == (40, True, pytest.approx(40))
    assert not solve(edited(request, {"opening_cost": 13.1})).columns[0].pays_alone
    cut = read_problem(edited(request, {"cut_at_best_height": True, "uniform_columns": True}), []).columns
    assert (cut.t.tolist(), cut.mean_value.tolist()) == ([[0, 80]], [[0, pytest.approx(13)]])
    assert read_problem(edited(request, {"layers_per_slice": 2}), []).columns.t.tolist() == [[0, 40, 80, 100]]


def test_big_blocks_shift_to_fit_the_ore_and_need_most_of_their_columns_to_pay():
    plan = [[-9, 4, 4, 4, -9], [-9, 4, -1, 4, -9]]
    problem = read_problem(from_blocks([plan, np.full((2, 5), -2)], big_blocks={"x_blocks": 2, "y_blocks": 2}), [])
    assert (problem.columns.t.tolist(), problem.columns.mean_value.tolist()) == ([[0, 4000]], [[0, 11]])
    with pytest.raises(InvalidInput, match="no tile of 2 × 2 blocks has 4 or more columns that pay"):
        solve(from_blocks([plan], big_blocks={"x_blocks": 2, "y_blocks": 2, "min_paying_columns": 4}))


def test_slices_find_their_drawpoints_by_name_in_any_order_and_rates_may_be_in_metres():
    slices = columns(drawpoint=[7, 12, 7], slice=[2, 1, 1], tonnes=[30, 80, 10], height_m=[15, 10, 5], value=[1, 2, 3])
    drawpoints = [{"name": "12", "x_m": 0, "y_m": 0, "max_t_per_period": 50}, {"name": "007", "x_m": 9, "y_m": 0}]
    draw = {"min_m_per_period": 2, "max_m_per_period": 10}
    problem = read_problem(
        build("underground/cave", slices={"columns": slices}, drawpoints=drawpoints, **RULES | {"draw": draw}), []
    )
    assert problem.columns.t.tolist() == [[0, 80, 80], [0, 10, 40]]
    assert (problem.draw.least.t.tolist(), problem.draw.most.t.tolist()) == ([16, 4], [50, 20])


def from_slices(fields=None, **named):
    """Two slices of one drawpoint, unless `named` replaces or (with None) removes their columns."""
    usual = {"drawpoint": [1, 1], "x": [0, 0], "y": [0, 0], "tonnes": [10, 20], "height_m": [5, 5], "value": [1, 2]}
    slices = columns(**{name: each for name, each in (usual | named).items() if each is not None})
    return build("underground/cave", slices={"columns": slices}, **RULES | (fields or {}))


def test_units_in_a_slice_file_are_converted():
    """Feet and kilotonnes were once read as metres and tonnes."""
    stated = {"Tonnes (kt)": [1, 2], "Height (ft)": [10, 10], "Northing (ft)": [100, 100]}
    problem = read_problem(from_slices(tonnes=None, height_m=None, y=None, **stated), [])
    assert problem.columns.t.tolist() == [[0, 1000, 3000]]
    assert (problem.columns.height_m[0, -1], problem.points_m[0, 1]) == pytest.approx((6.096, 30.48))


@pytest.mark.parametrize(("named", "lowest_t"), [({"rl": [105, 100]}, 20), ({"z": [100, 100]}, 10)])
def test_elevations_order_the_slices_unless_they_are_the_drawpoints(named, lowest_t):
    assert read_problem(from_slices(**named), []).columns.t[0, 1] == lowest_t


@pytest.mark.parametrize(
    ("named", "words"),
    [
        ({"slice": [1, 1]}, "Rows 1 and 2 are the same slice"),
        ({"slice": [1, 2], "z": [105, 100]}, "must count upward"),
        ({"y": [0, 15]}, "Rows 1 and 2 put one drawpoint in two places"),
        ({"level_m": [0, 30], "spacing": ["a", "a"]}, "more than one level or spacing"),
    ],
)
def test_rows_that_are_not_one_column_are_refused(named, words):
    with pytest.raises(InvalidInput, match=words):
        solve(from_slices(**named))


def test_heights_that_look_like_running_totals_are_flagged():
    request = cave_of([[20] * 3], 1, 9, 1, by_slice={"height_m": [10, 20, 30], "value": [1] * 3})
    read_problem(request, warnings := [])
    assert "own thickness" in warnings[0]


def test_a_grade_with_no_price_may_have_realisations():
    fields = {"realisations": 2, "grade_column": "as", "limits": [{"max_grade": 2}], "periods": 1}
    request = from_slices(fields, value_1=[1, 2], value_2=[1, 2], as_1=[0, 1], as_2=[2, 5])
    assert solve(request).totals.t == pytest.approx(20)


def test_a_v_shaped_front_reaches_its_tip_first_and_a_stray_is_flagged():
    points = [(-10, 0), (0, 0), (10, 0), (0, 10), (0, 50)]
    advance = {"azimuths_degrees": [0], "front_angle_degrees": 90, "radius_m": 15}
    request = valued_cave([9] * 5, 1, 1, 9, 1, points=points, advance=advance)
    (direction,) = read_problem(request, []).directions
    assert sorted(direction.arcs.tolist()) == [[1, 0], [1, 2], [1, 3]]
    with_a_choice = edited(request, {"advance.azimuths_degrees": [0, 1]})
    assert "5 may open ahead of the front" in solve(with_a_choice).report.warnings[-1]


def test_next_only_pairs_each_with_the_nearest_ahead():
    fields = {"points": [(0, 0), (6, 9), (0, 10)], "advance": {"azimuths_degrees": [0], "radius_m": 12}}

    def pairs(**more):
        return (
            read_problem(valued_cave([9] * 3, 1, 1, 9, 1, neighbours={"max_ratio": 2, **more}, **fields), [])
            .directions[0]
            .pairs.tolist()
        )

    assert (pairs(), pairs(next_only=True)) == ([[0, 1], [0, 2], [1, 2]], [[0, 2], [1, 2]])


def test_mixing_conserves_tonnes_and_metal_and_holds_fresh_realisations_out():
    request = edited(caves.twin_of_302(), {"mixing.realisations": 3})
    problem, in_place = read_problem(request, []), read_problem(edited(request, {"mixing": None}), []).columns
    for mixed in (problem.columns, problem.held_out):
        assert mixed.metal["cu"].sum(axis=1) == pytest.approx(np.tile(in_place.metal["cu"].sum(axis=1), (3, 1)))
        assert mixed.value == pytest.approx(42.5 * mixed.metal["cu"] - 15 * in_place.t, abs=1e-3)
    assert not np.allclose(problem.columns.metal["cu"], problem.held_out.metal["cu"])


def test_clusters_run_along_the_front_then_split_by_tonnes():
    points = [(x, y) for y in (0, 10) for x in (0, 10, 20, 30)]
    fields = {"points": points, "advance": {"azimuths_degrees": [0], "radius_m": 11}}
    problem = read_problem(
        valued_cave([50, 52, 90, 91, 50, 90, 91, 92], 1, 10, 40, 3, clustering={"clusters": [2, 4]}, **fields), []
    )
    assert [each.label.tolist() for each in problem.clusters] == [[0, 0, 0, 0, 1, 1, 1, 1], [0, 0, 1, 1, 2, 3, 3, 3]]
    read_problem(
        valued_cave([50] * 8, 1, 10, 40, 3, clustering={"clusters": [2], "max_drawpoints": [2]}, **fields),
        warnings := [],
    )
    assert "leaves 4 clusters and not 2" in warnings[-1]


def test_dilution_is_said_to_be_missing_unless_the_slices_have_it():
    request = valued_cave([20], 1, 10, 40, 1)
    assert "Dilution is not modelled" in solve(request).report.warnings[0]
    assert solve(edited(request, {"diluted": True})).report.warnings == []


@pytest.mark.parametrize(
    ("fields", "path", "reason"),
    [
        ({"draw": {"min_t_per_period": 1e-9}}, "draw.min_t_per_period", "OUT_OF_RANGE"),
        ({"level_m": 5}, "level_m", "CONFLICTING_FIELDS"),
        ({"draw": {"min_m_per_period": 1}}, "draw.min_m_per_period", "ONE_OF"),
        ({"draw": {"ramp_up_fraction": 0.9, "ramp_down_fraction": 0.5}}, "draw.ramp_up_fraction", "MIN_ABOVE_MAX"),
        ({"draw": {"whole_slices": True, "ramp_up_fraction": 0.5}}, "draw.ramp_up_fraction", "CONFLICTING_FIELDS"),
        ({"limits": [{"min_t": 50}, {"first_period": 2, "max_t": 40}]}, "limits[0].min_t", "MIN_ABOVE_MAX"),
        ({"limits": [{"last_period": 4}]}, "limits[0].last_period", "OUT_OF_RANGE"),
        ({"limits": [{"min_grade": 1}]}, "limits[0].min_grade", "CONFLICTING_FIELDS"),
        ({"neighbours": {"max_ratio": 2}}, "advance", "REQUIRED"),
        ({"clustering": {"clusters": [2]}}, "advance.azimuths_degrees", "WRONG_LENGTH"),
        ({"held_out": 1}, "held_out", "OUT_OF_RANGE"),
        ({"grade_target": {"grade": 1}}, "grade_target", "CONFLICTING_FIELDS"),
        ({"arcs": [{"drawpoint": "1", "predecessor": "9"}]}, "arcs[0].predecessor", "UNKNOWN_DRAWPOINT"),
        ({"points": [(0, 0), (0, 0)]}, "slices", "DUPLICATE_DRAWPOINT"),
        ({"drawpoints": [{"name": "1", "x_m": 0, "y_m": 0}]}, "slices.columns[0]", "UNKNOWN_DRAWPOINT"),
        ({"drawpoints": [{"name": str(n), "x_m": n, "y_m": 0} for n in (1, 2, 3)]}, "drawpoints[2]", "EMPTY_COLUMN"),
        ({"audit": {"draws": [{"drawpoint": "1", "period": 4, "t": 1}]}}, "audit.draws[0].period", "OUT_OF_RANGE"),
        ({"audit": {"draws": [{"drawpoint": "1", "period": 1, "t": 1}] * 2}}, "audit.draws[1]", "DUPLICATE_NAME"),
    ],
)
def test_bad_input_is_named(fields, path, reason):
    with pytest.raises(InvalidInput) as error:
        solve(valued_cave([50, 50], 1, 10, 40, 3, **fields))
    assert [(each.field, each.reason) for each in error.value.faults] == [(path, reason)]


def test_one_very_tall_column_among_many_is_refused_before_it_is_laid_out():
    owner = np.append(np.arange(15_000), np.zeros(5_000))
    request = build("underground/cave", **RULES)
    by_name = {"drawpoint": owner, "x": owner, "y": owner, "tonnes": owner + 1, "height_m": owner + 1, "value": owner}
    request.slices.columns.extend(map(column_of, by_name, by_name.values()))
    with pytest.raises(InvalidInput, match="15,000 columns of 5,001 slices"):
        solve(request)


def test_drawpoints_named_like_numbers_keep_their_names(tmp_path):
    names = ["1.1", "1.10", "12E3"]
    rows = "".join(f"{name},{10 * row},0,50,10,1\n" for row, name in enumerate(names))
    (tmp_path / "slices.csv").write_text(f"Drawpoint,x,y,tonnes,height_m,value\n{rows}")
    (tmp_path / "case.json").write_text(json.dumps(RULES | {"slices": {"file": "slices.csv"}}))
    assert read_problem(load_case("underground", "cave", tmp_path).request, []).names == tuple(names)
