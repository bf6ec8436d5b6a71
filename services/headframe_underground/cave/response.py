"""Tables and words for a checked schedule."""

from collections.abc import Iterator

import numpy as np

from headframe.text import number, quantity
from headframe.underground.v1 import cave_pb2 as pb
from headframe_underground.cave.check.verdict import Verdict, npvs, penalty
from headframe_underground.cave.problem import Problem
from headframe_underground.caving.spreads import spread_of


def response(problem: Problem, verdict: Verdict) -> pb.CaveResponse:
    """Fill all but the report and the directions."""
    seen = verdict.seen
    drawn_t = seen.t.sum()
    totals = pb.CaveTotals(
        npv=verdict.npv,
        penalty=verdict.penalty,
        t=drawn_t,
        grade={name: each.mean(axis=0).sum() / drawn_t for name, each in seen.planned.metal.items() if drawn_t},
        opened=int(seen.new.sum()),
        drawn_fraction=drawn_t / problem.columns.total_t.sum(),
        azimuth_degrees=verdict.direction.azimuth_degrees,
    )
    built = pb.CaveResponse(totals=totals, periods=_periods(problem, verdict), columns=_columns(problem, verdict))
    built.plan.SetInParent()
    built.plan.draws.extend(_draws(problem, verdict))
    scored = seen.held_out or seen.planned
    if seen.held_out or len(scored.cash) > 1:
        built.risk.CopyFrom(pb.CaveRisk(**spread_of(npvs(problem, scored), "npv")))
        built.risk.mean_penalty = penalty(problem, seen, scored)
        built.risk.realisations = len(scored.cash)
        built.risk.held_out = seen.held_out is not None
    return built


def _draws(problem: Problem, verdict: Verdict) -> Iterator[pb.Draw]:
    seen = verdict.seen
    for period, d in np.argwhere(seen.active.T).tolist():
        yield pb.Draw(
            drawpoint=problem.names[d],
            period=period + 1,
            t=seen.t[d, period],
            ceiling_t=seen.ceiling_t[d, period],
            drawn_fraction=seen.so_far_t[d, period] / problem.columns.total_t[d],
            height_m=seen.height_m[d, period],
            grade=None if seen.grade is None else seen.grade[d, period],
        )


def _periods(problem: Problem, verdict: Verdict) -> Iterator[pb.CavePeriod]:
    seen = verdict.seen
    scored = seen.held_out or seen.planned
    for period, (drawn_t, cash) in enumerate(zip(seen.t.sum(axis=0), seen.planned.cash.mean(axis=0), strict=True)):
        row = pb.CavePeriod(
            period=period + 1,
            t=drawn_t,
            active=int(seen.active[:, period].sum()),
            new=int(seen.new[:, period].sum()),
            cash=cash,
            discounted_cash=cash * problem.discount[period],
        )
        if row.active:
            row.grade.update({name: each[:, period].mean() / drawn_t for name, each in seen.planned.metal.items()})
            if problem.grade_column and len(metal := scored.metal[problem.grade_column]) > 1:
                row.p10_grade, row.p90_grade = np.quantile(metal[:, period], (0.1, 0.9)) / drawn_t
        yield row


def _columns(problem: Problem, verdict: Verdict) -> Iterator[pb.DrawnColumn]:
    seen = verdict.seen
    columns = problem.columns
    draw = problem.draw
    best_m, pays = columns.best_height(columns.mean_value, draw.min_height.limit if draw.min_height else 0.0)
    for d, name in enumerate(problem.names):
        periods = (np.flatnonzero(seen.active[d]) + 1).tolist()
        yield pb.DrawnColumn(
            drawpoint=name,
            x_m=problem.points_m[d, 0],
            y_m=problem.points_m[d, 1],
            first_period=min(periods, default=None),
            last_period=max(periods, default=None),
            drawn_t=seen.so_far_t[d, -1],
            drawn_height_m=seen.height_m[d, -1],
            column_t=columns.total_t[d],
            column_height_m=columns.height_m[d, -1],
            best_height_m=best_m[d],
            pays_alone=bool(pays[d] > problem.opening_cost[d]),
            min_t_per_period=draw.least.t[d],
            max_t_per_period=draw.most.t[d],
            clusters=[int(each.label[d]) + 1 for each in problem.clusters],
        )


def summary(problem: Problem, built: pb.CaveResponse) -> str:
    totals = built.totals
    if not totals.opened:
        return "Nothing is drawn."
    grade = (
        f" at a {problem.grade_column} grade of {number(totals.grade[problem.grade_column], 3)}"
        if problem.grade_column
        else ""
    )
    periods = quantity(max(each.period for each in built.periods if each.active), "periods")
    advance = f", advancing towards {number(totals.azimuth_degrees)}°" if totals.HasField("azimuth_degrees") else ""
    opened = f"{totals.opened:,} of {quantity(len(problem), 'drawpoints')}"
    said = f"The plan opens {opened} and draws {number(totals.t)} t{grade} over {periods}{advance}."
    said += f" The NPV is {number(totals.npv)}"
    said += f", before a penalty of {number(totals.penalty)} for missing the grade target." if totals.penalty else "."
    if built.HasField("risk"):
        spread = f"{number(built.risk.p10_npv)} to {number(built.risk.p90_npv)}"
        kind = "held-out realisation" if built.risk.held_out else "realisation"
        said += f" Over {built.risk.realisations} {kind}{'s' * (built.risk.realisations > 1)}, P10 to P90 is {spread}."
    return said
