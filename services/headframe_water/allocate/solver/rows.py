"""The constraints, as sparse rows over the link flows. Every model of the network is built from these."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from headframe_runtime.backends.linear import Flags, Floats, Indices, LinearModel
from headframe_runtime.rules import Rule
from headframe_water.allocate.solver.network import Network


@dataclass(frozen=True)
class FlowRows:
    """The linear part: a model over the flows, and the user's rule behind each row that has one."""

    model: LinearModel
    rules: list[Rule | None]


def flow_rows(network: Network) -> FlowRows:
    """Keep water in balance and within its limits.

    inflow[j] == outflow[j]                 at each mixer
    inflow[j] == fixed, outflow[j] == fixed as two rows each, so that falling short can be priced
    throughput[j] <= capacity[j]
    flow[l] <= cap[l]
    """
    entries: list[tuple[Indices, Floats, float, float, Rule | None]] = []
    nodes = np.arange(len(network.is_mixer))[:, None]
    enters = network.sink == nodes
    leaves = network.source == nodes
    ones = np.ones(len(network.links))

    def add(links: Flags, lower: float, upper: float, rule: Rule | None = None, values: Floats = ones) -> None:
        entries.append((links.nonzero()[0], values[links], lower, upper, rule))

    for j, (node, into, out_of) in enumerate(zip(network.problem.nodes, enters, leaves, strict=True)):
        if network.is_mixer[j]:
            add(into ^ out_of, 0.0, 0.0, values=2.0 * into - 1)
        if node.inflow:
            add(into, -np.inf, network.fixed_inflow[j])
            add(into, network.min_inflow[j], np.inf, node.inflow)
        if node.outflow:
            add(out_of, -np.inf, network.fixed_outflow[j])
            add(out_of, network.min_outflow[j], np.inf, node.outflow)
        if network.capacity[j] < np.inf:
            add(out_of if network.is_supply[j] else into, -np.inf, network.capacity[j], node.max_flow)
    for link in np.flatnonzero(network.link_cap < np.inf):
        rule = network.problem.link_limits[network.links[link]]
        entries.append((np.array([link]), ones[:1], -np.inf, network.link_cap[link], rule))

    links, values, lower, upper, rules = zip(*entries, strict=True)
    count = len(network.links)
    starts = np.cumsum([0, *map(len, links)])
    matrix = sparse.csr_array((np.concatenate(values), np.concatenate(links), starts), shape=(len(entries), count))
    bounds = np.zeros(count), np.full(count, np.inf)
    return FlowRows(LinearModel(network.cost, *bounds, matrix, np.array(lower), np.array(upper)), list(rules))


class QualityRows:
    """Keep each contaminant under a ceiling, before or after a node has acted on it.

    sum(flow[l] * (kept * outlet[source[l]] - ceiling) for l into the node) <= -load

    An inlet limit has kept = 1 and no load. An outlet limit has the node's own. A mixer's mass balance is the same
    row with its outlet concentration as the ceiling: overstating an outlet is safe, since it only makes the water
    downstream look dirtier than it is.
    """

    def __init__(self, network: Network, outlet_limits: Floats | None, balances: bool) -> None:
        self._network = network
        ceilings = [network.max_inlet, np.full_like(network.known, np.inf) if outlet_limits is None else outlet_limits]
        ceilings.append(np.where(network.is_mixer[:, None] & balances, np.zeros_like(network.known), np.inf))
        stacked = np.stack(ceilings)
        family, self.node, self.contaminant = np.nonzero(np.isfinite(stacked))
        self.ceiling: Floats = stacked[family, self.node, self.contaminant]
        self.is_inlet: Flags = family == 0
        self.is_balance: Flags = family == 2
        self.kept = np.where(self.is_inlet, 1.0, network.kept[self.node, self.contaminant])
        self.load = np.where(self.is_inlet, 0.0, network.load[self.node, self.contaminant])
        # One entry for each row and each link into its node, in row order.
        self.entry_row, self.entry_link = np.nonzero(self.node[:, None] == network.sink)
        self.entry_source = network.source[self.entry_link]
        self.entry_contaminant = self.contaminant[self.entry_row]

    def __len__(self) -> int:
        return len(self.node)

    def ceilings(self, outlet: Floats) -> Floats:
        return np.where(self.is_balance, outlet[self.node, self.contaminant], self.ceiling)

    def coefficients(self, outlet: Floats) -> Floats:
        """Return each entry's coefficient on its flow when the outlet concentrations are taken as known."""
        arriving = self.kept[self.entry_row] * outlet[self.entry_source, self.entry_contaminant]
        return arriving - self.ceilings(outlet)[self.entry_row]

    def matrix(self, outlet: Floats) -> sparse.csr_array:
        entries = self.coefficients(outlet), (self.entry_row, self.entry_link)
        return sparse.csr_array(entries, shape=(len(self), len(self._network.links)))

    def rules(self) -> list[Rule | None]:
        problem = self._network.problem
        rules: list[Rule | None] = []
        for j, k, inlet, balance in zip(self.node, self.contaminant, self.is_inlet, self.is_balance, strict=True):
            limits = problem.nodes[j].max_inlet if inlet else problem.nodes[j].max_outlet
            rules.append(None if balance else limits.get(problem.contaminants[k]))
        return rules
