"""Systems, against the published case, a published conveyor and sums by hand."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headframe_runtime.operation import solve_in_process
from tests.services.haulage.hauls import refusal
from tests.support import outside
from tests.support.requests import build, edited, example

BELT = {
    "name": "belt",
    "length_m": 1000,
    "load_t_per_h": 3600,
    "speed_m_per_s": 5,
    "belt_width_m": 1.5,
    "belt_kg_per_m": 40,
    "idlers_kg_per_m": 30,
    "density_t_per_m3": 2,
}


def study(*equipment, **fields):
    rows = [{"system": "A", "name": f"item {i}", **each} for i, each in enumerate(equipment or [{}])]
    systems = [{"name": name} for name in dict.fromkeys(each["system"] for each in rows)]
    usual = {"years": 6, "rate_t_per_year": 100, "discount_fraction": 0}
    return build("haulage/compare", systems=systems, equipment=rows, **usual | fields)


def test_the_published_totals_follow_from_unit_costs_lives_and_hours():
    trucks, ipcc = solve_in_process(example("haulage/compare")).system_costs
    for system, published in ((trucks, (218, 1090, 5375, 6683, 1535)), (ipcc, (237, 470, 1954, 2661, 728))):
        ours = (
            system.capital_cost,
            system.replacement_cost,
            system.operating_cost,
            system.total_cost,
            system.present_cost,
        )
        assert [each / 1e6 for each in ours] == pytest.approx(published, rel=0.005)
    assert (f"{ipcc.saving_fraction:.1%}", f"{ipcc.present_saving_fraction:.1%}") == ("60.2%", "52.5%")
    assert round(trucks.cost_per_t - ipcc.cost_per_t, 2) == 1.34
    charged = solve_in_process(example("haulage/compare", "running-costs")).system_costs
    assert charged[0].total_cost == pytest.approx(trucks.total_cost) and charged[1].total_cost > 1.5 * ipcc.total_cost


def test_the_published_conveyor_takes_68_93_kw():
    case = json.loads((outside.cases("haulage") / "conveyor_iso5048.json").read_text())
    _, running, factors, belt, _, idlers, skirts, cleaners = case["inputs"].values()
    conveyor = {
        "name": "belt",
        "length_m": running["c_l"],
        "load_t_per_h": case["throughput_tph"],
        "speed_m_per_s": running["v"],
        "belt_width_m": belt["B"],
        "belt_kg_per_m": belt["q_b"],
        "idlers_kg_per_m": idlers["carry"]["m_o"] / idlers["carry"]["a_o"]
        + idlers["return"]["m_u"] / idlers["return"]["a_u"],
        "density_t_per_m3": case["inputs"]["material"]["p"],
        "skirt_width_m": skirts["b1"],
        "skirt_length_m": skirts["l_s"],
        "belt_friction_factor": factors["mu1"],
        "skirt_friction_factor": factors["mu2"],
        "cleaner_area_m2": cleaners["bc_n"] * cleaners["bc_w"] * cleaners["bc_t"],
        "efficiency_fraction": factors["d_eta_1"] * factors["d_eta_2"],
    }
    (ours,) = solve_in_process(study(conveyors=[conveyor])).conveyor_power
    published = [case["expected"][name] for name in ("F_main_N", "F_secondary_N", "F_special_N", "motor_kW")]
    assert [1e3 * ours.main_kn, 1e3 * ours.secondary_kn, 1e3 * ours.special_kn, ours.power_kw] == pytest.approx(
        published, rel=1e-4
    )


def test_a_downhill_belt_sells_power_only_if_it_regenerates():
    belts = [BELT | {"name": str(each), "lift_m": -200, "regenerative": each} for each in (False, True)]
    braked, selling = solve_in_process(study(conveyors=belts)).conveyor_power
    assert selling.slope_kn == pytest.approx(-200 * 9.81 * 200 / 1e3)
    assert (braked.power_kw, selling.power_kw) == (0, pytest.approx(selling.drive_kn * 5 * 0.92))


def test_replacement_follows_the_hours_worked_and_moves_follow_the_years():
    row = {
        "price": 10,
        "life_h": 2500,
        "operating_h_per_year": 1000,
        "salvage_fraction": 0.2,
        "relocation_cost": 3,
        "relocate_every_years": 4,
    }
    flows = solve_in_process(study(row, production=[{"year": 2, "t": 50}])).cash_flows
    assert [each.replacement_cost for each in flows] == [0, 0, 0, 10, 0, 10]
    assert [each.salvage for each in flows] == [0, 0, 2, 0, 2, 2]
    assert [each.relocation_cost for each in flows] == [0, 0, 0, 0, 3, 0]


def test_break_even_and_sensitivities_are_those_of_a_sum_by_hand():
    diesel = {"operating_h_per_year": 10, "fuel_l_per_h": 1, "distance_fraction": 0.5}
    response = solve_in_process(study(diesel, {"system": "B", "price": 35, "cost_per_year": 10}, fuel_price_per_l=2))
    first, second = response.system_costs
    assert (first.HasField("break_even_year"), second.break_even_year, first.co2_t) == (False, 4, pytest.approx(0.1608))
    swings = {each.input: (each.low_present_saving, each.high_present_saving) for each in response.sensitivities}
    for name, change in {"fuel price": 24, "haul distance": 12, "equipment prices": -7, "running costs": -12}.items():
        assert swings[name] == pytest.approx((25 - change, 25 + change))


ROW = st.fixed_dictionaries(
    {
        "system": st.sampled_from("AB"),
        "price": st.floats(0, 1e7),
        "operating_h_per_year": st.floats(1, 8000),
        "cost_per_h": st.floats(0, 500),
    },
    optional={
        "life_h": st.floats(8000, 30000),
        "life_years": st.integers(1, 5),
        "first_year": st.integers(1, 6),
        "last_year": st.integers(6, 12),
        "relocate_every_years": st.integers(1, 13),
        "salvage_fraction": st.floats(0, 1),
        "distance_fraction": st.floats(0, 1),
        "conveyor": st.just("belt"),
    },
)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(ROW, min_size=1, max_size=4), st.floats(0, 0.3), st.floats(0, 400))
def test_any_study_passes_its_check_and_undiscounted_present_cost_is_the_total(rows, discount, t):
    fields = {"years": 12, "conveyors": [BELT], "power_price_per_kwh": 0.1, "production": [{"year": 3, "t": t}]}
    request = study(*rows, **fields, cash_timing="middle")
    for each in solve_in_process(request).system_costs:
        assert each.present_cost == pytest.approx(each.total_cost, abs=1e-6)
    assert solve_in_process(edited(request, {"discount_fraction": discount})).report.verified


@pytest.mark.parametrize(
    ("row", "field"),
    [
        ({"cost_per_h": 5}, "operating_h_per_year"),
        ({"working_count": 2}, "working_count"),
        ({"first_year": 7}, "first_year"),
    ],
)
def test_bad_equipment_names_its_place(row, field):
    assert refusal(study(row)).field == f"equipment[0].{field}"
