"""The loader: ordinary files read the same as clean ones, and every error says where."""

import contextlib
import gzip
import itertools
import json

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headframe.errors import InvalidInput
from headframe_runtime.operation import solve_in_process
from headframe_sdk import load_case, to_json
from tests.support.requests import build, example

TABLE = "name,node,t_per_period.ore,grade_g_per_t,predecessors\n007,Côté,1250,7.5,\nNO,Côté,80,12.25,007\n"
FACES = [
    {"name": "007", "node": "Côté", "t_per_period": {"ore": 1250}, "grade_g_per_t": 7.5},
    {"name": "NO", "node": "Côté", "t_per_period": {"ore": 80}, "grade_g_per_t": 12.25, "predecessors": ["007"]},
]
EXPECTED = build("flow/schedule", faces=FACES)
EUROPEAN = TABLE.replace(",", ";").replace("7.5", "7,5").replace("12.25", "12,25")


def load(folder, table=TABLE, case="faces: faces.csv"):
    (folder / "faces.csv").write_bytes(table.encode() if isinstance(table, str) else table)
    (folder / "case.yaml").write_text(case)
    return load_case("flow", "schedule", folder)


def faults(*arguments, **options):
    with pytest.raises(InvalidInput) as error:
        load(*arguments, **options)
    return [str(fault) for fault in error.value.faults]


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE.encode("utf-8-sig"),
        TABLE.encode("utf-16"),
        TABLE.encode("cp1252"),
        gzip.compress(TABLE.encode(), mtime=0),
        TABLE.replace("\n", "\r\n"),
        TABLE.replace(",", "\t"),
        TABLE.replace(",", " , "),
        TABLE.replace("\n", ",,\n") + "\n,,,\n",
        TABLE.replace("1250", '"1,250"'),
        "Stopes for week 7\n\n" + TABLE,
        TABLE.replace("grade_g_per_t", "Grade (g/t)").replace("name", "NAME"),
        TABLE.replace("predecessors", "predecessors,Remarks") + ",,,,,\n",
        EUROPEAN,
        "sep=;\n" + EUROPEAN.replace("1250", "1.250"),
    ],
    ids=itertools.count(),
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, table):
    assert load(tmp_path, table).request == EXPECTED


def test_a_guessed_encoding_is_noted_and_can_be_named(tmp_path):
    assert "Windows-1252" in load(tmp_path, TABLE.encode("cp1252")).notes[0]
    case = load(tmp_path, "\n".join(["name", "Забой"]).encode("cp1251"), "faces: {file: faces.csv, encoding: cp1251}")
    assert (case.request.faces[0].name, case.notes) == ("Забой", [])


def test_an_ambiguous_number_is_refused_until_a_setting_decides(tmp_path):
    table = "name;reserve_t\nA;1,250\n"
    (fault,) = faults(tmp_path, table)
    assert fault.startswith("faces.csv, row 2, column reserve_t") and "decimal: ','" in fault
    for mark, value in ((",", 1.25), (".", 1250)):
        assert (
            load(tmp_path, table, f"faces: {{file: faces.csv, decimal: '{mark}'}}").request.faces[0].reserve_t == value
        )


def test_yaml_keeps_names_as_text_and_takes_short_enum_names(tmp_path):
    case = "objective: Net Value\nfaces:\n- &a {name: 007, node: NO, max_periods: 2}\n- {<<: *a, name: 1e3}"
    request = load(tmp_path, case=case).request
    assert [(f.name, f.node, f.max_periods) for f in request.faces] == [("007", "NO", 2), ("1e3", "NO", 2)]
    assert (
        request.objective
        == request.DESCRIPTOR.fields_by_name["objective"].enum_type.values_by_name["OBJECTIVE_NET_VALUE"].number
    )


def test_all_faults_come_at_once_each_with_its_place(tmp_path):
    table = TABLE.replace("grade_g", "grad_g").replace("80", "eighty")
    assert faults(tmp_path, table, "perods: 2\nfaces: faces.csv\nlinks: face.csv\nobjective: metl") == [
        "case.yaml, line 1 (perods): ScheduleRequest has no field 'perods'. Did you mean 'periods'?",
        "faces.csv, row 1 (faces[0].grad_g_per_t): Face has no field 'grad_g_per_t'. Did you mean 'grade_g_per_t'?",
        "faces.csv, row 3, column t_per_period.ore (faces[1].t_per_period.ore): 'eighty' is not a number.",
        "face.csv (links): There is no such file. Did you mean 'faces.csv'?",
        "case.yaml, line 4 (objective): 'metl' is not a choice here. Did you mean 'metal'?",
    ]


def test_a_servers_faults_are_traced_to_the_cell_or_row(tmp_path):
    case = load(
        tmp_path,
        "name,node,t_per_period.ore,grade_g_per_t\n\nA,x,-5,1\nB,x,5,\n",
        "faces: faces.csv\nterminals: [{node: x}]",
    )
    with pytest.raises(InvalidInput) as error:
        solve_in_process(case.request)
    origins = [fault.origin for fault in case.locate(error.value).faults]
    assert origins == ["faces.csv, row 3, column t_per_period.ore", "faces.csv, row 4"]


ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}x]\n" for n in range(1, 12))


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"table": "name,node\nA,x,7,5\n"}, "row 2 (faces): Cell 3 holds '7' but has no heading"),
        ({"table": ""}, "It is empty"),
        ({"table": TABLE + "Total,,1330\n"}, "row 4 (faces): This looks like a row of totals"),
        ({"table": "name,Name\nA,B\n"}, "appears twice"),
        ({"table": 'name,node\n"A,x\nB,y\n'}, "closing quote"),
        ({"table": gzip.compress(TABLE.encode())[:-9]}, "cut-off gzip"),
        ({"table": b"PK\x03\x04 and no more"}, "not a readable xlsx"),
        ({"case": "periods: 1\nperiods: 2"}, "line 2: The key 'periods' appears twice"),
        ({"case": "periods: 1.5"}, "not a whole number"),
        ({"case": "periods: 99999999999"}, "out of range"),
        ({"case": "faces: [unclosed"}, "not valid YAML"),
        ({"case": "- a list"}, "fields of a ScheduleRequest are expected"),
        ({"case": ALIAS_BOMB}, "more than 300,000 values"),
        ({"case": "a: &a [*a]"}, "nested more than"),
        ({"case": "[" * 5000}, "nested"),
        ({"table": "name\n" + "A\n" * 5001}, "the limit is 5,000"),
    ],
    ids=itertools.count(),
)
def test_a_damaged_or_oversized_file_is_refused_with_its_cause(tmp_path, options, says):
    assert says in faults(tmp_path, **options)[0]


def test_a_request_survives_json(tmp_path):
    request = example("flow/schedule", "all-options")
    (tmp_path / "case.json").write_text(to_json(request))
    assert load_case("flow", "schedule", tmp_path).request == request


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_one_workbook_is_a_case(tmp_path):
    rows = [["Faces"], [], *(line.split(",") for line in TABLE.splitlines())]
    rows[3][2:4] = 1250, 7.5  # The other row keeps its numbers as text.
    settings = [["setting", "value"], ["periods", 3, "a note"], ["options.relative_gap", 0.125]]
    case = load_case("flow", "schedule", workbook(tmp_path / "mine.xlsx", Case=settings, Faces=rows, Notes=[["hello"]]))
    assert case.request == build("flow/schedule", faces=FACES, periods=3, options={"relative_gap": 0.125})
    assert "sheet Notes" in case.notes[0]


@pytest.mark.parametrize(
    ("sheets", "says"),
    [
        ({"linsk": [["from_node"], ["a"]]}, "Did you mean 'links'"),
        ({"links": [["capacity_t"], ["=2*900"]]}, "cell A2: This formula has no saved result"),
        ({"links": [["capacity_t"], ["#DIV/0!"]]}, "sheet links, row 2, column capacity_t"),
    ],
)
def test_a_workbook_never_loses_a_limit_silently(tmp_path, sheets, says):
    with pytest.raises(InvalidInput, match=says):
        load_case("flow", "schedule", workbook(tmp_path / "mine.xlsx", **sheets))


KEYS = st.sampled_from(
    ["faces", "name", "options", "seed", "t_per_period", "t_per_period.ore", "audit", "objective", "predecessors", "x."]
)
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8)


@given(
    st.dictionaries(KEYS, st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner))),
    st.binary(max_size=40),
)
def test_any_document_and_table_load_or_are_refused(tmp_path_factory, document, noise):
    """Anything but InvalidInput would reach the user as a traceback."""
    folder = tmp_path_factory.getbasetemp()
    for arguments in ((TABLE, json.dumps(document)), (TABLE.encode()[: len(noise) * 2] + noise, "faces: faces.csv")):
        with contextlib.suppress(InvalidInput):
            assert load(folder, *arguments).request.IsInitialized()
