"""Figures of how a schedule sorts its rock: the cut-off, and what lies in the stockpiles."""

from collections.abc import Iterator, Sequence
from typing import Any

import plotly.graph_objects as go

from headframe.openpit.v1 import schedule_pb2 as pb
from headframe.openpit.v1.site_pb2 import Stockpile
from headframe_sdk.figures import style
from headframe_sdk.figures.cutoff_policy import GRADE_UNITS
from headframe_sdk.figures.panels import Panel, grouped, line, steps, titled

BIN_COLOURS = (*style.PALETTE, "#8c6d46")


def cutoffs(request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> Iterator[tuple[str, Any]]:
    if not (rows := {each.period: each for each in response.cutoffs}):
        return
    series = (
        ("head grade", {t: each.head_grade for t, each in rows.items()}, style.GREEN),
        ("cut-off", {t: each.cutoff_grade for t, each in rows.items()}, style.BLUE),
        (
            "cut-off with stocking",
            {t: each.stockpile_grade for t, each in rows.items() if each.HasField("stockpile_grade")},
            style.ORANGE,
        ),
    )
    traces = [line(grades, name, colour) for name, grades, colour in series if grades]
    traces += steps({t: e.policy_grade for t, e in rows.items() if e.HasField("policy_grade")}, "policy", style.RED)
    title = style.text(_with_unit(request, _main_grade(request)))
    drawn = style.figure(traces, xaxis=style.period_axis(len(response.periods)), yaxis_title=title)
    yield "Cut-off and head grade, by period", drawn


def _main_grade(request: pb.ScheduleRequest) -> str:
    return request.grade_column.strip() or next((each.column.strip() for each in request.economics.metals), "")


def _with_unit(request: pb.ScheduleRequest, column: str) -> str:
    units = {each.column.strip().casefold(): each.grade_unit for each in request.economics.metals}
    return column + GRADE_UNITS.get(units[column.casefold()], "") if column.casefold() in units else column


def stockpiles(request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> Iterator[tuple[str, Any]]:
    """Each has a panel of tonnes, and one for each grade; of several stockpiles, for the main grade alone."""
    held = grouped(response.stocks, lambda each: each.stockpile)
    panels = []
    given = {each.name.strip().casefold(): each for each in request.stockpiles}
    periods = len(response.periods)
    main = _main_grade(request).casefold()
    for name, rows in held.items():
        stockpile = given.get(name.casefold(), Stockpile())
        bins = grouped(rows, lambda each: each.bin)
        heaps = (
            {"all heaps": (rows, style.GREY)}
            if stockpile.hold_periods
            else {f"bin {n}": (bins[n], BIN_COLOURS[(n - 1) % len(BIN_COLOURS)]) for n in sorted(bins)}
        )
        room_t = dict.fromkeys(range(1, periods + 1), stockpile.capacity_t) if stockpile.HasField("capacity_t") else {}
        bars = [_tonnes(label, *heap) for label, heap in heaps.items()]
        panels.append(Panel(f"{name}, t", [*bars, *steps(room_t, "capacity", style.RED)]))
        columns = sorted(rows[0].grade, key=lambda each: (each.casefold() != main, each))
        for column in columns[: 1 if len(held) > 1 else None]:
            lines = [_grade(label, *heap, column) for label, heap in heaps.items()]
            panels.append(Panel(f"{name}: {_with_unit(request, column)}", lines, from_zero=False))
    yield from titled("Stockpiles at the end of each period", panels, periods)


def _tonnes(name: str, rows: Sequence[pb.Stock], colour: str) -> Any:
    t = {period: sum(each.t for each in own) for period, own in grouped(rows, lambda each: each.period).items()}
    return go.Bar(x=list(t), y=list(t.values()), name=name, marker_color=colour)


def _grade(name: str, rows: Sequence[pb.Stock], colour: str, column: str) -> Any:
    grades = {
        period: sum(each.t * each.grade[column] for each in own) / sum(each.t for each in own)
        for period, own in grouped(rows, lambda each: each.period).items()
    }
    return line(grades, name, colour)
