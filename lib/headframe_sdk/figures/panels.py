"""Small charts by period, side by side in one figure, so that many limits do not make many figures."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import plotly.graph_objects as go

from headframe_sdk.figures import style

MOST_PANELS = 12
ROW_PX, GAP_PX = 190, 75
Row = TypeVar("Row")
Key = TypeVar("Key", bound=Hashable)


class Panel(NamedTuple):
    title: str
    """Plain text; it is escaped here."""
    traces: list[Any]
    from_zero: bool = True


def grouped(rows: Iterable[Row], key: Callable[[Row], Key]) -> dict[Key, list[Row]]:
    groups: dict[Key, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def line(by_period: Mapping[int, float], name: str, colour: str) -> Any:
    """A period with no value breaks the line."""
    x = list(range(min(by_period), max(by_period) + 1))
    return go.Scatter(x=x, y=[by_period.get(t) for t in x], name=name, mode="lines+markers", line_color=colour)


def steps(by_period: Mapping[int, float], name: str, colour: str) -> list[Any]:
    """Draw a limit across the width of each period that has one. With none, there is no trace."""
    periods = range(min(by_period, default=1), max(by_period, default=0) + 1)
    x = [t + half for t in periods for half in (-0.5, 0.5)]
    y = [by_period.get(t) for t in periods for _ in range(2)]
    dashed = {"color": colour, "dash": "dash", "width": 1.5}
    return [go.Scatter(x=x, y=y, name=name, mode="lines", line=dashed)] if by_period else []


def titled(title: str, panels: Sequence[Panel], periods: int) -> Iterable[tuple[str, Any]]:
    """Yield one figure of the first panels, if there are any. Its title says when some are left out."""
    if panels:
        some = f" ({MOST_PANELS} of {len(panels)}; the tables have them all)" * (len(panels) > MOST_PANELS)
        yield title + some, _side_by_side(panels[:MOST_PANELS], periods)


def _side_by_side(panels: Sequence[Panel], periods: int) -> Any:
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    row_px = ROW_PX if rows > 1 else 260
    plot_px = rows * (row_px + GAP_PX) - GAP_PX
    gutter = 0.08
    layout: dict[str, Any] = {"annotations": [], "meta": style.WIDE if columns > 1 else None}
    traces = []
    in_legend = set()
    for index, panel in enumerate(panels):
        row, column = divmod(index, columns)
        n = str(index + 1) if index else ""
        left, top = column * (1 + gutter) / columns, 1 - row * (row_px + GAP_PX) / plot_px
        layout[f"xaxis{n}"] = style.period_axis(periods, "Period" * (index + columns >= len(panels))) | {
            "anchor": f"y{n}",
            "domain": [left, min(left + (1 + gutter) / columns - gutter, 1)],
            "dtick": 1 + periods // (40 // (columns + 1)),
        }
        layout[f"yaxis{n}"] = {
            "anchor": f"x{n}",
            "domain": [max(top - row_px / plot_px, 0), top],
            "rangemode": "tozero" if panel.from_zero else "normal",
        }
        place = {"x": left, "y": top, "xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
        layout["annotations"].append({"text": f"<b>{style.text(panel.title)}</b>", "showarrow": False, **place})
        for trace in panel.traces:
            trace.update(xaxis=f"x{n}", yaxis=f"y{n}", legendgroup=trace.name, showlegend=trace.name not in in_legend)
            traces.append(trace)
            in_legend.add(trace.name)
    above = {"margin": {"t": 60}, "legend": {"y": 1 + 28 / plot_px}, "showlegend": True}
    return style.figure(traces, height=plot_px + 110, barmode="relative", **above, **layout)
