"""Takes out of a plan the shovel moves that gain next to nothing."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from headframe_dispatch.allocate.solver.formulation import Formulation
from headframe_dispatch.allocate.solver.solving import placements, settled
from headframe_dispatch.mine import Array
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock

TRIFLE_MIN = 3.0
"""A move is a trifle if it gains less than this much of one shovel's time is worth."""


def steadied(formulation: Formulation, x: Array, floor: float, clock: Clock) -> Array:
    """Drop trifling moves, those that gain least first, while the attainment stays at or above `floor`."""
    problem = formulation.problem
    faces = formulation.plan_of(x).faces
    cost = float(formulation.model.cost @ x)
    homes = np.array([each.face for each in problem.mine.shovels])
    rates = highs.Lp(settled(formulation.model, x))

    trifle = TRIFLE_MIN * problem.points_per_shovel_min

    def moves(faces: Array) -> int:
        return int(np.count_nonzero(np.diff(faces, prepend=homes[:, None])))

    def attempt(shovel: int, own: Array) -> tuple[float, float, Array, Array] | None:
        """Return the loss for each move saved, the cost, the solution and the faces, if that is a change to make."""
        changed = faces.copy()
        changed[shovel] = own
        columns, placed, _ = placements(formulation, changed)
        rates.set_bounds(columns, placed, placed)
        found = rates.solve(clock)
        if found.x is None or found.objective is None or -found.objective < floor:
            return None
        loss = (found.objective - cost) / (moves(faces) - moves(changed))
        return (loss, found.objective, found.x, changed) if loss <= trifle else None

    restless = list(range(len(homes)))
    while restless and not clock.expired:
        tried = (
            (shovel, attempt(shovel, own))
            for shovel in restless
            for own in _with_fewer_moves(homes[shovel], faces[shovel])
            if not clock.expired
        )
        if not (changes := [(shovel, change) for shovel, change in tried if change is not None]):
            break
        _, cost, x, faces = min((change for _, change in changes), key=lambda each: each[0])
        restless = sorted({shovel for shovel, _ in changes})
    return x


def _with_fewer_moves(home: int, faces: Array) -> Iterator[Array]:
    """Leave out one visit to a face: the shovel stays where it was, or goes straight on to the next."""
    start = 0
    for face, periods in groupby(faces.tolist()):
        end = start + len(list(periods))
        before = faces[start - 1] if start else home
        if face != before:
            for instead in sorted({before, *faces[end : end + 1]}):
                yield np.concatenate([faces[:start], np.full(end - start, instead), faces[end:]])
        start = end
