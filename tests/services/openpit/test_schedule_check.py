"""The checker, one rule at a time."""

import numpy as np
import pytest

from headframe_openpit.schedule.check.verdict import check
from headframe_openpit.schedule.problem import Plan
from headframe_openpit.schedule.request.reading import read_problem
from tests.services.openpit.schedules import Small

DUMP, MILL = 0, 1


def verdict(*parcels, split=False):
    """Block 1 lies under block 0, and block 2 may only be dumped. The mill takes 100 t, and must get 40 t later."""
    value = np.array([[-10, 20], [-10, 110], [-5, np.nan]])
    use = np.array([[[0], [80]], [[0], [50]], [[0], [0]]], float)
    mine = Small(value, use, [(1, 0)], np.array([[-np.inf], [40]]), np.full((2, 1), 100.0), split=split)
    block, period, destination, fraction = map(np.array, zip(*parcels, strict=True))
    return check(read_problem(mine.request()), Plan(block, period - 1, destination, fraction))


def broken(*parcels, split=False):
    return [(each.rule.kind, each.period, each.excess) for each in verdict(*parcels, split=split).violations]


def test_a_sound_plan_is_scored():
    sound = verdict((0, 1, MILL, 1), (1, 2, MILL, 1))
    assert (sound.npv, sound.violations, sound.capacities[0].amount.tolist()) == (pytest.approx(120), [], [80, 50])


def test_an_overfed_and_an_underfed_period_are_reported_with_their_amounts():
    assert broken((0, 1, MILL, 1), (1, 1, MILL, 1)) == [("capacity_max", 1, 30), ("capacity_min", 2, 40)]


def test_a_block_may_not_come_before_the_one_above():
    assert broken((0, 2, MILL, 1), (1, 1, MILL, 1)) == broken((1, 2, MILL, 1)) == [("slopes", None, 1)]


def test_a_block_is_mined_once_whole_and_in_one_period():
    assert broken((0, 2, MILL, 0.6), split=True) == [("whole_blocks", 2, 1)]
    assert broken((0, 2, MILL, 1), (0, 2, DUMP, 1), split=True) == [("whole_blocks", 2, 1)]
    assert broken((0, 1, MILL, 0.5), (0, 2, MILL, 0.5), split=True) == [("one_period", 1, 1)]


def test_a_block_is_split_only_if_that_is_allowed():
    halves = (0, 2, MILL, 0.5), (0, 2, DUMP, 0.5)
    assert (broken(*halves, split=True), broken(*halves)) == ([], [("split_blocks", 2, 1)])


def test_a_block_goes_only_where_it_has_a_value():
    assert broken((0, 2, MILL, 1), (2, 1, MILL, 1)) == [("barred_destination", 1, 1)]
