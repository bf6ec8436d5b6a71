"""Figures of a transition from open pit to underground."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from headframe.text import number
from headframe.underground.v1 import transition_pb2 as pb
from headframe_sdk.figures import pit_limits, style
from headframe_sdk.figures.panels import Panel, grouped, line, steps, titled

MODES = {
    pb.TRANSITION_MODE_PIT_ONLY: ("pit only", style.ORANGE),
    pb.TRANSITION_MODE_UNDERGROUND_ONLY: ("underground only", style.GREY),
    pb.TRANSITION_MODE_PIT_FIRST: ("pit first", style.GREEN),
    pb.TRANSITION_MODE_UNDERGROUND_FIRST: ("underground first", style.PURPLE),
    pb.TRANSITION_MODE_SIMULTANEOUS: ("simultaneous", style.BLUE),
}


def figures(request: pb.TransitionRequest, response: pb.TransitionResponse) -> Iterator[tuple[str, Any]]:
    if any(each.HasField("npv") for each in response.depths):
        yield "NPV against pit depth", _by_depth(response)
    if not response.totals.mode:
        return
    yield "Pit, pillar and stopes, seen from the side", _section(response)
    yield "Production by period", _production(response.periods)
    yield "Cash by period", _cash(response.periods)
    capacities = grouped(response.capacity_use, lambda each: each.capacity).values()
    windows = grouped(response.window_grades, lambda each: each.column).values()
    panels = [*map(_window, windows), *map(pit_limits.capacity, capacities)]
    yield from titled("Against the limits", panels, request.periods)


def _by_depth(response: pb.TransitionResponse) -> Any:
    """The widest mode is drawn first, so that a narrower one shows where they are equal."""
    tried = [each for each in response.depths if each.HasField("npv")]
    traces = []
    for mode, rows in sorted(grouped(tried, lambda each: each.mode).items(), reverse=True):
        name, colour = MODES[mode]
        depths_m = [each.depth_m for each in rows]
        shared = {"x": depths_m, "legendgroup": name, "hovertemplate": "%{y:,.4~s} at %{x:,} m"}
        dotted = {"line": {"color": colour, "dash": "dot", "width": 1}, "mode": "lines", "showlegend": False}
        traces.append(go.Scatter(y=[e.bound for e in rows], name=f"{name}: bound", **dotted, **shared))
        traces.append(go.Scatter(y=[e.npv for e in rows], name=name, mode="lines+markers", line_color=colour, **shared))
    traces.append(
        go.Scatter(x=[None], y=[None], name="bounds", mode="lines", line={"color": style.GREY, "dash": "dot"})
    )
    best = max(tried, key=lambda each: each.npv)
    ring = {"symbol": "circle-open", "size": 17, "color": style.INK, "line": {"width": 2}}
    traces.append(go.Scatter(x=[best.depth_m], y=[best.npv], name="this plan", mode="markers", marker=ring))
    # A depth that is not yet bounded by its LP has a bound far above the rest.
    top = min(1.05 * max(each.bound for each in tried), 1.5 * best.npv)
    yaxis = {"title": "NPV", "range": [0, top] if top > 0 else None}
    drawn = style.figure(traces, 460, xaxis_title="Depth of the pit's floor, m", yaxis=yaxis, meta=style.WIDE)
    for depth_m, rules in grouped(response.rules_of_thumb, lambda each: each.depth_m).items():
        words = "<br>".join("nearest to " * (e.own_depth_m != depth_m) + e.name.replace("_", " ") for e in rules)
        drawn.add_shape(
            type="line", x0=depth_m, x1=depth_m, y0=0, y1=1, yref="paper", line_color=style.PALE, layer="below"
        )
        label = {"textangle": -90, "xanchor": "right", "yanchor": "bottom", "align": "left", "showarrow": False}
        drawn.add_annotation(text=words, x=depth_m, y=0.01, yref="paper", font_size=12, **label)
    return drawn


def _section(response: pb.TransitionResponse) -> Any:
    """Project everything on to the vertical plane along which the mine is longest."""
    corners_m = np.reshape(response.solids.corners_m, (-1, 4, 3))
    spans_m = np.ptp(corners_m, axis=(0, 1))[:2] if len(corners_m) else np.zeros(2)
    if response.surfaces:
        last = response.surfaces[-1]
        spans_m = np.maximum(spans_m, (last.count_x * last.size_x_m, last.count_y * last.size_y_m))
    axis = int(spans_m[1] > 1.2 * spans_m[0])
    traces = [*_pit(response, axis), *_stopes(response, corners_m, axis)]
    along_m = [each for trace in traces for each in trace.x if not np.isnan(each)] or [0]
    if (totals := response.totals).crown_pillar_top_m > totals.crown_pillar_base_m:
        x, z = _outlines(
            np.array([[min(along_m), totals.crown_pillar_base_m, max(along_m), totals.crown_pillar_top_m]])
        )
        traces.append(_filled(x, z, "crown pillar", style.faded(style.RED, 0.25), style.RED))
    for level_m in response.plan.layout[0].sill_levels_m:
        dashed = {"mode": "lines", "line": {"color": style.RED, "dash": "dash"}}
        name = f"floor of the sill pillar at {number(level_m)} m"
        traces.append(go.Scatter(x=[min(along_m), max(along_m)], y=[level_m] * 2, name=name, **dashed))
    metres = {"tickformat": ",", "constrain": "domain", "showgrid": False}
    return style.figure(
        traces,
        480,
        showlegend=True,
        xaxis={"title": f"{'xy'[axis]}, m", **metres},
        yaxis={"title": "Elevation, m", "scaleanchor": "x", **metres},
    )


def _pit(response: pb.TransitionResponse, axis: int) -> Iterator[Any]:
    """Fill the last pit, and outline its deepest line at the end of each period before."""
    outlines = []
    for surface in response.surfaces:
        floor_m, dug_m = (np.reshape(e, (surface.count_y, -1)) for e in (surface.elevation_m, surface.depth_m))
        if len(cut := np.flatnonzero((dug_m > 0).any(axis=axis))):
            origin_m, size_m = ((surface.origin_x_m, surface.size_x_m), (surface.origin_y_m, surface.size_y_m))[axis]
            span = slice(cut[0], cut[-1] + 1)
            top_m = (floor_m + dug_m).max(axis=axis)[span]
            low_m = np.minimum(np.where(dug_m > 0, floor_m, np.inf).min(axis=axis)[span], top_m)
            x = origin_m + size_m * (np.arange(cut[0], cut[-1] + 1)[:, None] + (-0.5, 0.5)).ravel()
            outlines.append((np.r_[x[0], x, x[-1]], np.r_[top_m[0], low_m.repeat(2), top_m[-1]], top_m.repeat(2)))
    if outlines:
        x, z, top_m = outlines[-1]
        yield _filled(np.r_[x, x[-2:0:-1]], np.r_[z, top_m[::-1]], "pit", style.faded(style.ORANGE, 0.35), style.ORANGE)
    if len(outlines) > 1:
        x, z = (np.concatenate([np.append(each[part], np.nan) for each in outlines[:-1]]) for part in (0, 1))
        thin = {"color": style.ORANGE, "width": 1, "dash": "dot"}
        yield go.Scatter(x=x, y=z, name="at each period's end", mode="lines", line=thin, hoverinfo="skip")


def _stopes(response: pb.TransitionResponse, corners_m: Any, axis: int) -> Iterator[Any]:
    """Draw each stope's outline once, and write beside each level when it is stoped."""
    if not len(corners_m):
        return
    seen = corners_m[..., [axis, 2]]
    boxes = np.unique(np.hstack([seen.min(axis=1), seen.max(axis=1)]), axis=0)
    boxes = boxes[(boxes[:, 2] > boxes[:, 0]) & (boxes[:, 3] > boxes[:, 1])]
    yield _filled(*_outlines(boxes), "stopes", style.faded(style.BLUE, 0.45), style.BLUE)
    x = []
    z = []
    words = []
    for level_m, rows in grouped(response.levels, lambda each: each.level_m).items():
        if len(own := boxes[np.isclose(boxes[:, 1], level_m)]):
            first = rows[0].period
            last = rows[-1].period
            x.append(own[:, 2].max())
            z.append((level_m + own[0, 3]) / 2)
            words.append(f" period {first}" if first == last else f" periods {first}–{last}")
    if len(words) <= 20:
        labels = {"mode": "text", "textposition": "middle right", "textfont_size": 11, "cliponaxis": False}
        yield go.Scatter(x=x, y=z, text=words, showlegend=False, hoverinfo="skip", **labels)


def _outlines(boxes: Any) -> tuple[Any, Any]:
    """Given rows of left, bottom, right and top, return closed lines with a gap after each."""
    gap = np.full((len(boxes), 1), np.nan)
    return np.hstack([boxes[:, [0, 2, 2, 0, 0]], gap]).ravel(), np.hstack([boxes[:, [1, 1, 3, 3, 1]], gap]).ravel()


def _filled(x: Any, z: Any, name: str, fill: str, edge: str) -> Any:
    return go.Scatter(
        x=x, y=z, name=name, mode="lines", fill="toself", fillcolor=fill, line={"color": edge, "width": 1}
    )


def _production(periods: Sequence[pb.TransitionPeriod]) -> Any:
    x = [each.period for each in periods]
    traces = [
        go.Bar(x=x, y=[each.pit_feed_t for each in periods], name="from the pit", marker_color=style.ORANGE),
        go.Bar(x=x, y=[each.stoped_t for each in periods], name="from stopes", marker_color=style.BLUE),
    ]
    layout = {"xaxis": style.period_axis(len(x)), "yaxis_title": "Plant feed, t", "barmode": "stack"}
    if any(each.pit_waste_t for each in periods):
        waste = line({each.period: each.pit_waste_t for each in periods}, "pit waste", style.INK)
        return style.figure([*traces, waste.update(yaxis="y2")], 480, yaxis2=style.second_axis("Waste, t"), **layout)
    return style.figure(traces, 480, **layout)


def _cash(periods: Sequence[pb.TransitionPeriod]) -> Any:
    x = [each.period for each in periods]
    traces = [
        go.Bar(x=x, y=[each.cash for each in periods], name="cash, after capital", marker_color=style.SKY),
        line(dict(zip(x, np.cumsum([e.discounted_cash for e in periods]), strict=True)), "NPV so far", style.INK),
    ]
    if periods[0].HasField("p10_cash"):
        traces.append(_ranges(x, [e.p10_cash for e in periods], [e.p90_cash for e in periods]))
    return style.figure(traces, xaxis=style.period_axis(len(x)), yaxis_title="Money")


def _window(rows: Sequence[pb.FeedGrade]) -> Panel:
    traces = [
        *steps({each.period: each.min for each in rows if each.HasField("min")}, "floor", style.INK),
        *steps({each.period: each.max for each in rows if each.HasField("max")}, "ceiling", style.RED),
        line({each.period: each.grade for each in rows}, "mean grade", style.GREEN),
    ]
    if rows[0].HasField("p10_grade"):
        traces.append(_ranges([e.period for e in rows], [e.p10_grade for e in rows], [e.p90_grade for e in rows]))
    return Panel(f"{rows[0].column} in the feed", traces, from_zero=False)


def _ranges(periods: list[int], lows: list[float], highs: list[float]) -> Any:
    x = [each for period in periods for each in (period, period, None)]
    y = [each for low, high in zip(lows, highs, strict=True) for each in (low, high, None)]
    return go.Scatter(x=x, y=y, name="P10 to P90", mode="lines", line={"color": style.PURPLE, "width": 4})
