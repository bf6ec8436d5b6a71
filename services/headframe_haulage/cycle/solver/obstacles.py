"""Says why a truck cannot get through, naming the place."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from headframe.errors import Faults
from headframe_haulage.cycle.network import Array, Network
from headframe_haulage.cycle.problem import GRAVITY, Problem, Truck
from headframe_haulage.cycle.solver import routing
from headframe_haulage.cycle.solver.course import Stretches
from headframe_haulage.cycle.solver.routes import routes

GAPS_SOUGHT = 5
GAP_SAMPLES = 50_000


def require_connected(problem: Problem, turns: routing.Turns) -> None:
    """Refuse each site that is on roads of its own, and then each haul that one-way or closed roads rule out."""
    network = problem.network
    faults = Faults()
    ends = network.links.tail, network.links.head
    _, part = connected_components(sparse.coo_array((np.ones(len(ends[0])), ends), shape=(network.nodes,) * 2))
    sites_on = Counter(part[site.node] for site in {site for pair in problem.pairs for site in pair})
    road_m = np.bincount(part[ends[0]], network.link_length_m, network.nodes)
    size = {each: (count, road_m[each]) for each, count in sites_on.items()}
    split = (sorted(pair, key=lambda site: size[part[site.node]]) for pair in problem.pairs)
    for lost, other in {lost: other for lost, other in split if part[lost.node] != part[other.node]}.items():
        gap = "" if len(faults) >= GAPS_SOUGHT else _gap(network, part[ends[0]], part[lost.node], part[other.node])
        faults.add(lost.field, f"No road joins {lost.name} to {other.name}.{gap}", "DISCONNECTED_SITE", name=lost.name)
    faults.raise_if_any()
    if network.links.open.all():
        return
    for trips in (problem.pairs, [pair[::-1] for pair in problem.pairs]):
        pairs = [(start.node, end.node) for start, end in trips]
        graph = routing.graph_of(problem, turns, network.links.open, None, pairs)
        for start, end in (trips[index] for index, arcs in routes(graph, network.nodes, pairs) if arcs is None):
            message = f"One-way or closed roads leave no way from {start.name} to {end.name}."
            faults.add(start.field, message, "DISCONNECTED_SITE", name=start.name)
    faults.raise_if_any()


def _gap(network: Network, part_of_link: Array, one: int, other: int) -> str:
    if (drawing := network.drawing) is None or not drawing.in_plan:
        return ""
    # A gap is often beside the middle of a long straight, so sample along the pieces as well as at their ends.
    link = np.repeat(np.arange(len(part_of_link)), np.diff(network.links.first_piece))
    lengths_m = network.pieces.length_m
    samples = np.ceil(lengths_m / max(2.0, lengths_m.sum() / GAP_SAMPLES)).astype(int) + 1
    piece = np.repeat(np.arange(len(link)), samples)
    share = (np.arange(len(piece)) - (np.cumsum(samples) - samples)[piece]) / (samples[piece] - 1)
    start = piece + link[piece]
    xyz = drawing.xyz[start] + share[:, None] * (drawing.xyz[start + 1] - drawing.xyz[start])
    here, there = (xyz[part_of_link[link[piece]] == each] for each in (one, other))
    if not len(here) or not len(there):
        return ""
    x, y, z = here[cKDTree(there).query(here)[0].argmin()]
    advice = "Draw the missing road, or raise survey.snap_m or survey.snap_height_m."
    return f" Look for a gap near ({x:.0f}, {y:.0f}, {z:.0f}). {advice}"


@dataclass(frozen=True)
class Steep:
    """The stretches that one truck, with one load, cannot drive."""

    problem: Problem
    turns: routing.Turns
    stretches: Stretches
    too_steep: Array
    truck: Truck
    loaded: bool

    def require_passable(self, blocked: Sequence[int], pairs: Sequence[tuple[int, int]]) -> None:
        """For each haul with no route, find the one with the fewest steep links, and blame the worst place on it."""
        if not blocked:
            return
        network = self.problem.network
        faults = Faults()
        blamed = set[int]()
        wanted = [pairs[index] for index in blocked]
        penalty = np.ones(self.turns.arcs + 2 * network.nodes)
        penalty[self.stretches.arc[self.too_steep]] = self.turns.arcs
        graph = routing.graph_of(self.problem, self.turns, network.links.open, None, wanted) @ sparse.diags_array(
            penalty
        )
        steep = np.flatnonzero(self.too_steep)
        for index, arcs in routes(graph, network.nodes, wanted):
            assert arcs is not None
            if (worst := self._worst(steep[np.isin(self.stretches.arc[steep], arcs)])) not in blamed:
                blamed.add(worst)
                source, destination = self.problem.pairs[blocked[index]]
                road = network.roads[network.links.road[self.stretches.arc[worst] // 2]]
                message = f"{self._describe(worst)} There is no other way between {source.name} and {destination.name}."
                faults.add(road.field, message, "TOO_STEEP", road=road.name, truck=self.truck.name)
        faults.raise_if_any()

    def warnings(self, driven: Iterable[Array]) -> Iterator[str]:
        """Leave out a link that the routes take the other way: a truck need not climb the ramp that it descends."""
        avoided = self.problem.network.links.open.copy()
        for arcs in driven if self.too_steep.any() else ():
            avoided[arcs ^ 1] = False
        steep = np.flatnonzero(self.too_steep & avoided[self.stretches.arc])
        if steep.size:
            others = len(np.unique(self.stretches.arc[steep] // 2)) - 1
            more = f" and {others:,} more" * (others > 0)
            yield f"{self._describe(self._worst(steep))} Its routes avoid that link{more}."

    def _worst(self, stretches: Array) -> int:
        return int(stretches[np.abs(self.stretches.grade + self.stretches.rolling)[stretches].argmax()])

    def _describe(self, stretch: int) -> str:
        truck = self.truck
        grade = self.stretches.grade[stretch]
        rolling = self.stretches.rolling[stretch]
        weight = GRAVITY * (truck.empty_kg + self.loaded * truck.payload_kg)
        verb, curve = ("climb", truck.rimpull) if grade + rolling > 0 else ("hold", truck.retarder)
        most = min(curve.force[0], self.problem.driving.traction * weight)
        return (
            f"{truck.name}, {'loaded' if self.loaded else 'empty'}, cannot {verb} the {abs(grade):.1%} grade of"
            f" {self.problem.network.describe(self.stretches.piece[stretch])}: with {rolling:.1%} rolling resistance it"
            f" takes {abs(grade + rolling) * weight / 1e3:,.0f} kN, and the truck has {most / 1e3:,.0f} at most."
        )
