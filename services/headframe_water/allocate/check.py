"""The independent checker. It takes flows only, works out the true concentrations, and tests every rule."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from headframe_runtime.rules import RELATIVE_TOLERANCE, Rule, Violation
from headframe_water.allocate.problem import PURE_PPM, Allocation, Kind, Node, Problem

NOISE = 1e-8
"""Rounding, beyond a millionth of each limit: in t/h, or as a share of the least ppm stated for a contaminant."""

Matrix = NDArray[np.float64]


@dataclass(frozen=True)
class Balance:
    """What enters and leaves one node."""

    node: Node
    inflow_t_per_h: float
    outflow_t_per_h: float
    inlet_ppm: Mapping[str, float]
    outlet_ppm: Mapping[str, float]
    trapped: frozenset[str] = frozenset()
    """Contaminants that no water carries away from here."""

    @property
    def throughput_t_per_h(self) -> float:
        return self.outflow_t_per_h if self.node.kind is Kind.SUPPLY else self.inflow_t_per_h


@dataclass(frozen=True)
class Verdict:
    balances: tuple[Balance, ...]
    fresh_t_per_h: float
    cost_per_h: float
    objective: float
    violations: tuple[Violation, ...]


def check(problem: Problem, allocation: Allocation) -> Verdict:
    balances = simulate(problem, allocation)
    noise_ppm = {name: NOISE * _least_stated_ppm(problem, name) for name in problem.contaminants}
    site_t_per_h = sum(each.outflow_t_per_h for each in balances if not each.node.kind.passes_water_on)
    violations = [*check_links(problem, allocation)]
    for balance in balances:
        violations += check_flows(balance, site_t_per_h)
        violations += check_quality(balance, noise_ppm)
        violations += check_loads(balance)
    fresh = sum(each.outflow_t_per_h for each in balances if each.node.fresh)
    cost = sum(each.node.cost_per_t * each.throughput_t_per_h for each in balances)
    return Verdict(balances, fresh, cost, cost if problem.minimise_cost else fresh, tuple(violations))


def _least_stated_ppm(problem: Problem, name: str) -> float:
    stated = [node.outlet_ppm.get(name, 0.0) for node in problem.nodes]
    stated += [
        rules[name].limit for node in problem.nodes for rules in (node.max_inlet, node.max_outlet) if name in rules
    ]
    return min(filter(None, stated), default=1.0)


def simulate(problem: Problem, allocation: Allocation) -> tuple[Balance, ...]:
    """Solve the steady-state mass balance, which is linear once the flows are known."""
    nodes = problem.nodes
    position = {node.name: index for index, node in enumerate(nodes)}
    feed = np.zeros((len(nodes), len(nodes)))  # feed[j, i] flows from i into j.
    for (source, sink), t_per_h in allocation.items():
        feed[position[sink], position[source]] = t_per_h
    inflow, outflow = feed.sum(axis=1), feed.sum(axis=0)
    share = feed / np.where(inflow > 0, inflow, 1)[:, None]
    states = {name: _outlet_ppm(nodes, share, inflow, name) for name in problem.contaminants}
    return tuple(
        Balance(
            node,
            float(inflow[j]),
            float(outflow[j]),
            inlet_ppm={name: float(share[j] @ ppm) for name, (ppm, _) in states.items() if inflow[j]},
            outlet_ppm={name: float(ppm[j]) for name, (ppm, _) in states.items() if outflow[j]},
            trapped=frozenset(name for name, (_, trapped) in states.items() if trapped[j]),
        )
        for j, node in enumerate(nodes)
    )


def _outlet_ppm(nodes: tuple[Node, ...], share: Matrix, inflow: Matrix, name: str) -> tuple[Matrix, NDArray[np.bool_]]:
    """Solve outlet = (1 - removal) * inlet + load / flow at each node that passes water on.

    A dry node, or a closed loop that nothing flushes, has no steady state. Such nodes are returned as trapped.
    """
    passes = np.array([node.kind.passes_water_on for node in nodes])
    kept = np.array([1 - node.removal_fraction.get(name, 0.0) for node in nodes])
    flushed = ~passes | ((kept < 1) & (inflow > 0))
    while (reached := ~flushed & (share[:, flushed] > 0).any(axis=1)).any():
        flushed |= reached
    mixing = passes & flushed
    added = [
        node.load[name].limit / t_per_h if mixes and name in node.load else node.outlet_ppm.get(name, 0.0)
        for node, t_per_h, mixes in zip(nodes, inflow, mixing, strict=True)
    ]
    system = np.eye(len(nodes)) - (kept * mixing)[:, None] * share
    try:
        ppm = np.linalg.solve(system, added)
    except np.linalg.LinAlgError:  # Flushed by so little that it rounds to nothing.
        return np.where(passes, 0.0, added), passes
    return np.maximum(ppm, 0), ~flushed


def check_links(problem: Problem, allocation: Allocation) -> Iterator[Violation]:
    """Yield each pipe that cannot exist, or carries too much or too little."""
    nodes = {node.name: node for node in problem.nodes}
    for link, t_per_h in allocation.items():
        name = " to ".join(link)
        if reason := _why_impossible(problem, nodes[link[0]], nodes[link[1]]):
            yield from Rule("link", name, f"the rule that {reason} (link {name})", unit="t/h").check(t_per_h, 0)
        yield from Rule("direction", name, f"the direction of link {name}", unit="t/h", side="min").check(t_per_h, 0)
        if link in problem.link_limits:
            yield from problem.link_limits[link].check(t_per_h, NOISE)
        if problem.min_pipe and t_per_h:
            yield from problem.min_pipe.check(t_per_h, NOISE, where=f"in pipe {name}")


def _why_impossible(problem: Problem, source: Node, sink: Node) -> str:
    if source.kind is Kind.DISCHARGE:
        return "discharged water does not come back"
    if sink.kind in (Kind.SUPPLY, Kind.STREAM):
        return "nothing feeds a supply or a stream"
    if source.kind is Kind.SUPPLY and not sink.kind.is_process:
        return "supplies feed processes only"
    if source is sink and not problem.allow_self_recycle:
        return "nothing feeds itself"
    return ""


def check_flows(balance: Balance, site_t_per_h: float) -> Iterator[Violation]:
    """Yield a fixed flow that is missed, a capacity that is passed, and water that appears or vanishes."""
    node = balance.node
    if node.inflow:
        yield from node.inflow.check(balance.inflow_t_per_h, NOISE)
    if node.outflow:
        yield from node.outflow.check(balance.outflow_t_per_h, NOISE)
    if node.max_flow:
        yield from node.max_flow.check(balance.throughput_t_per_h, NOISE)
    if node.kind.passes_water_on:
        rule = Rule("water_balance", node.name, f"the water balance of {node.name}", unit="t/h", side="exact")
        # Relative to the water that the site really has, or a huge recycle could hide a leak.
        tolerance = NOISE + RELATIVE_TOLERANCE * min(balance.inflow_t_per_h, max(site_t_per_h, 1.0))
        yield from rule.check(balance.outflow_t_per_h - balance.inflow_t_per_h, tolerance)


def check_quality(balance: Balance, noise_ppm: Mapping[str, float]) -> Iterator[Violation]:
    """Yield each concentration above its limit. Where no water flows, there is none."""
    for limits, ppm in ((balance.node.max_inlet, balance.inlet_ppm), (balance.node.max_outlet, balance.outlet_ppm)):
        for name, rule in limits.items():
            yield from rule.check(ppm.get(name, 0.0), noise_ppm[name])


def check_loads(balance: Balance) -> Iterator[Violation]:
    """Yield each load that has too little water to carry it away."""
    for name, rule in balance.node.load.items():
        room_ppm = 0.0 if name in balance.trapped else max(0.0, PURE_PPM - balance.inlet_ppm.get(name, 0.0))
        yield from rule.check(min(rule.limit, room_ppm * balance.inflow_t_per_h), NOISE)
