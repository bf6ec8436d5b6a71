"""A shift plan as its response."""

from collections import Counter
from collections.abc import Mapping, Sequence

from headframe.common.v1.report_pb2 import Report
from headframe.dispatch.v1 import shift_pb2 as pb
from headframe.text import listed, number, quantity
from headframe_dispatch.shift.check import Score
from headframe_dispatch.shift.problem import Problem, Trips


def summary(trips: Trips, found: Score, points: int = 0) -> str:
    metal_g, cost, loaders, trucks = found.values
    lead = f"The curve has {quantity(points, 'points')}. At its first, the" if points else "The"
    needs = [quantity(trucks, "trucks"), quantity(loaders, "loaders"), quantity(len(trips), "trips")]
    brings = f"brings up {number(metal_g)} g in {number(found.ore_t)} t"
    return f"{lead} shift {brings}, at a haul cost of {number(round(cost))}, with {listed(needs)} to make."


def totals(problem: Problem, trips: Trips, found: Score) -> pb.ShiftTotals:
    metal_g, cost, loaders, trucks = found.values
    count = len(problem.done) + len(trips)
    return pb.ShiftTotals(
        metal_g=metal_g, haul_cost=cost, loaders=int(loaders), trucks=int(trucks), ore_t=found.ore_t, trips=count
    )


def response(
    report: Report,
    problem: Problem,
    trips: Trips,
    found: Score,
    best: Mapping[int, float],
    curve: Sequence[tuple[Trips, Score]] = (),
) -> pb.ShiftResponse:
    made = pb.ShiftResponse(report=report, plan=pb.ShiftPlan(), totals=totals(problem, trips, found))
    for (truck, level), (start_min, end_min) in zip(trips, found.times_min, strict=True):
        name, kind, _ = problem.trucks[truck]
        t = problem.truck_types[kind].payload_t
        made.plan.trips.add(truck=name, level=problem.levels[level].name, start_min=start_min, end_min=end_min, t=t)
    for goal in problem.goals:
        reached = abs(best[goal.which]) if goal.which in best else None
        made.goals.add(
            goal=pb.Goal.ValueType(goal.which + 1), value=found.values[goal.which], target=goal.target, best=reached
        )
    for (level, kind), count in sorted(Counter((level, problem.trucks[truck].kind) for truck, level in trips).items()):
        place = problem.levels[level]
        t = count * problem.truck_types[kind].payload_t
        made.levels.add(
            level=place.name,
            truck_type=problem.truck_types[kind].name,
            trips=count,
            t=t,
            metal_g=t * place.grade_g_per_t,
        )
    for point, (own, scored) in enumerate(curve, start=1):
        made.curve.add(point=point, totals=totals(problem, own, scored))
        for (truck, level), count in sorted(Counter(own).items()):
            made.curve_trips.add(
                point=point, truck=problem.trucks[truck].name, level=problem.levels[level].name, trips=count
            )
    return made
