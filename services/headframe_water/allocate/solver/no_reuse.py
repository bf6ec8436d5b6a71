"""The baseline: usual practice, with no water reused."""

from headframe_runtime.clock import Clock
from headframe_water.allocate.problem import Allocation, Kind, Problem
from headframe_water.allocate.solver.local_search import LocalSearch
from headframe_water.allocate.solver.network import Network

NO_REUSE_DESCENTS = 10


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
