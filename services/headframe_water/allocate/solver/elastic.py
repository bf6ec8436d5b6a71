"""Solves in which limits may be broken or dropped, to explain infeasibility."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from headframe_runtime.backends import highs, scip
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Rule
from headframe_water.allocate.problem import Allocation, Problem
from headframe_water.allocate.solver.bounds import ExactModel, relaxation
from headframe_water.allocate.solver.descent import PUMPING_COST, Descent
from headframe_water.allocate.solver.local_search import SEARCH_RADIUS, LocalSearch
from headframe_water.allocate.solver.network import Network

ELASTIC_STARTS = 4
QUALITY_PRICES = (1.0, 100.0, 0.03)
PROOF_SECONDS = 1.0
FIXED_FLOW_PRICE, BALANCE_PRICE = 20.0, 1e3


def nearly_feasible(problem: Problem, clock: Clock) -> Iterator[Allocation]:
    """Yield flows that break the limits least, under several ideas of how flow weighs against quality.

    A broken quality row is priced by mass, so on its own it would favour a trickle of absurdly dirty water.
    """
    network = Network(problem)
    low, high, _ = network.ranges
    random = np.random.default_rng(0)
    # An outlet that must be perfectly clean gives no hint of how much water its load needs.
    hopeless: dict[Rule, float | None] = {
        rule: network.ppm_unit[problem.contaminants.index(name)]
        for node in problem.nodes
        for name, rule in node.max_outlet.items()
        if not rule.limit and name in node.load
    }
    for attempt in range(ELASTIC_STARTS if network.mixers.size else 1):
        for quality_price in QUALITY_PRICES:
            if clock.expired:
                return
            descent = Descent(Network(problem, hopeless), explicit=True)
            rules = descent.rules()
            descent.cost = np.full(len(network.links), 100 * PUMPING_COST)
            descent.prices = np.array([_price(rules[row], quality_price) for row in descent.soft_rows])
            start = descent.step(
                descent.guess(low + (high - low) * (random.random(low.shape) if attempt else 1.0)), 0.0, clock
            )
            for point in filter(None, (start, start and descent.settle(start, SEARCH_RADIUS, clock))):
                yield network.allocation(point.flows)


def _price(rule: Rule | None, quality_price: float) -> float:
    """Falling short of a fixed flow is the last resort, and a mass balance is not the user's to ease."""
    if rule is None:
        return BALANCE_PRICE * max(quality_price, 1.0)
    return (
        FIXED_FLOW_PRICE * max(quality_price, 1.0)
        if rule.side == "exact"
        else quality_price
        if rule.unit == "ppm"
        else 1.0
    )


def proven_infeasible(problem: Problem, kept: frozenset[Rule], clock: Clock) -> bool:
    network = Network(problem, {rule: None for rule in problem.rules() if rule not in kept})
    if highs.Lp(relaxation(network)).solve(clock).infeasible:
        return True
    if not (network.mixers.size or network.min_pipe) or LocalSearch(network, seed=0).at_dirtiest_outlets(clock):
        return False
    model = ExactModel(network).model
    any_plan = replace(model, linear=model.linear.costing(0.0))
    return scip.solve(any_plan, clock.share(0.2, at_most=PROOF_SECONDS), gap=0).infeasible
