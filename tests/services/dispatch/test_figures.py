from headframe.dispatch.v1 import shift_pb2, simulate_pb2
from headframe_sdk.figures import shifts, simulations, timelines
from tests.support.requests import example


def test_bars_are_as_thick_whichever_rows_they_are_in():
    """Plotly once sized each trace by the spacing of its own rows, so bars overlapped their neighbours."""
    spans = {
        ("near", "red"): [timelines.Span("A", 0, 1), timelines.Span("B", 0, 1)],
        ("far", "blue"): [timelines.Span("A", 1, 2), timelines.Span("C", 1, 2)],
    }
    near, far = timelines.timeline(spans, ["A", "B", "C"], "Minutes").data
    assert near.width == far.width < 1


def test_ore_that_is_up_already_is_drawn_against_its_supply():
    request = example("dispatch/shift", "replan")
    request.done.add(truck="17 t #2", level="level 39")
    done = shifts.by_level(request, shift_pb2.ShiftResponse()).data[0]
    assert {name: t for name, t in zip(done.x, done.y, strict=True) if t} == {
        "Level 39": 77,
        "Level 41": 60,
        "Level 52": 30,
    }


def test_policies_have_their_proper_names():
    response = simulate_pb2.SimulateResponse(policies=[{"policy": 1}, {"policy": "POLICY_WHITE_OLSON"}])
    assert simulations.gains(response).data[0].y == ("White and Olson",)
