"""Views of a pit, drawn from the ground after each period. They are thinned, so a large model costs no more."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from headframe.orebody.v1.orebody_pb2 import Surface
from headframe.text import number
from headframe_sdk.figures import style

MOST_CELLS = 160_000
"""In one figure, over all the steps of its slider."""
MOST_STEPS = 40
MOST_ACROSS = 200


@dataclass(frozen=True)
class Ground:
    """Elevations, indexed by y and then x."""

    x_m: Any
    y_m: Any
    bench_m: float
    floors_m: Any
    """Before mining, and then after each period."""
    empty: Any
    """Flags the cells that never had a block."""

    @classmethod
    def of(cls, surfaces: Sequence[Surface]) -> "Ground":
        last = surfaces[-1]
        floors_m = np.array([each.elevation_m for each in surfaces]).reshape(-1, last.count_y, last.count_x)
        empty = np.zeros(floors_m[-1].shape, bool)
        empty.flat[list(last.empty_cells)] = True
        return cls(
            last.origin_x_m + last.size_x_m * np.arange(last.count_x),
            last.origin_y_m + last.size_y_m * np.arange(last.count_y),
            last.size_z_m,
            np.concatenate([floors_m[-1:] + np.reshape(last.depth_m, floors_m[-1].shape), floors_m]),
            empty,
        )

    @property
    def periods(self) -> int:
        return len(self.floors_m) - 1

    @property
    def depth_m(self) -> Any:
        return self.floors_m[0] - self.floors_m[-1]

    def thinned(self, layers: int) -> "Ground":
        """Keep every so many cells, so that this many maps of it stay within the budget."""
        step = math.ceil(max((layers * self.depth_m.size / MOST_CELLS) ** 0.5, max(self.depth_m.shape) / MOST_ACROSS))
        floors_m, empty = self.floors_m[:, ::step, ::step], self.empty[::step, ::step]
        return Ground(self.x_m[::step], self.y_m[::step], self.bench_m, floors_m, empty)

    def benches_m(self, below: int = 0) -> Any:
        """Return the middle of each bench that the pit cuts, and of some `below` it, from the bottom up."""
        dug = self.depth_m > 0
        low = self.floors_m[-1][dug].min()
        high = self.floors_m[0][dug | bool(below)].max()
        return low + self.bench_m * (np.arange(-below, round((high - low) / self.bench_m)) + 0.5)


def views(surfaces: Sequence[Surface], period: str = "") -> Iterator[tuple[str, Any]]:
    """`period` is what each surface follows, such as "pushback"; empty for a single pit."""
    if not surfaces or not any(surfaces[-1].depth_m):
        return
    ground = Ground.of(surfaces)
    by = f", by {period}" * bool(period)
    if min(ground.depth_m.shape) > 1:
        yield f"Each bench in plan{by}", plans(ground, period)
        yield f"The pit in 3-D{by}", relief(ground, period)
    yield f"Sections{by}", sections(ground, period)


def plans(whole: Ground, period: str) -> Any:
    benches_m = _some(whole.benches_m(), MOST_STEPS)
    ground = whole.thinned(len(benches_m))
    maps = [_periods_at(ground.floors_m, each) for each in benches_m]
    busiest = max(range(len(maps)), key=lambda index: (len(np.unique(maps[index])), np.sum(maps[index] > 0)))
    axis = {"tickformat": ",", "constrain": "domain", "showgrid": False}
    return style.stepped(
        [_heatmap(ground.x_m, ground.y_m, each, ground.periods, period) for each in maps],
        [f"{number(each)} m" for each in benches_m],
        "Bench",
        busiest,
        height=480,
        xaxis={"title": "x, m", "nticks": 4, **axis},
        yaxis={"title": "y, m", "scaleanchor": "x", **axis},
    )


def sections(ground: Ground, period: str) -> Any:
    """Cut from west to east, starting through the deepest point. A model one block wide is cut the other way."""
    along = "x"
    across = "y"
    along_m = ground.x_m
    across_m = ground.y_m
    floors_m = ground.floors_m
    if len(along_m) == 1 < len(across_m):
        along, across, along_m, across_m, floors_m = "y", "x", across_m, along_m, floors_m.transpose(0, 2, 1)
    depth_m = (floors_m[0] - floors_m[-1]).max(axis=1)
    cuts = np.union1d(_some(np.flatnonzero(depth_m), MOST_STEPS // 2), [depth_m.argmax()])
    benches_m = _some(ground.benches_m(below=2), MOST_ACROSS)
    every = slice(None, None, math.ceil(len(cuts) * len(benches_m) * len(along_m) / MOST_CELLS))
    maps = [np.array([_periods_at(floors_m[:, cut, every], each) for each in benches_m]) for cut in cuts]
    axis = {"tickformat": ",", "constrain": "domain", "showgrid": False}
    stretch = _stretch(float(np.ptp(along_m)), float(np.ptp(benches_m)))
    upright = "Elevation, m" + (f", stretched {stretch} times" if stretch > 1 else "")
    return style.stepped(
        [_heatmap(along_m[every], benches_m, each, ground.periods, period) for each in maps],
        [f"{number(each, 9)} m" for each in across_m[cuts]],
        f"At {across} =",
        int(cuts.searchsorted(depth_m.argmax())),
        height=340,
        meta=style.WIDE,
        xaxis={"title": f"{along}, m", **axis},
        yaxis={"title": upright, "scaleanchor": "x", "scaleratio": stretch, **axis},
    )


def _stretch(length_m: float, height_m: float) -> int:
    """Return how much to exaggerate heights. A section of a wide, flat deposit would be a line."""
    flatness = length_m / height_m if height_m else 0
    return max((each for each in (5, 10, 20, 50) if flatness >= 5 * each), default=1)


def relief(whole: Ground, period: str) -> Any:
    shown = _some(np.arange(1, whole.periods + 1), MOST_STEPS)
    ground = whole.thinned(len(shown))
    low, high = float(ground.floors_m.min()), float(ground.floors_m.max())
    every_m = whole.bench_m * math.ceil((high - low) / whole.bench_m / 20)
    benches = {"show": True, "start": low + every_m / 2, "end": high, "size": every_m, "color": "#39424d", "width": 1}
    traces = [
        go.Surface(
            x=ground.x_m,
            y=ground.y_m,
            z=np.where(ground.empty, np.nan, ground.floors_m[each]).astype(np.float32),
            cmin=low,
            cmax=high,
            colorscale=[[0, style.BLUE], [0.55, style.SKY], [1, "#e6dcc3"]],
            colorbar={"title": "m", "tickformat": ",", "thickness": 12, "len": 0.7, "outlinewidth": 0},
            lighting={"ambient": 0.65, "diffuse": 0.7, "specular": 0.02},
            contours={"x": {"highlight": False}, "y": {"highlight": False}, "z": benches},
            hovertemplate="x %{x:,}, y %{y:,}: %{z:,} m<extra></extra>",
        )
        for each in shown
    ]
    spans = [float(np.ptp(ground.x_m)), float(np.ptp(ground.y_m)), high - low]
    axis = {"showbackground": False, "tickformat": ",", "nticks": 4}
    scene = {
        "xaxis": {"title": {"text": "x, m", "font": {"size": 11}}, **axis},
        "yaxis": {"title": {"text": "y, m", "font": {"size": 11}}, **axis},
        "zaxis": {"title": "", "range": [low - whole.bench_m, high + whole.bench_m], **axis},
        "aspectratio": {name: 1.5 * span / max(spans) for name, span in zip("xyz", spans, strict=True)},
        "camera": {"eye": {"x": -0.8, "y": -2.5, "z": 2.0}, "center": {"z": -0.2}},
    }
    labels = [str(each) for each in shown]
    return style.stepped(traces, labels, f"After {period}", len(shown) - 1, height=480, scene=scene, margin={"t": 0})


def _some(values: Any, most: int) -> Any:
    """Thin evenly, keeping the last."""
    return values[:: -math.ceil(len(values) / most)][::-1]


def _periods_at(floors_m: Any, elevation_m: float) -> Any:
    """Return the period in which the rock at one elevation is mined: 0 where it stays, and NaN in the air."""
    standing = (floors_m > elevation_m).sum(axis=0)
    return np.where(standing == 0, np.nan, standing % len(floors_m)).astype(np.float32)


def _heatmap(x_m: Any, y_m: Any, cells: Any, periods: int, period: str) -> Any:
    mined = sample_colorscale("Viridis", np.linspace(1, 0.12, periods).tolist()) if periods > 1 else [style.BLUE]
    colours = [style.faded(style.GREY, 0.25), *mined]
    ticks = [0, *range(1, periods + 1, 1 + periods // 16)]
    return go.Heatmap(
        x=x_m,
        y=y_m,
        z=cells,
        zmin=-0.5,
        zmax=periods + 0.5,
        colorscale=[[(index + side) / len(colours), each] for index, each in enumerate(colours) for side in (0, 1)],
        colorbar={
            "title": period.capitalize(),
            "tickvals": ticks,
            "ticktext": ["left", *(map(str, ticks[1:]) if period else ["mined"])],
            "thickness": 12,
            "len": min(280, 60 + 20 * periods),
            "lenmode": "pixels",
            "outlinewidth": 0,
        },
        hoverongaps=False,
        hovertemplate="%{x:,} m, %{y:,} m" + f": {period} %{{z}}" * bool(period) + "<extra></extra>",
    )
