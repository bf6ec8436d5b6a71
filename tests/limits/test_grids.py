import pytest

from headframe.errors import InvalidInput
from headframe_orebody.blocks import read_blocks
from tests.orebody.deposits import columns, pit_request

ROWS = {"xc": [5, 15, 25], "yc": [5, 5, 5], "zc": [5, 15, 25], "xinc": [10] * 3, "yinc": [10] * 3, "zinc": [10] * 3}


def read(regularise, **changes):
    return read_blocks(pit_request({"columns": columns(**ROWS | changes), "regularise": regularise}).block_model)


@pytest.mark.parametrize("regularise", [False, True])
def test_a_stray_row_is_blamed_on_its_own_axis(regularise):
    """The last axis was once named, since that is where the count of cells passed the limit."""
    assert read(regularise, yc=[5, 5, 2_000_005]).grid.cells == 1_800_009
    with pytest.raises(InvalidInput, match="Column yc: It runs from 5 to 3,000,005"):
        read(regularise, yc=[5, 5, 3_000_005])
