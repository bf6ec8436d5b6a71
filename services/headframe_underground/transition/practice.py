"""Where the simple rules would stop the pit. None of them knows of time, capital or the crown pillar."""

from typing import NamedTuple

import numpy as np

from headframe_orebody.table import Array
from headframe_underground.transition.designs import Designs
from headframe_underground.transition.problem import PIT, UNDERGROUND, Mode, Problem
from headframe_underground.transition.values import margin, pit_value, stoping_value

TITLES = {
    "largest_pit": "the largest economic pit",
    "stripping_ratio": "the stripping-ratio rule",
    "marginal_profit": "the marginal-profit rule",
}


class Pick(NamedTuple):
    """A rule's own floor, and the candidate nearest to it."""

    own: int
    floor: int


def rules_of_thumb(problem: Problem, designs: Designs) -> dict[str, Pick]:
    if not designs.floors:
        return {}
    own = {"largest_pit": _floor_of(problem, np.flatnonzero(designs.pits.joins() >= 0))}
    candidates = designs.floors
    if problem.modes != (Mode.PIT_ONLY,):
        less_stoping = pit_value(problem) - stoping_value(problem).clip(
            0
        )  # What digging a block gains over stoping it.
        own["stripping_ratio"] = _by_stripping_ratio(problem, designs)
        own["marginal_profit"] = _floor_of(problem, designs.pits.best(less_stoping))
        candidates = problem.no_pit, *candidates
    return {name: Pick(floor, min(candidates, key=lambda each: abs(each - floor))) for name, floor in own.items()}


def _floor_of(problem: Problem, blocks: Array) -> int:
    return int(problem.layer[blocks].min(initial=problem.no_pit))


def _by_stripping_ratio(problem: Problem, designs: Designs) -> int:
    """Deepen while waste over ore is below (underground cost - pit cost, a tonne of ore) / (cost a tonne of waste).

    Multiplied out, a step is taken if digging all of it costs less than stoping its ore would. The ratio need not rise
    at every step, as under overburden, so the pit stops where the sum of those savings peaks.
    """
    joins = designs.pits.joins()
    pit = problem.methods[PIT]
    underground = problem.methods[UNDERGROUND]
    saving = (margin(problem, PIT) > 0) * underground.cost / underground.recovery - pit.cost
    by_step = np.bincount(joins[joins >= 0], saving[joins >= 0], problem.no_pit + 1)
    return problem.no_pit - int(by_step[::-1].cumsum().argmax())
