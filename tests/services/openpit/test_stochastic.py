"""Mining complexes: cases worked by hand, exact optima, and what the answer may know."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from headframe.columns import column_of, numbers_of
from headframe.common.v1 import report_pb2
from headframe.errors import InvalidInput
from headframe.openpit.v1 import stochastic_pb2 as pb
from headframe_examples import examples_of
from headframe_openpit.stochastic.check.ledger import opening_stock
from headframe_openpit.stochastic.check.verdict import Verdict
from headframe_openpit.stochastic.plans import read_plan
from headframe_openpit.stochastic.request import read_problem
from headframe_openpit.stochastic.solver.annealing import Chain
from headframe_openpit.stochastic.solver.clustering import find_clusters
from headframe_openpit.stochastic.solver.model import model_of, plan_of
from headframe_openpit.stochastic.solver.moves import KINDS, LOSSES
from headframe_openpit.stochastic.solver.start import nothing_mined
from headframe_openpit.uncertainty.ground import ground_of
from headframe_runtime.operation import solve_in_process as solve
from headframe_sdk import load_case
from headframe_sdk.figures import figures_of
from headframe_sdk.results.files import write_result
from tests.services.openpit.complexes import GOLD, complex_of, deterministic_equivalent, random_complex
from tests.support.requests import auditing, build, edited, example

ONE_ROUND = {"options.relative_gap": 1}


def schedule(**columns):
    """A block plan, with `destination` as text."""
    plan, names = pb.ComplexPlan(), sorted(set(columns.get("destination", ())))
    for name, cells in columns.items():
        text = name == "destination"
        plan.blocks.columns.append(
            column_of(name, np.array([names.index(x) if text else x for x in cells]), names * text)
        )
    return plan


def medians(response, measure):
    return [each.p50 for each in response.risk if each.measure == measure]


def wandered(request, seed):
    """Return the problem, and the plan and running objective after a hot walk through every kind of move."""
    problem = read_problem(request)
    ground = ground_of(problem.orebody, np.ones(len(problem.orebody.blocks), bool), problem.risk_discount)
    model = model_of(problem, ground, clusters := find_clusters(problem))
    chain = Chain(model, nothing_mined(model), seed)
    assert chain.step(3000, np.full(KINDS, 2000.0))[:, LOSSES].all()
    return problem, plan_of(ground, clusters, chain.now().decisions), chain.objective


def test_one_uncertain_block_is_worth_nothing_on_the_mean_and_more_with_foresight():
    """At 0.9 g/t it never pays. Mined anyway, it makes -2,000 or 4,000; knowing which, 0 or 4,000."""
    response = solve(complex_of([[0.2], [1.6]]))
    assert (response.report.status, response.report.objective) == (report_pb2.STATUS_OPTIMAL, pytest.approx(1000))
    assert {each.name: each.objective for each in response.report.baselines}["mean_model"] == 0
    assert response.cutoffs[0].cutoff_grade == pytest.approx(0.9)
    assert np.mean([solve(complex_of([[grade]])).report.objective for grade in (0.2, 1.6)]) == pytest.approx(2000)
    assert any("too few realisations (2)" in each for each in response.report.warnings)


def test_a_barren_deposit_is_proven_not_worth_mining():
    report = solve(complex_of(np.zeros((2, 2700)), (30, 30, 3), periods=3)).report
    assert (report.status, report.objective, report.bound) == (report_pb2.STATUS_OPTIMAL, 0, 0)


def test_a_stockpile_gives_back_its_mean_grade_from_the_next_period():
    """100 t at 1 g/t and 300 t at 2 g/t yield 350 g in 200 t."""
    request = complex_of(
        [[1, 2]],
        tonnes=[100, 300],
        periods=2,
        stockpiles=[{"name": "stock", "plant": "mill"}],
        targets=[{"measure": "feed_t", "max": 200, "excess_penalty": 99}],
    )
    response = solve(auditing(request, schedule(block=[0, 1], period=[1, 1], destination=["stock"] * 2)))
    assert (medians(response, "feed"), medians(response, "recovered")) == ([0, 200], [0, 350])
    assert medians(response, "stock") == [400, 200]


def test_hours_add_a_curve_reads_the_blend_and_each_penalty_has_its_own_discount():
    """1,000 t at 100 t/h and at 250 t/h take 14 h. The blend of 1 and 3 g/t recovers 70% of 4,000 g."""
    request = complex_of(
        [[1, 3]],
        columns=[column_of("rock_type", np.arange(2), ["hard", "soft"])],
        discount_fraction=0.25,
        risk_discount_fraction=1,
        plants=[{"name": "mill", "cost_per_t": 10, "t_per_h": 100}],
        treatments=[{"plant": "mill", "material": "soft", "t_per_h": 250}],
        recovery_curves=[
            {"plant": "mill", "metal": "au", "head_grade": g, "recovery_fraction": r} for g, r in ((1, 0.6), (4, 0.9))
        ],
        targets=[
            {"measure": "mill_h", "max": 10, "excess_penalty": 50},
            {"measure": "head_grade", "min": 2.5, "shortfall_penalty": 1},
        ],
    )
    response = solve(auditing(request, schedule(block=[0, 1], period=[1, 1], destination=["mill"] * 2)))
    assert medians(response, "mill hours") == [pytest.approx(14)]
    assert response.outlooks[0].mean_npv == pytest.approx((28_000 - 24_000) / 1.25)
    assert response.outlooks[0].target_penalty == pytest.approx((4 * 50 + 0.5 * 2000) / 2)
    assert any("ceiling on mill hours" in each for each in response.report.warnings)


@pytest.mark.parametrize("seed", range(2))
def test_it_is_within_one_per_cent_of_the_deterministic_equivalent_and_never_above(seed):
    request = edited(random_complex(seed, (3, 2, 2), periods=2, scenarios=3, clusters=3), ONE_ROUND)
    response = solve(request)
    best, report = deterministic_equivalent(request, response.plan), response.report
    assert 0.99 * best <= report.objective <= best * (1 + 1e-7) <= report.bound * (1 + 1e-6)
    assert deterministic_equivalent(request, response.plan, fixed=True) == pytest.approx(report.objective)


def test_with_stockpiles_and_a_curve_no_enumerated_plan_beats_it_or_its_bound():
    request = edited(
        random_complex(3, (3, 1, 1), periods=2, clusters=2, mixing=True), ONE_ROUND | {"stockpiles[1]": None}
    )
    request.block_model.columns[-1].values[:] = [1, 1, 1]
    request.ClearField("materials")
    response, problem, best = solve(request), read_problem(request), -np.inf
    ours = read_plan(auditing(request, response.plan), "audit", problem)
    ordered = [each for each in product(range(3), repeat=2) if problem.tier[each[0]] <= problem.tier[each[1]]]
    for period, route in product(map(np.array, product(range(3), repeat=3)), product(ordered, repeat=2)):
        block, policy = np.flatnonzero(period < 2), ours.policy._replace(route=np.array(route))
        plan = replace(ours, block=block, period=period[block], fraction=np.ones(len(block)), policy=policy)
        best = max(best, Verdict(problem, plan).objective)
    assert response.report.objective == pytest.approx(best) and best <= response.report.bound


def test_easing_a_limit_never_lowers_the_optimum():
    tight = edited(random_complex(0, (2, 1, 2), periods=2, scenarios=3, clusters=3), ONE_ROUND)
    best = solve(tight).report.objective
    for index in range(3):
        eased = edited(tight, {f"targets[{index}].max": 1.5 * tight.targets[index].max})
        assert solve(eased).report.objective >= best - 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_the_sum_of_the_moves_is_what_the_checker_finds_and_metal_is_conserved(seed):
    request = random_complex(seed, (5, 3, 3), periods=4, mixing=True)
    if seed % 2:  # A second metal, plant and mine, with errors of grade control.
        random, columns = np.random.default_rng(seed), request.block_model.columns
        columns.extend(column_of(f"ag_{r}", random.lognormal(0, 1, 45)) for r in (1, 2, 3, 4))
        columns.append(column_of("mine", np.arange(45) % 5 // 3, ["pit", "other"]))
        request.metals.add().CopyFrom(edited(request.metals[0], {"column": "ag", "price": 1}))
        request.mines.add(name="other", haul_cost_per_t={"mixed": 0.7})
        request.plants.add(name="leach", cost_per_t=2, recovery_fraction={"au": 0.4, "ag": 0.7})
        request.stockpiles[1].plant, request.scenarios, request.grade_control_error_fraction = "leach", 8, 0.2
        for target in request.targets[1:]:
            target.at, target.metal = "mill", "au"
    problem, plan, running = wandered(request, seed)
    verdict = Verdict(problem, plan)
    assert not verdict.violations and running == pytest.approx(verdict.objective, rel=1e-9)
    ledger = verdict.planning.ledger
    kept = ledger.sent[:, :, 1:].sum(axis=(1, 2, 3)) + opening_stock(problem).sum(axis=0)
    assert kept == pytest.approx(
        ledger.feed.sum(axis=(1, 2)) + ledger.spilled.sum(axis=(1, 2)) + ledger.stock[:, -1].sum(axis=1)
    )
    fullest_t = ledger.stock[:, :, 0, :, 0].sum(axis=2).max()
    assert (ledger.stock >= -1e-9).all() and fullest_t <= problem.stockpiles[0].capacity_t + 1e-6
    if seed < 2:
        assert verdict.objective <= solve(edited(request, ONE_ROUND)).report.bound


def test_no_decision_sees_a_later_grade_and_doubled_scenarios_change_nothing():
    problem, plan, _ = wandered(random_complex(0, (5, 3, 3), periods=4, mixing=True), 0)
    before = Verdict(problem, plan).planning
    doubled = replace(problem, planning=np.tile(problem.planning, (2, 1)))
    assert Verdict(doubled, plan).objective == pytest.approx(before.objective)
    problem.orebody.grade[:, :, plan.block[plan.period >= 2]] *= 3
    after = Verdict(problem, plan).planning
    assert before.ledger.reclaimed_t[:, :2].any() and not np.allclose(before.cash, after.cash)
    assert np.array_equal(before.cash[:, :2], after.cash[:, :2])
    assert np.array_equal(before.ledger.stock[:, :2], after.ledger.stock[:, :2])


def test_held_out_realisations_give_the_headline_and_have_no_say_in_the_plan():
    request = edited(random_complex(1, scenarios=9, mixing=True), ONE_ROUND | {"held_out": None})
    first = solve(request)
    for column in request.block_model.columns[7:10]:
        column.values[:] = [2 * each for each in column.values]
    second = solve(request)
    assert first.plan == second.plan and first.report.objective == second.report.objective
    assert second.outlooks[0].held_out and second.outlooks[0].mean_npv > 2 * first.outlooks[0].mean_npv

    worth = {
        name: np.array([x.npv - x.penalty for x in first.outcomes if x.plan == name]) for name in ("plan", "mean_model")
    }
    gain, paired = first.gains[0], worth["plan"] - worth["mean_model"]
    assert (gain.gain, gain.high - gain.gain) == pytest.approx((paired.mean(), 4.302653 * paired.std(ddof=1) / 3**0.5))
    low, middle, _ = sorted(each.npv for each in first.outcomes if each.plan == "plan")
    last = [each for each in first.risk if each.measure == "cumulative npv"][-1]
    assert first.outlooks[0].p10_npv == pytest.approx(low + 0.2 * (middle - low)) == last.p10


@pytest.mark.parametrize(
    ("columns", "kinds"),
    [
        ({"block": [1, 0], "period": [1, 2]}, []),
        ({"block": [1, 1, 0], "period": [1, 2, 2], "fraction": [0.5, 0.5, 0.3]}, []),
        ({"block": [1, 0], "period": [2, 1]}, ["slopes"]),
        ({"block": [1, 0], "period": [1, 2], "fraction": [0.5, 1]}, ["slopes"]),
        ({"block": [1, 0], "period": [1, 1], "fraction": [0.01, 0.99]}, ["slopes"]),
        ({"block": [1, 1, 0, 0], "period": [1, 2, 1, 2], "fraction": [0.1, 0.9, 0.9, 0.1]}, ["slopes"]),
        ({"block": [1, 1], "period": [1, 2]}, ["mined_once"]),
        ({"block": [1], "period": [1], "destination": ["mill"]}, ["accepted"]),
    ],
)
def test_an_audit_names_what_a_schedule_breaks(columns, kinds):
    """Scratching the surface once let a plan take nearly all of the ore beneath it."""
    rocks, plants = column_of("rock_type", np.arange(2), ["fresh", "clay"]), [{"name": "mill", "materials": ["fresh"]}]
    request = complex_of([[2, 2]], (1, 1, 2), columns=[rocks], periods=2, plants=plants)
    assert [each.rule.kind for each in solve(auditing(request, schedule(**columns))).report.violations] == kinds


def test_the_result_of_an_audit_with_no_destinations_is_worth_the_same_when_read_back():
    """Its likeliest destinations once came back as fixed ones."""
    request = complex_of([[0.2], [1.6]])
    first = solve(auditing(request, schedule(block=[0], period=[1])))
    assert first.report.objective == solve(auditing(request, first.plan)).report.objective == pytest.approx(1000)


def test_an_audit_names_what_a_policy_breaks():
    request = complex_of([[0.2], [1.6]])
    plan = solve(request).plan
    backward = edited(plan, {"policy[0].destination": "mill", "policy[1].destination": "waste"})
    for spoilt, kind in ((backward, "grade_order"), (edited(plan, {"policy[1]": None}), "policy")):
        assert [each.rule.kind for each in solve(auditing(request, spoilt)).report.violations] == [kind]
    with pytest.raises(InvalidInput, match=r"Row 1 has 'mil'.*Did you mean 'mill'"):
        solve(auditing(request, schedule(block=[0], period=[1], destination=["mil"])))


def scheduled_into(folder, request, **fields):
    """Schedule the first realisation of a `complex_of` with `openpit schedule`, and write the result."""
    plants = [{"name": "mill", "cost_per_t": 10, "recovery_fraction": {"au_1": 1}}]
    economics = {"metals": [GOLD | {"column": "au_1"}], "plants": plants, "mining_cost_per_t": 2}
    usual = {"slopes": {"pattern": "1_5"}, "periods": 3, "discount_fraction": 0.1, "options": {"relative_gap": 0.5}}
    scheduling = build("openpit/schedule", economics=economics, **usual | fields)
    scheduling.block_model.CopyFrom(request.block_model)
    write_result(folder, scheduling, scheduled := solve(scheduling))
    return scheduled


def audit_of(request, path):
    case = replace(load_case("openpit", "stochastic", examples_of("openpit", "stochastic")[""]), request=request)
    case.audit(path)
    return solve(case.request)


def test_the_result_folder_of_a_schedule_gets_a_risk_profile_that_agrees_with_its_npv(tmp_path):
    grades = np.random.default_rng(0).lognormal(0.3, 0.6, (1, 24))
    request = complex_of(grades, (4, 2, 3), periods=3, discount_fraction=0.1)
    scheduled = scheduled_into(tmp_path, request, capacities=[{"name": "mining", "max": 7000}])
    for plan in (tmp_path, tmp_path / "blocks.csv", tmp_path / "response.json"):
        report = audit_of(request, plan).report
        assert report.verified and 0 < report.objective == pytest.approx(scheduled.report.objective)


def test_a_schedule_of_bench_phases_with_a_stockpile_gets_a_risk_profile(tmp_path):
    """Blocks come in shares. On the grades it was made for, the reclaim rule fills the mill as the schedule did."""
    random = np.random.default_rng(0)
    grades = random.lognormal(0.6, 0.4, 24) * np.vstack([np.ones(24), random.lognormal(0, 0.3, (3, 24))])
    stockpile, mill = {"name": "stock"}, {"name": "milling", "destinations": ["mill"], "max": 4500}
    targets = [{"measure": "feed_t", "max": 4500, "excess_penalty": 99}]
    same = {"periods": 3, "discount_fraction": 0.1}
    request = complex_of(
        grades, (4, 2, 3), stockpiles=[stockpile | {"plant": "mill"}], targets=targets, held_out=3, **same
    )
    stop = [{"capacity": "mining", "first_period": 3, "max": 0}]
    rules = {"capacities": [{"name": "mining", "max": 11_000}, mill], "capacity_changes": stop}
    rules |= {"phasing": {"pushbacks": 1}, "stockpiles": [stockpile], "options": {"relative_gap": 0.03, "threads": 1}}
    scheduled = scheduled_into(tmp_path, request, **rules)
    response = audit_of(request, tmp_path)
    shares = numbers_of(response.plan.blocks.columns[-1])
    assert ((shares > 0) & (shares < 1)).any() and any(medians(response, "reclaimed"))
    assert response.report.verified and response.report.objective == pytest.approx(scheduled.report.objective, rel=0.01)
    assert response.outlooks[0].held_out and response.outlooks[0].p10_npv < response.outlooks[0].p90_npv


def test_a_search_with_no_time_claims_no_gain_over_the_mean_model():
    """A warm start was once said to gain all of its NPV, over a baseline that had not begun."""
    request = complex_of([[2], [3]])
    request.warm_start.CopyFrom(schedule(block=[0], period=[1]))
    response = solve(edited(request, {"options.time_limit_seconds": 1e-6}))
    assert response.report.objective == pytest.approx(13_000)
    assert [each.baseline for each in response.gains] == ["warm_start"]
    assert "needs a longer time limit" in response.report.warnings[-1]


def test_the_example_is_drawn_and_its_cut_offs_are_in_order():
    request = example("openpit/stochastic")
    response = solve(request)
    wanted = {
        "NPV over the held-out realisations",
        "Cash by period",
        "Feed to mill",
        "Head grade of au at mill",
        "Hours at mill",
    }
    assert wanted <= set(figures_of(request, response))
    both = [each for each in response.cutoffs if each.HasField("stockpile_grade") and each.HasField("cutoff_grade")]
    assert both and all(each.stockpile_grade < each.cutoff_grade for each in both)
    assert len(numbers_of(response.profiles.columns[0])) == request.held_out * request.periods
    assert any("Optimal means only within the 10% gap" in each for each in response.report.warnings)
