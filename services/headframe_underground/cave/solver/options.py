"""Turns spells into options for the model, each with a sound profile to stay near."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from headframe_orebody.table import Array
from headframe_underground.cave.solver.model import Option
from headframe_underground.cave.solver.pricing import Priced
from headframe_underground.cave.solver.scaled import Cave
from headframe_underground.cave.solver.spells import NEAR, Guide
from headframe_underground.cave.solver.units import Units

Options = dict[int, list[Option]]


def priced_options(priced: Priced, units: Units, spells: Iterable[tuple[int, int, int]], leeway: int) -> Options:
    """Guide each unit, start and life by its members' best profiles at some prices. The spells must be possible."""
    listed = list(spells)
    rows = [(d, start, life) for unit, start, life in listed if life for d in units.members[unit].tolist()]
    profiles = iter(priced.profiles(*np.array(rows, int).reshape(-1, 3).T))
    options: Options = defaultdict(list)
    for unit, start, life in listed:
        drawn = [(d, next(profiles)[:life]) for d in units.members[unit].tolist() if life]
        options[unit].append(Option(start, life, [Guide(sound(priced.cave, d, each), leeway) for d, each in drawn]))
    return options


def present_option(cave: Cave, units: Units, unit: int, plan: Array, leeway: int, rng: np.random.Generator) -> Option:
    """Guide a unit by what it draws now.

    A total at a face is nudged into the slice on one side, so that it can move.
    """
    own = plan[units.members[unit]]
    periods = np.flatnonzero(own[0])
    if not periods.size:
        return Option(cave.periods, 0, [])
    nudges = 0 if cave.draws.whole_slices else rng.choice([-1, 1], len(periods))
    return Option(int(periods[0]), len(periods), [Guide(each[periods].cumsum(), leeway, nudges) for each in own])


def sound(cave: Cave, d: int, drawn: Array) -> Array:
    """Pricing allows dips. Where the rules do not, reach the same total as early as can be, which gives one peak."""
    if not cave.problem.draw.single_peak:
        return drawn
    least = cave.draws.least[d]
    life = len(drawn)
    full = life - (np.diff(drawn, prepend=0)[-1] < least - NEAR)  # A short last draw stays as it is.
    loaded = drawn.copy()
    so_far = 0.0
    for age in range(full):
        loaded[age] = so_far = min(float(cave.draws.reach(d, so_far)), drawn[full - 1] - least * (full - 1 - age))
    return loaded
