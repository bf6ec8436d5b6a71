import numpy as np
import pytest

from headframe.common.v1 import report_pb2 as pb
from headframe.errors import InvalidInput
from headframe_runtime.operation import solve_in_process as solve
from headframe_sdk import load_case
from tests.orebody.deposits import columns, pit_request, plan_column, section
from tests.support import outside

CONE = [[-1, -1, -1, -1, -1], [-1, -1, -1, -1, -1], [-1, -1, 10, -1, -1]]


def mined(request):
    return np.flatnonzero(plan_column(solve(request), "period")).tolist()


@pytest.mark.parametrize("row", outside.expected("pit"), ids=lambda row: row["case"])
def test_mineflows_data_sets(row):
    response = solve(load_case("openpit", "pit", outside.cases("pit") / row["case"]).request)
    assert (response.report.status, response.report.objective) == (pb.STATUS_OPTIMAL, float(row["objective"]))
    assert response.totals.blocks == int(row["blocks_in_smallest_optimal_pit"])


@pytest.mark.parametrize("row", outside.expected("minelib"), ids=lambda row: row.get("instance"))
def test_minelib(row):
    folder = outside.cases("minelib") / row["instance"]
    report = solve(load_case("openpit", "pit", folder / f"{folder.name}.upit").request).report
    assert (report.status, report.objective) == (pb.STATUS_OPTIMAL, pytest.approx(float(row["upit"]), abs=1))


def test_marvin_from_its_grades_and_prices():
    """MineLib's copper price is for a percent of a tonne, which is a hundredth of one."""
    folder = outside.cases("minelib") / "marvin"
    request = load_case("openpit", "pit", folder / "marvin.upit").request
    tonnes, au, cu = np.loadtxt(folder / "marvin.blocks", usecols=(4, 5, 6), unpack=True)
    metals = [
        {"column": "au", "grade_unit": "g_per_t", "price": 12, "selling_cost": 0.2, "price_unit": "g"},
        {"column": "cu", "grade_unit": "percent", "price": 2000, "selling_cost": 720, "price_unit": "t"},
    ]
    plant = {"name": "mill", "cost_per_t": 4, "recovery_fraction": {"au": 0.6, "cu": 0.88}}
    economics = {"metals": metals, "plants": [plant], "mining_cost_per_t": 0.9}
    priced = pit_request({"columns": columns(tonnes=tonnes, au=au, cu=cu)}, economics=economics)
    priced.slopes.CopyFrom(request.slopes)
    assert solve(priced).report.objective == pytest.approx(1_415_655_436, rel=1e-5)


def test_a_cone_its_benches_and_its_surface():
    response = solve(
        pit_request(section(CONE, tonnes=[100] * 15) | {"block_size_m": [10, 10, 10], "origin_m": [0, 0, 500]})
    )
    assert (response.report.objective, response.report.bound, response.totals.strip_ratio) == (2, 2, 8)
    assert [(each.elevation_m, each.mined.blocks) for each in response.benches] == [(500, 5), (490, 3), (480, 1)]
    assert list(response.surface.elevation_m) == [495, 485, 475, 485, 495]
    assert list(response.surface.depth_m) == [10, 20, 30, 20, 10]


def test_a_void_does_not_release_the_rock_above_it():
    assert mined(
        pit_request(section([[-1, -1, -1, -1, -1], [None] * 5, [None, None, 10, None, None]]), {"pattern": "1_5"})
    ) == [*range(6)]


def test_each_rock_type_has_its_own_wall():
    slopes = {"angle_degrees": 45, "sectors": [{"rock_type": "HARD", "angle_degrees": 90}]}
    assert mined(pit_request(section(CONE, rock_type=["soft"] * 10 + ["hard"] * 5), slopes)) == [1, 2, 3, 7, 12]


def test_the_pit_does_not_depend_on_row_order_units_or_rounded_centroids():
    random = np.random.default_rng(0)
    z, y, x = np.indices((6, 9, 9)).reshape(3, -1)
    value = random.choice([-2.0, -1.0, 0.0, 9.0], len(x), p=[0.45, 0.4, 0.05, 0.1])
    expected = mined(pit_request({"columns": columns(value=value), "counts": [9, 9, 6]}))
    order = random.permutation(len(x))
    centroids = {name: (7e6 + 7.62 * each[order]).round(2) for name, each in (("XC", x), ("YC", y), ("ZC", z))}
    assert (
        expected
        and sorted(order[mined(pit_request({"columns": columns(value=1e-7 * value[order], **centroids)}))]) == expected
    )


def test_blocks_go_to_the_plant_that_pays_best_and_depth_costs_more():
    """At 100 t and 10 a gram: the mill nets 900 g - 1,000, the heap 500 g - 200, and mining is 100 plus 50 a bench."""
    model = {"columns": columns(au=[4, 1, 0.2], density=[0.1] * 3), "counts": [1, 1, 3], "block_size_m": [10, 10, 10]}
    economics = {
        "metals": [{"column": "Au", "grade_unit": "g_per_t", "price": 12, "selling_cost": 2, "price_unit": "g"}],
        "plants": [
            {"name": "mill", "cost_per_t": 10, "recovery_fraction.au": 0.9},
            {"name": "heap", "cost_per_t": 2, "recovery_fraction.AU": 0.5},
        ],
        "mining_cost_per_t": 1,
        "depth_cost_per_t_per_m": 0.05,
    }
    response = solve(pit_request(model, economics=economics))
    assert plan_column(response, "destination").tolist() == [1, 2, 0]
    assert response.report.objective == pytest.approx(2600 + 300 - 450)
    assert dict(response.totals.ore_grade) == {"Au": 2.5}


@pytest.mark.parametrize(("rows", "why"), [([[-1], [-2]], "No block pays"), ([[-5], [3]], "cannot cover the waste")])
def test_a_deposit_with_nothing_worth_mining_says_why(rows, why):
    response = solve(pit_request(section(rows)))
    assert (response.report.status, response.totals.blocks) == (pb.STATUS_OPTIMAL, 0) and why in response.report.summary


@pytest.mark.parametrize(
    "slopes", [None, {"arcs": {"columns": columns(block=[12] * 3 + [7], predecessor=[6, 7, 8, 2])}}]
)
def test_an_audit_names_each_block_left_over_mined_rock(slopes):
    audit = {"blocks": {"columns": columns(block=[12, 6, 7, 0, 1, 2, 3, 4])}}
    report = solve(pit_request(section(CONE), slopes, audit=audit)).report
    assert (report.verified, report.objective) == (False, 3)
    assert ["block 8," in each.description for each in report.violations] == [True]


LINE = {"x": [0, 10, 20, 30, 40], "y": [0] * 5, "z": [0] * 5, "value": [1] * 5}


def arcs(*pairs):
    block, predecessor = zip(*pairs, strict=True)
    return {"arcs": {"columns": columns(block=block, predecessor=predecessor)}}


@pytest.mark.parametrize(
    ("changes", "slopes", "says"),
    [
        ({"x": [0, 10, 20, 33, 40]}, None, "1 off the grid of 10 through 20: row 4 at 33"),
        ({"x": [0, 10, 20, 10, 40]}, None, r"Rows 2 and 4 are both at \(10, 0, 0\)"),
        ({"x": [0, 10, 20, 30, 1e12]}, None, "Is a row far off"),
        ({"value": [1, 1, np.nan, 1, 1]}, None, "Row 3 of column value is empty"),
        ({"value": [1, 1e31, 1, 1, 1]}, None, "Row 2 of column value holds 1e"),
        ({"value": ["1", "1", "1", "n/a", "1"]}, None, "Row 4 holds 'n/a'"),
        ({"value": [1, 1]}, None, "It has 2 rows, but the first column has 5"),
        ({"id": [5, 6, 7, 6, 8]}, None, "Rows 2 and 4 are both block 6"),
        (
            {"rock_type": ["oxide"] * 5},
            {"angle_degrees": 45, "sectors": [{"rock_type": "oxid", "angle_degrees": 30}]},
            "Did you mean 'oxide'",
        ),
        ({}, {"angle_degrees": 45, "pattern": "1_5"}, "Give one of"),
        ({}, arcs((0, 1), (1, 9)), "Row 2 refers to block 9"),
        (
            {"id": [10, 11, 12, 13, 14]},
            arcs((10, 11), (11, 12), (12, 13), (13, 11)),
            "block 11 needs block 12 needs block 13 needs block 11",
        ),
    ],
)
def test_a_faulty_model_is_refused_with_its_place(changes, slopes, says):
    with pytest.raises(InvalidInput, match=says):
        solve(pit_request({"columns": columns(**LINE | changes)}, slopes))


def test_a_missing_value_code_never_passes_as_a_grade():
    metal = {"column": "au", "grade_unit": "g_per_t", "price": 1, "price_unit": "g"}
    model = {"columns": columns(au=[5, -99, 1e31], tonnes=[1] * 3), "counts": [3, 1, 1]}
    request = pit_request(model, economics={"metals": [metal], "plants": [{"name": "mill", "recovery_fraction.au": 1}]})
    with pytest.raises(InvalidInput, match="missing_grade"):
        solve(request)
    request.economics.metals[0].missing_grade = 0
    assert solve(request).report.objective == 5
