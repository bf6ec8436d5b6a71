"""Turns a checked plan into the response."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean

from headframe.common.v1.report_pb2 import Report
from headframe.flow.v1 import flow_pb2 as pb
from headframe.text import listed, number, quantity
from headframe_flow.schedule.check import TOLERANCE_T, Replay, Tonnes, Verdict
from headframe_flow.schedule.problem import ORE, Problem

GRAMS_PER_TROY_OUNCE = 31.1034768
FACES_NAMED = 10


def summary(problem: Problem, verdict: Verdict) -> str:
    names = [face.name for face in problem.faces if any(face.name in replay.worked for replay in verdict.replays)]
    faces = (
        listed(names) if 0 < len(names) <= FACES_NAMED and len(problem.periods) == 1 else quantity(len(names), "faces")
    )
    metal = f"{verdict.metal_g:,.1f} g ({verdict.metal_g / GRAMS_PER_TROY_OUNCE:,.1f} oz)"
    value = f", for a net value of {number(verdict.objective)}" if problem.maximise_value else ""
    return f"Working {faces} delivers {metal} in {quantity(len(problem.periods), 'periods')}{value}."


def response(report: Report, problem: Problem, verdict: Verdict) -> pb.ScheduleResponse:
    replays = verdict.replays
    plan = pb.Plan(
        work=(row for replay in replays for row in _work(problem, replay)),
        flows=(row for replay in replays for row in _flows(problem, replay)),
        deliveries=(row for replay in replays for row in _deliveries(problem, replay)),
    )
    totals = pb.Totals(
        metal_g=verdict.metal_g,
        metal_oz=verdict.metal_g / GRAMS_PER_TROY_OUNCE,
        delivered_t={m: sum(row.t.get(m, 0.0) for row in plan.deliveries) for m in problem.materials},
        cost=verdict.cost,
        net_value=verdict.net_value,
    )
    stocks = (row for replay in replays for row in _stocks(replay))
    return pb.ScheduleResponse(
        report=report, plan=plan, totals=totals, links=_link_use(problem, verdict), stocks=stocks
    )


def _at(place: str, tonnes: Tonnes, problem: Problem) -> dict[str, float]:
    return {m: tonnes[place, m] for m in problem.materials if tonnes.get((place, m))}


def _work(problem: Problem, replay: Replay) -> Iterator[pb.Work]:
    for face in problem.faces:
        if (share := replay.worked.get(face.name)) is not None:
            t = {material: share * full_t for material, full_t in face.t_per_period.items()}
            yield pb.Work(
                period=replay.period.number, face=face.name, t=t, metal_g=share * face.ore_t * face.grade_g_per_t
            )


def _utilisation(link: str, problem: Problem, replay: Replay) -> float | None:
    capacity = replay.period.link_capacity.get(link)
    return sum(_at(link, replay.carried, problem).values()) / capacity.limit if capacity and capacity.limit else None


def _flows(problem: Problem, replay: Replay) -> Iterator[pb.Flow]:
    for link in problem.links:
        if t := _at(link.name, replay.carried, problem):
            used = _utilisation(link.name, problem, replay)
            yield pb.Flow(period=replay.period.number, link=link.name, t=t, utilisation_fraction=used)


def _deliveries(problem: Problem, replay: Replay) -> Iterator[pb.Delivery]:
    for node in problem.terminals:
        if t := _at(node, replay.delivered, problem):
            grade = replay.grade_g_per_t.get(node) if t.get(ORE, 0.0) > TOLERANCE_T else None
            yield pb.Delivery(
                period=replay.period.number, node=node, t=t, grade_g_per_t=grade, metal_g=replay.metal_g(node)
            )


def _stocks(replay: Replay) -> Iterator[pb.Stock]:
    for (node, material), t in replay.stock.items():
        held = t if t > TOLERANCE_T else 0.0
        grade = replay.grade_g_per_t.get(node) if held and material == ORE else None
        yield pb.Stock(period=replay.period.number, node=node, material=material, t=held, grade_g_per_t=grade)


def _link_use(problem: Problem, verdict: Verdict) -> Iterator[pb.LinkUse]:
    for link in problem.links:
        t: dict[str, float] = defaultdict(float)
        for replay in verdict.replays:
            for material, carried_t in _at(link.name, replay.carried, problem).items():
                t[material] += carried_t
        used = [each for replay in verdict.replays if (each := _utilisation(link.name, problem, replay)) is not None]
        yield pb.LinkUse(
            link=link.name,
            from_node=link.from_node,
            to_node=link.to_node,
            t=t,
            mean_utilisation_fraction=fmean(used) if used else None,
            peak_utilisation_fraction=max(used, default=None),
        )
