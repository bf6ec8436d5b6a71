"""Figures of an open-pit schedule. Each appears only if the case has what it shows."""

from collections.abc import Iterator
from itertools import accumulate
from typing import Any

import plotly.graph_objects as go

from headframe.openpit.v1 import schedule_pb2 as pb
from headframe_sdk.figures import pit_grades, pit_limits, pit_movement, pit_studies, style
from headframe_sdk.figures.mining_cuts import cuts_on_benches
from headframe_sdk.figures.surfaces import views


def figures(request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> Iterator[tuple[str, Any]]:
    if not response.deliveries:
        return
    movement = pit_movement.Movement(request, response)
    yield "Where the rock goes, by period", movement.by_destination()
    yield "Cash by period", cash(response, request.fixed_costs.capital)
    yield from movement.from_sources()
    yield from pit_grades.cutoffs(request, response)
    yield from pit_limits.figures(request, response)
    yield from pit_grades.stockpiles(request, response)
    yield from pit_studies.figures(response)
    yield from views(response.surfaces, "period")
    if response.outlines.shade:
        yield "Cuts on each bench", cuts_on_benches(response.outlines)


def cash(response: pb.ScheduleResponse, capital: float) -> Any:
    """Capital is spent before the first period, so that the line ends at the NPV."""
    rows = [pb.Period(cash=-capital, discounted_cash=-capital)] * bool(capital) + list(response.periods)
    periods = [each.period for each in rows]
    discounted = [each.discounted_cash for each in rows]
    traces = [
        go.Bar(x=periods, y=[each.cash for each in rows], name="cash", marker_color=style.PALE),
        go.Bar(x=periods, y=discounted, name="discounted", marker_color=style.BLUE),
        go.Scatter(x=periods, y=list(accumulate(discounted)), name="NPV so far", line_color=style.GREEN),
    ]
    axis = style.period_axis(periods[-1]) | {"range": [periods[0] - 0.6, periods[-1] + 0.6]}
    return style.figure(traces, xaxis=axis, yaxis_title="Money")
