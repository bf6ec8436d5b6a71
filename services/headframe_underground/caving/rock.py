"""What each block or slice holds in each realisation, when all that is drawn goes to the plant."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from headframe.orebody.v1.orebody_pb2 import Economics
from headframe_orebody.blocks import Blocks
from headframe_orebody.table import Array, Table
from headframe_runtime.validation import fold
from headframe_underground.realisations import realised_values

UNDILUTED = (
    "Dilution is not modelled: rock is drawn at the grade that it has in place. "
    "For diluted grades, give slices from a flow simulator and set diluted."
)


@dataclass(frozen=True)
class Rock:
    """Arrays end in an axis by row. All but `t` start with one by realisation."""

    t: Array
    value: Array
    metal: Mapping[str, Array]


def read_rock(rows: Blocks, economics: Economics | None, realisations: int, varying: str | None = None) -> Rock:
    """Only the metal `varying` keeps a grade for each realisation; the others have their mean.

    Rows with no tonnes weigh 1 t each. `varying` may also be a column that is no metal.
    """
    count = max(realisations, 1)
    t = np.ones(len(rows)) if rows.tonnes is None else rows.tonnes.astype(float)
    names = [each.column for each in economics.metals] if economics else []
    realised = realised_values(rows, economics, realisations)
    value = np.empty((count, len(rows)))
    metal = {name: np.zeros((count if fold(name) == fold(varying or "") else 1, len(rows))) for name in names}
    for number, values in enumerate(realised):
        value[number] = (values.revenue[0] - values.cost[0]) * (t > 0)
        for held, grade in zip(metal.values(), values.grades.values(), strict=True):
            held[number % len(held)] += t * grade * len(held) / count
    if varying and fold(varying) not in map(fold, names):
        metal[varying] = t * _other_grades(rows.table, varying, realisations)
    return Rock(t, value, metal)


def _other_grades(table: Table, name: str, realisations: int) -> Array:
    """Read a grade that has no price, such as a contaminant's: by realisation if it is simulated, or else once."""
    is_simulated = realisations and table.find(f"{name}_1")
    columns = [f"{name}_{each}" for each in range(1, realisations + 1)] if is_simulated else [name]
    return np.array([table.numbers(table.require(each, "for the grade_column"), least=0) for each in columns])
