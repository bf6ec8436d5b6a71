"""Figures of fleets and of haulage systems."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import plotly.graph_objects as go

from headframe.haulage.v1 import compare_pb2, fleet_pb2
from headframe_sdk.figures import style

MOST_HAULS, MOST_TORNADOES = 3, 3
MONEY = {"title": "Money", "exponentformat": "B"}
PARTS = {
    "capital_cost": "capital",
    "replacement_cost": "replacement",
    "operating_cost": "operating",
    "relocation_cost": "relocation",
}


def fleet(request: fleet_pb2.FleetRequest, response: fleet_pb2.FleetResponse) -> Iterator[tuple[str, Any]]:
    for haul in list(dict.fromkeys(each.haul for each in response.sizing))[:MOST_HAULS]:
        points = [each for each in response.sizing if each.haul == haul]
        yield (
            f"Production and cost against trucks: {haul}, {points[0].loader_type} with {points[0].truck_type}",
            _sizing(points),
        )
    axis = style.period_axis(len(response.periods))
    bars = []
    for name, colour in zip(dict.fromkeys(each.machine for each in response.machine_use), cycle(style.PALETTE)):
        rows = [each for each in response.machine_use if each.machine == name]
        notes = [f"{each.needed:.1f} needed, {each.bought} bought, {each.sold} sold" for each in rows]
        x, y = [each.period for each in rows], [each.owned for each in rows]
        bars.append(
            go.Bar(
                x=x, y=y, hovertext=notes, name=style.text(name), marker_color=colour, texttemplate="%{y}", textangle=0
            )
        )
    layout: dict[str, Any] = {
        "barmode": "stack" if len(response.periods) > 1 else "group",
        "xaxis": axis,
        "showlegend": True,
    }
    yield "Machines owned", style.figure(bars, yaxis_title="Machines", **layout)
    periods = [each.period for each in response.periods]
    bars = [
        go.Bar(x=periods, y=[sign * getattr(each, field) for each in response.periods], name=name, marker_color=colour)
        for field, name, sign, colour in (
            ("operating_cost", "operating", 1, style.PALE),
            ("capital_cost", "purchases", 1, style.BLUE),
            ("salvage", "sales", -1, style.GREEN),
        )
    ]
    if len(periods) > 1:
        yield "Cost by period", style.figure(bars, barmode="relative", xaxis=axis, yaxis=MONEY)


def compare(request: compare_pb2.CompareRequest, response: compare_pb2.CompareResponse) -> Iterator[tuple[str, Any]]:
    costs = response.system_costs
    traces = []
    for system, colour in zip(costs, cycle(style.PALETTE)):
        rows = [each for each in response.cash_flows if each.system == system.system]
        name = style.text(system.system)
        years = [each.year for each in rows]
        for field, label, dash in (
            ("cumulative_cost", name, "solid"),
            ("cumulative_present_cost", f"{name}, discounted", "dash"),
        ):
            y = [getattr(each, field) for each in rows]
            traces.append(go.Scatter(x=years, y=y, mode="lines", name=label, line={"color": colour, "dash": dash}))
    yield "Cumulative cost", style.figure(traces, xaxis_title="Year", yaxis=MONEY | {"rangemode": "tozero"})

    names = [style.text(each.system) for each in costs]
    parts = {name: [getattr(each, field) for each in costs] for field, name in PARTS.items()}
    parts["salvage"] = [-each.salvage for each in costs]
    bars = [go.Bar(y=names, x=amounts, name=name, orientation="h") for name, amounts in parts.items() if any(amounts)]
    axis = {"type": "category", "autorange": "reversed", "showgrid": False}
    yield (
        "Where the money goes",
        style.figure(
            bars, 140 + 44 * len(costs), barmode="relative", yaxis=axis, xaxis=MONEY | {"title": "Money, undiscounted"}
        ),
    )

    swing = f"{request.sensitivity_fraction or 0.2:.0%}"
    for system in sorted(costs[1:], key=lambda each: each.present_cost)[:MOST_TORNADOES] or costs:
        own = [each for each in response.sensitivities if each.system == system.system]
        if len(costs) == 1:
            yield f"What moves the present cost of {system.system}", _tornado(own, "cost", system.present_cost, swing)
        else:
            title = f"What moves the saving of {system.system} against {costs[0].system}"
            yield title, _tornado(own, "saving", costs[0].present_cost - system.present_cost, swing)


def _sizing(points: Sequence[fleet_pb2.SizingPoint]) -> Any:
    def line(field: str, name: str, colour: str, dash: str = "solid", **more: Any) -> Any:
        x, y = [each.trucks for each in points], [getattr(each, field) for each in points]
        mode = "lines+markers" if dash == "solid" else "lines"
        return go.Scatter(x=x, y=y, name=name, mode=mode, line={"color": colour, "dash": dash}, **more)

    traces = [
        line("output_t_per_h", "production", style.BLUE),
        line("clockwork_t_per_h", "clockwork limit", style.GREY, "dash"),
        line("random_t_per_h", "random limit", style.GREY, "dot"),
        line("cost_per_t", "cost per tonne", style.RED, yaxis="y2"),
    ]
    axis = {"title": "Tonnes an hour", "rangemode": "tozero"}
    return style.figure(
        traces, xaxis_title="Trucks at work for one loader", yaxis=axis, yaxis2=style.second_axis("Cost per tonne")
    )


def _tornado(rows: Sequence[compare_pb2.Sensitivity], measure: str, base: float, swing: str) -> Any:
    moves: list[tuple[Any, ...]] = [
        (each.input, *(getattr(each, f"{side}_present_{measure}") - base for side in ("low", "high"))) for each in rows
    ]
    inputs, lows, highs = zip(*sorted(moves, key=lambda each: abs(each[2] - each[1])), strict=True)
    bars = [
        go.Bar(y=inputs, x=changes, base=base, orientation="h", name=f"{swing} {word}", marker_color=colour)
        for changes, word, colour in ((lows, "lower", style.SKY), (highs, "higher", style.ORANGE))
    ]
    drawn = style.figure(
        bars, 340, barmode="overlay", xaxis=MONEY | {"title": f"Present {measure}"}, yaxis_showgrid=False
    )
    return drawn.add_vline(base, line={"color": style.GREY, "width": 1})
