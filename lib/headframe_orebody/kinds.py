"""Columns that sort blocks into named kinds, such as pits and rock types."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from headframe.errors import Faults
from headframe_orebody.blocks import Blocks
from headframe_orebody.table import Array
from headframe_runtime.validation import Names, fold


class Kinds(NamedTuple):
    """A column of text or codes. Each block has a position in `names`, which are sorted; an empty cell is ""."""

    code: Array
    names: tuple[str, ...]

    def among(self, names: Sequence[str]) -> Array:
        """Flag the blocks of some kinds."""
        wanted = set(map(fold, names))
        return np.array([fold(each) in wanted for each in self.names], bool)[self.code]

    def require(self, names: Sequence[str], kind: str, path: str) -> None:
        faults = Faults()
        known = Names(kind, filter(None, self.names))
        for index, name in enumerate(names):
            known.require(name, f"{path}[{index}]", faults)
        faults.raise_if_any()


def read_kinds(blocks: Blocks, column: str, field: str) -> Kinds:
    """Read names, such as those of pits. Spellings that differ only in letter case are one name."""
    table = blocks.table
    codes, position = np.unique(table.raw(table.require(column, f"which {field} names")), return_inverse=True)
    labels = table.labels(column)
    texts = ["" if math.isnan(code) else labels[int(code)] if labels else f"{code:.15g}" for code in codes.tolist()]
    known = Names("name", sorted(texts, key=lambda text: (0 if labels else len(text), text.casefold(), text)))
    place = {name: index for index, name in enumerate(known.all())}
    return Kinds(np.array([place[known[text]] for text in texts], np.int32)[position], known.all())


def of_rock_types(blocks: Blocks, names: Sequence[str], path: str) -> Array:
    """Flag the blocks of some rock types; all of them if none is named."""
    if not names:
        return np.ones(len(blocks), bool)
    rocks = read_kinds(blocks, "rock_type", path)
    rocks.require(names, "rock type", path)
    return rocks.among(names)
