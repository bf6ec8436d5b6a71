"""The checker, one rule at a time, on numbers small enough to check by eye."""

import pytest

from headframe_flow.schedule.check import check
from headframe_flow.schedule.problem import Plan
from headframe_flow.schedule.request import read_problem
from tests.services.flow.mines import face, link, mine


def verdict_on(request, work, ore=(), waste=(), link="shaft"):
    """`work` holds the faces of each period as letters; `ore` and `waste` are what the link carries in each."""
    worked = frozenset((t, name) for t, names in enumerate(work, 1) for name in names)
    flows = {(t, link, m): each for m, series in (("ore", ore), ("waste", waste)) for t, each in enumerate(series, 1)}
    return check(read_problem(request), Plan(worked, flows, None))


def broken(*arguments, **options):
    return [
        (each.rule.kind, each.period, pytest.approx(each.excess))
        for each in verdict_on(*arguments, **options).violations
    ]


def test_only_the_overloaded_period_is_reported_and_materials_share_the_link():
    request = mine([face("A", waste_t=30), face("B", 20)], shaft_t=130, periods=2)
    assert broken(request, ["A", "AB"], ore=[100, 120], waste=[30, 30]) == [("capacity_t", 2, 20)]


def test_an_outage_and_a_closed_link():
    request = mine(
        [face("A", waste_t=30)],
        links=[link("level", "mill", name="shaft", closed_to="waste")],
        link_changes=[{"link": "shaft", "first_period": 1, "capacity_t": 0}],
    )
    assert broken(request, ["A"], ore=[100], waste=[30]) == [("closed_to", 1, 30), ("capacity_t", 1, 130)]


def test_rock_may_not_be_stranded_or_come_from_nowhere():
    assert broken(mine([face("A")], periods=2), ["A", "A"], ore=[70, 110]) == [("balance", 1, 30), ("balance", 2, 10)]


def test_terminal_tonnes_and_grades():
    mill = {"max_t.ore": 150, "min_t.ore": 50, "min_grade_g_per_t": 4, "max_grade_g_per_t": 7}
    request = mine([face("A", grade=2), face("B", grade=8)], mill=mill, periods=4)
    assert broken(request, ["AB", "", "A", "B"], ore=[200, 0, 100, 100]) == [
        ("max_t", 1, 50),
        ("min_t", 2, 50),
        ("min_grade_g_per_t", 3, 2),
        ("max_grade_g_per_t", 4, 1),
    ]


def test_the_last_period_takes_the_remainder_and_then_the_face_is_out():
    request = mine([face("A", waste_t=40, reserve_t=150)], periods=3)
    assert broken(request, ["A", "A", ""], ore=[100, 50], waste=[40, 20]) == []
    assert broken(request, ["A", "A", "A"], ore=[100, 50], waste=[40, 20]) == [("reserve_t", 3, 100)]


def test_counts_of_work():
    request = mine([face("A", max_periods=1), face("B", min_periods=2)], periods=2, max_active_faces=1)
    assert broken(request, ["A", "AB"], ore=[100, 200]) == [
        ("max_periods", None, 1),
        ("min_periods", None, 1),
        ("max_active_faces", 2, 1),
    ]


def test_a_successor_may_not_start_in_the_period_that_finishes_its_predecessor():
    request = mine([face("A", max_periods=2), face("B", predecessors="A")], periods=3)
    assert broken(request, ["A", "A", "B"], ore=[100, 100, 100]) == []
    assert broken(request, ["A", "AB", "B"], ore=[100, 200, 100]) == [("predecessors", 2, 1)]
    assert broken(request, ["A", "", "B"], ore=[100, 0, 100]) == [("predecessors", 3, 1)]


def test_the_calendar():
    request = mine(
        [face("A", first_period=2, last_period=3, unavailable_periods=[3], must_work_periods=[2])], periods=4
    )
    assert broken(request, ["A", "", "A", "A"], ore=[100, 0, 100, 100]) == [
        ("availability", 1, 1),
        ("must_work", 2, 1),
        ("availability", 3, 1),
        ("availability", 4, 1),
    ]


def test_a_bin_mixes_and_can_overflow():
    """100 t at 9 g/t joins 50 t at 3 g/t, so all of it is 7 g/t."""
    bin_ = {"node": "level", "material": "ore", "capacity_t": 80, "opening_t": 50, "opening_grade_g_per_t": 3}
    request = mine([face("A", grade=9)], storages=[bin_], periods=2)
    assert verdict_on(request, ["A", ""], ore=[90, 20]).metal_g == pytest.approx(110 * 7)
    assert broken(request, ["A", ""], ore=[60, 100]) == [("capacity_t", 1, 10), ("balance", 2, 10)]


def test_a_move_is_paid_after_each_break():
    faces = [face("A", cost_per_period=10, move_cost=100, crew_present=True)]
    verdict = verdict_on(
        mine(faces, periods=4, objective="net_value", value_per_g=2), ["A", "", "A", "A"], ore=[100, 0, 100, 100]
    )
    assert (verdict.cost, verdict.objective) == (130, 2 * 1500 - 130)


def test_rock_going_round_a_loop_hides_no_new_rock():
    request = mine([face("A")], links=[link("level", "mill", name="up"), link("mill", "level", name="down")])
    plan = Plan(frozenset({(1, "A")}), {(1, "up", "ore"): 1e9 + 500, (1, "down", "ore"): 1e9}, None)
    assert [(each.rule.subject, each.excess) for each in check(read_problem(request), plan).violations] == [
        ("level", 400)
    ]
