"""Figures of the open-pit service."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import plotly.graph_objects as go

from headframe.openpit.v1 import openpit_pb2 as pb
from headframe.orebody.v1.orebody_pb2 import Surface
from headframe.text import number
from headframe_sdk.figures import style

MOST_CELLS_ACROSS = 200


def pit(request: pb.PitRequest, response: pb.PitResponse) -> Iterator[tuple[str, Any]]:
    yield from _views(response.surface)
    if response.benches:
        yield "Ore and waste, by bench", by_bench(response)


def shells(request: pb.ShellsRequest, response: pb.ShellsResponse) -> Iterator[tuple[str, Any]]:
    if response.shells:
        yield "Pit by pit", pit_by_pit(response)
    yield from _views(response.surface)


def _views(surface: Surface) -> Iterator[tuple[str, Any]]:
    if not surface.elevation_m:
        return
    shape = surface.count_y, surface.count_x
    elevation_m, depth_m = np.reshape(surface.elevation_m, shape), np.reshape(surface.depth_m, shape)
    x, y = (
        surface.origin_x_m + surface.size_x_m * np.arange(shape[1]),
        surface.origin_y_m + surface.size_y_m * np.arange(shape[0]),
    )
    if min(shape) > 1:
        every = slice(None, None, 1 + max(shape) // MOST_CELLS_ACROSS)
        yield "The pit in plan", plan_view(x[every], y[every], np.where(depth_m > 0, elevation_m, np.nan)[every, every])
    row, column = np.unravel_index(depth_m.argmax(), shape)
    if shape[1] >= shape[0] or shape[1] > 1:
        yield (
            f"West to east through its deepest point, at y = {number(y[row], 9)}",
            section(x, elevation_m[row], depth_m[row], "x"),
        )
    else:
        yield "South to north through its deepest point", section(y, elevation_m[:, column], depth_m[:, column], "y")


def plan_view(x: Any, y: Any, floor_m: Any) -> Any:
    trace = go.Heatmap(
        x=x.tolist(),
        y=y.tolist(),
        z=[[None if np.isnan(each) else each for each in row] for row in floor_m.tolist()],
        colorscale="Cividis",
        colorbar={"title": "Floor, m", "thickness": 14},
        hoverongaps=False,
        hovertemplate="x %{x:,}, y %{y:,}: %{z:,} m<extra></extra>",
    )
    axis = {"tickformat": ",", "constrain": "domain"}
    return style.figure(
        [trace], height=520, xaxis={"title": "x, m", **axis}, yaxis={"title": "y, m", "scaleanchor": "x", **axis}
    )


def section(along_m: Any, floor_m: Any, depth_m: Any, axis: str) -> Any:
    common = {"x": along_m.tolist(), "mode": "lines", "line_shape": "hvh"}
    traces = [
        go.Scatter(y=(floor_m + depth_m).tolist(), name="Before mining", line_color=style.GREY, **common),
        go.Scatter(
            y=floor_m.tolist(),
            name="After",
            line_color=style.BLUE,
            fill="tonexty",
            fillcolor=style.faded(style.ORANGE, 0.3),
            **common,
        ),
    ]
    elevation = {"title": "Elevation, m", "scaleanchor": "x", "constrain": "domain"}
    across = {"title": f"{axis}, m", "tickformat": ",", "constrain": "domain"}
    return style.figure(traces, height=380, xaxis=across, yaxis=elevation, legend={"traceorder": "normal"})


def _ore_and_waste(contents: list[pb.Contents]) -> tuple[str, dict[str, tuple[list[float], str]]]:
    """Measure in tonnes if the model has them, or else in blocks."""
    if contents[0].HasField("ore_t"):
        unit, ore, waste = "Tonnes", [each.ore_t for each in contents], [each.waste_t for each in contents]
    else:
        unit, ore = "Blocks", [float(each.ore_blocks) for each in contents]
        waste = [float(each.blocks - each.ore_blocks) for each in contents]
    return unit, {"ore": (ore, style.SKY), "waste": (waste, style.PALE)}


def by_bench(response: pb.PitResponse) -> Any:
    unit, series = _ore_and_waste([each.mined for each in response.benches])
    levels = [each.elevation_m for each in response.benches]
    bars = [
        go.Bar(x=amounts, y=levels, orientation="h", name=name, marker_color=colour)
        for name, (amounts, colour) in series.items()
    ]
    return style.figure(
        bars, barmode="stack", xaxis_title=unit, yaxis_title="Bench elevation, m", legend={"traceorder": "normal"}
    )


def pit_by_pit(response: pb.ShellsResponse) -> Any:
    rows = response.shells
    numbers, (unit, series) = [each.shell for each in rows], _ore_and_waste([each.pit for each in rows])
    factors = [f"revenue factor {each.revenue_factor:g}" for each in rows]
    traces = [
        go.Bar(x=numbers, y=amounts, name=name, marker_color=colour, hovertext=factors)
        for name, (amounts, colour) in series.items()
    ]
    lines = {"undiscounted value": ([each.pit.value for each in rows], "#1c2530")}
    if rows[0].HasField("best_case_npv"):
        lines["best-case NPV"] = [each.best_case_npv for each in rows], style.GREEN
        lines["worst-case NPV"] = [each.worst_case_npv for each in rows], style.RED
    traces += [
        go.Scatter(x=numbers, y=values, name=name, yaxis="y2", line_color=colour)
        for name, (values, colour) in lines.items()
    ]
    drawn = style.figure(
        traces,
        height=460,
        barmode="stack",
        legend={"traceorder": "normal", "y": 1.07},
        xaxis={"title": "Shell", "dtick": 1 + len(rows) // 32},
        yaxis_title=unit,
        yaxis2={"title": "Value", "overlaying": "y", "side": "right", "rangemode": "tozero", "tickmode": "auto"},
    )
    for each in response.pushbacks:
        drawn.add_vline(each.last_shell + 0.5, line={"dash": "dot", "width": 1, "color": style.GREY}, opacity=1)
        drawn.add_annotation(
            x=each.last_shell + 0.5,
            y=1,
            yref="paper",
            xanchor="right",
            yanchor="bottom",
            text=f"P{each.pushback}",
            showarrow=False,
        )
    return drawn
