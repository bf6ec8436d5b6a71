import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headframe.errors import HeadframeError, InvalidInput
from headframe.openpit.v1.shells_pb2 import ShellsRequest
from headframe_openpit.shells import answer, valuation
from headframe_runtime.operation import solve_in_process as solve
from tests.orebody.deposits import pit_request, plan_column, section
from tests.support.requests import edited, example


def two_pits(**others):
    """Two vertical pits of two 100 t blocks. The first pays from factor 0.1, the second from 0.5."""
    model = section([[-10, -30], [100, 60]], tonnes=[100] * 4)
    return pit_request(model, {"angle_degrees": 90}, ShellsRequest, revenue_factors=[0.05, 0.2, 0.3, 0.6], **others)


def test_each_shell_is_the_pit_at_its_own_prices():
    response = solve(example("openpit/shells"))
    shell = plan_column(response, "shell")
    for row in response.shells[::5]:
        request = example("openpit/pit")
        for metal in request.economics.metals:
            metal.price, metal.selling_cost = row.revenue_factor * metal.price, row.revenue_factor * metal.selling_cost
        assert (plan_column(solve(request), "period") == ((shell > 0) & (shell <= row.shell))).all()
    assert response.shells[-1].pit.value == pytest.approx(solve(example("openpit/pit")).report.objective)
    assert sum(each.mined.value for each in response.pushbacks) == pytest.approx(response.report.objective)


@pytest.mark.parametrize(("timing", "scale"), [("start", 1), ("middle", 1.1**-0.5), ("end", 1 / 1.1)])
def test_best_and_worst_case_by_hand(timing, scale):
    """At 200 t a year, the best case mines one pit a year, and the worst case one bench a year."""
    response = solve(two_pits(rates={"mine_t_per_year": 200, "discount_fraction": 0.1, "cash_timing": timing}))
    assert [(each.revenue_factor, each.pit.value, each.years) for each in response.shells] == [
        (0.2, 90, 1),
        (0.6, 120, 2),
    ]
    last = response.shells[-1]
    assert (last.best_case_npv, last.worst_case_npv) == pytest.approx(
        (scale * (90 + 30 / 1.1), scale * (-40 + 160 / 1.1))
    )


def test_a_shell_that_loses_npv_is_left_out_of_the_final_pit():
    response = solve(two_pits(rates={"mine_t_per_year": 200, "discount_fraction": 1, "cash_timing": "start"}))
    assert (response.report.objective, plan_column(response, "period").tolist()) == (90, [1, 0, 1, 0])


@given(
    st.lists(st.tuples(st.integers(1, 30), st.booleans(), st.integers(-9, 9)), min_size=1, max_size=12),
    st.integers(1, 40),
    st.integers(1, 40),
)
def test_npv_matches_mining_one_tonne_at_a_time(parcels, mining_t, ore_t):
    npv, year, mined, milled = 0.0, 0, 0, 0
    for tonnes, is_ore, value_per_t in parcels:
        for _ in range(tonnes):
            if mined == mining_t or (is_ore and milled == ore_t):
                year, mined, milled = year + 1, 0, 0
            npv, mined, milled = npv + value_per_t / 1.1**year, mined + 1, milled + is_ore
    tonnes, is_ore, value_per_t = np.array(parcels, float).T[:, None]
    slices = valuation.Slices(tonnes, tonnes * is_ore, tonnes * value_per_t)
    assert valuation.best_case(slices, 1, valuation.Rates(mining_t, ore_t, 0.1, 0))[0] == pytest.approx(npv, abs=1e-6)


@given(st.lists(st.integers(1, 50), min_size=1, max_size=8), st.integers(1, 5))
def test_pushbacks_are_as_even_as_any_split(sizes, count):
    def unevenness(lasts):
        return sum(sum(sizes[start:end]) ** 2 for start, end in itertools.pairwise([0, *lasts]))

    splits = itertools.combinations(range(1, len(sizes)), min(count, len(sizes)) - 1)
    chosen = valuation.similar_pushbacks(np.array(sizes), count)
    assert unevenness(chosen) == min(unevenness([*each, len(sizes)]) for each in splits)


def test_shells_that_do_not_nest_are_withheld(monkeypatch):
    monkeypatch.setattr(answer, "nested_pits", lambda *_: (np.array([2, 2, 1, 2], np.int16), [0.2, 0.6]))
    with pytest.raises(HeadframeError, match="failed its independent check"):
        solve(two_pits())


def test_a_barren_deposit_has_no_shells():
    response = solve(pit_request(section([[-1], [-2]]), kind=ShellsRequest))
    assert response.report.verified and not response.shells and "Nothing is worth mining" in response.report.summary


def test_rates_in_the_wrong_unit_are_refused():
    with pytest.raises(InvalidInput, match="tonnes a year"):
        solve(edited(example("openpit/shells"), {"rates.plant_t_per_year": 2.5}))
