"""What a schedule says beside its plan: conflicts, what rules cost, and what linear stockpile models promise."""

import numpy as np
import pytest

from headframe.common.v1 import report_pb2 as status
from headframe_openpit.schedule.request.reading import read_problem
from headframe_runtime.operation import solve_in_process as solve
from headframe_sdk import load_case
from tests.services.openpit.marvin import marvin
from tests.services.openpit.sites import Site, by_eye, reference, sound
from tests.support import outside
from tests.support.requests import edited, mended

MILL = {"name": "milling", "destinations": ["mill"]}
PHASING = {"phasing": {"pushback_column": "stage"}, "cutting": {"min_blocks": 1, "max_blocks": 1}}


def conflict_of(request):
    report = solve(request).report
    assert report.status == status.STATUS_INFEASIBLE
    assert solve(edited(mended(request, report), {"options.relative_gap": 1})).report.verified
    return {rule.field for rule in report.conflicts[0].rules}


@pytest.mark.parametrize("units", [{}, PHASING], ids=["blocks", "bench-phases"])
def test_a_window_that_no_rock_can_meet_is_named_with_the_floor_that_needs_feed(units):
    window = {"destination": "mill", "column": "au", "min": 6}
    request = by_eye(capacities=[MILL | {"min": 10}], windows=[window], **units)
    assert conflict_of(request) == {"windows[0].min", "capacities[0].min"}


@pytest.mark.parametrize("units", [{}, PHASING], ids=["blocks", "bench-phases"])
def test_too_little_dump_room_is_named(units):
    """Of 50 t, the mill takes 30 and the dump 15."""
    request = by_eye(capacities=[MILL | {"max": 10}], dumps=[{"name": "tip", "capacity_t": 15}], mine_all=True, **units)
    assert conflict_of(request) == {"dumps[0].capacity_t", "capacities[0].max", "mine_all"}


@pytest.mark.parametrize("name", ["min_width", "max_benches", "dump_capacity"])
def test_a_rule_costs_the_difference_between_two_optima(name):
    request = Site(0).add(name).request()
    (found,), cost = solve(request).rule_costs, reference(Site(0).request()) - reference(request)
    assert cost > 0.1
    assert (found.at_least, found.cost, found.at_most) == pytest.approx([cost] * 3, abs=1e-2)


def test_a_linear_model_promises_what_its_replay_does_not_give():
    request = Site(3).add("stockpile", "split_blocks").request(relative_gap=0.05)
    models = [{"model": "bins", "bins": 1}, {"model": "l_average"}, {"model": "l_bound"}]
    binned, averaged, bounded = sound(edited(request, {"stockpile_trials": models})).trials
    assert max(binned.replayed, averaged.replayed, bounded.replayed) < reference(request)
    assert binned.claimed > binned.replayed and binned.grade_error_fraction > 0.01
    assert bounded.claimed < bounded.replayed


def test_marvins_values_at_both_destinations_follow_from_its_grades_and_prices():
    minelib = outside.cases("minelib")
    published = read_problem(load_case("openpit", "schedule", minelib / "marvin" / "marvin.pcpsp").request)
    ours = read_problem(marvin(minelib))
    assert np.abs(np.sort(ours.value, axis=1) - np.sort(published.value, axis=1)).max() < 1e-6 * ours.value.max()
