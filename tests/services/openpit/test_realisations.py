"""Reading realisations in each layout, and the generator that makes synthetic ones."""

import numpy as np
import pytest

from headframe.columns import column_of, numbers_of
from headframe.errors import InvalidInput
from headframe_examples.synthetic.gaussian import Simulator, Variogram, drilled
from headframe_examples.synthetic.simulated import ELEMENTS, IRON_CORRELATION, gold, iron
from headframe_openpit.stochastic.request import read_problem
from headframe_sdk.cases import long_tables
from headframe_sdk.cases.sources import Source
from tests.services.openpit.complexes import complex_of

GRADES = np.arange(1.0, 13).reshape(3, 4)


def with_table(text, **settings):
    """Four blocks, with ids from 101, and their realisations in a file."""
    request = complex_of(np.zeros((0, 4)), columns=[column_of("id", np.arange(101, 105))])
    frame = long_tables.read(Source("sims"), text.encode(), "", [])
    fields = long_tables.as_fields(frame, request.realisations.DESCRIPTOR, settings, [])
    request.realisations.MergeFrom(type(request.realisations)(**fields))
    return request


def gslib(values):
    return "sgsim output\n1 4 1 1 3\nau\n" + "".join(f"{each}\n" for each in values)


def listed(rows):
    return "realization,block,au\n" + "".join(f"{r + 1},{101 + b},{GRADES[r, b]}\n" for r, b in rows)


EVERY_ROW = list(np.ndindex(3, 4))


@pytest.mark.parametrize(
    "given", [complex_of(GRADES), with_table(gslib(GRADES.ravel()), count=3), with_table(listed(EVERY_ROW[::-1]))]
)
def test_every_layout_gives_the_same_grades(given):
    assert np.array_equal(read_problem(given).orebody.grade[0], GRADES)


def test_a_whole_grid_skips_the_air():
    request = with_table(gslib([1, 2, 3, -999, 4, -999, 5, 6, 7, -999, 8, -999]), whole_grid=True)
    request.block_model.ClearField("counts")
    places = {"ix": [1, 0, 1, 2], "iy": [0] * 4, "iz": [1, 0, 0, 0]}
    request.block_model.columns.extend(column_of(name, np.array(each)) for name, each in places.items())
    assert read_problem(request).orebody.grade[0].tolist() == [[4, 1, 2, 3], [8, 5, 6, 7]]


def test_materials_may_differ_between_realisations():
    rocks = [
        column_of("rock_type_1", np.array([0, 1]), ["oxide", "fresh"]),
        column_of("rock_type_2", np.zeros(2), ["Fresh"]),
    ]
    problem = read_problem(complex_of([[1, 1], [1, 1]], columns=rocks))
    assert (problem.materials, problem.material.tolist()) == (("Fresh", "oxide"), [[1, 0], [0, 0]])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            with_table(gslib(GRADES.ravel()[:-2])),
            "Realisation 3 has 2 rows where 4 are needed, and stops before block 103",
        ),
        (with_table(gslib(GRADES.ravel()[:-4]), count=3), "It is 3, but the table holds 2"),
        (
            with_table(gslib(np.where(GRADES == 6, -999, GRADES).ravel())),
            "Realisation 2 has no au for block 102, which holds -999",
        ),
        (with_table(gslib(np.where(GRADES == 9, 1e21, GRADES).ravel())), "Realisation 3 has no au for block 101"),
        (with_table(listed(EVERY_ROW[:5] + EVERY_ROW[6:])), "Realisation 2 has no row for block 102"),
        (with_table(listed(EVERY_ROW + EVERY_ROW[:1])), "Realisation 1 has 2 rows for block 101"),
        (with_table(listed(EVERY_ROW).replace("7.0", "tbc")), "Realisation 2 has 'tbc' for the au of block 103"),
        (with_table(listed(EVERY_ROW[::-1]).replace("realization", "run")), "Realisation 1 should have block 101"),
        (complex_of([[1, 2], [3, np.nan]]), "Realisation 2 has no au for block 1, which is empty"),
        (complex_of(GRADES, columns=[column_of("au_4", np.ones(3))]), "Realisation 4 has 3 rows.*stops before block 3"),
        (complex_of(GRADES, columns=[column_of("au_5", np.ones(4))]), "Realisation 4 has no column of au"),
    ],
)
def test_a_gap_or_a_wrong_size_names_the_realisation_and_the_block(given, message):
    with pytest.raises(InvalidInput, match=message):
        read_problem(given)


def test_realisations_honour_the_holes_and_the_variogram_and_cover_the_truth():
    shape, variogram = (8, 40, 40), Variogram((3, 6, 6), 0.15)
    holes = drilled(shape, 5)
    truth, *others = Simulator(shape, variogram, holes).realisations(40, 0)
    fields = np.array(others)
    assert np.abs(fields - truth)[:, holes].max() < 1e-8
    assert (fields.mean(), fields.std()) == pytest.approx((0, 1), abs=0.1)
    for lag, expected in ((1, 0.15 + 0.85 * (1.5 / 6 - 0.5 / 216)), (3, 0.15 + 0.85 * 0.6875), (9, 1)):
        assert np.mean((fields[..., lag:] - fields[..., :-lag]) ** 2) / 2 == pytest.approx(expected, rel=0.08)
    low, high = np.quantile(fields, (0.1, 0.9), axis=0, method="weibull")
    assert np.mean(((low < truth) & (truth < high))[~holes]) == pytest.approx(0.8, abs=0.03)


def test_a_seed_repeats_a_deposit_and_iron_has_its_correlations():
    few, more, other = (gold({"pit": (6, 6, 3)}, count, seed).columns for count, seed in ((2, 0), (3, 0), (2, 1)))
    assert list(few) == more[:-1] and few[-1] != other[-1]
    columns = {each.name: numbers_of(each) for each in iron({"pit": (30, 30, 6)}, 4, hole_spacing=15).columns}
    logs = [np.log([columns[f"{name}_{r}"] for r in (1, 2, 3, 4)]).ravel() for name in ELEMENTS]
    assert np.corrcoef(logs) == pytest.approx(IRON_CORRELATION, abs=0.1)
