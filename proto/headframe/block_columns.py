"""What the columns of a long table may be called, and where its coordinates lie. The loader and services share this."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from headframe import units
from headframe.common.v1.columns_pb2 import LengthUnit

Spellings = list[tuple[str, ...]]
"""Along x, y and z."""
CENTROIDS: Spellings = [
    (axis, *(f"{axis}{end}" for end in ("_m", "c", "centre", "center", "world")), f"centroid_{axis}", *compass)
    for axis, *compass in (("x", "east", "easting"), ("y", "north", "northing"), ("z", "rl", "elevation", "elev"))
]
INDICES: Spellings = [("ix", "i"), ("iy", "j"), ("iz", "k")]
SIZES: Spellings = [
    (f"d{axis}", f"{axis}inc", f"dim_{axis}", f"size_{axis}", f"{axis}size", f"{axis}length", f"{axis}dim")
    for axis in "xyz"
]
_LENGTHS = [name.removeprefix("LENGTH_UNIT_").lower() for name in LengthUnit.keys()][1:]  # noqa: SIM118
METRES = {LengthUnit.Value(f"LENGTH_UNIT_{name.upper()}"): units.factor(name, "m") or 1.0 for name in _LENGTHS}
"""By the number of a LengthUnit."""


def unit_name(text: str) -> str | None:
    """Return the LengthUnit that a heading's unit is, as a case would write it."""
    return next((name for name in _LENGTHS if units.factor(text, name) == 1), None)


def turned(x: Any, y: Any, clockwise_degrees: float, about: Sequence[float]) -> tuple[Any, Any]:
    """Rotate a point, or arrays of them, in plan. With no centre given, it is 0, 0."""
    centre_x, centre_y = about[:2] if len(about) > 1 else (0.0, 0.0)
    cos, sin = math.cos(math.radians(clockwise_degrees)), math.sin(math.radians(clockwise_degrees))
    east, north = x - centre_x, y - centre_y
    return centre_x + east * cos + north * sin, centre_y - east * sin + north * cos


class Headings:
    """Finds a column by its heading, in any letter case and punctuation, with or without a unit.

    A name that carries a unit, such as `payload_t`, also finds a column in another, such as `Payload (lb)`.
    """

    def __init__(self, headings: Sequence[str]) -> None:
        self._headings = headings
        self._found: dict[str, tuple[int, str] | None] = {}
        self._exact = {_folded(heading): index for index, heading in enumerate(headings)}
        self._loose: dict[str, list[tuple[int, str]]] = {}
        self._measured: dict[str, list[tuple[int, str]]] = {}
        for index, heading in enumerate(headings):
            self._loose.setdefault(_squeezed(heading), []).append((index, ""))
            stem, unit = units.bracketed(heading.replace("%", " (%)") if heading.endswith("%") else heading)
            if unit:
                self._loose.setdefault(_squeezed(stem), []).append((index, unit))
            for stem, unit in units.readings(heading):
                self._measured.setdefault(_squeezed(stem), []).append((index, unit))

    def first(self, *names: str) -> str | None:
        """Return the first of several spellings that is a column."""
        return next((name for name in names if self._match(name)), None)

    def position(self, name: str) -> int:
        return self._required(name)[0]

    def stated_unit(self, name: str) -> str:
        """Return the unit in the heading that a name finds, unless the name itself includes it."""
        return self._required(name)[1]

    def _required(self, name: str) -> tuple[int, str]:
        if (match := self._match(name)) is None:
            raise KeyError(name)
        return match

    def _match(self, name: str) -> tuple[int, str] | None:
        if name not in self._found:
            self._found[name] = self._search(name)
        return self._found[name]

    def _search(self, name: str) -> tuple[int, str] | None:
        if (index := self._exact.get(_folded(name))) is not None:
            return index, ""
        candidates = self._loose.get(_squeezed(name), [])
        stem, unit = units.unit_in_name(name)
        if not candidates and stem and unit:
            measured = self._measured.get(_squeezed(stem), [])
            candidates = [
                each for each in measured if units.factor(each[1], unit) or each[1].casefold() in units.AMBIGUOUS
            ]
        return candidates[0] if len(candidates) == 1 else None


def _folded(name: str) -> str:
    return "_".join(unicodedata.normalize("NFKC", name).casefold().split())


def _squeezed(name: str) -> str:
    """Keep a leading underscore, with which some programs tell a block's size `_x` from its centroid `x`."""
    return re.sub(r"(?<!^)_|\W", "", _folded(name).replace("/", "per").replace("%", "percent"))
