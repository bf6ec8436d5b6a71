"""A unit in a heading, in a row below it or beside a number is converted or refused, and never taken as ours."""

import pytest
import xlsxwriter

from headframe.errors import InvalidInput
from headframe_haulage.forecast import columns
from headframe_orebody.table import Table
from headframe_sdk import load_case
from headframe_sdk.cases.encodings import decode
from tests.support.requests import build


def load(folder, key, field, table):
    (folder / "table.csv").write_text(table)
    (folder / "case.yaml").write_text(f"{field}: table.csv")
    return load_case(*key.split("/"), folder)


def truck(folder, table):
    return load(folder, "dispatch/shift", "truck_types", table).request.truck_types[0]


@pytest.mark.parametrize(
    ("heading", "cell", "field", "value"),
    [
        ("Payload (t)", "30", "payload_t", 30),
        ("Payload [tonnes]", "30", "payload_t", 30),
        ("PAYLOAD KG", "30000", "payload_t", 30),
        ("Payload (short tons)", "100", "payload_t", 90.718474),
        ("payload_t (kg)", "500", "payload_t", 0.5),
        ("payload_t", "500 kg", "payload_t", 0.5),
        ("Payload\n,(lb)", "1000", "payload_t", 0.45359237),
        ("Load (s)", "90", "load_min", 1.5),
        ("Cost (US$/hr)", "120", "cost_per_h", 120),
        ("Cost ($/min)", "2", "cost_per_h", 120),
        ("cost_per_h", "$120", "cost_per_h", 120),
        ("Count (#)", "4", "count", 4),
    ],
)
def test_a_unit_is_converted(tmp_path, heading, cell, field, value):
    assert getattr(truck(tmp_path, f"name,{heading}\nA,{cell}\n"), field) == value


@pytest.mark.parametrize(
    ("heading", "cell", "says"),
    [
        ("Payload (tons)", "30", "more than one meaning"),
        ("Payload (mt)", "30", "more than one meaning"),
        ("Payload (m3)", "30", "'m3' cannot be converted to t"),
        ("Cost ($/day)", "30", "cannot be converted"),
        ("Count (thousands)", "3", "no unit of its own"),
        ("payload_t", "30%", "not a number"),
        ("Payload", "30", "Did you mean 'payload_t'"),
        ("payload_t,Payload (kg)", "1,1", "appears twice"),
    ],
)
def test_a_unit_that_cannot_be_converted_is_refused(tmp_path, heading, cell, says):
    with pytest.raises(InvalidInput, match=says):
        truck(tmp_path, f"name,{heading}\nA,{cell}\n")


def test_a_maps_column_takes_a_unit_but_keeps_other_brackets(tmp_path):
    table = "Name,Max. (tph),ppm.Cr (VI),ppm.Fe (%),Concentration: As (ppb)\nA,,1,0.5,20\n"
    (supply,) = load(tmp_path, "water/allocate", "supplies", table).request.supplies
    assert supply.ppm == {"Cr (VI)": 1, "Fe": 5000, "As": 0.02}


def test_a_bare_unit_names_only_a_field_in_that_unit(tmp_path):
    assert load(tmp_path, "dispatch/shift", "done", "truck,Tonnes\nA,5\n").request.done[0].t == 5
    with pytest.raises(InvalidInput, match="no field 'Oz'"):
        load(tmp_path, "dispatch/shift", "done", "truck,Oz\nA,5\n")


def test_a_first_row_of_short_names_is_not_a_row_of_units(tmp_path):
    links = load(tmp_path, "flow/schedule", "links", "from_node,to_node,capacity_t\nm,t,\n").request.links
    assert [(each.from_node, each.to_node) for each in links] == [("m", "t")]


def test_a_sheet_is_read_as_it_shows(tmp_path):
    """Percentages, padded codes and merged cells are each stored as something else."""
    with xlsxwriter.Workbook(tmp_path / "case.xlsx") as book:
        percent, padded = (book.add_format({"num_format": each}) for each in ("0.0%", "000"))
        sheet = book.add_worksheet("segments")
        sheet.write_row(0, 0, ["name", "from_node", "grade_percent", "Length (ft)"])
        sheet.merge_range("B2:B3", "pit")
        for row in (1, 2):
            sheet.write(row, 0, 6 + row, padded)
            sheet.write(row, 2, 0.085, percent)
            sheet.write(row, 3, "1000")
        settings = book.add_worksheet("case")
        settings.write_row(0, 0, ["setting", "value", "unit"])
        settings.write_row(1, 0, ["driving.speed_limit_km_per_h", 25, "mph"])
        book.add_worksheet("workings").write_formula(0, 0, "=1+1", None, "")
    rows = [{"name": name, "from_node": "pit", "grade_percent": 8.5, "length_m": 304.8} for name in ("007", "008")]
    expected = build("haulage/cycle", segments=rows, driving={"speed_limit_km_per_h": 40.2336})
    assert load_case("haulage", "cycle", tmp_path).request == expected


def records(folder, table):
    return Table(load(folder, "haulage/forecast", "records", table).request.records.columns, "records")


def test_a_long_tables_units_are_converted_even_beside_a_bad_cell(tmp_path):
    table = records(tmp_path, "Payload (kg),distance_km\n" + "9000,1.5\n" * 3 + "lost,2\n")
    assert columns.numbers(table, "payload_t")[:3].tolist() == [9, 9, 9]
    assert columns.numbers(table, "distance_m").tolist() == [1500, 1500, 1500, 2000]


@pytest.mark.parametrize(
    "written",
    [
        "2026-03-{:02} 18:00",
        "{}/3/2026 18:00",
        "3/{}/2026 6:00 PM",
        "{:02}.03.2026 18:00:00",
        "{}-Mar-26 18:00",
        '"March {}, 2026 6:00 pm"',
        None,
    ],
)
def test_usual_dates_are_read_once_one_day_is_past_the_twelfth(tmp_path, written):
    cells = [written.format(day) if written else 46081.75 + day for day in (2, 13)]
    table = records(tmp_path, "time,payload_t\n" + "".join(f"{cell},200\n" for cell in cells))
    assert columns.seconds(table, "").astype("datetime64[s]").astype(str).tolist() == [
        "2026-03-02T18:00:00",
        "2026-03-13T18:00:00",
    ]


@pytest.mark.parametrize("text", ["Côté,São João", "Östra gruvan à 45°", "Pääkuilu,m³", "d\u2019Or – “A” €5", "nº 3"])
def test_western_text_is_read_as_windows_1252(text):
    assert decode("f", text.encode("cp1252"), []) == text


@pytest.mark.parametrize(
    ("text", "page"), [("Б1,2", "cp1251"), ("采场", "gbk"), ("鉱A", "cp932"), ("광석", "cp949"), ("Złoty", "cp1250")]
)
def test_other_code_pages_are_never_guessed(text, page):
    with pytest.raises(InvalidInput, match="encoding: "):
        decode("f", text.encode(page), [])
    assert decode("f", text.encode(page), [], page) == text


def test_fill_takes_a_tuple_as_a_list():
    assert build("openpit/pit", block_model={"block_size_m": (1, 2, 3)}).block_model.block_size_m == [1, 2, 3]
    with pytest.raises(InvalidInput, match="One value is expected"):
        build("flow/schedule", value_per_g=(1, 2))
