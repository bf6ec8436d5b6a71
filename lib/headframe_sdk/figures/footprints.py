"""A cave's value by level and by spacing, its footprint, and what foresight is worth."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import plotly.graph_objects as go

from headframe.text import number
from headframe.underground.v1 import footprint_pb2 as pb
from headframe_sdk.figures import style
from headframe_sdk.figures.panels import grouped
from headframe_sdk.figures.plan_views import dots, plan_view

MOST_DOTS = 20_000
FORESIGHT = {
    "fixed_plan_value": ("One fixed plan", style.BLUE, "circle"),
    "heights_adapt_value": ("Heights adapt", style.GREEN, "diamond-open"),
    "perfect_information_value": ("Perfect information", style.ORANGE, "line-ew-open"),
}


def figures(request: pb.FootprintRequest, response: pb.FootprintResponse) -> Iterator[tuple[str, Any]]:
    by_spacing = grouped(response.designs, lambda each: each.spacing)
    if len(response.designs) > len(by_spacing):
        yield "Value by level", _by_level(response, by_spacing)
    if len(by_spacing) > 1:
        yield "Value by spacing, each at its best level", _by_spacing(response, by_spacing)
    if columns := response.columns[:: 1 + len(response.columns) // MOST_DOTS]:
        notes = [
            f"{number(each.height_m, 3)} m; pays in {each.paying_fraction:.0%} of realisations" for each in columns
        ]
        yield (
            "The footprint of the fixed plan",
            plan_view([dots(columns, columns, [each.height_m for each in columns], notes)], "Height of<br>draw, m"),
        )
    if response.realisations:
        yield "One fixed plan, and perfect information", _foresight(response)


def _by_level(response: pb.FootprintResponse, by_spacing: dict[str, list[pb.Design]]) -> Any:
    own = by_spacing[response.totals.spacing]
    traces = []
    if response.realisations:
        x = [*(each.p10_value for each in own), *(each.p90_value for each in own[::-1])]
        fill = {"fill": "toself", "fillcolor": style.faded(style.GREY, 0.2), "line_width": 0, "mode": "lines"}
        name = f"P10 to P90{' of ' * bool(response.totals.spacing)}{style.text(response.totals.spacing)}"
        traces.append(
            go.Scatter(x=x, y=[each.level_m for each in (*own, *own[::-1])], name=name, hoverinfo="skip", **fill)
        )
    for (spacing, rows), colour in zip(by_spacing.items(), cycle(style.PALETTE)):
        notes = [f"Best in {each.best_in_realisations} of {len(response.realisations) or 1}" for each in rows]
        x, y = [each.mean_value for each in rows], [each.level_m for each in rows]
        traces.append(
            go.Scatter(
                x=x, y=y, name=style.text(spacing) or "Mean", hovertext=notes, mode="lines+markers", line_color=colour
            )
        )
    best = next(each for each in own if each.level_m == response.totals.level_m)
    ring = {"symbol": "circle-open", "size": 18, "color": style.INK, "line_width": 2}
    traces.append(go.Scatter(x=[best.mean_value], y=[best.level_m], name="Chosen", mode="markers", marker=ring))
    return style.figure(traces, 480, xaxis_title="Mean value", yaxis={"title": "Level, m", "tickformat": ","})


def _by_spacing(response: pb.FootprintResponse, by_spacing: dict[str, list[pb.Design]]) -> Any:
    best = [max(rows, key=lambda each: each.objective) for rows in by_spacing.values()]
    above = [each.p90_value - each.mean_value for each in best]
    below = [each.mean_value - each.p10_value for each in best]
    bars = go.Bar(
        x=[f"{style.text(each.spacing)}<br>at {number(each.level_m)} m" for each in best],
        y=[each.mean_value for each in best],
        error_y={"array": above, "arrayminus": below, "color": style.INK, "thickness": 1.5}
        if response.realisations
        else None,
        marker_color=[style.BLUE if each.spacing == response.totals.spacing else style.PALE for each in best],
        hovertext=[f"{each.columns:,} drawpoints" for each in best],
    )
    return style.figure([bars], 480, yaxis_title="Mean value, with P10 and P90" if response.realisations else "Value")


def _foresight(response: pb.FootprintResponse) -> Any:
    rows = sorted(response.realisations, key=lambda each: each.fixed_plan_value)
    traces = [
        go.Scatter(
            x=[str(each.realisation) for each in rows],
            y=[getattr(each, field) for each in rows],
            name=name,
            mode="markers",
            marker={
                "color": colour,
                "symbol": symbol,
                "size": 11 if len(rows) < 50 else 5,
                "line_width": 2 * ("open" in symbol),
            },
        )
        for field, (name, colour, symbol) in FORESIGHT.items()
    ]
    return style.figure(
        traces, 480, xaxis={"title": "Realisation, from the worst", "type": "category"}, yaxis_title="Value"
    )
