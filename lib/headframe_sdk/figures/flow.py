"""Figures of the flow service."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from typing import Any

import plotly.graph_objects as go

from headframe.flow.v1 import flow_pb2 as pb
from headframe.text import number
from headframe_sdk.figures import style

NAMED_LINKS, LABELLED_LINKS = 10, 25
MOST_LINKS, MOST_FACES = 300, 200
TWIN_SPACING = 0.4
"""Between links that join the same two nodes, in rows of the diagram."""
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
    twins = Counter(frozenset((link.from_node, link.to_node)) for link in response.links)
    drawn: Counter[frozenset[str]] = Counter()
    labels: list[tuple[float, float, str, str]] = []
    for link in response.links:
        tonnes = sum(link.t.values())
        limited = link.HasField("peak_utilisation_fraction")
        use = link.peak_utilisation_fraction if limited else -1.0
        rank, (_, colour, band) = next(each for each in enumerate(_BANDS) if use >= each[1][0])
        (x0, y0), (x1, y1) = places[link.from_node], places[link.to_node]
        ends = frozenset((link.from_node, link.to_node))
        # Twins bow to either side, and a link that passes other nodes arches over them.
        passes = abs(x1 - x0) > 1 and y0 == y1
        bend = TWIN_SPACING * (drawn[ends] + 0.6 if passes else drawn[ends] - (twins[ends] - 1) / 2)
        drawn[ends] += 1
        if x0 == x1:
            x = x0 + (bend or 0.2) / 3
            y = (y0 + y1) / 2
            side = "middle left" if bend < 0 else "middle right"
        else:
            x = (x0 + x1) / 2
            y = (y0 + y1) / 2 + bend
            side = "bottom center" if bend < 0 else "top center"
        label = f"{use:.0%}" if limited else ""
        named = f"{style.text(link.link)} {label}" if len(response.links) <= NAMED_LINKS else label
        if len(response.links) <= LABELLED_LINKS or use >= 0.9:
            labels.append((x, y, named, side))
        traces.append(
            go.Scatter(
                x=[x0, x, x1],
                y=[y0, y, y1],
                mode="lines+markers",
                line={"color": colour, "width": 1.5 + 7 * tonnes / heaviest, "shape": "spline"},
                marker={"symbol": "arrow", "angleref": "previous", "size": [0, 10 + 12 * tonnes / heaviest, 0]},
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
    traces += [_labels(labels)] if labels else []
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
    spread = 0.2 + TWIN_SPACING * max(twins.values()) / 2
    margin = {"l": 100} if any(side == "middle left" for *_, side in labels) else {}
    rows = {"visible": False, "range": [-tallest - spread, spread]}
    return style.figure(
        traces,
        height=min(1100, 200 + 45 * round(tallest)),
        xaxis={"visible": False},
        yaxis=rows,
        margin=margin,
        meta=style.WIDE,
    )


def _labels(labels: list[tuple[float, float, str, str]]) -> Any:
    """Write the links' labels over all the lines. An unseen marker holds each clear of its own arrow."""
    x, y, text, sides = zip(*labels, strict=True)
    return go.Scatter(
        x=x,
        y=y,
        text=text,
        textposition=sides,
        mode="markers+text",
        marker={"size": 16, "opacity": 0},
        hoverinfo="skip",
        showlegend=False,
        cliponaxis=False,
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
            depth[root] = 0
            queue = deque([root])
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
        zmax=max(metal.values()) or 1,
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
