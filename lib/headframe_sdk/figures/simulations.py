"""Figures of a simulation. All but the first are of the first policy's first replication."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import plotly.graph_objects as go

from headframe.columns import numbers_of
from headframe.dispatch.v1 import assign_pb2
from headframe.dispatch.v1 import simulate_pb2 as pb
from headframe_sdk.figures import style, timelines

TIMELINE_MIN = 180
MOST_LINES = 7
QUEUE_POINTS = 96
_POLICIES = {
    assign_pb2.POLICY_LOOK_AHEAD: "Look ahead",
    assign_pb2.POLICY_FIXED: "Fixed assignment",
    assign_pb2.POLICY_SHORTEST_QUEUE: "Shortest queue",
    assign_pb2.POLICY_EARLIEST_LOADING: "Earliest loading",
    assign_pb2.POLICY_WHITE_OLSON: "White and Olson",
}
_STAGES = (
    ("empty", style.PALE, "sent", "arrived"),
    ("waiting", style.RED, "arrived", "loading"),
    ("loading", style.GREEN, "loading", "loaded"),
    ("hauling", style.BLUE, "left", "at_dump"),
    ("waiting", style.RED, "at_dump", "dumping"),
    ("tipping", style.ORANGE, "dumping", "dumped"),
)


def figures(request: pb.SimulateRequest, response: pb.SimulateResponse) -> Iterator[tuple[str, Any]]:
    loads = {each.name: numbers_of(each) for each in response.loads.columns}
    labels = {each.name: list(each.labels) for each in response.loads.columns}
    end_min = 60 * request.length_h
    yield "Tonnes by policy, with 95% intervals", tonnes(response)
    if len(response.policies) > 1:
        yield "The first policy's gain, with paired 95% intervals", gains(response)
    yield "Feed by hour", feed(request, response)
    for element in sorted({name for each in request.mine.destinations for name in (*each.min_grade, *each.max_grade)})[
        :3
    ]:
        yield f"Head grade by hour: {element}", grades(request, response, element)
    yield "Trucks waiting at each face", queues(loads, labels["face"], end_min)
    shown_min = min(end_min, TIMELINE_MIN)
    yield (
        "What each truck does, in the first hours",
        _with_breaks(timeline(loads, labels["truck"], shown_min), request, shown_min),
    )


def _with_breaks(drawn: Any, request: pb.SimulateRequest, end_min: float) -> Any:
    """Veil each break, or a truck that stands through one would seem to load or tip all that time."""
    for each in request.breaks:
        for start in np.arange(each.start_min, end_min, 60 * each.every_h or end_min).tolist():
            end = min(start + each.length_min, end_min)
            drawn.add_vrect(start, end, fillcolor="white", opacity=0.85, line_width=0, annotation_text="break")
    return drawn


def _with_intervals(rows: list[pb.PolicyOutcome], means: list[float], margins: list[float], **axis: Any) -> Any:
    names = [_POLICIES.get(each.policy, "Unknown") for each in rows]
    trace = go.Scatter(x=means, y=names, mode="markers", marker={"size": 11}, error_x={"array": margins, "width": 6})
    rows_axis = {"type": "category", "range": [len(rows) - 0.5, -0.5]}
    return style.figure([trace], height=260, xaxis={"showgrid": True, **axis}, yaxis=rows_axis)


def tonnes(response: pb.SimulateResponse) -> Any:
    rows = list(response.policies)
    return _with_intervals(rows, [each.t for each in rows], [each.margin_t for each in rows], title="Tipped, t")


def gains(response: pb.SimulateResponse) -> Any:
    rows = list(response.policies[1:])
    means = [each.first_gain_fraction for each in rows]
    margins = [each.first_gain_margin_fraction for each in rows]
    return _with_intervals(
        rows, means, margins, title="Gain", tickformat=".2~%", rangemode="tozero", zerolinecolor=style.INK
    )


def _hourly(
    request: pb.SimulateRequest, response: pb.SimulateResponse
) -> Iterator[tuple[Any, list[pb.HourOutcome], str]]:
    """Plants come first."""
    places = sorted(request.mine.destinations, key=lambda each: not each.target_t_per_h)[:MOST_LINES]
    for place, colour in zip(places, cycle(style.PALETTE), strict=False):
        yield place, [each for each in response.hours if each.destination == place.name.strip()], colour


def feed(request: pb.SimulateRequest, response: pb.SimulateResponse) -> Any:
    drawn = style.figure([], xaxis_title="Hour", yaxis={"title": "Tipped, t", "rangemode": "tozero"}, showlegend=True)
    for place, rows, colour in _hourly(request, response):
        drawn.add_scatter(
            x=[each.hour for each in rows], y=[each.t for each in rows], name=style.text(place.name), line_color=colour
        )
        if place.target_t_per_h:
            drawn.add_hline(place.target_t_per_h, line={"dash": "dash", "width": 1, "color": colour}, opacity=1)
    return drawn


def grades(request: pb.SimulateRequest, response: pb.SimulateResponse, element: str) -> Any:
    def of(by_element: Any) -> float | None:
        return next((value for name, value in by_element.items() if name.casefold() == element.casefold()), None)

    drawn = style.figure(
        [], xaxis_title="Hour", yaxis_title=f"{style.text(element)}, with each window shaded", showlegend=True
    )
    for place, rows, colour in _hourly(request, response):
        values = [of(each.grade) for each in rows]
        limits = [of(place.min_grade), of(place.max_grade)]
        if limits != [None, None]:
            drawn.add_scatter(x=[each.hour for each in rows], y=values, name=style.text(place.name), line_color=colour)
            known = [each for each in (*values, *limits) if each is not None]
            low = min(known) if limits[0] is None else limits[0]
            high = max(known) if limits[1] is None else limits[1]
            drawn.add_hrect(low, high, fillcolor=colour, opacity=0.12, line_width=0)
    return drawn


def queues(loads: dict[str, Any], faces: list[str], end_min: float) -> Any:
    """Average each queue over equal stretches of the run."""
    edges = np.linspace(0, end_min, QUEUE_POINTS + 1)
    traces = []
    for face in np.unique(loads["face"][~np.isnan(loads["arrived_min"])]).astype(int):
        own = (loads["face"] == face) & ~np.isnan(loads["arrived_min"])
        starts = loads["arrived_min"][own]
        ends = np.nan_to_num(loads["loading_min"][own], nan=end_min)
        waited_min = np.array([(np.minimum(ends, edge) - np.minimum(starts, edge)).sum() for edge in edges])
        waiting = (np.diff(waited_min) / np.diff(edges)).round(2)
        traces.append(go.Bar(x=(edges[1:] + edges[:-1]) / 120, y=waiting, name=style.text(faces[face])))
    return style.figure(
        traces, height=340, barmode="stack", bargap=0, xaxis_title="Hours", yaxis_title="Trucks", meta=style.WIDE
    )


def timeline(loads: dict[str, Any], trucks: list[str], end_min: float) -> Any:
    spans: dict[tuple[str, str], Any] = {each[:2]: [] for each in _STAGES}
    for name, colour, start, end in _STAGES:
        shown = loads[f"{start}_min"] < end_min
        columns = loads["truck"][shown], loads[f"{start}_min"][shown], np.fmin(loads[f"{end}_min"][shown], end_min)
        spans[name, colour] += [
            timelines.Span(trucks[int(truck)], *times) for truck, *times in zip(*columns, strict=True)
        ]
    return timelines.timeline(spans, trucks, "Minutes")
