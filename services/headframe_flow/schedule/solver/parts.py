"""When periods do not interact, each distinct period is a problem of its own and is solved once."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

from headframe_flow.schedule.problem import Face, Period, Plan, Problem, Work
from headframe_flow.schedule.solver.life import life_of


@dataclass(frozen=True)
class Part:
    problem: Problem
    copies: Sequence[Period] = ()
    """If it is one period, all the periods that it stands for."""

    @property
    def weight(self) -> int:
        return len(self.copies) or 1

    def share_of(self, work: Work) -> list[Work]:
        """Return each way in which some work, for the whole problem, would work this part."""
        own = self.problem.periods[0].number
        ways = (frozenset((own, face) for number, face in work if number == copy.number) for copy in self.copies)
        return list(dict.fromkeys(ways)) or [work]


def split(problem: Problem) -> list[Part]:
    if len(problem.periods) == 1 or _periods_interact(problem):
        return [Part(problem)]
    alike = defaultdict(list)
    for period in problem.periods:
        alike[_limits_of(period)].append(period)
    return [Part(replace(problem, periods=(copies[0],)), copies) for copies in alike.values()]


def join(parts: Sequence[Part], plans: Sequence[Plan]) -> Plan:
    if not parts[0].copies:
        return plans[0]
    placed = [(copy.number, plan) for part, plan in zip(parts, plans, strict=True) for copy in part.copies]
    return Plan(
        frozenset((number, face) for number, plan in placed for _, face in plan.work),
        {(number, *key[1:]): t for number, plan in placed for key, t in plan.flows.items()},
        {(number, *key[1:]): t for number, plan in placed for key, t in (plan.deliveries or {}).items()},
    )


def _periods_interact(problem: Problem) -> bool:
    def ties_periods(face: Face) -> bool:
        life = life_of(face)
        runs_out = life.periods > 0 and life.periods - 1 + life.last_share < len(problem.periods)
        return bool(runs_out or face.predecessors or face.min_periods or (face.move_cost and problem.maximise_value))

    return bool(problem.storages) or any(map(ties_periods, problem.faces))


def _limits_of(period: Period) -> tuple[object, ...]:
    """Reduce a period to the rules in force. Only the faces matter in its calendar, not which entry named them."""
    limits = (
        getattr(period, each.name) for each in fields(period) if each.name not in ("number", "unavailable", "must_work")
    )
    by_place = (frozenset(each.items()) if isinstance(each, dict) else each for each in limits)
    return (*by_place, frozenset(period.unavailable), frozenset(period.must_work))
