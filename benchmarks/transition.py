"""The pit-to-underground transition on Marvin, beside one MILP for all depths; and at ten times the size."""

import numpy as np
from scipy import sparse

from benchmarks.tools import have_cases, header, in_a_worker, row
from headframe.columns import column_of
from headframe_examples.synthetic.pipe import pipe
from headframe_runtime.backends import highs
from headframe_runtime.backends.linear import LinearModel
from headframe_runtime.clock import Clock
from headframe_runtime.run import relative_gap
from headframe_underground.transition.designs import Designs
from headframe_underground.transition.problem import Mode
from headframe_underground.transition.request import read_problem
from headframe_underground.transition.solver.model import Model
from headframe_underground.transition.solver.units import Units
from tests.support.outside import CASES
from tests.support.requests import build, edited, example

SECONDS = 120
MARVIN = {
    "slopes": {"angle_degrees": 45},
    "economics": {
        "mining_cost_per_t": 0.9,
        "metals": [
            {"column": "au", "grade_unit": "g_per_t", "price": 12, "price_unit": "g", "selling_cost": 0.2},
            {"column": "cu", "grade_unit": "percent", "price": 2000, "price_unit": "t", "selling_cost": 720},
        ],
        "plants": [{"name": "mill", "cost_per_t": 4, "recovery_fraction": {"au": 0.6, "cu": 0.88}}],
    },
    "periods": 20,
    "discount_fraction": 0.1,
    "crown_pillar_m": 30,
    "underground": {
        "capital_cost": 40e6,
        "lead_periods": 2,
        "mining_cost_per_t": 2,
        "dilution_fraction": 0.1,
        "mining_recovery_fraction": 0.9,
        "stope_size_blocks": [2, 2, 2],
        "decline_gradient_fraction": 0.14,
        "drive_m_per_stope": 60,
        "development_cost_per_m": 2000,
    },
    "capacities": [
        {"name": "fleet", "activity": "pit_mining", "max": 60e6},
        {"name": "hoist", "activity": "stoping", "max": 12e6},
        {"name": "development", "activity": "development", "max": 5000},
        {"name": "mill", "activity": "processing", "max": 20e6},
    ],
}
"""MineLib's prices, costs and capacities. All that is underground is ours, on the same low scale."""
DEEP_HAULS = {"economics.depth_cost_per_t_per_m": 0.01}
"""Marvin's pit costs the same at any depth, and then never gives way. This makes it dearer with depth."""


def marvin_request():
    _, x, y, z, tonnes, au, cu, _ = np.loadtxt(CASES / "minelib" / "marvin" / "marvin.blocks").T
    request = build("underground/transition", **MARVIN, options={"time_limit_seconds": SECONDS, "threads": 1})
    names = "ix", "iy", "iz", "tonnes", "au", "cu"
    request.block_model.columns.extend(map(column_of, names, (x, y, z, tonnes, au, cu)))
    request.block_model.block_size_m.extend([30, 30, 30])
    return request


def _joint_milp(request) -> LinearModel:
    """One MILP for simultaneous mining: every floor's model, and a binary for each floor that scales its right side."""
    problem = read_problem(request)
    designs = Designs(problem)
    floors = problem.no_pit, *designs.floors
    models = [Model(Units(problem, designs.at(floor)), Mode.SIMULTANEOUS) for floor in floors]
    parts = [each.linear for each in models]
    rows = [sparse.vstack([each.matrix, sparse.eye_array(len(each.cost))]) for each in parts]
    sides = [np.append(each.row_upper, each.upper)[:, None] for each in parts]
    matrix = sparse.block_array(
        [[sparse.block_diag(rows), -sparse.block_diag(sides)], [None, np.ones((1, len(parts)))]]
    )
    cost = np.concatenate([*(each.linear.cost * each.money / 1e6 for each in models), np.zeros(len(parts))])
    whole = np.concatenate([*(each.integer for each in parts), np.ones(len(parts), bool)])
    most = np.append(np.zeros(matrix.shape[0] - 1), 1)
    return LinearModel(cost, 0 * cost, np.ones(len(cost)), sparse.csr_array(matrix), most - np.inf, most, whole)


def _millions(money: float) -> str:
    return f"{money / 1e6:,.1f}"


def marvin() -> None:
    if not have_cases("minelib"):
        return
    runs = [in_a_worker(edited(marvin_request(), changes)) for changes in ({}, DEEP_HAULS)]
    header(
        "Plan",
        *(f"{case}: {what}" for case in ("As published", "Deep hauls") for what in ("depth, m", "NPV, M", "bound")),
    )
    names = [each.words for each in Mode] + [each.name for each in runs[0][0].rules_of_thumb]
    for name, *plans in zip(names, *([*run[0].modes, *run[0].rules_of_thumb] for run in runs), strict=True):
        row(name, *(cell for e in plans for cell in (f"{e.depth_m:g}", _millions(e.npv), _millions(e.bound))))
    for found, first, _, peak in runs:
        print(f"\n{found.report.summary} The first plan came after {first:.1f} s, and memory peaked at {peak} MB.")


def against_one_milp() -> None:
    if not have_cases("minelib"):
        return
    request = edited(marvin_request(), DEEP_HAULS)
    header("Simultaneous mining only", "Limit, s", "NPV, M", "Bound, M", "Gap")
    for seconds in (10, SECONDS):
        one_mode = edited(request, {"modes": ["simultaneous"], "options.time_limit_seconds": seconds})
        report = in_a_worker(one_mode)[0].report
        row("Ours", seconds, _millions(report.objective), _millions(report.bound), f"{report.gap:.1%}")
    joint = highs.solve_mip(_joint_milp(request), Clock.after(SECONDS), gap=1e-4)
    npv = max(0.0, -(joint.objective or 0.0))
    proof = (f"{-joint.bound:,.1f}", f"{relative_gap(npv, -joint.bound):.1%}") if joint.bound else ("none", "")
    row("One MILP on HiGHS", SECONDS, f"{npv:,.1f}", *proof)


def sizes() -> None:
    """The example's ground and costs in smaller blocks, by the year, with stopes of 40 m or just under."""
    header("Blocks", "Depths tried", "First plan, s", "NPV, M", "Gap", "Over the best rule", "Peak MB")
    some_floors_m = [880, 840, 800, 760, 720, 680, 600, 540]
    usual = (45, 45, 36), [3, 3, 3]
    large = (100, 100, 72), [6, 6, 6]
    for counts, stope, floors_m in ((*usual, None), (*large, None), (*large, some_floors_m)):
        changes = {"floors_m": floors_m, "modes": None, "periods": 14, "discount_fraction": 0.07, "grade_bins": None}
        changes |= {"pit.pushbacks": None, "underground.lead_periods": 2, "underground.stope_size_blocks": stope}
        changes |= {"underground.drive_m_per_stope": 75, "options.time_limit_seconds": SECONDS}
        request = edited(example("underground/transition"), changes | {"options.relative_gap": None})
        request.block_model.CopyFrom(pipe(counts))
        for capacity in request.capacities:
            capacity.max /= 2
        found, first, _, peak = in_a_worker(request)
        report = found.report
        tried = {each.depth_m for each in found.depths if each.HasField("npv")}
        depths = f"{len(tried)} of {len({each.depth_m for each in found.depths})}"
        gain = min(each.gain_fraction for each in report.baselines)
        scores = _millions(report.objective), f"{report.gap:.1%}", f"{gain:+.1%}"
        row(f"{np.prod(counts):,}", depths, f"{first:.1f}", *scores, peak)


TABLES = marvin, against_one_milp, sizes
