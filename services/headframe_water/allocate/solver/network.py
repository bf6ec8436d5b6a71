"""The problem as arrays, in units that put its flows and concentrations near 1."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from headframe_runtime.backends.linear import Flags, Floats
from headframe_runtime.rules import Rule
from headframe_water.allocate.problem import PURE_PPM, Allocation, Kind, Node, Problem

TOLERANCE = 2e-7
"""Relative. A fifth of the checker's, so that what the search accepts is never borderline there."""
DRY = 1e-9
TIGHTENING_ROUNDS = 3


@dataclass(frozen=True)
class Design:
    """Flows that keep every rule, by link, in the network's units."""

    flows: Floats
    cost: float
    assumed: Floats
    """Outlet concentrations, no lower than the true ones, under which these flows still keep every limit."""


class Network:
    """Arrays are by link, by node, or by node and contaminant. A missing limit is infinite.

    A mixer is a node that passes water on, so that its outlet concentration depends on the plan.
    `eased` replaces some rules' values; None drops the rule. Without `reuse`, processes get fresh water only.
    """

    def __init__(self, problem: Problem, eased: Mapping[Rule, float | None] | None = None, reuse: bool = True) -> None:
        self.problem = problem
        self._eased = eased or {}
        nodes = problem.nodes
        self.ppm_unit, self.flow_unit = _units(problem)
        self.is_supply = self._flags(lambda node: node.kind is Kind.SUPPLY)
        self.is_mixer = self._flags(lambda node: node.kind.passes_water_on)
        self.is_process = self._flags(lambda node: node.kind.is_process)
        self.is_fresh = self._flags(lambda node: node.fresh)
        self.mixers = np.flatnonzero(self.is_mixer)

        self.known = self._amounts(lambda node: node.outlet_ppm) / self.ppm_unit
        self.kept = 1 - self._amounts(lambda node: node.removal_fraction)
        self.load = self._limits(lambda node: node.load, 0.0) / self.ppm_unit / self.flow_unit
        self.max_inlet = self._limits(lambda node: node.max_inlet, np.inf) / self.ppm_unit
        self.max_outlet = self._limits(lambda node: node.max_outlet, np.inf) / self.ppm_unit

        # Dropping a fixed flow lets it fall but not rise: more water from nowhere would mend nothing real.
        self.min_inflow = self._flows([self.value(node.inflow, 0.0) for node in nodes])
        self.min_outflow = self._flows([self.value(node.outflow, 0.0) for node in nodes])
        self.fixed_inflow = self._flows([node.inflow.limit if node.inflow else np.inf for node in nodes])
        self.fixed_outflow = self._flows([node.outflow.limit if node.outflow else np.inf for node in nodes])
        self.capacity = self._flows([self.value(node.max_flow, np.inf) for node in nodes])
        self.max_inflow = np.minimum(self.fixed_inflow, self.capacity)
        self.min_pipe = self.value(problem.min_pipe, 0.0) / self.flow_unit
        self._add_links(reuse)

    def value(self, rule: Rule | None, absent: float) -> float:
        value = None if rule is None else self._eased.get(rule, rule.limit)
        return absent if value is None else value

    def _flags(self, test: Callable[[Node], bool]) -> Flags:
        return np.array([test(node) for node in self.problem.nodes], bool)

    def _flows(self, t_per_h: list[float]) -> Floats:
        return np.divide(t_per_h, self.flow_unit)

    def _amounts(self, of: Callable[[Node], Mapping[str, float]]) -> Floats:
        return np.array([[of(node).get(k, 0.0) for k in self.problem.contaminants] for node in self.problem.nodes])

    def _limits(self, of: Callable[[Node], Mapping[str, Rule]], absent: float) -> Floats:
        names = self.problem.contaminants
        return np.array([[self.value(of(node).get(k), absent) for k in names] for node in self.problem.nodes])

    def _add_links(self, reuse: bool) -> None:
        problem = self.problem
        gives = self._flags(lambda node: node.kind is not Kind.DISCHARGE) & (self.fixed_outflow > 0)
        takes = self._flags(lambda node: node.kind not in (Kind.SUPPLY, Kind.STREAM))
        allowed = np.outer(gives, takes) & ~np.outer(self.is_supply, ~self.is_process)
        if not problem.allow_self_recycle:
            np.fill_diagonal(allowed, False)
        if not reuse:
            allowed &= ~np.outer(~self.is_fresh, self.is_process)
        self.source, self.sink = np.nonzero(allowed)
        names = [node.name for node in problem.nodes]
        self.links = [(names[i], names[j]) for i, j in zip(self.source.tolist(), self.sink.tolist(), strict=True)]
        self.link_cap = self._flows([self.value(problem.link_limits.get(link), np.inf) for link in self.links])

        price = np.array([node.cost_per_t if problem.minimise_cost else float(node.fresh) for node in problem.nodes])
        cost = np.where(self.is_supply[self.source], price[self.source], 0.0) + price[self.sink]
        cost_unit = _midway(cost[cost > 0].min(), cost.max()) if cost.any() else 1.0
        self.cost = cost / cost_unit
        self.objective_unit = cost_unit * self.flow_unit

    @cached_property
    def max_link_flow(self) -> Floats:
        """What each link can carry, from its own cap and the nodes at its ends."""
        max_outflow = np.minimum(self.fixed_outflow, np.where(self.is_mixer, self.max_inflow, np.inf))
        max_outflow = np.where(self.is_supply, self.capacity, max_outflow)
        most = np.minimum(self.link_cap, np.minimum(max_outflow[self.source], self.max_inflow[self.sink]))
        return np.where(self._too_dirty(), 0.0, most)

    def _too_dirty(self) -> Flags:
        """Flag links that bring a contaminant to a limit of 0 ppm. Partial removal gets ever nearer to that and never
        there, so without this no search could prove such a case infeasible.
        """
        unloaded = self.is_mixer[:, None] & (self.load == 0)
        clean = np.where(self.is_mixer[:, None], self.kept == 0, self.known == 0)
        for _ in self.mixers:
            fed = np.zeros_like(clean)
            np.logical_or.at(fed, self.sink, clean[self.source])
            if not (unloaded & fed & ~clean).any():
                break
            clean |= unloaded & fed
        strict = (self.max_inlet == 0) & ~unloaded  # An unloaded mixer could sit in a clean closed loop.
        return np.asarray((strict[self.sink] & ~clean[self.source]).any(axis=1))

    @cached_property
    def ranges(self) -> tuple[Floats, Floats, Floats]:
        """Return bounds that every plan keeps: the lowest and highest outlet concentrations, and the least inflow."""
        mixer = self.is_mixer[:, None]
        feeds = ~self.is_mixer & (np.bincount(self.source, minlength=len(self.is_mixer)) > 0)
        sources = self.known[feeds] if feeds.any() else self.known
        # A closed loop takes in no water, so it can be free of a contaminant that it does not add itself.
        can_close = self.is_mixer & self.is_process & ((self.kept < 1).any() | ~self.load.any(axis=1))
        escapes = (self.kept < 1).any(axis=0) | (self.load[can_close] == 0).any(axis=0)
        cleanest = np.where(escapes, 0.0, sources.min(axis=0))
        dirtiest = np.where(self.load.any(axis=0), PURE_PPM / self.ppm_unit, sources.max(axis=0))
        low = np.where(mixer, self.kept * cleanest + ratio(self.load, self.max_inflow[:, None]), self.known)
        high = np.where(mixer, np.minimum(self.max_outlet, dirtiest), self.known)
        least = self.min_inflow
        for _ in range(TIGHTENING_ROUNDS):
            needed = ratio(self.load, np.maximum(high - cleanest, 0))
            least = np.maximum(least, np.where(np.isfinite(needed), needed, 0).max(axis=1, initial=0))
            inlet = np.minimum(self.max_inlet, high.max(axis=0))
            high = np.where(mixer, np.minimum(high, self.kept * inlet + ratio(self.load, least[:, None])), high)
        return np.minimum(low, high), high, least

    @cached_property
    def _least_ppm(self) -> Floats:
        stated = np.concatenate([self.known, self.max_inlet, self.max_outlet])
        return np.asarray(np.where(stated > 0, stated, np.inf).min(axis=0, initial=1.0))

    def inflow(self, flows: Floats) -> Floats:
        return np.bincount(self.sink, flows, len(self.is_mixer)).astype(float)

    def concentrations(self, flows: Floats) -> tuple[Floats, Floats]:
        """Return the true inlet and outlet concentrations. A load that is never flushed out comes back huge."""
        count = len(self.is_mixer)
        inflow = np.maximum(self.inflow(flows), DRY**2)
        share = np.zeros((count, count))
        share[self.sink, self.source] = flows / inflow[self.sink]
        # A leak too small to matter keeps a closed loop from making the system singular.
        passed = (self.kept * self.is_mixer[:, None]).T[:, :, None] * share * (1 - 1e-13)
        added = (self.known + self.load / inflow[:, None]).T[:, :, None]
        outlet = np.linalg.solve(np.eye(count) - passed, added)[:, :, 0].T.astype(float)
        return share @ outlet, outlet

    def design(self, flows: Floats, assumed: Floats | None = None, any_pipe_size: bool = False) -> Design | None:
        """Return the flows as a design if they keep every rule."""
        flows = np.where(flows > DRY, flows, 0.0)
        inflow = self.inflow(flows)
        outflow = np.bincount(self.source, flows, len(self.is_mixer))
        inlet, outlet = self.concentrations(flows)
        dust, trace = DRY / self.flow_unit, DRY * self._least_ppm
        site = max(outflow[~self.is_mixer].sum(), 1 / self.flow_unit)
        pairs = [
            (self.min_inflow, inflow, dust),
            (inflow, self.max_inflow, dust),
            (self.min_outflow, outflow, dust),
            (outflow, np.where(self.is_supply, self.capacity, self.fixed_outflow), dust),
            (np.abs(inflow - outflow)[self.mixers], TOLERANCE * np.minimum(inflow[self.mixers], site), dust),
            (flows, self.link_cap, dust),
            (0.0 if any_pipe_size else self.min_pipe, flows[flows > 0], dust),
            (inlet, self.max_inlet, trace),
            (outlet, np.minimum(self.max_outlet, PURE_PPM / self.ppm_unit), trace),
        ]
        if all(np.all(less <= more * (1 + TOLERANCE) + noise) for less, more, noise in pairs):
            return Design(flows, float(self.cost @ flows), outlet if assumed is None else assumed)
        return None

    def allocation(self, flows: Floats) -> Allocation:
        return {self.links[i]: float(f"{flows[i] * self.flow_unit:.12g}") for i in np.flatnonzero(flows > DRY)}

    def flows_of(self, allocation: Allocation) -> Floats:
        return self._flows([allocation.get(link, 0.0) for link in self.links])


def ratio(load: Floats, over: Floats) -> Floats:
    """Divide, taking 0 / 0 as 0 and anything else over 0 as infinite."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(load > 0, load / over, 0.0)


def _midway(least: float, most: float) -> float:
    """Return their geometric mean, in which a number next to nothing counts as a trillionth of the other."""
    return float(np.sqrt(max(least, 1e-12 * most)) * np.sqrt(most))


def _units(problem: Problem) -> tuple[Floats, float]:
    """Choose a typical concentration for each contaminant, and a typical flow."""

    def typical(values: list[float]) -> float:
        positive = sorted(value for value in values if value > 0)
        return positive[len(positive) // 2] if positive else 1.0

    nodes = problem.nodes
    ppm = {}
    for name in problem.contaminants:
        limits = [rules[name].limit for node in nodes for rules in (node.max_inlet, node.max_outlet) if name in rules]
        ppm[name] = typical(limits + [node.outlet_ppm.get(name, 0.0) for node in nodes])
    flows = [rule.limit for node in nodes for rule in (node.inflow, node.outflow) if rule]
    flows += [max(rule.limit / ppm[name] for name, rule in node.load.items()) for node in nodes if node.load]
    flows = [each for each in flows if each > 0] or [1.0]
    return np.array(list(ppm.values())), _midway(min(flows), max(flows))
