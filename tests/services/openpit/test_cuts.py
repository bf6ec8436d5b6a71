import io
import itertools
from collections import defaultdict

import ezdxf
import numpy as np
import pytest
from scipy import ndimage

from headframe.columns import numbers_of
from headframe.errors import HeadframeError, InvalidInput
from headframe.openpit.v1 import cuts_pb2 as pb
from headframe_openpit.cuts import answer
from headframe_openpit.cuts import request as reading
from headframe_openpit.cuts.check import Survey, check_totals, scatter
from headframe_openpit.cuts.problem import Cuts, Cutting, Ground
from headframe_openpit.cuts.solver.clustering import find_cuts, tile_cuts
from headframe_openpit.cuts.solver.floor import floor_of
from headframe_openpit.request import read_deposit
from headframe_orebody.grid import Grid
from headframe_runtime.clock import Clock
from headframe_runtime.operation import solve_in_process as solve
from headframe_sdk.figures import figures_of
from headframe_sdk.results.bulk import bulk_files
from tests.orebody.deposits import columns, pit_request, plan_column, section
from tests.support.requests import edited, example


@pytest.fixture(scope="module")
def solved():
    return solve(example("openpit/cuts"))


def bench(rows, cutting=None, **others):
    """One bench of 10 m blocks in plan. Each letter is a block, and names its cut in an audit; a dot is air."""
    cells = [(x, y, letter) for y, row in enumerate(rows) for x, letter in enumerate(row) if letter != "."]
    x, y, letters = zip(*cells, strict=True)
    model = {
        "columns": columns(ix=x, iy=y, iz=[0] * len(x), **{"value": [1] * len(x)} | others),
        "block_size_m": [10, 10, 10],
        "origin_m": [1005, 2005, 305],
    }
    cutting = dict(zip(("min_blocks", "target_blocks", "max_blocks"), cutting or (1, 2, 9), strict=True))
    return pit_request(model, kind=pb.CutsRequest, cutting=cutting), [ord(each) - ord("`") for each in letters]


def audit(request, cut, **others):
    request.audit.blocks.columns.extend(columns(block=range(len(cut)), cut=cut, **others))
    return solve(request)


def random_ground(random, shape=(2, 9, 11)):
    cells = random.permutation(np.flatnonzero(random.random(shape) < random.uniform(0.6, 1)))
    grid = Grid(shape[::-1], (10, random.choice([10, 25]), 5), (0, 0, 0), cells)
    pushback = np.digitize(ndimage.gaussian_filter(random.normal(size=shape), 2), [-0.15, 0.05]).ravel()[cells]
    rock, destination = random.integers(3, size=(2, len(cells)))
    return Ground(grid, pushback, {"fe": random.lognormal(size=len(cells))}, rock, destination, cells % 11 // 7)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("method", ["annealed", "out of time", "tiles"])
def test_cuts_keep_every_rule_on_ragged_ground_with_any_limits(seed, method):
    """Judged by SciPy's image labelling, without our checker."""
    random = np.random.default_rng(seed)
    ground, cutting = random_ground(random), Cutting(*np.sort(random.integers(1, 12, 3)).tolist())
    clock = Clock.after(0) if method == "out of time" else None
    cuts = tile_cuts(ground, cutting) if method == "tiles" else find_cuts(ground, cutting, seed, clock)
    assert ((cuts.cut > 0) == (ground.pushback > 0)).all()
    cut, phase = (ground.grid.spread(each, 0).reshape(ground.grid.shape) for each in (cuts.cut, cuts.bench_phase))
    size = np.bincount(cuts.cut)
    for number in range(1, len(size)):
        own = cuts.cut == number
        assert len(set(zip(ground.pit[own], ground.pushback[own], ground.grid.bench()[own], strict=True))) == 1
        assert ndimage.label(cut == number)[1] == 1 and size[number] <= cutting.max_blocks
        beside = ndimage.binary_dilation(cut == number) & (cut != number) & (phase == cuts.bench_phase[own][0])
        assert size[number] >= cutting.min_blocks or (size[cut[beside]] + size[number] > cutting.max_blocks).all()


@pytest.mark.parametrize("seed", range(5))
def test_the_search_minimises_the_scatter_that_the_checker_measures(seed):
    random = np.random.default_rng(seed)
    ground, cutting = random_ground(random), Cutting(2, 5, 8, *random.uniform(0.1, 2, 5))
    cut, floor = find_cuts(ground, cutting).cut, floor_of(ground, cutting)
    assert floor.scatter(cut[floor.block] - 1, cutting.outline_weight) == pytest.approx(
        scatter(Survey(ground, cut), cutting)
    )


def test_small_benches_are_cut_nearly_as_well_as_by_trying_every_way():
    grid, cutting, excess = Grid((4, 3, 1), (10, 10, 10), (0, 0, 0), np.arange(12)), Cutting(4, 6, 8), []
    halves = (np.array([0, *rest]) for rest in itertools.product((0, 1), repeat=11) if 4 <= sum(rest) <= 8)
    ways = [each for each in halves if all(ndimage.label(each.reshape(3, 4) == side)[1] == 1 for side in (0, 1))]
    for seed in range(10):
        ground = Ground(grid, np.ones(12, int), {"fe": np.random.default_rng(seed).lognormal(size=12)})
        best = min(scatter(Survey(ground, each + 1), cutting) for each in ways)
        excess.append(scatter(Survey(ground, find_cuts(ground, cutting).cut), cutting) / best - 1)
    assert min(excess) == pytest.approx(0) and np.mean(excess) < 0.03


@pytest.mark.parametrize("column", ["fe", "rock_type"])
def test_cuts_follow_a_contact_that_tiles_would_cross(column):
    contact = [int(x > y) for y in range(6) for x in range(6)]
    request, _ = bench(["aaaaaa"] * 6, (4, 9, 18), **{column: contact})
    request.cutting.grade_columns.extend(["fe"] * (column == "fe"))
    request.cutting.grade_weight = request.cutting.rock_weight = 5
    ours, tiles = solve(request).quality
    assert (ours.cuts, ours.rock_purity_fraction, sum(ours.variance_within_fraction.values())) == (4, 1, 0)
    assert tiles.rock_purity_fraction < 0.9 or tiles.variance_within_fraction["fe"] > 0.4


def test_the_order_of_the_rows_changes_nothing_and_the_seed_does(solved):
    request = example("openpit/cuts")
    order = np.random.default_rng(0).permutation(len(request.block_model.columns[0].values))
    for column in request.block_model.columns:
        shuffled = numbers_of(column)[order]
        column.values[:] = len(column.labels) - 1 - shuffled if column.labels else shuffled
        column.labels.reverse()
    again = solve(request)
    assert (plan_column(again, "cut") == plan_column(solved, "cut")[order]).all() and again.cuts == solved.cuts
    assert solve(edited(request, {"options.seed": 1})).cuts != solved.cuts


def test_pushbacks_are_those_of_shells_and_the_tables_add_up(solved):
    shells = solve(edited(example("openpit/shells"), {"rates": None, "pushbacks": 2}))
    assert (plan_column(solved, "pushback") == plan_column(shells, "pushback")).all()
    assert (plan_column(solved, "period") == plan_column(solved, "pushback")).all()
    ours, tiles = solved.quality
    assert sum(each.value for each in solved.cuts) + ours.value_lost == pytest.approx(shells.totals.value)
    assert 0 < ours.value_lost < tiles.value_lost and solved.report.baselines[0].gain > 0
    copper = sum(each.t * each.grade["cu"] for each in solved.cuts if each.destination != "waste")
    assert copper == pytest.approx(solved.totals.ore_t * solved.totals.ore_grade["cu"])
    sent = set(zip(plan_column(solved, "cut"), plan_column(solved, "destination"), strict=True))
    assert len(sent - {(0, 0)}) == len(solved.cuts) == sum(each.cuts for each in solved.bench_phases)


def test_a_fragment_stands_alone_and_is_reported():
    response = solve(bench(["aaaa.a"], (3, 4, 5))[0])
    assert plan_column(response, "cut").tolist() == [1, 1, 1, 1, 2]
    assert "Cuts below 3 blocks that stand alone in their bench-phase (1): 2." in response.report.warnings


def test_each_pit_has_its_own_pushbacks_and_cuts():
    """Four upright columns that pay from factors 0.1, 0.3, 0.5 and 0.7. The first two are one pit."""
    model = section([[-9, -29, -49, -69], [100] * 4], mine=["west", "West", "east", "east"] * 2)
    request = pit_request(model, {"angle_degrees": 90}, pb.CutsRequest, phasing={"pushbacks": 2})
    assert plan_column(solve(request), "pushback").tolist() == [1, 1, 2, 2] * 2
    response = solve(edited(request, {"pit_column": "mine"}))
    assert plan_column(response, "pushback").tolist() == [1, 2, 1, 2] * 2
    assert plan_column(response, "cut").tolist() == [5, 7, 1, 3, 6, 8, 2, 4]
    assert [each.pit for each in response.bench_phases] == ["east"] * 4 + ["West"] * 4


def test_a_wall_that_two_pits_share_goes_with_the_first_to_need_it():
    """The top middle block would be in the west's second pushback, but the east's first lies under it."""
    model = section([[-1] * 7, [100, 0, 0, 0, 5, 0, 0]], mine=[1, 1, 1, 1, 2, 2, 2] * 2)
    request = pit_request(model, kind=pb.CutsRequest, phasing={"pushbacks": 2}, pit_column="mine")
    assert plan_column(solve(request), "pushback").tolist()[:7] == [1, 1, 0, 1, 1, 1, 0]


def test_your_own_pushbacks_are_kept_whatever_they_are_worth():
    model = section([[-1] * 4, [-1] * 4], stage=[1, 1, 1, 3, np.nan, 1, 3, 0])
    response = solve(pit_request(model, kind=pb.CutsRequest, phasing={"pushback_column": "Stage"}))
    assert plan_column(response, "bench_phase").tolist() == [1, 1, 1, 3, 0, 2, 4, 0]


def test_a_deposit_that_does_not_pay_has_no_cuts():
    request = pit_request(section([[-1, -1]]), kind=pb.CutsRequest)
    response = solve(request)
    assert response.report.summary.startswith("Nothing is mined. No block pays") and not response.cuts
    assert figures_of(request, response) == {}


@pytest.mark.parametrize(
    ("column", "settings", "field", "words"),
    [
        ([1, 2, 1, 1], {"phasing": {"pushback_column": "c"}}, "phasing.pushback_column", "block 1 is in pushback 2"),
        ([1, 0, 1, 0], {"phasing": {"pushback_column": "c"}}, "phasing.pushback_column", "block 1 is outside the pit"),
        ([1, 1.5, 1, 1], {"phasing": {"pushback_column": "c"}}, "block_model.columns[4]", "Row 2 holds 1.5"),
        (list("1a11"), {"phasing": {"pushback_column": "c"}}, "block_model.columns[4]", "Row 2 holds 'a'"),
        ([1] * 4, {"phasing": {"pushback_column": "c", "pushbacks": 2}}, "phasing.pushback_column", "not both"),
        ([1, np.nan, 1, 1], {"pit_column": "c"}, "pit_column", "such as block 1"),
        ([1, -99, 1, 1], {"cutting": {"grade_columns": ["c"]}}, "block_model.columns[4]", "Row 2 of column c"),
        ([1] * 4, {"cutting": {"grade_columns": ["fe"]}}, "block_model", "cutting.grade_columns"),
        ([1] * 4, {"cutting": {"rock_column": "lith"}}, "block_model", "cutting.rock_column"),
        ([1] * 4, {"cutting": {"target_blocks": 9, "max_blocks": 8}}, "cutting.target_blocks", "only 8"),
        (
            [1] * 4,
            {"audit": {"blocks": {"columns": columns(block=[1, 1], cut=[1, 2])}}},
            "audit.blocks",
            "both block 1",
        ),
        ([1] * 4, {"audit": {"blocks": {"columns": columns(block=[1])}}}, "audit.blocks", "no column 'cut'"),
    ],
)
def test_bad_input_names_its_place_and_cause(column, settings, field, words):
    with pytest.raises(InvalidInput) as error:
        solve(pit_request(section([[1, 1], [1, 1]], c=column), kind=pb.CutsRequest, **settings))
    assert error.value.faults[0].field.startswith(field) and words in str(error.value)


def test_the_stated_limits_are_refused(monkeypatch):
    with pytest.raises(InvalidInput, match="51 rock types"):
        solve(bench(["a" * 51], rock_type=range(51))[0])
    monkeypatch.setattr(reading, "MAX_BLOCKS", 3)
    with pytest.raises(InvalidInput, match="holds 4 blocks"):
        solve(bench(["aaaa"])[0])


@pytest.mark.parametrize(
    ("given", "sizes"),
    [
        ({}, (10, 20, 30)),
        ({"max_blocks": 7}, (4, 7, 7)),
        ({"min_blocks": 40}, (40, 40, 60)),
        ({"min_blocks": 4, "max_blocks": 12}, (4, 8, 12)),
    ],
)
def test_absent_sizes_follow_from_those_given(given, sizes):
    assert reading.read_cutting(pb.Cutting(**given)) == Cutting(*sizes)


@pytest.mark.parametrize(
    ("rows", "others", "broken"),
    [
        (["aab", "cbb", "c.."], {}, []),
        (["aba", "abb"], {}, [("connected", 1)]),
        (["ab", "ba"], {}, [("connected", 1), ("connected", 1)]),
        (["aaa", "aaa"], {}, [("max_blocks", 2)]),
        (["aab"], {}, [("min_blocks", 1)]),
        (["aaaab"], {}, []),
        (["aa`"], {}, [("covered", 1)]),
        (["aabb"], {"pushback": [1, 1, 0, 0]}, [("covered", 1), ("covered", 1)]),
        (["aa"], {"pushback": [1, 2]}, [("one_bench_phase", 1)]),
        (["aabb"], {"bench_phase": [1, 1, 2, 2]}, [("bench_phase_numbers", 1)]),
        (["aabb"], {"bench_phase": [7] * 4, "period": [1, 1, 2, 2]}, [("bench_phase_numbers", 1)]),
    ],
)
def test_an_audit_finds_each_broken_rule(rows, others, broken):
    report = audit(*bench(rows, (2, 3, 4)), **others).report
    assert [(each.rule.kind, each.excess) for each in report.violations] == broken


def test_an_audit_finds_undercut_pushbacks_and_cuts_across_benches_or_pits():
    def kinds(cut, pushback, **others):
        request = pit_request(section([[1, 1], [1, 1]], mine=[1, 2, 1, 2]), kind=pb.CutsRequest, **others)
        return {
            each.rule.kind
            for each in audit(edited(request, {"cutting.min_blocks": 1}), cut, pushback=pushback).report.violations
        }

    assert kinds([1, 1, 2, 2], [2, 2, 1, 1]) == {"slopes"}
    assert kinds([1, 1, 1, 1], [1] * 4) == {"one_bench_phase", "connected"}
    assert kinds([1, 1, 2, 2], [1] * 4, pit_column="mine") == {"one_bench_phase"}


def test_scatter_and_a_cuts_row_by_hand():
    request, cut = bench(["aabb"], fe=[0, 2, 4, 6], tonnes=[30, 10, 1, 1], rock_type=["bif", "bif", "bif", "shale"])
    response = audit(edited(request, {"cutting.grade_columns": ["fe"]}), cut)
    distance, grade, rock, outline = 25 / 200, 1 / 5, 0.5 / 4, 0.4 / 4
    assert response.report.objective == pytest.approx(distance + grade + rock + outline)
    first, second = response.cuts
    assert (first.t, first.grade["fe"], first.x_m, first.rock_type) == (40, 0.5, 1010, "bif")
    assert (second.rock_purity_fraction, second.compactness) == (0.5, pytest.approx(4 * 2**0.5 / 6))


def test_broken_cuts_or_totals_of_ours_are_withheld(monkeypatch):
    request, _ = bench(["aaa"], tonnes=[10] * 3)
    deposit = read_deposit(request)
    (lost,) = check_totals(deposit, Ground(deposit.blocks.grid, np.ones(3)), {"cuts": [10, 15]})
    assert lost.excess == 5
    monkeypatch.setattr(answer, "find_cuts", lambda *_: Cuts(np.ones(3, int), np.array([1, 2, 1])))
    with pytest.raises(HeadframeError, match="in one piece"):
        solve(request)


def drawn(response):
    return ezdxf.read(io.StringIO(dict(bulk_files(response))["outlines.dxf"]().decode())).modelspace()


def area_m2(line):
    x, y, _ = np.array(list(line.points())).T
    return (x * np.roll(y, -1) - y * np.roll(x, -1)).sum() / 2


def test_the_drawing_has_each_outline_in_mine_coordinates_with_its_holes():
    drawing = drawn(audit(*bench(["aaa", "aba", "aa."])))
    outer, hole, inner = drawing.query("POLYLINE")
    assert [area_m2(each) for each in (outer, hole, inner)] == [800, -100, 100]
    assert {tuple(each) for each in inner.points()} == set(itertools.product((1010, 1020), (2010, 2020), [300]))
    assert inner.is_closed and inner.dxf.layer == "CUTS_300"
    assert [each.dxf.text for each in drawing.query("TEXT")] == ["1", "2"]


def test_outlines_enclose_all_of_each_bench_and_the_slider_shows_one_at_a_time(solved):
    left = defaultdict(float)
    for each in solved.cuts:
        left[each.elevation_m - 7.5] += each.blocks * 25 * 25
    for line in drawn(solved).query("POLYLINE"):
        left[next(line.points()).z] -= area_m2(line)
    assert set(left.values()) == {0}
    figure = figures_of(example("openpit/cuts"), solved)["Cuts on each bench"]
    assert [sum(step.args[0]["visible"]) for step in figure.layout.sliders[0].steps] == [2] * len(left)
