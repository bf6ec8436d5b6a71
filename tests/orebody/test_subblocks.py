"""Merging sub-blocks."""

import numpy as np
import pytest

from headframe.errors import InvalidInput
from headframe_orebody.blocks import read_blocks
from tests.orebody.deposits import columns, pit_request

ROWS = {
    "xc": [102.5, 106.25, 108.75, 115],
    "yc": [5] * 4,
    "zc": [5] * 4,
    "xinc": [5, 2.5, 2.5, 10],
    "yinc": [10] * 4,
    "zinc": [10] * 4,
    "density": [2, 3, 3, 2.5],
    "au": [1, 2, 4, 0.5],
    "value": [1, 2, 3, -4],
    "rock_type": ["oxide", "fresh", "fresh", "oxide"],
}


def merged(**changes):
    model = {"columns": columns(**ROWS | changes), "block_size_m": [10, 10, 10], "regularise": True}
    return read_blocks(pit_request(model).block_model)


def test_tonnes_metal_and_value_are_conserved_and_the_main_rock_type_wins():
    blocks = merged()
    assert (blocks.ids.tolist(), blocks.grid.origin_m, blocks.tonnes.tolist()) == ([0, 3], (105, 5, 5), [2500, 2500])
    assert blocks.table.numbers("au").tolist() == pytest.approx([2.2, 0.5])
    assert blocks.table.amounts("value").tolist() == [6, -4]
    assert np.take(blocks.table.labels("rock_type"), blocks.table.raw("rock_type").astype(int)).tolist() == [
        "fresh",
        "oxide",
    ]


def test_a_missing_grade_is_caught_before_it_is_averaged():
    table = merged(au=[1, -99, 400, 0.5]).table
    with pytest.raises(InvalidInput, match="Row 2 of column au holds -99"):
        table.numbers("au", least=0)
    assert table.numbers("au", least=0, missing=0)[0] == pytest.approx(120.4)


def test_an_empty_cell_does_not_swallow_the_rest_of_its_block():
    with pytest.raises(InvalidInput, match="Row 1 has a number, but another"):
        merged(value=[100, np.nan, 3, np.nan]).table.amounts("value", gaps=True)


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"xc": [102.5, 106.25, 110, 115]}, "Row 3 lies across two blocks"),
        ({"xc": [115, 106.25, 108.75, 115]}, "overfill"),
    ],
)
def test_sub_blocks_that_do_not_fit_are_named(changes, says):
    with pytest.raises(InvalidInput, match=says):
        merged(**changes)
