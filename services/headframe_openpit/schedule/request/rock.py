"""Columns of the block model by row: for each block, and then for each stockpile's opening stock."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from headframe.errors import InvalidInput
from headframe.openpit.v1 import schedule_pb2 as pb
from headframe_openpit.deposit import Deposit
from headframe_openpit.schedule.request.names import destination_names
from headframe_orebody.kinds import Kinds, of_rock_types, read_kinds
from headframe_orebody.table import Array
from headframe_runtime.validation import Names, fold, names_in, position

MOST_SOURCES = 500


class Rock:
    def __init__(self, request: pb.ScheduleRequest, deposit: Deposit) -> None:
        self.request = request
        self.deposit = deposit
        self.blocks = deposit.blocks
        self.destinations = destination_names(request)
        self.opening_t = np.array([each.opening_t for each in request.stockpiles])
        self.tonnes = None if self.blocks.tonnes is None else np.append(self.blocks.tonnes, self.opening_t)
        for index, stockpile in enumerate(request.stockpiles):
            for column in sorted(stockpile.opening_grade):
                self.blocks.table.require(column, f"which stockpiles[{index}].opening_grade names")

    def destination(self, name: str) -> int:
        return position(self.destinations, name)

    def weights_t(self, path: str) -> Array:
        if self.tonnes is None:
            raise InvalidInput.at(path, "This needs tonnes, and the block model has no tonnes or density.", "REQUIRED")
        return self.tonnes

    def grade(self, column: str, path: str) -> Array:
        metals = {fold(name): grade for name, grade in self.deposit.values.grades.items()}
        if fold(column) in metals:
            own = metals[fold(column)]
        else:
            advice = "To stand a grade in, list it among the metals with a price of 0 and a missing_grade."
            name = self.blocks.table.require(column, f"which {path} names")
            own = self.blocks.table.numbers(name, least=0, advice=advice)
        opening = self._opening(column)
        if (opening < 0).any():
            place = f"stockpiles[{opening.argmin()}].opening_grade"
            raise InvalidInput.at(place, f"Its {column} is {opening.min():g}, and no grade is below 0.", "OUT_OF_RANGE")
        return np.append(own, opening)

    def amounts(self, column: str, why: str, gaps: bool = False) -> Array:
        own = self.blocks.table.amounts(self.blocks.table.require(column, why), gaps=gaps)
        return np.append(own, self.opening_t * self._opening(column))

    def of_types(self, names: Sequence[str], path: str, opening: bool) -> Array:
        """Flag the rows of some rock types, or all if none is named. Opening stock has no type."""
        return self.padded(of_rock_types(self.blocks, names, path), opening or not names)

    def padded(self, by_block: Array, opening: float) -> Array:
        return np.append(by_block, np.full(len(self.opening_t), opening, by_block.dtype))

    @cached_property
    def pit(self) -> Kinds:
        if not self.request.pit_column.strip():
            return Kinds(np.zeros(len(self.blocks), np.int32), ("",))
        return self._kinds(self.request.pit_column, "pit_column")

    @cached_property
    def source(self) -> Kinds:
        column = self.request.source_column.strip()
        return self._kinds(column, "source_column") if column else self.pit

    @cached_property
    def sources(self) -> tuple[str, ...]:
        """Where hauls start: in the pits, and then at the stockpiles."""
        return *self.source.names, *names_in(self.request.stockpiles)

    def _kinds(self, column: str, path: str) -> Kinds:
        kinds = read_kinds(self.blocks, column, path)
        if len(kinds.names) > MOST_SOURCES:
            message = f"Column {column} holds {len(kinds.names):,} names, and the limit is {MOST_SOURCES}."
            raise InvalidInput.at(path, message, "TOO_MANY")
        if shared := [each.name for each in self.request.stockpiles if each.name in Names("source", kinds.names)]:
            raise InvalidInput.at(path, f"Column {column} holds {shared[0]!r}, which is a stockpile.", "DUPLICATE_NAME")
        return kinds

    def _opening(self, column: str) -> Array:
        found = np.zeros(len(self.opening_t))
        for index, each in enumerate(self.request.stockpiles):
            given = {fold(name): grade for name, grade in each.opening_grade.items()}
            if each.opening_t and fold(column) not in given:
                message = f"{each.name} has opening stock, so give its {column}; for a column of amounts, in one tonne."
                raise InvalidInput.at(f"stockpiles[{index}].opening_grade", message, "REQUIRED")
            found[index] = given.get(fold(column), 0.0)
        return found
