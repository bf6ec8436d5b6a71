"""Figures of the water service."""

from collections.abc import Iterator
from typing import Any

import plotly.graph_objects as go

from headframe.text import number
from headframe.water.v1 import water_pb2 as pb
from headframe_sdk.figures import style

MAX_PINCH_CURVES = 3
MOST_PIPES = 400
_COLOURS = {
    pb.NODE_KIND_SUPPLY: style.BLUE,
    pb.NODE_KIND_STREAM: style.PURPLE,
    pb.NODE_KIND_PROCESS: style.ORANGE,
    pb.NODE_KIND_TREATMENT: style.GREEN,
    pb.NODE_KIND_DISCHARGE: style.GREY,
}


def allocate(request: pb.AllocateRequest, response: pb.AllocateResponse) -> Iterator[tuple[str, Any]]:
    if response.plan.pipes:
        some = f" (the {MOST_PIPES} largest pipes)" if len(response.plan.pipes) > MOST_PIPES else ""
        yield f"Where the water goes, in t/h{some}", sankey(response)
    for pinch in sorted(response.pinches, key=lambda each: -each.fresh_t_per_h)[:MAX_PINCH_CURVES]:
        points = [point for point in response.pinch_curves if point.contaminant == pinch.contaminant]
        if len(points) > 1:
            yield (
                f"Pinch curve for {pinch.contaminant}" + ", were there no treatment" * bool(request.treatments),
                pinch_curve(pinch, points),
            )


def sankey(response: pb.AllocateResponse) -> Any:
    nodes = response.nodes
    pipes = list(response.plan.pipes)
    if len(pipes) > MOST_PIPES:
        pipes = sorted(pipes, key=lambda pipe: -pipe.t_per_h)[:MOST_PIPES]
    position = {node.name: index for index, node in enumerate(nodes)}
    colours = [_COLOURS.get(node.kind, style.GREY) for node in nodes]
    labels = [f"{style.text(node.name)} {number(max(node.inflow_t_per_h, node.outflow_t_per_h), 3)}" for node in nodes]
    trace = go.Sankey(
        valueformat=",.4~r",
        valuesuffix=" t/h",
        textfont={"shadow": "none", "color": style.INK, "size": 13},
        node={"label": labels, "color": colours, "pad": 22, "thickness": 14, "line": {"width": 0}},
        link={
            "source": [position[pipe.from_node] for pipe in pipes],
            "target": [position[pipe.to_node] for pipe in pipes],
            "value": [pipe.t_per_h for pipe in pipes],
            "color": [style.faded(colours[position[pipe.from_node]], 0.3) for pipe in pipes],
        },
    )
    return style.figure([trace], height=min(900, 300 + 22 * len(nodes)), margin={"t": 30, "b": 30}, meta=style.WIDE)


def pinch_curve(pinch: pb.Pinch, points: list[pb.PinchPoint]) -> Any:
    """Draw the load to be picked up below each concentration, and the least fresh flow that stays ahead of it."""
    if pinch.HasField("pinch_ppm"):  # A far outlet limit would squeeze the part that matters into a corner.
        points = [point for point in points if point.ppm <= 4 * pinch.pinch_ppm]
    ppm = [point.ppm for point in points]
    traces = [
        go.Scatter(
            x=[point.load_g_per_h / 1000 for point in points],
            y=ppm,
            name="Load left for fresh water",
            mode="lines+markers",
            line={"color": style.ORANGE},
        ),
        go.Scatter(
            x=[0, pinch.fresh_t_per_h * (ppm[-1] - pinch.fresh_ppm) / 1000],
            y=[pinch.fresh_ppm, ppm[-1]],
            name=f"What {number(pinch.fresh_t_per_h, 4)} t/h of fresh water can pick up",
            mode="lines",
            line={"color": style.BLUE, "dash": "dash"},
        ),
    ]
    drawn = style.figure(traces, xaxis_title="Load picked up, kg/h", yaxis_title="Concentration, ppm")
    if pinch.HasField("pinch_ppm"):
        load = pinch.fresh_t_per_h * (pinch.pinch_ppm - pinch.fresh_ppm) / 1000
        drawn.add_annotation(x=load, y=pinch.pinch_ppm, text=f"Pinch at {number(pinch.pinch_ppm)} ppm", ax=-70, ay=-35)
    return drawn
