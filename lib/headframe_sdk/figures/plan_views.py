"""Drawpoints or columns in plan, coloured by some number."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from headframe_sdk.figures import style

HEIGHT_PX, PLOT_PX = 480, 330


def dots(rows: Sequence[Any], everything: Sequence[Any], colours: Any, notes: Sequence[str], **trace: Any) -> Any:
    """Rows have `drawpoint`, `x_m` and `y_m`. Dots are sized so that those of `everything` about fill the ground."""
    spans_m = np.ptp([(each.x_m, each.y_m) for each in everything], axis=0)
    apart = (max(spans_m.min(), 1) / max(spans_m.max(), 1) / len(everything)) ** 0.5
    marker = {"size": float(np.clip(0.85 * PLOT_PX * apart, 2, 22)), "color": colours}
    return go.Scatter(
        x=[each.x_m for each in rows],
        y=[each.y_m for each in rows],
        mode="markers",
        marker=marker if isinstance(colours, str) else marker | {"coloraxis": "coloraxis"},
        hovertext=[f"{style.text(each.drawpoint)}: {note}" for each, note in zip(rows, notes, strict=True)],
        hoverinfo="text",
        **trace,
    )


def plan_view(traces: list[Any], scale_title: str, **scale: Any) -> Any:
    axis = {"tickformat": ",", "showgrid": False, "zeroline": False}
    bar = {"title": scale_title, "thickness": 12, "len": 0.7, "outlinewidth": 0}
    return style.figure(
        traces,
        HEIGHT_PX,
        coloraxis={"colorscale": "Viridis", "colorbar": bar | scale},
        xaxis={"title": "x, m", "nticks": 5, **axis},
        yaxis={"title": "y, m", "scaleanchor": "x", **axis},
    )
