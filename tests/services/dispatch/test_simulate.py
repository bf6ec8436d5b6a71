import json
import math
from dataclasses import replace

import numpy as np
import pytest

from headframe.columns import numbers_of
from headframe.common.v1 import report_pb2
from headframe.dispatch.v1 import simulate_pb2 as pb
from headframe.errors import InvalidInput
from headframe_dispatch.simulate.chance import dice_of, factors_of
from headframe_dispatch.simulate.check import check
from headframe_dispatch.simulate.planner import Planner
from headframe_dispatch.simulate.problem import Spread
from headframe_dispatch.simulate.replication import Replication
from headframe_dispatch.simulate.request import read_problem
from headframe_dispatch.simulate.summary import grade_warnings, summary
from headframe_runtime.clock import Clock
from headframe_runtime.operation import solve_in_process as solve
from headframe_sdk import load_case
from tests.services.dispatch.mines import one_shovel, ore_and_waste
from tests.support import outside
from tests.support.requests import build, edited, example

KEY = "dispatch/simulate"


def study(mine, **fields):
    return build(KEY, **{"mine": mine, "length_h": 8, "replications": 1, "policies": ["look_ahead"]} | fields)


def loads_of(response):
    return {each.name: numbers_of(each) for each in response.loads.columns}


@pytest.mark.parametrize("trucks", [1, 3, 5, 8])
def test_without_variation_it_meets_the_match_factor_limit(trucks):
    match_factor = trucks * 3 / 15
    outcome = solve(study(one_shovel(trucks), length_h=200)).policies[0]
    assert outcome.t / 200 == pytest.approx(2000 * min(match_factor, 1), rel=2e-3)
    assert outcome.shovel_wait_min == pytest.approx(max(3 * trucks - 15, 0), abs=0.02)


@pytest.mark.parametrize("trucks", [2, 5, 8])
def test_with_exponential_loading_it_meets_the_finite_source_queue_formula(trucks):
    """The formula holds whatever the distribution of the time away."""
    variations = [{"activity": "load", "shape": "exponential"}, {"activity": "loaded_travel", "spread_fraction": 0.3}]
    outcome = solve(
        study(one_shovel(trucks), length_h=400, replications=6, variations=variations, policies=["fixed"])
    ).policies[0]
    busy = 1 - 1 / sum(math.perm(trucks, n) * (3 / 12) ** n for n in range(trucks + 1))
    assert outcome.t / 400 == pytest.approx(2000 * busy, rel=0.012)
    assert outcome.shovel_utilisation_fraction == pytest.approx(busy, rel=0.012)
    assert outcome.shovel_wait_min == pytest.approx(3 * trucks / busy - 15, rel=0.05)


@pytest.mark.parametrize("shape", pb.Shape.values()[1:])
def test_each_distribution_has_the_mean_and_spread_asked_for(shape):
    factors = factors_of(Spread(shape, 0.3))
    assert (factors.mean(), factors.std()) == pytest.approx((1, 1 if shape == pb.SHAPE_EXPONENTIAL else 0.3), rel=3e-3)


def test_a_seed_repeats_a_run_on_any_number_of_threads_and_another_does_not():
    first, again, other = (
        solve(edited(example(KEY), {"length_h": 2, "options.seed": seed, "options.threads": threads}))
        for seed, threads in ((5, 1), (5, 2), (6, 1))
    )
    assert (first.runs, first.loads) == (again.runs, again.loads) and first.runs != other.runs


def test_policies_that_decide_alike_meet_the_same_luck():
    luck = {
        "variations": [{"activity": "load", "spread_fraction": 0.4}],
        "breakdowns": [{"equipment": "truck", "mean_up_h": 3, "mean_repair_min": 30}],
    }
    ours, theirs = solve(
        study(one_shovel(4), replications=5, policies=["look_ahead", "shortest_queue"], **luck)
    ).policies
    assert ours.margin_t > 100 and (theirs.first_gain_fraction, theirs.first_gain_margin_fraction) == (0, 0)


@pytest.mark.parametrize("policy", range(1, 6))
def test_tonnes_are_conserved_while_faces_run_out_and_shovels_move_and_fail(policy):
    request = edited(example(KEY, "breakdowns"), {"replications": 1, "length_h": 3, "options.seed": policy})
    request.policies[:] = [policy]
    response = solve(request)
    loads, (run,) = loads_of(response), response.runs
    assert np.nansum(loads["t"]) == pytest.approx(run.t + run.on_trucks_t) == sum(each.t for each in response.shovels)
    assert sum(each.t for each in response.hours) == pytest.approx(run.t) and len(set(loads["face"])) > 4
    assert run.t > 0.7 * 2.5 * request.production_t_per_h


def test_a_break_stops_the_clock_and_an_outage_sends_the_queue_elsewhere():
    plain, rested = (
        solve(study(one_shovel(3), length_h=hours, breaks=breaks))
        for hours, breaks in ((7, []), (8, [{"start_min": 60, "length_min": 30, "every_h": 4}]))
    )
    tipped = loads_of(rested)["dumped_min"]
    assert rested.runs[0].t == plain.runs[0].t and not ((tipped > 60) & (tipped <= 90)).any()

    loads = loads_of(solve(study(ore_and_waste(20), outages=[{"equipment": "S2", "start_min": 60, "length_min": 120}])))
    own = loads["loading_min"][loads["shovel"] == 1]
    assert not ((own > 60) & (own < 180)).any() and (own > 180).any()
    assert np.nanmax(loads["loading_min"] - loads["arrived_min"]) < 60


def test_gol_e_gohar_keeps_to_its_plan_feeds_and_grade_windows():
    response = solve(edited(example(KEY), {"length_h": 40, "replications": 2, "policies[1]": None}))
    assert response.policies[0].plan_deviation_fraction < 0.02
    for plant in response.destinations[:2]:
        assert plant.feed_deviation_fraction < 0.02 and plant.hours_in_window_fraction == 1


def test_with_too_little_time_it_says_how_far_it_got():
    report = solve(edited(example(KEY), {"options.time_limit_seconds": 1e-6})).report
    assert (report.status, report.limit) == (report_pb2.STATUS_NO_PLAN, report_pb2.LIMIT_TIME)


@pytest.mark.parametrize(
    ("row", "changes", "kind"),
    [
        (3, {"t": 101}, "balance"),
        (3, {"loaded": 0}, "order"),
        (3, {"truck": 2}, "truck"),
        (1, {"loading": 5, "arrived": 5, "shovel": 0}, "room"),
        (0, {"destination": 1}, "material"),
    ],
)
def test_the_checker_rejects_a_spoilt_log(row, changes, kind):
    problem, clock = read_problem(study(ore_and_waste(), length_h=2)), Clock.after(600)
    history = Replication(problem, 3, dice_of(problem, 0, 0), [], Planner(problem, clock)).run(clock)
    assert check(problem, history) == [] and history.loads["face"][0] == 0
    assert [each.rule.kind for each in check(problem, replace(history, closures=[("shovel", 0, 10, 30)]))] == ["outage"]
    for name, value in changes.items():
        history.loads[name][row] = value
    assert kind in {each.rule.kind for each in check(problem, history)}


def test_an_openmines_configuration_is_a_case_and_looking_ahead_beats_the_shortest_queue_there(tmp_path):
    path = outside.cases("dispatch") / "north_pit_mine.json"
    case = load_case("dispatch", "simulate", path)
    mine = read_problem(case.request).mine
    assert (sum(each.count for each in mine.truck_types), len(mine.shovels), case.request.length_h) == (71, 20, 4)
    assert 4 * sum(mine.shovel_t_per_h) == pytest.approx(24_356, abs=1) and "jams" in case.notes[0]
    assert (mine.travel_min[0, 0, mine.place_of(4)], mine.travel_min[0, mine.place_of(4), 0]) == pytest.approx(
        (3.26 * 2.4, 34.26 * 2.4)
    )
    assert solve(edited(case.request, {"replications": 2})).policies[1].first_gain_fraction > 0.1

    config = json.loads(path.read_text())
    config["road"]["d2l_road_matrix"].pop()
    (tmp_path / "short.json").write_text(json.dumps(config))
    with pytest.raises(InvalidInput, match="a distance for every pair"):
        load_case("dispatch", "simulate", tmp_path / "short.json")


def test_the_summary_claims_a_gain_only_where_its_interval_leaves_out_zero():
    problem, ours = read_problem(study(one_shovel(3))), pb.PolicyOutcome(policy="POLICY_LOOK_AHEAD", t=1000)

    def said(**gain):
        return summary(problem, [ours, pb.PolicyOutcome(policy="POLICY_FIXED", t=1000, **gain)], [])

    assert "no significant difference" in said(first_gain_fraction=-0.004, first_gain_margin_fraction=0.007)
    assert "2.0% ± 0.7% less than" in said(first_gain_fraction=-0.02, first_gain_margin_fraction=0.007)
    assert "One run" in said(first_gain_fraction=0.02)


def test_with_targets_the_report_gives_deviations_and_warns_of_grades_out_of_their_window():
    response = solve(study(ore_and_waste(target_t_per_h=1000), production_t_per_h=3000, length_h=2))
    plan, feed = response.policies[0].plan_deviation_fraction, response.destinations[0].feed_deviation_fraction
    assert f"production {plan:.1%} off plan and feed {feed:.1%} off target" in response.report.summary

    plants = [
        pb.DestinationOutcome(policy=1, destination=name, hours_in_window_fraction=share)
        for name, share in (("east", 1), ("west", 0.75))
    ]
    assert grade_warnings(1, plants) == ["The grade at west is outside its window in 25.0% of hours."]
