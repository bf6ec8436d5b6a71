"""The physics of a haul, against closed forms, published speeds and an ODE solver."""

import csv
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from headframe_runtime.operation import solve_in_process
from headframe_sdk import load_case
from tests.services.haulage.hauls import TRUCK, drive, profile, refusal, request, speed_at
from tests.support import outside
from tests.support.requests import edited, example

G = 9.81


def charted():
    rows = csv.DictReader((outside.cases("haulage") / "truck_curves.csv").read_text().splitlines())
    curves = [
        {"truck_type": "T", "curve": row["curve"], "speed_km_per_h": row["speed_kmh"], "force_kn": row["force_kN"]}
        for row in rows
        if row["truck"] == "CAT 777E"
    ]
    return {"truck_types": [{"name": "T", "empty_t": 70.753, "payload_t": 92.607}], "curves": curves}


@pytest.mark.parametrize(("case", "grade"), [(0, 8), (1, -12)])
def test_steady_speeds_are_the_published_ones(case, grade):
    published = json.loads((outside.cases("haulage") / "worked_examples.json").read_text())["steady_speed"][case]
    response = drive([{"length_m": 2000, "grade_percent": grade}], **charted())
    assert speed_at(response, 1000) == pytest.approx(published["source_kmh"], rel=0.01)


def test_a_trapezoid_of_speed_takes_its_closed_form_time():
    """Ample power: 0.4 m/s² up to 10 m/s, cruise, and 0.8 m/s² down."""
    driving = {"speed_limit_km_per_h": 36, "acceleration_m_per_s2": 0.4, "braking_m_per_s2": 0.8}
    trucks = [TRUCK | {"power_kw": 9000}]
    (long,) = drive([{"length_m": 1000}], trucks, driving=driving).cycles
    assert 60 * long.loaded_min == pytest.approx(1000 / 10 + 10 / 0.8 + 10 / 1.6, rel=1e-4)
    (short,) = drive([{"length_m": 90}], trucks, driving=driving).cycles
    assert 60 * short.loaded_min == pytest.approx(math.sqrt(2 * 90 * (1 / 0.4 + 1 / 0.8)), rel=1e-6)


def test_constant_power_gives_speed_as_the_cube_root_of_distance():
    """With no resistance, m v² dv/ds = P once the driver's 0.5 m/s² is out of reach."""
    response = drive([{"length_m": 2000}], driving={"rolling_resistance_percent": 0})
    per_kg = 800e3 / 250e3
    knee = per_kg / 0.5
    for metres in (100, 200, 400):
        assert speed_at(response, metres) / 3.6 == pytest.approx(
            (knee**3 + 3 * per_kg * (metres - knee**2)) ** (1 / 3), rel=1e-3
        )


def test_momentum_is_spent_on_a_ramp_as_an_ode_solver_finds():
    truck = TRUCK | {"rotating_mass_fraction": 0.2}
    response = drive([{"length_m": 1500, "speed_limit_km_per_h": 36}, {"length_m": 600, "grade_percent": 10}], [truck])
    slowing = solve_ivp(
        lambda _, v: (800e3 / v - 250e3 * G * 0.12) / (270e3 * v), (0, 200), [10], t_eval=[20, 40, 200], rtol=1e-9
    )
    assert speed_at(response, 1500 + slowing.t) / 3.6 == pytest.approx(slowing.y[0], rel=3e-3)


def test_a_stop_costs_its_braking_its_wait_and_its_restart():
    fields = {"truck_types": [TRUCK | {"power_kw": 9000}], "driving": {"speed_limit_km_per_h": 36}}
    segments = [{"name": "a", "length_m": 500}, {"length_m": 500}]
    stopped = drive(segments, stops=[{"name": "gate", "road": "a", "wait_s": 7}], **fields)
    lost_s = 60 * (stopped.cycles[0].empty_min - drive(segments, **fields).cycles[0].empty_min)
    assert lost_s == pytest.approx(7 + 10 / 1.0 + 10 / 1.2, rel=1e-3)
    assert profile(stopped)["time_min"][-1] == pytest.approx(stopped.cycles[0].loaded_min, abs=1e-3)


def test_curves_descents_and_loads_each_set_their_limit():
    segments = [{"length_m": 900, "curve_radius_m": 30}, {"length_m": 900, "grade_percent": -5}, {"length_m": 900}]
    response = drive(segments, driving={"downhill_speed_limit_km_per_h": 20, "loaded_speed_limit_km_per_h": 28})
    assert speed_at(response, [450, 1350, 2250]) == pytest.approx([3.6 * math.sqrt(G * 0.15 * 30), 20, 28], abs=0.01)
    assert speed_at(response, 450, leg=1) > 40


@pytest.mark.parametrize("own", [{}, {"rolling_resistance_percent": 5, "speed_limit_km_per_h": 30}])
def test_a_flat_haul_has_an_efh_factor_of_one(own):
    (cycle,) = drive([{"length_m": 1234, **own}]).cycles
    assert (cycle.efh_factor, cycle.efh_m, cycle.empty_efh_m) == pytest.approx((1, 1234, 1234))


def test_fuel_and_electricity_follow_the_work_done():
    """Uphill against 10%, from rest to rest, the wheels do weight × 10% × distance; braking is left to the hill."""
    trucks = [
        TRUCK | {"name": "diesel", "idle_fuel_l_per_h": 30, "load_min": 6},
        TRUCK | {"name": "trolley", "trolley_kw": 2000, "idle_fuel_l_per_h": 0},
        TRUCK | {"name": "battery", "battery": True, "regeneration_fraction": 0.5},
    ]
    segments = [{"length_m": 2000, "grade_percent": 8, "trolley": True}]
    response = drive(segments, trucks, emissions={"grid_co2_kg_per_kwh": 0.5}, driving={"braking_m_per_s2": 0.981})
    diesel, trolley, battery = response.cycles
    up_kwh, down_kwh = 250e3 * G * 0.1 * 2000 / 3.6e6, 100e3 * G * 0.06 * 2000 / 3.6e6
    assert diesel.fuel_l == pytest.approx(0.24 * up_kwh / 0.8 + 30 * diesel.cycle_min / 60, rel=1e-3)
    assert (trolley.fuel_l, trolley.electricity_kwh) == pytest.approx((0, up_kwh / 0.8), rel=1e-3)
    assert trolley.loaded_min < 0.52 * diesel.loaded_min
    assert battery.electricity_kwh == pytest.approx(up_kwh / 0.8 - 0.5 * down_kwh, rel=1e-3)
    assert (diesel.co2_kg, battery.co2_kg) == pytest.approx((2.68 * diesel.fuel_l, 0.5 * battery.electricity_kwh))


def test_halving_the_step_changes_no_time_by_half_a_percent(tmp_path):
    fields = {"road_points": str(outside.cases("haulage") / "haul_profile_evr.csv"), **charted()}
    (tmp_path / "case.json").write_text(json.dumps(fields))
    surveyed = load_case("haulage", "cycle", tmp_path).request
    (cycle,) = solve_in_process(surveyed).cycles
    assert (cycle.loaded_m, cycle.lift_m) == pytest.approx((4507, 1684.6 - 1689), rel=1e-3)
    for case in (surveyed, example("haulage/cycle"), example("haulage/cycle", "trolley")):
        coarse, fine = (solve_in_process(edited(case, {"driving.step_m": step})).cycles for step in (5, 2.5))
        for one, other in zip(coarse, fine, strict=True):
            assert (one.loaded_min, one.empty_min) == pytest.approx((other.loaded_min, other.empty_min), rel=0.005)


SEGMENT = st.fixed_dictionaries(
    {"length_m": st.floats(0.5, 800), "grade_percent": st.floats(-16, 16), "trolley": st.booleans()},
    optional={
        "speed_limit_km_per_h": st.floats(5, 70),
        "curve_radius_m": st.floats(10, 300),
        "rolling_resistance_percent": st.floats(0, 8),
    },
)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(SEGMENT, min_size=1, max_size=6), st.floats(300, 4000), st.sampled_from([1, 5, 25]))
def test_any_haul_passes_its_check_and_more_power_is_never_slower(segments, power_kw, step_m):
    trucks = [TRUCK | {"name": str(by), "power_kw": by * power_kw, "trolley_kw": 2 * by * power_kw} for by in (1, 1.3)]
    response = drive(segments, trucks, driving={"step_m": step_m})
    weak, strong = response.cycles
    assert response.report.verified and strong.cycle_min <= weak.cycle_min * 1.001


@pytest.mark.parametrize(("grade", "verb"), [(33, "climb"), (-36, "hold")])
def test_a_grade_too_steep_names_its_segment(grade, verb):
    fault = refusal(request([{"length_m": 100}, {"name": "Wall", "length_m": 50, "grade_percent": grade}]))
    assert (fault.field, fault.reason) == ("segments[1].grade_percent", "TOO_STEEP")
    assert f"loaded, cannot {verb} the {abs(grade)}.0% grade of segment 'Wall'" in fault.message


@pytest.mark.parametrize(
    ("curve", "points", "field"),
    [
        ("rimpull", [(0, 500), (10, 200), (20, 210)], "curves[2].force_kn"),
        ("rimpull", [(0, 500), (20, 200), (10, 100)], "curves[2].speed_km_per_h"),
        ("retarder", [(0, 0), (10, 400), (20, 200), (30, 250)], "curves[3].force_kn"),
    ],
)
def test_a_curve_that_is_not_monotone_names_its_point(curve, points, field):
    curves = [
        {"truck_type": "t", "curve": curve, "speed_km_per_h": speed, "force_kn": force} for speed, force in points
    ]
    fault = refusal(request([{"length_m": 100}], curves=curves))
    assert (fault.field, fault.reason) == (field, "NOT_MONOTONE")


def test_a_retarder_that_peaks_holds_at_its_fastest_speed():
    points = [(0, 0), (10, 400), (40, 100)]
    curves = [{"truck_type": "T", "curve": "retarder", "speed_km_per_h": speed, "force_kn": kn} for speed, kn in points]
    response = drive([{"length_m": 2000, "grade_percent": -12}], curves=curves)
    assert speed_at(response, 1000) == pytest.approx(np.interp(250 * G * 0.1, [100, 400], [40, 10]), abs=0.01)


def test_the_finest_step_passes_the_check():
    """Snapping to the steady speed once looked like needless braking, when it was done within 0.1 m."""
    assert solve_in_process(edited(example("haulage/cycle", "trolley"), {"driving.step_m": 0.1})).report.verified
