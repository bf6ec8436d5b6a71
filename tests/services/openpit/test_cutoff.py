import math
from statistics import median

import numpy as np
import pytest

from headframe.common.v1 import report_pb2
from headframe.errors import HeadframeError, InvalidInput
from headframe_openpit.cutoff import answer
from headframe_openpit.cutoff.blocks import binned
from headframe_openpit.cutoff.check import replay
from headframe_openpit.cutoff.problem import Order, Recovery
from headframe_openpit.cutoff.request import read_problem
from headframe_openpit.cutoff.solver.curves import curves_of
from headframe_openpit.cutoff.solver.dynamic import dynamic
from headframe_openpit.cutoff.solver.lane import lane, lanes_cutoff, most_profit
from headframe_openpit.cutoff.solver.mining import follow
from headframe_openpit.cutoff.solver.pricing import Prices, Windows
from headframe_openpit.cutoff.solver.search import Found
from headframe_runtime.clock import Clock
from headframe_runtime.operation import solve_in_process as solve
from headframe_sdk.figures import figures_of
from tests.orebody.deposits import columns, section
from tests.services.openpit.cutoffs import plain_lp, random_mine, reference, rows_of
from tests.support.requests import auditing, build, edited, example

AMPLE = Clock(math.inf)
CURVE = {"curve": [{"grade": 0.2, "fraction": 0}, {"grade": 1, "fraction": 0.8}, {"grade": 1.5, "fraction": 0.9}]}


def small(**others):
    """200 t spread evenly over grades 0 to 2, and a plant of 50 t a year."""
    fields = {
        "bins": [{"to_grade": 2, "t": 200}],
        "price": 10,
        "recovery": {"fraction": 0.8},
        "mining_cost_per_t": 1,
        "processing_cost_per_t": 2,
        "fixed_cost_per_year": 40,
        "plant_t_per_year": 50,
        "discount_fraction": 0.1,
        "max_years": 8,
    }
    return build("openpit/cutoff", **{name: each for name, each in (fields | others).items() if each is not None})


def audit(*rows, **others):
    names = "period", "cutoff_grade", "stockpile_grade"
    return solve(small(audit={"policy": [dict(zip(names, row, strict=False)) for row in rows]}, **others))


def baselines(response):
    return {each.name: each.objective for each in response.report.baselines}


@pytest.mark.parametrize(
    ("case", "discounting", "lanes", "exact"),
    [
        ("lane1964", "true_end", 1257.88, 1258.15),
        ("lane1964", "year_end", 1256.60, 1256.64),
        ("dagdelen1992", "true_end", 413.64, 414.11),
        ("dagdelen1992", "year_end", 413.47, 413.82),
        ("oilsands_synthetic", "true_end", 7880.61, 7880.61),
        ("oilsands_synthetic", "year_end", 7879.51, 7879.92),
    ],
)
def test_the_reference_cases(case, discounting, lanes, exact):
    response = solve(reference(case, discounting=discounting, max_years=25))
    assert (baselines(response)["lane"], response.report.objective) == pytest.approx((lanes, exact), rel=3e-5)
    assert response.report.HasField("bound") == (discounting == "year_end")
    if discounting == "true_end":
        cutoffs = [float(row["cutoff"]) for row in rows_of(f"{case}_computed_policy")]
        assert [each.cutoff_grade for each in response.lane_years] == pytest.approx(cutoffs, rel=3e-3)
    else:
        assert response.report.status == report_pb2.STATUS_OPTIMAL


@pytest.mark.parametrize(
    ("must", "years", "lanes", "exact", "alone"),
    [
        (6, 1, 7751.7, 7760.7, 7757.5),
        (6, 2, 7769.3, 7774.5, 7757.5),
        (7, 1, 7751.7, 7836.7, 7836.5),
        (7, 2, 7769.3, 7839.9, 7836.5),
    ],
)
def test_the_reference_stockpiles(must, years, lanes, exact, alone):
    response = solve(reference("oilsands_synthetic", years, compulsory_grade=must, max_years=25))
    found = baselines(response)["lane"], response.report.objective, baselines(response)["no_stockpile"]
    assert found == pytest.approx((lanes, exact, alone), rel=1e-5)


def test_lanes_example_without_the_cost_of_delay():
    curves = curves_of(problem := read_problem(example("openpit/cutoff")))
    played = replay(problem, most_profit(curves))
    assert played.npv == pytest.approx(1174.47, abs=0.02)
    assert [each.order.cutoff_grade for each in played.years[:12]] == pytest.approx([0.4] * 12, abs=1e-4)


def test_the_oil_sands_directive_and_its_marginal_cutoffs():
    assert Recovery.of_oil_sands()(np.array([4, 6, 7, 11, 15])) == pytest.approx([0, 0.319, 0.535, 0.9, 0.9])
    curves = curves_of(read_problem(example("openpit/cutoff", "oil-sands")))
    found = [lanes_cutoff(curves, 0, np.ones(1), value, len(curves.grades)) for value in (0, 6014.9e6)]
    assert found == pytest.approx([7.30, 8.28], abs=0.01)


@pytest.mark.parametrize("seed", range(30))
def test_the_direct_search_agrees_with_lanes_closed_form(seed):
    """Grades are even from 0 to 2, so each balancing grade has a formula."""
    random = np.random.default_rng(seed)
    mine, plant, refinery, value = random.uniform((60, 20, 25, 0), (120, 80, 70, 2500))
    limits = {"mine_t_per_year": mine, "plant_t_per_year": plant, "refinery_per_year": refinery}
    curves = curves_of(read_problem(small(dykes={"interburden_cost_per_t": 1, "interburden_fraction": 0.5}, **limits)))
    cost, time, price, recovery = 2 - 0.5, 40 + 0.1 * value, 10, 0.8
    g_m, g_c = cost / (price * recovery), (cost + time / plant) / (price * recovery)
    g_r = cost / (max(price - time / refinery, 1e-9) * recovery)
    g_mc, g_mr = 2 * (1 - plant / mine), 2 * math.sqrt(max(1 - refinery / mine / recovery, 0))
    g_cr = 2 * refinery / plant / recovery - 2
    plant_or_refinery = g_r if g_cr <= g_r else min(g_cr, g_c)  # Their median only when g_r is below g_c.
    expected = median([median([g_m, g_c, g_mc]), median([g_m, g_r, g_mr]), plant_or_refinery])
    assert lanes_cutoff(curves, 0, np.ones(1), value, len(curves.grades)) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_the_dynamic_programme_is_never_worse_than_lane(seed):
    recovery = {"recovery": CURVE | {"mode": "average" if seed % 2 else "marginal"}} if seed > 3 else {}
    discounting = "true_end" if seed % 3 else "year_end"
    problem = read_problem(
        random_mine(seed, 1 + seed % 3, varying=seed % 2, years=5, discounting=discounting, **recovery)
    )
    curves = curves_of(problem)
    exact, lanes = (replay(problem, each.policy) for each in (dynamic(curves, AMPLE), lane(curves, AMPLE).life))
    assert not exact.violations and exact.npv >= lanes.npv - 1e-4 * abs(lanes.npv)


@pytest.mark.parametrize(("seed", "pushbacks", "stockpile"), [(0, 1, False), (1, 1, True), (2, 2, False), (3, 2, True)])
def test_the_plan_and_its_bound_agree_with_a_plain_lp(seed, pushbacks, stockpile):
    request = random_mine(
        seed, pushbacks, stockpile, varying=True, years=3, max_years=6, min_grade=0.4, compulsory_grade=1.2
    )
    report, plain = solve(request).report, plain_lp(request, range(1, 7))
    assert report.objective == pytest.approx(plain, rel=3e-4) and plain <= report.bound
    assert report.status == report_pb2.STATUS_OPTIMAL and all(
        each.gain >= 0 for each in report.baselines if each.verified
    )


@pytest.mark.parametrize("seed", range(10))
def test_any_prices_bound_any_policy_and_the_solver_scores_it_as_the_checker_does(seed):
    random = np.random.default_rng(seed)
    problem = read_problem(
        random_mine(seed, 1 + seed % 3, stockpile=True, varying=True, years=4, recovery=CURVE, max_years=25)
    )
    curves = curves_of(problem)
    policy = [
        Order(cutoff, cutoff * random.random(), random.uniform(150, 500)) for cutoff in random.uniform(0.4, 1.2, 5)
    ]
    played = replay(problem, policy)
    assert not played.violations and follow(curves, policy).npv == pytest.approx(played.npv, abs=0.1)
    prices = Prices.at(curves, random.exponential(seed / 5, (3, 25)) * 0.8 ** np.arange(25))
    windows = Windows(np.zeros(len(curves.tonnes), int), np.full(len(curves.tonnes), 24))
    modes = prices.best_modes(windows)
    assert (prices.ceilings(windows, modes) >= prices.worth(modes) - 1e-9).all()
    assert prices.bound(windows, modes, prices.ceilings(windows, modes)) >= played.npv


@pytest.mark.parametrize("seed", range(4))
def test_ceilings_from_a_coarse_table_cover_the_cutoffs_of_a_fine_one(seed, monkeypatch):
    problem = read_problem(random_mine(seed, stockpile=True, varying=True, recovery=CURVE))
    stage_price = np.random.default_rng(seed).exponential(3, (3, 24)) * 0.85 ** np.arange(24)
    windows, fine = Windows(np.array([0]), np.array([23])), Prices.at(curves_of(problem), stage_price)
    monkeypatch.setattr("headframe_openpit.cutoff.solver.curves.STEPS", 5)
    coarse = Prices.at(curves_of(problem), stage_price)
    modes, best = coarse.best_modes(windows), fine.worth(fine.best_modes(windows))
    assert (coarse.worth(modes) < best - 1e-4).any() and (coarse.ceilings(windows, modes) >= best - 1e-9).all()


def test_a_year_by_hand():
    """Half the rock is above 1, so 100 t are mined. The 25 t from 0.5 to 1 come back next year at 70% recovery."""
    dykes = {"sand_cost_per_t": 1, "sand_fraction": 0.5, "overburden_cost_per_t": 2, "overburden_fraction": 0.4}
    pile = {"hold_years": 1, "reclaim_cost_per_t": 0.2, "recovery_loss_fraction": 0.1}
    response = audit((1, 1, 0.5), (2, 1.5), dykes=dykes, stockpile=pile)
    first, second = response.years
    assert (first.mined_t, first.direct_feed_t, first.stocked_t, first.product) == pytest.approx((100, 50, 25, 60))
    assert (first.sand_t, first.overburden_t, first.limited_by) == (25, 10, "plant")
    assert first.cash == pytest.approx(600 - 100 - 2.5 * 50 - 0.8 * 25 - 40)
    assert (second.mined_t, second.reclaimed_t, second.head_grade) == pytest.approx((100, 25, 1.25))
    assert second.cash == pytest.approx(10 * 25 * (1.75 * 0.8 + 0.75 * 0.7) - 100 - 2.5 * 50 - 0.8 * 75 - 5 - 40)
    assert response.report.objective == pytest.approx(first.cash / 1.1 + second.cash / 1.21)


@pytest.mark.parametrize(("decay", "recovery"), [("points", 0.6), ("relative", 0.8 * 0.81)])
def test_both_kinds_of_decay(decay, recovery):
    years = audit((1, 1.5, 1), stockpile={"hold_years": 2, "recovery_loss_fraction": 0.1, "decay": decay}).years
    assert [each.product for each in years] == pytest.approx([70, 0, 50 * 1.25 * recovery])
    assert years[1].cash == -40


@pytest.mark.parametrize(("discounting", "wait"), [("year_end", 2), ("true_end", 1.5)])
def test_both_ways_to_discount_a_last_half_year(discounting, wait):
    response = audit((1, 1.25), discounting=discounting)
    cash = 50 * 1.625 * 8 - 400 / 3 - 100 - 40
    assert response.totals.life_years == pytest.approx(1.5)
    assert response.report.objective == pytest.approx(cash / 1.1 + cash / 2 / 1.1**wait)


@pytest.mark.parametrize(("mode", "product"), [("marginal", 100 * 8 / 6), ("average", 200 * 0.5)])
def test_both_recovery_modes(mode, product):
    recovery = {"curve": [{"grade": 2, "fraction": 1}, {"grade": 0, "fraction": 0}], "mode": mode}
    assert audit((1, 0), recovery=recovery).totals.product == pytest.approx(product)


def test_grades_and_prices_in_their_own_units():
    response = audit((1, 0), grade_unit="g_per_t", price_unit="oz")
    assert response.totals.product == pytest.approx(200 * 0.8 / 31.1034768)


@pytest.mark.parametrize(
    ("row", "others", "broken"),
    [
        ((1, 1), {"min_grade": 1, "compulsory_grade": 1}, []),
        ((1, 1), {"min_grade": 1.2}, [("min_grade", 1, 10), ("min_grade", 2, 10)]),
        ((1, 1.5), {"compulsory_grade": 1}, [("compulsory_grade", 1, 50)]),
        ((1, 1.5, 1), {"compulsory_grade": 1, "stockpile": {"hold_years": 1}}, []),
        ((1, 1.5, 1), {"min_grade": 1.1, "stockpile": {"hold_years": 1}}, [("min_grade", 1, 10)]),
        ((1, 1.5, 1), {}, [("stockpile", 1, 50)]),
        ((1, 1.5, 1), {"stockpile": {"hold_years": 8}}, [("max_years", 0, 50)]),
        ((1, 0), {"max_years": 3}, [("max_years", 0, 50)]),
    ],
)
def test_an_audit_measures_each_broken_rule_in_tonnes(row, others, broken):
    found = audit(row, **others).report.violations
    assert [(each.rule.kind, each.period, round(each.excess, 6)) for each in found] == broken


def test_no_more_is_stocked_than_the_plant_can_take_back():
    first = audit((1, 1.9, 0), stockpile={"hold_years": 1}).years[0]
    assert (first.stocked_t, first.mined_t) == pytest.approx((50, 50 / 0.95))


def test_a_policy_of_ours_that_breaks_a_rule_is_withheld(monkeypatch):
    monkeypatch.setattr(answer, "search", lambda *_: [Found(dict.fromkeys(answer.TITLES, (Order(0.0),)))])
    with pytest.raises(HeadframeError, match="processing rock below grade 1"):
        solve(small(min_grade=1))


def test_the_mine_waits_for_a_better_price_and_its_plan_says_so():
    request = small(price=2, changes=[{"year": 3, "price": 30}])
    response = solve(request)
    assert [(each.period, each.max_mined_t) for each in response.plan.slowdowns] == [(1, 0), (2, 0)]
    assert response.report.status == report_pb2.STATUS_OPTIMAL
    assert solve(auditing(request, response.plan)).report.objective == response.report.objective


def test_waste_is_stripped_before_the_plant_is_built_and_pushbacks_keep_their_order():
    bins = [{"pushback": 7, "to_grade": 2, "t": 200}, {"pushback": 3, "to_grade": 0, "t": 100}]
    changes = [{"year": 2, "plant_t_per_year": 50}, {"year": 1, "plant_t_per_year": 0}]
    first, second, *_ = solve(small(bins=bins, changes=changes, mine_t_per_year=100)).years
    assert (first.pushback, first.direct_feed_t) == (3, 0) and first.mined_t + second.mined_t > 150
    assert (second.pushback, second.direct_feed_t) == (7, pytest.approx(50))


def test_a_bottleneck_is_worth_what_easing_it_gains():
    report = solve(small(mine_t_per_year=500)).report
    (plant,) = report.bottlenecks
    eased = solve(small(mine_t_per_year=500, plant_t_per_year=50 + plant.step)).report
    assert plant.rule.field == "plant_t_per_year"
    assert plant.gain == pytest.approx(eased.objective - report.objective, rel=0.03)


def test_a_pit_that_loses_money_is_mined_with_a_warning():
    report = solve(small(price=0.1)).report
    assert report.objective == pytest.approx(report.bound) == pytest.approx(-200 / 1.1)
    assert report.warnings[0].startswith("From year 1, what is left loses 181.8")


def test_with_no_time_there_is_still_a_checked_policy_and_its_figures():
    request = edited(example("openpit/cutoff", "gold"), {"options.time_limit_seconds": 1e-6})
    response = solve(request)
    assert (response.report.verified, response.report.limit) == (True, report_pb2.LIMIT_TIME)
    grades = figures_of(request, response)["Cut-off and head grade, by year"]
    assert list(grades.data[2].y) == [each.cutoff_grade or None for each in response.years]


def test_bins_keep_the_tonnes_and_metal_of_blocks_on_each_side_of_a_limit():
    random = np.random.default_rng(0)
    pushback, grade, tonnes = random.integers(1, 3, 5000), random.lognormal(size=5000), random.uniform(1, 2, 5000)
    bins = binned(pushback, grade, tonnes, [0.5, math.inf])
    for number in (1, 2):
        ours, theirs = (bins.pushback == number) & (bins.low >= 0.5), (pushback == number) & (grade >= 0.5)
        assert bins.t[ours].sum() == pytest.approx(tonnes[theirs].sum())
        assert bins.t[ours] @ (bins.low + bins.high)[ours] / 2 == pytest.approx(tonnes[theirs] @ grade[theirs])


@pytest.mark.parametrize(
    ("settings", "tonnes"),
    [
        ({}, [60]),
        ({"phasing": {"pushback_column": "stage"}}, [20, 10]),
        ({"slopes": {"angle_degrees": 90}, "phasing": {"pushbacks": 2}}, [20, 20]),
    ],
)
def test_a_block_model_is_mined_whole_or_in_given_pushbacks_or_in_shells(settings, tonnes):
    model = section([[0] * 3] * 2, tonnes=[10] * 6, au=[0, 0, -99, 5, 0.7, 0.1], stage=[1, 2, 0, 1, 0, 0])
    request = small(bins=None, block_model=model, grade_column="Au", missing_grade=0, **settings)
    assert curves_of(read_problem(request)).tonnes.tolist() == tonnes
    assert solve(request).totals.mined_t == pytest.approx(sum(tonnes))


ONE_BLOCK = {"bins": None, "block_model": section([[0]], tonnes=[1], au=[0.01]), "grade_column": "au"}


@pytest.mark.parametrize(
    ("fields", "place", "words"),
    [
        ({"bins": [{"to_grade": 2, "t": 9}, {"from_grade": 1, "to_grade": 2, "t": 4}]}, "bins[1].from_grade", "inside"),
        ({"bins": [{"from_grade": 3, "to_grade": 2, "t": 1}]}, "bins[0].from_grade", "only 2"),
        ({"bins": [{"to_grade": 2, "t": 0}]}, "bins", "no tonnes"),
        ({"bins": [{"pushback": p, "to_grade": 2, "t": 1} for p in range(1, 52)]}, "bins", "limit is 50"),
        ({"plant_t_per_year": None}, "plant_t_per_year", "at least one"),
        ({"mine_t_per_year": 0.5}, "max_years", "about 400 years"),
        ({"changes": [{"year": 1, "mine_t_per_year": 0}]}, "max_years", "never ends"),
        ({"recovery": {"fraction": 1, "oil_sands_directive": True}}, "recovery", "one of"),
        ({"grade_unit": "percent"}, "price_unit", "both"),
        ({"min_grade": 2, "compulsory_grade": 1}, "min_grade", "only 1"),
        ({"dykes": {"overburden_fraction": 0.7, "interburden_fraction": 0.5}}, "dykes.interburden_fraction", "1.2"),
        ({"grade_column": "au"}, "grade_column", "only to a block_model"),
        ({"audit": {"policy": [{"period": 2}]}}, "audit.policy", "period 1"),
        ({"audit": {"policy": [{"period": 1, "stockpile_grade": 1}]}}, "audit.policy[0].stockpile_grade", "only 0"),
        (ONE_BLOCK | {"grade_column": "ag"}, "block_model", "no column 'ag'"),
        (ONE_BLOCK | {"block_model": {"columns": columns(au=[1])}}, "block_model", "tonnes"),
        (ONE_BLOCK | {"phasing": {"pushbacks": 2}}, "slopes", "need slopes"),
        (ONE_BLOCK | {"slopes": {"angle_degrees": 45}}, "price", "no pit"),
    ],
)
def test_bad_input_names_its_place_and_cause(fields, place, words):
    with pytest.raises(InvalidInput) as error:
        solve(small(**fields))
    assert error.value.faults[0].field == place and words in str(error.value)
