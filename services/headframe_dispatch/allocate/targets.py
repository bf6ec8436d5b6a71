"""What the lower stage needs to know of a plan, besides its tonnes."""

from collections import defaultdict

from headframe_dispatch.allocate.problem import Plan, Problem


def may_exceed(problem: Problem, destination: int) -> bool:
    place = problem.mine.destinations[destination]
    return not problem.production_t_per_h and place.target_t_per_h is None and place.max_t_per_h is None


def spans_of(problem: Problem, plan: Plan) -> dict[tuple[int, int, int], tuple[float, float]]:
    """Return when a shovel starts and ends at each face that it digs, by period, shovel and face.

    One that digs two faces in a period shares the time that its move leaves in proportion to the tonnes.
    """
    dug_t: dict[tuple[int, int], dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for path, t in plan.t.items():
        dug_t[path.period, path.shovel][path.face] += t
    spans: dict[tuple[int, int, int], tuple[float, float]] = {}
    for (period, shovel), by_face in dug_t.items():
        start_min, end_min = period * problem.period_min, (period + 1) * problem.period_min
        old, new = [problem.mine.shovels[shovel].face, *plan.faces[shovel].tolist()][period : period + 2]
        spans |= {(period, shovel, face): (start_min, end_min) for face in by_face}
        if old != new and (working_min := problem.period_min - problem.mine.move_min(shovel, old, new)) > 0:
            for face, t in by_face.items():
                if minutes := working_min * t / (sum(by_face.values()) or 1):
                    spans[period, shovel, face] = (
                        (start_min, start_min + minutes) if face == old else (end_min - minutes, end_min)
                    )
    return spans
