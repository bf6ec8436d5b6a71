"""Simulated grades, in columns such as `au_1` and `au_2`."""

from collections.abc import Iterator

from headframe.errors import InvalidInput
from headframe.orebody.v1.orebody_pb2 import Economics
from headframe_orebody.blocks import Blocks
from headframe_orebody.economics import Values, computed_values, given_values, values_of
from headframe_orebody.table import Table
from headframe_runtime.validation import fold

MAX_VALUES = 120_000_000
"""Rows times realisations."""


def realised_values(blocks: Blocks, economics: Economics | None, count: int) -> Iterator[Values]:
    """Value one realisation at a time; with none, the plain columns. Without economics they are `value_1` and so on."""
    table = blocks.table
    if count * len(blocks) > MAX_VALUES:
        raise InvalidInput.at("realisations", f"Rows times realisations may be {MAX_VALUES:,} at most.", "TOO_MANY")
    if economics is not None:
        return (computed_values(blocks, each) for each in by_realisation(economics, table, count))
    columns = [table.require(f"value_{each}", f"for realisation {each}") for each in range(1, count + 1)]
    return (values_of(table.amounts(each)) for each in columns) if count else iter([given_values(blocks)])


def by_realisation(economics: Economics, table: Table, count: int) -> list[Economics]:
    """Return the economics of each realisation; with none, the ones given. A metal that is not simulated is shared."""
    metals = [each.column for each in economics.metals]
    simulated = {fold(each) for each in metals if table.find(f"{each}_1")}
    if count and not simulated:
        table.require(f"{metals[0]}_1", "for realisation 1")
    return [_in_realisation(economics, simulated, number) for number in range(1, count + 1)] or [economics]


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
