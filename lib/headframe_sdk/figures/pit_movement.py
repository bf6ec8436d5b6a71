"""Figures of where a schedule's rock comes from, and where it goes."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import cycle
from typing import Any

import plotly.graph_objects as go

from headframe.openpit.v1 import schedule_pb2 as pb
from headframe_sdk.figures import style
from headframe_sdk.figures.panels import Panel, grouped, titled

MOST_SOURCES = 7
ORE_COLOURS = style.BLUE, style.ORANGE, style.GREEN, style.PURPLE, style.SKY, style.RED
WASTE_COLOURS = style.PALE, "#6b7684", "#c9b38f", "#8c6d46", "#d9dee4"
SOURCE_COLOURS = "#44aa99", "#332288", "#ddcc77", "#882255", "#88ccee", "#999933", style.GREY
"""Paul Tol's, so that a source does not share a colour with a destination."""


class Movement:
    """Deliveries, told apart as mined, reclaimed or by-product, with one colour for each place."""

    def __init__(self, request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> None:
        self._periods = len(response.periods)
        self._in_tonnes = response.deliveries[0].HasField("t")
        stockpiles = {each.name.strip().casefold() for each in request.stockpiles}
        rock = [each for each in response.deliveries if not each.by_product]
        self._placed = [each for each in response.deliveries if each.by_product]
        self._reclaimed = [each for each in rock if each.source.casefold() in stockpiles]
        self._mined = [each for each in rock if each.source.casefold() not in stockpiles]

        dumps = {each.name.strip().casefold() for each in request.dumps} or {"waste"}
        ends = grouped(response.deliveries, lambda each: each.destination)
        ore, waste = cycle(ORE_COLOURS), cycle(WASTE_COLOURS)

        def rank(name: str) -> tuple[bool, bool, float]:
            """Plants lie at the foot of each bar, so that a full one shows as a level line."""
            return name.casefold() in dumps, name.casefold() in stockpiles, -self._total(ends[name])

        self._colours = {name: next(waste if name.casefold() in dumps else ore) for name in sorted(ends, key=rank)}
        self._sources = self._largest_sources()

    def _total(self, rows: Iterable[pb.Delivery]) -> float:
        return sum(each.t if self._in_tonnes else each.blocks for each in rows)

    def _largest_sources(self) -> dict[str, str]:
        """Return what each source in the pits is shown as. The smallest of very many go together."""
        rows = grouped(self._mined, lambda each: each.source)
        ranked = sorted(rows, key=lambda name: -self._total(rows[name]))
        small = set(ranked[MOST_SOURCES - 1 :] if len(ranked) > MOST_SOURCES else ())
        shown = {name: name or "pit" for name in sorted(rows) if name not in small}
        return shown | dict.fromkeys(small, f"{len(small)} others")

    def _source_colours(self) -> dict[str, str]:
        return dict(zip(dict.fromkeys(self._sources.values()), SOURCE_COLOURS, strict=False))

    def _bar(self, name: str, rows: Sequence[pb.Delivery], colour: str) -> Any:
        periods = grouped(rows, lambda each: each.period)
        totals = [self._total(each) for each in periods.values()]
        return go.Bar(x=list(periods), y=totals, name=style.text(name), marker_color=colour)

    def _stacked(self, rows: Mapping[str, Sequence[pb.Delivery]], colours: Mapping[str, str]) -> Any:
        return style.figure(
            [self._bar(name, rows[name], colour) for name, colour in colours.items() if name in rows],
            barmode="stack",
            showlegend=True,
            xaxis=style.period_axis(self._periods),
            yaxis_title="Tonnes mined" if self._in_tonnes else "Blocks mined",
        )

    def by_destination(self) -> Any:
        return self._stacked(grouped(self._mined, lambda each: each.destination), self._colours)

    def from_sources(self) -> Iterator[tuple[str, Any]]:
        if len(self._sources) > 1:
            rows = grouped(self._mined, lambda each: self._sources[each.source])
            yield "Where the rock comes from, by period", self._stacked(rows, self._source_colours())
        if len(self._sources) > 1 or self._reclaimed or self._placed:
            yield "From source to destination, over the life", self._journeys()
        yield from titled("Direct feed and reclaim, by period", list(self._feeds()), self._periods)

    def _feeds(self) -> Iterator[Panel]:
        direct = grouped(self._mined, lambda each: each.destination)
        for name, rows in grouped(self._reclaimed, lambda each: each.destination).items():
            bars = [self._bar("direct", direct[name], style.BLUE)] if name in direct else []
            for stockpile, own in grouped(rows, lambda each: each.source).items():
                bars.append(self._bar(f"from {stockpile}", own, self._colours.get(stockpile, style.SKY)))
            yield Panel(f"{name}, t", bars)

    def _journeys(self) -> Any:
        """A stockpile or plant is one node, whether rock arrives or leaves. A pit may share a name with neither."""
        flows = Counter[tuple[tuple[bool, str], tuple[bool, str], str]]()
        for in_pit, rows in ((True, self._mined), (False, self._reclaimed + self._placed)):
            for each in rows:
                start = in_pit, self._sources[each.source] if in_pit else each.source
                flows[start, (False, each.destination), each.by_product] += self._total([each])  # type: ignore[assignment]
        nodes = list(dict.fromkeys(node for start, end, _ in flows for node in (start, end)))
        of_sources = self._source_colours()
        colours = {node: (of_sources if node[0] else self._colours).get(node[1], style.SKY) for node in nodes}
        sankey = go.Sankey(
            valueformat=",.0f",
            valuesuffix=" t" if self._in_tonnes else " blocks",
            textfont={"shadow": "none", "color": style.INK, "size": 13},
            node={
                "label": [style.text(name) for _, name in nodes],
                "color": list(colours.values()),
                "pad": 18,
                "thickness": 14,
                "line": {"width": 0},
            },
            link={
                "source": [nodes.index(start) for start, _, _ in flows],
                "target": [nodes.index(end) for _, end, _ in flows],
                "label": [style.text(by_product) for _, _, by_product in flows],
                "value": list(flows.values()),
                "color": [style.faded(colours[end], 0.35) for _, end, _ in flows],
            },
        )
        return style.figure([sankey], margin={"t": 20, "b": 20})
