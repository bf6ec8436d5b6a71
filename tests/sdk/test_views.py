"""Labels, pages of tables, comparisons and the views of a pit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headframe.columns import column_of, numbers_of
from headframe.flow.v1 import flow_pb2
from headframe.openpit.v1 import schedule_pb2, stochastic_pb2
from headframe.orebody.v1.orebody_pb2 import Surface
from headframe.water.v1 import water_pb2
from headframe_runtime.operation import solve_in_process
from headframe_sdk import figures_of
from headframe_sdk.figures import surfaces
from headframe_sdk.labels import label_of
from headframe_sdk.results import compare
from headframe_sdk.results.pages import Pages
from headframe_sdk.results.tables import sources_of
from headframe_sdk.results.view import view_of
from tests.support.requests import build, edited, example


def cells(table):
    return [list(each.cells) for each in table.rows]


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("max_t_per_h", "Max (t/h)"),
        ("t_per_period", "Rate (t/period)"),
        ("depth_cost_per_t_per_m", "Depth cost (per t per m)"),
        ("min_t", "Min (t)"),
        ("cycle_min", "Cycle (min)"),
        ("min", "Min"),
        ("truck_h", "Truck hours"),
        ("best_case_npv", "Best case NPV"),
    ],
)
def test_a_fields_name_gives_its_label_and_unit(name, label):
    assert str(label_of(name)) == label


@given(st.lists(st.tuples(st.integers(0, 120), st.none() | st.integers(-5000, 5000)), min_size=1), st.booleans())
def test_pages_are_sorted_over_the_whole_table_with_empty_cells_last(rows, descending):
    pipes = [water_pb2.Pipe(from_node=f"level {level}", t_per_h=flow) for level, flow in [*rows, (0, 1)]]
    pages = Pages(next(sources_of(water_pb2.AllocateResponse(plan={"pipes": pipes}))))

    def joined(order_by):
        return [row for start in range(0, len(pipes), 7) for row in cells(pages.page(start, 7, order_by, descending))]

    flows = sorted((each.t_per_h for each in pipes if each.HasField("t_per_h")), reverse=descending)
    assert [row[1] for row in joined("t_per_h")] == [f"{each:,.0f}" for each in flows] + [""] * (
        len(pipes) - len(flows)
    )
    levels = sorted((level for level, _ in [*rows, (0, 1)]), reverse=descending)
    assert [row[0] for row in joined("from_node")] == [f"level {each}" for each in levels]


def test_a_comparison_follows_rows_by_name_and_not_by_position():
    first = example("flow/schedule")
    second = edited(first, {"faces[0]": None, "faces[5].grade_g_per_t": 15, "max_active_faces": 6})
    empty = flow_pb2.ScheduleResponse()
    assert cells(compare.inputs([compare.Run("A", first, empty), compare.Run("B", second, empty)])) == [
        ["Max active faces", "–", "6"],
        ["Faces › Level 16", "Node upper mine; Rate: ore 174 t/period; Rate: waste 120 t/period; Grade 7.1 g/t", "–"],
        ["Faces › Level 21 › Grade (g/t)", "14.1", "15 (+0.9)"],
    ]


def test_block_plans_are_compared_block_by_block_whatever_the_order_of_rows_and_labels():
    def run(blocks, periods, destinations, labels):
        columns = [
            column_of("block", np.array(blocks)),
            column_of("period", np.array(periods), empty=0),
            column_of("destination", np.array(destinations), labels, empty=-1),
        ]
        return compare.Run(
            "", None, schedule_pb2.ScheduleResponse(report={"objective": 1}, plan={"blocks": {"columns": columns}})
        )

    first = run([1, 2, 3, 4, 5], [1, 2, 2, 0, 1], [0, 0, 1, -1, 1], ["mill", "waste"])
    second = run([5, 4, 3, 2, 1], [1, 3, 0, 1, 1], [0, 1, -1, 1, 0], ["waste", "mill"])
    (table,) = compare.plans([first, second])
    assert {name: count for name, _, count in cells(table)} == {
        "Blocks mined that the first leaves": "1",
        "Blocks left that the first mines": "1",
        "Blocks mined earlier": "1",
        "Blocks sent elsewhere": "1",
    }
    assert compare.plans([first, first]) == []


def test_the_bench_plans_show_every_block_in_the_period_that_the_plan_gives_it():
    request = example("openpit/schedule")
    response = solve_in_process(request)
    drawn = figures_of(request, response)["Each bench in plan, by period"]
    shown = {
        (trace.x[i], trace.y[j], float(step.label.removesuffix(" m").replace(",", ""))): trace.z[j, i]
        for trace, step in zip(drawn.data, drawn.layout.sliders[0].steps, strict=True)
        for j, i in np.argwhere(trace.z > 0)
    }
    places = zip(*(numbers_of(each) for each in request.block_model.columns[:3]), strict=True)
    periods = numbers_of(response.plan.blocks.columns[1])
    assert shown == {place: period for place, period in zip(places, periods, strict=True) if period > 0}


def test_the_section_of_a_flat_deposit_is_stretched_and_says_so():
    """It was once drawn as a line, under labels that overlapped."""
    for size_x_m, stretch in ((10, 1), (200, 10)):
        sizes = {"size_x_m": size_x_m, "size_y_m": 10, "size_z_m": 10}
        ground = Surface(count_x=20, count_y=1, elevation_m=[-30] * 20, depth_m=[30] * 20, **sizes)
        axis = dict(surfaces.views([ground]))["Sections"].layout.yaxis
        assert axis.scaleratio == stretch and ("stretched 10 times" in axis.title.text) == (stretch > 1)


def test_the_pit_in_3d_has_a_hole_only_where_the_model_has_no_blocks():
    """A column that is mined right out ends at the same elevation as an empty one."""
    cells = [(x, y) for y in range(3) for x in range(3) if (x, y) != (2, 1)]
    columns = {"ix": [x for x, _ in cells], "iy": [y for _, y in cells], "iz": [0] * 8, "value": [1] + [-1] * 7}
    model = {"columns": [{"name": name, "values": values} for name, values in columns.items()]}
    response = solve_in_process(build("openpit/pit", block_model=model, slopes={"angle_degrees": 45}))
    assert list(response.surface.empty_cells) == [5]
    (drawn,) = dict(surfaces.views([response.surface]))["The pit in 3-D"].data
    assert np.argwhere(np.isnan(drawn.z)).tolist() == [[1, 2]]


def test_the_views_of_a_large_pit_are_no_larger_than_their_budget():
    side, periods = 500, 12
    radius_m = 10 * np.hypot(*np.mgrid[:side, :side] - side / 2)
    grounds = []
    for period in range(1, periods + 1):
        depth_m = (np.maximum(180 * period - radius_m, 0) // 10 * 10).ravel()
        sizes = dict.fromkeys(("size_x_m", "size_y_m", "size_z_m"), 10)
        grounds.append(Surface(count_x=side, count_y=side, elevation_m=-depth_m, depth_m=depth_m, **sizes))
    figures = dict(surfaces.views(grounds, "period"))
    assert len(figures) == 3
    for figure in figures.values():
        assert surfaces.MOST_CELLS / 4 < sum(trace.z.size for trace in figure.data) <= 1.1 * surfaces.MOST_CELLS


def test_the_headline_says_what_the_objective_is():
    response = water_pb2.AllocateResponse(report={"objective": 90, "objective_name": "Fresh water"})
    assert view_of(response).facts[0].label == "Fresh water"
    response.report.ClearField("objective_name")
    assert view_of(response).facts[0].label == "Objective"


def test_a_plan_under_uncertainty_leads_with_its_held_out_figures():
    response = stochastic_pb2.StochasticResponse(
        report={"objective": 50, "verified": True, "baselines": [{"name": "mean_model", "objective": 40, "gain": 10}]},
        outlooks=[{"held_out": True, "p10_npv": 30, "p50_npv": 41.04, "p90_npv": 49}],
        gains=[{"baseline": "mean_model", "gain": -1, "gain_fraction": -0.025, "low": -3, "high": 1}],
    )
    first, *_, last = view_of(response).facts
    assert (first.value, last.value) == ("41", "2.5% worse") and last.note.endswith("-3 to 1")
