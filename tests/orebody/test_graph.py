"""Explicit arcs, and closures over time."""

import numpy as np
import pytest

from headframe_openpit.request import read_deposit
from headframe_orebody.closure import solver
from headframe_orebody.closure.solver import Closure, OverTime
from headframe_orebody.graph import distances, graph_of, reached
from headframe_orebody.slopes import Arcs
from headframe_runtime.clock import Clock
from tests.orebody.deposits import columns, cone_arcs, pit_request, smallest_pit

COUNTS = 5, 4, 4


def grid_graph():
    request = pit_request({"columns": columns(value=np.ones(80)), "counts": list(COUNTS)}, {"angle_degrees": 40})
    return graph_of(read_deposit(request).precedence, np.arange(80), np.arange(80))


def test_a_grids_graph_runs_from_the_top_and_reaches_each_cone():
    graph, cells = grid_graph()
    cones, arcs = cone_arcs(COUNTS, (1, 1, 1), 40, 8), graph.arcs()
    assert (arcs.predecessor < arcs.block).all() and np.array_equal(graph.depth, 3 - cells // 20)
    for node, cell in enumerate(cells):
        apex = np.arange(80) == node
        assert set(cells[reached(graph.above, apex)]) == {cell} | {b for a, b in cones if a == cell}
        assert set(cells[reached(graph.below, apex)]) == {cell} | {a for a, b in cones if b == cell}


def test_distance_is_in_benches_along_arcs():
    graph, nodes = graph_of(Arcs(5, np.array([1, 2, 2, 2]), np.array([0, 1, 0, 3])), np.arange(5), np.arange(5))
    assert distances(graph, 0)[np.argsort(nodes)].tolist() == [0, 1, 2, 4, np.inf]


@pytest.mark.parametrize("seed", range(5))
def test_a_closure_over_time_equals_max_flow_and_a_stopped_one_still_bounds_it(seed, monkeypatch):
    arcs, values = grid_graph()[0].arcs(), np.random.default_rng(seed).integers(-9, 10, 240)
    copies = [(a + 80 * t, b + 80 * t) for a, b in zip(arcs.block, arcs.predecessor, strict=True) for t in range(3)]
    best = smallest_pit(values, copies + [(node, node + 80) for node in range(160)])
    closure = Closure(OverTime(arcs, 3))
    monkeypatch.setattr(solver, "TURNS", 20)
    assert np.array_equal(closure.solve(values), best) and closure.bound() == values[best].sum()
    closure.solve(values, clock=Clock.after(0))
    assert values[best].sum() < closure.bound() < values[values > 0].sum()
