"""Figures of a cut-off policy."""

from collections.abc import Iterator, Sequence
from typing import Any

import plotly.graph_objects as go

from headframe.openpit.v1 import cutoff_pb2 as pb
from headframe.orebody.v1 import orebody_pb2
from headframe_sdk.figures import style

GRADE_UNITS = {
    orebody_pb2.GRADE_UNIT_G_PER_T: ", g/t",
    orebody_pb2.GRADE_UNIT_PERCENT: ", %",
    orebody_pb2.GRADE_UNIT_OZ_PER_T: ", oz/t",
}


def figures(request: pb.CutoffRequest, response: pb.CutoffResponse) -> Iterator[tuple[str, Any]]:
    unit = GRADE_UNITS.get(request.grade_unit, "")
    yield "Cut-off and head grade, by year", grades(response, unit)
    yield "Where the rock goes, by year", tonnes(response.years)
    yield "Cash by year", cash(response.years)
    yield "Grade and tonnage", grade_tonnage(response, unit)


def grades(response: pb.CutoffResponse, unit: str) -> Any:
    ours, lanes = response.years, response.lane_years
    series = (
        ("head grade", ours, "head_grade", style.GREEN, "solid"),
        ("Lane's head grade", lanes, "head_grade", style.GREEN, "dot"),
        ("cut-off", ours, "cutoff_grade", style.BLUE, "solid"),
        ("Lane's cut-off", lanes, "cutoff_grade", style.BLUE, "dot"),
        ("lowest stocked", ours, "stockpile_grade", style.ORANGE, "solid"),
    )
    traces = [
        go.Scatter(
            x=[each.year for each in years],
            y=[getattr(each, field) if each.HasField(field) else None for each in years],  # type: ignore[arg-type]
            name=name,
            mode="lines+markers" if dash == "solid" else "lines",
            line={"color": colour, "dash": dash},
        )
        for name, years, field, colour, dash in series
        if any(each.HasField(field) for each in years)  # type: ignore[arg-type]
    ]
    years_axis = style.period_axis(max(len(ours), len(lanes)), "Year")
    return style.figure(
        traces, meta=style.WIDE, xaxis=years_axis, yaxis={"title": f"Grade{unit}", "rangemode": "tozero"}
    )


def tonnes(years: Sequence[pb.CutoffYear]) -> Any:
    """What the plant takes is at the foot of each bar, so that a full plant shows as a level line."""
    series = (
        ("direct feed", [each.direct_feed_t for each in years], style.BLUE),
        ("reclaimed", [each.reclaimed_t for each in years], style.SKY),
        ("stocked", [each.stocked_t for each in years], style.ORANGE),
        ("dumped", [max(each.mined_t - each.direct_feed_t - each.stocked_t, 0) for each in years], style.PALE),
    )
    numbers = [each.year for each in years]
    bars = [go.Bar(x=numbers, y=t, name=name, marker_color=colour) for name, t, colour in series if any(t)]
    return style.figure(bars, barmode="stack", xaxis=style.period_axis(len(years), "Year"), yaxis_title="Tonnes")


def cash(years: Sequence[pb.CutoffYear]) -> Any:
    numbers = [each.year for each in years]
    traces = [
        go.Bar(x=numbers, y=[each.cash for each in years], name="cash", marker_color=style.BLUE),
        go.Scatter(
            x=numbers, y=[each.remaining_npv for each in years], name="NPV still to come", line_color=style.GREEN
        ),
    ]
    return style.figure(traces, xaxis=style.period_axis(len(years), "Year"), yaxis_title="Money")


def grade_tonnage(response: pb.CutoffResponse, unit: str) -> Any:
    rows = response.grade_tonnage
    cutoffs, ore_t = [each.cutoff_grade for each in rows], [each.ore_t for each in rows]
    mean = [each.mean_grade for each in rows]
    drawn = style.figure(
        [
            go.Scatter(x=cutoffs, y=ore_t, name="tonnes above the cut-off", mode="lines", line_color=style.BLUE),
            go.Scatter(x=cutoffs, y=mean, name="their mean grade", mode="lines", line_color=style.GREEN, yaxis="y2"),
        ],
        meta=style.WIDE,
        xaxis_title=f"Cut-off{unit}",
        yaxis={"title": "Tonnes", "rangemode": "tozero"},
        yaxis2=style.second_axis(f"Mean grade{unit}"),
    )
    if used := [each.cutoff_grade for each in response.years if each.HasField("cutoff_grade")]:
        shade = {"fillcolor": style.faded(style.ORANGE, 0.2), "line_width": 0, "layer": "below"}
        drawn.add_vrect(min(used), max(used), name="cut-offs used", showlegend=True, **shade)
    return drawn
