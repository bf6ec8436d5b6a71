"""Transitions against enumeration and hand cases."""

import io

import ezdxf
import numpy as np
import pytest

from headframe.columns import numbers_of
from headframe.common.v1 import report_pb2 as status
from headframe.errors import InvalidInput
from headframe.underground.v1 import transition_pb2 as pb
from headframe_runtime.operation import solve_in_process as solve
from headframe_sdk.figures import figures_of
from headframe_sdk.results.files import result_files
from tests.orebody.deposits import columns
from tests.services.underground.transitions import MODES, best_npv, capacities, request_for
from tests.support.requests import auditing, edited, example

VEIN = [[0, 0, 0, 10, 0, 0, 0]] * 6
"""Each step down costs the pit 1, 3, 5 and 7 t of digging for one block, which makes 9 at the plant or 6 if stoped."""


def by_depth(response, mode):
    return {each.depth_m: each.npv for each in response.depths if each.mode == 1 + MODES.index(mode)}


def plan_rows(response):
    return {each.name: numbers_of(each) for each in response.plan.blocks.columns}


@pytest.mark.parametrize(
    ("seed", "underground", "fields"),
    [
        (0, {"capital_cost": 2, "lead_periods": 1, "dilution_fraction": 0.2}, {"periods": 3}),
        (1, {"decline_gradient_fraction": 0.5, "development_cost_per_m": 0.2}, {"periods": 2}),
        (2, {"overhand": True, "max_sill_pillars": 1}, {"periods": 2, "windows": [{"column": "au", "min": 6}]}),
    ],
    ids=["capital and lead time", "a decline", "overhand with a sill and a window"],
)
def test_each_floor_and_mode_equals_enumeration(seed, underground, fields):
    grades = np.random.default_rng(seed).uniform(3, 14, (4, 3)).round(1) * (0.2, 1, 0.6)
    request = request_for(
        grades,
        underground=underground | {"mining_recovery_fraction": 0.9},
        pit={"pushbacks": 1, "dilution_fraction": 0.1, "mining_recovery_fraction": 0.95},
        capacities=capacities(pit_mining=2.5, stoping=1.5, development=5, processing=2.6),
        floors_m=[-1, -2],
        **fields,
    )
    alone = best_npv(grades, 0, "underground_only", request)
    truth = {
        (mode, depth): best_npv(grades, depth, mode, request) for mode in MODES if mode != MODES[1] for depth in (1, 2)
    }
    truth |= {(mode, 0): alone for mode in MODES[1:]}
    response = solve(request)
    assert response.report.status == status.STATUS_OPTIMAL
    assert response.report.objective == pytest.approx(max(truth.values()))
    best = [max(npv for (mode, _), npv in truth.items() if mode == each) for each in MODES]
    assert [each.npv for each in response.modes] == pytest.approx(best)
    assert len({round(each, 6) for each in best}) >= 3
    assert len(response.depths) == len(truth)
    for row in response.depths:
        assert row.npv - 1e-6 <= truth[MODES[row.mode - 1], row.depth_m] <= row.bound + 1e-6


def test_the_rules_of_thumb_and_the_best_depth_by_hand():
    response = solve(request_for(VEIN, discount_fraction=0, underground={"mining_cost_per_t": 3.5}))
    assert by_depth(response, "pit_only") == pytest.approx({1: 8, 2: 14, 3: 18, 4: 20, 5: 22, 6: 24})
    # A stope makes 5.5, and the pillar takes one.
    assert by_depth(response, "simultaneous") == pytest.approx({0: 33, 1: 30, 2: 30.5, 3: 29, 4: 25.5, 5: 22, 6: 24})
    # Digging beats stoping while it moves under 3.5 t for a block. At the model's edge, steps stay at 7 t.
    depths = {each.name: each.depth_m for each in response.rules_of_thumb}
    assert depths == {"largest_pit": 6, "stripping_ratio": 2, "marginal_profit": 2}
    assert [each.objective for each in response.report.baselines] == pytest.approx([24, 30.5, 30.5])
    assert response.totals.mode == pb.TRANSITION_MODE_UNDERGROUND_ONLY
    assert response.report.warnings[0].startswith("No capacity limits stoping or processing")


def test_the_search_goes_on_past_the_first_decline():
    grades = [[0, 0, grade, 0, 0] for grade in (30, 5, 30, 30)]
    response = solve(request_for(grades, discount_fraction=0, underground={"mining_cost_per_t": 9}))
    assert by_depth(response, "simultaneous") == pytest.approx({0: 60, 1: 68, 2: 49, 3: 53, 4: 77})
    assert response.totals.pit_depth_m == 4


def test_the_totals_of_a_sequential_plan_by_hand():
    underground = {"capital_cost": 2, "lead_periods": 1, "dilution_fraction": 0.25, "mining_recovery_fraction": 0.8}
    underground |= {"decline_gradient_fraction": 0.5, "drive_m_per_stope": 1, "development_cost_per_m": 0.1}
    request = request_for(VEIN, None, underground, modes=["pit_first"], floors_m=[-2], crown_pillar_m=0.5)
    response = solve(edited(request, {"cash_timing": 3}))
    # The pit makes 18 - 4. Each of 3 stopes makes 8 - 1 - 3, after 12 m of decline and 3 m of drives.
    assert [each.cash for each in response.periods] == pytest.approx([14 - 2, 12 - 1.5, 0])
    assert response.report.objective == pytest.approx(12 + 10.5 / 1.1)
    assert response.periods[1].feed_grade["au"] == pytest.approx(8)
    totals = response.totals
    assert (totals.pit_depth_m, totals.crown_pillar_top_m, totals.crown_pillar_base_m) == (2, -2, -3)
    assert (totals.mode, totals.transition_period) == (pb.TRANSITION_MODE_PIT_FIRST, 2)
    assert (totals.pit_feed_t, totals.pit_waste_t, totals.stoped_t) == pytest.approx((2, 2, 3))
    assert (totals.development_m, totals.sterilised_t, totals.crown_pillar_ore_t) == pytest.approx((15, 1, 1))
    assert [(each.period, each.level_m) for each in response.levels] == [(2, -4), (2, -5), (2, -6)]


def test_a_sill_pillar_lets_rich_levels_go_first():
    fields = {"modes": ["underground_only"], "capacities": capacities(stoping=1), "discount_fraction": 1}
    fields |= {"cash_timing": "start", "periods": 2}
    grades = [[104], [5], [44]]
    assert solve(request_for(grades, **fields)).report.objective == pytest.approx(100 + 40 / 2)
    assert solve(request_for(grades, None, {"overhand": True}, **fields)).report.objective == pytest.approx(100)
    response = solve(request_for(grades, None, {"overhand": True, "max_sill_pillars": 1}, **fields))
    assert response.report.objective == pytest.approx(120)
    assert (response.plan.layout[0].sill_levels_m, response.totals.sill_pillar_ore_t) == ([-2], 1)


def test_districts_and_changes_limit_stoping_and_are_valued():
    limits = [{"name": "fans", "activity": "stoping", "district": "EAST", "max": 0.5}]
    changes = [{"capacity": "Fans", "first_period": 2, "max": 0.25}]
    request = request_for(
        [[14, 24]],
        {"vent": ["west", "east"]},
        {"district_column": "vent"},
        modes=["underground_only"],
        capacities=limits,
        capacity_changes=changes,
        periods=2,
        discount_fraction=0,
    )
    report = solve(request).report
    assert report.objective == pytest.approx(10 + 0.75 * 20)
    worth = {each.rule.field: each.worth_per_unit for each in report.bottlenecks}
    assert worth == pytest.approx({"capacities[0].max": 20, "capacity_changes[0].max": 20})


def test_a_window_blends_the_two_methods():
    named = {"arsenic": [0, 0, 3]}
    request = request_for([[10], [0], [10]], named, floors_m=[-1], windows=[{"column": "arsenic", "max": 1}])
    pit_only, _, pit_first, _, both = (each.npv * 1.1 for each in solve(request).modes)
    assert (pit_only, pit_first, both) == pytest.approx((8, 6 + 6 / 2, 8 + 6 / 2))


def test_a_full_plant_takes_only_the_richer_bin():
    request = request_for([[3, 21]], periods=1, modes=["pit_only"], capacities=capacities(processing=1), grade_bins=2)
    assert solve(request).report.objective * 1.1 == pytest.approx(20 - 2)


def test_pushbacks_bring_rich_ore_forward_and_may_be_given():
    fields = {"modes": ["pit_only"], "capacities": capacities(pit_mining=1), "discount_fraction": 1, "periods": 2}

    def npv(**pit):
        return solve(request_for([[6, 42]], {"phase": [10, 20]}, pit=pit, **fields)).report.objective

    assert npv(pushbacks=1) == pytest.approx(22 / 2 + 22 / 4)
    assert npv(pushbacks=2) == pytest.approx(40 / 2 + 4 / 4)
    assert npv(pushback_column="phase") == pytest.approx(4 / 2 + 40 / 4)


def test_stopes_take_the_best_lattice_and_need_rock_in_every_cell():
    request = request_for([[0, 10, 10, 0, 20]], None, {"stope_size_blocks": [2, 1, 1]}, modes=["underground_only"])
    assert plan_rows(solve(request))["block"].tolist() == [1, 2, 3, 4]
    for column in request.block_model.columns:
        del column.values[3]
    assert plan_rows(solve(request))["block"].tolist() == [1, 2]


def test_grade_risk_is_that_of_the_one_plan():
    named = {f"au_{n + 1}": [grade] for n, grade in enumerate(range(5, 16))}
    request = request_for([[0]], named, realisations=11, discount_fraction=0, windows=[{"column": "au", "min": 7}])
    response = solve(edited(request, {"periods": 1}))
    totals = response.totals
    (window,) = response.window_grades
    assert (response.report.objective, totals.p10_npv, totals.p50_npv, totals.p90_npv) == pytest.approx((8, 4, 8, 12))
    assert (window.p10_grade, window.p90_grade, window.missed_fraction) == pytest.approx((6, 14, 2 / 11))
    assert (response.modes[1].p10_npv, response.periods[0].p90_cash) == pytest.approx((2, 12))
    assert len(figures_of(request, response)) == 5


@pytest.mark.parametrize("modes", [[], ["pit_only"], ["underground_only"]])
def test_barren_ground_is_left_alone(modes):
    request = request_for([[0, 0], [0, 0]], modes=modes)
    response = solve(request)
    assert (response.report.status, response.report.objective) == (status.STATUS_OPTIMAL, 0)
    assert response.report.summary.startswith("Nothing is mined. No pit or stope repays")
    assert solve(auditing(request, response.plan)).report.verified
    assert result_files(request, response)["report.html"]()


def random_request(seed):
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    grades = random.exponential(7, (5, 5)).round(1) * (random.random((5, 5)) < 0.7)
    overhand = pick(True, False)
    underground = {"capital_cost": pick(0, 3), "lead_periods": pick(0, 1), "district_column": "vent"}
    underground |= {"overhand": overhand, "max_sill_pillars": overhand * pick(0, 1, 2), "portal_m": pick(0, -2.5)}
    underground |= {"stope_size_blocks": [pick(1, 2), 1, pick(1, 2)], "dilution_fraction": pick(0, 0.3)}
    underground |= {"drive_m_per_stope": pick(0, 1), "development_cost_per_m": 0.1} | pick(
        {}, {"decline_gradient_fraction": 1}
    )
    limits = capacities(pit_mining=pick(3, 6), stoping=pick(1, 3), development=pick(2, 9), processing=pick(3, 5))
    limits.append({"name": "fans", "activity": pick("stoping", "development"), "district": "a", "max": pick(0, 1.5)})
    return request_for(
        grades,
        {"vent": ["a", *random.choice(["a", "b"], 24).tolist()]},
        underground,
        pit={"pushbacks": pick(1, 3), "capital_cost": pick(0, 2), "lead_periods": pick(0, 1)},
        capacities=limits,
        capacity_changes=[{"capacity": "processing", "first_period": pick(1, 2), "max": pick(0, 7)}],
        windows=pick([], [{"column": "au", "min": 8}], [{"column": "au", "max": 9}]),
        crown_pillar_m=pick(0, 1, 1.5),
        grade_bins=pick(1, 3),
        periods=4,
        options={"threads": 1, "relative_gap": 0.03},
    )


@pytest.mark.parametrize("seed", range(3))
def test_random_plans_mine_no_rock_twice_and_wider_modes_are_no_worse(seed):
    request = random_request(seed)
    response = solve(request)
    rows = plan_rows(response)
    report = response.report
    dug, stoped = (rows["block"][rows["method"] == each] for each in (0, 1))
    assert not set(dug) & set(stoped)
    assert np.bincount(rows["block"].astype(int), rows["fraction"]).max(initial=0) <= 1 + 1e-7
    pit_only, underground_only, pit_first, underground_first, both = (
        each.npv + 1e-5 * each.mode for each in response.modes
    )
    assert both >= max(pit_first, underground_first)
    assert min(pit_first, underground_first) >= max(pit_only, underground_only)
    assert report.status == status.STATUS_OPTIMAL and all(each.gain >= 0 for each in report.baselines)
    audit = solve(auditing(request, response.plan)).report
    assert audit.verified and audit.objective == pytest.approx(report.objective)


def test_the_example_is_drawn_and_exported():
    request = edited(example("underground/transition"), {"floors_m": [800], "modes": ["simultaneous"]})
    response = solve(request)
    figures = figures_of(request, response)
    files = result_files(request, response)
    section = {trace.name: trace for trace in figures["Pit, pillar and stopes, seen from the side"].data}
    assert min(section["pit"].y) == np.nanmax(section["crown pillar"].y) == 800
    assert np.nanmax(section["stopes"].y) == np.nanmin(section["crown pillar"].y) == 760
    assert list(figures["NPV against pit depth"].data[1].y) == [each.npv for each in response.depths]
    faces = ezdxf.read(io.StringIO(files["solids.dxf"]().decode())).modelspace()
    assert len(faces) == 6 * len(set(plan_rows(response)["stope"][plan_rows(response)["method"] == 1]))


def test_explicit_arcs_give_the_same_pit_as_the_pattern():
    request = request_for([[0, 0, 0], [0, 20, 0]], modes=["pit_only"], slopes={"arcs": {}})
    request.slopes.arcs.columns.extend(columns(block=[4, 4, 4], predecessor=[0, 1, 2]))
    assert solve(request).report.objective == pytest.approx(15 / 1.1)
    request.slopes.arcs.columns[1].values[0] = 3
    with pytest.raises(InvalidInput, match="Row 1 does not lead to a higher bench"):
        solve(request)


@pytest.mark.parametrize(
    ("edits", "field", "words"),
    [
        ({"floors_m": [3]}, "floors_m[0]", "outside the model"),
        ({"underground.lead_periods": 3}, "underground.lead_periods", "none of the 3 periods"),
        ({"underground.max_sill_pillars": 1}, "underground.max_sill_pillars", "needs overhand"),
        ({"underground.stope_size_blocks": [1, 2, 1]}, "underground.stope_size_blocks", "does not fit"),
        ({"underground.district_column": "vent", "capacities[0].district": "wets"}, "capacities[0].district", "'west'"),
        ({"capacities[0].district": "west"}, "capacities[0].district", "needs underground.district_column"),
        (
            {"capacity_changes": [{"capacity": "stoping", "first_period": 4, "max": 1}]},
            "capacity_changes[0].first_period",
            "1 to 3",
        ),
        ({"windows": [{"column": "au", "min": 2, "max": 1}]}, "windows[0].min", "above max"),
        ({"pit.pushbacks": None, "pit.pushback_column": "phase"}, "block_model.columns[6]", "breaks the slopes"),
        ({"realisations": 2}, "block_model", "au_1"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(edits, field, words):
    request = request_for([[1], [9]], {"vent": ["west", "east"], "phase": [2, 1]}, capacities=capacities(stoping=1))
    with pytest.raises(InvalidInput, match=words) as error:
        solve(edited(request, edits))
    assert [each.field for each in error.value.faults] == [field]


def test_a_model_past_the_limit_is_refused():
    with pytest.raises(InvalidInput, match="limits are 6,000 and 300,000"):
        solve(request_for(np.ones((300, 1)), periods=100, pit={"pushbacks": 12}))


def test_a_baseline_says_when_its_rule_is_not_among_the_floors():
    response = solve(request_for(VEIN, modes=["pit_only"], floors_m=[-2]))
    assert [(each.own_depth_m, each.depth_m) for each in response.rules_of_thumb] == [(6, 2)]
    assert response.report.baselines[0].title.startswith("the candidate nearest to the largest economic pit")
