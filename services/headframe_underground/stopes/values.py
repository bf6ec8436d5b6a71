"""What each block is worth in each realisation."""

from collections.abc import Mapping

import numpy as np

from headframe.errors import InvalidInput
from headframe.orebody.v1.orebody_pb2 import Economics
from headframe.underground.v1.stopes_pb2 import StopesRequest
from headframe_orebody.blocks import Blocks
from headframe_orebody.economics import computed_values, given_values
from headframe_orebody.table import Array
from headframe_runtime.validation import fold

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
    simulated = {fold(each) for each in metals if table.find(f"{each}_1")}
    if numbers and not simulated:
        table.require(f"{metals[0]}_1", "for realisation 1")
    terms = [_in_realisation(request.economics, simulated, each) for each in numbers] or [request.economics]
    realised, grades = np.empty((len(terms), len(blocks))), np.zeros((len(metals), len(blocks)))
    for economics, value in zip(terms, realised, strict=True):
        values = computed_values(blocks, economics)
        value[:] = np.subtract(values.revenue, values.cost).max(axis=0) if request.mill_everything else values.best()
        grades += list(values.grades.values())
    return realised, dict(zip(metals, grades / len(terms), strict=True))


def _in_realisation(economics: Economics, simulated: set[str], number: int) -> Economics:
    """Point the simulated metals at one realisation's columns."""

    def column(metal: str) -> str:
        return f"{metal}_{number}" if fold(metal) in simulated else metal

    renamed = Economics()
    renamed.CopyFrom(economics)
    for metal in renamed.metals:
        metal.column = column(metal.column)
    for plant, given in zip(renamed.plants, economics.plants, strict=True):
        plant.recovery_fraction.clear()
        plant.recovery_fraction.update({column(name): each for name, each in given.recovery_fraction.items()})
    return renamed
