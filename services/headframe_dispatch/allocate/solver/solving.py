"""The small solves that the search is made of."""

import numpy as np

from headframe_dispatch.allocate.problem import Plan
from headframe_dispatch.allocate.solver.formulation import Formulation
from headframe_dispatch.mine import Array
from headframe_runtime.backends import highs
from headframe_runtime.backends.linear import LinearModel
from headframe_runtime.clock import Clock

MOST_NODES = 20


def briefly(model: LinearModel, clock: Clock, gap: float, start: Array | None = None, seed: int = 0) -> Array | None:
    return highs.solve_mip(model, clock, gap=gap, start=start, seed=seed, mip_max_nodes=MOST_NODES, **highs.QUICKLY).x


def placements(formulation: Formulation, faces: Array) -> tuple[Array, Array, Array]:
    """Return the `at` columns, their values for these faces, and the shovel, face and period of each."""
    keys = np.array(list(formulation.at)).T
    return np.array(list(formulation.at.values())), (faces[keys[0], keys[2]] == keys[1]).astype(float), keys


def settled(model: LinearModel, x: Array) -> LinearModel:
    """Fix every whole-number column, which leaves a linear programme for the rates."""
    whole = np.flatnonzero(model.integer if model.integer is not None else [])
    return model.with_fixed(whole, x[whole].round())


def tidied(formulation: Formulation, x: Array, clock: Clock) -> Plan:
    """Among the rates that do as well with these placements, take those that need the fewest truck-hours."""
    fixed = settled(formulation.model, x)
    best = highs.Lp(fixed).solve(clock)
    if best.x is None or best.objective is None:
        return formulation.plan_of(x)
    thrifty = highs.Lp(fixed.no_dearer_than(best.objective).costing(formulation.truck_hours())).solve(clock)
    return formulation.plan_of(best.x if thrifty.x is None else thrifty.x)
