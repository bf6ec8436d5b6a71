"""Branch and bound on the years in which the pushbacks and the mine end, which is all that the LP leaves loose."""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from headframe_openpit.cutoff.problem import Order, Policy
from headframe_openpit.cutoff.solver.curves import ORE, PRODUCT, Curves
from headframe_openpit.cutoff.solver.linear import Master, Solution
from headframe_openpit.cutoff.solver.mining import Life, follow
from headframe_openpit.cutoff.solver.pricing import Prices, Windows
from headframe_orebody.table import Array
from headframe_runtime.run import Run

WHOLE = 1e-6
LEAST_GAP = 1e-6


class Searched(NamedTuple):
    best: Life | None
    """Its value is always discounted to the ends of years."""
    bound: float
    """Valid if cash arrives at the ends of years and each tonne has its own recovery. Infinite if none was reached."""
    solution: Solution | None
    """The most valuable that needed no branching."""


def branch_and_bound(curves: Curves, known_npv: float, run: Run) -> Searched:
    master = Master(curves)
    pushbacks = len(curves.tonnes)
    turn = count()
    root = Windows(np.zeros(pushbacks, int), np.full(pushbacks, curves.problem.max_years - 1))
    waiting = [(-math.inf, next(turn), math.inf, root)]
    closed = -math.inf
    best = None
    leaf = None
    while waiting and not run.clock.expired:
        minus_estimate, _, bound, windows = heapq.heappop(waiting)
        value = max(known_npv, best.npv if best else -math.inf, leaf.estimate if leaf else -math.inf)
        enough = value + max(run.settings.relative_gap / 2, LEAST_GAP) * abs(value)
        # Nothing is cut off before the first leaf, whose prices say what more capacity is worth.
        enough = enough if leaf else -math.inf
        solution = master.solve(windows, enough, run.clock) if -minus_estimate > enough else None
        branch = None
        if solution:
            prices = Prices.at(curves, solution.stage_price)
            modes = prices.best_modes(windows)
            bound = min(bound, prices.bound(windows, modes, prices.ceilings(windows, modes)))
        if solution and solution.estimate > enough:
            life = follow(curves, _policy(curves, solution))
            branch = _branch(curves, solution)
            best = life if best is None or life.npv > best.npv else best
            leaf = leaf if branch else solution
        if solution and branch:
            for child in windows.split(*branch):
                heapq.heappush(waiting, (-solution.estimate, next(turn), bound, child))
        else:
            closed = max(closed, bound)
        run.objective = max(known_npv, best.npv if best else -math.inf)
    run.variables, run.constraints = master.columns, master.rows
    return Searched(best, max([closed, *(bound for _, _, bound, _ in waiting)]), leaf)


def _branch(curves: Curves, solution: Solution) -> tuple[int, int] | None:
    """Find the pushback and year that are furthest from being either over or not.

    A pushback may not be unfinished when the next has begun. A year may not be short when a later one is worked.
    """
    later_work = np.maximum(solution.worked[::-1].cumsum()[::-1] - solution.worked, 1 - solution.done[-1])
    short = np.minimum(1 - solution.worked, later_work) * (curves.problem.fixed_cost_per_year > 0)
    doubt = np.vstack([np.minimum(1 - solution.done[:-1], solution.done[1:]), short])
    pushback, year = np.unravel_index(doubt.argmax(), doubt.shape)
    return (int(pushback), int(year)) if doubt.max() > WHOLE else None


def _policy(curves: Curves, solution: Solution) -> Policy:
    """Turn each year's blend of modes into the one pair of cut-offs that feeds and stocks the same tonnes."""
    modes = solution.modes
    terms = curves.problem
    policy = []
    tonnes = solution.share * curves.tonnes[modes.pushback]
    last = int(modes.year.max())
    direct, kept = (tonnes * curves.above[:, modes.pushback, each] for each in (modes.cutoff, modes.lowest))
    load = np.array([np.bincount(modes.year, each, terms.max_years) for each in (tonnes, *direct[[ORE, PRODUCT]])])
    room = terms.capacity[:, : terms.max_years] * (1 - WHOLE) - _reclaimed(curves, modes.year, kept - direct)
    # A full plant holds the mine back only if the mine is feeding it.
    flat_out = ((load >= room) & (load > WHOLE * load.max(axis=1, keepdims=True))).any(axis=0)
    lowest = terms.min_grade
    for year in range(last, -1, -1):  # Backwards, so that an idle year can show the next cut-off.
        own = modes.year == year
        if not own.any():
            policy.append(Order(lowest, None, 0.0))
            continue
        ore_t = tonnes[own] @ curves.above[ORE, modes.pushback[own]]
        cutoff = _grade_for(curves, ore_t, direct[ORE, own].sum(), modes.cutoff[own])
        lowest = _grade_for(curves, ore_t, kept[ORE, own].sum(), modes.lowest[own])
        stocks = (kept - direct)[ORE, own].sum() > 0 and lowest < cutoff
        most_t = math.inf if flat_out[year] or year == last else float(load[0, year])
        policy.append(Order(cutoff, lowest, most_t) if stocks else Order(lowest, None, most_t))
    # Rounding may leave a little rock after the last year, which must not start another pile.
    return [
        *policy[::-1],
        Order(policy[0].cutoff_grade if policy[0].stockpile_grade is None else policy[0].stockpile_grade),
    ]


def _reclaimed(curves: Curves, year: Array, stocked: Array) -> Array:
    """Return the load that piles put on each stage in each year."""
    terms = curves.problem
    later = year + (terms.stockpile.hold_years if terms.stockpile else 0)
    plant, _, refinery = (np.bincount(later, each, terms.max_years)[: terms.max_years] for each in stocked)
    return np.array([0 * plant, plant, refinery])


def _grade_for(curves: Curves, ore_t: Array, wanted_t: float, used: Array) -> float:
    between = slice(used.min(), used.max() + 1)
    return float(np.interp(-wanted_t, -ore_t[between], curves.grades[between]))
