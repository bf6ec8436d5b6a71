"""How long a face lasts."""

import math
from collections import Counter
from dataclasses import dataclass
from graphlib import TopologicalSorter

from headframe_flow.schedule.problem import Face, Problem, Work
from headframe_runtime.rules import Rule


@dataclass(frozen=True)
class Life:
    periods: float
    """The periods of work that finish the face; infinite if nothing does."""
    last_share: float = 1.0
    """The share of a full period's yield that the last one gives."""
    rule: Rule | None = None

    def share(self, nth: int) -> float:
        """Return the share of a full yield in the nth period of work, counted from 1."""
        return self.last_share if nth == self.periods else 1.0


def life_of(face: Face) -> Life:
    lives = [Life(math.inf)]
    if face.reserve:
        full_periods = face.reserve.limit / face.ore_t
        periods = math.ceil(full_periods - 1e-9)
        lives.append(Life(periods, min(1.0, full_periods - (periods - 1)), face.reserve))
    if face.max_periods:
        lives.append(Life(face.max_periods.limit, rule=face.max_periods))
    return min(lives, key=lambda life: life.periods)


def earliest_starts(problem: Problem) -> dict[str, int]:
    """Return the first period in which each face could be worked, were there no limit but its predecessors' lives."""
    faces = {face.name: face for face in problem.faces}
    starts: dict[str, int] = {}
    first = problem.periods[0].number
    for name in TopologicalSorter({name: face.predecessors for name, face in faces.items()}).static_order():
        lives = {before: int(life_of(faces[before]).periods) for before in faces[name].predecessors}
        starts[name] = max((starts[before] + life for before, life in lives.items() if life), default=first)
    return starts


def shares_of(problem: Problem, work: Work) -> dict[tuple[int, str], float]:
    """Return what each period of any plan's work yields, even past the end of a face's life."""
    faces = {face.name: face for face in problem.faces}
    shares = {}
    done: Counter[str] = Counter()
    for number, name in sorted(work):
        face = faces[name]
        left = face.reserve.limit / face.ore_t - done[name] if face.reserve else 1.0
        shares[number, name] = min(1.0, max(0.0, left))
        done[name] += 1
    return shares
