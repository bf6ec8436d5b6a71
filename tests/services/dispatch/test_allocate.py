import itertools
import random

import numpy as np
import pytest
from scipy.optimize import linprog

from headframe.common.v1 import report_pb2
from headframe.errors import InvalidInput
from headframe_dispatch.allocate.check import score
from headframe_dispatch.allocate.request import read_problem
from headframe_dispatch.allocate.solver.outline import Outline
from headframe_dispatch.allocate.solver.retiming import retimed
from headframe_dispatch.allocate.solver.rolling import rolling
from headframe_dispatch.allocate.solver.search import with_faces
from headframe_dispatch.allocate.solver.steadying import steadied
from headframe_examples.synthetic.dispatch import allocation, snapshot
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock
from headframe_runtime.operation import solve_in_process as solve
from tests.services.dispatch.mines import ore_and_waste
from tests.support.requests import build, edited, example

KEY = "dispatch/allocate"


def rates(response, period=1):
    return {
        (each.face, each.destination): pytest.approx(each.t_per_h)
        for each in response.plan.paths
        if each.period == period
    }


def test_short_of_trucks_it_feeds_the_plant_and_then_takes_the_short_haul():
    """A near cycle is 14 min, so 1,500 t/h of ore takes 3.5 of the 6 trucks, and the other 2.5 move 1,071 t/h."""
    response = solve(build(KEY, mine=ore_and_waste(6, target_t_per_h=1500)))
    assert rates(response) == {("rich", "plant"): 1500, ("waste near", "dump"): 2.5 * 6000 / 14}
    (trucks,) = response.report.bottlenecks
    assert (trucks.rule.kind, trucks.gain) == ("trucks", pytest.approx(100 * (6000 / 14) / 6000))


def test_two_faces_are_blended_to_the_target_grade():
    request = build(
        KEY, mine=ore_and_waste(30, target_t_per_h=2000, target_grade={"Cu": 0.85}), production_t_per_h=4000
    )
    response = solve(edited(request, {"mine.faces[1].material": "ore", "mine.faces[1].grade.cu": 0.4}))
    assert rates(response) == {("rich", "plant"): 1500, ("waste near", "plant"): 500, ("waste far", "dump"): 2000}
    assert response.report.objective == pytest.approx(100)


def tiny(seed):
    """Two shovels, three faces in two areas, one destination that takes everything, and three periods."""
    chance = random.Random(seed)
    faces = [
        {"name": f"F{i}", "material": "rock", "reserve_t": chance.randint(3, 20) * 100, "area": "AAB"[i]}
        for i in range(3)
    ]
    moves = {"move_min": chance.choice([5, 12]), "relocate_min": chance.choice([20, 40])}
    mine = {
        "truck_types": [{"name": "truck", "payload_t": 100, "count": chance.randint(4, 10)}],
        "shovels": [{"name": f"S{i}", "face": f"F{i}", "t_per_h": 1000 * (i + 1), **moves} for i in range(2)],
        "faces": faces,
        "destinations": [{"name": "dump", "materials": ["rock"], "bays": 9}],
        "routes": [
            {"source": f"F{i}", "destination": "dump", "loaded_min": chance.randint(2, 9), "empty_min": 3}
            for i in range(3)
        ],
    }
    return mine, build(KEY, mine=mine, periods=3, options={"relative_gap": 0, "threads": 1})


def best_by_enumeration(mine):
    def itineraries(s):
        shovel = mine["shovels"][s]
        for faces in itertools.product(range(3), repeat=3):
            route, owed, free = [s, *faces], 0, []
            for old, new in itertools.pairwise(route):
                if old != new and owed:
                    break
                owed += (old != new) * shovel["relocate_min" if 2 in (old, new) else "move_min"]
                free.append(30 - min(owed, 30))
                owed = max(owed - 30, 0)
            else:
                yield route, free

    best = -np.inf
    for both in itertools.product(itineraries(0), itineraries(1)):
        if any(both[0][0][t] == both[1][0][t] for t in (1, 2, 3)):
            continue
        digs = [(s, t, f) for s, (route, _) in enumerate(both) for t in range(3) for f in set(route[t : t + 2])]
        loading = [60 / mine["shovels"][s]["t_per_h"] for s, _, _ in digs]
        cycle = [
            load + (mine["routes"][f]["loaded_min"] + 4) / 100 for load, (_, _, f) in zip(loading, digs, strict=True)
        ]
        rows = [
            ([x * (each[:2] == (s, t)) for x, each in zip(loading, digs, strict=True)], both[s][1][t])
            for s in range(2)
            for t in range(3)
        ]
        rows += [
            ([x * (each[1] == t) for x, each in zip(cycle, digs, strict=True)], 30 * mine["truck_types"][0]["count"])
            for t in range(3)
        ]
        rows += [([each[2] == f for each in digs], mine["faces"][f]["reserve_t"]) for f in range(3)]
        tonnes = -linprog([-1] * len(digs), *zip(*rows, strict=True)).fun
        moves = sum(old != new for route, _ in both for old, new in itertools.pairwise(route))
        back = moves - sum(len(set(route)) - 1 for route, _ in both)
        best = max(best, 100 * tonnes / 4500 - 0.01 * moves - 100 * 10 / 180 * back)
    return best


@pytest.mark.parametrize("seed", range(4))
def test_tiny_mines_equal_enumeration_and_the_outline_is_above_it(seed):
    mine, request = tiny(seed)
    report, best = solve(request).report, best_by_enumeration(mine)
    assert (report.status, report.objective) == (report_pb2.STATUS_OPTIMAL, pytest.approx(best))
    assert -highs.solve_mip(Outline(read_problem(request)).model, Clock.after(600), gap=0).bound >= best - 1e-6


@pytest.mark.parametrize(("seed", "ahead"), [(0, 0), (1, 2), (2, 0), (4, 3)])
def test_the_rolling_plan_keeps_every_rule_and_scores_what_the_model_says(seed, ahead):
    outages = [
        {"equipment": "S2", "start_min": 20, "length_min": 55},
        {"equipment": "plant 1", "start_min": 60, "length_min": 40},
    ]
    problem, clock = read_problem(edited(allocation(4, 16, 5, 22, seed), {"outages": outages})), Clock.after(600)
    found = with_faces(problem, rolling(problem, ahead, None, clock), clock)
    checked = score(problem, found.formulation.plan_of(found.x))
    assert checked.violations == [] and checked.attainment == pytest.approx(found.attainment, abs=1e-4)
    assert checked.attainment <= -highs.Lp(Outline(problem).model).solve(clock).bound + 1e-6


def test_when_the_ore_shovel_fails_a_waste_shovel_takes_its_place_unless_it_is_locked():
    request = build(KEY, mine=ore_and_waste(30, target_t_per_h=1500), periods=3, outages=[{"equipment": "S1"}])
    request = edited(request, {"mine.shovels[2].move_min": 15})
    response = solve(request)
    assert [each.face for each in response.plan.placements if each.shovel == "S3"] == ["rich"] * 3
    assert [each.t_per_h for each in response.feeds if each.destination == "plant"] == pytest.approx([1000, 1500, 1500])
    assert [each.start_min for each in response.plan.paths if each.shovel == "S3"] == [15, 30, 60]
    assert solve(edited(request, {"mine.shovels[2].materials": ["waste"]})).totals.moves == 0


def test_a_shovel_does_not_shuttle_between_faces_to_trim_a_grade():
    """With only the small price of a move, one shovel once changed face in every period."""
    mine = ore_and_waste(30, target_t_per_h=1000, target_grade={"cu": 0.98})
    mine["shovels"] = [mine["shovels"][0] | {"move_min": 5}]
    mine["faces"][1] |= {"material": "ore", "grade": {"cu": 0.95}}
    request = build(KEY, mine=mine, periods=4, production_t_per_h=1000, options={"threads": 1})
    assert [solve(each).totals.moves for each in (request, edited(request, {"weights.move_back": 0}))] == [1, 4]


@pytest.mark.parametrize(("grade", "floor", "face"), [(0.99, 0, 0), (0.99, 99.5, 1), (0.8, 0, 1)])
def test_a_move_for_a_trifle_is_dropped_if_the_gap_allows(grade, floor, face):
    """The move gains 1 point of grade, or 25. Three of the shovel's 120 minutes are worth 2.5."""
    mine = ore_and_waste(30, target_t_per_h=1000, target_grade={"cu": grade})
    mine["shovels"] = [mine["shovels"][0] | {"move_min": 5}]
    mine["faces"][1] |= {"material": "ore", "grade": {"cu": grade}}
    problem, clock = read_problem(build(KEY, mine=mine, periods=4, production_t_per_h=1000)), Clock.after(600)
    moved = with_faces(problem, np.ones((1, 4), int), clock)
    assert moved.formulation.plan_of(steadied(*moved, floor, clock)).faces.tolist() == [[face] * 4]


def test_dropping_moves_never_makes_the_plan_worse_than_the_warm_start():
    mine = ore_and_waste(30, target_t_per_h=1000, target_grade={"cu": 0.99})
    mine["shovels"] = [mine["shovels"][0] | {"move_min": 5}]
    mine["faces"][1] |= {"material": "ore", "grade": {"cu": 0.99}}
    present = {"warm_start.placements": [{"period": 1, "shovel": "S1", "face": "waste near"}]}
    request = build(KEY, mine=mine, periods=4, production_t_per_h=1000, options={"relative_gap": 0.05})
    assert [solve(each).totals.moves for each in (request, edited(request, present))] == [0, 1]


def test_a_move_that_is_a_period_late_is_brought_forward():
    request = build(KEY, mine=ore_and_waste(30, target_t_per_h=1500), periods=3, outages=[{"equipment": "S1"}])
    problem, clock = read_problem(edited(request, {"mine.shovels[2].move_min": 15})), Clock.after(600)
    late = with_faces(problem, np.array([[0, 0, 0], [1, 1, 1], [2, 0, 0]]), clock)
    assert retimed(*late, clock)[2].tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("edits", "kind", "excess"),
    [
        ({"mine.truck_types[0].count": 3}, "trucks", 0.5),
        ({"mine.shovels[0].efficiency_fraction": 0.5}, "shovel_time", 7.5),
        ({"outages": [{"equipment": "S1", "start_min": 20}]}, "shovel_time", 2.5),
        ({"outages": [{"equipment": "plant"}]}, "outage", 750),
        ({"mine.faces[0].reserve_t": 700}, "reserve_t", 50),
        ({"mine.faces[1].reserve_t": 1, "mine.faces[0].predecessors": ["waste near"]}, "predecessors", 750),
        ({"mine.destinations[0].max_t_per_h": 1400}, "max_t_per_h", 100),
        ({"mine.destinations[0].dump_min": 5}, "bays", 0.25),
        ({"mine.destinations[0].max_grade.cu": 0.9}, "max_grade", 0.1),
        ({"mine.shovels[0].materials": ["waste"]}, "material_lock", 750),
        ({"audit.paths[0].destination": "dump"}, "material", 750),
        ({"audit.paths[0].shovel": "S2"}, "placement", 750),
    ],
)
def test_the_checker_names_each_broken_rule_and_its_size(edits, kind, excess):
    path = {"period": 1, "shovel": "S1", "face": "rich", "destination": "plant", "t_per_h": 1500}
    request = build(KEY, mine=ore_and_waste(), audit={"paths": [path]})
    assert solve(request).report.verified
    (violation,) = solve(edited(request, edits)).report.violations
    assert (violation.rule.kind, violation.excess) == (kind, pytest.approx(excess))


def test_a_move_that_a_shovel_cannot_make_into_a_full_face_breaks_two_rules():
    request = build(KEY, mine=ore_and_waste(), audit={"placements": [{"period": 1, "shovel": "S2", "face": "rich"}]})
    assert [each.rule.kind for each in solve(request).report.violations] == ["move", "max_shovels"]


@pytest.mark.parametrize(
    ("edits", "says"),
    [
        ({"mine.routes[0]": None}, "No route or cycle leads from rich"),
        ({"mine.routes[0].loaded_min": None, "mine.routes[0].loaded_km": 2}, "need a speed"),
        ({"mine.shovels[0].bucket_t": 20}, "or else bucket_t and pass_s"),
        ({"mine.faces[0].material": "coal"}, "no material 'coal'"),
        ({"mine.faces[0].predecessors": ["waste far"]}, "never dug out"),
        ({"mine.faces[0].reserve_t": 5, "mine.faces[0].predecessors": ["rich"]}, "in a ring"),
        ({"mine.destinations[0].min_grade.fe": 1}, r"faces\[0\].grade.fe: plant controls fe"),
        ({"outages": [{"equipment": "S9"}]}, "no equipment 'S9'"),
    ],
)
def test_a_mine_that_makes_no_sense_is_refused(edits, says):
    with pytest.raises(InvalidInput, match=says):
        solve(edited(build(KEY, mine=ore_and_waste()), edits))


def test_its_plan_feeds_assign_unchanged():
    plan, request = solve(example(KEY)).plan, snapshot(example(KEY).mine, asking=8)
    request.allocation.CopyFrom(plan)
    response, now = solve(request), {(each.face, each.destination) for each in plan.paths if each.start_min == 0}
    assert not response.report.warnings
    assert {(each.face, each.destination) for each in response.assignments if each.face} <= now
