"""Damaged files of every kind give a request or InvalidInput, and nothing else. HEADFRAME_FUZZ_ROUNDS digs deeper."""

import contextlib
import copy
import gzip
import io
import json
import os
import random
import re
import zipfile
from functools import cache

import pytest

from headframe.errors import Faults, InvalidInput
from headframe_orebody.blocks import read_blocks
from headframe_runtime.validation import check_contract
from headframe_sdk import load_case, to_json
from headframe_sdk.cases.template import workbook_of
from tests.sdk import exports
from tests.support.requests import build

ROUNDS = int(os.environ.get("HEADFRAME_FUZZ_ROUNDS", "25"))
SPLINTERS = [
    *(bytes([each]) for each in b"\0\t\n\r \"'#%&()*,-.:;<>[\\]{|}\x80\xff"),
    *(each.encode() for each in ("", "0", "-1", "1e999", "nan", "9" * 30, "1,250", "null", "é", "²", "x", "(ft)")),
    *(b"sep=;\n", b"\\ud800", b"!!set ", b"*a", b"<<: ", b"A" * 300, b"\n\n", b"EOF", b"\xff\xfe"),
]
VALUES = [None, True, -1, 0, 2**70, 1e308, float("nan"), "", "x", "\ud800", "a" * 300, [], [[]], [0], {}, {"file": "."}]

FACES = 'Name;Node;t_per_period.ore;Grade (g/t);predecessors\n;;t/period;;\nA;x;1.250;7,5;\nB;x;80;12,25;"A;C"\n'
YAML = "periods: 2\nobjective: metal\noptions: {seed: 1}\nfaces:\n- &a {name: A, t_per_period: {ore: 5}}\n- {<<: *a}\n"
FLOW = {
    "periods": 2,
    "faces": [{"name": "A", "t_per_period": {"ore": 5}, "predecessors": ["B"]}],
    "audit": {"work": []},
}
SETTINGS = {"file": "m", "rename": {"au": "g"}, "only": ["x", "g"], "missing": [1], "decimal": ".", "encoding": "ascii"}
GSLIB = "title\n2 2 1 1 5 5 5 10 10 10\nvalue\nau\n1 2.5\n-1 1E31\n"
DXF = (
    "0 SECTION 2 HEADER 9 $INSUNITS 70 6 0 ENDSEC 0 SECTION 2 ENTITIES 0 LINE 8 a 10 0 20 0 30 0 11 9 21 9 31 1 "
    "0 ARC 8 a 10 0 20 0 40 5 50 0 51 90 0 POLYLINE 8 b 66 1 70 8 0 VERTEX 10 0 20 0 30 0 70 32 "
    "0 VERTEX 10 5 20 5 30 1 70 32 0 SEQEND 0 ENDSEC 0 EOF "
).replace(" ", "\n")
ROAD = {"type": "LineString", "coordinates": [[900, 0, 0], [950, 0, 5]]}
GEOJSON = {"type": "FeatureCollection", "features": [{"properties": {"name": "a", "one_way": 1}, "geometry": ROAD}]}
PCPSP = (
    "NAME: m\nTYPE: PCPSP\nNBLOCKS: 2\nNPERIODS: 1\nNDESTINATIONS: 2\nNRESOURCE_SIDE_CONSTRAINTS: 1\n"
    "DISCOUNT_RATE: 0.1\nOBJECTIVE_FUNCTION:\n0 5 1\n1 -1 -2\nRESOURCE_CONSTRAINT_LIMITS:\n0 0 I 1 9\n"
    "RESOURCE_CONSTRAINT_COEFFICIENTS:\n0 0 0 1\n1 1 0 2\nEOF\n"
)
OPENMINES = {
    "charging_site": {"name": "park", "trucks": [{"type": "T", "capacity": 90, "count": 2, "speed": 25}]},
    "load_sites": [{"name": "face", "shovels": [{"name": "S", "tons": 20, "cycle_time": 1}]}],
    "dump_sites": [{"name": "dump", "dumpers": [{"count": 1, "cycle_time": 1}]}],
    "road": {"l2d_road_matrix": [[2]], "d2l_road_matrix": [[2]], "charging_to_load_road_matrix": [1]},
    "sim_time": 60,
}
RESPONSE = {"report": {}, "plan": {"blocks": {"columns": [{"name": "block", "values": [0], "data": "", "labels": []}]}}}
BESIDE = {"m": exports.PLAIN, "m.prec": "0 1 1\n1 0\n", "m.blocks": "0 0 0 0\n1 0 0 1\n", "m.pcpsp": PCPSP}


@cache
def workbook():
    model = {"columns": [{"name": "value", "values": [1, -2]}], "counts": [1, 1, 2]}
    return workbook_of(build("openpit/pit", block_model=model, slopes={"sectors": [{"angle_degrees": 45}]}))


def with_bytes_changed(data, chance):
    data = data.encode() if isinstance(data, str) else data
    for _ in range(chance.choice((1, 1, 2, 4))):
        tokens = [each.span() for each in re.finditer(rb"[\w.]+|.|$", data, re.DOTALL)]
        start, end = chance.choice(tokens)
        data = chance.choice(
            [
                *[data[:start] + chance.choice(SPLINTERS) + data[end:]] * 5,
                data[:start] + chance.choice(SPLINTERS) + data[start:],
                data[:start] + data[chance.choice(tokens)[0] :],
                data[:start] + chance.randbytes(1) + data[start + 1 :],
                data[:start],
            ]
        )
    return data


def with_a_value_changed(document, chance):
    def places(holder):
        for key in list(holder) if isinstance(holder, dict) else range(len(holder)):
            yield holder, key
            if isinstance(holder[key], dict | list):
                yield from places(holder[key])

    document = json.loads(json.dumps(document))
    holder, key = chance.choice(list(places(document)))
    holder[key] = copy.deepcopy(chance.choice(VALUES))
    if chance.random() < 0.1:
        del holder[key]
    return json.dumps(document).encode()


def damaged(sample, chance):
    """Reach inside zips and indexes, since damage to their outside is nearly always caught by a checksum."""
    if isinstance(sample, dict):
        return with_a_value_changed(sample, chance)
    if isinstance(sample, str) or chance.random() < 0.15:
        return with_bytes_changed(sample, chance)
    if sample.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(sample))
        parts = {name: archive.read(name) for name in archive.namelist()}
        name = chance.choice([*parts, *[each for each in parts if re.search(r"json|sheet\d.xml$", each)] * 4])
        content = gzip.decompress(parts[name]) if name.endswith(".gz") else parts[name]
        return exports.zipped(parts | {name: damaged(json.loads(content) if ".json" in name else content, chance)})
    if sample.startswith(b"\x84"):
        start = int.from_bytes(sample[52:60], "little")
        return sample[:start] + damaged(json.loads(sample[start:]), chance)
    return with_bytes_changed(sample, chance)


KINDS = {
    # The operation, the file, how a case names it (or it is the case), and a sound sample.
    "table": ("flow/schedule", "f", "faces: f", FACES),
    "yaml": ("flow/schedule", "f.yaml", None, YAML),
    "json": ("flow/schedule", "f.json", None, FLOW),
    "json text": ("flow/schedule", "f.json", None, json.dumps(FLOW)),
    "file settings": ("openpit/pit", "f.json", None, {"block_model": SETTINGS | {"units": "ft", "regularise": False}}),
    "workbook": ("openpit/pit", "f.xlsx", None, workbook),
    "vulcan": ("openpit/pit", "f", "block_model: f", exports.VULCAN[:600].rpartition("\n")[0]),
    "leapfrog": ("openpit/pit", "f", "block_model: f", exports.LEAPFROG_HALVES),
    "european": ("openpit/pit", "f", "block_model: f", "x;y;z;sg\nm;m;ft;\n5;5;2,5;2,7\n5;5;7,5;2,8\n"),
    "gslib": ("openpit/pit", "f", "block_model: f", GSLIB),
    "parquet": ("openpit/pit", "f", "block_model: f", exports.PARQUET),
    "omf 1": ("openpit/pit", "f.omf", "block_model: f.omf", exports.omf_1),
    "omf 2 draft": ("openpit/pit", "f.omf", "block_model: f.omf", exports.omf_2_draft),
    "omf 2": ("openpit/pit", "f.omf", "block_model: f.omf", lambda: exports.omf_2(halves=True)),
    "minelib": ("openpit/schedule", "m.pcpsp", None, PCPSP),
    "minelib arcs": ("openpit/schedule", "m.prec", "m.pcpsp", BESIDE["m.prec"]),
    "dxf": ("haulage/cycle", "f.dxf", "road_points: f.dxf", DXF),
    "geojson": ("haulage/cycle", "f.geojson", "road_points: f.geojson", GEOJSON),
    "openmines": ("dispatch/simulate", "f.json", None, OPENMINES),
    "plan": ("flow/schedule", "f", "audit: f", "period,face,t.ore\n1,A,5\n"),
    "block plan": ("openpit/schedule", "f", "audit: f", "block,period,destination\n0,1,mill\n1,,\n"),
    "response": ("openpit/pit", "f.json", "audit: f.json", RESPONSE),
}


@pytest.mark.parametrize(("x", "says"), [("1,250", "Line 36 holds '1,250'"), ("1e999", "not a finite number")])
def test_a_drawings_damaged_number_is_refused(tmp_path, x, says):
    """The first was once read as 1, and an arc at the second was divided for ever."""
    (tmp_path / "f.dxf").write_text(DXF.replace("ARC\n8\na\n10\n0", f"ARC\n8\na\n10\n{x}"))
    (tmp_path / "case.yaml").write_text("road_points: f.dxf")
    with pytest.raises(InvalidInput, match=says):
        load_case("haulage", "cycle", tmp_path)


def test_a_parquet_page_with_a_negative_count_is_refused(tmp_path):
    """polars tried to allocate for it, which ended the process."""
    with pytest.raises(InvalidInput, match="damaged"):
        exports.load(tmp_path, exports.PARQUET.replace(b",\x15\x18\x15", b",\x15#\x15"))


@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_file_loads_or_is_refused(tmp_path, kind):
    key, name, naming, sample = KINDS[kind]
    sample = sample() if callable(sample) else sample
    for beside, text in (BESIDE | {"case.yaml": naming or ""}).items():
        (tmp_path / beside).write_text(text)
    case = tmp_path / (name if naming is None else "case.yaml" if ":" in naming else naming)

    def load(data):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return load_case(*key.split("/"), case).request

    assert load(json.dumps(sample) if isinstance(sample, dict) else sample).ListFields()
    refused = 0
    for seed in range(ROUNDS):
        try:
            request = load(damaged(sample, random.Random(seed)))
            to_json(request)
        except InvalidInput as error:
            refused += 1
            assert error.faults[0].origin or error.faults[0].field or "expected" in str(error), seed
            continue
        except BaseException as error:
            error.add_note(f"With seed {seed}")
            raise
        if naming and naming.startswith("block_model"):
            with contextlib.suppress(InvalidInput):
                check_contract(request.block_model, faults := Faults())
                faults.raise_if_any()
                read_blocks(request.block_model)
    assert refused
