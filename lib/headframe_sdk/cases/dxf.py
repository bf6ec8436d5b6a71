"""The lines of a DXF drawing, in world coordinates."""

import io
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from headframe.errors import InvalidInput
from headframe_sdk.cases.drawings import Line, require_few_enough
from headframe_sdk.cases.dxf_vertices import SPLINE_FRAME, lifted
from headframe_sdk.cases.encodings import decode
from headframe_sdk.cases.files import unreadable

UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 7: "km", 10: "yd", 21: "us_survey_ft"}
"""By the value of $INSUNITS."""
CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE")
CHORDS = 16
"""For each part of a curve. A count, because a tolerance would depend on units that may be unknown."""
MAX_ENTITIES, MAX_NESTING = 500_000, 8
BINARY = b"AutoCAD Binary DXF"


def read_lines(name: str, data: bytes, notes: list[str], encoding: str | None) -> tuple[list[Line], str | None]:
    """Name each line by its layer and its number on that layer, in the order drawn."""
    try:
        if not data.startswith((BINARY, b"AC10")):
            _require_few_entities(name, _drawn_in(data))
            data = _as_ascii(name, data, notes, encoding)
        document, surveys = _document(data)
        _require_few_entities(name, _with_inserts(document.modelspace(), {}, 0))
        strokes, points = defaultdict[str, list[Any]](list), 0
        for layer, entity in _entities(document.modelspace(), "0", 0):
            if len(xyz := _vertices(entity, surveys)) > 1:
                strokes[layer].append((entity.dxftype() in ("LINE", "ARC"), xyz))
                require_few_enough(name, points := points + len(xyz))
    except InvalidInput:
        raise
    except Exception as error:  # ezdxf lets many kinds of error out of a damaged file.
        advice = (
            "It is a DWG file; save it as DXF" if data.startswith(b"AC10") else str(error)[:200] or "Is it cut short?"
        )
        raise unreadable(name, f"It cannot be read as DXF. {advice}", "MALFORMED") from None
    units = UNITS.get(document.header.get("$INSUNITS", 0)) if b"$INSUNITS" in data else None
    if units not in (None, "m"):
        notes.append(
            f"{name} says that it is drawn in {units}. CAD programs often leave that wrong; `units` overrides it."
        )
    lines = [
        Line(f"{layer} {number}", layer, xyz)
        for layer, found in strokes.items()
        for number, xyz in enumerate(_chained(found), start=1)
    ]
    return lines, units


def _require_few_entities(name: str, count: int) -> None:
    if count > MAX_ENTITIES:
        raise unreadable(name, f"It has over {MAX_ENTITIES:,} entities. Save the roads alone.", "TOO_LARGE")


def _drawn_in(data: bytes) -> int:
    """Count the usual entities of a text file up to the limit, which is far quicker than loading them."""
    found = re.finditer(rb"\n(LINE|ARC|CIRCLE|3DFACE|POINT|TEXT|MTEXT|INSERT|LWPOLYLINE|POLYLINE|SPLINE)\r?\n", data)
    return sum(1 for _ in islice(found, MAX_ENTITIES + 1))


def _with_inserts(space: Iterable[Any], counted: dict[tuple[str, int], int], depth: int) -> int:
    """Count entities as if every inserted block were drawn out, without doing so."""
    count = 0
    for entity in space:
        count += 1
        if entity.dxftype() == "INSERT" and depth < MAX_NESTING and (block := entity.block()) is not None:
            if (block.name, depth) not in counted:
                counted[block.name, depth] = _with_inserts(block, counted, depth + 1)
            count += counted[block.name, depth]
    return count


def _as_ascii(name: str, data: bytes, notes: list[str], encoding: str | None) -> bytes:
    """Write other letters as DXF's own escapes, since ezdxf would take any unmarked file as Windows-1252."""
    if data.isascii() and b"\0" not in data[:2]:
        return data
    page = re.search(rb"\$DWGCODEPAGE\s+3\s+ANSI_(?!1252)(\d+)", data, re.IGNORECASE)
    if encoding is None and page and data.decode(errors="replace").encode() != data:
        encoding = f"cp{int(page[1])}"
    return re.sub(r"[^\x00-\x7f]", _escaped, decode(name, data, notes, encoding)).encode()


def _escaped(letter: re.Match[str]) -> str:
    return "".join(f"\\U+{half}" for half in letter[0].encode("utf-16-be").hex(" ", 2).upper().split())


def _unescaped(layer: str) -> str:
    halves = re.sub(r"\\U\+([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), layer)
    return halves.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _document(data: bytes) -> tuple[Any, list[Any]]:
    from ezdxf import recover
    from ezdxf.document import Drawing
    from ezdxf.lldxf.tagger import binary_tags_loader

    if data.startswith(BINARY):
        return Drawing.load(binary_tags_loader(data)), []
    data = data.rstrip(b"\x1a \t\r\n").lstrip(b"\r\n")
    if not data.endswith(b"EOF"):  # The recovering reader would take half a file, and lose roads in silence.
        raise ValueError("It does not end with EOF. Is it cut short?")
    data, surveys = b"\n".join([*map(bytes.rstrip, data.splitlines()), b""]), list[Any]()
    with suppress(ValueError):  # Then ezdxf reads it all, and mends it or says what is wrong.
        data, surveys = lifted(data)
    return recover.read(io.BytesIO(data))[0], surveys


def _entities(space: Iterable[Any], inherited: str, depth: int) -> Iterator[tuple[str, Any]]:
    """Open up inserted blocks, in which layer 0 stands for the layer of the insert."""
    for entity in space:
        layer = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
        layer = inherited if layer == "0" else _unescaped(layer)
        yield layer, entity
        if entity.dxftype() == "INSERT" and depth < MAX_NESTING and entity.block() is not None:
            yield from _entities(entity.virtual_entities(), layer, depth + 1)


def _vertices(entity: Any, surveys: list[Any]) -> Any:
    from ezdxf.path import make_path

    kind = entity.dxftype()
    if kind not in CURVES or (kind == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline)):
        return ()
    if kind == "POLYLINE" and entity.is_3d_polyline:
        points = np.array([each.dxf.location.xyz for each in entity.vertices if not each.dxf.flags & SPLINE_FRAME])
        if surveys and not entity.is_virtual:
            points = surveys[int(points[0, 0])]
        return np.concatenate([points, points[: int(entity.is_closed)]])
    return np.array([each.xyz for each in make_path(entity).approximate(CHORDS)])


def _chained(strokes: list[tuple[bool, Any]]) -> Iterator[Any]:
    """Join loose lines and arcs wherever just two of them share an end, as an exploded polyline's do."""

    def key(point: Any) -> tuple[float, ...]:
        return tuple(point.round(4).tolist())

    meeting = Counter(key(xyz[end]) for _, xyz in strokes for end in (0, -1))
    loose = defaultdict[tuple[float, ...], list[int]](list)
    for index, (is_loose, xyz) in enumerate(strokes):
        for end in (0, -1) * is_loose:
            loose[key(xyz[end])].append(index)
    used = set[int]()

    def onward(point: Any) -> Iterator[Any]:
        while meeting[here := key(point)] == 2 and (unused := [each for each in loose[here] if each not in used]):
            used.add(unused[0])
            xyz = strokes[unused[0]][1]
            xyz = xyz if key(xyz[0]) == here else xyz[::-1]
            point = xyz[-1]
            yield xyz[1:]

    for index, (is_loose, xyz) in enumerate(strokes):
        if not is_loose:
            yield xyz
        elif index not in used:
            used.add(index)
            after, before = list(onward(xyz[-1])), [each[::-1] for each in onward(xyz[0])]
            yield np.vstack([*reversed(before), xyz, *after])
