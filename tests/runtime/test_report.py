import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from headframe.common.v1 import report_pb2 as pb
from headframe.errors import HeadframeError
from headframe_runtime import conflicts, report
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Rule, Violation
from headframe_runtime.run import Objective, Run, Settings

MILL = Rule("mill", "mill", "the mill", "mill_t", 100, "t")


def solved(value, bound, maximise=True, violations=()):
    run = Run.start(Settings(relative_gap=0.01))
    return report.solved(run, Objective("t", maximise), summary="", value=value, violations=violations, bound=bound)


@pytest.mark.parametrize(
    ("value", "bound", "maximise", "status", "gap"),
    [
        (99.5, 100, True, pb.STATUS_OPTIMAL, 0.005),
        (98, 100, True, pb.STATUS_FEASIBLE, 0.02),
        (100, 90, False, pb.STATUS_FEASIBLE, 0.1),
        (0, 5, True, pb.STATUS_FEASIBLE, 1),
        (0, 0, False, pb.STATUS_OPTIMAL, 0),
        (100, 99.99999, True, pb.STATUS_OPTIMAL, 0),
    ],
)
def test_the_status_follows_from_the_checked_value_and_the_bound(value, bound, maximise, status, gap):
    built = solved(value, bound, maximise)
    assert (built.status, built.gap) == (status, pytest.approx(gap))
    assert built.limit == (pb.LIMIT_TIME if status == pb.STATUS_FEASIBLE else pb.LIMIT_UNSPECIFIED)


def test_a_bound_that_the_plan_beats_is_not_passed_on():
    built = solved(100, 90)
    assert not built.HasField("bound") and built.status == pb.STATUS_FEASIBLE and built.warnings


def test_our_own_broken_plan_is_an_error():
    with pytest.raises(HeadframeError, match="broken by 30 t"):
        solved(130, 130, violations=list(MILL.check(130, 0)))


def test_nan_keeps_no_rule():
    assert list(MILL.check(math.nan, 0))


@given(st.lists(st.frozensets(st.integers(0, 19), min_size=1, max_size=4), min_size=1, max_size=3))
def test_each_clash_has_no_rule_to_spare_and_the_changes_cover_all(hidden):
    rules = [Rule("rule", str(index), "", str(index), 1) for index in range(20)]
    clashes = [frozenset(rules[index] for index in each) for each in hidden]
    broken = {rules[min(each)] for each in hidden}
    violations = [Violation(rule, 2, 1) for rule in broken]
    found = conflicts.explain(rules, violations, lambda kept: any(each <= kept for each in clashes), Clock.after(600))
    assert {change.rule for conflict in found for change in conflict.changes} == broken
    assert all(any(each <= set(conflict.rules) for each in clashes) for conflict in found)
    assert all(set(conflict.rules) in clashes for conflict in found[:-1])
    assert len(hidden) > 1 or set(found[0].rules) == clashes[0]


@pytest.mark.parametrize(
    ("side", "actual", "value"), [("max", 123.4501, 123.46), ("min", 0.0123459, 0.012345), ("max", 150 + 1e-9, 150)]
)
def test_a_change_is_rounded_so_that_it_still_works(side, actual, value):
    rule = Rule("rule", "", "", value=100, side=side)
    (conflict,) = conflicts.explain([rule], [Violation(rule, actual, 1)], lambda kept: bool(kept), Clock.after(600))
    assert conflict.changes[0].value == value
