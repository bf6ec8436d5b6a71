"""Figures of the haulage operations."""

from collections.abc import Iterator
from typing import Any

import plotly.graph_objects as go

from headframe.haulage.v1 import dust_pb2
from headframe_sdk.figures import style
from headframe_sdk.figures.haul_costs import compare, fleet
from headframe_sdk.figures.haul_roads import cycle, forecast

__all__ = ["compare", "cycle", "dust", "fleet", "forecast"]

MOST_AGENTS = 6


def dust(request: dust_pb2.DustRequest, response: dust_pb2.DustResponse) -> Iterator[tuple[str, Any]]:
    rows = response.treatments
    names = [style.text(each.name) for each in rows]
    given = [each.interval_h or None for each in rows]
    traces = [
        go.Bar(
            y=names,
            x=[each.break_even_interval_h for each in rows],
            orientation="h",
            name="break-even",
            marker_color=style.SKY,
        ),
        go.Scatter(
            y=names,
            x=given,
            mode="markers",
            name="your interval",
            marker={"symbol": "diamond", "size": 12, "color": style.RED},
        ),
    ]
    axis = {"type": "category", "autorange": "reversed", "showgrid": False}
    yield (
        "How long each must last to cost no more than water",
        style.figure(traces, 140 + 36 * len(rows), yaxis=axis, xaxis_title="Hours between applications"),
    )

    water_cost = rows[0].cost_per_day
    treated_h = rows[0].cost_per_day * rows[0].interval_h / rows[0].application_cost
    longest_h = 2 * max(max(each.break_even_interval_h, each.interval_h) for each in rows)
    level = {"color": style.INK, "dash": "dash"}
    traces = [go.Scatter(x=[0, longest_h], y=[water_cost] * 2, mode="lines", name="water, as now", line=level)]
    for each, colour in zip(rows[1 : MOST_AGENTS + 1], style.PALETTE, strict=False):
        shortest_h = each.break_even_interval_h / 3
        hours = [shortest_h * (longest_h / shortest_h) ** (step / 60) for step in range(61)]
        costs = [each.application_cost * treated_h / h for h in hours]
        traces.append(go.Scatter(x=hours, y=costs, mode="lines", name=style.text(each.name), line_color=colour))
    axis = {"title": "Cost a day", "range": [0, 2.5 * water_cost]}
    yield "What if it lasted this long?", style.figure(traces, yaxis=axis, xaxis_title="Hours between applications")
