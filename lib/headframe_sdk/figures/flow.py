"""Figures of the flow service."""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any

import plotly.graph_objects as go

from headframe.flow.v1 import flow_pb2 as pb
from headframe.text import number
from headframe_sdk.figures import style

NAMED_LINKS, LABELLED_LINKS = 10, 25
MOST_LINKS, MOST_FACES = 300, 200
_BANDS = (
    (1.000001, style.PURPLE, "over capacity"),
    (0.9, style.RED, "90% or more"),
    (0.6, style.ORANGE, "60 to 90%"),
    (0.0, style.BLUE, "under 60%"),
    (-1.0, style.GREY, "no limit"),
)


def schedule(request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> Iterator[tuple[str, Any]]:
    if len(response.links) > MOST_LINKS:
        busiest = sorted(response.links, key=lambda link: -sum(link.t.values()))[:MOST_LINKS]
        response = pb.ScheduleResponse(plan=response.plan, links=busiest)
        yield f"The {MOST_LINKS} busiest links, by peak utilisation", network(response)
    elif response.links:
        yield "The network, by each link's peak utilisation", network(response)
    if faces := list(dict.fromkeys(work.face for work in response.plan.work)):  # In order of first work.
        which = f"The first {MOST_FACES} faces" if len(faces) > MOST_FACES else "Faces"
        yield f"{which} worked, by period", faces_by_period(request, response, faces[:MOST_FACES])
        yield "Deliveries, by period", deliveries(response)


def network(response: pb.ScheduleResponse) -> Any:
    """Lay nodes out by their distance from a terminal. A link's width is its tonnage, and its colour its use."""
    places = _layout(response)
    heaviest = max(sum(link.t.values()) for link in response.links) or 1.0
    traces: list[Any] = []
    in_legend: set[str] = set()
    parallel: dict[frozenset[str], int] = defaultdict(int)
    for link in response.links:
        tonnes, limited = sum(link.t.values()), link.HasField("peak_utilisation_fraction")
        use = link.peak_utilisation_fraction if limited else -1.0
        rank, (_, colour, band) = next(each for each in enumerate(_BANDS) if use >= each[1][0])
        (x0, y0), (x1, y1) = places[link.from_node], places[link.to_node]
        ends = frozenset((link.from_node, link.to_node))
        bend = 0.3 * parallel[ends] + (
            0.25 if abs(x1 - x0) > 1 and y0 == y1 else 0.0
        )  # Clear of twins, and of nodes between.
        parallel[ends] += 1
        label = f"{use:.0%}" if limited else ""
        named = f"{style.text(link.link)} {label}" if len(response.links) <= NAMED_LINKS else label
        traces.append(
            go.Scatter(
                x=[x0, (x0 + x1) / 2 + (bend or 0.2) * (x0 == x1), x1],
                y=[y0, (y0 + y1) / 2 + bend * (x0 != x1), y1],
                mode="lines+markers+text",
                line={"color": colour, "width": 1.5 + 7 * tonnes / heaviest, "shape": "spline"},
                marker={"symbol": "arrow", "angleref": "previous", "size": [0, 10 + 12 * tonnes / heaviest, 0]},
                text=["", named if len(response.links) <= LABELLED_LINKS or use >= 0.9 else "", ""],
                textposition="top center",
                hovertext=f"{style.text(link.link)}: {number(tonnes)} t {label}",
                hoverinfo="text",
                cliponaxis=False,
                name=band,
                legendgroup=band,
                legendrank=rank,
                showlegend=band not in in_legend,
            )
        )
        in_legend.add(band)
    terminals = {delivery.node for delivery in response.plan.deliveries}
    traces.append(
        go.Scatter(
            x=[x for x, _ in places.values()],
            y=[y for _, y in places.values()],
            mode="markers+text",
            text=[style.text(node) for node in places],
            textposition="bottom center",
            marker={
                "size": 13,
                "color": style.INK,
                "symbol": ["square" if n in terminals else "circle" for n in places],
            },
            hoverinfo="text",
            showlegend=False,
            cliponaxis=False,
        )
    )
    tallest = max(y for _, y in places.values()) - min(y for _, y in places.values())
    rows = {"visible": False, "range": [-tallest - 0.4, 0.1 + 0.3 * max(parallel.values())]}
    return style.figure(
        traces, height=min(1100, 200 + 45 * round(tallest)), xaxis={"visible": False}, yaxis=rows, meta=style.WIDE
    )


def _layout(response: pb.ScheduleResponse) -> dict[str, tuple[float, float]]:
    """Walk upstream from the ends, and draw the resulting tree with each node level with its branches."""
    feeders: dict[str, list[str]] = defaultdict(list)
    for link in response.links:
        feeders[link.to_node].append(link.from_node)
    senders = dict.fromkeys(link.from_node for link in response.links)
    depth: dict[str, int] = {}
    branches: dict[str, list[str]] = defaultdict(list)
    roots = []
    for root in (*(node for node in list(feeders) if node not in senders), *senders):
        if root not in depth:
            roots.append(root)
            depth[root], queue = 0, deque([root])
            while queue:
                for feeder in feeders[node := queue.popleft()]:
                    if feeder not in depth:
                        depth[feeder] = depth[node] + 1
                        branches[node].append(feeder)
                        queue.append(feeder)

    row: dict[str, float] = {}
    stack = roots[::-1]
    while stack:
        if branches[node := stack.pop()]:
            stack += branches[node][::-1]
        else:
            row[node] = len(row)
    for node in sorted(depth.keys() - row.keys(), key=lambda each: -depth[each]):
        row[node] = (row[branches[node][0]] + row[branches[node][-1]]) / 2
    return {node: (-depth[node], -row[node]) for node in depth}


def faces_by_period(request: pb.ScheduleRequest, response: pb.ScheduleResponse, faces: list[str]) -> Any:
    periods = range(1, max(request.periods, 1) + 1)
    metal = {(work.face, work.period): work.metal_g for work in response.plan.work}
    trace = go.Heatmap(
        x=list(periods),
        y=[style.text(face) for face in faces],
        z=[[metal.get((face, period)) for period in periods] for face in faces],
        zmin=0,
        colorscale="Cividis",
        colorbar={
            "title": "Metal, g",
            "thickness": 14,
            "tickformat": ",",
            "len": 200,
            "lenmode": "pixels",
            "outlinewidth": 0,
        },
        xgap=2,
        ygap=2,
        hoverongaps=False,
        hovertemplate="%{y}, period %{x}: %{z:,.0f} g<extra></extra>",
    )
    return style.figure(
        [trace],
        height=max(280, min(1600, 100 + 20 * len(faces))),
        xaxis=style.period_axis(len(periods)),
        yaxis={"type": "category", "autorange": "reversed", "showgrid": False},
    )


def deliveries(response: pb.ScheduleResponse) -> Any:
    """Stack the tonnes delivered by material, under each terminal's head grade."""
    rows = response.plan.deliveries
    tonnes: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    grades: dict[str, dict[int, float]] = defaultdict(dict)
    for row in rows:
        for material, t in row.t.items():
            tonnes[material][row.period] += t
        if row.HasField("grade_g_per_t"):
            grades[row.node][row.period] = row.grade_g_per_t
    periods = range(1, max((row.period for row in rows), default=1) + 1)
    colours = (style.SKY, style.PALE, style.GREEN, style.PURPLE)
    ore_first = sorted(tonnes, key=lambda material: (material != "ore", material))
    bars = [
        go.Bar(
            x=list(tonnes[m]), y=list(tonnes[m].values()), name=style.text(m), marker_color=colours[i % len(colours)]
        )
        for i, m in enumerate(ore_first)
    ]
    lines = [
        go.Scatter(
            x=list(periods),
            y=[by_period.get(period) for period in periods],
            name=f"grade at {style.text(node)}",
            yaxis="y2",
            mode="lines+markers",
            line={"color": (style.RED, style.INK, style.ORANGE)[index % 3]},
        )
        for index, (node, by_period) in enumerate(grades.items())
    ]
    return style.figure(
        [*bars, *lines],
        height=340,
        barmode="stack",
        xaxis=style.period_axis(len(periods)),
        yaxis={"title": "Delivered, t", "tickformat": ","},
        yaxis2=style.second_axis("Head grade, g/t"),
    )
