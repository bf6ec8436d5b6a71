"""Figures of shovel allocations and of truck assignments."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import cycle, groupby
from typing import Any

import plotly.graph_objects as go

from headframe.dispatch.v1 import allocate_pb2 as pb
from headframe.dispatch.v1 import assign_pb2
from headframe_sdk.figures import style, timelines
from headframe_sdk.figures.timelines import Span


def shovels(request: pb.AllocateRequest, response: pb.AllocateResponse) -> Any:
    """Show when each shovel digs each face. A gap is a move, an outage or a wait."""
    materials = {each.name.strip(): each.material.strip().lower() for each in request.mine.faces}
    colours = dict(zip(sorted(set(materials.values()) - {"waste"}), cycle(style.PALETTE), strict=False)) | {
        "waste": style.PALE
    }
    spans: dict[tuple[str, str], Any] = defaultdict(list)
    dug = sorted({(each.shovel, each.face, each.start_min, each.end_min) for each in response.plan.paths})
    for (shovel, face), times in groupby(dug, key=lambda each: each[:2]):
        own = spans[materials[face], colours[materials[face]]]
        for *_, start_min, end_min in times:
            goes_on = own and (own[-1].row, own[-1].label, own[-1].end) == (shovel, face, start_min)
            own.append(Span(shovel, own.pop().start if goes_on else start_min, end_min, face))
    return timelines.timeline(
        spans, [each.name.strip() for each in request.mine.shovels], "Minutes from now", showlegend=True
    )


def feeds(response: pb.AllocateResponse) -> Any:
    traces = []
    names = dict.fromkeys(each.destination for each in response.feeds)
    for name, colour in zip(names, cycle(style.PALETTE), strict=False):
        rows = [each for each in response.feeds if each.destination == name]
        periods = [each.period for each in rows]
        traces.append(go.Bar(x=periods, y=[each.t_per_h for each in rows], name=style.text(name), marker_color=colour))
    if targets := sorted({each.target_t_per_h for each in response.feeds} - {0}):
        ends = [0.4, response.feeds[-1].period + 0.6, None]
        line = {"color": style.INK, "dash": "dash", "width": 1}
        traces.append(
            go.Scatter(
                x=ends * len(targets),
                y=[each for each in targets for _ in ends],
                name="target",
                mode="lines",
                line=line,
            )
        )
    return style.figure(traces, xaxis=style.period_axis(response.feeds[-1].period), yaxis_title="t/h", showlegend=True)


def fleet(response: pb.AllocateResponse) -> Any:
    traces = []
    for name, colour in zip(
        dict.fromkeys(each.truck_type for each in response.fleet), cycle(style.PALETTE), strict=False
    ):
        rows = [each for each in response.fleet if each.truck_type == name]
        periods = [each.period for each in rows]
        line = {"color": colour, "dash": "dash", "width": 1.5}
        traces.append(
            go.Bar(x=periods, y=[each.trucks_needed for each in rows], name=style.text(name), marker_color=colour)
        )
        traces.append(
            go.Scatter(x=[0.4, periods[-1] + 0.6], y=[rows[0].trucks] * 2, name="in the fleet", mode="lines", line=line)
        )
    return style.figure(traces, xaxis=style.period_axis(response.fleet[-1].period), yaxis_title="Trucks")


def orders(given: Sequence[assign_pb2.Assignment], asking: int) -> Any:
    spans: dict[tuple[str, str], Any] = defaultdict(list)
    for index, each in enumerate(given):
        kind = ("ordered now", style.BLUE) if index < asking else ("likely, once it has tipped", style.PALE)
        spans["held", style.PURPLE].append(Span(each.truck, 0, each.hold_min))
        spans[kind].append(Span(each.truck, each.hold_min, each.arrival_min, f"to {each.shovel or each.destination}"))
        spans["in the queue", style.ORANGE].append(Span(each.truck, each.arrival_min, each.arrival_min + each.wait_min))
    return timelines.timeline(spans, [each.truck for each in given], "Minutes from now", showlegend=True)


def trucks_by_face(request: assign_pb2.AssignRequest, response: assign_pb2.AssignResponse) -> Any:
    def count(*states: int) -> Counter[str]:
        return Counter(each.place.strip().casefold() for each in request.trucks if each.state in states)

    counts = {
        ("there", style.GREY): count(assign_pb2.TRUCK_STATE_QUEUED, assign_pb2.TRUCK_STATE_LOADING),
        ("on their way", style.SKY): count(assign_pb2.TRUCK_STATE_TO_SHOVEL),
        ("ordered now", style.BLUE): Counter(each.face.casefold() for each in response.assignments),
    }
    faces = list(dict.fromkeys(each.face.strip() for each in request.mine.shovels))
    traces = [
        go.Bar(
            x=list(map(style.text, faces)), y=[found[each.casefold()] for each in faces], name=name, marker_color=colour
        )
        for (name, colour), found in counts.items()
    ]
    return style.figure(traces, height=300, barmode="stack", xaxis_type="category", yaxis_title="Trucks")
