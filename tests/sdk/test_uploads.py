"""Cases from uploaded bytes, and the workbook that starts one."""

import gzip
import io
import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headframe import catalog
from headframe.errors import InvalidInput
from headframe_examples import example_folder, examples_of
from headframe_sdk import Case
from headframe_sdk.cases.template import workbook_of
from headframe_sdk.cases.uploads import Reading
from headframe_sdk.results.compare import Run, inputs
from tests.support.requests import edited, example

FLOW = {each.name: each.read_bytes() for each in example_folder("flow", "schedule").iterdir() if each.is_file()}
EXAMPLES = [(key, name) for key in catalog.operations() for name in examples_of(*key.split("/"))]


def zipped(files, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def read(*uploads, start=None, key="flow/schedule"):
    reading = Reading(Case(start or catalog.operations()[key].request_type()))
    for files in uploads:
        reading.upload(files.items())
    if reading.error:
        raise reading.error
    return reading.case


@pytest.mark.parametrize(
    "files",
    [
        FLOW,
        {"case.yaml": FLOW["case.yaml"], "LEVELS.CSV": gzip.compress(FLOW["levels.csv"])},
        {"a.zip": zipped({f"mine\\day\\{name}": data for name, data in FLOW.items()} | {"__MACOSX/case.yaml": "x"})},
        {"day.yml": FLOW["case.yaml"].replace(b"levels.csv", b"tables/levels.csv"), "levels.csv": FLOW["levels.csv"]},
    ],
    ids=["loose", "gzipped", "zipped on Windows", "without its folders"],
)
def test_a_case_is_the_same_however_it_is_sent(files):
    assert read(files).request == example("flow/schedule")


def test_a_case_cannot_name_a_file_that_was_not_sent(tmp_path, monkeypatch):
    (tmp_path / "levels.csv").write_bytes(FLOW["levels.csv"])
    monkeypatch.chdir(tmp_path)
    for name in ("levels.csv", tmp_path / "levels.csv", f"../{tmp_path.name}/levels.csv"):
        for field in ("faces", "audit"):
            with pytest.raises(InvalidInput, match="No such file was uploaded"):
                read({"case.yaml": f"{field}: {name}".encode()})


def test_tables_alone_replace_those_of_the_start_by_name_or_by_headings():
    start = example("openpit/pit")
    files = {
        "metals.csv": b"column;grade_unit;price;price_unit\ncu;percent;4,5;lb",
        "export 7.csv": b"x,y,z,cu\n0,0,0,1",
    }
    request = read(files, start=start).request
    assert ([each.price for each in request.economics.metals], len(request.economics.plants)) == ([4.5], 2)
    assert [each.name for each in request.block_model.columns] == ["x", "y", "z", "cu"]
    assert len(read({"levels.csv": FLOW["levels.csv"]}).request.faces) == 19


@pytest.mark.parametrize(
    ("files", "says"),
    [
        ({"a.yaml": b"", "b.yaml": b""}, "Any of these could be the case"),
        ({"odd.csv": b"p,q\n1,2"}, "Name it after one of faces"),
        ({"faces.csv": b"", "levels.csv": FLOW["levels.csv"]}, "look like the table faces"),
        ({"a.zip": b"PK"}, "not a zip file"),
        ({"a.zip": zipped({})}, "no case and no tables"),
        ({"a.zip": zipped(FLOW, zipfile.ZIP_BZIP2)}, "usual method"),
        ({"a.zip": zipped(dict.fromkeys(map(str, range(1001)), ""))}, "1,000 files"),
        ({"a.zip": zipped(FLOW), "case.yaml": b""}, "Two of the uploaded files"),
    ],
    ids=range(8),
)
def test_an_upload_that_makes_no_case_says_why(files, says):
    with pytest.raises(InvalidInput, match=says):
        read(files)


@pytest.mark.parametrize(
    "pack", [lambda data: {"a.zip": zipped({"faces.csv": data})}, lambda data: {"faces.csv": gzip.compress(data)}]
)
def test_what_unpacks_past_the_limit_is_refused(pack, monkeypatch):
    monkeypatch.setattr("headframe_sdk.cases.uploads.MAX_UNPACKED_BYTES", 1 << 20)
    with pytest.raises(InvalidInput, match="limit of 1 MB"):
        read(pack(b"name\n" + b" " * (1 << 20)))


def test_a_fault_stands_until_its_own_table_is_replaced():
    bad, good = (
        f"from_node,to_node,{heading}\nlower mine,surface,5".encode() for heading in ("capcity_t", "capacity_t")
    )
    first = {"a.zip": zipped({"faces.csv": FLOW["levels.csv"], "links.csv": bad})}
    with pytest.raises(InvalidInput, match="capcity_t"):
        read(FLOW, first, {"faces.csv": FLOW["levels.csv"]})
    request = read(FLOW, first, {"links.csv": good}).request
    assert (len(request.faces), [each.capacity_t for each in request.links], len(request.terminals)) == (19, [5], 1)


def test_a_workbook_of_one_table_goes_by_its_own_name_and_never_empties_the_case():
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in (["node"], ["mill"]):
        book.active.append(row)
    book.save(data)
    request = read(FLOW, {"terminals.xlsx": data.getvalue()}).request
    assert (request.terminals[0].node, len(request.faces)) == ("mill", 19)
    with pytest.raises(InvalidInput, match="No sheet is called case"):
        read(FLOW, {"Book1.xlsx": data.getvalue()})


@given(st.data())
def test_a_damaged_zip_is_read_right_or_refused(data):
    damaged = bytearray(zipped(FLOW))
    damaged[data.draw(st.integers(0, len(damaged) - 1))] = data.draw(st.integers(0, 255))
    try:
        assert read({"a.zip": bytes(damaged)}).request == example("flow/schedule")
    except InvalidInput as error:
        assert error.faults[0].origin


@pytest.mark.parametrize(("key", "name"), EXAMPLES)
def test_every_examples_workbook_reads_back_as_that_example(key, name):
    request = example(key, name)
    again = read({"template.xlsx": workbook_of(request)}, key=key).request
    empty = catalog.operations()[key].response_type()
    assert list(inputs([Run("", request, empty), Run("", again, empty)]).rows) == []


def test_a_workbook_explains_its_fields_and_keeps_names_as_text():
    request = edited(example("flow/schedule"), {"faces[0].name": "=1+1", "faces[1].predecessors": ["007, west"]})
    data = workbook_of(request)
    assert read({"case.xlsx": data}).request == request
    book = openpyxl.load_workbook(io.BytesIO(data))
    assert (book["faces"]["A2"].value, book["faces"]["A2"].data_type) == ("=1+1", "s")
    assert "Capacity (t). Per period" in book["links"]["C1"].comment.text
    assert ("options.time_limit_seconds", 10, "s") in [row[:3] for row in book["case"].values]
