"""The annealer's compiled inner loop. Periods count from 0 here, and -1 means none.

A face's own rules (life, predecessors, availability) always hold. Limits that faces share are soft. A cut whose load
is g tonnes over its limit costs

    max(0, multiplier + stiffness * g) ** 2 / (2 * stiffness) + fine * max(0, g)

The first term is an augmented Lagrangian: it charges for scarce capacity at its going rate and lets work pass through
small overloads. The second is exact, and is what ends them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from headframe_runtime.backends.kernels import kernel
from headframe_runtime.backends.linear import Flags, Floats

Ints = NDArray[np.int64]
SHIFT_SHARE, ADD_SHARE, CASCADE_SHARE, PARTNER_SHARE = 0.7, 0.15, 0.8, 0.5


class Faces(NamedTuple):
    value: Floats
    """Of a full period's yield."""
    work_value: Floats
    """By face and period: less the cost of work, plus a prize where it must be worked."""
    move_cost: Floats
    crew_present: Flags
    min_periods: Ints
    life: Ints
    last_share: Floats
    available: Flags
    before_start: Ints
    """Face f's predecessors are before[before_start[f]:before_start[f + 1]]; likewise its successors."""
    before: Ints
    after_start: Ints
    after: Ints
    crews: Ints
    """By period."""


class Limits(NamedTuple):
    start: Ints
    """Face f weighs on cut[start[f]:start[f + 1]], by the same entries of weight."""
    cut: Ints
    weight: Floats
    excess: Floats
    """By period and cut: load less limit."""
    multiplier: Floats
    fine: Floats
    stiffness: float
    rule_price: float
    """For each face too many in a period, or each period of work too few at a face."""


class State(NamedTuple):
    work: Flags
    worked: Ints
    first: Ints
    last: Ints
    active: Ints
    trail: Ints
    """Room to note the steps of one move, each as (face, out of, into)."""


@kernel(inline="always")
def _load(faces: Faces, limits: Limits, f: int, t: int, share: float) -> float:
    """Add a share of a face's yield to a period, and return the gain."""
    gain, squares, stiffness = share * faces.value[f], 0.0, limits.stiffness
    for entry in range(limits.start[f], limits.start[f + 1]):
        c = limits.cut[entry]
        old = limits.excess[t, c]
        new = limits.excess[t, c] = old + share * limits.weight[entry]
        was, now = (
            max(0.0, limits.multiplier[t, c] + stiffness * old),
            max(0.0, limits.multiplier[t, c] + stiffness * new),
        )
        squares += now * now - was * was
        gain -= limits.fine[t, c] * (max(new, 0.0) - max(old, 0.0))
    return float(gain - squares / (2 * stiffness))


@kernel(inline="always")
def _toggle(faces: Faces, limits: Limits, state: State, f: int, t: int) -> float:
    """Start or stop one period's work, and return the gain from all but its yield."""
    work, periods = state.work, len(state.active)
    adding = not work[f, t]
    work[f, t] = adding
    step = 1 if adding else -1
    neighbours = int(work[f, t - 1] if t else faces.crew_present[f]) + int(t + 1 < periods and work[f, t + 1])
    gain = faces.work_value[f, t] - faces.move_cost[f] * (1 - neighbours)
    gain += limits.rule_price * (
        int(state.worked[f] + adding <= faces.min_periods[f]) - int(state.active[t] + adding > faces.crews[t])
    )
    state.worked[f] += step
    state.active[t] += step
    if adding:
        state.first[f], state.last[f] = min(state.first[f], t), max(state.last[f], t)
    elif state.worked[f] == 0:
        state.first[f], state.last[f] = periods, -1
    else:
        while not work[f, state.first[f]]:
            state.first[f] += 1
        while not work[f, state.last[f]]:
            state.last[f] -= 1
    return float(step * gain)


@kernel(fastmath={"reassoc", "contract", "arcp"}, forceinline=True, _nrt=False)
def _move(faces: Faces, limits: Limits, state: State, f: int, out_of: int, into: int) -> float:
    """Move a period of work, or with -1 add or drop one, and return the gain. Swapping the periods undoes it."""
    short, gain = faces.last_share[f], 0.0
    old_end = state.last[f] if state.worked[f] == faces.life[f] else -1
    if into >= 0:
        gain += _toggle(faces, limits, state, f, into)
    if out_of >= 0:
        gain += _toggle(faces, limits, state, f, out_of)
    new_end = state.last[f] if state.worked[f] == faces.life[f] else -1
    if out_of >= 0:
        gain += _load(faces, limits, f, out_of, -short if out_of == old_end else -1.0)
    if into >= 0:
        gain += _load(faces, limits, f, into, short if into == new_end else 1.0)
    if short < 1 and old_end != new_end:
        if old_end >= 0 and old_end != out_of:
            gain += _load(faces, limits, f, old_end, 1 - short)
        if new_end >= 0 and new_end != into:
            gain += _load(faces, limits, f, new_end, short - 1)
    return gain


@kernel(inline="always")
def _window(faces: Faces, state: State, f: int) -> tuple[int, int]:
    """Return the periods, as a half-open range, after the face's predecessors and before its successors."""
    start, stop = 0, len(state.active)
    for entry in range(faces.before_start[f], faces.before_start[f + 1]):
        p = faces.before[entry]
        start = max(start, state.last[p] + 1 if state.worked[p] == faces.life[p] else stop)
    for entry in range(faces.after_start[f], faces.after_start[f + 1]):
        stop = min(stop, state.first[faces.after[entry]])
    return start, stop


@kernel(inline="always")
def _allowed(faces: Faces, state: State, f: int, out_of: int, into: int) -> bool:
    start, stop = _window(faces, state, f)
    if into < 0:
        return stop == len(state.active)
    room = out_of >= 0 or state.worked[f] < faces.life[f]
    return bool(room and start <= into < stop and faces.available[f, into] and not state.work[f, into])


@kernel(inline="always")
def _below(count: int) -> int:
    return int(np.random.random() * count)


@kernel(inline="always")
def _worked_period(state: State, f: int) -> int:
    """Pick a period that a face works, favouring its first and last, which are what hold its neighbours."""
    draw = _below(3 * state.worked[f])
    if draw >= state.worked[f]:
        return int(state.first[f] if draw % 2 else state.last[f])
    t = state.first[f]
    for _ in range(draw):
        t += 1
        while not state.work[f, t]:
            t += 1
    return int(t)


@kernel(inline="always")
def _heir(faces: Faces, state: State, f: int, t: int) -> int:
    """Pick a successor or predecessor that might take over a period which lies just outside a face's work."""
    start, neighbours = (
        (faces.after_start, faces.after) if t > state.last[f] >= 0 else (faces.before_start, faces.before)
    )
    count = start[f + 1] - start[f]
    return int(neighbours[start[f] + _below(count)]) if count and not state.first[f] < t < state.last[f] else -1


@kernel(inline="always")
def _partner(state: State, t: int, other_than: int) -> int:
    """Pick a face that is worked in a period; -1 if a few tries find none."""
    for _ in range(40):
        g = _below(len(state.worked))
        if state.work[g, t] and g != other_than:
            return g
    return -1


# These allocate nothing, so they do without numba's reference counting, which would cost more than the arithmetic.
@kernel(_nrt=False)
def anneal(faces: Faces, limits: Limits, state: State, temperature: float, moves: int, seed: int) -> None:
    """Try moves at one temperature.

    A move shifts, adds or drops one period of work. The period that it frees may pass along the chain of
    predecessors or successors, and a partner may then trade places with it to keep both periods level.
    """
    np.random.seed(seed)
    trail = state.trail
    for _ in range(moves):
        f, kind = _below(len(state.worked)), np.random.random()
        start, stop = _window(faces, state, f)
        adding = state.worked[f] == 0 or SHIFT_SHARE <= kind < SHIFT_SHARE + ADD_SHARE
        if start >= stop:
            continue
        out_of = -1 if adding else _worked_period(state, f)
        filled = into = start + _below(stop - start) if kind < SHIFT_SHARE + ADD_SHARE or adding else -1
        steps, gain, freed, trading = 0, 0.0, -1, False
        while True:
            if f >= 0 and _allowed(faces, state, f, out_of, into):
                gain += _move(faces, limits, state, f, out_of, into)
                trail[steps, 0], trail[steps, 1], trail[steps, 2] = f, out_of, into
                steps, freed = steps + 1, out_of
                if not trading and freed >= 0 and steps < len(trail) - 1 and np.random.random() < CASCADE_SHARE:
                    f, into = _heir(faces, state, f, freed), freed
                    growing = (
                        f < 0 or state.worked[f] == 0 or (state.worked[f] < faces.life[f] and np.random.random() < 0.5)
                    )
                    out_of = -1 if growing else _worked_period(state, f)
                    continue
            if trading or steps == 0 or filled < 0 or np.random.random() >= PARTNER_SHARE:
                break
            f, out_of, into, trading = _partner(state, filled, trail[0, 0]), filled, freed, True
        if gain < 0 and np.random.random() >= np.exp(gain / temperature):
            for step in range(steps - 1, -1, -1):
                _move(faces, limits, state, trail[step, 0], trail[step, 2], trail[step, 1])
