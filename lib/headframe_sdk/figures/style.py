"""One look for every figure. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import html
from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

BLUE, ORANGE, GREEN, RED, SKY, PURPLE, GREY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#56b4e9",
    "#cc79a7",
    "#8a94a0",
)
PALE = "#aab4c0"
INK = "#1c2530"
"""Pages swap this colour for their own theme's."""
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, GREY)

WIDE = {"wide": True}
"""As a layout's `meta`, it asks a page to give the figure a row to itself."""

_FAINT = "rgba(138,148,160,0.22)"
_AXIS = {
    "automargin": True,
    "gridcolor": _FAINT,
    "linecolor": GREY,
    "zerolinecolor": _FAINT,
    "separatethousands": True,
    "exponentformat": "SI",
    "minexponent": 6,
    "title": {"standoff": 10, "font": {"size": 13}},
}
_TEMPLATE = {
    "layout": {
        "colorway": PALETTE,
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "hoverlabel": {"namelength": -1},
        "xaxis": {**_AXIS, "showgrid": False, "showline": True},
        "yaxis": {**_AXIS, "ticklabelstandoff": 5},
        "scene": {f"{name}axis": {"gridcolor": GREY, "zeroline": False, "tickfont": {"size": 11}} for name in "xyz"},
    },
    "data": {"bar": [{"marker": {"line": {"width": 0}}}]},
}


def figure(traces: list[Any], height: int = 380, **layout: Any) -> Any:
    margin = {"l": 10, "r": 10, "t": 30, "b": 10}
    legend = {"orientation": "h", "yanchor": "bottom", "y": 1.02, "x": 0, "traceorder": "normal"}
    drawn = go.Figure(traces, {"template": _TEMPLATE, "height": height, "margin": margin, "legend": legend})
    return drawn.update_layout(**layout)


def stepped(traces: list[Any], labels: Sequence[str], prefix: str, first: int, **layout: Any) -> Any:
    """Show one label's traces at a time, chosen by a slider. Each label has an equal run of them."""
    if len(labels) == 1:
        return figure(traces, **layout)
    step_of = [index * len(labels) // len(traces) for index in range(len(traces))]
    for step, trace in zip(step_of, traces, strict=True):
        trace.visible = step == first
    steps = [
        {"label": label, "method": "restyle", "args": [{"visible": [each == index for each in step_of]}]}
        for index, label in enumerate(labels)
    ]
    slider = {"steps": steps, "active": first, "currentvalue": {"prefix": f"{prefix} "}, "pad": {"t": 40}}
    return figure(traces, sliders=[slider], **layout)


def second_axis(title: str) -> dict[str, Any]:
    return {
        "title": title,
        "overlaying": "y",
        "side": "right",
        "rangemode": "tozero",
        "tickmode": "auto",
        "showgrid": False,
    }


def period_axis(periods: int, title: str = "Period") -> dict[str, Any]:
    return {"title": title, "dtick": 1 + periods // 20, "range": [0.4, periods + 0.6]}


def text(name: str) -> str:
    """Plotly reads tags and links in labels, so a user's name is escaped to stay text."""
    return html.escape(name, quote=False)


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"
