"""Figures of an underground shift plan."""

from collections import defaultdict
from itertools import cycle
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from headframe.dispatch.v1 import shift_pb2 as pb
from headframe_sdk.figures import style, timelines

_GOALS = {
    pb.GOAL_METAL: ("metal_g", "Metal, g"),
    pb.GOAL_HAUL_COST: ("haul_cost", "Haul cost"),
    pb.GOAL_LOADERS: ("loaders", "Loaders"),
    pb.GOAL_TRUCKS: ("trucks", "Trucks"),
}


def trade_off(response: pb.ShiftResponse) -> Any:
    (up, up_title), (along, along_title) = (_GOALS[each.goal] for each in response.goals[:2])
    totals = [each.totals for each in response.curve]
    trace = go.Scatter(
        x=[getattr(each, along) for each in totals],
        y=[getattr(each, up) for each in totals],
        mode="lines+markers+text",
        text=[str(each.point) for each in response.curve],
        textposition="top left",
        hovertext=[f"{each.trucks} trucks, {each.loaders} loaders" for each in totals],
        line={"dash": "dot"},
        marker={"size": 9},
        cliponaxis=False,
    )
    return style.figure([trace], xaxis_title=along_title, yaxis_title=up_title, meta=style.WIDE)


def timeline(request: pb.ShiftRequest, response: pb.ShiftResponse) -> Any:
    worked = {each.level for each in response.plan.trips}
    levels = [each.name.strip() for each in request.levels if each.name.strip() in worked]
    colours = dict(zip(levels, sample_colorscale("Viridis", np.linspace(0.95, 0.1, len(levels)).tolist()), strict=True))
    spans: dict[tuple[str, str], Any] = {each: [] for each in colours.items()}
    for trip in response.plan.trips:
        spans[trip.level, colours[trip.level]].append(
            timelines.Span(trip.truck, trip.start_min, trip.end_min, trip.level)
        )
    trucks = list(dict.fromkeys(each.truck for each in response.plan.trips))
    drawn = timelines.timeline(spans, trucks, "Minutes into the shift", showlegend=True)
    return drawn.add_vline(request.shift_min, line={"dash": "dash", "color": style.RED}, opacity=1)


def _done_t(request: pb.ShiftRequest) -> list[float]:
    """By level. A truck that is not listed is called "TYPE #N"."""

    def key(name: str) -> str:
        return " ".join(name.casefold().split())

    payload_t = {key(each.name): each.payload_t for each in request.truck_types}
    kinds = {key(each.name): key(each.truck_type) for each in request.trucks}
    done_t = defaultdict[str, float](float)
    for trip in request.done:
        done_t[key(trip.level)] += payload_t.get(kinds.get(key(trip.truck), key(trip.truck).rpartition(" #")[0]), 0)
    return [done_t[key(each.name)] for each in request.levels]


def by_level(request: pb.ShiftRequest, response: pb.ShiftResponse) -> Any:
    tonnes: dict[str, dict[str, float]] = defaultdict(dict)
    for each in response.levels:
        tonnes[each.truck_type][style.text(each.level)] = each.t
    names = [style.text(each.name.strip()) for each in request.levels]
    traces = [
        go.Bar(x=list(own), y=list(own.values()), name=f"planned for {style.text(kind)} trucks", marker_color=colour)
        for (kind, own), colour in zip(
            tonnes.items(), cycle((style.SKY, style.BLUE, style.GREEN, style.PURPLE)), strict=False
        )
    ]
    if request.done:
        traces.insert(0, go.Bar(x=names, y=_done_t(request), name="done", marker_color=style.PALE))
    mark = {"symbol": "line-ew", "size": 22, "line": {"width": 2, "color": style.INK}}
    traces.append(
        go.Scatter(x=names, y=[each.supply_t for each in request.levels], name="supply", mode="markers", marker=mark)
    )
    grades = [each.grade_g_per_t for each in request.levels]
    traces.append(
        go.Scatter(
            x=names, y=grades, name="grade", mode="markers", yaxis="y2", marker={"color": style.ORANGE, "size": 9}
        )
    )
    axis = {"type": "category", "categoryorder": "array", "categoryarray": names}
    return style.figure(
        traces, barmode="stack", xaxis=axis, yaxis_title="Tonnes", yaxis2=style.second_axis("Grade, g/t")
    )
