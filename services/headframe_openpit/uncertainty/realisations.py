"""Reads realisations: numbered columns of a block model, or a long table that holds one after another."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from headframe.errors import Faults, InvalidInput
from headframe.openpit.v1.risk_pb2 import Realisations
from headframe.text import did_you_mean
from headframe.units import bracketed
from headframe_orebody.blocks import Blocks
from headframe_orebody.table import Array, Table
from headframe_runtime.validation import LARGEST_NUMBER, Names, fold

MAX_REALISATIONS = 500
MAX_GRADES = 120_000_000
"""Blocks times realisations times attributes."""


class Simulated:
    """Finds each realisation's value for each block, or says which is missing."""

    def __init__(self, blocks: Blocks, stacked: Realisations | None, merged: bool, grades: Sequence[str]) -> None:
        self._blocks, self._merged = blocks, merged
        self._table = blocks.table if stacked is None else Table(stacked.columns, "realisations")
        if stacked is not None and merged:
            message = "With regularise, give realisations as columns of the block model, so that they are merged too."
            raise InvalidInput.at("realisations", message, "ONE_OF")
        if stacked is not None and not self._table.find(*grades):
            self._table.require(grades[0], "to hold its realisations one after another")
        self._row: Array | None = None
        if stacked is None:
            self.numbers = max((list(self._numbered(each)) for each in grades), key=len) or [1]
        else:
            self.numbers, self._row = self._listed() if self._labelled() else self._in_turn(stacked)
            if stacked.count and stacked.count != len(self.numbers):
                message = f"It is {stacked.count}, but the table holds {len(self.numbers)} realisations."
                raise InvalidInput.at("realisations.count", message, "WRONG_LENGTH")
        if len(self.numbers) > MAX_REALISATIONS:
            message = f"There are {len(self.numbers):,} realisations, and the limit is {MAX_REALISATIONS}."
            raise InvalidInput.at(self._table.path, message, "TOO_MANY")

    def grades(self, names: Sequence[str], stand_ins: Sequence[float | None]) -> Array:
        """Return grades by attribute, realisation and block."""
        shape = len(names), len(self.numbers), len(self._blocks)
        if np.prod(shape) > MAX_GRADES:
            message = f"Blocks, realisations and grades make {np.prod(shape):,} numbers; the limit is {MAX_GRADES:,}."
            raise InvalidInput.at(self._table.path, message, "TOO_MANY")
        found, faults = np.empty(shape), Faults()
        for name, stand_in, rows in zip(names, stand_ins, found, strict=True):
            for number, (values, labels), row in zip(self.numbers, self._each(name, True), rows, strict=True):
                bad = ~((values >= 0) & (values <= LARGEST_NUMBER))
                row[:] = np.where(bad, stand_in or 0.0, values)
                if labels:
                    self._refuse_text(name, number, values, labels, faults)
                elif bad.any() and stand_in is None:
                    self._refuse_gap(name, number, values, bad, faults)
        faults.raise_if_any()
        return found

    def has(self, name: str) -> bool:
        return bool(self._table.find(name) or self._blocks.table.find(name) or self._numbered(name))

    def kinds(self, name: str) -> tuple[Array, tuple[str, ...]]:
        """Return positions among some names, by realisation and block, and those names."""
        faults, read = Faults(), []
        for number, (values, labels) in zip(self.numbers, self._each(name, False), strict=True):
            if (gaps := np.isnan(values)).any():
                self._refuse_gap(name, number, values, gaps, faults)
                continue
            codes = np.unique(values)
            texts = [labels[int(code)] if labels else f"{code:.15g}" for code in codes.tolist()]
            read.append((np.searchsorted(codes, values).astype(np.int32), texts))
        faults.raise_if_any()
        known = Names(
            "name", sorted({text for _, texts in read for text in texts}, key=lambda each: (fold(each), each))
        )
        place = {each: index for index, each in enumerate(known.all())}
        kind = np.min_scalar_type(len(place))
        return np.array([np.array([place[known[x]] for x in texts], kind)[at] for at, texts in read]), known.all()

    def _each(self, name: str, averaged: bool) -> Iterator[tuple[Array, Sequence[str]]]:
        """Yield an attribute in each realisation. One that has no realisations is the same in all."""
        model = self._blocks.table
        if self._row is not None and self._table.find(name):
            values, labels = self._table.raw(name), self._table.labels(name)
            yield from ((values[row], labels) for row in self._row)
            return
        numbered = self._numbered(name)
        if not numbered and not model.find(name):
            hint = did_you_mean(name, {re.sub(r"[\W_]*\d+$", "", each.name) for each in self._table.columns})
            message = f"There is no column {name!r}, nor {name + '_1'!r} for its first realisation.{hint}"
            raise InvalidInput.at(self._table.path, message, "UNKNOWN_COLUMN")
        if numbered and (odd := sorted(set(numbered) ^ set(self.numbers))):
            message = f"Realisation {odd[0]} has {'only' if odd[0] in numbered else 'no'} {name}, for any block."
            raise InvalidInput.at(model.path, f"{message} Every grade needs the same realisations.", "WRONG_LENGTH")
        for number in self.numbers:
            column = numbered.get(number, name)
            if self._merged and averaged:
                yield model.numbers(column, least=0, missing=np.nan), ()
                continue
            rows = model.length_of(column)
            if not self._merged and rows != model.rows:
                raise self._wrong_size(number, rows, model.rows, model.path)
            yield model.raw(column), model.labels(column)

    def _numbered(self, name: str) -> dict[int, str]:
        pattern = re.compile(re.escape(fold(name)) + r"[_ .]?(?:sim|real|r)?[_ .]?(\d+)")
        found: dict[int, str] = {}
        for column in self._blocks.table.columns:
            match = pattern.fullmatch(fold(bracketed(column.name)[0]))
            if match and (first := found.setdefault(int(match[1]), column.name)) != column.name:
                message = f"Columns {first} and {column.name} are both realisation {int(match[1])}."
                raise InvalidInput.at(self._blocks.table.path, message, "DUPLICATE_NAME")
        if found and (skipped := next((n + 1 for n in sorted(found)[:-1] if n + 1 not in found), None)):
            message = f"Realisation {skipped} has no column of {name}, though {min(found)} and {max(found)} do."
            raise InvalidInput.at(self._blocks.table.path, message, "WRONG_LENGTH")
        lookalike = len(found) == 1 and self._blocks.table.find(name)  # Such as a second estimate, au2, beside au.
        return {} if lookalike else dict(sorted(found.items()))

    def _labelled(self) -> str | None:
        return self._table.find("realisation", "realization", "sim")

    def _in_turn(self, stacked: Realisations) -> tuple[list[int], Array]:
        grid, rows = self._blocks.grid, self._table.rows
        if stacked.whole_grid and grid is None:
            raise InvalidInput.at("realisations.whole_grid", "The blocks have no coordinates.", "NO_COORDINATES")
        place, size = (grid.cell, grid.cells) if grid and stacked.whole_grid else (None, len(self._blocks))
        count, over = divmod(rows, size)
        if over or not count:
            raise self._wrong_size(count + 1, over, size, "realisations", place)
        if place is None and (ids := self._table.find("block", "id")):
            for row in np.flatnonzero(self._blocks.rows_of(self._table, ids) != np.arange(rows) % size)[:1]:
                message = (
                    f"Realisation {row // size + 1} should have {self._blocks.name(row % size)} in row {row + 1:,}."
                )
                self._table.refuse(ids, f"{message} For rows in any order, add a column realisation.", "BAD_VALUE")
        within = np.arange(size) if place is None else place
        return list(range(1, count + 1)), np.arange(count)[:, None] * size + within

    def _listed(self) -> tuple[list[int], Array]:
        table, count, label = self._table, len(self._blocks), str(self._labelled())
        numbers, which = np.unique(table.numbers(label, least=0), return_inverse=True)
        if (numbers != numbers.round()).any() or numbers.max(initial=0) >= 2**31 or not len(numbers):
            table.refuse(label, "Realisations need whole numbers.", "BAD_VALUE")
        sizes = np.bincount(which)
        if table.find("block", "id"):
            block = self._blocks.rows_of(table, str(table.find("block", "id")))
        else:
            block = np.argsort(np.argsort(which, kind="stable")) - (sizes.cumsum() - sizes)[which]
        for index in np.flatnonzero(sizes > count)[:1] if block.max() >= count else ():
            raise self._wrong_size(int(numbers[index]), int(sizes[index]), count, table.path)
        row, faults = [], Faults()
        for index, number in enumerate(numbers[: MAX_REALISATIONS + 1].astype(int)):
            own = np.flatnonzero(which == index)
            seen = np.bincount(block[own], minlength=count)
            for odd in np.flatnonzero(seen != 1)[:1]:
                has = f"{seen[odd]} rows" if seen[odd] else "no row"
                message = f"Realisation {number} has {has} for {self._blocks.name(odd)}"
                faults.add(table.path, f"{message}: {len(own):,} rows for {count:,} blocks.", "WRONG_LENGTH")
            row.append(own[np.argsort(block[own])])
        faults.raise_if_any()
        return numbers.astype(int).tolist(), np.array(row)

    def _wrong_size(self, number: int, rows: int, size: int, path: str, place: Array | None = None) -> InvalidInput:
        lost = np.flatnonzero((np.arange(len(self._blocks)) if place is None else place) >= rows)
        last = self._blocks.name(len(self._blocks) - 1)
        where = f"stops before {self._blocks.name(lost[0])}" if lost.size else f"does not end with {last}"
        message = f"Realisation {number} has {rows:,} rows where {size:,} are needed, and {where}."
        if path == "realisations":
            message += " Rows may be missing earlier; if the rows include air, set whole_grid."
        return InvalidInput.at(path, message, "WRONG_LENGTH")

    def _refuse_gap(self, name: str, number: int, values: Array, bad: Array, faults: Faults) -> None:
        block = int(bad.argmax())
        held = "is empty" if np.isnan(values[block]) else f"holds {values[block]:g}"
        message = f"Realisation {number} has no {name} for {self._blocks.name(block)}, which {held}"
        others = f", nor for {bad.sum() - 1:,} more" * bool(bad.sum() > 1)
        faults.add(self._table.path, f"{message}{others}.", "GAP", realisation=number, block=self._blocks.ids[block])

    def _refuse_text(self, name: str, number: int, values: Array, labels: Sequence[str], faults: Faults) -> None:
        words = [index for index, each in enumerate(labels) if not re.fullmatch(r"[\d.eE+-]+", each)] or [0]
        for block in np.flatnonzero(np.isin(values, words))[:1]:
            message = f"Realisation {number} has {labels[int(values[block])]!r} for the {name} of"
            faults.add(self._table.path, f"{message} {self._blocks.name(block)}, which is not a number.", "BAD_VALUE")
