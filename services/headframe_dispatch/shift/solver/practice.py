"""The usual way to plan a shift, as a baseline and a first plan."""

from collections import Counter

from headframe_dispatch.shift.problem import Problem, Trips


def richest_first(problem: Problem) -> Trips:
    """Take levels by grade, and empty each with the largest trucks that have the time."""
    left_min = [problem.shift_min - each.free_min for each in problem.trucks]
    payload_t = [problem.truck_types[each.kind].payload_t for each in problem.trucks]
    taken_t = Counter[int]()
    trips: list[tuple[int, int]] = []
    for truck, index in problem.done:
        taken_t[index] += payload_t[truck]  # type: ignore[assignment]
    for index, level in sorted(enumerate(problem.levels), key=lambda each: -each[1].grade_g_per_t):
        loader_min = problem.shift_min - problem.elapsed_min
        if level.closed or len({each for _, each in trips}) == problem.loaders:
            continue
        for truck in sorted(range(len(payload_t)), key=lambda each: -payload_t[each]):
            kind = problem.trucks[truck].kind
            haul = problem.hauls.get((index, kind))
            load_min = problem.truck_types[kind].load_min
            while haul and haul.cycle_min <= left_min[truck] and load_min <= loader_min:
                hoist_is_full = problem.hoist_t is not None and taken_t.total() + payload_t[truck] > problem.hoist_t
                if hoist_is_full or taken_t[index] + payload_t[truck] > level.supply_t:
                    break
                trips.append((truck, index))
                taken_t[index] += payload_t[truck]  # type: ignore[assignment]
                left_min[truck] = left_min[truck] - haul.cycle_min
                loader_min = loader_min - load_min
    return trips
