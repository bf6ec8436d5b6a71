"""The spreadsheet method: size each haul at a match factor of 1, buy when short, and run everything to its end."""

import math
from collections import defaultdict

import numpy as np

from headframe_haulage.fleet.problem import Assignment, Batch, Job, Machine, Plan, Problem
from headframe_haulage.fleet.solver.formulation import hours_given, last_useful
from headframe_haulage.fleet.solver.matching import costs_per_t, match_of, output_t_per_h


def matched_fleet(problem: Problem, spare_limited: bool = False) -> Plan:
    """With `spare_limited`, a type that has a `max_count` works only where no other can."""
    assignments = tuple(_cheapest_match(job, problem, spare_limited) for job in problem.jobs.values())
    short_h = defaultdict[Machine, np.ndarray](lambda: np.zeros(problem.periods + 1))
    for each in assignments:
        short_h[each.loader][each.period] += each.loader_h
        short_h[each.truck][each.period] += each.truck_h
    batches = []

    def keep(batch: Batch) -> None:
        short_h[batch.machine][batch.first : batch.last + 1] -= batch.units * hours_given(batch)
        batches.append(batch)

    for owned in problem.owned:
        keep(Batch(owned.machine, owned.units, 1, last_useful(problem, owned.machine, 1, owned), owned))
    for period in range(1, problem.periods + 1):
        for machine in problem.machines:
            if (units := math.ceil(short_h[machine][period] / min(machine.period_h, machine.life_h) - 1e-9)) > 0:
                keep(Batch(machine, units, period, last_useful(problem, machine, period)))
    return Plan(tuple(batches), assignments)


def _cheapest_match(job: Job, problem: Problem, spare_limited: bool) -> Assignment:
    def priced(index: int) -> tuple[float, int, float, float]:
        match = match_of(job.ways[index], problem.min_pass)
        trucks = match.cycle_min / match.load_min
        output = float(output_t_per_h(match, np.array([trucks]), problem.bunching)[0])
        return sum(costs_per_t(match, trucks, output, problem)), index, trucks, job.t / output

    limits = [spare_limited * sum(each.max_count is not None for each in way[:2]) for way in job.ways]
    _, index, trucks, loader_h = min(priced(index) for index, count in enumerate(limits) if count == min(limits))
    way = job.ways[index]
    return Assignment(job.period, job.haul, way.loader, way.truck, job.t, loader_h, trucks * loader_h)
