"""Figures of risk: P10 to P90 by period, against a target."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import plotly.graph_objects as go

from headframe.openpit.v1.risk_pb2 import RiskBand
from headframe_sdk.figures import panels, style


def grouped(risk: Iterable[RiskBand], measure: str) -> dict[tuple[str, str], list[RiskBand]]:
    """Return one measure's rows by subject and part."""
    return panels.grouped((each for each in risk if each.measure == measure), lambda each: (each.subject, each.part))


def fan(rows: Sequence[RiskBand], periods: int, axis: str, from_zero: bool = True) -> Any:
    """The whiskers repeat the band, so that a period with no neighbours still shows its spread."""
    at = [each.period for each in rows]
    high = [each.p90 for each in rows]
    low = [each.p10 for each in rows]
    whiskers = {
        "array": [each.p90 - each.p50 for each in rows],
        "arrayminus": [each.p50 - each.p10 for each in rows],
        "color": style.faded(style.BLUE, 0.45),
        "thickness": 1,
        "width": 3,
    }
    edge = {"mode": "lines", "line": {"width": 0, "color": style.SKY}, "legendgroup": "band"}
    traces = [
        go.Scatter(x=at, y=high, name="P90", showlegend=False, **edge),
        go.Scatter(x=at, y=low, name="P10 to P90", fill="tonexty", fillcolor=style.faded(style.SKY, 0.35), **edge),
        go.Scatter(
            x=at,
            y=[each.p50 for each in rows],
            name="P50",
            mode="lines+markers",
            line_color=style.BLUE,
            error_y=whiskers,
        ),
    ]
    yaxis = {"title": style.text(axis), "rangemode": "tozero" if from_zero else "normal"}
    return style.figure([*traces, *limit_lines(rows)], height=300, xaxis=style.period_axis(periods), yaxis=yaxis)


def limit_lines(rows: Sequence[RiskBand]) -> Iterator[Any]:
    steps = [each.period + half for each in rows for half in (-0.5, 0.5)]
    for side, name, colour in (("max", "ceiling", style.RED), ("min", "floor", style.INK)):
        limits = [getattr(each, side) if each.HasField(side) else None for each in rows for _ in range(2)]  # type: ignore[arg-type]
        if any(each is not None for each in limits):
            yield go.Scatter(x=steps, y=limits, name=name, mode="lines", line={"color": colour, "dash": "dash"})


def stacked(series: dict[str, list[tuple[int, float]]], periods: int, axis: str) -> Any:
    """Draw named amounts by period."""
    bars = [
        go.Bar(x=[t for t, _ in points], y=[amount for _, amount in points], name=style.text(name))
        for name, points in series.items()
    ]
    layout = {"barmode": "stack", "showlegend": True, "yaxis_title": axis}
    return style.figure(bars, height=300, xaxis=style.period_axis(periods), **layout)
