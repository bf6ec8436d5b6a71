"""Each checker rejects a result that has been broken."""

from dataclasses import replace

import numpy as np
import pytest

from headframe.errors import HeadframeError
from headframe_haulage.compare import answer as compare
from headframe_haulage.compare.solver import cash
from headframe_haulage.cycle import answer as cycle
from headframe_haulage.cycle.check import LegChecker
from headframe_haulage.cycle.problem import Haul
from headframe_haulage.cycle.request import read_problem
from headframe_haulage.cycle.solver.hauls import Driver
from headframe_haulage.dust import solver as dust
from headframe_haulage.fleet.solver import matching, tables
from headframe_haulage.forecast import answer as forecast
from headframe_haulage.forecast.solver import models
from headframe_runtime.operation import solve_in_process
from headframe_sdk.figures import figures_of
from tests.services.haulage.hauls import request
from tests.support.requests import auditing, edited, example

SEGMENTS = [
    {"length_m": 600, "grade_percent": 8},
    {"length_m": 600, "grade_percent": -10},
    {"length_m": 600, "speed_limit_km_per_h": 20},
]
PROBLEM = read_problem(request(SEGMENTS), [])
(TRUCK,) = PROBLEM.trucks


def broken_rules(driven_as=PROBLEM, truck=TRUCK, spoil=lambda leg, trace: (leg, trace)):
    ((_, leg, trace),) = Driver(driven_as, []).legs(truck, True)
    return {
        each.rule.kind
        for each in LegChecker(PROBLEM, TRUCK, True).check(Haul(*PROBLEM.pairs[0], TRUCK), *spoil(leg, trace))
    }


def test_a_trace_that_was_driven_by_other_rules_is_rejected():
    def driving(**changes):
        return replace(PROBLEM, driving=replace(PROBLEM.driving, **changes))

    def scaled(curve, by):
        return replace(TRUCK, **{curve: getattr(TRUCK, curve)._replace(force=getattr(TRUCK, curve).force * by)})

    assert broken_rules() == set()
    assert "rimpull" in broken_rules(truck=scaled("rimpull", 1.02))
    assert "needless_slowness" in broken_rules(truck=scaled("rimpull", 0.98))
    assert broken_rules(truck=scaled("retarder", 1.02)) == {"retarder"}
    assert "braking" in broken_rules(driving(braking=0.65))
    assert "needless_slowness" in broken_rules(driving(braking=0.55))
    assert broken_rules(driving(flat_rolling=0.03)) == {"level_road_time"}
    unlimited = read_problem(request([*SEGMENTS[:2], {"length_m": 600}]), [])
    assert broken_rules(unlimited) == {"speed_limit"}


def test_a_leg_with_a_wrong_total_or_a_jump_is_rejected():
    assert broken_rules(spoil=lambda leg, trace: (leg._replace(seconds=leg.seconds - 1), trace)) == {"time"}
    assert broken_rules(spoil=lambda leg, trace: (leg._replace(own_work=0.0), trace)) == {"engine_work"}
    assert {"route_breaks", "steps"} <= broken_rules(
        spoil=lambda leg, trace: (leg, trace._replace(arcs=trace.arcs[::2].copy()))
    )


@pytest.mark.parametrize(
    ("field", "by", "kinds"),
    [("moved_t", 0.9, {"production"}), ("truck_h", 0.9, {"output"}), ("loader_h", 1.1, {"hours"})],
)
def test_an_audit_names_the_rule_that_a_fleet_breaks(field, by, kinds):
    plan = solve_in_process(example("haulage/fleet")).plan
    setattr(plan.assignments[0], field, by * getattr(plan.assignments[0], field))
    violations = solve_in_process(auditing(example("haulage/fleet"), plan)).report.violations
    assert {each.rule.kind for each in violations} == kinds
    assert kinds == {"hours"} or violations[0].excess == pytest.approx(7.54e6)


def first_changed(items, **changes):
    first, *rest = items
    return [first._replace(**{name: change(getattr(first, name)) for name, change in changes.items()}), *rest]


@pytest.mark.parametrize(
    ("operation", "module", "name", "spoil", "words"),
    [
        ("cycle", cycle, "cycle_of", lambda each: each._replace(fuel_l=each.fuel_l * 1.001), "fuel"),
        ("fleet", tables, "sizing", lambda each: first_changed(each, output=lambda t: t + 1), "output"),
        ("fleet", tables, "sizing", lambda each: first_changed(each, random=lambda t: t + 1), "output"),
        ("fleet", tables, "sizing", lambda each: first_changed(each, match_factor=lambda f: f * 1.01), "match factor"),
        ("fleet", tables, "sizing", lambda each: first_changed(each, queue_min=lambda t: t + 0.1), "in circuit"),
        ("fleet", tables, "match_factor", lambda each: each * 1.001, "match factor of period 1"),
        ("fleet", matching, "owning_per_h", lambda each: each * 1.001, "owning cost"),
        ("fleet", matching, "costs_per_t", lambda each: (each[0], each[1] + 0.001), "operating cost"),
        ("compare", cash, "_renewals", lambda each: np.roll(each, 1), "present cost"),
        ("compare", cash, "_break_even", lambda each: 5, "break even"),
        ("compare", compare, "resistances", lambda each: each._replace(power_kw=each.power_kw + 1), "power"),
        ("forecast", models, "robust_line", lambda each: (each[0] + 0.05, *each[1:]), "pull"),
        ("forecast", models, "percentiles", lambda each: each * 0.97, "share"),
        ("forecast", models, "held_out_errors", lambda each: each._replace(tpgoh=1), "error"),
        (
            "forecast",
            models,
            "held_out_errors",
            lambda each: each._replace(spread_min=each.spread_min + 0.01),
            "spread",
        ),
        ("forecast", models, "held_out_errors", lambda each: each._replace(hours_bias=-each.hours_bias), "bias"),
        ("forecast", models, "held_out_errors", lambda each: each._replace(covered=each.covered + 0.01), "coverage"),
        ("forecast", forecast, "clean", lambda each: (each[0] & (np.arange(2400) > 9), each[1]), "miscount"),
        ("dust", dust, "outcome_of", lambda each: each._replace(break_even_h=each.break_even_h * 1.01), "break even"),
        ("dust", dust, "laboratory_hours", lambda each: None, "crossings"),
    ],
)
def test_a_wrong_figure_is_withheld(monkeypatch, operation, module, name, spoil, words):
    right = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *arguments: spoil(right(*arguments)))
    with pytest.raises(HeadframeError, match=f"failed its independent check.*{words}"):
        solve_in_process(example(f"haulage/{operation}", "running-costs" * (operation == "compare")))


@pytest.mark.parametrize(
    ("operation", "named"),
    [
        ("cycle", "sources[0].name"),
        ("fleet", "truck_types[0].name"),
        ("compare", None),
        ("forecast", None),
        ("dust", "agents[0].name"),
    ],
)
def test_each_has_figures_in_which_names_stay_text(operation, named):
    case = edited(example(f"haulage/{operation}"), {named: "<b>x</b>"} if named else {})
    figures = figures_of(case, solve_in_process(case))
    data = str([each.to_dict()["data"] for each in figures.values()])
    assert len(figures) >= 2 and "<b>" not in data and ("&lt;b&gt;" in data) == bool(named)
