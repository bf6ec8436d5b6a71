"""Figures of an open-pit schedule."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, cycle
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from headframe.openpit.v1 import openpit_pb2 as pb
from headframe_sdk.figures import style
from headframe_sdk.figures.surfaces import Ground, map_axes, section_axes, with_gaps

MOST_CELLS_IN_ALL = 300_000
"""The plan view has a map for each period, and thins them to stay quick."""


def figures(response: pb.ScheduleResponse) -> Iterator[tuple[str, Any]]:
    if not response.deliveries:
        return
    yield "Where the rock goes", movement(response)
    yield "Cash by period", cash(response)
    for name in dict.fromkeys(each.capacity for each in response.capacity_use):
        yield f"Capacity: {name}", capacity([each for each in response.capacity_use if each.capacity == name])
    if response.surfaces:
        grounds = list(map(Ground.of, response.surfaces))
        yield sections(grounds)
        if min(grounds[0].floor_m.shape) > 1:
            yield "Depth mined in each period", plans(grounds)


def _periods(count: int) -> dict[str, Any]:
    return {"title": "Period", "dtick": 1 + count // 30, "range": [0.4, count + 0.6]}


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
        xaxis=_periods(len(response.periods)),
        yaxis_title="Tonnes" if in_tonnes else "Blocks",
        legend={"traceorder": "normal"},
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
    return style.figure(traces, xaxis=_periods(len(periods)), yaxis_title="Money")


def capacity(rows: Sequence[pb.CapacityUse]) -> Any:
    traces = [
        go.Bar(x=[each.period for each in rows], y=[each.used for each in rows], name="used", marker_color=style.SKY)
    ]
    edges = [each.period + half for each in rows for half in (-0.5, 0.5)]
    for side, name, colour in (("max", "ceiling", style.RED), ("min", "floor", "#1c2530")):
        limits = [getattr(each, side) if each.HasField(side) else None for each in rows for _ in range(2)]  # type: ignore[arg-type]
        if any(each is not None for each in limits):
            traces.append(
                go.Scatter(x=edges, y=limits, name=name, mode="lines", line={"color": colour, "dash": "dash"})
            )
    return style.figure(traces, height=280, xaxis=_periods(len(rows)), yaxis_title=style.text(rows[0].unit))


def sections(grounds: Sequence[Ground]) -> tuple[str, Any]:
    """Shade what each period takes from a section through the final pit's deepest point."""
    last = grounds[-1]
    where, axis, along_m, cut = last.deepest_section()
    common = {"x": along_m.tolist(), "mode": "lines", "line_shape": "hvh"}
    traces = [go.Scatter(y=(last.floor_m + last.depth_m)[cut].tolist(), name="before", line_color=style.GREY, **common)]
    for period, colour in enumerate(sample_colorscale("Viridis", np.linspace(1, 0.1, len(grounds)).tolist())):
        line = {"color": "#1c2530", "width": 0.5}
        floor_m = grounds[period].floor_m[cut].tolist()
        traces.append(
            go.Scatter(y=floor_m, name=str(period + 1), line=line, fill="tonexty", fillcolor=colour, **common)
        )
    return f"{where}, by period", style.figure(
        traces, height=420, legend={"traceorder": "normal"}, **section_axes(axis)
    )


def plans(grounds: Sequence[Ground]) -> Any:
    """One map for each period, chosen by a slider, inside the outline of the final pit."""
    last, step = grounds[-1], 1 + int((len(grounds) * grounds[-1].floor_m.size / MOST_CELLS_IN_ALL) ** 0.5)
    every = slice(None, None, step)
    dug_m = np.diff([each.depth_m[every, every] for each in grounds], axis=0, prepend=0)
    common = {"x": last.x_m[every].tolist(), "y": last.y_m[every].tolist()}
    maps = [
        go.Heatmap(
            z=with_gaps(np.where(each > 0, each, np.nan)),
            zmin=0,
            zmax=float(dug_m.max()),
            visible=period == 0,
            colorscale="Cividis_r",
            colorbar={"title": "Depth, m", "thickness": 14},
            hoverongaps=False,
            hovertemplate="x %{x:,}, y %{y:,}: %{z:,} m<extra></extra>",
            **common,
        )
        for period, each in enumerate(dug_m)
    ]
    outline = go.Contour(
        z=(last.depth_m[every, every] > 0).astype(int).tolist(),
        contours={"start": 0.5, "end": 0.5, "coloring": "none"},
        line={"color": style.GREY, "width": 1.5},
        name="final pit",
        hoverinfo="skip",
        **common,
    )
    steps = [
        {
            "label": str(period + 1),
            "method": "restyle",
            "args": [{"visible": [*(each == period for each in range(len(maps))), True]}],
        }
        for period in range(len(maps))
    ]
    slider = {"steps": steps, "currentvalue": {"prefix": "Period "}, "pad": {"t": 40}}
    return style.figure([*maps, outline], height=600, sliders=[slider], showlegend=True, **map_axes())
