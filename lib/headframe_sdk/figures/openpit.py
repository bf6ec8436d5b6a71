"""Figures of the open-pit service."""

from collections.abc import Iterator
from typing import Any

import plotly.graph_objects as go

from headframe.openpit.v1 import (
    cutoff_pb2,
    cuts_pb2,
    pit_pb2,
    plan_pb2,
    port_pb2,
    schedule_pb2,
    shells_pb2,
    stochastic_pb2,
)
from headframe_sdk.figures import complexes, cutoff_policy, mine_to_port, mining_cuts, pit_schedule, style
from headframe_sdk.figures.surfaces import views


def pit(request: pit_pb2.PitRequest, response: pit_pb2.PitResponse) -> Iterator[tuple[str, Any]]:
    yield from views([response.surface])
    if response.benches:
        yield "Ore and waste, by bench", by_bench(response)


def shells(request: shells_pb2.ShellsRequest, response: shells_pb2.ShellsResponse) -> Iterator[tuple[str, Any]]:
    if response.shells:
        yield "Pit by pit", pit_by_pit(response)
    yield from views(response.surfaces, "pushback")


def cuts(request: cuts_pb2.CutsRequest, response: cuts_pb2.CutsResponse) -> Iterator[tuple[str, Any]]:
    return mining_cuts.figures(response)


def cutoff(request: cutoff_pb2.CutoffRequest, response: cutoff_pb2.CutoffResponse) -> Iterator[tuple[str, Any]]:
    return cutoff_policy.figures(request, response)


def schedule(
    request: schedule_pb2.ScheduleRequest, response: schedule_pb2.ScheduleResponse
) -> Iterator[tuple[str, Any]]:
    return pit_schedule.figures(request, response)


def stochastic(
    request: stochastic_pb2.StochasticRequest, response: stochastic_pb2.StochasticResponse
) -> Iterator[tuple[str, Any]]:
    return complexes.figures(response, request.periods)


def port(request: port_pb2.PortRequest, response: port_pb2.PortResponse) -> Iterator[tuple[str, Any]]:
    return mine_to_port.figures(response, request.periods)


def _ore_and_waste(contents: list[plan_pb2.Contents]) -> tuple[str, dict[str, tuple[list[float], str]]]:
    """Measure in tonnes if the model has them, or else in blocks."""
    if contents[0].HasField("ore_t"):
        unit = "Tonnes"
        ore = [each.ore_t for each in contents]
        waste = [each.waste_t for each in contents]
    else:
        unit = "Blocks"
        ore = [float(each.ore_blocks) for each in contents]
        waste = [float(each.blocks - each.ore_blocks) for each in contents]
    return unit, {"ore": (ore, style.SKY), "waste": (waste, style.PALE)}


def by_bench(response: pit_pb2.PitResponse) -> Any:
    unit, series = _ore_and_waste([each.mined for each in response.benches])
    levels = [each.elevation_m for each in response.benches]
    bars = [
        go.Bar(x=amounts, y=levels, orientation="h", name=name, marker_color=colour)
        for name, (amounts, colour) in series.items()
    ]
    return style.figure(bars, barmode="stack", xaxis_title=unit, yaxis_title="Bench elevation, m")


def pit_by_pit(response: shells_pb2.ShellsResponse) -> Any:
    rows = response.shells
    numbers = [each.shell for each in rows]
    unit, series = _ore_and_waste([each.pit for each in rows])
    factors = [f"revenue factor {each.revenue_factor:g}" for each in rows]
    traces = [
        go.Bar(x=numbers, y=amounts, name=name, marker_color=colour, hovertext=factors)
        for name, (amounts, colour) in series.items()
    ]
    lines = {"undiscounted value": ([each.pit.value for each in rows], style.INK)}
    if rows[0].HasField("best_case_npv"):
        lines["best-case NPV"] = [each.best_case_npv for each in rows], style.GREEN
        lines["worst-case NPV"] = [each.worst_case_npv for each in rows], style.RED
    traces += [
        go.Scatter(x=numbers, y=values, name=name, yaxis="y2", line_color=colour)
        for name, (values, colour) in lines.items()
    ]
    drawn = style.figure(
        traces,
        height=440,
        meta=style.WIDE,
        barmode="stack",
        legend={"y": 1.07},
        xaxis=style.period_axis(len(rows), "Shell"),
        yaxis_title=unit,
        yaxis2=style.second_axis("Value"),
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
