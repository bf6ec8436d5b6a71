"""The best way to draw one column at given prices, exactly, by dynamic programming on piecewise-linear functions.

Let A_t(Q) be the priced worth of the column's first Q tonnes in period t, and Q_t the total drawn by then. A spell from
s to e is worth the sum of A_t(Q_t) - A_t(Q_t-1). Working back from e, the best that can follow from Q_t is

    G_e(Q) = A_e(Q)        G_t(Q) = A_t(Q) - A_t+1(Q) + max of G_t+1 over [Q + least, reach(Q)]

Both ends of that window rise with Q, so one sweep gives G_t. No shape is assumed: rich slices may lie above poor ones.
"""

import numpy as np

from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import kernel, lean
from headframe_underground.cave.solver.scaled import SHORTEST, Draws

NEAR = 1e-9
"""Of a column's tonnes: points closer than this are one."""
STRAIGHT = 1e-11
"""A point this near to the line between its neighbours is dropped."""


def workspace(draws: Draws, longest: int) -> tuple[Array, Array, Array]:
    """Return room for each step's function, for their sizes, and for a queue.

    A step adds a few points for each slice.
    """
    points = 6 * longest * (draws.faces.shape[1] + 4) + 64
    return np.empty((longest, points, 2)), np.zeros(longest, np.int64), np.empty(points, np.int64)


@lean
def _along(g: Array, size: int, piece: int, x: float) -> float:
    """Evaluate a function on one of its pieces. Beyond its ends it is level."""
    if piece < 0 or piece >= size - 1:
        return g[max(piece, 0), 1]  # type: ignore[no-any-return]
    share = min(max((x - g[piece, 0]) / (g[piece + 1, 0] - g[piece, 0]), 0.0), 1.0)
    return g[piece, 1] + share * (g[piece + 1, 1] - g[piece, 1])  # type: ignore[no-any-return]


@lean
def _add(g: Array, size: int, x: float, y: float, near: float) -> int:
    """Append a point, and return the new size."""
    if size and x - g[size - 1, 0] <= near:
        g[size - 1, 1] = max(g[size - 1, 1], y)
        return size
    if size > 1:
        share = (g[size - 1, 0] - g[size - 2, 0]) / (x - g[size - 2, 0])
        size -= abs(g[size - 2, 1] + share * (y - g[size - 2, 1]) - g[size - 1, 1]) <= STRAIGHT * (1 + abs(y))
    if size == len(g):
        raise RuntimeError("A column's value function outgrew its room.")
    g[size, 0], g[size, 1] = x, y
    return size + 1


@lean
def _best_within(g: Array, size: int, low: float, high: float, near: float, points_only: bool) -> tuple[float, float]:
    """Return the highest point of a function within a window, the last on a tie."""
    best_x, best_y = 0.0, -np.inf
    for point in range(size):
        x = g[point, 0]
        if low - near <= x <= high + near and g[point, 1] >= best_y:
            best_x, best_y = x, g[point, 1]
        if not points_only and point < size - 1 and low <= high + near:
            for end in (low, high):
                if x < end < g[point + 1, 0] and _along(g, size, point, end) >= best_y:
                    best_x, best_y = end, _along(g, size, point, end)
    return best_x, best_y


@lean
def _reach(slope: Array, intercept: Array, drawn: float) -> float:
    return min(slope[0] * drawn + intercept[0], slope[1] * drawn + intercept[1], slope[2] * drawn + intercept[2])  # type: ignore[no-any-return]


@lean
def _reached_from(slope: Array, intercept: Array, x: float) -> float:
    return max((x - intercept[0]) / slope[0], (x - intercept[1]) / slope[1], (x - intercept[2]) / slope[2])  # type: ignore[no-any-return]


@lean
def _next_kink(slope: Array, intercept: Array, after: float) -> float:
    kink = np.inf
    for one in range(3):
        x = (intercept[one - 1] - intercept[one]) / (slope[one] - slope[one - 1])
        if after < x < kink:
            kink = x
    return kink


@lean
def _step(
    draws: Draws, d: int, now: Array, later: Array, least: float, g: Array, size: int, out: Array, queue: Array
) -> int:
    """Make G_t in `out` from G_t+1 in `g`, and return its size. `now` and `later` are A_t and A_t+1 at the faces.

    Between events, the window's maximum is that of three lines: at its low end, at its high end, and at the best point
    inside it. `queue` holds the points inside that no later one beats.
    """
    faces, slope, intercept = draws.faces[d], draws.slope[d], draws.intercept[d]
    near, made = NEAR * faces[-1], 0
    x, last = max(draws.least[d], _reached_from(slope, intercept, g[0, 0])), g[size - 1, 0] - least
    if x > last + near:
        return 0
    low = high = -1
    face = head = tail = 0
    while True:
        while high < size - 1 and _reached_from(slope, intercept, g[high + 1, 0]) <= x + near:
            high += 1
            while tail > head and g[queue[tail - 1], 1] <= g[high, 1]:
                tail -= 1
            queue[tail] = high
            tail += 1
        while low < size - 1 and g[low + 1, 0] - least <= x + near:
            low += 1
        while head < tail and queue[head] <= low:
            head += 1
        while face < draws.slices[d] - 1 and faces[face + 1] <= x + near:
            face += 1

        end = min(last, faces[face + 1], _next_kink(slope, intercept, x + near))
        end = min(end, g[low + 1, 0] - least) if low < size - 1 else end
        end = min(end, _reached_from(slope, intercept, g[high + 1, 0])) if high < size - 1 else end
        end = max(end, x)
        left, right = _along(g, size, low, x + least), _along(g, size, high, _reach(slope, intercept, x))
        left_rise = _along(g, size, low, end + least) - left
        right_rise = _along(g, size, high, _reach(slope, intercept, end)) - right
        inside = g[queue[head], 1] if head < tail else -np.inf
        base = now[face] - later[face]
        gradient = (now[face + 1] - later[face + 1] - base) / (faces[face + 1] - faces[face])
        crossings = (
            (right - left) / (left_rise - right_rise),
            (inside - left) / left_rise,
            (inside - right) / right_rise,
        )
        share = 0.0
        while True:
            at, best = x + share * (end - x), max(left + share * left_rise, right + share * right_rise, inside)
            made = _add(out, made, at, best + base + gradient * (at - faces[face]), near)
            if share == 1:
                break
            following = 1.0
            for each in crossings:
                following = each if share < each < following else following
            share = following
        if end >= last - near:
            return made
        x = end


@lean
def _step_whole(draws: Draws, d: int, now: Array, later: Array, least: float, g: Array, size: int, out: Array) -> int:
    """The same, when the functions are only their points at the faces."""
    faces, made = draws.faces[d], 0
    for face in range(1, draws.slices[d]):
        reach = _reach(draws.slope[d], draws.intercept[d], faces[face])
        best = _best_within(g, size, faces[face] + least, reach, NEAR * faces[-1], draws.whole_slices)[1]
        if best > -np.inf:
            out[made, 0], out[made, 1] = faces[face], best + now[face] - later[face]
            made += 1
    return made


@lean
def _last_period(draws: Draws, d: int, worth: Array, lowest: float, out: Array) -> int:
    faces, made = draws.faces[d], 0
    near = NEAR * faces[-1]
    for face in range(1, draws.slices[d] + 1):
        if faces[face - 1] + near < lowest < faces[face] - near and not draws.whole_slices:
            share = (lowest - faces[face - 1]) / (faces[face] - faces[face - 1])
            out[made, 0], out[made, 1] = lowest, worth[face - 1] + share * (worth[face] - worth[face - 1])
            made += 1
        if faces[face] >= lowest - near:
            out[made, 0], out[made, 1] = faces[face], worth[face]
            made += 1
    return made


@lean
def _least_draw(draws: Draws, d: int, empties: int, periods_left: int) -> float:
    return draws.least[d] * (SHORTEST if empties and not periods_left else 1.0)  # type: ignore[no-any-return]


@lean
def _work_back(draws: Draws, d: int, priced: Array, empties: int, g: Array, sizes: Array, queue: Array) -> None:
    """Fill g[n] with the function for n periods before the last row of `priced`.

    A spell that `empties` may end short.
    """
    end = len(priced) - 1
    lowest = max(draws.needed[d], draws.faces[d, -1] if empties else draws.least[d])
    sizes[0] = _last_period(draws, d, priced[end], lowest, g[0])
    for back in range(1, end + 1):
        now, later, least = priced[end - back], priced[end - back + 1], _least_draw(draws, d, empties, back - 1)
        if not sizes[back - 1]:
            sizes[back] = 0
        elif draws.whole_slices:
            sizes[back] = _step_whole(draws, d, now, later, least, g[back - 1], sizes[back - 1], g[back])
        else:
            sizes[back] = _step(draws, d, now, later, least, g[back - 1], sizes[back - 1], g[back], queue)


@lean
def _best_draw(
    draws: Draws, d: int, empties: int, back: int, drawn: float, g: Array, sizes: Array
) -> tuple[float, float]:
    """Return the best total to reach from `drawn`, with `back` periods to follow, and G there."""
    low = drawn + _least_draw(draws, d, empties, back)
    high = _reach(draws.slope[d], draws.intercept[d], drawn) if drawn else draws.first_most[d]
    return _best_within(
        g[back], sizes[back], low, high, (3 if drawn else 1) * NEAR * draws.faces[d, -1], draws.whole_slices
    )


@kernel()
def value_spells(
    draws: Draws, some: Array, starts: Array, priced: Array, worth: Array, g: Array, sizes: Array, queue: Array
) -> None:
    """Raise `worth`, by drawpoint, start and life less 1, to each spell's best.

    `starts` has each one's earliest and latest. `priced` is by drawpoint, period and face.
    """
    for row, d in enumerate(some):
        earliest, latest = starts[row, 0], starts[row, 1]
        for end in range(earliest, min(latest + worth.shape[2], priced.shape[1])):
            longest = min(worth.shape[2], end + 1 - earliest)
            for empties in range(1 + draws.short_last):
                _work_back(draws, d, priced[row, end + 1 - longest : end + 1], empties, g, sizes, queue)
                for back in range(max(end - latest, 0), longest):
                    best = _best_draw(draws, d, empties, back, 0.0, g, sizes)[1]
                    worth[row, end - back, back] = max(worth[row, end - back, back], best)


@kernel()
def trace_spells(
    draws: Draws, some: Array, lives: Array, priced: Array, drawn: Array, g: Array, sizes: Array, queue: Array
) -> None:
    """Fill `drawn` with the best totals in each period of some spells.

    `priced` starts with each spell's first period.
    """
    for row, d in enumerate(some):
        life, best = lives[row], -np.inf
        for empties in range(1 + draws.short_last):
            _work_back(draws, d, priced[row, :life], empties, g, sizes, queue)
            so_far, worth = _best_draw(draws, d, empties, life - 1, 0.0, g, sizes)
            if worth > best:
                best, drawn[row, 0] = worth, so_far
                for age in range(1, life):
                    drawn[row, age] = _best_draw(draws, d, empties, life - 1 - age, drawn[row, age - 1], g, sizes)[0]
