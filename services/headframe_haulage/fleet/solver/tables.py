"""What a planner reads beside the plan: pairings, sizing curves and match factors."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from headframe_haulage.fleet.problem import Assignment, Loader, Machine, Match, Plan, Problem, Sizing, Truck
from headframe_haulage.fleet.solver.formulation import hours_given
from headframe_haulage.fleet.solver.matching import match_factor, match_of, sizing

SIZED_HAULS = 10


class Tables(NamedTuple):
    pairings: list[tuple[str, Match]]
    sizing: list[Sizing]
    match_factors: Mapping[int, float]


def tables_of(problem: Problem, plan: Plan) -> Tables:
    first_jobs = {job.haul: job for job in reversed(list(problem.jobs.values()))}
    hauls = dict.fromkeys(job.haul for job in problem.jobs.values())
    pairings = [(haul, match_of(way, problem.min_pass)) for haul in hauls for way in first_jobs[haul].ways]
    worked = list(_worked(problem, plan))
    tonnes = Counter[str]()
    for assignment, _ in worked:
        tonnes[assignment.haul] += round(assignment.t)
    busiest = {each.haul: match for each, match in sorted(worked, key=lambda pair: (round(pair[0].t), -pair[0].period))}
    curves = [point for haul, _ in tonnes.most_common(SIZED_HAULS) for point in sizing(haul, busiest[haul], problem)]
    return Tables(pairings, curves, dict(_match_factors(problem, plan, worked)))


def _worked(problem: Problem, plan: Plan) -> Iterator[tuple[Assignment, Match]]:
    for each in plan.assignments:
        job = problem.jobs.get((each.period, each.haul))
        for way in job.ways if job and each.t else ():
            if (way.loader, way.truck) == (each.loader, each.truck):
                yield each, match_of(way, problem.min_pass)


def _match_factors(problem: Problem, plan: Plan, worked: list[tuple[Assignment, Match]]) -> Iterator[tuple[int, float]]:
    """Count machines by the hours that they have to give, and average times over the period's loads."""
    available_h = defaultdict[Machine, np.ndarray](lambda: np.zeros(problem.periods + 1))
    for batch in plan.batches:
        available_h[batch.machine][batch.first : batch.last + 1] += batch.units * hours_given(batch)
    by_period = defaultdict[int, list[tuple[Match, float]]](list)
    for each, match in worked:
        if available_h[each.loader][each.period] and available_h[each.truck][each.period]:
            by_period[each.period].append((match, each.t / match.payload_t))
    for period, loads in by_period.items():
        trucks: list[Truck] = list(dict.fromkeys(match.way.truck for match, _ in loads))
        loaders: list[Loader] = list(dict.fromkeys(match.way.loader for match, _ in loads))
        counts, minutes = np.zeros((2, len(trucks), len(loaders)))
        for match, count in loads:
            cell = trucks.index(match.way.truck), loaders.index(match.way.loader)
            counts[cell] += count
            minutes[cell] += count * match.load_min
        cycle_min = sum(count * match.cycle_min for match, count in loads) / counts.sum()
        truck_h, loader_h = ([available_h[each][period] for each in group] for group in (trucks, loaders))
        yield period, match_factor(truck_h, loader_h, minutes / np.where(counts, counts, np.nan), cycle_min)
