"""Bars along a time axis, a row for each machine."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import plotly.graph_objects as go

from headframe_sdk.figures import style

MOST_ROWS = 60
THICKNESS = 0.75


class Span(NamedTuple):
    row: str
    start: float
    end: float
    label: str = ""


def timeline(spans: dict[tuple[str, str], Sequence[Span]], rows: Sequence[str], axis: str, **layout: Any) -> Any:
    """`spans` are grouped by their name in the legend and their colour. Only the first rows are drawn."""
    position = {name: index for index, name in enumerate(rows[:MOST_ROWS])}
    traces = []
    for (name, colour), group in spans.items():
        if shown := [each for each in group if each.row in position and each.end > each.start]:
            traces.append(
                go.Bar(
                    y=[position[each.row] for each in shown],
                    base=[round(each.start, 3) for each in shown],
                    x=[round(each.end - each.start, 3) for each in shown],
                    text=[style.text(each.label) for each in shown] if any(each.label for each in shown) else None,
                    textposition="inside",
                    insidetextanchor="middle",
                    textangle=0,
                    orientation="h",
                    width=THICKNESS,  # Or each trace takes its own from the spacing of the rows that it is in.
                    name=style.text(name),
                    marker={"color": colour, "line": {"width": float(bool(shown[0].label)), "color": "white"}},
                    hoverinfo="name+text",
                )
            )
    ticks = {"tickvals": list(position.values()), "ticktext": list(map(style.text, position))}
    return style.figure(
        traces,
        height=130 + len(position) * (34 if len(position) <= 12 else 15),
        barmode="overlay",
        uniformtext={"minsize": 10, "mode": "hide"},
        meta=style.WIDE,
        xaxis={"title": axis, "rangemode": "tozero"},
        yaxis={
            **ticks,
            "range": [len(position) - 0.5, -0.5],
            "showgrid": False,
            "zeroline": False,
            "tickfont": {"size": 11},
        },
        **layout,
    )
