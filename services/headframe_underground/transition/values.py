"""What each block is worth by each method, for designing and planning. The checker keeps its own books."""

import numpy as np

from headframe_orebody.table import Array
from headframe_underground.transition.problem import PIT, UNDERGROUND, Problem


def margin(problem: Problem, method: int, blocks: Array | slice = slice(None), factor: float = 1.0) -> Array:
    """Return what blocks make at the plant once they are mined, with their revenue scaled by a factor."""
    way = problem.methods[method]
    treating = problem.plant_cost_per_t * way.feed_per_t * problem.tonnes[blocks]
    return np.asarray(factor * way.recovery * problem.revenue[blocks] - treating)


def pit_value(problem: Problem, blocks: Array | slice = slice(None), factor: float = 1.0) -> Array:
    """A pit treats only what pays."""
    return np.asarray(np.maximum(margin(problem, PIT, blocks, factor), 0.0) - problem.methods[PIT].cost[blocks])


def stoping_value(problem: Problem, blocks: Array | slice = slice(None)) -> Array:
    """All that is stoped is treated."""
    return np.asarray(margin(problem, UNDERGROUND, blocks) - problem.methods[UNDERGROUND].cost[blocks])
