"""Forecasts, from synthetic records whose truth is known."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headframe_examples.synthetic.haulage import TRUE_LINES, dispatch_history
from headframe_haulage.forecast.solver.line import robust_line
from headframe_runtime.operation import solve_in_process
from headframe_sdk import load_case
from tests.services.haulage.hauls import refusal


def test_it_recovers_the_truth_and_counts_each_planted_fault():
    request, planted = dispatch_history(60_000, seed=1)
    response = solve_in_process(request)
    assert {each.reason: each.records for each in response.dropped} == planted
    assert len(response.fits) == len(response.forecasts) == 4
    for fit, forecast in zip(response.fits, response.forecasts, strict=True):
        fixed_min, rate = TRUE_LINES[fit.material, fit.season]
        assert (fit.fixed_min, fit.rate_min_per_km) == pytest.approx((fixed_min, rate), rel=0.02)
        assert forecast.tpgoh == pytest.approx(60 * 220 / ((fixed_min + 6 * rate) * 1.04 + 2.5), rel=0.01)
        assert forecast.trucks == pytest.approx(5e6 / 2500 / forecast.tpgoh)
        assert forecast.p10_trucks < forecast.trucks < forecast.p90_trucks
    by_efh, by_distance = response.holdout_errors
    assert by_efh.cycle_error_min < 0.6 * by_distance.cycle_error_min
    assert by_efh.covered_fraction == pytest.approx(0.8, abs=0.07) and abs(by_efh.hours_bias_fraction) < 0.01


def test_held_out_records_have_no_say_in_the_fit_that_is_tested():
    request, _ = dispatch_history(2000, dirty=0)
    request.ClearField("seasons")
    cycle_min = request.records.columns[3].values
    cycle_min[-380:] = [each * 1.25 for each in cycle_min[-380:]]
    assert solve_in_process(request).holdout_errors[0].hours_bias_fraction == pytest.approx(-0.18, abs=0.03)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.floats(0, 0.15), st.floats(5, 200))
def test_wild_records_do_not_drag_the_line(seed, share, size):
    random = np.random.default_rng(seed)
    x = random.uniform(1, 9, 1500)
    y = 5 + 3 * x + random.normal(0, 0.5, 1500) + size * (random.random(1500) < share * x / 5)
    assert robust_line(x, y)[:2] == pytest.approx((5, 3), abs=0.15)


def history(folder, lines, head="Time,Source,Destination,Payload t,Cycle min", **fields):
    (folder / "records.csv").write_text("\n".join([head, *lines]))
    cycles = [
        {"source": name, "destination": "Mill", "loaded_m": 900 * k, "efh_m": 1000 * k}
        for k, name in ((1, "A"), (3, "B"))
    ]
    (folder / "case.json").write_text(json.dumps({"records": "records.csv", "cycles": cycles, **fields}))
    return load_case("haulage", "forecast", folder).request


def test_an_export_with_site_names_and_junk_cells_is_read(tmp_path):
    lines = [f"2026/3/{1 + i // 10} {1 + i % 10}:05 PM,{'ab'[i % 2]},MILL,200,{8 + 6 * (i % 2)}" for i in range(60)]
    junk = [
        "2026-03-01,a,mill,N/A,8",
        "soon,a,mill,200,8",
        "2026-03-01T06:00:00Z,c,mill,200,8",
        "2026-03-01 13:05,a,mill,200,8",
    ]
    response = solve_in_process(
        history(tmp_path, lines + junk, planned=[{"name": "p", "source": "B", "destination": "mill"}])
    )
    dropped = {each.reason: list(each.first_rows) for each in response.dropped}
    assert dropped == {"missing_value": [61], "bad_time": [62], "unknown_haul": [63], "duplicate": [64]}
    assert (response.fits[0].fixed_min, response.fits[0].rate_min_per_km) == pytest.approx((5, 3))
    assert (
        response.forecasts[0].tpgoh == pytest.approx(60 * 200 / 14) and "single cycles" in response.report.warnings[0]
    )


def test_day_first_dates_are_never_guessed_and_one_haul_gives_no_slope(tmp_path):
    lines = [f"{1 + i // 5:02}/03/2026 0{i % 5}:30,A,Mill,200,{8 + i % 3}" for i in range(60)]
    assert refusal(history(tmp_path, lines)).field == "time_format"
    response = solve_in_process(history(tmp_path, lines, time_format="%d/%m/%Y %H:%M"))
    assert (response.fits[0].windows, response.fits[0].rate_min_per_km) == (12, 0)
    assert "does not rise with EFH" in response.report.warnings[0]
    fault = refusal(history(tmp_path, lines, time_format="%d/%m/%Y %H:%M", limits={"max_payload_t": 100}))
    assert fault.reason == "NO_RECORDS" and "over 100 t" in fault.message


@pytest.mark.parametrize(
    ("head", "written", "time_format"),
    [
        ("Date,Time", "2026-03-{day:02},{hour}:30", ""),
        ("Date,Time", "{day}/3/26,{hour}:30", "%d/%m/%y %H:%M"),
        ("Time", "2026-03-{day:02} 6:30:00.5 {half} EST", ""),
        ("Time", "2026-03-{day:02} {hour}:30 +0800", "%Y-%m-%d %H:%M %z"),
    ],
)
def test_times_are_read_on_the_sites_own_clock(tmp_path, head, written, time_format):
    """A zone once hid PM or moved the day, and a date and a time in two columns were refused."""
    times = [written.format(day=1 + i // 2, hour=6 + 12 * (i % 2), half=("AM", "PM")[i % 2]) for i in range(60)]
    lines, head = [f"{each},A,Mill,200,9" for each in times], f"{head},Source,Destination,Payload t,Cycle min"
    (fit,) = solve_in_process(history(tmp_path, lines, head, time_format=time_format)).fits
    assert (fit.records, fit.windows) == (60, 30)


def test_a_column_in_the_wrong_form_or_under_the_wrong_name_is_named(tmp_path):
    lines = [f"2026-03-01 6:{i:02},A,Mill,200,9" for i in range(60)]
    fault = refusal(history(tmp_path, [f"{each} min" for each in lines]))
    assert fault.field == "records.columns[4]" and "'9 min' in row 1" in fault.message
    short_years = [each.replace("2026-03-01", "01/03/26") for each in lines]
    assert "%y" in refusal(history(tmp_path, short_years, time_format="%d/%m/%Y %H:%M")).message
    delayed = history(tmp_path, [f"{each},5" for each in lines], "Time,Source,Destination,Payload t,Cycle min,Delays")
    assert "'Delays'. Rename any that holds delay_min" in solve_in_process(delayed).report.warnings[0]
