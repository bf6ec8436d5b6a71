"""The solver against published values, enumeration and hand calculation."""

import numpy as np
import pytest

from headframe.common.v1 import report_pb2 as pb
from headframe.flow.v1 import flow_pb2
from headframe_examples.synthetic import flow as synthetic
from headframe_flow.schedule.check import check
from headframe_flow.schedule.request import read_problem
from headframe_flow.schedule.solver.annealing import Annealer
from headframe_flow.schedule.solver.formulation import Formulation
from headframe_flow.schedule.solver.quick_bound import pooled_bound
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock
from headframe_runtime.operation import solve_in_process as solve
from headframe_sdk import load_case
from tests.services.flow.mines import best_by_enumeration, face, link, mine, random_mine
from tests.support import outside
from tests.support.requests import auditing, edited, example, mended

KEY = "flow/schedule"


def work_of(response, periods):
    return ["".join(each.face for each in response.plan.work if each.period == t) for t in range(1, periods + 1)]


@pytest.mark.parametrize("row", outside.expected("flow"), ids=lambda row: row["case"])
def test_reference_cases(row):
    request = load_case("flow", "schedule", outside.cases("flow") / row["case"]).request
    assert solve(request).report.objective == pytest.approx(float(row["objective"]), abs=0.05)


def test_red_lake_gives_the_papers_levels_and_rules():
    response = solve(example(KEY))
    assert [each.face for each in response.plan.work] == [f"Level {n}" for n in (19, 21, 22, 26, 31, 32, 33, 34)]
    assert (response.report.objective, response.totals.metal_oz) == pytest.approx((21_941.4, 705.4), abs=0.05)
    assert dict(response.totals.delivered_t) == {"ore": 1992, "waste": 994}
    rule_1, rule_2 = response.report.baselines
    assert (rule_1.objective, rule_1.verified) == (pytest.approx(19_157.0), True)
    assert (rule_2.objective, rule_2.verified, rule_2.violations[0].excess) == (pytest.approx(21_823.7), False, 90)


def test_red_lake_bottlenecks_match_enumeration_of_all_choices():
    request = example(KEY)
    chosen = (np.arange(2**19)[:, None] >> np.arange(19)) & 1
    ore, waste = (np.array([each.t_per_period[m] for each in request.faces]) for m in ("ore", "waste"))
    upper = np.array([each.node == "upper mine" for each in request.faces])
    metal = chosen @ (ore * [each.grade_g_per_t for each in request.faces])
    limits = {
        "links[0].capacity_t": (chosen @ ((ore + waste) * upper), 1800),
        "links[1].capacity_t": (chosen @ (ore + waste), 3000),
        "terminals[0].max_t.ore": (chosen @ ore, 2000),
        "terminals[0].max_t.waste": (chosen @ waste, 1000),
    }
    report = solve(request).report
    assert {each.rule.field for each in report.bottlenecks} == set(limits)
    for each in report.bottlenecks:
        fits = np.all(
            [used <= most + each.step * (field == each.rule.field) for field, (used, most) in limits.items()], axis=0
        )
        assert each.gain == pytest.approx(metal[fits].max() - report.objective, abs=0.05) and not each.estimated


def test_each_distinct_period_is_solved_once():
    day = solve(example(KEY)).report
    outage = [{"link": "hoist", "first_period": 3, "last_period": 4, "capacity_t": 0}]
    year = solve(edited(example(KEY), {"periods": 365, "link_changes": outage})).report
    assert year.variables == 2 * day.variables
    assert year.objective == pytest.approx(363 * day.objective)


def test_the_papers_once_a_week_rule_mines_every_level_once():
    request = edited(example(KEY, "week"), {f"faces[{index}].max_periods": 1 for index in range(19)})
    assert solve(request).report.objective == pytest.approx(
        sum(f.t_per_period["ore"] * f.grade_g_per_t for f in request.faces)
    )


@pytest.mark.parametrize("seed", range(80))
def test_random_mines_match_enumeration_or_are_mended(seed):
    request = random_mine(seed)
    best, report = best_by_enumeration(request), solve(request).report
    if best is None:
        assert report.status == pb.STATUS_INFEASIBLE
        assert best_by_enumeration(mended(request, report)) is not None
    else:
        assert (report.status, report.objective) == (pb.STATUS_OPTIMAL, pytest.approx(best, abs=1e-6))
        assert -pooled_bound(read_problem(request), Clock.after(600)) >= best - 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_the_annealer_alone_is_near_the_enumerated_optimum_and_never_past_it(seed):
    request = random_mine(seed)
    annealer, best = Annealer(read_problem(request), [seed]), best_by_enumeration(request)
    found = [each[1] for _ in range(4) if (each := annealer.run(300, Clock.after(600)))]
    if best is None:
        assert not found
    else:
        assert best - 0.1 * abs(best) <= max(found) <= best + 1e-6


def test_the_annealer_is_near_the_lp_bound_and_its_work_can_be_routed():
    problem, clock = read_problem(synthetic.mine(faces=80, nodes=25, periods=12)), Clock.after(600)
    work, value = Annealer(problem, [0]).run(10_000, clock)
    formulation = Formulation(problem)
    x = highs.solve_mip(formulation.model.with_fixed(formulation.work, work), clock, gap=0).x
    verdict = check(problem, formulation.plan(x))
    assert (verdict.objective, verdict.violations) == (pytest.approx(value), ())
    assert 0.95 <= value / -highs.Lp(formulation.model, solver="ipm").solve(clock).bound <= 1


@pytest.mark.parametrize("solver", ["highs", "scip", "cbc"])
def test_other_solvers_agree(solver):
    if solver == "cbc":
        outside.program("cbc")
    assert solve(edited(example(KEY), {"options.solver": solver})).report.objective == pytest.approx(21_941.4)


def test_a_bin_carries_ore_through_an_outage():
    request = mine(
        [face("A")],
        shaft_t=200,
        periods=2,
        storages=[{"node": "level", "material": "ore", "capacity_t": 100}],
        link_changes=[{"link": "shaft", "first_period": 1, "capacity_t": 0}],
    )
    response = solve(request)
    assert (response.report.objective, [each.t for each in response.stocks]) == (
        pytest.approx(1000),
        pytest.approx([100, 0]),
    )


def test_a_waste_bay_buys_time():
    request = mine([face("A", waste_t=50)], mill={"max_t.waste": 30}, periods=3)
    assert solve(request).report.objective == 0
    with_bay = edited(request, {"storages": [{"node": "level", "material": "waste", "capacity_t": 20}]})
    assert work_of(solve(with_bay), 3) == ["A", "", "A"]


def test_a_window_makes_a_poor_face_worth_blending():
    faces = [face("A", grade=10), face("B", grade=9), face("C", grade=2)]
    assert work_of(solve(mine(faces, shaft_t=200, mill={"max_grade_g_per_t": 6})), 1) == ["AC"]


def forked(**others):
    """Rich and poor ore merge on the level, then part for a mill that wants 8 g/t and a heap that takes anything."""
    return mine(
        [face("A", grade=10), face("B", grade=2)],
        links=[link("level", "mill"), link("level", "heap", 100)],
        terminals=[{"node": "mill", "min_grade_g_per_t": 8}, {"node": "heap"}],
        **others,
    )


def test_merged_ore_does_not_part_again():
    """Tracked by face, A could go to the mill and B to the heap for 1,200 g. In truth both would be 6 g/t."""
    response = solve(forked())
    assert (response.report.status, response.report.objective) == (pb.STATUS_OPTIMAL, pytest.approx(1000))
    assert work_of(response, 1) == ["A"]


def test_a_case_that_only_true_mixing_forbids_is_infeasible_and_can_be_mended():
    request = edited(forked(), {"faces[0].min_periods": 1, "faces[1].min_periods": 1})
    report = solve(request).report
    assert report.status == pb.STATUS_INFEASIBLE
    assert {rule.kind for rule in report.conflicts[0].rules} == {"min_periods", "min_grade_g_per_t", "capacity_t"}
    assert solve(mended(request, report)).report.verified


def test_ore_left_in_a_bin_holds_its_share_of_the_metal():
    """The mill takes 100 t. Working A blends it with 100 t at 2 g/t, so 6 g/t is delivered and not 10."""
    bin_ = {"node": "level", "material": "ore", "capacity_t": 100, "opening_t": 100, "opening_grade_g_per_t": 2}
    report = solve(mine([face("A", grade=10)], mill={"max_t.ore": 100}, storages=[bin_])).report
    assert (report.status, report.objective) == (pb.STATUS_OPTIMAL, pytest.approx(600, rel=1e-4))


@pytest.mark.parametrize("seed", range(10))
def test_mixing_mines_match_scip_alone(seed):
    bin_ = {"node": "lower", "material": "ore", "capacity_t": 120, "opening_t": 40, "opening_grade_g_per_t": 3}
    options = {"options.relative_gap": 1e-3, "options.time_limit_seconds": 20}
    request = edited(random_mine(seed), {"storages": [bin_], "terminals[0].max_grade_g_per_t": 7, **options})
    ours, alone = (solve(edited(request, {"options.solver": name})).report for name in ("", "scip"))
    assert ours.status == alone.status
    assert ours.objective == pytest.approx(alone.objective, rel=2e-3, abs=1e-3)
    assert not ours.verified or -pooled_bound(read_problem(request), Clock.after(600)) >= ours.objective - 1e-6


def test_development_that_opens_nothing_is_left_out():
    faces = [
        face("A"),
        *(face(name, None, None, waste_t=10, max_periods=1) for name in "DE"),
        face("F", predecessors="D"),
    ]
    request = mine(faces, periods=2)
    request.warm_start.work.extend(
        flow_pb2.Work(period=t, face=name) for t, names in ((1, "ADE"), (2, "AF")) for name in names
    )
    assert work_of(solve(request), 2) == ["AD", "AF"]


def test_an_audit_of_work_alone_routes_it_and_sizes_the_overload():
    plan = flow_pb2.Plan(work=[flow_pb2.Work(period=1, face=f"level {n}") for n in (19, 21, 27, 29, 33, 34, 36, 32)])
    report = solve(auditing(example(KEY), plan)).report
    assert [(each.rule.field, each.excess) for each in report.violations] == [
        ("terminals[0].max_t.waste", pytest.approx(90))
    ]


def test_a_clash_names_the_predecessor_that_is_in_the_way():
    request = mine(
        [face("A", max_periods=2), face("B", predecessors="A", must_work_periods=2), face("C", max_periods=1)],
        periods=3,
    )
    (conflict,) = solve(request).report.conflicts
    assert {rule.field for rule in conflict.rules} == {"faces[1].predecessors[0]", "faces[1].must_work_periods[0]"}
    assert [each.description for each in conflict.changes] == ["drop the rule that B is worked in period 2"]


def test_an_audit_with_no_time_still_routes_the_work():
    """The rock was once left unrouted when the clock ran out, and a sound plan was blamed for it."""
    request = auditing(example(KEY), flow_pb2.Plan(work=solve(example(KEY)).plan.work))
    assert solve(edited(request, {"options.time_limit_seconds": 1e-9})).report.verified


def test_ore_is_not_mined_just_to_fill_a_bin():
    request = mine([face("A")], shaft_t=0, storages=[{"node": "level", "material": "ore", "capacity_t": 500}])
    assert not solve(request).plan.work
