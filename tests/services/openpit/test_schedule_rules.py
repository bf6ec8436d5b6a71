"""Audits of plans written by hand, one rule at a time."""

import pytest

from headframe.openpit.v1 import schedule_pb2 as pb
from headframe_runtime.operation import solve_in_process as solve
from headframe_sdk.cases.fill import fill
from tests.services.openpit.sites import by_eye, plan_of

STOCK = {"stockpiles": [{"name": "low"}]}
PITS = {"pit_column": "pit"}
PHASED = {"phasing": {"pushback_column": "stage"}, "cutting": {"min_blocks": 1, "max_blocks": 1}}
SAND = {"by_products": [{"name": "tcs", "plant": "mill", "column": "sand", "dumps": ["tip"], "cost_per_t": 2}]}
TOP = "0 1 tip, 1 1 tip, 2 1 tip, 3 1 tip"


def audit(blocks, reclaims="", placements=(), **fields):
    request = by_eye(**fields)
    fill(request.audit, plan_of(blocks, reclaims) | {"placements": list(placements)})
    return solve(request)


def stockpile(**fields):
    return {"stockpiles": [{"name": "low", **fields}]}


def window(**fields):
    return {"windows": [{"destination": "mill", "column": "au", **fields}]}


def capacity(**fields):
    return {"capacities": [{"name": "limit", **fields}]}


def sand(period, t):
    return {"placements": [{"period": period, "by_product": "tcs", "dump": "tip", "t": t}]}


# fmt: off
BROKEN = {
    "lean feed": ("0 1 mill, 1 1 mill", "", window(min=2), ("window_min", 1, 0.5)),
    "rich reclaim": ("3 1 low, 0 2 mill", "2 10", STOCK | window(max=2), ("window_max", 2, 0.5)),
    "lean direct feed": ("3 1 low, 0 2 mill", "2 10", STOCK | window(min=2, direct_only=True), ("window_min", 2, 1)),
    "lean oxide": ("0 1 mill, 3 1 mill", "", window(min=2, rock_types=["oxide"]), ("window_min", 1, 1)),
    "lean within the periods": ("0 1 mill, 1 2 mill", "", window(min=3, first_period=2), ("window_min", 2, 1)),
    "overfull stockpile": ("0 1 low, 1 2 low", "3 20", stockpile(capacity_t=15), ("capacity_t", 2, 5)),
    "overdrawn stockpile": ("0 1 low", "2 13", STOCK, ("stock", 2, 3)),
    "reclaimed at once": ("0 1 low", "1 4", STOCK, ("stock", 1, 4)),
    "stock left at the end": ("0 1 low", "2 7", stockpile(end_empty=True), ("end_empty", 3, 3)),
    "timed stock left": ("0 1 low", "2 6", stockpile(hold_periods=1), ("end_empty", 2, 4)),
    "timed stock too late to be fed": ("0 3 low", "", stockpile(hold_periods=1), ("end_empty", 3, 10)),
    "timed stock taken early": ("0 1 low", "2 4 1, 3 10 1", stockpile(hold_periods=2), ("stock", 2, 4)),
    "stock too lean": ("0 1 low", "", stockpile(min_grade=1.5), ("barred_destination", 1, 1)),
    "stock too rich": ("1 1 low", "", stockpile(max_grade=1.5), ("barred_destination", 1, 1)),
    "stock of another type": ("3 1 low", "", stockpile(rock_types=["oxide"]), ("barred_destination", 1, 1)),
    "straight to a dump for stock": (
        "0 2 tip", "", {"dumps": [{"name": "tip", "from_stockpiles_only": True}]} | stockpile(feeds=["tip"]),
        ("barred_destination", 2, 1),
    ),
    "overfull dump": (TOP, "", {"dumps": [{"name": "tip", "capacity_t": 25}]}, ("capacity_t", None, 15)),
    "sand overfills a dump": (
        "0 1 tip, 1 1 mill", "", SAND | sand(1, 5) | {"dumps": [{"name": "tip", "capacity_t": 12}]},
        ("capacity_t", None, 3),
    ),
    "tipped in a working pit": (
        "3 1 mill, 0 1 tip", "", PITS | {"dumps": [{"name": "tip", "pit": "east", "swell_fraction": 0}]},
        ("void", 1, 10),
    ),
    "more than the void": (
        "3 1 mill, 0 2 tip", "", PITS | {"dumps": [{"name": "tip", "pit": "east", "swell_fraction": 0.25}]},
        ("void", 2, 2),
    ),
    "tipped in a working pushback": (
        "0 1 mill, 1 1 mill, 2 1 mill, 3 2 tip, 4 2 mill", "", PHASED | {"dumps": [{"name": "tip", "pushback": 1}]},
        ("void", 2, 10),
    ),
    "early pit": ("3 1 tip", "", PITS | {"pits": [{"name": "east", "first_period": 3}]}, ("first_period", None, 2)),
    "late pit": ("3 3 tip", "", PITS | {"pits": [{"name": "east", "last_period": 2}]}, ("last_period", None, 1)),
    "pits out of order": (
        "3 1 tip, 0 3 tip", "", PITS | {"pits": [{"name": "east", "predecessors": ["west"]}]},
        ("predecessors", None, 2),
    ),
    "one pit too fast": (TOP, "", PITS | capacity(sources=["west"], max=22), ("capacity_max", 1, 8)),
    "one type too fast": (TOP, "", capacity(rock_types=["oxide"], max=14), ("capacity_max", 1, 6)),
    "reclaim too fast": ("0 1 low, 1 2 mill", "2 9", STOCK | capacity(sources=["low"], max=4), ("capacity_max", 2, 5)),
    "reclaim overfeeds": (
        "0 1 low, 1 2 mill", "2 9", STOCK | capacity(destinations=["mill"], max=15), ("capacity_max", 2, 4),
    ),
    "too few trucks": (
        "0 1 low, 1 2 mill", "2 10",
        STOCK | capacity(truck_hours=True, max=6)
        | {"hauls": [{"destination": "mill", "t_per_h": 2}, {"source": "low", "destination": "mill", "t_per_h": 5}]},
        ("capacity_max", 2, 1),
    ),
    "unsteady": (TOP, "", capacity(max_change=25), ("max_change", 2, 15)),
    "sand before its ore": ("0 2 mill", "", SAND | sand(1, 4), ("by_product", 1, 4)),
    "more sand than is made": ("0 2 mill", "", SAND | sand(2, 8), ("by_product", 2, 2)),
    "fed below the cut-off": ("0 1 mill", "", {"policy": [{"period": 1, "cutoff_grade": 2}]}, ("policy", 1, 1)),
    "stocked above the cut-off": (
        "1 1 low", "", STOCK | {"policy": [{"period": 1, "cutoff_grade": 2, "stockpile_grade": 1}]}, ("policy", 1, 1),
    ),
    "compulsory ore dumped": ("0 1 tip, 1 2 tip", "", {"compulsory_grade": 2}, ("barred_destination", 2, 1)),
    "not all mined": (TOP, "", {"mine_all": True}, ("mine_all", None, 1)),
    "sunk too fast": (f"{TOP}, 4 1 mill", "", {"shape": {"max_benches": 1}}, ("max_benches", 1, 1)),
    "too narrow": ("0 1 tip, 1 1 tip, 3 2 tip", "", {"shape": {"min_width_m": 2}}, ("min_width", 2, 1)),
    "two benches at once": (f"{TOP}, 4 1 mill", "", PHASED | {"shape": {"max_benches": 1}}, ("max_benches", 1, 1)),
    "two pushbacks": (TOP, "", PHASED | {"shape": {"max_pushbacks": 1}}, ("max_pushbacks", 1, 1)),
    "a later pushback first": ("3 1 mill", "", PHASED, ("pushback_order", 1, 1)),
    "mined twice": (f"{TOP}, 3 2 mill", "", PHASED, ("mined_once", 1, 1)),
    "ore ahead of its waste": ("2 1 mill", "", PHASED, ("link", 1, 1)),
    "part of a cut": (
        "0 1 mill", "", PHASED | {"cutting": {"min_blocks": 3}, "link": "selective"}, ("cut", 1, 1),
    ),
}
# fmt: on


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_rule_is_named_with_its_period_and_amount(name):
    blocks, reclaims, fields, (kind, period, excess) = BROKEN[name]
    report = audit(blocks, reclaims, **fields).report
    found = [(each.rule.kind, each.period or None, each.excess) for each in report.violations]
    assert not report.verified and found == [(kind, period, pytest.approx(excess))]


def test_ore_from_an_unopened_bench_phase_is_rejected():
    half = "0 1 tip 0.5, 1 1 tip 0.5, 2 1 tip 0.5, 4 1 mill"
    assert [each.rule.kind for each in audit(half, **PHASED).report.violations] == ["slopes", "pushback_order"]
    assert audit(half.replace("0.5", "1"), **PHASED).report.verified


def test_a_heap_mixes_as_it_is_drawn_and_topped_up():
    """10 t at 1 g/t and 10 t at 2 lose 10 t at 1.5. The rest and 10 t at 4 g/t make 2.75, of which 8 t leave."""
    response = audit("0 1 low, 1 1 low, 3 2 low", "2 10, 3 8", **stockpile(reclaim_cost_per_t=1, cost_per_t=0.5))
    fed = [(each.t, each.grade["au"]) for each in response.deliveries if each.source == "low"]
    assert fed == [pytest.approx((10, 1.5)), pytest.approx((8, 2.75))]
    held = [(each.t, each.grade["au"]) for each in response.stocks]
    assert held == [pytest.approx(each) for each in ((20, 1.5), (20, 2.75), (12, 2.75))]
    cash = [-20 * 1.5, -10 * 1.5 + 10 * (15 - 5 - 1), 8 * (27.5 - 5 - 1)]
    assert [each.cash for each in response.periods] == pytest.approx(cash)
    assert response.report.verified and response.report.objective == pytest.approx(cash[0] + cash[1] / 2 + cash[2] / 4)


def test_bins_do_not_mix_and_opening_stock_lies_in_the_first():
    piles = stockpile(bins=2, opening_t=10, opening_grade={"au": 3})
    response = audit("0 1 low 1 1, 3 1 low 1 2", "2 5 1, 3 5 2", **piles)
    assert [each.grade["au"] for each in response.deliveries if each.source == "low"] == pytest.approx([2, 4])


def test_recovery_decays_in_a_timed_stockpile():
    response = audit("3 1 low", "3 10", **stockpile(hold_periods=2, recovery_loss_fraction=0.1))
    assert response.periods[2].cash == pytest.approx(10 * (40 * 0.8 - 5))


def test_penalties_are_not_cash():
    """Period 2 is 5 t short at 3, and 10 t are 0.5 g/t short at 2. They have a variance of 0.5, at 4."""
    goals = window(min=2.5, penalty=2) | {
        "capacities": [{"name": "milling", "destinations": ["mill"], "shortfall_penalty": 3}],
        "capacity_changes": [{"capacity": "milling", "first_period": 2, "min": 15}],
        "variance_penalty": {"column": "kv", "penalty": 4, "discount_fraction": 0.25},
    }
    response, npv, penalties = audit("1 2 mill", **goals), 140 / 2, (15 + 10) / 2 + 20 / 1.25
    assert (response.finances.npv, response.finances.penalties) == pytest.approx((npv, penalties))
    assert response.report.verified and response.report.objective == pytest.approx(npv - penalties)
    assert [each.cash for each in response.periods] == pytest.approx([0, 140, 0])
    assert (response.capacity_use[1].penalty, response.window_grades[0].penalty) == pytest.approx((15, 10))


def test_the_finances_of_an_outlay_that_is_paid_back():
    """80 and then 20 are spent at the start, and 340 - 20 - 40 comes a period later."""
    fixed = {"capital": 80, "per_period": 20, "closure": 40}
    found = audit("3 2 mill", fixed_costs=fixed).finances
    assert (found.npv, found.life_periods) == (pytest.approx(-100 + 280 / 2), 2)
    assert (found.irr_fraction, found.payback_periods) == pytest.approx((1.8, 1 + 100 / 280))
    assert found.depletion_fraction == pytest.approx(1 / 5)
    never = audit("3 2 mill", fixed_costs=fixed | {"capital": 500}).finances
    assert never == pb.Finances(npv=-380, life_periods=2, depletion_fraction=0.2)


def test_cutoffs_and_dump_fills_are_read_off_the_plan():
    fields = STOCK | {"dumps": [{"name": "tip", "capacity_t": 25}]}
    response = audit("0 1 tip, 1 1 low, 2 1 mill, 3 1 mill, 4 2 mill", "2 10", **fields)
    assert list(response.cutoffs) == [
        pb.PeriodCutoff(period=1, cutoff_grade=3, stockpile_grade=2, head_grade=3.5),
        pb.PeriodCutoff(period=2, cutoff_grade=5, head_grade=3.5),
    ]
    assert [(each.t, each.room_t) for each in response.dump_fills] == [(10, 25)] * 3
