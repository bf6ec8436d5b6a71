"""Figures of several runs of any operation."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from headframe.common.v1.report_pb2 import Report
from headframe.text import number
from headframe_sdk.figures import style
from headframe_sdk.labels import Label, objective_label


def given(reports: Sequence[Report], name: str) -> list[float | None]:
    return [getattr(each, name) if each.HasField(name) else None for each in reports]  # type: ignore[arg-type]


def objectives(names: Sequence[str], reports: Sequence[Report]) -> Any:
    """A bar for each run, and a mark where its bound lies."""
    rows = list(range(len(names)))
    values = given(reports, "objective")
    bars = go.Bar(
        x=values,
        y=rows,
        orientation="h",
        name="objective",
        text=[None if each is None else number(each) for each in values],
        insidetextanchor="start",
        marker_color=style.BLUE,
        hoverinfo="skip",
    )
    marker = {"symbol": "line-ns", "size": 24, "line": {"width": 2.5, "color": style.ORANGE}}
    bounds = go.Scatter(x=given(reports, "bound"), y=rows, mode="markers", name="bound", marker=marker, hoverinfo="x")
    return style.figure(
        [bars, bounds],
        height=130 + 44 * len(names),
        xaxis={"title": str(objective_label(reports)), "rangemode": "tozero"},
        yaxis={"tickvals": rows, "ticktext": list(map(style.text, names)), "autorange": "reversed", "showgrid": False},
    )


def swept(
    swept_input: str,
    values: Sequence[float],
    outcome: Label,
    outcomes: Sequence[float | None],
    bounds: Sequence[float | None] = (),
    infeasible: Sequence[float] = (),
    height: int = 380,
) -> Any:
    """An outcome against the input. A value with no plan leaves a gap in the line."""
    traces = [go.Scatter(x=values, y=outcomes, mode="lines+markers", name=style.text(outcome.words))]
    if any(each is not None for each in bounds):
        traces.append(go.Scatter(x=values, y=bounds, mode="lines", name="bound", line={"dash": "dash"}))
    margin = 0.04 * (max(values) - min(values)) or 1
    drawn = style.figure(
        traces,
        height=height,
        xaxis={"title": style.text(swept_input), "range": [min(values) - margin, max(values) + margin]},
        yaxis_title=style.text(str(outcome)),
    )
    for value in infeasible:
        drawn.add_annotation(
            x=value, y=0.04, yref="paper", text="✕ infeasible", textangle=-90, showarrow=False, font_color=style.RED
        )
    return drawn
