"""Past a limit, a file is refused by that limit. `python -m benchmarks files` measures how soon, under a memory cap."""

import pytest

from headframe.errors import InvalidInput
from headframe_sdk import load_case
from tests.sdk import exports, oversized


@pytest.mark.parametrize("name", oversized.OVERSIZED)
def test_an_oversized_file_is_refused(tmp_path, name):
    build, says = oversized.OVERSIZED[name]
    with pytest.raises(InvalidInput, match=says):
        load_case(*build(tmp_path).split("/"), tmp_path)


def test_parquet_is_measured_by_its_pages(tmp_path, monkeypatch):
    monkeypatch.setattr("headframe_sdk.cases.parquet.MAX_UNPACKED_BYTES", 1 << 20)
    assert exports.load(tmp_path, exports.parquet(remark=["a" * 400_000]))
    with pytest.raises(InvalidInput, match="limit of 1 MB"):
        exports.load(tmp_path, exports.parquet(remark=["a" * 2_000_000]))


def test_a_wide_model_fits_once_its_columns_are_chosen(tmp_path, monkeypatch):
    monkeypatch.setattr("headframe_sdk.cases.frames.MAX_NUMBERS", 100)
    with pytest.raises(InvalidInput, match="12 rows of 13 columns"):
        exports.load(tmp_path, exports.DATAMINE)
    case = exports.load(tmp_path, exports.DATAMINE, only=["xc", "yc", "zc", "density", "au", "rocktype"])
    assert exports.blocks_in(case) == exports.BLOCKS
