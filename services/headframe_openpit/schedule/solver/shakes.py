"""Large changes to a window, which annealing alone would seldom make."""

import numpy as np

from headframe_openpit.schedule.solver import ordering
from headframe_openpit.schedule.solver.mine import Schedule
from headframe_openpit.schedule.solver.start import weights
from headframe_openpit.schedule.solver.window import Window
from headframe_orebody.closure.solver import Closure
from headframe_orebody.graph import distances, reached


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def repit(window: Window, centre: int, rng: np.random.Generator) -> Schedule:
    """Pretend that the ore round one block is richer, or poorer, and find the window's shells again.

    The LP mines a fraction of one large shell where a schedule must choose a part of it. The bias makes that choice.
    """
    mine, schedule, price = window.mine, window.schedule, window.price
    value = mine.value[np.arange(mine.blocks), schedule.option]
    squared = distances(mine.graph, centre) ** 2
    spread = log_uniform(rng, 0.05, 1) * squared[np.isfinite(squared)].mean() + 1
    bias = log_uniform(rng, 0.05, 2) * np.exp(-squared / spread)
    value = np.where(value > 0, value * (1 + bias) ** rng.choice([1, 1, -1]), value)

    size = ordering.size_by(mine, schedule.option, weights(price))
    marks = ordering.marks_of(mine, schedule, size)
    rank = ordering.shells(Closure(mine.graph.arcs()), value, size, marks)
    order = ordering.by_cones(mine.graph, rank, value, size, marks, rng)
    return ordering.fill(mine, order, price, ordering.paced(order, size, marks))


def force_cone(window: Window, period: int, centre: int) -> Schedule:
    """Move a block across the end of a period, with every block that the slopes make go along."""
    graph = window.mine.graph
    shaken = window.schedule.copy()
    apex = np.arange(graph.nodes) == centre
    if shaken.period[centre] > period:
        np.minimum(shaken.period, period, out=shaken.period, where=reached(graph.above, apex))
    else:
        np.maximum(shaken.period, period + 1, out=shaken.period, where=reached(graph.below, apex))
    return shaken
