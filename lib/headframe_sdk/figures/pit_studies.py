"""Figures of the questions beside a schedule: what some rules cost, and what linear stockpile models promise."""

from collections.abc import Iterator, Sequence
from typing import Any

import plotly.graph_objects as go

from headframe.openpit.v1 import schedule_pb2 as pb
from headframe.openpit.v1 import site_pb2
from headframe_sdk.figures import style

MODELS = {
    site_pb2.STOCKPILE_MODEL_BINS: "Fixed grades",
    site_pb2.STOCKPILE_MODEL_L_BOUND: "L-bound",
    site_pb2.STOCKPILE_MODEL_L_AVERAGE: "L-average",
}


def figures(response: pb.ScheduleResponse) -> Iterator[tuple[str, Any]]:
    if response.trials:
        yield "Linear stockpile models against this schedule", trials(response.trials, response.report.objective)
    if response.rule_costs:
        yield "What the rules cost", rule_costs(response.rule_costs)


def trials(rows: Sequence[pb.TrialOutcome], ours: float) -> Any:
    """Differences are drawn, since they are small beside the objective. A plan that breaks a rule is marked."""
    found = {place: each for place, each in enumerate(rows) if each.HasField("replayed")}
    series = (
        ("promised", style.PALE, "claimed", {at: each.claimed for at, each in found.items()}),
        ("truly mixed", style.BLUE, "replayed", {at: e.replayed for at, e in found.items() if not e.violations}),
        (
            "truly mixed, not allowed",
            style.RED,
            "replayed",
            {at: e.replayed for at, e in found.items() if e.violations},
        ),
    )
    bars = [
        go.Bar(
            y=list(worth),
            x=[each - ours for each in worth.values()],
            name=name,
            marker_color=colour,
            offsetgroup=group,
            orientation="h",
        )
        for name, colour, group, worth in series
        if worth
    ]
    return style.figure(
        bars,
        height=max(380, 100 + 60 * len(rows)),
        xaxis={"title": "Money, above or below this schedule", "showgrid": True, "zerolinecolor": style.GREY},
        yaxis=_listed([_trial_label(each) for each in rows]),
    )


def _trial_label(row: pb.TrialOutcome) -> str:
    name = f"<b>{MODELS[row.model]}, {row.bins} bin{'s' * (row.bins > 1)}</b>"
    if not row.HasField("replayed"):
        return f"{name}<br>found no plan"
    broken = (
        f"{row.violations} breach{'es' * (row.violations > 1)} of limits" if row.violations else "keeps every limit"
    )
    return f"{name}<br>grades out by {row.grade_error_fraction:.1%}<br>{broken}"


def rule_costs(rows: Sequence[pb.RuleCost]) -> Any:
    places = list(range(len(rows)))
    found = go.Bar(
        y=places, x=[each.cost for each in rows], name="found", orientation="h", width=0.5, marker_color=style.SKY
    )
    bounded = [(place, each) for place, each in enumerate(rows) if each.HasField("at_most")]
    proven = go.Scatter(
        x=[end for _, each in bounded for end in (each.at_least, each.at_most, None)],
        y=[place for place, _ in bounded for _ in range(3)],
        name="proven range",
        mode="lines+markers",
        line={"color": style.INK, "width": 1.5},
        marker={"symbol": "line-ns-open", "size": 14},
    )
    return style.figure(
        [found, proven],
        showlegend=True,
        xaxis={"title": "Money gained without the rule", "showgrid": True, "rangemode": "tozero"},
        yaxis=_listed([style.text(each.rules.removeprefix("the ").capitalize()) for each in rows]),
    )


def _listed(labels: Sequence[str]) -> dict[str, Any]:
    ticks = {"tickvals": list(range(len(labels))), "ticktext": labels}
    return {**ticks, "range": [len(labels) - 0.5, -0.5], "showgrid": False, "zeroline": False}
