"""MineLib instances (Espinoza, Goycoolea, Moreno and Newman 2013). A `.upit` file is a case by itself."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from headframe.columns import column_of
from headframe_sdk.cases.columns import MAX_BYTES
from headframe_sdk.cases.files import Files, decode, unreadable
from headframe_sdk.cases.located import Record

FORBIDDEN = -1e15
"""Instances write about -5e19 for a block that may not be mined."""


def read_upit(name: str, files: Files, notes: list[str]) -> Record:
    """Read values from NAME.upit, arcs from NAME.prec, and grid indices from NAME.blocks if that is there."""

    def lines(suffix: str) -> tuple[str, list[tuple[int, list[str]]]]:
        file = re.sub(r"\.upit(\.gz)?$", suffix, name, flags=re.IGNORECASE) if suffix else name
        file += ".gz" if suffix and not files.is_file(file) and files.is_file(f"{file}.gz") else ""
        return file, list(_rows(decode(file, files.read(file, MAX_BYTES), notes)))

    _, rows = lines("")
    declared = [cells[-1] for _, cells in rows if cells[0].upper() in ("NBLOCKS", "N_BLOCKS")]
    if not declared or not declared[0].isdecimal():
        raise unreadable(name, "It has no line such as `NBLOCKS: 1060`.", "MALFORMED")
    count = int(declared[0])
    value = _by_block(name, [row for row in rows if not row[1][0][0].isalpha()], count, width=1)[:, 0]
    allowed = value > FORBIDDEN
    value[~allowed] = -(np.maximum(value, 0).sum() + 1)  # No pit can pay for that, and it keeps sums exact.

    model, slopes = Record(name), Record(name)
    model["columns"] = [column_of("value", value)]
    slopes["arcs"] = _arcs(*lines(".prec"), count)
    stem = re.sub(r"\.upit(\.gz)?$", "", name, flags=re.IGNORECASE)
    if files.is_file(f"{stem}.blocks") or files.is_file(f"{stem}.blocks.gz"):
        indices = _by_block(*lines(".blocks"), count, width=3)
        model["columns"] += [column_of(axis, indices[:, index]) for index, axis in enumerate(("ix", "iy", "iz"))]
    case = Record(name)
    case.update(block_model=model, slopes=slopes)
    return case


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(text.splitlines(), start=1):
        if cells := line.partition("%")[0].replace(":", " ").split():
            yield number, cells


def _numbers(file: str, number: int, cells: list[str], kind: type) -> list[Any]:
    try:
        return list(map(kind, cells))
    except ValueError:
        raise unreadable(
            f"{file}, line {number}", f"Numbers are expected in {' '.join(cells)[:60]!r}.", "MALFORMED"
        ) from None


def _require_each_block_once(file: str, rows: list[tuple[int, list[str]]], count: int) -> list[int]:
    blocks, seen = [], set()
    for number, cells in rows:
        (block,) = _numbers(file, number, cells[:1], int)
        if block in seen or not 0 <= block < count:
            problem = "appears twice" if block in seen else f"is unknown: there are {count:,}, from 0"
            reason = "DUPLICATE_BLOCK" if block in seen else "UNKNOWN_BLOCK"
            raise unreadable(f"{file}, line {number}", f"Block {block} {problem}.", reason)
        seen.add(block)
        blocks.append(block)
    if len(blocks) < count:
        raise unreadable(file, f"It lists {len(blocks):,} of {count:,} blocks. Is it cut short?", "MALFORMED")
    return blocks


def _by_block(file: str, rows: list[tuple[int, list[str]]], count: int, width: int) -> Any:
    blocks = _require_each_block_once(file, rows, count)
    table = np.empty((count, width))
    for block, (number, cells) in zip(blocks, rows, strict=True):
        if len(cells) <= width:
            raise unreadable(f"{file}, line {number}", "The line ends early. Is the file cut short?", "MALFORMED")
        table[block] = _numbers(file, number, cells[1 : width + 1], float)
    return table


def _arcs(file: str, rows: list[tuple[int, list[str]]], count: int) -> Record:
    rows = [row for row in rows if row[1] != ["EOF"]]
    blocks, lengths, predecessors = _require_each_block_once(file, rows, count), [], []
    for number, cells in rows:
        _, *listed = _numbers(file, number, cells, int)
        if not listed or listed[0] != len(listed) - 1:
            message = "The predecessors do not match their count. Is the file cut short?"
            raise unreadable(f"{file}, line {number}", message, "MALFORMED")
        if unknown := [each for each in listed[1:] if not 0 <= each < count]:
            raise unreadable(
                f"{file}, line {number}",
                f"Block {unknown[0]} is unknown: there are {count:,}, from 0.",
                "UNKNOWN_BLOCK",
            )
        lengths.append(listed[0])
        predecessors += listed[1:]
    arcs = Record(file)
    arcs["columns"] = [
        column_of("block", np.repeat(blocks, lengths)),
        column_of("predecessor", np.array(predecessors, int)),
    ]
    return arcs
