"""What each block is worth in each realisation."""

from collections.abc import Mapping

import numpy as np

from headframe.errors import InvalidInput
from headframe.underground.v1.stopes_pb2 import StopesRequest
from headframe_orebody.blocks import Blocks
from headframe_orebody.economics import computed_values, given_values
from headframe_orebody.table import Array
from headframe_underground.realisations import by_realisation

MAX_VALUES = 120_000_000
"""Blocks times realisations."""


def read_values(request: StopesRequest, blocks: Blocks) -> tuple[Array, Mapping[str, Array]]:
    """Return money by realisation and block, and each metal's mean grades."""
    numbers, table = range(1, request.realisations + 1), blocks.table
    if len(numbers) * len(blocks) > MAX_VALUES:
        raise InvalidInput.at("realisations", f"Blocks times realisations may be {MAX_VALUES:,} at most.", "TOO_MANY")
    if not request.HasField("economics"):
        columns = [table.require(f"value_{each}", f"for realisation {each}") for each in numbers]
        return np.array([table.amounts(each) for each in columns] or [given_values(blocks).best()], float), {}

    metals = [each.column for each in request.economics.metals]
    terms = by_realisation(request.economics, table, request.realisations)
    realised, grades = np.empty((len(terms), len(blocks))), np.zeros((len(metals), len(blocks)))
    for economics, value in zip(terms, realised, strict=True):
        values = computed_values(blocks, economics)
        value[:] = np.subtract(values.revenue, values.cost).max(axis=0) if request.mill_everything else values.best()
        grades += list(values.grades.values())
    return realised, dict(zip(metals, grades / len(terms), strict=True))
