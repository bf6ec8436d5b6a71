"""Figures of the open-pit service."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import plotly.graph_objects as go

from headframe.openpit.v1 import openpit_pb2 as pb
from headframe.orebody.v1.orebody_pb2 import Surface
from headframe_sdk.figures import pit_schedule, style
from headframe_sdk.figures.surfaces import Ground, map_axes, section_axes, with_gaps

MOST_CELLS_ACROSS = 200


def pit(request: pb.PitRequest, response: pb.PitResponse) -> Iterator[tuple[str, Any]]:
    yield from _views(response.surface)
    if response.benches:
        yield "Ore and waste, by bench", by_bench(response)


def shells(request: pb.ShellsRequest, response: pb.ShellsResponse) -> Iterator[tuple[str, Any]]:
    if response.shells:
        yield "Pit by pit", pit_by_pit(response)
    yield from _views(response.surface)


def schedule(request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> Iterator[tuple[str, Any]]:
    return pit_schedule.figures(response)


def _views(surface: Surface) -> Iterator[tuple[str, Any]]:
    if surface.elevation_m:
        ground = Ground.of(surface)
        if min(ground.floor_m.shape) > 1:
            yield "The pit in plan", plan_view(ground)
        yield section(ground)


def plan_view(ground: Ground) -> Any:
    every = slice(None, None, 1 + max(ground.floor_m.shape) // MOST_CELLS_ACROSS)
    trace = go.Heatmap(
        x=ground.x_m[every].tolist(),
        y=ground.y_m[every].tolist(),
        z=with_gaps(np.where(ground.depth_m > 0, ground.floor_m, np.nan)[every, every]),
        colorscale="Cividis",
        colorbar={"title": "Floor, m", "thickness": 14},
        hoverongaps=False,
        hovertemplate="x %{x:,}, y %{y:,}: %{z:,} m<extra></extra>",
    )
    return style.figure([trace], height=520, **map_axes())


def section(ground: Ground) -> tuple[str, Any]:
    title, axis, along_m, cut = ground.deepest_section()
    common = {"x": along_m.tolist(), "mode": "lines", "line_shape": "hvh"}
    traces = [
        go.Scatter(
            y=(ground.floor_m + ground.depth_m)[cut].tolist(), name="Before mining", line_color=style.GREY, **common
        ),
        go.Scatter(
            y=ground.floor_m[cut].tolist(),
            name="After",
            line_color=style.BLUE,
            fill="tonexty",
            fillcolor=style.faded(style.ORANGE, 0.3),
            **common,
        ),
    ]
    return title, style.figure(traces, height=380, legend={"traceorder": "normal"}, **section_axes(axis))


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
