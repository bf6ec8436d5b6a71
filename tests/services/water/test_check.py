"""The checker, one rule at a time, on numbers small enough to check by eye."""

import pytest

from headframe_water.allocate.check import check
from headframe_water.allocate.request import read_problem
from tests.services.water.sites import FRESH, demand, loaded, site


def broken(request, **pipes):
    allocation = {tuple(name.split("_")): t_per_h for name, t_per_h in pipes.items()}
    return [
        (each.rule.kind, each.rule.subject, pytest.approx(each.excess))
        for each in check(read_problem(request), allocation).violations
    ]


SERIES = site(supplies=[FRESH], processes=[loaded("A", 1000, 0, 100), loaded("B", 1000, 100, 200)])


def test_a_plan_at_its_limits_passes():
    assert broken(SERIES, Fresh_A=10, A_B=10, B_discharge=10) == []


def test_too_little_water_breaks_every_limit_downstream():
    assert broken(SERIES, Fresh_A=8, A_B=8, B_discharge=8) == [
        ("max_outlet_ppm", "A", 25),
        ("max_inlet_ppm", "B", 25),
        ("max_outlet_ppm", "B", 50),
    ]


def test_water_may_not_vanish():
    assert broken(SERIES, Fresh_A=10, A_B=10, B_discharge=7) == [("water_balance", "B", 3)]


def test_a_dry_process_cannot_shed_its_load():
    assert broken(SERIES, Fresh_A=10, A_discharge=10) == [("load_g_per_h", "B", 1000)]


def test_a_closed_loop_cannot_shed_its_load_unless_it_is_treated():
    request = site(processes=[loaded("A", 900, 100, 1000)], treatments=[{"name": "T", "removal_fraction.a": 0.9}])
    assert broken(request, A_T=1, T_A=1) == []
    request.treatments[0].removal_fraction["a"] = 0
    assert broken(request, A_T=1, T_A=1) == [("load_g_per_h", "A", 900)]


def test_recycle_raises_the_inlet_and_leaves_the_outlet():
    """10 t/h at 100 ppm returns to meet 10 t/h of fresh water."""
    request = site(supplies=[FRESH], processes=[loaded("A", 1000, 30, 100)], allow_self_recycle=True)
    assert broken(request, Fresh_A=10, A_A=10, A_discharge=10) == [("max_inlet_ppm", "A", 20)]


def test_links_that_cannot_exist():
    request = site(supplies=[FRESH], processes=[loaded("A", 1000, 100, 100)])
    found = broken(request, Fresh_A=10, A_A=2, A_discharge=10, Fresh_discharge=5)
    assert found == [("link", "A to A", 2), ("link", "Fresh to discharge", 5)]


def test_streams_demands_and_capacities():
    request = site(
        supplies=[FRESH | {"max_t_per_h": 5}],
        streams=[{"name": "S", "t_per_h": 10, "ppm.a": 40}],
        processes=[demand("D", 12)],
        max_discharge_ppm={"a": 30},
        max_discharge_t_per_h=1,
    )
    assert broken(request, Fresh_D=6, S_D=4, S_discharge=3) == [
        ("max_t_per_h", "Fresh", 1),
        ("t_per_h", "S", 3),
        ("inflow_t_per_h", "D", 2),
        ("max_discharge_t_per_h", "discharge", 2),
        ("max_discharge_ppm", "discharge", 10),
    ]


def test_link_rules_and_thin_pipes():
    rules = [
        {"from_node": "A", "to_node": "B", "forbidden": True},
        {"from_node": "Fresh", "to_node": "A", "max_t_per_h": 9},
    ]
    request = site(
        supplies=[FRESH],
        processes=[loaded("A", 1000, 0, 100), loaded("B", 1000, 100, 200)],
        link_rules=rules,
        min_pipe_t_per_h=2,
    )
    assert broken(request, Fresh_A=10, A_B=10, Fresh_B=0.5, B_discharge=10.5) == [
        ("max_t_per_h", "Fresh to A", 1),
        ("forbidden", "A to B", 10),
        ("min_pipe_t_per_h", "", 1.5),
    ]


def test_cost_counts_supplies_treatments_and_discharge():
    request = site(
        objective="cost",
        supplies=[FRESH | {"cost_per_t": 2}],
        processes=[loaded("A", 1000, 0, 100)],
        treatments=[{"name": "T", "removal_fraction.a": 0.5, "cost_per_t": 3}],
        discharge_cost_per_t=0.1,
    )
    pipes = {("Fresh", "A"): 10, ("A", "T"): 4, ("A", "discharge"): 6, ("T", "discharge"): 4}
    verdict = check(read_problem(request), pipes)
    assert verdict.objective == pytest.approx(20 + 12 + 1)
    assert verdict.balances[-1].inlet_ppm == {"a": pytest.approx(80)}


def test_a_filthy_trickle_elsewhere_does_not_loosen_a_strict_limit():
    processes = [demand("D", 1, 0.001), loaded("A", 900, None, None)]
    request = site(supplies=[FRESH | {"ppm.a": 0.009}], processes=processes)
    assert broken(request, Fresh_D=1, Fresh_A=0.001, A_discharge=0.001) == [("max_inlet_ppm", "D", 0.008)]


def test_a_huge_recycle_hides_no_shortfall():
    treatments = [{"name": "T", "removal_fraction.a": 0.5}]
    request = site(supplies=[FRESH], processes=[demand("D", 5)], treatments=treatments, allow_self_recycle=True)
    assert broken(request, T_T=1e9, T_D=2) == [("inflow_t_per_h", "D", 3), ("water_balance", "T", 2)]
