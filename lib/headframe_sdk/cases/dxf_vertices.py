"""Lifts the vertices of 3-D polylines out of a text DXF.

A survey is nearly all vertices, and ezdxf makes a full entity of each, which is ten times slower than reading them.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

THREE_D, SPLINE_FRAME = 8, 16
FLOAT_CODES = range(10, 60)


class NotANumber(Exception):
    """ezdxf would recover what it could, and take 1,250 as 1."""


def _require_numbers(codes: list[int], values: list[bytes]) -> None:
    for index, (code, value) in enumerate(zip(codes, values, strict=False)):
        if code in FLOAT_CODES:
            try:
                float(value)
            except ValueError:
                written = value[:40].decode(errors="replace")
                raise NotANumber(f"Line {2 * index + 2:,} holds {written!r}, which is not a number.") from None


def lifted(data: bytes) -> tuple[bytes, list[NDArray[np.float64]]]:
    """Return the file with one vertex left in each 3-D polyline of its ENTITIES section, and their points.

    That vertex's x is the polyline's position in the list. Raises ValueError if the tags are not as expected.
    """
    lines = data.split(b"\n")
    codes, values = list(map(int, lines[0:-1:2])), lines[1::2]
    _require_numbers(codes, values)
    starts = [index for index, code in enumerate(codes) if code == 0]
    kept: list[bytes] = []
    runs: list[list[tuple[float, float, float]]] = []
    section, flags = b"", 0
    for start, end in pairwise([*starts, len(codes)]):
        kind, tags = values[start].strip(), dict(zip(codes[start:end], values[start:end], strict=True))
        if kind == b"VERTEX" and flags & THREE_D:
            if not int(tags.get(70, 0)) & SPLINE_FRAME:
                runs[-1].append((float(tags.get(10, "nan")), float(tags.get(20, "nan")), float(tags.get(30, 0))))
            continue
        kept += lines[2 * start : 2 * end]
        section = tags.get(2, b"").strip() if kind == b"SECTION" else section
        flags = int(tags.get(70, 0)) if (section, kind) == (b"ENTITIES", b"POLYLINE") else 0
        if flags & THREE_D:
            kept += [b"0", b"VERTEX", b"10", b"%d" % len(runs), b"20", b"0", b"30", b"0", b"70", b"32"]
            runs.append([])
    return b"\n".join([*kept, b""]), [np.array(each).reshape(-1, 3) for each in runs]
