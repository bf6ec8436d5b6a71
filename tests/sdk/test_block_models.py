"""Block models in, block plans and surfaces out."""

import csv
import gzip
import io
import itertools

import ezdxf
import numpy as np
import openpyxl
import polars as pl
import pytest

from headframe import columns as codec
from headframe.errors import InvalidInput
from headframe_runtime.operation import solve_in_process as solve
from headframe_sdk import Case, load_case, write_result
from tests.orebody.deposits import pit_request, section
from tests.support import outside
from tests.support.requests import copy_of, example

CSV = "x,y,z,value,tonnes\n5,5,5,7.5,1\n5,5,15,-2.25,1\n15,5,15,-1,1\n"
GSLIB = "a title, with a comma\n5\nx\ny\nz\nvalue\ntonnes\n" + CSV.partition("\n")[2].replace(",", "  ")


def parquet():
    pl.read_csv(CSV.encode()).write_parquet(data := io.BytesIO())
    return data.getvalue()


def load(folder, data):
    (folder / "blocks").write_bytes(data.encode() if isinstance(data, str) else data)
    (folder / "case.yaml").write_text("block_model: {file: blocks}\nslopes: {pattern: 1-5}")
    return load_case("openpit", "pit", folder)


@pytest.mark.parametrize(
    "data",
    [
        CSV,
        CSV.encode("utf-16"),
        CSV.replace("\n", "\r\n") + "\r\n",
        CSV.replace(",", ";").replace(".", ","),
        CSV.replace(",", "\t"),
        CSV.replace(",", " "),
        "Model of 2026\n\n" + CSV,
        "Model of 2026,,,,\n,,,,\n" + CSV,
        CSV.replace("\n", "\r"),
        CSV.replace(",1\n", ',"1,000.5"\n'),
        CSV.replace(",", ";").replace(".", ",").replace(";1\n", ";1.000,5\n"),
        GSLIB,
        GSLIB.replace("\n", "\r"),
        gzip.compress(GSLIB.encode(), mtime=0),
        parquet(),
    ],
    ids=itertools.count(),
)
def test_every_format_gives_the_same_pit(tmp_path, data):
    assert solve(load(tmp_path, data).request).report.objective == 4.25


@pytest.mark.parametrize(
    ("data", "says"),
    [
        (GSLIB[:-8], "blocks, line 10.*cut short"),
        (CSV[:-6], "blocks.*Row 4 of column tonnes is empty"),
        (CSV.replace("7.5", "7,5"), "blocks, row 2.*Cell 6 holds '1' but has no heading"),
        (CSV.replace("tonnes", "value"), "'value' appears twice"),
        (CSV.replace("value", "valeu"), "Did you mean 'valeu'"),
        (parquet()[:-20], "cannot be read as a table"),
        ("", "empty"),
    ],
    ids=itertools.count(),
)
def test_a_damaged_model_is_refused_with_its_place(tmp_path, data, says):
    with pytest.raises(InvalidInput, match=says):
        case = load(tmp_path, data)
        try:
            solve(case.request)
        except InvalidInput as error:
            raise case.locate(error) from None


def test_outside_files_load_whole_and_a_missing_value_code_stays_visible(tmp_path):
    def column(name, heading):
        loaded = load(tmp_path, (outside.cases("blockmodels") / name).read_bytes()).request.block_model.columns
        return codec.numbers_of(next(each for each in loaded if each.name == heading))

    with (outside.cases("blockmodels") / "demo1_bmodel.csv").open() as file:
        expected = [float(row["Au_OK"] or "nan") for row in csv.DictReader(file)]
    assert np.array_equal(column("demo1_bmodel.csv", "Au_OK"), expected, equal_nan=True)
    assert column("walker.dat", "U variable, concentration in ppm")[0] == 1e31


def test_a_long_column_travels_as_bytes():
    numbers = np.arange(codec.LISTED_ROWS + 1)
    column = codec.column_of("period", numbers, empty=0)
    assert len(column.data) == 4 * len(numbers) and not column.values
    assert np.array_equal(codec.numbers_of(column), np.append(np.nan, numbers[1:]), equal_nan=True)


def test_the_plan_and_the_surface_are_written_in_the_mines_own_terms(tmp_path):
    request = example("openpit/pit")
    response = solve(request)
    write_result(tmp_path, request, response)
    rows = list(csv.DictReader((tmp_path / "blocks.csv").read_text().splitlines()))
    assert rows[0] == {"block": "0", "period": "", "destination": "", "fraction": ""}
    assert {(row["period"], row["destination"], row["fraction"]) for row in rows if row["period"]} == {
        ("1", name, "1") for name in ("waste", "mill", "leach")
    }
    corners = np.array(
        [[*each] for face in ezdxf.readfile(tmp_path / "surface.dxf").modelspace() for each in face.wcs_vertices()]
    )
    assert corners[:, 0].min() >= 512_000 and corners[:, 2].min() == min(response.surface.elevation_m)


@pytest.fixture(scope="module")
def pit_with_odd_plants():
    """Each rock type goes to a plant whose name a spreadsheet would run, or that a reader would take for a number."""
    names = ["=1+1", "'@home", "<r>&</r>", "007"]
    plants = [{"name": name, "recovery_fraction": {"au": 1}, "rock_types": [str(n)]} for n, name in enumerate(names)]
    metal = {"column": "au", "grade_unit": "g_per_t", "price": 1, "price_unit": "g"}
    blocks = section([[0] * 4], tonnes=[1] * 4, au=[1] * 4, rock_type=range(4))
    request = pit_request(blocks, economics={"metals": [metal], "plants": plants})
    return names, request, solve(request)


def test_a_block_plans_names_are_never_formulas_and_load_back(tmp_path, pit_with_odd_plants):
    names, request, response = pit_with_odd_plants
    write_result(tmp_path, request, response)
    assert ",'=1+1," in (tmp_path / "blocks.csv").read_text()
    assert {row[2].data_type for row in openpyxl.load_workbook(tmp_path / "result.xlsx")["blocks"]} == {"s"}
    for plan in ("blocks.csv", "result.xlsx"):
        (case := Case(copy_of(request))).audit(tmp_path / plan)
        assert case.request.audit.blocks.columns[2].labels == names


def test_a_plan_too_long_for_a_sheet_is_not_audited_as_an_empty_one(tmp_path, monkeypatch, pit_with_odd_plants):
    _, request, response = pit_with_odd_plants
    monkeypatch.setattr("headframe_sdk.results.files.MAX_SHEET_BLOCKS", 3)
    write_result(tmp_path, request, response)
    with pytest.raises(InvalidInput, match=r"see blocks\.csv"):
        Case(copy_of(request)).audit(tmp_path / "result.xlsx")
