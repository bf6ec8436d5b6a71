"""What each limit costs."""

import math

import numpy as np

from headframe_runtime.backends.linear import Floats
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Bottleneck, Rule
from headframe_water.allocate.problem import Allocation, Problem
from headframe_water.allocate.solver.descent import PUMPING_COST, Descent
from headframe_water.allocate.solver.local_search import POLISH_RADIUS
from headframe_water.allocate.solver.network import Design, Network

MAX_BOTTLENECKS = 25


def value_bottlenecks(problem: Problem, allocation: Allocation, clock: Clock) -> list[Bottleneck]:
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
        descent.min_flow[flows > 0] = descent.network.min_pipe
        descent.max_flow[flows == 0] = 0.0
    return descent


def _step(rule: Rule, network: Network) -> float:
    """One unit, or a smaller power of ten where one unit would be more than a tenth of the limit."""
    size = rule.limit or (network.ppm_unit.min() if rule.unit == "ppm" else network.flow_unit)
    return min(1.0, 10.0 ** math.floor(math.log10(size / 10)))
