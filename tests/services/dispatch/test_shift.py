import itertools
import random
from functools import cache

import pytest

from headframe.common.v1 import report_pb2
from headframe.errors import InvalidInput
from headframe_dispatch.shift.solver.stages import Stages
from headframe_runtime.operation import solve_in_process as solve
from tests.support.requests import auditing, build, edited, example

KEY = "dispatch/shift"
GOALS = "metal", "haul_cost", "loaders", "trucks"


def small_mine(seed):
    """Three levels and three trucks, in a shift so short that pooled time often overstates what they can do."""
    chance = random.Random(seed)
    kinds = [
        {"name": "small", "payload_t": 17, "count": 2, "load_min": 8},
        {"name": "big", "payload_t": 30, "count": 1, "load_min": 14},
    ]
    levels = [
        {"name": f"L{i}", "supply_t": chance.randint(30, 90), "grade_g_per_t": chance.randint(2, 12)} for i in range(3)
    ]
    hauls = [
        {
            "level": level["name"],
            "truck_type": kind["name"],
            "cycle_min": chance.randint(34, 70),
            "cost_per_trip": chance.randint(20, 90),
        }
        for level in levels
        for kind in kinds
    ]
    limits = {"shift_min": 110, "loaders": chance.randint(2, 3), "hoist_t": chance.randint(90, 200)}
    return {
        **limits,
        "levels": levels,
        "truck_types": kinds,
        "hauls": hauls,
        "options": {"relative_gap": 0, "threads": 1},
    }


@cache
def every_outcome(seed):
    """Enumerate each truck's trips, and return all that the goals can be. Metal is negated."""
    mine, found = small_mine(seed), set()
    by_truck = []
    for kind in mine["truck_types"]:
        hauls = [each for each in mine["hauls"] if each["truck_type"] == kind["name"]]
        counts = [
            each
            for each in itertools.product(range(4), repeat=3)
            if sum(n * h["cycle_min"] for n, h in zip(each, hauls, strict=True)) <= 110
        ]
        by_truck += [[(kind, hauls, each) for each in counts]] * kind["count"]
    for trucks in itertools.product(*by_truck):
        tonnes = [sum(kind["payload_t"] * counts[i] for kind, _, counts in trucks) for i in range(3)]
        loading = [sum(kind["load_min"] * counts[i] for kind, _, counts in trucks) for i in range(3)]
        loaders, levels = sum(map(bool, tonnes)), list(zip(tonnes, mine["levels"], strict=True))
        if (
            all(t <= each["supply_t"] for t, each in levels)
            and sum(tonnes) <= mine["hoist_t"]
            and loaders <= mine["loaders"]
            and max(loading) <= 110
        ):
            cost = sum(counts[i] * hauls[i]["cost_per_trip"] for _, hauls, counts in trucks for i in range(3))
            found.add(
                (
                    -sum(t * each["grade_g_per_t"] for t, each in levels),
                    cost,
                    loaders,
                    sum(any(each[2]) for each in trucks),
                )
            )
    return found


def outcome(totals):
    return -round(totals.metal_g), round(totals.haul_cost), totals.loaders, totals.trucks


def is_dominated(values, seed):
    return any(
        each != values and all(a <= b for a, b in zip(each, values, strict=True)) for each in every_outcome(seed)
    )


@pytest.mark.parametrize("seed", range(12))
def test_priorities_equal_brute_force(seed):
    chance = random.Random(seed)
    order, tolerance = [0, *chance.sample([1, 2, 3], 3)], chance.choice([0, 0.1, 0.3])
    response = solve(
        build(KEY, **small_mine(seed), goals=[{"goal": GOALS[each], "tolerance_fraction": tolerance} for each in order])
    )
    left, values = every_outcome(seed), outcome(response.totals)
    for which, goal in zip(order, response.goals, strict=True):
        best = min(each[which] for each in left)
        left = {each for each in left if each[which] <= best + tolerance * abs(best) + 1e-9}
        assert goal.best == pytest.approx(abs(best))
    assert values in left and not is_dominated(values, seed) and response.report.status == report_pb2.STATUS_OPTIMAL


@pytest.mark.parametrize("seed", range(8))
def test_weights_equal_brute_force_and_a_target_of_zero_is_measured_against_the_fleet(seed):
    goals = [{"goal": "metal", "weight": 3}, {"goal": "haul_cost", "target": 150}, {"goal": "trucks", "target": 0}]
    response, most_g = solve(build(KEY, **small_mine(seed), mode="weighted", goals=goals)), -min(every_outcome(seed))[0]
    best = min(3 * (1 + g / most_g) + max(cost / 150 - 1, 0) + trucks / 3 for g, cost, _, trucks in every_outcome(seed))
    assert response.report.objective == pytest.approx(100 * best) and not is_dominated(outcome(response.totals), seed)


@pytest.mark.parametrize(("seed", "second"), [(0, 1), (1, 1), (2, 3), (3, 2)])
def test_a_curve_runs_from_end_to_end_along_the_true_front(seed, second):
    goals = [{"goal": "metal"}, {"goal": GOALS[second]}]
    curve = solve(build(KEY, **small_mine(seed), mode="curve", curve_points=8, goals=goals)).curve
    pairs = {(each[0], each[second]) for each in every_outcome(seed)}
    front = sorted(a for a in pairs if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in pairs))
    found = [(outcome(each.totals)[0], outcome(each.totals)[second]) for each in curve]
    assert found == sorted(set(found)) and set(found) <= set(front) and (found[0], found[-1]) == (front[0], front[-1])
    assert len(found) >= min(len(front), 4) and not any(is_dominated(outcome(each.totals), seed) for each in curve)


def one_level(**fields):
    kinds = [{"name": "truck", "payload_t": 10, "count": 2, "load_min": 5}]
    levels, hauls = (
        [{"name": "L", "supply_t": 100, "grade_g_per_t": 1}],
        [{"level": "L", "truck_type": "truck", "cycle_min": 60}],
    )
    return build(KEY, **{"shift_min": 100, "levels": levels, "truck_types": kinds, "hauls": hauls} | fields)


def test_trips_that_fit_in_pooled_time_but_on_no_truck_are_not_planned():
    """Two trucks have 200 min between them, but each has room for only one trip of 60."""
    assert [(each.truck, each.end_min) for each in solve(one_level()).plan.trips] == [
        ("truck #1", 60),
        ("truck #2", 60),
    ]


def test_planning_again_counts_what_is_done_and_leaves_out_what_is_broken():
    trucks = [
        {"name": "A", "truck_type": "truck", "broken": True},
        {"name": "B", "truck_type": "truck", "free_min": 130},
    ]
    response = solve(
        one_level(
            shift_min=400,
            elapsed_min=100,
            hoist_t=50,
            trucks=trucks,
            done=[{"truck": each, "level": "L"} for each in "AB"],
        )
    )
    assert [(each.truck, each.start_min) for each in response.plan.trips] == [("B", 130), ("B", 190), ("B", 250)]
    assert (response.totals.metal_g, response.totals.trucks) == (50, 2)


@pytest.mark.parametrize(
    ("edits", "kind", "excess"),
    [
        ({"shift_min": 100}, "shift_min", 20),
        ({"hoist_t": 15}, "hoist_t", 5),
        ({"levels[0].supply_t": 12}, "supply_t", 8),
        ({"loaders": 0}, "loaders", 1),
        ({"levels[0].closed": True}, "access", 1),
    ],
)
def test_the_checker_names_each_broken_rule_and_its_size(edits, kind, excess):
    request = one_level(shift_min=120, audit={"trips": [{"truck": "truck #1", "level": "L"}] * 2})
    assert solve(request).report.verified
    assert {(each.rule.kind, each.excess) for each in solve(edited(request, edits)).report.violations} == {
        (kind, excess)
    }


def test_haulage_cycles_stand_in_for_hauls():
    cycles = [
        {"source": "L", "destination": each, "truck_type": "truck", "cycle_min": minutes}
        for each, minutes in (("shaft", 45), ("portal", 90))
    ]
    assert solve(one_level(hauls=[], cycles=cycles)).totals.trips == 4
    with pytest.raises(InvalidInput, match="Give hauls, or cycles"):
        solve(one_level(hauls=[]))


def test_one_percent_of_the_metal_buys_a_tenth_of_the_haul_cost_and_our_plan_passes_its_audit():
    strict, eased = solve(edited(example(KEY), {"goals[0].tolerance_fraction": 0})), solve(example(KEY))
    assert (
        eased.totals.metal_g >= 0.99 * strict.totals.metal_g and eased.totals.haul_cost < 0.91 * strict.totals.haul_cost
    )
    assert solve(auditing(example(KEY), eased.plan)).report.verified


def test_a_curve_solves_for_no_more_points_once_time_is_up(monkeypatch):
    """Every point that was left once had its four models built, which overran a short limit."""
    calls, minimise = [], Stages.minimise
    monkeypatch.setattr(Stages, "minimise", lambda *given: calls.append(given) or minimise(*given))
    late = {"curve_points": 100, "options.time_limit_seconds": 1e-6}
    report = solve(edited(example("dispatch/shift", "curve"), late)).report
    assert len(calls) < 20 and report.verified and "Time ran out" in report.warnings[0]


@pytest.mark.parametrize(
    ("mode", "metal", "gain"), [("priority", {}, 150), ("weighted", {"target": 600}, 25)], ids=["priority", "weighted"]
)
def test_a_full_hoist_is_valued_in_the_objectives_unit(mode, metal, gain):
    """One more load of 30 t at 5 g/t is 150 g, which is 25% of a 600 g target."""
    request = build(
        KEY,
        mode=mode,
        goals=[{"goal": "metal", **metal}, {"goal": "haul_cost", "target": 1000}],
        shift_min=600,
        hoist_t=60,
        levels=[{"name": "L", "supply_t": 300, "grade_g_per_t": 5}],
        truck_types=[{"name": "big", "payload_t": 30, "count": 1, "load_min": 5}],
        hauls=[{"level": "L", "truck_type": "big", "cycle_min": 30, "cost_per_trip": 10}],
    )
    (hoist,) = solve(request).report.bottlenecks
    assert (hoist.rule.field, hoist.step, hoist.gain) == ("hoist_t", 30, pytest.approx(gain))
