"""Makes shovel moves a period earlier or later. Each try is a warm linear programme, so dozens take a second."""

import numpy as np

from headframe_dispatch.allocate.solver.formulation import Formulation
from headframe_dispatch.allocate.solver.solving import placements, settled
from headframe_dispatch.mine import Array
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock

GAIN = 1e-6


def retimed(formulation: Formulation, x: Array, clock: Clock) -> Array:
    """Try each move once, keep what gains, and return the face of each shovel in each period."""
    faces = formulation.plan_of(x).faces
    cost = float(formulation.model.cost @ x)
    rates = highs.Lp(settled(formulation.model, x))
    for shovel, period in np.ndindex(faces.shape):
        before = faces[shovel, period - 1] if period else formulation.mine.shovels[shovel].face
        for face in sorted({before, *faces[shovel, period + 1 : period + 2]} - {faces[shovel, period]}):
            if clock.expired:
                return faces
            changed = faces.copy()
            changed[shovel, period] = face
            columns, placed, _ = placements(formulation, changed)
            rates.set_bounds(columns, placed, placed)
            if (found := rates.solve(clock).objective) is not None and found < cost - GAIN:
                faces, cost = changed, found
    return faces
