"""Each option, alone and in random company, against a direct model that mixes stockpiles exactly."""

import os

import pytest

from headframe.errors import InvalidInput
from headframe_openpit.schedule.general import blocks
from headframe_runtime.operation import solve_in_process as solve
from tests.services.openpit.sites import OPTIONS, Site, by_eye, random_site, reference, require_agreement, sound
from tests.support.requests import edited, example

PHASED = ["max_benches", "min_width", "mine_all", "after", "in_pit_dump", "closure", "policy", "decay", "stockpile"]
CASES = [*OPTIONS, *(f"phasing {each}" for each in PHASED)]
SEEDS = {"plant_rock_types": 1, "far_dump": 1, "in_pit_dump": 1, "first_period": 2, "last_period": 2}
"""Of a mine in which the option matters, where that of seed 0 is not one."""
SEEDS |= {"phasing mine_all": 6, "phasing closure": 1, "phasing decay": 2}


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    """A gap that mixing leaves never closes, so stop on a count of idle turns."""
    monkeypatch.setattr(blocks, "PATIENCE", 2)


@pytest.mark.parametrize("case", CASES)
def test_an_option_changes_the_optimum_and_the_schedule_follows(case):
    *others, name = case.split()
    site = Site(SEEDS.get(case, 0)).add(*others, *OPTIONS[name][0].split())
    without, request = reference(site.request()), site.add(name).request()
    best = reference(request)
    assert best != pytest.approx(without, rel=1e-3) or name == "pits"
    require_agreement(request, best)


@pytest.mark.parametrize("seed", range(int(os.environ.get("HEADFRAME_SEEDS", 3))))
def test_options_combine(seed):
    request = random_site(seed).request()
    require_agreement(request, reference(request))


@pytest.mark.parametrize("names", ["min_width max_benches", "in_pit_dump fixed_costs"])
def test_the_search_for_large_mines_alone_is_sound_and_near_the_optimum(names, monkeypatch):
    """Nine blocks are few for it: each is a ninth of the mine."""
    monkeypatch.setattr(blocks, "SMALL", 0)
    request = Site(1).add(*names.split()).request()
    best, report = reference(request), sound(request).report
    assert 0.95 * best <= report.objective <= best + 1e-2 <= report.bound + 2e-2


def test_whole_blocks_keep_three_windows_with_true_mixing_near_the_bound():
    changes = {"phasing": None, "cutting": None, "stockpile_trials": None, "options.relative_gap": 0.1}
    changes["options.time_limit_seconds"] = 60  # It stops at the gap after a few seconds, or later on a busy machine.
    found = sound(edited(example("openpit/schedule", "blending"), changes))
    assert found.report.gap <= 0.1 and found.plan.reclaims


def test_a_choice_of_solver_is_refused_where_it_would_do_nothing():
    with pytest.raises(InvalidInput, match="capacities alone"):
        solve(by_eye(shape={"max_benches": 1}, options={"solver": "highs"}))
