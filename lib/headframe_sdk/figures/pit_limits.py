"""Figures of a schedule against its limits: capacities, grade windows and the room in dumps."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import plotly.graph_objects as go

from headframe.openpit.v1 import schedule_pb2 as pb
from headframe_sdk.figures import style
from headframe_sdk.figures.panels import MOST_PANELS, Panel, grouped, line, steps, titled

Limited = pb.CapacityUse | pb.WindowGrade


def figures(request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> Iterator[tuple[str, Any]]:
    periods = len(response.periods)
    windows = grouped(response.window_grades, lambda each: (each.destination, each.column.casefold(), each.counted))
    yield from titled("Grades against their windows", list(map(window, _tightest(list(windows.values())))), periods)
    capacities = grouped(response.capacity_use, lambda each: each.capacity)
    yield from titled("Capacities", list(map(capacity, _tightest(list(capacities.values())))), periods)
    in_pits = {each.name.strip().casefold() for each in request.dumps if each.pit.strip() or each.pushback}
    dumps = grouped(response.dump_fills, lambda each: each.dump)
    if any(each.HasField("room_t") for each in response.dump_fills):
        panels = [dump(rows, name.casefold() in in_pits) for name, rows in dumps.items()]
        yield from titled("Dumps as they fill", panels, periods)


def _tightest(groups: list[list[Any]]) -> list[list[Any]]:
    """Keep the case's order, unless some must be left out: then those nearest to a limit, or past it, come first."""

    def spare(row: Limited) -> float:
        amount = row.used if isinstance(row, pb.CapacityUse) else row.grade
        sides = [(row.max - amount, row.max), (amount - row.min, row.min)]  # A limit that is absent reads as 0.
        return min((room / abs(limit) for room, limit in sides if limit), default=1.0)

    return sorted(groups, key=lambda rows: min(map(spare, rows))) if len(groups) > MOST_PANELS else groups


def _limits(rows: Sequence[Limited]) -> list[Any]:
    """Where rows overlap in a period, draw the tightest."""
    periods = grouped(rows, lambda each: each.period).items()
    ceilings = {t: [each.max for each in own if each.HasField("max")] for t, own in periods}
    floors = {t: [each.min for each in own if each.HasField("min")] for t, own in periods}
    return [
        *steps({t: max(each) for t, each in floors.items() if each}, "floor", style.INK),
        *steps({t: min(each) for t, each in ceilings.items() if each}, "ceiling", style.RED),
    ]


def _missed(rows: Sequence[Limited], amounts: Mapping[int, float]) -> list[Any]:
    """Mark the periods in which a goal is missed. A penalty under one unit of money is an LP's rounding."""
    periods = sorted({each.period for each in rows if each.penalty >= 1})
    marks = {"mode": "markers", "marker": {"color": style.ORANGE, "size": 10}, "cliponaxis": False}
    return [go.Scatter(x=periods, y=[amounts[t] for t in periods], name="goal missed", **marks)] if periods else []


def capacity(rows: Sequence[pb.CapacityUse]) -> Panel:
    used = {each.period: each.used for each in rows}
    bars = go.Bar(x=list(used), y=list(used.values()), name="used", marker_color=style.SKY)
    return Panel(
        ", ".join(filter(None, [rows[0].capacity, rows[0].unit])), [bars, *_limits(rows), *_missed(rows, used)]
    )


def window(rows: Sequence[pb.WindowGrade]) -> Panel:
    grades = {each.period: each.grade for each in rows}
    first = rows[0]
    title = f"{first.column} at {first.destination}" + f", {first.counted}" * bool(first.counted)
    traces = [*_limits(rows), line(grades, "mean grade", style.GREEN), *_missed(rows, grades)]
    return Panel(title, traces, from_zero=False)


def dump(rows: Sequence[pb.DumpFill], in_pit: bool) -> Panel:
    room_t = {each.period: each.room_t for each in rows if each.HasField("room_t")}
    opens = next((f"opens in period {t}" for t, room in room_t.items() if room > 0), "never opens")
    held = go.Bar(x=[each.period for each in rows], y=[each.t for each in rows], name="held", marker_color=style.PALE)
    return Panel(f"{rows[0].dump}, t" + f": {opens}" * in_pit, [held, *steps(room_t, "room", style.RED)])
