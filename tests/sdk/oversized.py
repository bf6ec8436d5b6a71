"""A file past each of the loader's limits. Each builder writes a case into a folder and returns its operation."""

import gzip
import io
import json
import zipfile
import zlib

import polars as pl
import xlsxwriter

from tests.sdk import exports

MB = 1 << 20


def case(folder, text, key="flow/schedule", **files):
    """Underscores in a file's name stand for dots."""
    (folder / "case.yaml").write_text(text)
    for name, data in files.items():
        (folder / name.replace("_", ".")).write_bytes(data.encode() if isinstance(data, str) else data)
    return key


def table(folder, data):
    return case(folder, "link_changes: t", t=data)


def model(folder, data, name="m"):
    return case(folder, f"block_model: {name}", "openpit/pit", **{name.replace(".", "_"): data})


def workbook(rows_xml, more=None):
    with xlsxwriter.Workbook(data := io.BytesIO(), {"in_memory": True}) as book:
        book.add_worksheet()
    archive = zipfile.ZipFile(data)
    parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace(b"<sheetData/>", b"<sheetData>%s</sheetData>" % rows_xml)
    return exports.zipped(parts | (more or {}))


def claiming(data, size):
    """Make a zip's last file claim a size. Only the claim is looked at, so this saves packing that much."""
    at = data.rindex(b"PK\x01\x02") + 24
    return data[:at] + size.to_bytes(4, "little") + data[at + 4 :]


def sparse_model(folder):
    key = model(folder, "x,y,z\n")
    with (folder / "m").open("r+b") as file:
        file.truncate(5 << 30)
    return key


def parquet_of(rows, columns):
    one = pl.select(pl.repeat(0, rows, dtype=pl.Int8)).to_series()
    pl.DataFrame([one.alias(f"c{each}") for each in range(columns)]).write_parquet(data := io.BytesIO())
    return data.getvalue()


def omf_1_with_a_long_array():
    data = exports.omf_1()
    index = json.loads(data[int.from_bytes(data[52:60], "little") :])
    packed = zlib.compress(bytes(8 * MB), 1)
    index["au array"]["array"] |= {"start": 60, "length": len(packed)}
    return data[:52] + (60 + len(packed)).to_bytes(8, "little") + packed + json.dumps(index).encode()


def nested_inserts(folder):
    import ezdxf

    drawing = ezdxf.new("R2000")
    drawing.blocks.new("B0").add_line((0, 0), (1, 1))
    for level in range(1, 8):
        block = drawing.blocks.new(f"B{level}")
        for _ in range(10):
            block.add_blockref(f"B{level - 1}", (0, 0))
    drawing.modelspace().add_blockref("B7", (0, 0))
    drawing.saveas(folder / "r.dxf")
    return case(folder, "road_points: r.dxf", "haulage/cycle")


def json_case(folder, text):
    (folder / "case.json").write_text(text)
    return "flow/schedule"


def zeros(megabytes):
    return gzip.compress(b"0\n" * (MB // 2), mtime=0) * megabytes


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}x]\n" for n in range(1, 12))
ROW = b'<row><c t="n"><v>1</v></c></row>'
OVERSIZED = {
    "A block model of 5 GB": (sparse_model, "limit of 4096 MB"),
    "A table that gunzips to 1 GB": (lambda f: table(f, zeros(1024)), "limit of 64 MB"),
    "A block model that gunzips to 3 GB": (lambda f: model(f, zeros(3072)), "100 times its size"),
    "A workbook that unpacks to 3 GB": (lambda f: table(f, claiming(workbook(ROW), 3 << 30)), "limit of 256 MB"),
    "A sheet of 300,000 rows": (lambda f: table(f, workbook(ROW * 300_000)), "250,000 rows"),
    "A sheet with its last cell filled": (
        lambda f: table(f, workbook(b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>')),
        "1,000 columns",
    ),
    "A workbook of 30,000 files": (lambda f: table(f, workbook(ROW) + b"PK\x01\x02" * 30_000), "20,000 files"),
    "A table of 300,000 rows": (lambda f: table(f, "link\n" + "a\n" * 300_000), "250,000 rows"),
    "A table of 10 million empty lines": (lambda f: table(f, "link" + "\n" * 10**7), "250,000 rows"),
    "A table of 10 million columns": (lambda f: table(f, "link" + ",a" * 10**7), "1,000 columns"),
    "A block model of 5,000 columns": (lambda f: model(f, "x" + ",a" * 5000 + "\n"), "1,000 columns"),
    "A block model of 200 million cells": (
        lambda f: model(f, ",".join(f"c{n}" for n in range(200)) + "\n" + "1,1\n" * 10**6),
        "in `only`",
    ),
    "Parquet of 1,001 columns": (lambda f: model(f, parquet_of(1, 1001)), "1,000 columns"),
    "OMF with a grid of 8 billion cells": (lambda f: model(f, exports.omf_2(counts=[2000] * 3), "m.omf"), "60,000,000"),
    "OMF with an index of 3 GB": (
        lambda f: model(f, claiming(exports.zipped({"project.json": "{}"}), 3 << 30), "m.omf"),
        "limit of 64 MB",
    ),
    "OMF with an array longer than its grid": (lambda f: model(f, omf_1_with_a_long_array()), "one value for each"),
    "YAML of 3 MB": (lambda f: case(f, "#" * 3 * MB), "limit of 2 MB"),
    "YAML of 500,000 values": (lambda f: case(f, "a: [" + "1," * 500_000 + "]"), "300,000 values"),
    "YAML whose aliases stand for 100 billion": (lambda f: case(f, ALIASES), "300,000 values"),
    "YAML nested 100,000 deep": (lambda f: case(f, "[" * 100_000), "nested"),
    "JSON nested 100,000 deep": (lambda f: json_case(f, "[" * 100_000), "nested"),
    "JSON of 3 million lists": (lambda f: json_case(f, "[" + "[]," * 3 * 10**6 + "[]]"), "2,000,000 lists"),
    "DXF whose blocks stand for 10 million lines": (nested_inserts, "500,000 entities"),
}
SLOW_TO_BUILD = {
    "Parquet of 200 million cells": (lambda f: model(f, parquet_of(10**7, 20)), "in `only`"),
    "DXF of a million faces": (
        lambda f: case(f, "road_points: r.dxf", "haulage/cycle", r_dxf="0\n3DFACE\n8\n0\n" * 10**6 + "0\nEOF\n"),
        "500,000 entities",
    ),
}
