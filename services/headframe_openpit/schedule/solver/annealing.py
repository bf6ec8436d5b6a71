"""Simulated annealing. A block, or a small cone, moves a period earlier or later; or a block changes destination.

Cones matter most. Ore under a few blocks of waste is behind a barrier that single moves cross only when they are
hot enough to wreck the rest of the pit.
"""

from typing import NamedTuple

import numpy as np

from headframe_openpit.schedule.solver import moves, penalty
from headframe_openpit.schedule.solver.mine import Mine, Schedule, best_option, priced_at, worth_at
from headframe_openpit.schedule.solver.moves import EARLIER, ELSEWHERE, Walk
from headframe_openpit.schedule.solver.penalty import Penalty
from headframe_openpit.schedule.solver.scoring import Judge, charges
from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import inlined, kernel, signed

LONG_SWEEP = 4
"""Cones and destinations are tried in one sweep of this many."""
LARGEST_CONE, MOST_HOLDERS, LONGEST_REST = 25, 5, 8
JUDGED_SHARE = 0.4
"""The best schedule is looked for in this last part of the sweeps."""


class Heat(NamedTuple):
    """Temperatures are in units of each period's `delay`, and fall geometrically."""

    first: float
    sweeps: int
    last: float = 0.03
    first_stiffness: float = 0.02
    """Of the capacities, over the temperature. Totals stray by about 1 / sqrt(stiffness) blocks."""
    last_stiffness: float = 1.0


class Cones(NamedTuple):
    """Scratch space for trying cones."""

    blocks: Array
    inside: Array
    resting: Array
    """By block and way: for how many more turns a hopeless cone is passed over."""


def anneal(mine: Mine, start: Schedule, judge: Judge, heat: Heat, rng: np.random.Generator) -> tuple[Schedule, float]:
    """Return the schedule that the judge liked best towards the end, and its score."""
    soft = Penalty(mine.used(start), judge.price.copy(), judge.price.copy(), np.zeros(mine.periods))
    cones = Cones(np.empty(LARGEST_CONE, np.int32), np.zeros(mine.blocks, bool), np.zeros((mine.blocks, 2), np.int8))
    best, worth = start.copy(), float(mine.worth(start).sum())
    return best, _anneal(mine, Walk.at(mine, start, rng), soft, cones, judge, heat, worth, best)


@kernel(_nrt=False)
def _anneal(
    mine: Mine, walk: Walk, soft: Penalty, cones: Cones, judge: Judge, heat: Heat, worth: float, best: Schedule
) -> float:
    top = -np.inf
    for sweep in range(heat.sweeps):
        done = sweep / heat.sweeps
        temperature = heat.first * (heat.last / heat.first) ** done
        stiffness = heat.first_stiffness * (heat.last_stiffness / heat.first_stiffness) ** done**3
        penalty.adapt(mine, soft, stiffness * temperature)
        is_long = sweep % LONG_SWEEP == 0
        if is_long:
            worth += _try_cones(mine, walk, soft, cones, temperature)
        count, judged = moves.list_moves(mine, walk, is_long), done >= 1 - JUDGED_SHARE
        for index in range(count + 1):
            gain = _try_block(mine, walk, soft, walk.moves[index], temperature) if index < count else 0.0
            worth += gain
            if judged and (gain != 0 or index == count):
                score = worth - charges(mine, judge, soft.used)
                if score > top + 1e-9:
                    top = score
                    moves.keep(walk, best)
    return top


@inlined
def _try_block(mine: Mine, walk: Walk, soft: Penalty, move: int, temperature: float) -> float:
    """Make a move if it passes, and return what the NPV gained."""
    b, way = signed(move >> 2), signed(move & 3)
    t, option = signed(walk.period[b]), signed(walk.option[b])
    to = t if way == ELSEWHERE else t + 2 * way - 1
    if not 0 <= min(t, to) < len(mine.discount) or (way != ELSEWHERE and walk.held[b, way]):
        return 0.0  # An earlier move in this sweep has changed things.
    new = moves.other_option(mine, walk, b) if way == ELSEWHERE else best_option(mine, b, to, soft.price)
    loss = moves.tolerated(walk, temperature * mine.delay[min(t, to)])
    # The penalty is convex, so its slope overstates the gain. Most moves fail even that test.
    if priced_at(mine, b, to, new, soft.price) - priced_at(mine, b, t, option, soft.price) < -loss:
        return 0.0
    gain = worth_at(mine, b, to, new) - worth_at(mine, b, t, option)
    for r in range(mine.use.shape[2]):
        freed, taken = mine.use[b, option, r], mine.use[b, new, r]
        if way == ELSEWHERE:
            gain -= penalty.rise(mine, soft, t, r, taken - freed)
        else:
            gain -= penalty.rise(mine, soft, t, r, -freed) + penalty.rise(mine, soft, to, r, taken)
    return _move(mine, walk, soft, b, way, new) if gain >= -loss else 0.0


@kernel(_nrt=False)
def _try_cones(mine: Mine, walk: Walk, soft: Penalty, cones: Cones, temperature: float) -> float:
    """Try each block that would gain by moving, and that only a few others hold."""
    gained = 0.0
    for b in range(len(walk.period)):
        for way in range(2):
            if not 0 < walk.held[b, way] <= MOST_HOLDERS:
                continue
            t = signed(walk.period[b])
            to = t + 2 * way - 1
            if cones.resting[b, way]:
                cones.resting[b, way] -= 1
            elif 0 <= to <= len(mine.discount) and _priced_gain(mine, walk, soft, b, to) > 0:
                length, scale = moves.find_cone(mine, walk, b, way, cones.blocks, cones.inside), mine.delay[min(t, to)]
                gain = _cone_gain(mine, walk, soft, cones.blocks[:length], t, to) if length else -np.inf
                if gain >= -moves.tolerated(walk, temperature * scale):
                    gained += _move_cone(mine, walk, soft, cones.blocks[:length], way)
                else:
                    rest = min(-gain / (4 * temperature * scale), LONGEST_REST)
                    cones.resting[b, way] = rest * (1 + moves.draw_below(walk, 4)) / 4
    return gained


@inlined
def _priced_gain(mine: Mine, walk: Walk, soft: Penalty, b: int, to: int) -> float:
    there = priced_at(mine, b, to, best_option(mine, b, to, soft.price), soft.price)
    return there - priced_at(mine, b, walk.period[b], walk.option[b], soft.price)


@inlined
def _cone_gain(mine: Mine, walk: Walk, soft: Penalty, cone: Array, t: int, to: int) -> float:
    gain = 0.0
    for b in cone:
        gain += worth_at(mine, b, to, best_option(mine, b, to, soft.price)) - worth_at(mine, b, t, walk.option[b])
    for r in range(mine.use.shape[2]):
        freed = taken = 0.0
        for b in cone:
            freed += mine.use[b, walk.option[b], r]
            taken += mine.use[b, best_option(mine, b, to, soft.price), r]
        gain -= penalty.rise(mine, soft, t, r, -freed) + penalty.rise(mine, soft, to, r, taken)
    return gain


@kernel(_nrt=False)
def _move_cone(mine: Mine, walk: Walk, soft: Penalty, cone: Array, way: int) -> float:
    """Move each block once nothing holds it. The last found are the farthest, so one pass nearly always does."""
    t, gained = walk.period[cone[0]], 0.0
    while walk.period[cone[0]] == t:
        for b in cone[::-1]:
            if walk.period[b] == t and not walk.held[b, way]:
                new = best_option(mine, b, t - 1 if way == EARLIER else t + 1, soft.price)
                gained += _move(mine, walk, soft, signed(b), way, new)
    return gained


@inlined
def _move(mine: Mine, walk: Walk, soft: Penalty, b: int, way: int, new: int) -> float:
    before = worth_at(mine, b, walk.period[b], walk.option[b])
    penalty.add(mine, soft, b, walk.period[b], walk.option[b], -1.0)
    if way != ELSEWHERE:
        moves.shift(mine, walk, b, way)
    walk.option[b] = new
    penalty.add(mine, soft, b, walk.period[b], new, 1.0)
    return worth_at(mine, b, walk.period[b], new) - before
