"""Figures of a mine-to-port plan."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import plotly.graph_objects as go

from headframe.openpit.v1 import port_pb2 as pb
from headframe_sdk.figures import style
from headframe_sdk.figures.risk_fans import fan, grouped, stacked
from headframe_sdk.figures.surfaces import views


def figures(response: pb.PortResponse, periods: int) -> Iterator[tuple[str, Any]]:
    used = sorted({name for each in response.shipments for name, tonnes in each.source_t.items() if tonnes})
    for product in dict.fromkeys(each.product for each in response.shipments):
        shipments = [each for each in response.shipments if each.product == product]
        yield f"Tonnes of {product}, by source", tonnage(shipments, used)
    if response.plan.trips:
        yield "Trips by route", trips(response, periods)
        yield "Hours of each train", hours(response, periods)
    for (product, element), rows in sorted(grouped(response.risk, "grade").items(), key=lambda each: each[0][1]):
        yield f"{element} in {product}, against its band", fan(rows, periods, "%", from_zero=False)
    yield from views(response.surfaces, "period")


def tonnage(rows: list[pb.Shipment], used: list[str]) -> Any:
    sources = {name: [(each.period, each.source_t[name]) for each in rows] for name in used}
    steps = [each.period + half for each in rows for half in (-0.5, 0.5)]
    demand = [each.demand_t for each in rows for _ in range(2)]
    line = go.Scatter(x=steps, y=demand, name="demand", mode="lines", line={"color": style.INK, "dash": "dash"})
    return stacked(sources, len(rows), "t").add_trace(line)


def trips(response: pb.PortResponse, periods: int) -> Any:
    counts: dict[str, Counter[int]] = {}
    for each in response.plan.trips:
        counts.setdefault(each.route, Counter())[each.period] += each.trips
    return stacked({route: list(counts[route].items()) for route in sorted(counts)}, periods, "Trips")


def hours(response: pb.PortResponse, periods: int) -> Any:
    shares: dict[str, list[tuple[int, float]]] = {}
    for each in response.train_use:
        shares.setdefault(each.train, []).append((each.period, each.used_h / each.available_h))
    drawn = stacked(shares, periods, "Of its available hours")
    return drawn.update_layout(barmode="group", yaxis={"tickformat": ".0%", "range": [0, 1.02]})
