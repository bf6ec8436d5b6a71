"""One look for every figure. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import html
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
PALE = "#c3cad2"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, GREY)


def figure(traces: list[Any], height: int = 420, **layout: Any) -> Any:
    drawn = go.Figure(traces)
    drawn.update_layout(
        template="simple_white",
        colorway=PALETTE,
        height=height,
        margin={"l": 10, "r": 10, "t": 30, "b": 10},
        font={"family": "system-ui, sans-serif", "size": 13},
        legend={"orientation": "h", "yanchor": "bottom", "y": 1.02, "x": 0},
    )
    return drawn.update_layout(**layout)


def text(name: str) -> str:
    """Plotly reads tags and links in labels, so a user's name is escaped to stay text."""
    return html.escape(name, quote=False)


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"
