"""Figures of cycles, computed and recorded."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from headframe.columns import numbers_of
from headframe.common.v1.columns_pb2 import ColumnTable
from headframe.common.v1.haul_pb2 import HaulCycle
from headframe.haulage.v1 import cycle_pb2, forecast_pb2
from headframe_sdk.figures import style

MOST_MAP_POINTS, MOST_PROFILE_POINTS = 6000, 500
MOST_PROFILES = 3
MOST_BARS = 24
MOST_LABELS = 20
MOST_GROUPS = 6
SHADES = 12
MARKS = {"source": ("triangle-up", style.RED), "destination": ("square", style.BLUE), "stop": ("x", style.GREY)}


def cycle(request: cycle_pb2.CycleRequest, response: cycle_pb2.CycleResponse) -> Iterator[tuple[str, Any]]:
    if roads := _arrays(response.road_map):
        speeds = roads["loaded_speed_km_per_h"]
        yield (
            f"Roads by loaded speed: {response.cycles[0].truck_type}",
            _map(response, roads, speeds, "km/h", "Viridis"),
        )
        yield "Roads by grade", _map(response, roads, np.abs(roads["grade_percent"]), "Grade, %", "Plasma")
    profiles = _arrays(response.speed_profiles)
    hauls = np.unique(profiles.get("haul", [])).astype(int).tolist()
    for haul in sorted(hauls, key=lambda each: (each - 1) % len(request.truck_types))[:MOST_PROFILES]:  # Routes first.
        own = {name: values[profiles["haul"] == haul] for name, values in profiles.items()}
        yield f"Speed and elevation: {_name(response.cycles[haul - 1])}", _profile(own)
    yield "Cycle times" if len(response.cycles) <= MOST_BARS else f"The {MOST_BARS} longest cycles", _times(response)
    if len(response.cycles) > MOST_BARS or not profiles:
        yield "Equivalent flat haul against distance", _efh(response)


def forecast(
    request: forecast_pb2.ForecastRequest, response: forecast_pb2.ForecastResponse
) -> Iterator[tuple[str, Any]]:
    curves = _arrays(response.fit_curves)
    samples = _arrays(response.samples)
    dots = []
    lines = []
    largest = sorted(sorted(range(len(response.fits)), key=lambda i: -response.fits[i].records)[:MOST_GROUPS])
    for index, colour in zip(largest, style.PALETTE, strict=False):
        fit = response.fits[index]
        name = style.text(
            ", ".join(each for each in (fit.material, fit.season, fit.truck_type) if each != "all") or "all"
        )
        efh_m, mean, low, high = (
            curves[each][curves["group"] == index + 1] for each in ("efh_m", "tpgoh", "p10_tpgoh", "p90_tpgoh")
        )
        x, y = (samples[each][samples["group"] == index + 1].tolist() for each in ("efh_m", "tpgoh"))
        quiet = {"legendgroup": name, "showlegend": False, "hoverinfo": "skip"}
        dots.append(
            go.Scatter(x=x, y=y, mode="markers", marker={"size": 4, "color": style.faded(colour, 0.3)}, **quiet)
        )
        lines += [
            go.Scatter(
                x=[*efh_m, *efh_m[::-1]],
                y=[*low, *high[::-1]],
                mode="none",
                fill="toself",
                fillcolor=style.faded(colour, 0.25),
                **quiet,
            ),
            go.Scatter(x=efh_m.tolist(), y=mean.tolist(), mode="lines", name=name, legendgroup=name, line_color=colour),
        ]
    axis = {"title": "Tonnes per gross operating hour", "range": [0, 1.3 * curves["p90_tpgoh"].max()]}
    yield (
        "TPGOH against EFH, with P10 to P90",
        style.figure(dots + lines, 460, xaxis_title="Equivalent flat haul, m", yaxis=axis, showlegend=True),
    )

    measures = ["Mean absolute error", "Spread, P10 to P90"]
    bars = [
        go.Bar(
            x=measures,
            y=[each.cycle_error_min, each.cycle_spread_min],
            name=name,
            marker_color=colour,
            texttemplate="%{y:.2f}",
        )
        for each, name, colour in zip(
            response.holdout_errors, ("from EFH", "from distance"), (style.BLUE, style.PALE), strict=True
        )
    ]
    yield "Error in cycle time, on held-out records", style.figure(bars, 300, yaxis_title="Minutes")


def _arrays(table: ColumnTable) -> dict[str, Any]:
    return {each.name: numbers_of(each) for each in table.columns}


def _name(haul: HaulCycle) -> str:
    return f"{haul.source} to {haul.destination}, {haul.truck_type}"


def _map(response: cycle_pb2.CycleResponse, roads: dict[str, Any], values: Any, title: str, colours: str) -> Any:
    """Draw a trace for each shade, since a line has one colour. Thinning keeps the ends of every link."""
    last = np.diff(roads["link"], append=0) != 0
    shown = np.flatnonzero(last | np.roll(last, 1) | (np.arange(len(last)) % -(-len(last) // MOST_MAP_POINTS) == 0))
    start, end = shown[:-1][~last[shown[:-1]]], shown[1:][~last[shown[:-1]]]
    top = float(np.ceil(np.nanmax(values, initial=1)))
    shade = np.nan_to_num(np.minimum(values[start] / top * SHADES, SHADES - 1), nan=-1).astype(int)
    palette = sample_colorscale(colours, (np.arange(SHADES) + 0.5) / SHADES)
    traces = []
    for each in np.unique(shade):
        a, b = start[shade == each], end[shade == each]
        # A stretch that the next one carries on from needs neither its end nor a break.
        drawn = np.column_stack([a >= 0, *[b != np.roll(a, -1)] * 2])
        drawn[-1] = True
        x, y = (np.column_stack([roads[axis][a], roads[axis][b], a * np.nan])[drawn].round() for axis in ("x_m", "y_m"))
        label = "no loaded trucks" if each < 0 else f"{each * top / SHADES:.1f} to {(each + 1) * top / SHADES:.1f}"
        line = {"color": style.PALE, "width": 1.5} if each < 0 else {"color": palette[each], "width": 4}
        traces.append(
            go.Scatter(x=x.tolist(), y=y.tolist(), mode="lines", line=line, name=label, showlegend=bool(each < 0))
        )
    scale = {"colorscale": colours, "cmin": 0, "cmax": top, "color": [0], "colorbar": {"title": title, "thickness": 14}}
    traces.append(go.Scatter(x=[None], y=[None], mode="markers", marker=scale, showlegend=False))
    for kind, (symbol, colour) in MARKS.items():
        if places := [each for each in response.site_places if each.kind == kind]:
            traces.append(
                go.Scatter(
                    x=[each.x_m for each in places],
                    y=[each.y_m for each in places],
                    text=[style.text(each.name) for each in places],
                    mode="markers+text" if len(places) <= MOST_LABELS else "markers",
                    textposition="bottom center" if kind == "stop" else "top center",
                    marker={"symbol": symbol, "size": 11, "color": colour},
                    name=kind,
                    cliponaxis=False,
                )
            )
    north = {"title": "North, m", "scaleanchor": "x", "tickformat": ",d"}
    return style.figure(traces, 440, xaxis={"title": "East, m", "tickformat": ",d"}, yaxis=north)


def _profile(points: dict[str, Any]) -> Any:
    """Lay the round trip out along one axis."""
    loaded = points["leg"] == 0
    metres = points["distance_m"] + np.where(loaded, 0, points["distance_m"][loaded].max())
    speed, height_m = points["speed_km_per_h"], points["elevation_m"]
    shown = (np.arange(len(speed)) % -(-len(speed) // MOST_PROFILE_POINTS) == 0) | (speed == 0)
    ground = {"mode": "lines", "line": {"color": style.GREY, "dash": "dot"}, "yaxis": "y2"}
    traces = [
        go.Scatter(
            x=metres[shown & leg].tolist(), y=speed[shown & leg].tolist(), mode="lines", name=name, line_color=colour
        )
        for leg, name, colour in ((loaded, "loaded", style.BLUE), (~loaded, "empty", style.ORANGE))
    ]
    traces.append(go.Scatter(x=metres[shown].tolist(), y=height_m[shown].tolist(), name="elevation", **ground))
    return style.figure(
        traces,
        340,
        xaxis_title="Distance round the trip, m",
        yaxis={"title": "Speed, km/h", "rangemode": "tozero"},
        yaxis2=style.second_axis("Elevation, m") | {"rangemode": "normal"},
    )


def _times(response: cycle_pb2.CycleResponse) -> Any:
    rows = sorted(response.cycles, key=lambda each: each.cycle_min)[-MOST_BARS:]
    names = [style.text(_name(each)) for each in rows]
    bars = [
        go.Bar(
            y=names, x=[getattr(each, f"{part}_min") for each in rows], orientation="h", name=part, marker_color=colour
        )
        for part, colour in (("loaded", style.BLUE), ("empty", style.ORANGE), ("fixed", style.PALE))
    ]
    axis = {"type": "category", "showgrid": False}
    return style.figure(bars, 130 + 26 * len(rows), barmode="stack", xaxis_title="Minutes", yaxis=axis)


def _efh(response: cycle_pb2.CycleResponse) -> Any:
    traces = []
    for truck in dict.fromkeys(each.truck_type for each in response.cycles):
        rows = [each for each in response.cycles if each.truck_type == truck]
        rows = rows[:: -(-len(rows) // MOST_PROFILE_POINTS)]
        x, y = [round(each.loaded_m) for each in rows], [round(each.efh_m) for each in rows]
        traces.append(go.Scatter(x=x, y=y, mode="markers", marker_size=5, name=style.text(truck)))
    return style.figure(traces, xaxis_title="Loaded distance, m", yaxis_title="EFH, m", showlegend=True)
