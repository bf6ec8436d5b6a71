"""MineLib instances (Espinoza, Goycoolea, Moreno and Newman 2013). A .upit, .cpit or .pcpsp file is a case."""

import re
from typing import Any

import numpy as np
from google.protobuf.descriptor import Descriptor

from headframe.columns import column_of
from headframe_sdk.cases.encodings import decode
from headframe_sdk.cases.files import Files, unreadable
from headframe_sdk.cases.located import Record
from headframe_sdk.cases.minelib_text import Rows, Sections

MAX_BYTES = 1 << 30
FORBIDDEN = -1e15
"""Instances write about -5e19 for a block that may not be mined, or sent to some destination."""
MAX_PERIODS, MAX_DESTINATIONS, MAX_RESOURCES = 200, 20, 20


def read_instance(name: str, files: Files, notes: list[str], kind: Descriptor) -> Record:
    """Read the instance, its arcs from NAME.prec, and grid indices from NAME.blocks if that is there."""
    stem, suffix = re.fullmatch(r"(.*)\.(\w+)", re.sub(r"(?i)\.gz$", "", name), re.DOTALL).groups()  # type: ignore[union-attr]
    problem = suffix.lower()
    if "block_model" not in kind.fields_by_name or (problem == "upit") == ("capacities" in kind.fields_by_name):
        fits = "`openpit pit` or `openpit shells`" if problem == "upit" else "`openpit schedule`"
        raise unreadable(name, f"A .{problem} file is a case for {fits}.")

    def text(file: str) -> str:
        return decode(file, files.read(file, MAX_BYTES), notes)

    def beside(suffix: str) -> str:
        names = [f"{stem}.{spelt}{packed}" for spelt in (suffix, suffix.upper()) for packed in ("", ".gz")]
        return next(filter(files.is_file, names), names[0])

    sections, case = Sections(name, text(name)), Record(name)
    count = sections.count("NBLOCKS")
    if problem == "upit":
        columns = [column_of("value", _pit_values(sections.rows("OBJECTIVE_FUNCTION").by_block(count, 1)[:, 0]))]
    else:
        columns = _schedule(sections, count, has_destinations=problem == "pcpsp", case=case)
    if files.is_file(file := beside("blocks")):
        indices = Rows.of(file, text(file), most_cells=4).by_block(count, 3)
        columns += [column_of(axis, indices[:, index]) for index, axis in enumerate(("ix", "iy", "iz"))]
    arcs = _arcs(Rows.of(beside("prec"), text(beside("prec"))), count)
    case.update(block_model=_record(name, columns=columns), slopes=_record(name, arcs=arcs))
    return case


def _record(origin: str, **fields: Any) -> Record:
    record = Record(origin)
    record.update(fields)
    return record


def _pit_values(value: Any) -> Any:
    """No pit can pay for more than all the ore, and a figure of that size keeps sums exact."""
    return np.where(value <= FORBIDDEN, -np.maximum(value, 0).sum() - 1, value)


def _arcs(rows: Rows, count: int) -> Record:
    blocks = rows.each_block_once(count)
    rows.require(rows.width > 1, "The line ends early. Is the file cut short?")
    rows.require(rows.cell(1) == rows.width - 2, "The predecessors do not match their count. Is the file cut short?")
    row = np.repeat(np.arange(len(blocks)), rows.width)
    listed = np.arange(len(row)) - rows.start[row] >= 2
    predecessors = rows.numbered(rows.numbers[listed], count, "Block", row[listed])
    return _record(rows.file, columns=[column_of("block", blocks[row[listed]]), column_of("predecessor", predecessors)])


def _schedule(sections: Sections, count: int, has_destinations: bool, case: Record) -> list[Any]:
    """Fill in the case's periods, destinations and capacities, and return the block columns that they name."""
    if sections.count("NGENERAL_SIDE_CONSTRAINTS", least=0, absent=0):
        raise unreadable(sections.file, "General side constraints are not supported.", "UNSUPPORTED")
    periods = sections.count("NPERIODS", most=MAX_PERIODS)
    destinations = sections.count("NDESTINATIONS", most=MAX_DESTINATIONS) if has_destinations else 1
    resources = sections.count("NRESOURCE_SIDE_CONSTRAINTS", least=0, most=MAX_RESOURCES)
    value = sections.rows("OBJECTIVE_FUNCTION").by_block(count, destinations)
    barred = np.where(value <= FORBIDDEN, FORBIDDEN, value)
    columns = [column_of(f"value_{d}", barred[:, d], empty=FORBIDDEN) for d in range(destinations)]
    case.update(
        periods=periods,
        discount_fraction=sections.number("DISCOUNT_RATE"),
        cash_timing="start",
        split_blocks=has_destinations,
        destinations=[_record(case.origin, name=str(d), value_column=f"value_{d}") for d in range(destinations)],
        capacities=[],
        capacity_changes=[],
    )
    if not resources:
        return columns
    use = _coefficients(
        sections.rows("RESOURCE_CONSTRAINT_COEFFICIENTS"), count, destinations, resources, has_destinations
    )
    for r, limits in enumerate(sections.limits(resources, periods)):
        names = {str(d): f"use_{r}_{d}" for d in range(destinations)}
        columns += [column_of(column, use[:, int(d), r]) for d, column in names.items()]
        steady, name = all(each == limits[0] for each in limits), f"resource {r}"
        case["capacities"].append(
            _record(limits[0].origin, name=name, destination_column=names, **(limits[0] if steady else {}))
        )
        if not steady:
            case["capacity_changes"] += [
                _record(each.origin, capacity=name, first_period=t + 1, **each) for t, each in enumerate(limits)
            ]
    return columns


def _coefficients(rows: Rows, count: int, destinations: int, resources: int, has_destinations: bool) -> Any:
    width = 3 + has_destinations
    rows.require(rows.width == width, f"{width} numbers are expected. Is the file cut short?")
    block = rows.numbered(rows.cell(0), count, "Block")
    destination = rows.numbered(rows.cell(1), destinations, "Destination") if has_destinations else 0
    place = (block * destinations + destination) * resources + rows.numbered(
        rows.cell(width - 2), resources, "Resource"
    )
    rows.require(rows.first_of(place), "This coefficient appears twice.", "DUPLICATE_KEY")
    use = np.zeros(count * destinations * resources)
    use[place] = rows.cell(width - 1)
    return use.reshape(count, destinations, resources)
