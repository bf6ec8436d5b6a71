"""An allocation as its response."""

import math
from collections import Counter

from headframe.common.v1.report_pb2 import Report
from headframe.dispatch.v1 import allocate_pb2 as pb
from headframe.text import number
from headframe_dispatch.allocate.check import Score
from headframe_dispatch.allocate.problem import Plan, Problem
from headframe_dispatch.allocate.targets import may_exceed, spans_of


def summary(problem: Problem, score: Score) -> str:
    t_per_h = score.fed_t.sum() / problem.periods / problem.period_h
    parts = [f"The shovels move {number(round(t_per_h))} t/h"]
    if problem.production_t_per_h:
        parts[0] += f" against a target of {number(problem.production_t_per_h)}"
    if any(each.target_t_per_h for each in problem.mine.destinations):
        parts.append(
            "feed is " + (f"{score.feed_deviation:.1%} off target" if score.feed_deviation >= 5e-4 else "on target")
        )
    moves = {0: "no shovel changes face", 1: "one shovel changes face"}.get(
        score.moves, f"shovels change face {score.moves} times"
    )
    return f"{', '.join(parts)}, and {moves}."


def response(report: Report, problem: Problem, plan: Plan, score: Score) -> pb.AllocateResponse:
    mine = problem.mine
    periods = range(problem.periods)
    period_h = problem.period_h
    found = pb.AllocateResponse(report=report)
    dug_t, truck_h = Counter[tuple[int, int]](), Counter[tuple[int, int]]()
    spans = spans_of(problem, plan)
    for path, t in plan.t.items():
        start_min, end_min = spans[path.period, path.shovel, path.face]
        dug_t[path.shovel, path.period] += t  # type: ignore[assignment]
        truck_h[path.truck_type, path.period] += score.truck_h.get(path, 0)  # type: ignore[assignment]
        found.plan.paths.add(
            period=path.period + 1,
            shovel=mine.shovels[path.shovel].name,
            face=mine.faces[path.face].name,
            destination=mine.destinations[path.destination].name,
            truck_type=mine.truck_types[path.truck_type].name,
            t_per_h=60 * t / (end_min - start_min),
            truck_h=score.truck_h.get(path),
            start_min=start_min,
            end_min=end_min,
            may_exceed=may_exceed(problem, path.destination),
        )
    for t in periods:
        for s, shovel in enumerate(mine.shovels):
            face = mine.faces[plan.faces[s, t]].name
            found.plan.placements.add(
                period=t + 1, shovel=shovel.name, face=face, moving_min=score.moving_min[s, t], t=dug_t[s, t]
            )
        for d, place in enumerate(mine.destinations):
            grade = {
                each: score.grades[d, each][t] for each in place.elements if not math.isnan(score.grades[d, each][t])
            }
            t_per_h = score.fed_t[d, t] / period_h
            found.feeds.add(
                period=t + 1, destination=place.name, t_per_h=t_per_h, target_t_per_h=place.target_t_per_h, grade=grade
            )
        for k, kind in enumerate(mine.truck_types):
            needed = truck_h[k, t] / period_h / kind.efficiency
            found.fleet.add(
                period=t + 1, truck_type=kind.name, truck_h=truck_h[k, t], trucks_needed=needed, trucks=kind.count
            )
    found.totals.CopyFrom(
        pb.AllocationTotals(
            production_t_per_h=score.fed_t.sum() / problem.periods / period_h,
            production_deviation_fraction=score.production_deviation,
            feed_deviation_fraction=score.feed_deviation,
            grade_deviation_fraction=score.grade_deviation,
            moves=score.moves,
            truck_h=sum(score.truck_h.values()),
        )
    )
    return found
