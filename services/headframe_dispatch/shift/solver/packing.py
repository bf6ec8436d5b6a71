"""Shares a type's pooled trips among single trucks, and puts each truck's trips in order."""

from collections import Counter
from collections.abc import Mapping, Sequence

from headframe_dispatch.shift.problem import Problem, Trips
from headframe_runtime.backends import highs
from headframe_runtime.backends.builder import Builder
from headframe_runtime.clock import Clock

MOST_NODES = 200


def pack(problem: Problem, trucks: Sequence[int], trips: Mapping[int, int], clock: Clock) -> Trips | None:
    """`trips` counts them by level. None means that no way was found, not that there is none."""
    if not trips:
        return []
    cycle_min = {level: problem.hauls[level, problem.trucks[trucks[0]].kind].cycle_min for level in trips}
    left_min = {truck: problem.shift_min - problem.trucks[truck].free_min + 1e-9 for truck in trucks}
    return _fullest_first(cycle_min, dict(left_min), Counter(trips)) or _exactly(cycle_min, left_min, trips, clock)


def _fullest_first(
    cycle_min: Mapping[int, float], left_min: Mapping[int, float], waiting: Counter[int]
) -> Trips | None:
    """Fill each truck in turn as full as it will go, by subset sums, preferring long trips while there is a choice."""
    packed = []
    for truck, room_min in left_min.items():
        best: dict[int, tuple[float, tuple[int, ...]]] = {0: (0.0, ())}
        for level in sorted(waiting, key=lambda each: -cycle_min[each]):
            newest = list(best.values())
            for _ in range(waiting[level]):
                # The older sums have had a trip of this length added already.
                known = len(best)
                for used_min, levels in newest:
                    if (total_min := used_min + cycle_min[level]) <= room_min:
                        best.setdefault(round(total_min * 2), (total_min, (*levels, level)))
                if not (newest := list(best.values())[known:]):
                    break
        levels = best[max(best)][1]
        packed += [(truck, level) for level in levels]
        waiting -= Counter(levels)
    return None if waiting else packed


def _exactly(
    cycle_min: Mapping[int, float], left_min: Mapping[int, float], trips: Mapping[int, int], clock: Clock
) -> Trips | None:
    b = Builder()
    made = {(truck, level): b.column(count, whole=True) for truck in left_min for level, count in trips.items()}
    for level, count in trips.items():
        b.row(((made[truck, level], 1) for truck in left_min), least=count, most=count)
    for truck, room_min in left_min.items():
        b.row(((made[truck, level], cycle_min[level]) for level in trips), most=room_min)
    x = highs.solve_mip(b.model(), clock, gap=0, mip_max_nodes=MOST_NODES).x
    return None if x is None else [pair for pair, column in made.items() for _ in range(round(x[column]))]


def in_order(problem: Problem, trips: Trips) -> Trips:
    """Each truck goes next to whichever of its levels has been left alone longest, so few meet at one loader."""
    waiting = {truck: Counter(level for each, level in trips if each == truck) for truck, _ in trips}
    clock_min = {truck: problem.trucks[truck].free_min for truck in waiting}
    last_min: dict[int, float] = {}
    ordered = []
    while waiting:
        truck = min(waiting, key=lambda each: (clock_min[each], each))
        level = min(
            waiting[truck], key=lambda each: (last_min.get(each, -1), -problem.levels[each].grade_g_per_t, each)
        )
        ordered.append((truck, level))
        last_min[level] = clock_min[truck]
        clock_min[truck] += problem.hauls[level, problem.trucks[truck].kind].cycle_min
        if not (waiting := waiting | {truck: waiting[truck] - Counter([level])})[truck]:
            del waiting[truck]
    return sorted(ordered, key=lambda trip: trip[0])
