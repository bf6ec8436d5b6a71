"""Figures of a mining complex planned over realisations."""

from collections.abc import Iterator
from typing import Any

import plotly.graph_objects as go

from headframe.openpit.v1 import stochastic_pb2 as pb
from headframe.openpit.v1.risk_pb2 import RiskBand
from headframe_sdk.figures import style
from headframe_sdk.figures.risk_fans import fan, grouped, limit_lines, stacked
from headframe_sdk.figures.surfaces import views

PLANS = {
    "plan": ("this plan", style.BLUE),
    "mean_model_retuned": ("mean model, retuned", style.ORANGE),
    "mean_model": ("mean model", style.GREY),
    "break_even": ("break-even cut-offs", style.ORANGE),
    "warm_start": ("your plan", style.GREEN),
}
ALL_MINES = "", ""
FANS = {
    "cash": "Cash by period",
    "cumulative npv": "NPV so far",
    "feed": "Feed to {subject}",
    "head grade": "Head grade of {part} at {subject}",
    "mill hours": "Hours at {subject}",
}


def figures(response: pb.StochasticResponse, periods: int) -> Iterator[tuple[str, Any]]:
    sample = "held-out" if response.outlooks[0].held_out else "planning"
    yield f"NPV over the {sample} realisations", distribution(response)
    if response.gains:
        yield "This plan's gain in each realisation, after penalties", gains(response)
    for measure, title in FANS.items():
        for (subject, part), rows in grouped(response.risk, measure).items():
            yield title.format(subject=subject, part=part), fan(rows, periods, rows[0].unit or "Money")
    mined = grouped(response.risk, "mined")
    by_mine = {key: rows for key, rows in mined.items() if key != ALL_MINES} or mined
    yield "Tonnes mined", mean_tonnes(by_mine, periods).add_traces(list(limit_lines(mined[ALL_MINES])))
    if stocks := grouped(response.risk, "stock"):
        yield "Mean stocks at the end of each period", mean_tonnes(stocks, periods)
    if any(each.HasField("cutoff_grade") for each in response.cutoffs):
        yield "Cut-off grades", cutoffs(response, periods)
    yield from views(response.surfaces, "period")


def mean_tonnes(groups: dict[tuple[str, str], list[RiskBand]], periods: int) -> Any:
    series = {name or "all": [(each.period, each.mean) for each in rows] for (name, _), rows in groups.items()}
    return stacked(series, periods, "t")


def distribution(response: pb.StochasticResponse) -> Any:
    traces = []
    for name, (label, colour) in PLANS.items():
        if npv := sorted(each.npv for each in response.outcomes if each.plan == name):
            below = [rank / len(npv) for rank in range(len(npv) + 1)]
            line = {"color": colour, "shape": "hv", "width": 3 if name == "plan" else 1.5}
            traces.append(go.Scatter(x=npv[:1] + npv, y=below, name=label, mode="lines", line=line))
    yaxis = {"title": "Realisations at or below", "tickformat": ".0%", "tickvals": [0, 0.1, 0.5, 0.9, 1]}
    return style.figure(traces, height=300, showlegend=True, xaxis_title="NPV", yaxis=yaxis)


def gains(response: pb.StochasticResponse) -> Any:
    """Realisations differ far more than plans do, so only pairs show which plan is the better."""
    worth = {(each.plan, each.realisation): each.npv - each.penalty for each in response.outcomes}
    traces = []
    for row, gain in enumerate(response.gains):
        paired = [worth["plan", r] - value for (name, r), value in worth.items() if name == gain.baseline]
        spread = [row + 0.3 * (index / len(paired) - 0.5) for index in range(len(paired))]
        shared = {"mode": "markers", "showlegend": row == 0}
        traces.append(go.Scatter(x=paired, y=spread, name="one realisation", marker_color=style.SKY, **shared))
        interval = {"array": [gain.high - gain.gain], "visible": gain.HasField("high"), "width": 8}
        marker = {"color": style.INK, "symbol": "diamond", "size": 9}
        name = "mean and 95% interval"
        traces.append(go.Scatter(x=[gain.gain], y=[row - 0.3], name=name, marker=marker, error_x=interval, **shared))
    labels = [f"over {PLANS[each.baseline][0]}".replace(", ", ",<br>") for each in response.gains]
    yaxis = {"tickvals": list(range(len(labels))), "ticktext": labels, "showgrid": False, "zeroline": False}
    xaxis = {"title": "Money", "rangemode": "tozero", "zerolinecolor": style.GREY}
    return style.figure(traces, height=300, xaxis=xaxis, yaxis=yaxis)


def cutoffs(response: pb.StochasticResponse, periods: int) -> Any:
    kinds = list(dict.fromkeys((each.mine, each.material) for each in response.cutoffs))
    traces = []
    for kind in kinds:
        rows = [each for each in response.cutoffs if (each.mine, each.material) == kind]
        for field, name, colour in (
            ("cutoff_grade", "to a plant", style.BLUE),
            ("stockpile_grade", "to stock", style.ORANGE),
        ):
            grades = [getattr(each, field) if each.HasField(field) else None for each in rows]  # type: ignore[arg-type]
            line = {"color": colour, "shape": "hvh"}
            traces.append(
                go.Scatter(x=[each.period for each in rows], y=grades, name=name, mode="lines+markers", line=line)
            )
    longest = max(range(len(kinds)), key=lambda index: len(traces[2 * index].x))
    labels = [style.text(f"{material} at {mine}") for mine, material in kinds]
    unit = next((each.unit for each in response.risk if each.measure == "head grade"), "")
    yaxis = {"title": f"Lowest grade sent, {unit}", "rangemode": "tozero"}
    return style.stepped(traces, labels, "For", longest, xaxis=style.period_axis(periods), yaxis=yaxis)
