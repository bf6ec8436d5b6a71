"""Validates and reads `Phasing` and `Cutting`, for every operation that takes them."""

import math

import numpy as np

from headframe.errors import Faults, InvalidInput
from headframe.openpit.v1 import cuts_pb2 as pb
from headframe.openpit.v1.plan_pb2 import Plan
from headframe_openpit.cuts.problem import MAX_BLOCKS, MAX_PUSHBACK, MAX_ROCK_TYPES, Cutting, Ground, Phasing
from headframe_openpit.deposit import Deposit
from headframe_orebody.blocks import Blocks
from headframe_orebody.check import NEVER, needed_by
from headframe_orebody.grid import Grid
from headframe_orebody.kinds import Kinds, read_kinds
from headframe_orebody.table import Array, Table
from headframe_runtime.validation import Names

_WEIGHTS = "distance_weight", "grade_weight", "rock_weight", "destination_weight", "outline_weight"
_LARGEST_LABEL = 2**31 - 1


def validate_phasing(phasing: pb.Phasing, faults: Faults, path: str = "phasing") -> None:
    if phasing.pushback_column.strip() and (phasing.HasField("pushbacks") or phasing.revenue_factors):
        message = "Give your own pushbacks, or settings to make them from shells, not both."
        faults.add(f"{path}.pushback_column", message, "ONE_OF")


def validate_cutting(cutting: pb.Cutting, faults: Faults, path: str = "cutting") -> None:
    for low, high in (("min_blocks", "target_blocks"), ("target_blocks", "max_blocks"), ("min_blocks", "max_blocks")):
        if getattr(cutting, low) > getattr(cutting, high) > 0:
            message = f"It is {getattr(cutting, low):,}, but {high} is only {getattr(cutting, high):,}."
            faults.add(f"{path}.{low}", message, "MIN_ABOVE_MAX")


def read_phasing(phasing: pb.Phasing, deposit: Deposit, path: str = "phasing") -> Phasing:
    if not phasing.pushback_column.strip():
        return Phasing(phasing.pushbacks or Phasing.pushbacks, tuple(phasing.revenue_factors))
    given = read_pushbacks(deposit.blocks, phasing.pushback_column, path)
    turn = np.where(given > 0, given, np.int16(NEVER))
    needed = needed_by(deposit.precedence, turn)
    if (late := np.flatnonzero(turn > needed)).size:
        first = late[0]
        own = f"is in pushback {given[first]}" if given[first] else "is outside the pit"
        message = (
            f"These pushbacks undercut {late.size:,} of the blocks: {deposit.blocks.name(first)} {own}, but pushback "
            f"{needed[first]} needs it gone. Mend them, or give the slopes that they were designed to."
        )
        raise InvalidInput.at(f"{path}.pushback_column", message, "BREAKS_SLOPES")
    return Phasing(given=given)


def read_pushbacks(blocks: Blocks, column: str, path: str = "phasing") -> Array:
    blocks.table.require(column, f"which {path}.pushback_column names")
    return _whole_numbers(blocks.table, column, MAX_PUSHBACK).astype(np.int16)


def read_cutting(cutting: pb.Cutting) -> Cutting:
    least, most = cutting.min_blocks, cutting.max_blocks
    usual = (least + most) // 2 if least and most else max(least, min(Cutting.target_blocks, most or _LARGEST_LABEL))
    target = cutting.target_blocks or usual
    weights = {name: getattr(cutting, name) for name in _WEIGHTS if cutting.HasField(name)}  # type: ignore[arg-type]
    return Cutting(least or math.ceil(target / 2), target, most or math.ceil(1.5 * target), **weights)


def read_ground(
    cutting: pb.Cutting, deposit: Deposit, pushback: Array, pit: Array | None = None, path: str = "cutting"
) -> Ground:
    """Gather the columns that `cutting` names."""
    if (mined := np.count_nonzero(pushback)) > MAX_BLOCKS:
        message = f"The pit holds {mined:,} blocks, and at most {MAX_BLOCKS:,} can be cut. Use larger blocks."
        raise InvalidInput.at("block_model", message, "TOO_MANY")
    rocks, grades = read_rocks(cutting, deposit.blocks, path), _grades(cutting, deposit, path)
    grid = require_grid(deposit.blocks)
    return Ground(grid, pushback, grades, rocks.code if rocks else None, deposit.destination, pit)


def require_grid(blocks: Blocks) -> Grid:
    if blocks.grid is None:
        message = "Cuts need to know where blocks are. Give columns x, y and z, or counts for a full grid."
        raise InvalidInput.at(blocks.table.path, message, "NO_COORDINATES")
    return blocks.grid


def read_rocks(cutting: pb.Cutting, blocks: Blocks, path: str = "cutting") -> Kinds | None:
    if not (column := cutting.rock_column.strip() or blocks.table.find("rock_type")):
        return None
    rocks = read_kinds(blocks, column, f"{path}.rock_column")
    if len(rocks.names) > MAX_ROCK_TYPES:
        message = f"Column {column} holds {len(rocks.names):,} rock types, and the limit is {MAX_ROCK_TYPES}."
        raise InvalidInput.at(f"{path}.rock_column", message, "TOO_MANY")
    return rocks


def read_audit(plan: Plan, blocks: Blocks) -> dict[str, Array]:
    """Return those of `cut`, `bench_phase` and `pushback` that the plan has, by block."""
    table = Table(plan.blocks.columns, "audit.blocks")
    rows = blocks.rows_of(table, "block")
    if (repeated := np.flatnonzero(np.bincount(rows, minlength=1) > 1)).size:
        first, second = np.flatnonzero(rows == repeated[0])[:2] + 1
        table.refuse("block", f"Rows {first:,} and {second:,} are both {blocks.name(repeated[0])}.", "DUPLICATE_BLOCK")
    columns = {
        "cut": table.require("cut", "which numbers the cuts"),
        "bench_phase": table.find("bench_phase"),
        "pushback": table.find("pushback", "period"),
    }
    found = {name: np.zeros(len(blocks), np.int32) for name, column in columns.items() if column}
    for name, numbers in found.items():
        numbers[rows] = _whole_numbers(
            table, str(columns[name]), MAX_PUSHBACK if name == "pushback" else _LARGEST_LABEL
        )
    return found


def _grades(cutting: pb.Cutting, deposit: Deposit, path: str) -> dict[str, Array]:
    table, metals = deposit.blocks.table, Names("metal", deposit.values.grades)
    priced = {metals[name]: grade for name, grade in deposit.values.grades.items()}
    advice = "To stand a grade in, list it among the metals with a price of 0 and a missing_grade."
    return {
        name: priced[metals[name]]
        if name in metals
        else table.numbers(table.require(name, f"which {path}.grade_columns names"), least=0, advice=advice)
        for name in cutting.grade_columns or priced
    }


def _whole_numbers(table: Table, column: str, most: int) -> Array:
    """Read labels, which merged sub-blocks must not average. An empty cell is 0."""
    numbers = np.nan_to_num(table.codes(column))
    if (bad := np.flatnonzero((numbers != numbers.round()) | (numbers < 0) | (numbers > most))).size:
        message = f"Row {bad[0] + 1:,} holds {numbers[bad[0]]:g}, which is not a whole number from 0 to {most:,}."
        table.refuse(column, message, "BAD_VALUE")
    return numbers.astype(np.int32)
