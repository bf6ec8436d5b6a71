"""A schedule among other operations, joined by the files that they write."""

import json
import shutil
from collections import Counter

import numpy as np
import polars as pl
import pytest

from headframe.columns import numbers_of
from headframe_examples import example_folder
from headframe_runtime.operation import solve_in_process
from headframe_sdk import load_case, write_result
from tests.support.requests import auditing


def solved(key, case, out):
    request = load_case(*key.split("/"), case).request
    response = solve_in_process(request)
    assert response.report.verified
    write_result(out, request, response)
    return request, response


def test_cycles_limit_a_schedule_and_its_deliveries_size_a_fleet(tmp_path):
    folder = shutil.copytree(example_folder("openpit", "schedule", "trucks"), tmp_path / "trucks")
    _, timed = solved("haulage/cycle", folder / "cycle.yaml", tmp_path / "timed")
    shipped = pl.read_csv(folder / "cycles.csv")["t_per_h"].to_list()
    assert shipped == pytest.approx([each.t_per_h for each in timed.cycles])

    shutil.copy(tmp_path / "timed/cycles.csv", folder)
    request, schedule = solved("openpit/schedule", folder, folder / "plan")
    cycles, hours = {(each.source, each.destination): each for each in timed.cycles}, Counter()
    for each in schedule.deliveries:
        hours[each.period] += each.t / cycles[each.source, each.destination].t_per_h
    assert {e.period: e.used for e in schedule.capacity_use if e.unit == "h" and e.used} == pytest.approx(dict(hours))
    assert 0.97 < max(hours.values()) / request.capacities[1].max <= 1 + 1e-9
    assert "capacities[1].max" in [each.rule.field for each in schedule.report.bottlenecks]

    free = auditing(request, schedule.plan)
    free.ClearField("trucking")
    fuel_l = sum(each.t * cycles[each.source, each.destination].fuel_l_per_t for each in schedule.deliveries)
    cost = request.trucking.cost_per_h * hours.total() + request.trucking.fuel_price_per_l * fuel_l
    assert solve_in_process(free).totals.value - schedule.totals.value == pytest.approx(cost)

    _, fleet = solved("haulage/fleet", folder / "fleet.yaml", tmp_path / "fleet")
    moved = {(each.period, each.haul): each.moved_t for each in fleet.plan.assignments}
    assert moved == pytest.approx({(e.period, f"{e.source} to {e.destination}"): e.t for e in schedule.deliveries})


def test_a_schedule_obeys_the_policy_that_cutoff_writes(tmp_path):
    shutil.copy(example_folder("openpit", "schedule") / "blocks.csv", tmp_path)
    ground = {"block_model": {"file": "blocks.csv"}, "slopes": {"angle_degrees": 45}, "discount_fraction": 0.15}
    copper = {"grade_unit": "percent", "price": 3.2, "price_unit": "lb"}
    costs = {"mining_cost_per_t": 2.8, "processing_cost_per_t": 14, "recovery": {"fraction": 0.88}}
    cutoff = ground | copper | costs | {"grade_column": "cu", "plant_t_per_year": 1e6, "phasing": {"pushbacks": 1}}
    (tmp_path / "cutoff.json").write_text(json.dumps(cutoff | {"max_years": 15}))
    _, found = solved("openpit/cutoff", tmp_path / "cutoff.json", tmp_path / "policy")

    plants = [{"name": "mill", "cost_per_t": 14, "recovery_fraction": {"cu": 0.88}}]
    case = ground | {
        "economics": {"mining_cost_per_t": 2.8, "metals": [copper | {"column": "cu"}], "plants": plants},
        "periods": len(found.plan.policy),
        "capacities": [{"name": "milling", "destinations": ["mill"], "max": 1e6}],
        "options": {"relative_gap": 0.05, "time_limit_seconds": 20},
    }
    for name in ("policy.csv", "response.json"):
        (tmp_path / "case.json").write_text(json.dumps(case | {"policy": f"policy/{name}"}))
        assert load_case("openpit", "schedule", tmp_path).request.policy == found.plan.policy
    request, schedule = solved("openpit/schedule", tmp_path, tmp_path / "plan")

    cutoffs = np.array([each.cutoff_grade for each in found.plan.policy])
    cu = numbers_of(next(each for each in request.block_model.columns if each.name == "cu"))
    blocks = pl.read_csv(tmp_path / "plan/blocks.csv", infer_schema_length=None).drop_nulls("period")
    grade, milled = cu[blocks["block"].to_numpy()], (blocks["destination"] == "mill").to_numpy()
    below = grade < cutoffs[blocks["period"].to_numpy() - 1]
    pays = grade / 100 * 2204.6 * 3.2 * 0.88 > 14
    assert milled.any() and not (milled & below).any() and (below & pays).any()
    assert all(each.policy_grade == cutoffs[each.period - 1] <= each.cutoff_grade for each in schedule.cutoffs)
