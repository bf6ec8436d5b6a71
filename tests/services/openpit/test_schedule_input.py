"""Ordinary mistakes in a schedule's tables: each is refused at its place, or draws a warning."""

import re
from pathlib import Path

import pytest

from headframe.common.v1 import report_pb2 as status
from headframe.errors import InvalidInput
from headframe_openpit.schedule.request.reading import read_problem
from headframe_runtime.operation import solve_in_process as solve
from headframe_runtime.run import Run, Settings
from headframe_sdk import load_case
from tests.services.openpit.sites import GOLD, by_eye
from tests.services.openpit.test_schedule_rules import PHASED, PITS, SAND, STOCK, audit, capacity, stockpile, window


def dump(**fields):
    return {"dumps": [{"name": "tip", **fields}]}


def sand(**fields):
    return {"by_products": [SAND["by_products"][0] | fields]}


def cycles(*ends, **fields):
    return {"cycles": [{"source": "pit", "destination": end, "truck_type": "a", "t_per_h": 5} | fields for end in ends]}


def haul(**fields):
    return {"hauls": [{"destination": "tip"} | fields]}


def policy(**fields):
    return {"policy": [{"period": 1, "cutoff_grade": 2} | fields]}


def economics(**plant):
    mill = {"name": "mill", "cost_per_t": 1, "recovery_fraction": {"au": 1}, **plant}
    return {"economics": {"metals": [GOLD | {"price": 10, "selling_cost": 2}], "plants": [mill]}}


def change(**fields):
    return {"economics_changes": [{"first_period": 2, **fields}]}


def limit_change(**fields):
    return capacity(max=5) | {"capacity_changes": [{"capacity": "limit", "first_period": 2, **fields}]}


def reclaim(**fields):
    return STOCK | {"audit": {"reclaims": [{"period": 2, "stockpile": "low", "destination": "mill", "t": 1} | fields]}}


def placement(**fields):
    return SAND | {"audit": {"placements": [{"period": 2, "by_product": "tcs", "dump": "tip", "t": 1} | fields]}}


VALUED = {"economics": None, "destinations": [{"name": "tip", "value_column": "sand"}]}
GRADED = VALUED | {"grade_column": "au"}
LOOP = {"pits": [{"name": "east", "predecessors": ["west"]}, {"name": "west", "predecessors": ["east"]}]}
CLASH = {"windows": [*window(max=2)["windows"], *window(min=3, first_period=3)["windows"]]}

REFUSED = [
    (capacity(max=5, shortfall_penalty=1), "capacities[0].shortfall_penalty", "needs a min"),
    (capacity(min=5, excess_penalty=1), "capacities[0].excess_penalty", "needs a max"),
    (capacity(change_penalty=1), "capacities[0].change_penalty", "needs max_change"),
    (capacity(max_change=1, steady_first_period=3), "capacities[0].max_change", "period 3 alone"),
    (capacity(truck_hours=True) | haul(cost_per_t=1), "capacities[0].truck_hours", "t_per_h"),
    (capacity(truck_hours=True, column="kv") | cycles("tip", "mill"), "capacities[0].truck_hours", "not both"),
    (capacity(sources=["east"]), "capacities[0].sources[0]", "pit_column"),
    (capacity(rock_types=["oxyde"]), "capacities[0].rock_types[0]", "Did you mean 'oxide'"),
    (capacity(rock_types=["tcs"], column="kv") | SAND, "capacities[0].rock_types", "only in tonnes"),
    (capacity(destination_column={"dump": "kv"}), "capacities[0].destination_column.dump", "counts"),
    (limit_change(), "capacity_changes[0]", "min, max or both"),
    (limit_change(last_period=1, max=1), "capacity_changes[0].last_period", "before first_period"),
    (window(), "windows[0]", "min, max or both"),
    (window(min=2, max=1), "windows[0].min", "max is only 1"),
    (window(min=2, last_period=2030), "windows[0].last_period", "only 3 periods"),
    (window(min=2, destination="plant"), "windows[0].destination", "no destination 'plant'"),
    (window(min=2, column="ag"), "block_model", "windows[0].column names"),
    (CLASH, "windows[1].min", "both hold in period 3"),
    (stockpile(name="Mill"), "stockpiles[0].name", "used by a plant"),
    (stockpile(feeds=["low"]), "stockpiles[0].feeds[0]", "plants or dumps"),
    (stockpile(min_grade=2, max_grade=1), "stockpiles[0].min_grade", "max_grade is only 1"),
    (stockpile(opening_t=5), "stockpiles[0].opening_grade", "give its au"),
    (stockpile(opening_t=5, capacity_t=4), "stockpiles[0].opening_t", "room for 4 t"),
    (stockpile(opening_t=5, opening_grade={"au": -1}), "stockpiles[0].opening_grade", "below 0"),
    (stockpile(opening_t=5, opening_grade={"au": 1, "ag": 1}), "block_model", "stockpiles[0].opening_grade names"),
    (stockpile(recovery_loss_fraction=0.1), "stockpiles[0].recovery_loss_fraction", "needs hold_periods"),
    (stockpile(hold_periods=1, same_period=True), "stockpiles[0].same_period", "needs may_leave_early"),
    (stockpile(hold_periods=1, bins=2), "stockpiles[0].bins", "a heap for each period"),
    (stockpile(hold_periods=4), "stockpiles[0].hold_periods", "only 3 periods"),
    (STOCK | VALUED, "stockpiles[0].name", "one of the destinations"),
    ({"stockpile_trials": [{"model": "bins"}]}, "stockpile_trials", "needs stockpiles"),
    ({"pits": [{"name": "east"}]}, "pits", "needs pit_column"),
    (PITS | {"pits": [{"name": "east", "predecessors": ["wets"]}]}, "pits[0].predecessors[0]", "Did you mean 'west'"),
    (PITS | LOOP, "pits[0].predecessors", "follow itself"),
    (PITS | stockpile(name="east"), "pit_column", "is a stockpile"),
    (dump(pit="east"), "dumps[0].pit", "needs pit_column"),
    (dump(pushback=1), "dumps[0].pushback", "needs phasing"),
    (dump(pushback=1) | PHASED | PITS, "dumps[0].pushback", "needs its pit"),
    (dump(pushback=7) | PHASED, "dumps[0].pushback", "no pushback 7"),
    (dump(swell_fraction=0.2), "dumps[0].swell_fraction", "needs a pit"),
    (dump(from_stockpiles_only=True) | STOCK, "dumps[0].from_stockpiles_only", "feeds this dump"),
    (PITS | {"dumps": [{"name": name, "pit": "east"} for name in "ab"]}, "dumps[1]", "a already fills"),
    (sand(name="oxide"), "by_products[0].name", "is a rock type"),
    (sand(plant="tip"), "by_products[0].plant", "no plant 'tip'"),
    (sand(dumps=["waste"]), "by_products[0].dumps[0]", "a row in dumps"),
    (haul(source="east"), "hauls[0].source", "source_column"),
    (haul(destination="dump"), "hauls[0].destination", "no destination 'dump'"),
    ({"trucking": {"cost_per_h": 1}}, "trucking", "needs cycles"),
    (cycles("mill"), "cycles", "from the pit to tip"),
    (cycles("mill", "tip", t_per_h=0), "cycles[0]", "above 0"),
    (cycles("mill", "tip") | {"trucking": {"truck_type": "b"}}, "trucking.truck_type", "no truck 'b'"),
    ({"link": "selective"}, "link", "needs phasing"),
    ({"shape": {"max_pushbacks": 1}}, "shape.max_pushbacks", "needs phasing"),
    ({"shape": {"min_width_m": 9}}, "shape.min_width_m", "limit is 8"),
    (policy(period=2), "policy", "a row for period 1"),
    (policy(stockpile_grade=3), "policy[0].stockpile_grade", "above cutoff_grade"),
    (VALUED | policy(), "policy", "needs grade_column"),
    (GRADED | policy(), "policy", "takes_ore"),
    (GRADED | {"compulsory_grade": 1}, "compulsory_grade", "takes_ore"),
    (VALUED | {"variance_penalty": {"column": "kv", "penalty": 1}}, "variance_penalty", "takes_ore"),
    (change(), "economics_changes[0]", "Give a price"),
    (change(price={"ag": 1}), "economics_changes[0].price.ag", "no metal 'ag'"),
    (change(price={"au": 1}, plant="mill"), "economics_changes[0].plant", "needs a recovery_fraction"),
    (change(price={"au": 1}) | VALUED, "economics_changes[0].price", "needs economics"),
    (reclaim(bin=2), "audit.reclaims[0].bin", "1 to 1"),
    (reclaim(period=4), "audit.reclaims[0].period", "only 3 periods"),
    (reclaim(destination="tip"), "audit.reclaims[0].destination", "this stockpile feeds"),
    (placement(by_product="slag"), "audit.placements[0].by_product", "'slag'"),
    (placement(dump="mill"), "audit.placements[0].dump", "takes this by-product"),
]
DOUBTED = [
    (dump(rock_types=["oxide"]) | economics(rock_types=["oxide"]), "No destination takes 3 blocks"),
    (stockpile(min_grade=30), "No block may go to low"),
    (stockpile(hold_periods=3), "could not be reclaimed"),
    (stockpile(opening_grade={"au": 1}), "no opening_t"),
    (window(min=78), "the floor on au at mill (78): the highest grade that may go there is 5"),
    (window(max=0.5), "the lowest grade that may go there is 1"),
    (dump(rock_types=["oxide"]) | window(destination="tip", max=9, rock_types=["fresh"]), "counts no rock"),
    (cycles("mill", "tip"), "The cycles change nothing"),
    (capacity(truck_hours=True) | haul(destination="mill", t_per_h=5), "no truck hours: the pit to tip"),
    (STOCK | haul(source="low"), "low does not feed tip"),
    (PITS | dump(pit="east", swell_fraction=1.3), "give 0.3"),
    ({"shape": {"min_width_m": 0.5}}, "changes nothing"),
    (policy(stockpile_grade=1), "no stockpiles"),
    (change(price={"au": 1}) | economics(), "less than its selling_cost"),
]


def warnings_of(fields):
    run = Run.start(Settings())
    read_problem(by_eye(**fields), run)
    return run.warnings


@pytest.mark.parametrize(("fields", "place", "says"), REFUSED, ids=[f"{place} {says}" for _, place, says in REFUSED])
def test_a_mistake_is_refused_at_its_place(fields, place, says):
    with pytest.raises(InvalidInput) as refused:
        solve(by_eye(**fields))
    assert str(refused.value).startswith(f"{place}: ") and says in str(refused.value)


@pytest.mark.parametrize(("fields", "says"), DOUBTED, ids=[says for _, says in DOUBTED])
def test_a_setting_that_cannot_work_draws_one_warning(fields, says):
    (warning,) = warnings_of(fields)
    assert says in warning


def test_opening_stock_counts_towards_a_window_only_where_it_can_be_reclaimed():
    rich = stockpile(opening_t=5, opening_grade={"au": 9})
    assert not warnings_of(rich | window(min=6))
    assert warnings_of(rich | window(min=6, direct_only=True))


def test_an_impossible_window_is_named_even_when_mining_nothing_keeps_it():
    """The summary once blamed the capacities and periods."""
    assert "mines nothing. No blend can meet the floor on au at mill" in solve(by_eye(**window(min=78))).report.summary


@pytest.mark.parametrize(
    ("fields", "clash"),
    [
        (window(min=6) | capacity(destinations=["mill"], min=5), {"the floor on au at mill", "the floor on limit"}),
        (dump(capacity_t=5) | capacity(destinations=["tip"], min=5), {"the capacity of tip", "the floor on limit"}),
    ],
)
def test_a_conflict_is_in_a_planners_words(fields, clash):
    report = solve(by_eye(**fields)).report
    assert report.status == status.STATUS_INFEASIBLE
    assert {rule.description for rule in report.conflicts[0].rules} == clash


def test_the_manuals_first_case_solves(tmp_path):
    manual = (Path(__file__).parents[3] / "docs/openpit-schedule.md").read_text()
    (tmp_path / "case.yaml").write_text(re.search(r"```yaml\n(.*?)```", manual, re.DOTALL)[1])
    rows = [f"{x},{y},{z},2.6,{z / 10},300" for x in (0, 10) for y in (0, 10) for z in (0, 10)]
    (tmp_path / "blocks.csv").write_text("\n".join(["x,y,z,density,cu,as", *rows]))
    report = solve(load_case("openpit", "schedule", tmp_path).request).report
    assert report.verified and report.objective > 0 and not report.warnings


def test_a_capacity_counts_a_source_of_the_source_column():
    """`sources` once knew only pits, though a haul's source is a value of `source_column`."""
    response = audit("0 1 tip, 2 1 tip, 3 1 tip", source_column="stage", **PITS, **capacity(sources=["2"]))
    assert response.capacity_use[0].used == 10


def test_ore_that_no_dump_takes_is_part_of_the_resource():
    """It was once left out, so that the depletion could pass 100%."""
    response = audit("0 1 mill, 2 1 mill, 3 1 mill", **dump(rock_types=["oxide"]))
    assert response.finances.depletion_fraction == pytest.approx(3 / 5)
