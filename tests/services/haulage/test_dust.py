"""The dust calculator, against sums by hand and the published bench tests."""

import csv

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headframe_haulage.dust.bench import HOURS, RETENTION_PERCENT
from headframe_runtime.operation import solve_in_process
from tests.services.haulage.hauls import refusal
from tests.support import outside
from tests.support.requests import edited, example

SITE = example("haulage/dust")


def test_water_and_cost_are_those_of_a_sum_by_hand():
    water, salt, _, polymer, _ = solve_in_process(edited(SITE, {"agents[0].interval_h": 34.33})).treatments
    assert (water.water_m3_per_day, water.truck_h_per_day, water.cost_per_day) == pytest.approx((1800, 20, 2700 + 4400))
    assert salt.solution_m3_per_day == pytest.approx(52.4, abs=0.05)
    assert polymer.break_even_interval_h == pytest.approx((71.25 * 1.5 + 3.75 * 2600 + 550 / 3) / (112.5 + 550 / 3))


@pytest.mark.parametrize(("celsius", "water_h", "salt_h"), [(35, 1.0, 34.3), (15, 6.1, 50.5)])
def test_laboratory_times_are_first_crossings_and_end_at_72_h(celsius, water_h, salt_h):
    water, salt, *others = solve_in_process(edited(SITE, {"temperature_celsius": celsius})).laboratory_times
    assert (water.no_traffic_h, salt.no_traffic_h) == pytest.approx((water_h, salt_h), abs=0.05)
    assert [(each.HasField("no_traffic_h"), "over 72 h" in each.description) for each in others] == [(False, True)] * 3


def test_nothing_is_interpolated_across_freezing_and_frost_warns_of_ice():
    mild, frost = (solve_in_process(edited(SITE, {"temperature_celsius": each})) for each in (5, -3))
    assert not mild.laboratory_times and "across freezing" in mild.report.warnings[-1]
    assert {each.temperature_celsius for each in frost.laboratory_times} == {-19}
    assert "water, Chloride-free and Polymer left a slippery crust" in frost.report.warnings[-1]


def test_the_bench_table_is_the_published_one():
    rows = list(csv.DictReader((outside.cases("dust") / "dust403_time_temperature.csv").read_text().splitlines()))
    ours = [
        RETENTION_PERCENT[row["agent"]][int(row["temperature_c"])][HOURS.index(float(row["hours"]))] for row in rows
    ]
    assert len(ours) == 120 and ours == [float(row["retention_pct"]) for row in rows]


def test_salt_is_asked_for_by_mass():
    assert "by volume is ambiguous" in refusal(edited(SITE, {"agents[1].laboratory_agent": "salt"})).message


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.floats(0.001, 1), st.floats(1, 1e4), st.floats(15, 35), st.floats(0.3, 1))
def test_at_its_break_even_interval_an_agent_saves_nothing(share, price, celsius, retention):
    changes = {"agents[1].concentration_fraction": share, "agents[1].price_per_m3": price}
    request = edited(SITE, changes | {"temperature_celsius": celsius, "retention_fraction": retention})
    request.agents[1].interval_h = solve_in_process(request).treatments[2].break_even_interval_h
    assert solve_in_process(request).treatments[2].saving_per_day == pytest.approx(0, abs=1e-5)
