"""Stopes in plan, in 3-D and by level."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import plotly.graph_objects as go

from headframe.text import number
from headframe.underground.v1 import stopes_pb2 as pb
from headframe_sdk.figures import style

MOST_CELLS = 160_000
MOST_STEPS = 30
MOST_FACES = 40_000


def figures(request: pb.StopesRequest, response: pb.StopesResponse) -> Iterator[tuple[str, Any]]:
    if not response.plan.stopes:
        return
    layout = _Layout(response, is_envelope=request.mode == pb.STOPE_MODE_ENVELOPE)
    yield f"{layout.name} in plan", _plans(layout)
    faces = len(response.solids.stopes)
    yield f"{layout.name} in 3-D{', richest part' * (faces > MOST_FACES)}", _solids(layout, response.solids)
    if len(response.levels) > 1:
        yield "Value by level", _by_level(response)


class _Layout:
    def __init__(self, response: pb.StopesResponse, is_envelope: bool) -> None:
        rows = response.plan.stopes
        weighed = response.totals.HasField("t")
        self.is_envelope = is_envelope
        self.name = "The envelope" if is_envelope else "Stopes"
        self.low_m = np.array([(each.min_x_m, each.min_y_m, each.min_z_m) for each in rows])
        self.high_m = np.array([(each.max_x_m, each.max_y_m, each.max_z_m) for each in rows])
        self.richness = np.array([e.mined.value / ((e.mined.t if weighed else e.mined.blocks) or 1) for e in rows])
        self.unit = "Value a tonne" if weighed else "Value a block"
        self.spans_m = self.high_m.max(axis=0) - self.low_m.min(axis=0)

    def colours(self) -> dict[str, Any]:
        """A few very rich stopes would leave all the others one colour."""
        top = float(np.quantile(self.richness, 0.97))
        bar = {"title": self.unit.replace(" ", "<br>", 1), "thickness": 12, "len": 0.7, "outlinewidth": 0}
        return {"colorscale": "Viridis", "cmin": 0, "cmax": top if top > 0 else 1, "colorbar": bar}


def _plans(layout: _Layout) -> Any:
    """Cut through the layout between each two heights at which a box starts or ends."""
    x_m, y_m, z_m = (np.union1d(layout.low_m[:, axis], layout.high_m[:, axis]) for axis in range(3))
    low_m, high_m = layout.low_m, layout.high_m
    cuts = {z: np.flatnonzero((low_m[:, 2] < z) & (z < high_m[:, 2])) for z in (z_m[1:] + z_m[:-1]) / 2}
    heights = [z for z, cut in cuts.items() if cut.size]
    steps = max(min(MOST_STEPS, MOST_CELLS // (len(x_m) * len(y_m))), 1)
    heights = heights[:: math.ceil(len(heights) / steps)]
    traces = [trace for z in heights for trace in _plan(layout, cuts[z], x_m, y_m)]
    is_long = layout.spans_m[0] > 2 * layout.spans_m[1]
    axis = {"tickformat": ",", "constrain": "domain", "showgrid": False}
    return style.stepped(
        traces,
        [f"{number(z)} m" for z in heights],
        "At",
        int(np.argmax([len(cuts[z]) for z in heights])),
        height=380 if is_long else 480,
        meta=style.WIDE if is_long else None,
        coloraxis=layout.colours(),
        showlegend=False,
        xaxis={"title": "x, m", "nticks": 4, **axis},
        yaxis={"title": "y, m", "scaleanchor": "x", **axis},
    )


def _plan(layout: _Layout, cut: Any, x_m: Any, y_m: Any) -> Iterator[Any]:
    cells = np.full((len(y_m) - 1, len(x_m) - 1), np.nan, np.float32)
    low_m = layout.low_m
    high_m = layout.high_m
    west, east = x_m.searchsorted([low_m[:, 0], high_m[:, 0]])
    south, north = y_m.searchsorted([low_m[:, 1], high_m[:, 1]])
    for each in cut[::-1]:
        cells[south[each] : north[each], west[each] : east[each]] = layout.richness[each]
    hover = f"{layout.unit}: %{{z:,.4~r}}<extra></extra>"
    yield go.Heatmap(x=x_m, y=y_m, z=cells, coloraxis="coloraxis", hoverongaps=False, hovertemplate=hover)
    if not layout.is_envelope:
        gap = np.full(len(cut), np.nan)
        x = np.column_stack([*x_m[[west[cut], east[cut], east[cut], west[cut], west[cut]]], gap]).ravel()
        y = np.column_stack([*y_m[[south[cut], south[cut], north[cut], north[cut], south[cut]]], gap]).ravel()
        yield go.Scatter(x=x, y=y, mode="lines", line={"color": style.PALE, "width": 1}, hoverinfo="skip")


def _solids(layout: _Layout, solids: pb.Solids) -> Any:
    stope = np.array(solids.stopes) - 1
    shown = np.lexsort((stope, -layout.richness[stope]))[:MOST_FACES]
    corners_m, stope = np.reshape(solids.corners_m, (-1, 4, 3))[shown], stope[shown]
    if not layout.is_envelope:  # Drawn a little small, so that neighbours can be told apart.
        corners_m += 0.08 * ((layout.low_m + layout.high_m)[stope, None] / 2 - corners_m)
    points_m, point = np.unique(corners_m.reshape(-1, 3), axis=0, return_inverse=True)
    i, j, k = point.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3).T.astype(np.int32)
    mesh = go.Mesh3d(
        **dict(zip("xyz", points_m.T, strict=True)),
        i=i,
        j=j,
        k=k,
        intensity=np.repeat(layout.richness[stope], 2).astype(np.float32),
        intensitymode="cell",
        flatshading=True,
        lighting={"ambient": 0.7, "diffuse": 0.6, "specular": 0.02, "facenormalsepsilon": 0},
        hovertemplate="x %{x:,}, y %{y:,}, z %{z:,}<extra></extra>",
        **layout.colours(),
    )
    spans_m = np.ptp(points_m, axis=0)
    ratio = dict(zip("xyz", (1.6 * spans_m / spans_m.max()).tolist(), strict=True))
    axis = {"showbackground": False, "tickformat": ","}
    scene = {
        f"{name}axis": {"title": {"text": name, "font": {"size": 11}}, "nticks": 2 + int(2 * length), **axis}
        for name, length in ratio.items()
    }
    eye = {"x": -2.4, "y": -1.2, "z": 1.2} if spans_m[1] > spans_m[0] else {"x": -1.2, "y": -2.4, "z": 1.2}
    return style.figure([mesh], 480, scene=scene | {"aspectratio": ratio, "camera": {"eye": eye}}, margin={"t": 0})


def _by_level(response: pb.StopesResponse) -> Any:
    levels = response.levels
    bars = go.Bar(
        x=[each.mined.value for each in levels],
        y=[each.floor_m for each in levels],
        orientation="h",
        hovertext=[f"{each.stopes:,} stopes" for each in levels],
    )
    floors = {"title": "Floor, m", "tickvals": bars.y[:: 1 + len(levels) // 15]}
    return style.figure([bars], 480, xaxis_title="Value", yaxis=floors)
