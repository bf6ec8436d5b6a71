"""A cave's front, its draw profiles, and its periods against their limits."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import plotly.graph_objects as go

from headframe.text import number
from headframe.underground.v1 import cave_pb2 as pb
from headframe_sdk.figures import panels, style
from headframe_sdk.figures.plan_views import dots, plan_view

PROFILES = 6


def figures(request: pb.CaveRequest, response: pb.CaveResponse) -> Iterator[tuple[str, Any]]:
    opened = [each for each in response.columns if each.HasField("first_period")]
    if not opened:
        return
    yield "The cave front, by period", _front(response, opened)
    heights_m = [each.drawn_height_m for each in opened]
    notes = [f"{number(each.drawn_height_m, 3)} of {number(each.column_height_m, 3)} m" for each in opened]
    heights = dots(opened, response.columns, heights_m, notes, showlegend=False)
    yield "Height of draw", plan_view([heights, *_shut(response)], "Height, m")
    yield "Draw profiles against the rate curve", _profiles(request, response, opened)
    yield from panels.titled("Each period against its limits", list(_periods(request, response)), request.periods)
    if response.directions:
        yield "Directions of advance", _directions(response)


def _front(response: pb.CaveResponse, opened: list[pb.DrawnColumn]) -> Any:
    notes = [f"periods {each.first_period} to {each.last_period}" for each in opened]
    first = [each.first_period for each in opened]
    traces = [dots(opened, response.columns, first, notes, showlegend=False), *_shut(response)]
    return plan_view(traces, "Opens in<br>period", dtick=1 + max(first) // 9)


def _shut(response: pb.CaveResponse) -> list[Any]:
    shut = [each for each in response.columns if not each.HasField("first_period")]
    notes = ["never opens"] * len(shut)
    return (
        [dots(shut, response.columns, style.faded(style.GREY, 0.4), notes, name="Never opens", showlegend=True)]
        if shut
        else []
    )


def _profiles(request: pb.CaveRequest, response: pb.CaveResponse, opened: list[pb.DrawnColumn]) -> Any:
    """A slider picks a drawpoint, from a few that range from the most drawn to the least. Behind are all the draws."""
    draws = panels.grouped(response.plan.draws, lambda each: each.drawpoint)
    by_tonnes = sorted(opened, key=lambda each: -each.drawn_t)
    shown = [by_tonnes[each] for each in np.unique(np.linspace(0, len(opened) - 1, PROFILES).round().astype(int))]
    some = response.plan.draws[:: 1 + len(response.plan.draws) // 1500]
    faint = {"color": style.faded(style.GREY, 0.35), "size": 4}
    traces = []
    for column in shown:
        own = draws[column.drawpoint]
        traces += [
            go.Scatter(
                x=[e.drawn_fraction for e in some],
                y=[e.t for e in some],
                mode="markers",
                marker=faint,
                name="Other draws",
                hoverinfo="skip",
            ),
            _curve(request.draw, column),
            go.Scatter(
                x=[0, 1],
                y=[column.min_t_per_period] * 2,
                mode="lines",
                name="Least rate",
                line={"color": style.GREY, "dash": "dot", "width": 1.5},
            ),
            go.Scatter(
                x=[each.drawn_fraction for each in own],
                y=[each.t for each in own],
                hovertext=[f"Period {each.period}" for each in own],
                mode="lines+markers",
                name="Drawn",
                line_color=style.BLUE,
                marker_size=9,
            ),
        ]
    return style.stepped(
        traces,
        [style.text(each.drawpoint) for each in shown],
        "Drawpoint",
        0,
        height=480,
        xaxis={"title": "Column drawn by the end of the period", "tickformat": ".0%", "range": [0, 1.02]},
        yaxis={"title": "Tonnes in the period", "rangemode": "tozero"},
    )


def _curve(draw: pb.DrawRules, column: pb.DrawnColumn) -> Any:
    """A column that is too small to ramp up over starts at its least rate, and may then go straight to its greatest."""
    least_t, most_t = column.min_t_per_period, column.max_t_per_period
    knots = [(0.0, most_t)]
    if draw.HasField("ramp_up_fraction"):
        first = min(least_t / column.column_t, draw.ramp_up_fraction)
        knots = [
            (first, least_t),
            (draw.ramp_up_fraction if draw.ramp_up_fraction * column.column_t > most_t else first, most_t),
        ]
    knots += (
        [(draw.ramp_down_fraction, most_t), (1.0, least_t)] if draw.HasField("ramp_down_fraction") else [(1.0, most_t)]
    )
    x, y = zip(*knots, strict=True)
    return go.Scatter(
        x=x, y=y, mode="lines", name="Rate curve", line={"color": style.RED, "dash": "dash", "width": 1.5}
    )


def _periods(request: pb.CaveRequest, response: pb.CaveResponse) -> Iterator[panels.Panel]:
    rows = response.periods

    def against_limits(measure: str) -> list[Any]:
        bars = go.Bar(
            x=[each.period for each in rows],
            y=[getattr(each, measure) for each in rows],
            name="Plan",
            marker_color=style.BLUE,
        )
        return [bars, *_limits(request, measure)]

    yield panels.Panel("Tonnes drawn", against_limits("t"))
    wanted = request.grade_column.strip() or next((each.column for each in request.economics.metals), "")
    if column := next((each for each in response.totals.grade if each.casefold() == wanted.casefold()), None):
        grades = panels.line({each.period: each.grade[column] for each in rows if each.active}, "Plan", style.BLUE)
        target = {each.period: request.grade_target.grade for each in rows if request.HasField("grade_target")}
        traces = [
            *_grade_range(response),
            grades,
            *_limits(request, "grade"),
            *panels.steps(target, "Target", style.GREEN),
        ]
        yield panels.Panel(f"Head grade, {column}", traces, from_zero=False)
    yield panels.Panel("Active drawpoints", against_limits("active"))
    yield panels.Panel("New drawpoints", against_limits("new"))


def _limits(request: pb.CaveRequest, measure: str) -> Iterator[Any]:
    for side, name, colour in (("max", "Ceiling", style.RED), ("min", "Floor", style.ORANGE)):
        by_period = {
            period: value
            for row in request.limits
            for field, value in row.ListFields()
            if field.name == f"{side}_{measure}"
            for period in range(row.first_period or 1, (row.last_period or request.periods) + 1)
        }
        yield from panels.steps(by_period, name, colour)


def _grade_range(response: pb.CaveResponse) -> list[Any]:
    rows = [each for each in response.periods if each.HasField("p10_grade")]
    x = [each.period for each in (*rows, *rows[::-1])]
    y = [*(each.p10_grade for each in rows), *(each.p90_grade for each in rows[::-1])]
    fill = {"fill": "toself", "fillcolor": style.faded(style.BLUE, 0.2), "line_width": 0, "mode": "lines"}
    return [go.Scatter(x=x, y=y, name="P10 to P90", hoverinfo="skip", **fill)] if rows else []


def _directions(response: pb.CaveResponse) -> Any:
    rows = response.directions

    def marks(field: str, name: str, colour: str, symbol: str) -> Any:
        y = [getattr(each, field) if field == "filling_objective" or each.HasField(field) else None for each in rows]  # type: ignore[arg-type]
        marker = {"color": colour, "symbol": symbol, "size": 12, "line": {"width": 2, "color": colour}}
        return go.Scatter(
            x=[f"{number(each.azimuth_degrees)}°" for each in rows], y=y, mode="markers", name=name, marker=marker
        )

    traces = [
        marks("filling_objective", "Filling each period", style.GREY, "circle-open"),
        marks("objective", "Best schedule found", style.BLUE, "circle"),
        marks("bound", "Bound", style.RED, "line-ew"),
    ]
    return style.figure(
        traces,
        xaxis={"title": "Azimuth", "type": "category", "range": [-0.5, len(rows) - 0.5]},
        yaxis_title="NPV, less any penalty",
    )
