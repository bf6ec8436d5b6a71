"""The centroids and sizes of a block model's rows, in metres and along its grid's own axes."""

import math

import numpy as np

from headframe.block_columns import CENTROIDS, METRES, SIZES, Spellings, turned
from headframe.orebody.v1.orebody_pb2 import BlockModel
from headframe_orebody.table import Array, Table


def columns_of(table: Table, spellings: Spellings) -> list[str]:
    """Return the columns along x, y and z, or none unless all three are there."""
    names = [found for axis in spellings if (found := table.find(*axis))]
    return names if len(names) == 3 else []


def unit_m(model: BlockModel, table: Table) -> float:
    """Return the model's unit of length: as the request gives it, or else as the heading of x does."""
    x = table.find(*CENTROIDS[0])
    return METRES.get(model.units) or (table.scale(x, "m") if x else None) or 1.0


def centroids_m(model: BlockModel, table: Table, names: list[str]) -> list[Array]:
    x, y, z = (_metres(model, table, name, table.numbers(name)) for name in names)
    if model.azimuth_degrees:
        x, y = turned(x.astype(float), y.astype(float), -model.azimuth_degrees, model.origin_m)
        x, y = x.round(6), y.round(6)
    return [x, y, z]


def sizes_m(model: BlockModel, table: Table) -> list[Array]:
    """Return each row's size along x, y and z, or nothing if the model has no such columns."""
    sizes = []
    for name in columns_of(table, SIZES):
        sizes.append(_metres(model, table, name, table.numbers(name, least=0)))
        if (flat := np.flatnonzero(sizes[-1] < 1e-6)).size:
            table.refuse(name, f"Row {flat[0] + 1:,} has no size.", "OUT_OF_RANGE")
    return sizes


def _metres(model: BlockModel, table: Table, name: str, lengths: Array) -> Array:
    named_in_metres = name.endswith("_m")  # Then the table has converted it.
    stated = table.scale(name, "m") or (1.0 if named_in_metres else None)
    if stated and model.units and not math.isclose(stated, unit_m(model, table), rel_tol=1e-4):
        table.refuse(name, "Its heading states another unit than `units` does.", "CONFLICTING_FIELDS")
    scale = 1.0 if named_in_metres else METRES.get(model.units) or stated or unit_m(model, table)
    return lengths if scale == 1 else lengths.astype(float) * scale
