"""The transition's checker, on a plan written by hand and spoilt one way at a time."""

import pytest

from headframe.errors import InvalidInput
from headframe_runtime.operation import solve_in_process as solve
from headframe_sdk.cases.fill import fill
from tests.orebody.deposits import columns
from tests.services.underground.transitions import capacities, request_for
from tests.support.requests import edited

GRADES = [[0, 10, 0], [0, 10, 0], [0, 10, 0], [10, 10, 0], [0, 10, 0]]
"""Blocks are numbered by row, from 0. The pit takes 0, 1, 2 and 4; 7 is in the pillar; 9, 10 and 13 are stoped."""
PIT = [(0, 1, "pit", "waste", 1), (1, 1, "pit", "mill", 1), (2, 1, "pit", "waste", 1), (4, 2, "pit", "mill", 1)]
STOPES = [(13, 3, "underground", "mill", 1), (9, 4, "underground", "mill", 1), (10, 4, "underground", "mill", 1)]
DEVELOPMENT = [(2, -4, "decline", 4), (3, -5, "decline", 1), (3, -5, "drives", 1), (4, -4, "drives", 2)]
LAYOUT = {"floor_m": -2, "underground_start_period": 1}


def with_plan(field="audit", blocks=PIT + STOPES, development=DEVELOPMENT, layout=LAYOUT, edits=None):
    underground = {"capital_cost": 2, "lead_periods": 1, "overhand": True, "decline_gradient_fraction": 1}
    underground |= {"drive_m_per_stope": 1, "development_cost_per_m": 0.5}
    fields = {"periods": 4, "discount_fraction": 0, "modes": ["pit_first"], "windows": [{"column": "au", "min": 9}]}
    limits = capacities(pit_mining=3, stoping=2, development=4, processing=2)
    request = edited(request_for(GRADES, None, underground, capacities=limits, **fields), edits or {})
    names = "block", "period", "method", "destination", "fraction"
    plan = {
        "blocks": {"columns": columns(**dict(zip(names, zip(*blocks, strict=True), strict=True)))},
        "development": [dict(zip(("period", "level_m", "heading", "advance_m"), e, strict=True)) for e in development],
        "layout": [layout] if layout else [],
    }
    fill(getattr(request, field), plan)
    return request


def moved(rows, block, period):
    return [(row[0], period, *row[2:]) if row[0] == block else row for row in rows]


@pytest.mark.parametrize("layout", [LAYOUT, None])
def test_the_sound_plan_passes_with_or_without_its_layout(layout):
    report = solve(with_plan(layout=layout)).report
    assert report.verified and report.objective == pytest.approx((18 - 4) + 3 * 6 - 8 * 0.5 - 2)


SPOILT = {
    "a block dug twice": ({"blocks": [*PIT, *STOPES, (4, 2, "pit", "mill", 0.25)]}, {"mined_once": 25}),
    "a block dug and stoped": (
        {"blocks": [*PIT, *STOPES, (4, 3, "underground", "mill", 1)]},
        {"mined_once": 100, "crown_pillar": 2, "design": 1},
    ),
    "the pillar stoped": (
        {"blocks": [*PIT, *STOPES, (7, 3, "underground", "mill", 1)]},
        {"crown_pillar": 1, "design": 1},
    ),
    "the pillar dug": (
        {"blocks": [*PIT, *STOPES, (7, 2, "pit", "waste", 1)]},
        {"crown_pillar": 1, "slopes": 1, "design": 1},
    ),
    "a late start": ({"layout": LAYOUT | {"underground_start_period": 2}}, {"lead_periods": 1}),
    "a pit with no lead": ({"edits": {"pit.lead_periods": 1}}, {"lead_periods": 1}),
    "both methods at once": ({"blocks": moved(PIT, 4, 3) + STOPES}, {"mode": 1}),
    "the wrong order of methods": ({"edits": {"modes": ["underground_first"]}}, {"mode": 2}),
    "stopes in a pit-only case": ({"edits": {"modes": ["pit_only"]}}, {"mode": 3}),
    "another floor": ({"edits": {"floors_m": [-1]}}, {"floors": 1}),
    "an undercut": (
        {"blocks": [*moved(moved(moved(PIT[:3], 0, 2), 1, 2), 2, 2), (4, 1, "pit", "mill", 1), *STOPES]},
        {"slopes": 1, "bench_order": 1},
    ),
    "an uneven bench": ({"blocks": moved(PIT, 0, 2) + STOPES}, {"even_shares": 200 / 3}),
    "stoped rock dumped": ({"blocks": [*PIT, (13, 3, "underground", "waste", 1), *STOPES[1:]]}, {"design": 1}),
    "waste treated": ({"blocks": [(0, 1, "pit", "mill", 1), *PIT[1:], *STOPES]}, {"design": 1, "window": 4}),
    "a small fleet": ({"edits": {"capacities[0].max": 2.5}}, {"capacity": 0.5}),
    "a small hoist": ({"edits": {"capacities[1].max": 1.75}}, {"capacity": 0.25}),
    "slow development": ({"edits": {"capacities[2].max": 3}}, {"capacity": 1}),
    "a small plant": ({"edits": {"capacities[3].max": 1.25}}, {"capacity": 0.75}),
    "short drives": ({"development": [*DEVELOPMENT[:3], (4, -4, "drives", 1.5)]}, {"development_first": 1}),
    "no decline": ({"development": DEVELOPMENT[1:]}, {"development_first": 2}),
    "a needless heading": ({"development": [*DEVELOPMENT, (4, -1, "drives", 1)]}, {"headings": 1}),
    "stoping downward": (
        {
            "blocks": PIT + moved(moved(moved(STOPES, 13, 4), 9, 3), 10, 3),
            "development": [*DEVELOPMENT[:3], (3, -4, "drives", 2)],
        },
        {"overhand": 1},
    ),
    "a sill stoped": ({"layout": LAYOUT | {"sill_levels_m": [-5]}}, {"sill_pillar": 1, "max_sill_pillars": 1}),
}


@pytest.mark.parametrize("name", SPOILT)
def test_a_spoilt_plan_breaks_just_these_rules_by_this_much(name):
    changes, expected = SPOILT[name]
    violations = sorted(solve(with_plan(**changes)).report.violations, key=lambda each: each.excess)
    assert {each.rule.kind: each.excess for each in violations} == pytest.approx(expected)


def test_a_sound_warm_start_is_kept_when_there_is_no_time_and_an_unsound_one_is_not():
    no_time = {"options.time_limit_seconds": 1e-9}
    report = solve(with_plan("warm_start", edits=no_time)).report
    assert (report.objective, report.baselines[-1].gain) == (26, 0)
    assert report.bound >= solve(with_plan("warm_start")).report.objective >= 26
    report = solve(with_plan("warm_start", development=[], edits=no_time)).report
    assert (report.objective, report.verified, report.baselines[-1].verified) == (0, True, False)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"blocks": [(0, 1, "pitt", "waste", 1)]}, "Row 1 holds 'pitt'. Did you mean 'pit'"),
        ({"blocks": [(0, 5, "pit", "waste", 1)]}, "the periods are 1 to 4"),
        ({"blocks": [(99, 1, "pit", "waste", 1)]}, "block 99"),
        ({"development": [(1, -9, "decline", 1)]}, "outside the model"),
        ({"layout": {"pit_start_period": 5}}, "The periods are 1 to 4"),
    ],
)
def test_a_plan_that_cannot_be_read_is_refused(changes, words):
    with pytest.raises(InvalidInput, match=words):
        solve(with_plan(**changes))
