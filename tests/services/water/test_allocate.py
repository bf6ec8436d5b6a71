"""The solver against published values, formulas and other methods."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from headframe.common.v1 import report_pb2 as pb
from headframe_examples import examples_of
from headframe_runtime.operation import solve_in_process as solve
from headframe_sdk import load_case
from tests.services.water.sites import FRESH, demand, loaded, random_site, site
from tests.support import outside
from tests.support.requests import edited, example, mended

KEY = "water/allocate"


def pipes_of(response):
    return {(pipe.from_node, pipe.to_node): pytest.approx(pipe.t_per_h, rel=1e-5) for pipe in response.plan.pipes}


@pytest.mark.parametrize("row", outside.expected("water"), ids=lambda row: row["case"])
def test_reference_cases_reach_their_known_values(row):
    """The gap is set so that the search stops at the known value, or else on a count of descents, never the clock."""
    request = load_case("water", "allocate", outside.cases("water") / row["case"]).request
    if row["tier"] == "hard" and len(request.processes) > 10:
        pytest.skip("It takes up to a minute, so it is left to the water benchmark.")
    known, hard = float(row["objective"]), row["tier"] == "hard"
    good_enough = known * (1.005 if hard else 1.0001)
    request = edited(request, {"options.solver": "highs", "options.time_limit_seconds": 600})
    bound = solve(edited(request, {"options.relative_gap": 1})).report.bound
    gap = 0.999_999 * (1 - bound / good_enough) if bound > 0 else 0
    report = solve(edited(request, {"options.relative_gap": gap})).report
    assert report.verified
    assert known * (1 - 1e-4) <= report.objective <= good_enough
    assert report.bound <= known * (1 + 1e-6)


@pytest.mark.parametrize(
    ("tank_t_per_h", "tank_ppm", "fresh_t_per_h"),
    [(34, 1081, 68.6), (51.6, 1081, 51), (None, 1081, 31.954), (None, 507, 10.306)],
)
def test_red_lake_make_up(tank_t_per_h, tank_ppm, fresh_t_per_h):
    response = solve(
        edited(example(KEY), {"supplies[1].max_t_per_h": tank_t_per_h, "supplies[1].ppm.pollutants": tank_ppm})
    )
    assert response.report.status == pb.STATUS_OPTIMAL
    assert response.report.objective == pytest.approx(fresh_t_per_h, abs=1e-3)
    assert response.pinches[0].fresh_t_per_h == pytest.approx(fresh_t_per_h, abs=1e-3)
    assert response.report.baselines[0].objective == pytest.approx(102.6)


def test_red_lake_loads():
    report = solve(example(KEY, "loads")).report
    assert (report.objective, report.baselines[0].objective) == pytest.approx((238.403, 321.615), abs=1e-3)


@pytest.mark.parametrize("tank_ppm", [507, 1081])
def test_the_audit_flags_the_thesis_crushing_allocation(tank_ppm):
    folder = examples_of("water", "allocate")[""]
    case = load_case("water", "allocate", folder)
    case.audit(folder / "thesis.csv")
    report = solve(edited(case.request, {"supplies[1].ppm.pollutants": tank_ppm})).report
    crushing = report.violations[0]
    assert not report.verified
    assert (crushing.rule.subject, crushing.rule.value) == ("Crushing", 30)
    assert crushing.actual == pytest.approx(tank_ppm * 4.7 / 5)


@given(st.lists(st.tuples(st.integers(1, 50_000), st.integers(0, 800), st.integers(1, 800)), min_size=1, max_size=8))
def test_one_contaminant_needs_what_the_pinch_formula_says(rows):
    def needed_below(c):
        return sum(load * min(1, max(0, (c - inlet) / rise)) for load, inlet, rise in rows) / c

    target = max(needed_below(c) for _, inlet, rise in rows for c in (inlet, inlet + rise) if c)
    processes = [loaded(f"P{i}", load, inlet, inlet + rise) for i, (load, inlet, rise) in enumerate(rows)]
    response = solve(site(supplies=[FRESH], processes=processes, options={"relative_gap": 0}))
    assert response.report.status == pb.STATUS_OPTIMAL
    assert "SCIP" not in response.report.solver
    assert response.report.objective == pytest.approx(target, rel=1e-6)
    assert response.pinches[0].fresh_t_per_h == pytest.approx(target, rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_small_sites_match_scip_alone_and_no_bound_passes_a_plan(seed):
    request = edited(
        random_site(seed, 2 + seed % 2, 2, treatments=int(seed % 4 == 0)), {"options.time_limit_seconds": 8}
    )
    ours, alone = (solve(edited(request, {"options.solver": name})).report for name in ("highs", "scip"))
    assert ours.objective <= alone.objective * (1 + 2e-4) + 1e-6
    assert max(ours.bound, alone.bound) <= min(ours.objective, alone.objective) * (1 + 1e-5) + 1e-6
    assert not ours.warnings and not alone.warnings


def test_two_treatments_match_a_grid_search_over_the_splits():
    """Part of a stream goes through A, then part of that blend through B; and the other way round."""
    removal, limit, feed = (
        {"A": np.array([0.9, 0.1]), "B": np.array([0.2, 0.8])},
        np.array([40, 45]),
        np.array([100, 100]),
    )
    grid = np.linspace(0, 1, 201)
    first, second, onward = np.meshgrid(grid, grid, grid, indexing="ij", sparse=True)
    cheapest = np.inf
    for one, two in itertools.permutations(removal.values()):
        passed_on, bypass = first * onward, (1 - first) * second
        fits = True
        for k in range(2):
            removed = first * one[k] + two[k] * (passed_on * (1 - one[k]) + bypass)
            fits = fits & (feed[k] * (1 - removed) <= limit[k])
        cheapest = min(cheapest, 10 * np.where(fits, first + passed_on + bypass, np.inf).min())

    units = [{"name": name, "removal_fraction": {"a": a, "b": b}, "cost_per_t": 1} for name, (a, b) in removal.items()]
    stream = {"name": "S", "t_per_h": 10, "ppm": {"a": 100, "b": 100}}
    report = solve(
        site(objective="cost", streams=[stream], treatments=units, max_discharge_ppm={"a": 40, "b": 45})
    ).report
    assert report.status == pb.STATUS_OPTIMAL
    assert cheapest * 0.99 <= report.objective <= cheapest * 1.0001


@pytest.mark.parametrize("seed", range(10))
def test_a_smallest_pipe_matches_enumeration_of_the_pipes(seed):
    draw = random.Random(seed)
    streams = [(draw.randint(5, 30), draw.randint(50, 300)) for _ in range(2)]
    demands = [(draw.randint(10, 30), draw.randint(10, 150)) for _ in range(2)]
    ppm, best = [0, *(c for _, c in streams)], np.inf
    # Columns: three sources by two demands, then each stream to discharge.
    takes = [[int(j == d) for _ in ppm for j in range(2)] + [0, 0] for d in range(2)]
    gives = [[int(i == s + 1) for i in range(3) for _ in range(2)] + [int(k == s) for k in range(2)] for s in range(2)]
    quality = [[(c - demands[d][1]) * (j == d) for c in ppm for j in range(2)] + [0, 0] for d in range(2)]
    for bounds in itertools.product([(0, 0), (5, None)], repeat=8):
        lp = linprog(
            [1, 1, 0, 0, 0, 0, 0, 0], quality, [0, 0], takes + gives, [t for t, _ in demands + streams], bounds
        )
        best = min(best, lp.fun) if lp.success else best

    request = site(
        supplies=[FRESH],
        streams=[{"name": f"S{i}", "t_per_h": t, "ppm.a": c} for i, (t, c) in enumerate(streams)],
        processes=[demand(f"D{i}", t, c) for i, (t, c) in enumerate(demands)],
        min_pipe_t_per_h=5,
    )
    response = solve(request)
    assert response.report.status == pb.STATUS_OPTIMAL
    assert response.report.objective == pytest.approx(best, rel=2e-4, abs=1e-6)
    assert min(pipe.t_per_h for pipe in response.plan.pipes) >= 5 - 1e-5


def test_a_smallest_pipe_holds_where_flows_are_free():
    response = solve(edited(example(KEY, "loads"), {"min_pipe_t_per_h": 4, "options.time_limit_seconds": 3}))
    assert min(pipe.t_per_h for pipe in response.plan.pipes) >= 4 - 1e-5
    assert response.report.objective < response.report.baselines[0].objective


def test_fewer_pipes_are_preferred():
    """Any of many splits uses no fresh water, and matching the sizes takes only three pipes."""
    streams = [{"name": f"S{t}", "t_per_h": t, "ppm.a": 10} for t in (10, 20, 35)]
    response = solve(site(supplies=[FRESH], streams=streams, processes=[demand(f"D{t}", t, 50) for t in (35, 10, 20)]))
    assert pipes_of(response) == {(f"S{t}", f"D{t}"): t for t in (10, 20, 35)}


@pytest.mark.parametrize(
    ("rule", "fresh_t_per_h"), [({"max_t_per_h": 10}, 10), ({"max_t_per_h": 4}, 13), ({"forbidden": True}, 15)]
)
def test_link_rules_limit_reuse(rule, fresh_t_per_h):
    processes = [loaded("A", 1000, 0, 100), loaded("B", 1000, 100, 200)]
    request = site(supplies=[FRESH], processes=processes, link_rules=[{"from_node": "a", "to_node": "b", **rule}])
    assert solve(request).report.objective == pytest.approx(fresh_t_per_h)


def test_supplies_cannot_dilute_the_discharge():
    request = site(supplies=[FRESH], streams=[{"name": "S", "t_per_h": 10, "ppm.a": 50}], max_discharge_ppm={"A": 20})
    (conflict,) = solve(request).report.conflicts
    assert {rule.field for rule in conflict.rules} == {"max_discharge_ppm.A", "streams[0].t_per_h"}
    assert [(each.rule.field, each.value) for each in conflict.changes] == [("max_discharge_ppm.A", 50)]


def test_self_recycle_lets_one_treatment_go_further_than_one_pass():
    """Half is removed on each pass, so treating 4 times the stream leaves a fifth."""
    request = site(
        objective="cost",
        streams=[{"name": "S", "t_per_h": 10, "ppm.a": 100}],
        treatments=[{"name": "T", "removal_fraction.a": 0.5, "cost_per_t": 1}],
        max_discharge_ppm={"a": 20},
    )
    report = solve(request).report
    assert report.status == pb.STATUS_INFEASIBLE
    assert report.conflicts[0].changes[0].value == pytest.approx(50)
    assert solve(edited(request, {"allow_self_recycle": True})).report.objective == pytest.approx(40, rel=1e-4)


def test_zero_liquid_discharge_closes_the_loop():
    treatment = {"name": "T", "removal_fraction.a": 0.9, "cost_per_t": 1}
    request = site(
        objective="cost",
        supplies=[FRESH],
        processes=[loaded("A", 900, 100, 1000)],
        treatments=[treatment],
        max_discharge_t_per_h=0,
    )
    assert pipes_of(solve(request)) == {("A", "T"): 1, ("T", "A"): 1}


@pytest.mark.parametrize("name", ["", "loads"])
def test_each_bottleneck_saves_what_a_fresh_solve_saves(name):
    request = example(KEY, name)
    report = solve(request).report
    assert report.bottlenecks[0].gain > 0
    for each in report.bottlenecks:
        eased = solve(edited(request, {each.rule.field: each.rule.value + each.step})).report
        assert each.gain == pytest.approx(report.objective - eased.objective, abs=1e-5)


@pytest.mark.parametrize("scale", [1e-4, 1e3])
def test_the_answer_does_not_depend_on_the_size_of_the_site(scale):
    request = edited(random_site(1, 4, 2), {"options.solver": "highs"})
    scaled = edited(request, {})
    for process in scaled.processes:
        for field in ("max_t_per_h", "inflow_t_per_h", "outflow_t_per_h"):
            if process.HasField(field):
                setattr(process, field, scale * getattr(process, field))
        process.load_g_per_h.update({key: scale * load for key, load in process.load_g_per_h.items()})
    assert solve(scaled).report.objective == pytest.approx(scale * solve(request).report.objective, rel=1e-4)


def test_separate_clashes_are_reported_apart():
    supply = {"name": "Bore", "ppm": {"a": 50, "b": 9}}
    request = site(
        supplies=[supply], processes=[demand("D", 5, 20), demand("E", 5, **{"max_inlet_ppm.b": 3}), demand("F", 5, 80)]
    )
    conflicts = solve(request).report.conflicts
    assert [{rule.subject for rule in each.rules} for each in conflicts] == [{"D"}, {"E"}]
    assert [each.changes[0].value for each in conflicts] == [50, 9]


@pytest.mark.parametrize("seed", range(8))
def test_the_changes_mend_any_starved_site(seed):
    request = random_site(seed, 2 + seed % 3, 1 + seed % 2, treatments=seed % 2)
    request.options.time_limit_seconds, request.options.relative_gap = 20, 1
    request.supplies[0].max_t_per_h, request.supplies[0].ppm["a"] = 3, 30
    request.max_discharge_ppm["a"] = 25
    report = solve(request).report
    assert report.status == pb.STATUS_INFEASIBLE
    assert solve(mended(request, report)).report.verified


def test_a_limit_of_zero_that_treatment_can_only_approach_is_proven_infeasible():
    """Endless recycling gets as near to 0 ppm as one likes, which once kept the search going to its time limit."""
    request = site(
        supplies=[FRESH | {"ppm.a": 9}],
        processes=[loaded("A", 1000, 0, 100)],
        treatments=[{"name": name, "removal_fraction.a": 0.99} for name in "TU"],
        options={"solver": "highs"},
    )
    assert solve(request).report.status == pb.STATUS_INFEASIBLE
    assert solve(edited(request, {"treatments[0].removal_fraction.a": 1})).report.verified


def test_a_mend_opens_the_discharge_and_does_not_concentrate_a_trickle():
    request = site(supplies=[FRESH], processes=[loaded("A", 2000, 0, 100)], max_discharge_t_per_h=0)
    (conflict,) = solve(request).report.conflicts
    assert [(each.rule.field, each.value) for each in conflict.changes] == [("max_discharge_t_per_h", 20)]


@pytest.mark.parametrize("name", ["", "loads"])
def test_scip_alone_solves_red_lake(name):
    """On the first, its gap closes while it is still setting up, where asking it to stop was once an error."""
    ours, alone = (solve(edited(example(KEY, name), {"options.solver": solver})).report for solver in ("", "scip"))
    assert (alone.status, alone.objective) == (pb.STATUS_OPTIMAL, pytest.approx(ours.objective, rel=1e-4))
