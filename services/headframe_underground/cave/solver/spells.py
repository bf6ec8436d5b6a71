"""The rows for one drawpoint in one spell.

Every side is scaled by the spell's binary, which makes them its convex hull.
"""

from bisect import bisect_left
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from headframe_orebody.table import Array
from headframe_runtime.backends.builder import Builder
from headframe_underground.cave.solver.scaled import SHORTEST, Cave

NEAR = 1e-7
RIGID = -1
Terms = list[tuple[int, float]]


class Guide(NamedTuple):
    """A sound profile to stay near, which saves the binaries for slices, the peak and a short last draw."""

    drawn: Array
    """The total by each period of the spell."""
    leeway: int
    """How many slices either way each total may stray from its own. At RIGID, the profile is taken just as it is."""
    nudges: Array | int = 0
    """For each total that is at a face, 1 to count it in the slice above, -1 in that below, or 0 to leave it there."""


class Part(NamedTuple):
    """What a column of the model adds to a drawpoint's total by some period: a share of the rock between two faces."""

    column: int
    low: int
    high: int
    share: float = 1.0


@dataclass
class Spell:
    d: int
    start: int
    chosen: int
    """Its binary."""
    parts: list[list[Part]] = field(default_factory=list)
    """By age."""
    so_far: list[Terms] = field(default_factory=list)
    """Tonnes, by age."""

    def draw(self, age: int) -> Terms:
        return self.so_far[age] + (times(-1, self.so_far[age - 1]) if age else [])


def times(factor: float, terms: Terms) -> Terms:
    return [(column, factor * each) for column, each in terms]


def add_spell(builder: Builder, cave: Cave, d: int, start: int, life: int, chosen: int, guide: Guide | None) -> Spell:
    spell = Spell(d, start, chosen)
    faces = cave.draws.faces[d].tolist()
    if guide is not None and guide.leeway == RIGID:
        for drawn in guide.drawn.tolist():
            k = max(bisect_left(faces, min(drawn, faces[-1])) - 1, 0)
            spell.parts.append(
                [Part(chosen, 0, k), Part(chosen, k, k + 1, (drawn - faces[k]) / (faces[k + 1] - faces[k]))]
            )
            spell.so_far.append([(chosen, drawn)])
        return spell
    for lowest, highest in _slice_ranges(cave, d, life, guide):
        parts = _add_slices(builder, chosen, lowest, highest, cave.draws.whole_slices)
        spell.parts.append(parts)
        spell.so_far.append([(each.column, faces[each.high] - faces[each.low]) for each in parts])
    _add_rate_curve(builder, cave, spell)
    _add_least_draws(builder, cave, spell, guide)
    if cave.problem.draw.single_peak and life > 2:
        _add_single_peak(builder, cave, spell, guide)
    return spell


def _slice_ranges(cave: Cave, d: int, life: int, guide: Guide | None) -> list[tuple[int, int]]:
    """Return the lowest and the highest face that each period's total lies between."""
    draws = cave.draws
    top = int(draws.slices[d])
    if top == 1:
        return [(0, 1)] * life
    if guide is None:
        low = draws.least[d] * np.arange(1, life + 1)
        high = np.zeros(life)
        low[-1] -= draws.least[d] * draws.short_last
        for age in range(life):
            high[age] = draws.reach(d, high[age - 1] if age else 0.0)
    else:
        low = guide.drawn - 2 * NEAR * np.less(guide.nudges, 0)
        high = guide.drawn + 2 * NEAR * np.greater(guide.nudges, 0)
    faces = draws.faces[d, : top + 1]
    leeway = guide.leeway if guide else 0
    lowest = np.clip(faces.searchsorted(low + NEAR, "right") - 1 - leeway, 0, top)
    highest = np.clip(faces.searchsorted(high - NEAR) + leeway, lowest, top)
    return list(zip(lowest.tolist(), highest.tolist(), strict=True))


def _add_slices(builder: Builder, chosen: int, lowest: int, highest: int, are_whole: bool) -> list[Part]:
    """A slice is drawn only once the one below it is gone.

    share[k + 1] <= gone[k] <= share[k], with gone binary
    """
    parts = [Part(chosen, 0, lowest)] if lowest else []
    allowed = chosen
    for k in range(lowest, highest):
        share = builder.column(1, whole=are_whole)
        builder.row([(share, 1), (allowed, -1)], most=0)
        parts.append(Part(share, k, k + 1))
        allowed = share
        if k + 1 < highest and not are_whole:
            allowed = builder.column(1, whole=True)
            builder.row([(allowed, 1), (share, -1)], most=0)
    return parts


def _add_rate_curve(builder: Builder, cave: Cave, spell: Spell) -> None:
    """Q[0] <= first_most;  Q[age] <= slope * Q[age - 1] + intercept, for each line of the curve."""
    draws = cave.draws
    d = spell.d
    builder.row([*spell.so_far[0], (spell.chosen, -draws.first_most[d])], most=0)
    lines = sorted(set(zip(draws.slope[d].tolist(), draws.intercept[d].tolist(), strict=True)))
    for before, after in pairwise(spell.so_far):
        for slope, intercept in lines:
            builder.row([*after, *times(-slope, before), (spell.chosen, -intercept)], most=0)


def _add_least_draws(builder: Builder, cave: Cave, spell: Spell, guide: Guide | None) -> None:
    """Q[age] - Q[age - 1] >= least, but for a last draw that empties the column;  Q[last] >= needed."""
    draws = cave.draws
    d = spell.d
    last = len(spell.so_far) - 1
    least, reserve = draws.least[d], draws.reserve[d]
    excused: Terms = []
    if draws.short_last:
        is_emptied = draws.needed[d] >= reserve or (guide and np.diff(guide.drawn, prepend=0)[-1] < least - NEAR)
        empties = spell.chosen if is_emptied else builder.column(1, whole=True) if guide is None else None
        if empties is not None:
            builder.row([*spell.so_far[last], (empties, -reserve)], least=0)
            excused = [(empties, (1 - SHORTEST) * least)]
    for age in range(last + 1):
        builder.row([*spell.draw(age), (spell.chosen, -least), *(excused if age == last else [])], least=0)
    if draws.needed[d]:
        builder.row([*spell.so_far[last], (spell.chosen, -draws.needed[d])], least=0)


def _add_single_peak(builder: Builder, cave: Cave, spell: Spell, guide: Guide | None) -> None:
    """-most * falling[age] <= q[age] - q[age - 1] <= most * (1 - falling[age])

    `falling` is binary, and stays 1 once it is.
    """
    most = min(cave.draws.intercept[spell.d, 0], cave.draws.reserve[spell.d])
    before = None
    for age in range(1, len(spell.so_far)):
        rise = spell.draw(age) + times(-1, spell.draw(age - 1))
        if guide is not None:
            is_rising = age <= np.diff(guide.drawn, prepend=0).argmax()
            builder.row(times(1 if is_rising else -1, rise), least=0)
            continue
        falling = builder.column(1, whole=True)
        builder.row([*rise, (falling, most)], least=0)
        builder.row([*rise, (falling, most), (spell.chosen, -most)], most=0)
        if before is not None:
            builder.row([(before, 1), (falling, -1)], most=0)
        before = falling
