"""Solves of a changed problem, which explain the answer: the worth of each limit, no reuse, and infeasibility."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from headframe_runtime.backends import highs, scip
from headframe_runtime.backends.linear import Floats
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Bottleneck, Rule
from headframe_water.allocate.problem import Allocation, Kind, Problem
from headframe_water.allocate.solver.bounds import ExactModel, relaxation
from headframe_water.allocate.solver.descent import PUMPING_COST, Descent
from headframe_water.allocate.solver.local_search import POLISH_RADIUS, SEARCH_RADIUS, LocalSearch
from headframe_water.allocate.solver.network import Design, Network

MAX_BOTTLENECKS = 25
NO_REUSE_DESCENTS = 10
ELASTIC_STARTS = 4
QUALITY_PRICES = (1.0, 100.0, 0.03)
PROOF_SECONDS = 1.0
FIXED_FLOW_PRICE, BALANCE_PRICE = 20.0, 1e3


def bottlenecks(problem: Problem, allocation: Allocation, clock: Clock) -> list[Bottleneck]:
    """Ease each limit that has a shadow price by a small step, and descend again to see what it really saves."""
    network = Network(problem)
    flows = network.flows_of(allocation)
    pricing = _holding_pipes(Descent(network, explicit=True), flows)
    if pricing.step(pricing.point_of(flows), POLISH_RADIUS / 100, clock) is None:
        return []
    prices = np.abs(pricing.lp.row_duals())
    rules = pricing.rules()
    binding = [rules[row] for row in np.argsort(-prices) if prices[row] > 100 * PUMPING_COST]
    limits = [rule for rule in binding if rule and rule.side == "max"][:MAX_BOTTLENECKS]
    if not limits:
        return []

    def by_descent(changed: Network) -> Design | None:
        descent = _holding_pipes(Descent(changed), flows)
        return descent.descend(descent.point_of(flows), POLISH_RADIUS, clock)

    def by_one_lp(changed: Network) -> Design | None:
        descent = _holding_pipes(Descent(changed), flows)
        return descent.solve_at(descent.high, clock)

    base = by_one_lp(network) if len(problem.contaminants) == 1 or not network.mixers.size else None
    is_linear = base is not None and base.cost <= (network.cost @ flows) * (1 + 1e-9)
    solve, base = (by_one_lp, base) if is_linear else (by_descent, by_descent(network))
    found = []
    for rule in limits:
        step = _step(rule, network)
        eased = None if clock.expired else solve(Network(problem, {rule: rule.limit + step}))
        if base is None or eased is None:
            found.append(Bottleneck(rule))
        else:
            gain = base.cost - eased.cost
            found.append(Bottleneck(rule, step, gain * network.objective_unit if gain > 1e-8 * base.cost else 0.0))
    return found


def _holding_pipes(descent: Descent, flows: Floats) -> Descent:
    """With a smallest pipe flow, a small step opens and closes no pipes."""
    if descent.network.min_pipe:
        descent.min_flow[flows > 0], descent.max_flow[flows == 0] = descent.network.min_pipe, 0.0
    return descent


def _step(rule: Rule, network: Network) -> float:
    """One unit, or a smaller power of ten where one unit would be more than a tenth of the limit."""
    size = rule.limit or (network.ppm_unit.min() if rule.unit == "ppm" else network.flow_unit)
    return min(1.0, 10.0 ** math.floor(math.log10(size / 10)))


def without_reuse(problem: Problem, clock: Clock) -> Allocation | None:
    """Feed every process with fresh water. If the site's limits on supply and discharge forbid that, ignore them."""
    if not any(node.kind.is_process for node in problem.nodes):
        return None
    on_supplies = [rule for node in problem.nodes if node.kind is Kind.SUPPLY for rule in node.rules()]
    on_discharge = [rule for node in problem.nodes if node.kind is Kind.DISCHARGE for rule in node.rules()]
    treats = any(node.kind is Kind.TREATMENT for node in problem.nodes)
    for ignored in dict.fromkeys([(), tuple(on_supplies), (*on_supplies, *on_discharge)]):
        network = Network(problem, dict.fromkeys(ignored), reuse=False)
        search = LocalSearch(network, seed=0)
        designs = [search.at_dirtiest_outlets(clock)]
        if network.mixers.size and (treats or designs[0] is None):
            designs += [search.try_once(clock) for _ in range(NO_REUSE_DESCENTS)]
        if best := min(filter(None, designs), key=lambda design: design.cost, default=None):
            return network.allocation(best.flows)
    return None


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
