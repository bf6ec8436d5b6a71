"""Reads the fields that `stochastic` and `port` have in common."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from headframe.errors import Faults, InvalidInput
from headframe.openpit.v1 import risk_pb2
from headframe.text import did_you_mean, number
from headframe_openpit.uncertainty.orebody import Orebody, Smoothness
from headframe_openpit.uncertainty.realisations import Simulated
from headframe_orebody.blocks import Blocks, read_blocks
from headframe_orebody.kinds import read_kinds
from headframe_orebody.slopes import read_slopes
from headframe_orebody.table import Array, Table
from headframe_runtime.cash import cash_delay
from headframe_runtime.validation import Names, fold, names_in, optional, position

FEWEST_TO_SPLIT = 6
MAX_RADIUS_BLOCKS = 8


def validate_smoothing(smoothing: risk_pb2.Smoothing, faults: Faults) -> None:
    for cost, size in (("penalty_per_neighbour", "radius_m"), ("sink_penalty_per_block", "max_sink_m")):
        if getattr(smoothing, cost) > 0 and not getattr(smoothing, size):
            faults.add(f"smoothing.{size}", f"This is required with {cost}.", "REQUIRED")


def validate_span(row: Any, path: str, periods: int, faults: Faults) -> None:
    for name in ("first_period", "last_period"):
        if 0 < periods < getattr(row, name):
            faults.add(
                f"{path}.{name}", f"It is {getattr(row, name)}, and the last period is {periods}.", "OUT_OF_RANGE"
            )
    validate_order(row, "first_period", "last_period", path, faults)


def validate_order(row: Any, low: str, high: str, path: str, faults: Faults) -> None:
    if row.HasField(low) and row.HasField(high) and getattr(row, low) > getattr(row, high):
        message = f"It is {number(getattr(row, low))}, but {high} is only {number(getattr(row, high))}."
        faults.add(f"{path}.{low}", message, "MIN_ABOVE_MAX")


def validate_period(period: int, path: str, periods: int, faults: Faults) -> bool:
    """For a row of a plan."""
    if period > periods:
        faults.add(f"{path}.period", f"It is {period}, and the last period is {periods}.", "OUT_OF_RANGE")
    return period <= periods


def span(row: Any) -> slice:
    return slice((row.first_period or 1) - 1, row.last_period or None)


def discounts(request: Any) -> tuple[Array, Array]:
    """Return the factors for cash and for penalties, by period."""
    elapsed = np.arange(request.periods) + cash_delay(request.cash_timing)
    risk = optional(request, "risk_discount_fraction")
    cash = (1 + request.discount_fraction) ** -elapsed
    return cash, cash if risk is None else (1 + risk) ** -elapsed


def read_orebody(
    request: Any, names: Sequence[str], stand_ins: Sequence[float | None], most_blocks: int
) -> tuple[Orebody, Simulated]:
    blocks = read_blocks(request.block_model)
    if len(blocks) > most_blocks:
        message = f"It has {len(blocks):,} blocks, and the limit is {most_blocks:,}. Use larger blocks."
        raise InvalidInput.at("block_model", message, "TOO_MANY")
    if blocks.tonnes is None:
        raise InvalidInput.at(
            "block_model", "A column of tonnes, or of density on a grid, is needed.", "UNKNOWN_COLUMN"
        )
    simulated = Simulated(blocks, optional(request, "realisations"), request.block_model.regularise, names)
    count = len(simulated.numbers)
    mines = tuple(each.strip() for each in names_in(request.mines))
    held_out = request.held_out if request.HasField("held_out") else count // 3 * (count >= FEWEST_TO_SPLIT)
    if held_out >= count:
        message = f"It is {held_out}, which leaves none of the {count} realisations to plan on."
        raise InvalidInput.at("held_out", message, "OUT_OF_RANGE")
    orebody = Orebody(
        blocks,
        read_slopes(request.slopes, blocks),
        blocks.tonnes.astype(float),
        mines,
        _mine_by_block(blocks, request.mine_column.strip(), mines),
        tuple(names),
        simulated.grades(names, stand_ins),
        tuple(simulated.numbers),
        count - held_out,
        _smoothness(request.smoothing, blocks),
    )
    return orebody, simulated


def whole_numbers(table: Table, column: str, most: int) -> Array:
    """Read periods, from 1. An empty cell is 0."""
    numbers = np.nan_to_num(table.numbers(column, gaps=True))
    if (bad := np.flatnonzero((numbers != numbers.round()) | (numbers < 0) | (numbers > most))).size:
        message = f"Row {bad[0] + 1:,} holds {numbers[bad[0]]:g}, which is not a whole number from 1 to {most:,}."
        table.refuse(column, message, "BAD_VALUE")
    return numbers.astype(np.intp)


def looked_up(table: Table, column: str, known: dict[str, int], needed: Array) -> Array:
    """Turn a column of names into numbers, in the rows that need one. The others get -1."""
    codes, at = np.unique(np.nan_to_num(table.raw(column), nan=-np.inf), return_inverse=True)
    labels = table.labels(column)
    folded = {fold(name): value for name, value in known.items()}
    texts = ["" if code == -np.inf else labels[int(code)] if labels else f"{code:g}" for code in codes.tolist()]
    found = np.array([folded.get(fold(text), -1) for text in texts], np.intp)[at]
    for row in np.flatnonzero(needed & (found < 0))[:1]:
        text = texts[at[row]]
        message = f"Row {row + 1:,} has {text!r}, which the case does not have.{did_you_mean(text, known)}"
        table.refuse(column, message if text else f"Row {row + 1:,} is empty.", f"UNKNOWN_{column.upper()}")
    return np.where(needed, found, -1)


def _mine_by_block(blocks: Blocks, column: str, mines: tuple[str, ...]) -> Array:
    if not column and len(mines) == 1 and not blocks.table.find("mine"):
        return np.zeros(len(blocks), np.intp)
    kinds = read_kinds(blocks, column or "mine", "mine_column")
    known = Names("mine", mines)
    faults = Faults()
    for code, name in enumerate(kinds.names[: 10 * len(mines)]):
        if name not in known:
            message = f"Its {blocks.name(int((kinds.code == code).argmax()))} is in mine {name!r}, which is not listed."
            faults.add("block_model", message + did_you_mean(name, mines), "UNKNOWN_MINE")
    faults.raise_if_any()
    for index, name in enumerate(mines):
        Names("mine", kinds.names).require(name, f"mines[{index}].name", faults, "No block is in it.")
    faults.raise_if_any()
    return np.array([position(mines, name) for name in kinds.names])[kinds.code]


def _smoothness(smoothing: risk_pb2.Smoothing, blocks: Blocks) -> Smoothness:
    if not smoothing.radius_m and not smoothing.max_sink_m:
        return Smoothness()
    if blocks.grid is None:
        raise InvalidInput.at("smoothing", "The blocks have no coordinates.", "NO_COORDINATES")
    *across_m, height_m = blocks.grid.size_m
    if smoothing.radius_m and not min(across_m) <= smoothing.radius_m <= MAX_RADIUS_BLOCKS * min(across_m):
        message = f"It must span from 1 to {MAX_RADIUS_BLOCKS} blocks of {number(min(across_m))} m."
        raise InvalidInput.at("smoothing.radius_m", message, "OUT_OF_RANGE")
    if 0 < smoothing.max_sink_m < height_m:
        raise InvalidInput.at("smoothing.max_sink_m", f"It is under one bench of {number(height_m)} m.", "OUT_OF_RANGE")
    benches = min(int(smoothing.max_sink_m / height_m + 1e-9), blocks.grid.counts[2])
    return Smoothness(smoothing.radius_m, smoothing.penalty_per_neighbour, benches, smoothing.sink_penalty_per_block)
