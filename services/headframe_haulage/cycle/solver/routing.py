"""Estimated times, on a graph whose vertices are arcs and whose edges are turns.

A turn from arc a onto arc b costs T(a then b) − T(a), each driven in full from a flying start. So it carries the
braking for the corner or stop, the recovery after it, and the momentum taken onto a ramp. The sum along a route is its
true time whenever each link is long enough for a truck to forget how it entered. Otherwise it is an estimate.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from headframe_haulage.cycle.network import Array
from headframe_haulage.cycle.problem import Problem
from headframe_haulage.cycle.solver.course import cornering_speed
from headframe_haulage.cycle.solver.passes import Course, time_each

LEAST_SECONDS = 1e-6


@dataclass(frozen=True)
class Turns:
    """Every way on from every arc, but for turning round. They are sorted by `key`."""

    arc: Array
    onto: Array
    limit: Array
    key: Array
    arcs: int

    def gates(self, route: Array) -> Array:
        """Return the speed limit at each node of a route that starts and ends at rest."""
        gates = np.zeros(len(route) + 1)
        gates[1:-1] = self.limit[self.key.searchsorted(route[:-1] * self.arcs + route[1:])]
        return gates


def turns_of(problem: Problem) -> Turns:
    network = problem.network
    every = np.arange(len(network.start_of))
    leaves = sparse.csr_array((np.ones(len(every)), (network.start_of, every)), shape=(network.nodes, len(every)))
    arc, onto = (each.astype(np.int64) for each in leaves[network.start_of[every ^ 1]].sorted_indices().nonzero())
    arc, onto = arc[onto != arc ^ 1], onto[onto != arc ^ 1]
    corner = cornering_speed(network.turn_radius_m(arc, onto), problem.driving)
    limit = np.minimum(corner, problem.node_limit[network.start_of[onto]])
    return Turns(arc, onto, limit, arc * len(every) + onto, len(every))


def graph_of(
    problem: Problem, turns: Turns, usable: Array, course: Course | None, pairs: Sequence[tuple[int, int]]
) -> sparse.csr_array:
    """Weigh the turns in seconds or, with no course, all alike.

    After the arcs come a vertex for setting off from each node, and then one for pulling up at each.
    """
    network = problem.network
    arcs = np.flatnonzero(usable)
    open_turns = usable[turns.arc] & usable[turns.onto]
    arc, onto = turns.arc[open_turns], turns.onto[open_turns]
    origins, targets = np.array(pairs).T
    first = arcs[np.isin(network.start_of[arcs], origins)]
    last = arcs[np.isin(network.start_of[arcs ^ 1], targets)]
    seconds = np.ones(len(arc) + len(first) + len(last))
    if course is not None:
        flying = course.steady[course.first[:-1]]
        alone = np.zeros(turns.arcs)
        alone[arcs] = _times(course, [arcs], [flying[arcs], np.inf])
        turning = _times(course, [arc, onto], [flying[arc], turns.limit[open_turns], np.inf]) - alone[arc]
        seconds = np.r_[
            turning + problem.node_wait_s[network.start_of[onto]],
            _times(course, [first], [0.0, np.inf]),
            _times(course, [last], [flying[last], 0.0]) - alone[last],
        ]
    rows = np.r_[arc, turns.arcs + network.start_of[first], last]
    columns = np.r_[onto, first, turns.arcs + network.nodes + network.start_of[last ^ 1]]
    size = turns.arcs + 2 * network.nodes
    return sparse.csr_array((np.maximum(seconds, LEAST_SECONDS), (rows, columns)), shape=(size, size))


def _times(course: Course, arcs: list[Array], gates: list[Array | float]) -> Array:
    seconds = np.empty(len(arcs[0]))
    room = np.empty((2, 2 * np.diff(course.first).max() + 1))
    limits = np.column_stack([np.broadcast_to(each, len(seconds)) for each in gates])
    time_each(course, np.column_stack(arcs), limits, room[0], room[1], seconds)
    return seconds
