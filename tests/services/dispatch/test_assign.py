import itertools

import grpc
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headframe.common.v1 import report_pb2
from headframe.dispatch.v1 import assign_pb2 as pb
from headframe.dispatch.v1.allocate_pb2 import AllocateRequest
from headframe_cli.summary import print_summary
from headframe_dispatch.assign.check import Order, check
from headframe_dispatch.assign.orders import orders_of, pit_from
from headframe_dispatch.assign.snapshot import read_snapshot
from headframe_examples import control_loop
from headframe_examples.synthetic import dispatch as synthetic
from headframe_runtime.operation import solve_in_process as solve
from tests.services.dispatch.mines import ore_and_waste, snapshot, truck
from tests.support.platform import eventually, free_port
from tests.support.requests import build, edited, example

ASKING = truck("A", "empty", "dump")
NO_ORE = [{"equipment": "S1"}]


def order(request):
    (only,) = solve(request).assignments
    return only


def inbound(count, face="waste near"):
    return [truck(f"in {face} {i}", "to_shovel", face, 4, from_place="dump") for i in range(count)]


def test_the_wait_counts_the_truck_being_loaded_and_those_on_their_way():
    """The shovel is free at 2, the inbound truck takes it from 4 to 7, and ours arrives at 5."""
    found = order(snapshot(ASKING, truck("B", "loading", "waste near", 2), *inbound(1), outages=NO_ORE))
    assert (found.shovel, found.destination, found.arrival_min, found.wait_min) == ("S2", "dump", 5, 2)


def test_it_drives_further_once_the_near_queue_costs_more_than_the_detour():
    assert order(snapshot(ASKING, *inbound(5), outages=NO_ORE)).face == "waste far"


def test_trucks_that_ask_together_are_not_all_sent_to_the_one_free_shovel():
    found = solve(snapshot(*(truck(name, "empty", "dump") for name in "ABCD"))).assignments
    assert sorted((each.face, each.wait_min) for each in found) == [
        ("rich", 0),
        ("rich", 3),
        ("waste near", 0),
        ("waste near", 3),
    ]


def test_a_slow_shovel_and_a_crowded_road_are_avoided():
    for edits in ({"mine.shovels[0].t_per_h": 300}, {"mine.routes[1].delay_min_per_truck": 4}):
        assert order(edited(snapshot(ASKING, *inbound(1, "rich"), *inbound(2)), edits)).face == "waste near"
    assert order(snapshot(ASKING, *inbound(1, "rich"), *inbound(2))).face == "rich"


def test_at_the_end_of_the_shift_a_load_goes_where_it_still_counts():
    mine = ore_and_waste(1)
    mine["destinations"].append({"name": "quick tip", "materials": ["waste"]})
    mine["routes"].append({"source": "waste far", "destination": "quick tip", "loaded_min": 2, "empty_min": 40})
    loaded = truck("A", "loaded", "waste far")
    assert [order(snapshot(loaded, mine=mine, **left)).destination for left in ({}, {"shift_left_min": 6})] == [
        "dump",
        "quick tip",
    ]


def with_targets(*trucks, tipped_t, **fields):
    paths = [("rich", "plant"), ("waste near", "dump"), ("waste far", "dump")]
    allocation = {"paths": [{"period": 1, "face": face, "destination": to, "t_per_h": 600} for face, to in paths]}
    progress = [{"face": face, "destination": to, "t": t} for (face, to), t in zip(paths, tipped_t, strict=True)]
    return snapshot(*trucks, allocation=allocation, elapsed_min=120, progress=progress, **fields)


@pytest.mark.parametrize("policy", ["look_ahead", "white_olson"])
def test_a_path_that_is_behind_gets_the_truck_and_with_all_ahead_it_is_held(policy):
    assert order(with_targets(ASKING, tipped_t=(1250, 1250, 300), policy=policy)).face == "waste far"
    held = order(with_targets(ASKING, tipped_t=(1500, 1450, 1600), policy=policy))
    assert (held.face, held.hold_min, held.arrival_min) == ("waste near", pytest.approx(10), pytest.approx(15))


def test_each_rule_chooses_as_its_name_says():
    others = truck("B", "loading", "rich", 1), truck("C", "loading", "waste near", 9)
    asking = ASKING | {"home_face": "waste near"}
    faces = {
        each: order(snapshot(asking, *others, policy=each)).face
        for each in ("fixed", "shortest_queue", "earliest_loading")
    }
    assert faces == {"fixed": "waste near", "shortest_queue": "waste far", "earliest_loading": "rich"}


def test_at_a_face_with_two_shovels_a_truck_takes_the_first_that_is_free():
    request = edited(snapshot(ASKING, truck("B", "loading", "rich", 8, shovel="S1")), {"mine.shovels[1].face": "rich"})
    assert (order(request).shovel, order(request).wait_min) == ("S2", 0)


@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_the_least_truck_time_that_enumeration_does(seed):
    mine = synthetic.open_pit(3, 3, 4, seed, endless=True)
    places = ["dump", "plant 1", "workshop", "dump"]
    trucks = [truck(f"T{i}", "empty", place, i * seed % 3, truck_type="140 t") for i, place in enumerate(places)]
    request = build("dispatch/assign", trucks=trucks, weights={"shovel_idle": 0})
    request.mine.CopyFrom(mine)
    read = read_snapshot(request).mine

    def cost(faces):
        def trip(start, end):
            return read.travel_min[0, start, end]

        total, free = 0, [0] * 3
        for arrival, face in sorted(
            (each["ready_min"] + trip(read.places.index(each["place"]), f), f)
            for each, f in zip(trucks, faces, strict=True)
        ):
            free[face] = max(arrival, free[face]) + read.shovels[face].load_min[0]
            tips = [3 + d for d in range(3) if read.takes(face, d)]
            total += free[face] + min(trip(face, tip) + 1 + min(trip(tip, f) for f in range(3)) for tip in tips)
        return total

    chosen = [read.places.index(each.face) for each in solve(request).assignments]
    assert cost(chosen) == pytest.approx(min(map(cost, itertools.product(range(3), repeat=4))), rel=2e-3)


@given(st.data())
def test_any_snapshot_is_answered_and_never_with_a_closed_shovel_or_the_wrong_dump(data):
    mine = synthetic.open_pit(5, 5, 14, data.draw(st.integers(0, 3)), endless=True)
    mine.shovels[4].face = data.draw(st.sampled_from([each.name for each in mine.faces]))
    mine.routes[data.draw(st.integers(0, 19))].delay_min_per_truck = 0.7
    request = synthetic.snapshot(mine, data.draw(st.integers(0, 8)), data.draw(st.integers(0, 99)))
    request.policy, equipment = (
        data.draw(st.integers(0, 5)),
        [each.name for each in (*mine.shovels, *mine.destinations)],
    )
    closed = data.draw(st.sets(st.sampled_from(equipment)))
    for name in sorted(closed):
        request.outages.add(equipment=name)
    request.outages.add(equipment=data.draw(st.sampled_from([*equipment, "unknown"])), length_min=7)
    if data.draw(st.booleans()):
        request.allocation.CopyFrom(solve(AllocateRequest(mine=mine)).plan)
    for each in data.draw(st.lists(st.sampled_from(list(request.trucks)), max_size=6)):
        spoilt = data.draw(st.sampled_from(["name", "truck_type", "state", "place", "from_place", "ready_min"]))
        each.ClearField(spoilt)
        each.age_min = data.draw(st.sampled_from([0, 3, 60]))

    response = solve(request)
    assert len(response.assignments) == sum(
        each.state in (pb.TRUCK_STATE_EMPTY, pb.TRUCK_STATE_LOADED) for each in request.trucks
    )
    material, at = {each.name: each.material for each in mine.faces}, {each.name: each.place for each in request.trucks}
    for each in (*response.assignments, *response.provisional):
        assert not {each.shovel, each.destination} & closed
        if each.destination and (face := each.face or at.get(each.truck)):
            assert (material[face] == "waste") == (each.destination == "dump")


@pytest.mark.parametrize(
    ("others", "fields", "says"),
    [
        ([truck("B", "to_shovel", "rich", 4, age_min=30)], {}, "stale, and were left out: B"),
        ([{"name": "B", "state": "to_shovel", "place": "rich"}], {}, "half way: B"),
        ([truck("B", "to_dump", "rich", 4)], {}, "destination is missing or unknown: B"),
        ([ASKING], {}, "listed twice"),
        ([ASKING | {"name": "a"}], {}, "listed twice"),
        ([truck("B", "to_shovel", "rich", 40, age_min=-0.02)], {}, "cannot be right, and were left out: age_min of B"),
        ([truck("B", "to_dump", "dump", 4, load_t=65535)], {}, "load_t of B"),
        ([truck("B", "queued", "waste far", 1.7e9)], {}, "ready_min of B"),
        ([], {"shift_left_min": -3}, "taken as 0: shift_left_min"),
        ([], {"age_min": 25}, "25 min old"),
        ([], {"mine": ore_and_waste(9)}, "lacks 8 of the fleet's trucks"),
        ([], {"policy": "white_olson"}, "needs an allocation"),
        ([], {"progress": [{"face": "rich", "destination": "dump", "t": 5}]}, "rich to dump"),
    ],
)
def test_a_stale_or_partial_snapshot_gets_an_order_and_a_warning(others, fields, says):
    response = solve(snapshot(ASKING, *others, **fields))
    (warning,) = response.report.warnings
    assert says in warning and response.assignments[0].arrival_min == 5


def test_a_truck_with_nowhere_to_go_is_told_to_stand():
    found = solve(
        snapshot(truck("A", "loaded", "rich"), truck("B", "empty", "the moon"), outages=[{"equipment": "plant"}])
    ).assignments
    assert [(each.face, each.destination, each.reason) for each in found] == [
        ("", "", "There is no open destination that takes its load that it can reach."),
        ("", "", "Its place is missing or unknown."),
    ]


def test_with_no_time_the_heuristic_answers_and_says_so():
    response = solve(edited(example("dispatch/assign"), {"options.time_limit_seconds": 1e-6}))
    assert (
        response.cut_short
        and response.report.limit == report_pb2.LIMIT_TIME
        and "no time" in response.report.warnings[0]
    )
    assert all(each.HasField("arrival_min") for each in response.assignments)


@pytest.mark.parametrize(
    ("index", "changes", "kind"),
    [
        (0, {"face": 0, "shovel": 0}, "open_shovel"),
        (1, {"destination": 1}, "material"),
        (0, Order()._asdict(), "answered"),
        (0, {"arrival_min": 4, "start_min": 7}, "arrival"),
        (0, {"start_min": 5}, "start"),
        (1, {"dump_start_min": 6}, "start"),
    ],
)
def test_the_checker_rejects_a_spoilt_order(index, changes, kind):
    request = snapshot(ASKING, truck("B", "loaded", "rich"), *inbound(1), outages=NO_ORE)
    orders = orders_of(pit_from(read := read_snapshot(request), request, pb.POLICY_LOOK_AHEAD, 1000))
    assert check(read, orders) == []
    orders[index] = orders[index]._replace(**changes)
    assert kind in {
        each.rule.kind
        for each in check(read, {i: each for i, each in orders.items() if kind != "answered" or i != index})
    }


def test_it_answers_while_every_other_worker_of_its_service_is_busy(platform):
    endless = edited(
        synthetic.allocation(), {"production_t_per_h": None, "options.time_limit_seconds": 3600, "options.threads": 1}
    )
    job = platform.client.jobs.submit(endless)
    try:
        eventually(lambda: platform.http.get(f"/v1/jobs/{job.id}/result?best_so_far=true").status_code == 200)
        assert platform.client.solve(example("dispatch/assign"), timeout=60).report.verified
    finally:
        assert platform.client.jobs.stop(job.id).outcome.verified


def test_the_example_client_falls_back_safely_when_nothing_answers():
    request = snapshot(ASKING, truck("B", "loaded", "rich"), outages=NO_ORE)
    with grpc.insecure_channel(f"127.0.0.1:{free_port()}") as channel:
        found = control_loop.Dispatcher(channel).orders(request)
    assert [(each.face, each.destination) for each in found] == [("waste near", ""), ("", "plant")]
    assert all(each.reason.startswith("Fallback") for each in found)


def test_the_fallback_ignores_case_and_leaves_a_truck_at_an_unknown_place_standing(monkeypatch):
    """A loaded truck at an unknown place once raised StopIteration, and "s1" did not close S1."""
    monkeypatch.setattr(control_loop, "PATIENCE_SECONDS", 0)
    trucks = truck("A", "empty", "Dump"), truck("B", "loaded", "RICH"), truck("C", "loaded", "the moon")
    with grpc.insecure_channel(f"127.0.0.1:{free_port()}") as channel:
        found = control_loop.Dispatcher(channel).orders(snapshot(*trucks, outages=[{"equipment": "s1"}]))
    assert [(each.face, each.destination) for each in found] == [("waste near", ""), ("", "plant"), ("", "")]


@pytest.mark.parametrize("policy", ["look_ahead", "fixed", "shortest_queue", "earliest_loading"])
@pytest.mark.parametrize(
    "edits",
    [
        {"outages": [{"equipment": "S1", "length_min": 480}]},
        {"outages": [{"equipment": "plant", "length_min": 480}]},
        {"mine.destinations[0].max_t_per_h": 0},
    ],
)
def test_no_truck_is_sent_for_ore_that_cannot_be_loaded_or_tipped_for_hours(policy, edits):
    """An outage with a length once never counted as closed, however long it was."""
    request = snapshot(ASKING | {"home_face": "rich"}, *inbound(3), *inbound(3, "waste far"), policy=policy)
    assert order(request).face == "rich" and order(edited(request, edits)).face != "rich"


def test_a_truck_may_queue_for_a_shovel_that_will_soon_be_back():
    found = order(snapshot(ASKING, *inbound(5), *inbound(5, "waste far"), outages=[NO_ORE[0] | {"length_min": 7}]))
    assert (found.shovel, found.wait_min) == ("S1", 2)


def test_the_periods_of_an_allocation_without_times_are_not_added_together():
    paths = [{"period": each, "face": "rich", "destination": "plant", "t_per_h": 600} for each in (1, 2)]
    read = read_snapshot(snapshot(ASKING, allocation={"paths": paths}))
    assert read.t_per_h.sum() == 600 and "no start_min, and were left out: 2" in read.warnings[0]


def test_the_terminal_shows_where_each_truck_goes_and_why(capsys):
    """Long reasons once pushed their column out of the table."""
    print_summary(response := solve(example("dispatch/assign")))
    shown = capsys.readouterr().out
    assert all(each.reason in shown and f"{each.truck} to " in shown for each in response.assignments)
    assert "min of queueing" in shown
