"""Figures of an open-pit schedule."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, cycle
from typing import Any

import plotly.graph_objects as go

from headframe.openpit.v1 import schedule_pb2 as pb
from headframe_sdk.figures import style
from headframe_sdk.figures.surfaces import views


def figures(response: pb.ScheduleResponse) -> Iterator[tuple[str, Any]]:
    if not response.deliveries:
        return
    yield "Where the rock goes, by period", movement(response)
    yield "Cash by period", cash(response)
    yield from views(response.surfaces, "period")
    for name in dict.fromkeys(each.capacity for each in response.capacity_use):
        yield f"Capacity: {name}", capacity([each for each in response.capacity_use if each.capacity == name])


def movement(response: pb.ScheduleResponse) -> Any:
    in_tonnes, bars = response.deliveries[0].HasField("t"), []
    rows = {
        name: [each for each in response.deliveries if each.destination == name]
        for name in {each.destination for each in response.deliveries}
    }
    colours = cycle(style.PALETTE)
    for name in sorted(rows, key=lambda name: -sum(each.value for each in rows[name])):
        bars.append(
            go.Bar(
                x=[each.period for each in rows[name]],
                y=[each.t if in_tonnes else each.blocks for each in rows[name]],
                name=style.text(name),
                marker_color=style.PALE if name == "waste" else next(colours),
            )
        )
    return style.figure(
        bars,
        barmode="stack",
        showlegend=True,
        xaxis=style.period_axis(len(response.periods)),
        yaxis_title="Tonnes" if in_tonnes else "Blocks",
    )


def cash(response: pb.ScheduleResponse) -> Any:
    periods, discounted = (
        [each.period for each in response.periods],
        [each.discounted_value for each in response.periods],
    )
    traces = [
        go.Bar(x=periods, y=[each.mined.value for each in response.periods], name="cash", marker_color=style.PALE),
        go.Bar(x=periods, y=discounted, name="discounted", marker_color=style.BLUE),
        go.Scatter(x=periods, y=list(accumulate(discounted)), name="NPV so far", line_color=style.GREEN),
    ]
    return style.figure(traces, xaxis=style.period_axis(len(periods)), yaxis_title="Money")


def capacity(rows: Sequence[pb.CapacityUse]) -> Any:
    traces = [
        go.Bar(x=[each.period for each in rows], y=[each.used for each in rows], name="used", marker_color=style.SKY)
    ]
    edges = [each.period + half for each in rows for half in (-0.5, 0.5)]
    for side, name, colour in (("max", "ceiling", style.RED), ("min", "floor", style.INK)):
        limits = [getattr(each, side) if each.HasField(side) else None for each in rows for _ in range(2)]  # type: ignore[arg-type]
        if any(each is not None for each in limits):
            traces.append(
                go.Scatter(x=edges, y=limits, name=name, mode="lines", line={"color": colour, "dash": "dash"})
            )
    return style.figure(traces, height=280, xaxis=style.period_axis(len(rows)), yaxis_title=style.text(rows[0].unit))
