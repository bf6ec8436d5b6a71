"""Stope layouts against published values, enumeration and hand cases."""

import io
from itertools import combinations, islice, product

import ezdxf
import numpy as np
import pytest

from headframe.common.v1 import report_pb2 as status
from headframe.errors import InvalidInput
from headframe_runtime.backends.highs import Lp
from headframe_runtime.clock import Clock
from headframe_runtime.operation import solve_in_process as solve
from headframe_runtime.run import Run, Settings
from headframe_sdk import load_case
from headframe_sdk.figures import figures_of
from headframe_sdk.results.files import result_files
from headframe_underground.stopes.request import read_problem
from headframe_underground.stopes.solver import search
from headframe_underground.stopes.solver.relaxation import relax
from tests.orebody.deposits import columns
from tests.support import outside
from tests.support.requests import build, edited, example

GOLD = {
    "mining_cost_per_t": 1,
    "metals": [{"column": "au", "grade_unit": "g_per_t", "price": 10, "price_unit": "g"}],
    "plants": [{"name": "mill", "cost_per_t": 4, "recovery_fraction": {"au": 1}}],
}


def request_for(values, size, named=None, **fields):
    """Values are by z, y and x, with NaN for no block. Cell (0, 0, 0) runs from 0 to 1 along each axis."""
    values = np.array(values, float, ndmin=3)
    z, y, x = np.nonzero(~np.isnan(values))
    model = {"columns": columns(x=x + 0.5, y=y + 0.5, z=z + 0.5, value=values[z, y, x], **named or {})}
    model["block_size_m"] = [1, 1, 1]
    options = {"threads": 1, "relative_gap": 0}
    return build("underground/stopes", block_model=model, stope_size_blocks=size, **{"options": options} | fields)


def box(x, y, z, size):
    low = dict(zip("xyz", (x, y, z), strict=True))
    return {f"min_{a}_m": low[a] for a in low} | {f"max_{a}_m": low[a] + n for a, n in zip(low, size, strict=True)}


def baselines(response):
    return {each.name: each.objective for each in response.report.baselines}


@pytest.mark.parametrize("row", outside.expected("stopes"), ids=lambda row: row["case"])
def test_the_reference_cases_are_proven(row):
    request = load_case("underground", "stopes", outside.cases("stopes") / row["case"]).request
    response = solve(edited(request, {"options.relative_gap": 0}))
    assert response.report.status == status.STATUS_OPTIMAL
    assert response.report.objective == pytest.approx(float(row["objective"]), abs=0.5)
    if row["case"] == "mclaughlin":
        assert (len(response.plan.stopes), response.report.variables) == (368, 3212)
    if row["case"] == "nikbin-envelope":
        assert baselines(response) == {"greedy": 63, "mvn": 59}


@pytest.mark.parametrize(
    ("values", "mode", "greedy", "best"), [([3, -4, 3], "envelope", 0, 2), ([2, 3, 3, 2], "packing", 6, 10)]
)
def test_taking_the_best_box_first_is_not_enough(values, mode, greedy, best):
    response = solve(request_for(values, [2, 1, 1], mode=mode))
    assert (baselines(response)["greedy"], response.report.objective) == (greedy, best)


def random_case(seed):
    """Return a request, and its optimum from trying every set of boxes."""
    random = np.random.default_rng(seed)
    values = random.integers(-5, 7, (2, 2, 4)).astype(float)
    values[1, random.integers(2), 1 + random.integers(2)] = np.nan
    sizes, is_envelope = [(2, 1, 2), (3, 2, 1)][: 1 + seed % 3 // 2], seed % 2
    pillar, cost = ([0, 0, 0], 0) if is_envelope else (random.integers(0, 2, 3).tolist(), int(random.integers(3)))
    floors, barred = [[0], [0, 1]][random.integers(2)], tuple(random.integers((4, 2, 2)).tolist())
    request = request_for(
        values,
        None,
        sizes=[dict(zip(("x_blocks", "y_blocks", "z_blocks"), each, strict=True)) for each in sizes],
        mode="envelope" if is_envelope else "packing",
        pillar_blocks=pillar,
        cost_per_stope=cost,
        levels_m=floors,
        exclusions=[{"name": "shaft", **box(*barred, (1, 1, 1))}] * (seed % 4 == 0),
        min_blocks_with_data=3,
        missing_block_value=-2,
    )
    worth = {(x, y, z): -2 if np.isnan(each) else each for (z, y, x), each in np.ndenumerate(values)}
    spans = (
        set(product(*(range(c, c + n) for c, n in zip(corner, size, strict=True))))
        for corner, size in product(worth, sizes)
        if corner[2] in floors
    )
    boxes = [each for each in spans if each <= worth.keys() and not (seed % 4 == 0 and barred in each)]

    def apart(one, other):
        return not any((np.abs(np.subtract(a, b)) <= pillar).all() for a in one for b in other)

    clashes = {
        (i, j) for i, j in combinations(range(len(boxes)), 2) if not is_envelope and not apart(boxes[i], boxes[j])
    }
    subsets = (some for count in range(len(boxes) + 1) for some in combinations(range(len(boxes)), count))
    return request, max(
        sum(worth[cell] for cell in set().union(*(boxes[i] for i in some))) - cost * len(some)
        for some in subsets
        if clashes.isdisjoint(combinations(some, 2))
    )


@pytest.mark.parametrize("seed", range(24))
def test_small_cases_equal_enumeration(seed):
    request, best = random_case(seed)
    response = solve(request)
    assert (response.report.objective, response.report.bound) == pytest.approx((best, best))
    assert all(each.verified and each.objective <= best for each in response.report.baselines)
    assert sum(each.mined.value for each in response.plan.stopes) == pytest.approx(best)


@pytest.mark.parametrize("mode", ["packing", "envelope"])
def test_the_search_for_large_models_has_valid_bounds_and_comes_within_one_percent(mode, monkeypatch):
    values = np.random.default_rng(0).normal(0.2, 1, (5, 7, 8))
    request = request_for(values, [2, 2, 2], mode=mode)
    best = solve(request).report.objective
    turned = solve(request_for(values.T, [2, 2, 2], mode=mode)).report.objective
    rules = search.Search(read_problem(request, []), Run.start(Settings()))._mode
    model = rules.model(rules.useful(np.arange(len(rules.boxes)), rules.certain), rules.certain)
    bounds, lp = [each.bound for each in islice(relax(model, Clock.after(600)), 12)], Lp(model).solve(Clock.after(600))
    assert turned == pytest.approx(best) and -lp.objective - 1e-6 <= min(bounds) < -1.005 * lp.objective

    monkeypatch.setattr(search, "SMALL", 0)
    bound = rules.value(rules.certain) + min(bounds)
    report = solve(edited(request, {"options.relative_gap": 1 - 0.99 * best / bound})).report
    assert 0.985 * best <= report.objective <= best + 1e-9 <= report.bound + 2e-9


BROKEN = {
    "overlap": ([box(0, 0, 0, (2, 1, 1)), box(1, 0, 0, (2, 1, 1))], {}, 1),
    "pillar": ([box(0, 0, 0, (2, 1, 1)), box(3, 0, 0, (2, 1, 1))], {"pillar_blocks": [3, 0, 0]}, 2),
    "inside": ([box(-1, 0, 0, (2, 1, 1))], {"min_blocks_with_data": 1, "missing_block_value": 0}, 1),
    "size": ([box(0, 0, 0, (5, 1, 1))], {}, 3),
    "level": ([box(0, 0, 1, (2, 1, 1))], {"levels_m": [0]}, 1),
    "exclusion": ([box(0, 0, 0, (2, 1, 1))], {"exclusions": [{"name": "shaft", "max_x_m": 1}]}, 1),
    "min_blocks_with_data": ([box(3, 0, 1, (2, 1, 1))], {}, 1),
}


@pytest.mark.parametrize("kind", BROKEN)
def test_a_broken_rule_is_named_with_its_amount(kind):
    stopes, fields, amount = BROKEN[kind]
    report = solve(request_for([[[1] * 5], [[1] * 4 + [np.nan]]], [2, 1, 1], audit={"stopes": stopes}, **fields)).report
    assert not report.verified and [(e.rule.kind, e.excess) for e in report.violations] == [(kind, amount)]


def test_a_flagged_block_is_left_and_an_unsound_warm_start_is_only_a_baseline():
    warm = {"stopes": [box(0, 0, 0, (2, 1, 1))]}
    request = request_for([9, 1, 1], [2, 1, 1], {"old": [1, np.nan, 0]}, excluded_column="old", warm_start=warm)
    report = solve(request).report
    assert (report.objective, report.baselines[-1].objective, report.baselines[-1].verified) == (2, 10, False)


@pytest.mark.parametrize(("mill_everything", "value"), [(False, 14), (True, 11)])
def test_waste_in_a_stope_is_dumped_or_milled(mill_everything, value):
    """The ore makes 20 - 5. The waste loses 1 if dumped, and 5 - 1 if milled."""
    named = {"tonnes": [1, 1], "au": [2, 0.1]}
    totals = solve(request_for([0, 0], [2, 1, 1], named, economics=GOLD, mill_everything=mill_everything)).totals
    assert (totals.value, totals.t, totals.waste_t, totals.grade["au"]) == pytest.approx((value, 2, 1, 1.05))


def test_values_are_averaged_over_realisations_and_not_grades():
    """The mean grade of 0.5 g/t would break even. The block makes 5 or loses 1."""
    found = solve(
        request_for([0], [1, 1, 1], {"tonnes": [1], "au_1": [0], "au_2": [1]}, economics=GOLD, realisations=2)
    )
    spread = found.spread
    assert (found.report.objective, spread.p10_value, spread.p90_value) == pytest.approx((2, -0.4, 4.4))


@pytest.mark.parametrize(("values", "says"), [([-1, -1, 1], "None of the 2 boxes"), ([5, np.nan, 5], "No box has")])
@pytest.mark.parametrize("mode", ["packing", "envelope"])
def test_an_empty_layout_says_why(values, says, mode):
    report = solve(request_for(values, [2, 1, 1], mode=mode)).report
    assert report.status == status.STATUS_OPTIMAL and says in report.summary


@pytest.mark.parametrize(
    ("size", "fields", "field"),
    [
        (None, {}, "stope_size_blocks"),
        ([2, 1], {}, "stope_size_blocks"),
        ([1, 2, 1], {}, "stope_size_blocks"),
        ([2, 1, 1], {"sizes": [{"x_blocks": 2, "y_blocks": 1, "z_blocks": 1}]}, "sizes[0]"),
        ([2, 1, 1], {"min_blocks_with_data": 1}, "missing_block_value"),
        ([2, 1, 1], {"missing_block_value": -1}, "missing_block_value"),
        ([2, 1, 1], {"mill_everything": True}, "mill_everything"),
        ([2, 1, 1], {"mode": "envelope", "pillar_blocks": [1, 0, 0]}, "pillar_blocks"),
        ([2, 1, 1], {"levels_m": [0, 7]}, "levels_m[1]"),
        ([2, 1, 1], {"exclusions": [{"name": "all"}]}, "exclusions[0]"),
        ([2, 1, 1], {"exclusions": [{"name": "a", "min_x_m": 2, "max_x_m": 1}]}, "exclusions[0].min_x_m"),
        ([2, 1, 1], {"realisations": 2}, "block_model"),
        ([2, 1, 1], {"audit": {"stopes": [box(0.5, 0, 0, (1.5, 1, 1))]}}, "audit.stopes[0].min_x_m"),
        ([2, 1, 1], {"audit": {"stopes": [box(0, 0, 0, (2, 0, 1))]}}, "audit.stopes[0].min_y_m"),
    ],
)
def test_a_mistake_is_refused_at_its_place(size, fields, field):
    with pytest.raises(InvalidInput) as error:
        solve(request_for([1, 2, 3], size, **fields))
    assert [each.field for each in error.value.faults] == [field]


@pytest.mark.parametrize("name", ["", "envelope"])
def test_the_drawing_encloses_the_mined_volume_and_the_plans_show_it(name):
    request = example("underground/stopes", name)
    response = solve(request)
    drawing = ezdxf.read(io.StringIO(result_files(request, response)["solids.dxf"]().decode()))
    faces = np.array([list(map(tuple, each.wcs_vertices())) for each in drawing.modelspace()]) - (4000, 9000, 500)
    volume_m3 = (np.linalg.det(faces[:, [0, 1, 2]]) + np.linalg.det(faces[:, [0, 2, 3]])).sum() / 6
    assert volume_m3 == pytest.approx(125 * response.totals.blocks)
    plans, *others = figures_of(request, response).values()
    areas_m2 = [np.diff(e.y) @ np.isfinite(e.z) @ np.diff(e.x) for e in plans.data if e.type == "heatmap"]
    assert others and sum(areas_m2) * (5 if name else 20) == pytest.approx(volume_m3)
