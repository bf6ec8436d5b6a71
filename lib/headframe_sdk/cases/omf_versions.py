"""The three ways in which an OMF file is laid out. Arrays are read only when asked for, and only to a known length.

OMF 1 is a header, zlib arrays and a JSON index. OMF 2 is a zip of Parquet arrays and index.json.gz. Its draft, which
the Python package writes, is a zip of raw arrays and project.json.
"""

import io
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from headframe_sdk.cases.archives import open_zip, unzipped
from headframe_sdk.cases.documents import parse_json
from headframe_sdk.cases.files import MAX_FILE_BYTES, unpacked, unreadable
from headframe_sdk.cases.frames import Triple
from headframe_sdk.cases.parquet import stated_rows

FIRST_BYTES = b"\x84\x83\x82\x81"
MAX_ARRAY_BYTES = 1 << 30
_LEVEL = {"u": (1, 0, 0), "v": (0, 1, 0), "w": (0, 0, 1)}

Member = Callable[[str, int], bytes]


@dataclass(frozen=True)
class Attribute:
    name: str
    values: Callable[[int], pl.Series]
    unit: str = ""
    of_sub_blocks: bool = False

    @property
    def heading(self) -> str:
        return f"{self.name.strip()} ({self.unit})" if self.unit else self.name.strip()

    def read(self, count: int) -> pl.Series:
        values = self.values(count)
        if len(values) != count or values.dtype.is_nested():
            raise ValueError(f"{self.name} does not have one value for each block")
        return values.alias(self.name)


@dataclass(frozen=True)
class Model:
    corner: Any
    axes: Sequence[Any]
    counts: tuple[int, ...]
    size: Triple
    attributes: list[Attribute]
    unit: str = ""
    z_runs_first: bool = False
    sub_block_count: int = 0
    sub_blocks: Callable[[], tuple[Any, Any, Any]] | None = None
    """Gives each one's whole block as three indices, and its low and high corners as shares of that block."""


def models_in(name: str, data: bytes) -> dict[str, Callable[[], Model]]:
    """Return what reads each block model, by its name."""
    if data.startswith(FIRST_BYTES):
        index = parse_json(name, data[int.from_bytes(data[52:60], "little") :])
        project: Any = next((each for each in index.values() if each["__class__"] == "Project"), {})
        volumes = [each for each in index.values() if each["__class__"] == "VolumeElement"]
        return {str(each["name"]): partial(_version_1, name, data, index, project, each) for each in volumes}
    archive = open_zip(name, data, "an OMF file")

    def member(file: str, limit_bytes: int) -> bytes:
        return unzipped(archive, archive.getinfo(file), limit_bytes, name)

    if "project.json" in archive.namelist():
        project = parse_json(name, member("project.json", MAX_FILE_BYTES))
        found = [each for each in project["elements"] if ".blockmodel." in each["schema"]]
        return {str(each["name"]): partial(_draft_2, name, member, project, each) for each in found}
    project = parse_json(name, unpacked(name, member("index.json.gz", MAX_FILE_BYTES), MAX_FILE_BYTES))
    found = [each for each in project.get("elements", ()) if each["geometry"]["type"] == "BlockModel"]
    return {str(each["name"]): partial(_version_2, name, member, project, each) for each in found}


def _even(name: str, widths: Sequence[Any]) -> tuple[tuple[int, ...], Triple]:
    """Return the counts and the size of a grid that is given as the width of each slice."""
    u, v, w = (np.array(each, float) for each in widths)
    if not all(np.allclose(each, each[0], rtol=1e-6) for each in (u, v, w)):
        raise unreadable(name, "Its blocks change in size across the grid. Export a regular or sub-blocked model.")
    return (len(u), len(v), len(w)), (float(u[0]), float(v[0]), float(w[0]))


def _regular(counts: Sequence[Any], size: Sequence[Any]) -> tuple[tuple[int, ...], Triple]:
    (nu, nv, nw), (u, v, w) = map(int, counts), map(float, size)
    return (nu, nv, nw), (u, v, w)


def _corner(project: Any, own: Any) -> Any:
    return np.array(project.get("origin", (0, 0, 0)), float).reshape(3) + np.array(own, float).reshape(3)


def _named(positions: pl.Series, names: Sequence[Any], keys: Sequence[int] | None = None) -> pl.Series:
    """Look up categories. A position that has no name, such as -1, is empty."""
    by_key = dict(zip(range(len(names)) if keys is None else map(int, keys), map(str, names), strict=True))
    return positions.cast(pl.Int64).replace_strict(by_key, default=None, return_dtype=pl.String)


def _texts(cells: Sequence[Any]) -> pl.Series:
    return pl.Series([str(each) if each else None for each in cells], dtype=pl.String)


def _version_1(name: str, data: bytes, index: Any, project: Any, element: Any) -> Model:
    def numbers(stored: Any, count: int) -> pl.Series:
        packed = memoryview(data)[stored["start"] : stored["start"] + stored["length"]]
        try:
            raw = zlib.decompressobj().decompress(packed, 8 * count + 8)
        except zlib.error as error:
            raise ValueError(error) from None
        return pl.Series(np.frombuffer(raw, {"<f8": "<f8", "<i8": "<i8"}[stored["dtype"]]))

    def values(attribute: Any, count: int) -> pl.Series:
        stored = index[attribute["array"]]["array"]
        if attribute["__class__"] == "StringData":
            return _texts(stored)
        legends = (index[index[each]["values"]] for each in attribute.get("legends", ()))
        names = next((each["array"] for each in legends if each["__class__"] == "StringArray"), None)
        return numbers(stored, count) if names is None else _named(numbers(stored, count), names)

    geometry = index[element["geometry"]]
    attributes = [
        Attribute(str(each["name"]), partial(values, each))
        for each in map(index.__getitem__, element.get("data", ()))
        if each["location"] == "cells" and each["__class__"] in ("ScalarData", "MappedData", "StringData")
    ]
    counts, size = _even(name, [geometry[f"tensor_{axis}"] for axis in "uvw"])
    axes = [geometry.get(f"axis_{axis}", level) for axis, level in _LEVEL.items()]
    corner = _corner(project, geometry.get("origin", (0, 0, 0)))
    return Model(corner, axes, counts, size, attributes, str(project.get("units") or ""), z_runs_first=True)


def _draft_2(name: str, member: Member, project: Any, element: Any) -> Model:
    def array(stored: Any, count: int) -> pl.Series:
        kind = stored["data_type"].removesuffix("Array").lower()
        if kind == "string":
            return _texts(parse_json(name, member(stored["array"], MAX_ARRAY_BYTES)))
        raw = member(stored["array"], max(8 * count, 1 << 20))
        if kind == "boolean":
            return pl.Series(np.unpackbits(np.frombuffer(raw, np.uint8))[:count])
        if not kind.startswith(("int", "uint", "float")):
            raise ValueError(f"an array is of {kind}")
        return pl.Series(np.frombuffer(raw, kind))

    def values(attribute: Any, count: int) -> pl.Series:
        kept = None if element.get("cbc") is None else array(element["cbc"], count).to_numpy() > 0
        cells = array(attribute["array"], count)
        if categories := attribute.get("categories"):
            cells = _named(cells, categories["values"], categories["indices"])
        if kept is None:
            return cells
        return cells.gather(pl.Series(np.where(kept, kept.cumsum() - 1, np.nan), nan_to_null=True).cast(pl.UInt32))

    if element["schema"].endswith(".tensorgrid"):
        counts, size = _even(name, [element[f"tensor_{axis}"] for axis in "uvw"])
    elif element["schema"].endswith(".regular"):
        counts, size = _regular(element["block_count"], element["block_size"])
    else:
        raise unreadable(name, "Its sub-blocks are in a draft layout that is not read. Export them as CSV or OMF 2.0.")
    attributes = [
        Attribute(str(each["name"]), partial(values, each))
        for each in element.get("attributes", ())
        if each["location"] != "vertices"
        and each["schema"].endswith((".numeric", ".category", ".string"))
        and each["array"]["data_type"] != "DateTimeArray"
    ]
    axes = [element.get(f"axis_{axis}", level) for axis, level in _LEVEL.items()]
    corner = _corner(project, element.get("corner", element.get("origin", (0, 0, 0))))
    return Model(corner, axes, counts, size, attributes)


def _version_2(name: str, member: Member, project: Any, element: Any) -> Model:
    def table(stored: Any, most_rows: int) -> pl.DataFrame:
        data = member(stored["filename"], MAX_ARRAY_BYTES)
        if stated_rows(name, data) > most_rows or len(pl.read_parquet_schema(io.BytesIO(data))) > 9:
            raise ValueError("an array is larger than its model")
        return pl.read_parquet(io.BytesIO(data))

    def values(stored: Any, count: int) -> pl.Series:
        cells = table(stored["values"], count).to_series()
        return _named(cells, table(stored["names"], 1 << 20).to_series().to_list()) if "names" in stored else cells

    def sub_blocks() -> tuple[Any, Any, Any]:
        rows = table(parts["subblocks"], parts["subblocks"]["item_count"]).to_numpy().astype(float)
        divisions = np.array(parts.get("count", 1), float)
        return rows[:, :3].astype(np.int64), rows[:, 3:6] / divisions, rows[:, 6:] / divisions

    geometry = element["geometry"]
    grid, orient, parts = geometry["grid"], geometry["orient"], geometry.get("subblocks")
    if grid["type"] == "Regular":
        counts, size = _regular(grid["count"], grid["size"])
    else:
        counts, size = _even(name, [table(grid[axis], 1 << 20).to_series().to_numpy() for axis in "uvw"])
    attributes = [
        Attribute(str(each["name"]), partial(values, each["data"]), str(each.get("units", "")), location == "Subblocks")
        for each in element.get("attributes", ())
        if (location := each["location"]) in ("Primitives", "Subblocks")
        and each["data"]["type"] in ("Number", "Category", "Text", "Boolean")
    ]
    return Model(
        _corner(project, orient["origin"]),
        [orient.get(axis, level) for axis, level in _LEVEL.items()],
        counts,
        size,
        attributes,
        str(project.get("units") or ""),
        sub_block_count=int(parts["subblocks"]["item_count"]) if parts else 0,
        sub_blocks=sub_blocks if parts else None,
    )
