"""Figures of mining cuts."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from headframe.openpit.v1 import cuts_pb2 as pb
from headframe.text import number
from headframe_sdk.figures import style
from headframe_sdk.figures.surfaces import MOST_CELLS, MOST_STEPS
from headframe_sdk.outlines import Bench, benches_of

SHADES = [[0, "#f4f1e8"], [0.35, "#f5d58a"], [0.7, style.ORANGE], [1, "#c4450a"]]
OUTLINE = "#26303b"
"""Not the ink, which a dark page would turn pale against these shades."""


def figures(response: pb.CutsResponse) -> Iterator[tuple[str, Any]]:
    if not response.quality:
        return
    yield "Cuts on each bench", cuts_on_benches(response.outlines)
    yield "What the cuts mix together", mixing(response.quality)
    yield "Sizes of the cuts", sizes(response.cuts)


def cuts_on_benches(cuts: pb.CutMap) -> Any:
    """Outline the cuts over their shaded blocks, with a slider for the bench. A large pit shows only some benches."""
    benches = list(benches_of(cuts))
    richest = max(range(len(benches)), key=lambda index: np.nansum(benches[index].shade))
    every = math.ceil(max(len(benches) / MOST_STEPS, sum(each.cut.size for each in benches) / MOST_CELLS))
    benches = benches[richest % every :: every]
    first = richest // every
    shades = float(min(cuts.shade)), float(np.quantile(cuts.shade, 0.99, method="higher"))
    traces = [trace for each in benches for trace in (_blocks(each, cuts.shade_name, shades), _outlines(each))]
    corners = np.array([each.point(*at) for each in benches for at in ((-1, -1), np.add(each.cut.shape[::-1], 1))])
    x_range, y_range = ([each.min(), each.max()] for each in corners.T)
    axis = {"tickformat": ",", "constrain": "domain", "showgrid": False, "zeroline": False}
    return style.stepped(
        traces,
        [f"{number(each.elevation_m)} m" for each in benches],
        "Bench",
        first,
        height=640,
        meta=style.WIDE,
        showlegend=False,
        xaxis={"title": "x, m", "nticks": 5, "range": x_range, **axis},
        yaxis={"title": "y, m", "scaleanchor": "x", "range": y_range, **axis},
    )


def _blocks(bench: Bench, name: str, shades: tuple[float, float]) -> Any:
    x0, y0 = bench.point(0.5, 0.5)
    dx, dy = bench.size_m
    return go.Heatmap(
        x0=x0,
        y0=y0,
        dx=dx,
        dy=dy,
        z=bench.shade,
        customdata=bench.cut,
        zmin=shades[0],
        zmax=shades[1],
        colorscale=SHADES,
        colorbar={"title": style.text(name), "thickness": 12, "len": 0.6, "outlinewidth": 0},
        hoverongaps=False,
        hovertemplate="Cut %{customdata}: %{z:.4~g} at %{x:,} m, %{y:,} m<extra></extra>",
    )


def _outlines(bench: Bench) -> Any:
    x, y = np.array([point for _, ring in bench.rings() for point in (*ring, ring[0], (np.nan, np.nan))]).T
    return go.Scatter(x=x, y=y, mode="lines", line={"color": OUTLINE, "width": 1.2}, hoverinfo="skip")


def mixing(rows: Sequence[pb.CutQuality]) -> Any:
    grades = sorted(rows[0].variance_within_fraction)
    labels = [*(f"{style.text(name)} variance<br>within cuts" for name in grades), "blocks of another<br>rock type"]
    bars = [
        go.Bar(
            x=labels,
            y=[*(row.variance_within_fraction[name] for name in grades), 1 - row.rock_purity_fraction],
            name=name,
            marker_color=colour,
            texttemplate="%{y:.1%}",
            textposition="outside",
            cliponaxis=False,
        )
        for row, name, colour in zip(rows, ("these cuts", "square tiles"), (style.BLUE, style.PALE), strict=True)
    ]
    return style.figure(bars, yaxis={"title": "Share; less is better", "tickformat": ".0%", "rangemode": "nonnegative"})


def sizes(cuts: Sequence[pb.Cut]) -> Any:
    counts = Counter(each.blocks for each in cuts)
    bars = go.Bar(x=list(counts), y=list(counts.values()), width=0.8, marker_color=style.BLUE, name="cuts")
    return style.figure([bars], xaxis=style.period_axis(max(counts), "Blocks in a cut"), yaxis_title="Cuts")
