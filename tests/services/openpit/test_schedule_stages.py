"""Each stage of the scheduler on its own."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from headframe_openpit.schedule.solver import floors, ordering, relaxation, settling, shakes, splitting, start
from headframe_openpit.schedule.solver.annealing import Heat, anneal
from headframe_openpit.schedule.solver.guide import Guide
from headframe_openpit.schedule.solver.mine import Schedule
from headframe_openpit.schedule.solver.scoring import lenient, score, strict
from headframe_openpit.schedule.solver.swapping import swap
from headframe_openpit.schedule.solver.walker import Walker
from headframe_openpit.schedule.solver.window import Window
from headframe_orebody.closure.solver import Closure
from headframe_runtime.clock import Clock
from tests.services.openpit.schedules import Small, keeps_slopes, random_mine

AMPLE = Clock.after(1e6)
KINDS = [{}, {"destinations": 1}, {"destinations": 3}, {"floors": True}, {"signed": True}]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def iterations(reduced):
    mine = reduced.mine
    cell = start.from_shells(mine, np.random.default_rng(0))[1]
    nearest = floors.nearest(mine, reduced.limits, cell, AMPLE)
    return [] if nearest.bound < -floors.TOLERANCE else list(relaxation.iterate(mine, nearest.cell, None, AMPLE))


@pytest.fixture(params=KINDS, ids=str)
def solved(request):
    reduced = random_mine(1, 14, 5, periods=4, **request.param).reduced()
    return reduced.mine, iterations(reduced)[-1]


def one_period(values, tonnes, room, arcs=()):
    value, use = np.array(values, float)[:, None], np.array(tonnes, float)[:, None, None]
    return Small(value, use, list(arcs), np.array([[-np.inf]]), np.array([[float(room)]])).reduced()


def mined(reduced, schedule):
    return sorted(reduced.whole(schedule).block.tolist())


def test_the_reduction_drops_blocks_outside_the_pit_and_destinations_that_cannot_help():
    value, use = np.array([[-1, 5.0], [-1, -3], [-1, -3]]), np.array([[[0], [1.0]]] * 3)
    small = Small(value, use, [(0, 1)], np.array([[-np.inf]]), np.array([[1.0]]))
    reduced = small.reduced()
    assert (reduced.block.tolist(), reduced.mine.options.tolist()) == ([1, 0], [1, 2])
    small.lower = np.array([[0.5]])
    assert small.reduced().mine.options.tolist() == [2, 2, 2]


def test_shells_are_split_only_where_a_mark_falls():
    mine = one_period([1, 8, 4, 2], [1] * 4, 9).mine
    arguments = Closure(mine.graph.arcs()), mine.value[:, 0], np.ones(4)
    assert ordering.shells(*arguments, np.array([0.5])).tolist() == [2, 0, 1, 2]
    assert ordering.shells(*arguments, np.array([9.0])).tolist() == [0] * 4


def test_the_best_cone_goes_first_and_filling_stops_at_the_ceiling(rng):
    reduced = one_period([-1, -1, 3, 9], [1] * 4, 2.5, arcs=[(2, 0), (3, 1)])
    mine = reduced.mine
    order = ordering.by_cones(mine.graph, np.zeros(4, int), mine.value[:, 0], np.ones(4), np.array([2.5]), rng)
    assert reduced.block[order].tolist() == [1, 3, 0, 2]
    assert mined(reduced, ordering.fill(mine, order, np.zeros((1, 1)))) == [1, 3]


@pytest.mark.parametrize("kind", [*KINDS, {"floors": True, "signed": True}], ids=str)
def test_every_bound_is_valid_and_the_last_is_the_lps(kind):
    for seed in range(8):
        small = random_mine(seed, 8, 4, periods=3, **kind)
        reduced, lp = small.reduced(), small.by_scipy(whole=False)
        bounds = [each.bound * reduced.money for each in iterations(reduced)]
        assert bool(bounds) == (lp is not None)
        assert all(each >= lp - 1e-6 for each in bounds)
        assert lp is None or bounds[-1] == pytest.approx(lp, rel=1e-5, abs=1e-6)


def test_merging_cells_leaves_the_bound_as_it_was(monkeypatch):
    small = random_mine(0, 12, 5, periods=4, destinations=3)
    monkeypatch.setattr(relaxation, "MOST_CELLS", 0)
    assert iterations(small.reduced())[-1].bound * small.reduced().money == pytest.approx(small.by_scipy(False), 1e-5)


def test_rounding_keeps_the_slopes_and_the_ceilings(solved, rng):
    mine, relaxed = solved
    schedule = start.rounded(mine, relaxed, rng)
    assert keeps_slopes(mine, schedule) and (mine.used(schedule) <= mine.upper + 1e-9).all()


def test_rounding_keeps_the_slopes_where_the_lp_is_off_by_its_tolerance(rng):
    mine = (
        Small(np.array([[-1.0], [5]]), np.ones((2, 1, 1)), [(1, 0)], np.full((2, 1), -np.inf), np.ones((2, 1)))
        .reduced()
        .mine
    )
    noisy = replace(relaxation.guessed(mine, mine.nothing_mined()), mined=np.array([[0.50000045, 1], [0.50000055, 1]]))
    assert start.rounded(mine, noisy, rng).period.tolist() == [0, 1]


def test_annealing_keeps_the_slopes_and_its_running_score_is_right(solved, rng):
    mine, relaxed = solved
    for heat, judge in itertools.product((0.05, 5.0), (lenient(relaxed.price), strict(relaxed.price))):
        found, points = anneal(mine, start.rounded(mine, relaxed, rng), judge, Heat(heat, 60), rng)
        assert keeps_slopes(mine, found) and points == pytest.approx(score(mine, judge, found))


def test_a_cone_moves_where_single_blocks_are_frozen(rng):
    reduced = one_period([-1, -1, -1, -1, 5], [1] * 5, 99, arcs=[(4, above) for above in range(4)])
    found, _ = anneal(reduced.mine, reduced.mine.nothing_mined(), lenient(np.zeros((1, 1))), Heat(0.03, 5), rng)
    assert mined(reduced, found) == [0, 1, 2, 3, 4]


def test_swapping_fills_a_period_exactly(rng):
    tonnes = [100, 100, 100, 103, 104, 106]
    reduced = one_period(tonnes, tonnes, 310)
    light = Schedule.of(reduced.block >= 3, np.zeros(6))
    assert mined(reduced, swap(reduced.mine, light, np.ones((1, 1)), 0.3, rng)[0])[1:] == [4, 5]


def test_packing_makes_a_lenient_schedule_sound(solved, rng):
    mine, relaxed = solved
    loose, _ = anneal(mine, start.rounded(mine, relaxed, rng), lenient(relaxed.price), Heat(0.5, 100), rng)
    packed = settling.packed(mine, loose, relaxed.price, rng)
    assert not mine.keeps_limits(mine.used(loose))
    assert keeps_slopes(mine, packed) and mine.keeps_limits(mine.used(packed))


def test_shakes_keep_the_slopes_and_change_only_their_window(solved, rng):
    mine, relaxed = solved
    whole = start.rounded(mine, relaxed, rng)
    window, changed = Window.of(mine, whole, relaxed.price, 1, 3), 0
    assert np.array_equal(window.pasted(window.schedule), whole)
    for centre in range(window.mine.blocks):
        for part in (shakes.repit(window, centre, rng), shakes.force_cone(window, 0, centre)):
            shaken = window.pasted(part)
            assert keeps_slopes(mine, shaken)
            assert np.array_equal(np.delete(shaken.period, window.blocks), np.delete(whole.period, window.blocks))
            changed += (shaken.period != whole.period).any()
    assert changed > window.mine.blocks / 2


@pytest.mark.parametrize("is_strict", [False, True])
def test_a_walker_only_improves_and_crossing_takes_the_better(solved, rng, is_strict):
    mine, relaxed = solved
    first = mine.nothing_mined()
    walker, idle = (Walker(Guide(mine, relaxed), first, np.random.default_rng(0)) for _ in range(2))
    for each in (walker, idle) if is_strict else ():
        each.turn_strict()
    scores = [walker.score]
    for _ in range(25):
        walker.step()
        scores.append(walker.score)
    assert scores == sorted(scores) and scores[-1] > idle.score and keeps_slopes(mine, walker.schedule)
    idle.cross(walker.schedule)
    assert idle.score >= walker.score - 1e-6 and keeps_slopes(mine, idle.schedule)


def test_splitting_fills_the_mill_with_the_marginal_block():
    value, use = np.array([[-1, 9.0], [-1, 5], [-1, 3]]), np.array([[[0], [2.0]]] * 3)
    reduced = Small(value, use, [], np.array([[-np.inf]]), np.array([[3.0]])).reduced()
    all_dumped = Schedule.of(np.zeros(3), np.ones(3))
    share = splitting.best_shares(reduced.mine, all_dumped, np.zeros((1, 1)), AMPLE)
    assert share[:, 0].tolist() == pytest.approx([1, 0.5, 0])
