"""Settings of a block model that its file states, for a case that does not give them."""

import re
from collections.abc import Mapping
from typing import Any

import polars as pl

from headframe import units
from headframe.block_columns import CENTROIDS, INDICES, SIZES, Headings, unit_name
from headframe.common.v1.columns_pb2 import LengthUnit
from headframe.orebody.v1.orebody_pb2 import BlockModel
from headframe.text import number
from headframe_sdk.cases import scalars
from headframe_sdk.cases.fields import squeezed
from headframe_sdk.cases.files import unreadable
from headframe_sdk.cases.frames import Frame, Layout, Triple

USUAL_CODES = (-99, -999, -9999, -99999)
_NUMBER = r"([+-]?\d+(?:\.\d+)?)"


def layout_in_comments(comments: str) -> Layout:
    """Read the lines that Leapfrog writes above a table, such as `#   parent block size: 25 25 15`."""

    def triple(label: str) -> Triple | None:
        match = re.search(rf'^"?#\s*{label}:\s*{_NUMBER}\s+{_NUMBER}\s+{_NUMBER}', comments, re.MULTILINE | re.I)
        return (float(match[1]), float(match[2]), float(match[3])) if match else None

    def angle(label: str) -> float:
        match = re.search(rf'^"?#\s*{label}:\s*{_NUMBER}', comments, re.MULTILINE | re.I)
        return float(match[1]) % 360 if match else 0.0

    # The header of a turned model does not say in which axes its centroid is given.
    centroid = None if angle("azimuth") else triple("minimum (?:parent )?centroid")
    tilted = bool(angle("dip") or angle("pitch"))
    return Layout(triple("(?:parent )?block size"), centroid, None, angle("azimuth"), tilted)


def stated_settings(frame: Frame, given: Mapping[str, Any], notes: list[str]) -> dict[str, Any]:
    layout, headings = frame.layout, Headings([each.name for each in frame.columns])
    if layout.tilted:
        raise unreadable(frame.origin, "The model is tilted, so its benches are not level. Export a level one.")
    own = {squeezed(key): value for key, value in given.items() if value is not None}
    placed = any(all(headings.first(*axis) for axis in spellings) for spellings in (CENTROIDS, INDICES))
    unit = _unit(frame, headings, own.get("units"))
    metres = units.factor(unit, "m") or 1.0
    if metres != 1 and own.keys() & {"blocksizem", "originm"}:
        notes.append(f"block_size_m and origin_m are in metres, though {frame.origin} is in {unit}.")
    stated: dict[str, Any] = {"units": unit} if unit not in ("", "m") else {}
    if layout.counts and not placed:
        stated["counts"] = list(layout.counts)
    if layout.size and "blocksizem" not in own and (placed or layout.counts):
        stated["block_size_m"] = [metres * each for each in layout.size]
        if layout.first_centroid:
            stated["origin_m"] = [metres * each for each in layout.first_centroid]
    if layout.azimuth_degrees:
        stated["azimuth_degrees"] = layout.azimuth_degrees
    if "regularise" not in own and _sizes_vary(frame, headings):
        stated["regularise"] = True
        notes.append(f"{frame.origin} holds sub-blocks, which were merged into whole blocks.")
    _note_doubts(frame, headings, notes)
    return {name: value for name, value in stated.items() if squeezed(name) not in own}


def _unit(frame: Frame, headings: Headings, given: Any) -> str:
    """Return the unit of the coordinates, as the case gives it, or else as their headings or the file do."""
    if given is not None:
        field = BlockModel.DESCRIPTOR.fields_by_name["units"]
        try:
            return scalars.short_name(LengthUnit.DESCRIPTOR, scalars.parse(field, given))
        except ValueError:
            return ""  # Reported with the case's other faults.
    x = headings.first(*CENTROIDS[0])
    stated = (headings.stated_unit(x) if x else "") or frame.layout.unit
    if stated and unit_name(stated) is None:
        message = f"Its coordinates are in {stated[:40]!r}. Give their unit, as in `units: m` or `units: ft`."
        raise unreadable(frame.origin, message, "UNKNOWN_UNITS")
    return unit_name(stated) or ""


def _numbers(frame: Frame, headings: Headings, *names: str) -> pl.Series | None:
    name = headings.first(*names)
    cells = None if name is None else frame.columns[headings.position(name)]
    return cells.cast(pl.Float64).drop_nans().drop_nulls() if cells is not None and cells.dtype.is_numeric() else None


def _sizes_vary(frame: Frame, headings: Headings) -> bool:
    sizes = [_numbers(frame, headings, *axis) for axis in SIZES]
    found = [each.to_numpy() for each in sizes if each is not None and len(each)]
    return len(found) == 3 and any(each.min() < 0.99 * each.max() for each in found)


def _note_doubts(frame: Frame, headings: Headings, notes: list[str]) -> None:
    """A grade of -99 is always refused, but a block might truly be worth that."""
    value = _numbers(frame, headings, "value")
    for code in USUAL_CODES if value is not None else ():
        if value is not None and (count := int((value == code).sum())) > max(1, len(value) // 100):
            advice = f"If that means none is known, set `missing: {code}`."
            notes.append(f"{frame.origin} gives {count:,} blocks a value of {number(code)}. {advice}")
    angle = _numbers(frame, headings, "angle1")
    if angle is not None and (angle != 0).any():
        notes.append(f"{frame.origin} is a rotated Datamine model. Azimuths and drawings are in its own axes.")
