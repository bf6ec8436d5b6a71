import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headframe_orebody import cones
from headframe_orebody.check import proven_bound
from headframe_orebody.closure.solver import Closure
from headframe_orebody.grid import Grid
from headframe_orebody.slopes import Arcs, GridSlopes
from tests.orebody.deposits import cone_arcs, smallest_pit
from tests.support import outside

SEEDS = st.integers(0, 10**6)


def random_values(random, count):
    """Small whole numbers with many zeros, so that ties are common."""
    return random.choice([-3, -2, -1, -1, 0, 0, 1, 2, 6, 15], count).astype(float)


def random_graph(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(1, 60))
    pairs = random.integers(0, count, (2 * count, 2))
    pairs = random.permutation(count)[pairs[pairs[:, 0] < pairs[:, 1]]]
    return random, Arcs(count, pairs[:, 0], pairs[:, 1]), pairs


@given(SEEDS)
def test_any_graph_matches_max_flow_cold_and_warm_and_its_flows_prove_it(seed):
    random, arcs, pairs = random_graph(seed)
    closure = Closure(arcs)
    for solve in (closure.solve, closure.solve_again, closure.solve_again, closure.solve):
        values = random_values(random, arcs.blocks)
        inside = solve(values)
        assert (inside == smallest_pit(values, pairs)).all()
        flows = closure.flows()
        assert proven_bound(arcs, values, flows.tail, flows.head, flows.amount) == values[inside].sum()
    assert (closure.needed_for(values > 0) == smallest_pit(values > 0, pairs)).all()


@given(SEEDS, st.sampled_from([25, 38, 45, 60, 90]), st.sampled_from([(1, 1, 1), (20, 10, 15)]), st.integers(1, 5))
def test_any_grid_matches_max_flow_on_the_whole_unpruned_cone(seed, angle, size_m, benches):
    random = np.random.default_rng(seed)
    counts = tuple(random.integers(1, 7, 3).tolist())
    grid = Grid(counts, size_m, (0, 0, 0), np.arange(np.prod(counts)))
    slopes = GridSlopes(grid, [cones.offsets({0: angle}, size_m, benches)])
    closure, arcs = Closure(slopes), cone_arcs(counts, size_m, angle, benches)
    for solve in (closure.solve, closure.solve_again):
        values = random_values(random, grid.cells)
        assert (solve(values) == smallest_pit(values, arcs)).all()


@given(SEEDS)
def test_nested_pits_match_solving_each_factor_alone(seed):
    random, arcs, pairs = random_graph(seed)
    values, factors = random_values(random, arcs.blocks), list(range(1, int(random.integers(2, 12))))

    def values_at(factor, nodes):
        return np.where(values > 0, factor * values, 6 * values)[nodes]

    first = Closure(arcs).nested(values_at, factors)
    for position, factor in enumerate(factors):
        assert ((first <= position) == smallest_pit(values_at(factor, slice(None)), pairs)).all()


def test_rounding_does_not_make_a_worthless_pit_pay():
    """In floating point, 0.1 + 0.2 is more than 0.3."""
    assert not Closure(Arcs(3, np.array([0, 1]), np.array([2, 2]))).solve(np.array([0.1, 0.2, -0.3])).any()


def test_a_chain_far_longer_than_any_pit_is_deep():
    count = 100_000
    values = np.append(float(count), np.full(count - 1, -1.0))
    assert Closure(Arcs(count, np.arange(count - 1), np.arange(1, count))).solve(values).all()


@pytest.mark.parametrize(("tail", "head", "amount"), [(1, 0, 1.0), (0, 1, -1.0)])
def test_flows_against_an_arc_prove_nothing(tail, head, amount):
    grid = GridSlopes(Grid((1, 1, 2), (1, 1, 1), (0, 0, 0), np.arange(2)), [cones.ONE_FIVE])
    for precedence in (Arcs(2, np.array([0]), np.array([1])), grid):
        assert (
            proven_bound(precedence, np.array([-1.0, 1.0]), np.array([tail]), np.array([head]), np.array([amount]))
            is None
        )


def test_unit_cubes_at_45_degrees_need_17_offsets():
    assert len(cones.offsets({0: 45}, (1, 1, 1), 8)) == 17


def test_a_wall_follows_its_own_azimuth():
    """Flat to the east, vertical to the west."""
    first_bench = {(dx, dy) for dx, dy, _ in cones.offsets({90: 26, 0: 90, 180: 90, 270: 90}, (1, 1, 1), 1).tolist()}
    assert first_bench == {(0, 0), (1, 0), (2, 0)}


def test_the_offsets_reproduce_minelibs_kd_arc_for_arc():
    folder = outside.cases("minelib") / "kd"
    cells = np.loadtxt(folder / "kd.blocks", usecols=(1, 2, 3), dtype=int)
    block_at = {tuple(cell): block for block, cell in enumerate(cells.tolist())}
    offsets = cones.offsets({0: 45}, (20, 20, 15), 8)
    for line in (folder / "kd.prec").read_text().splitlines():
        block, _, *listed = map(int, line.split())
        assert {block_at.get(tuple(each)) for each in (cells[block] + offsets).tolist()} - {None} == set(listed)
