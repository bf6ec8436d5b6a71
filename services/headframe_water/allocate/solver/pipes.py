"""Among equally good networks, prefer fewer pipes."""

import numpy as np

from headframe_runtime.backends import highs
from headframe_runtime.backends.linear import Floats
from headframe_runtime.clock import Clock
from headframe_water.allocate.solver.descent import Descent
from headframe_water.allocate.solver.network import Design, Network

REWEIGHTING_ROUNDS = 3


def with_fewer_pipes(network: Network, design: Design, clock: Clock) -> Design:
    """Hold the cost and the outlet qualities, which leaves an LP, and look for its sparse corners.

    Pricing each link at 1 / its last flow drains the small ones (Candes, Wakin and Boyd 2008). Then each pipe in turn
    is closed if the rest can do without it. The count is low, but not proven lowest.
    """
    model = Descent(network).exact_model(design.assumed).no_dearer_than(design.cost)
    lp = highs.Lp(model, presolve="off", primal_feasibility_tolerance=1e-9)
    best = design

    def attempt(prices: Floats) -> Floats | None:
        nonlocal best
        lp.set_cost(prices)
        flows = lp.solve(clock).x
        if flows is not None and _size(flows) < _size(best.flows):
            best = network.design(flows, design.assumed) or best
        return flows

    flows: Floats | None = np.ones(len(design.flows))
    for _ in range(REWEIGHTING_ROUNDS):
        flows = None if flows is None else attempt(1 / (flows + 1e-2))
    for pipe in np.argsort(best.flows)[:, None]:
        if best.flows[pipe] > 0 and not clock.expired:
            lp.set_bounds(pipe, np.zeros(1), np.zeros(1))
            attempt(1 / (best.flows + 1e-2))
            lp.set_bounds(pipe, np.zeros(1), np.full(1, np.inf))
    return best


def _size(flows: Floats) -> tuple[int, float]:
    """Order networks by their pipes, then by the water they pump."""
    return int((flows > 1e-9).sum()), round(float(flows.sum()), 6)
