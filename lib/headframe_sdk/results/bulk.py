"""The parts of a response that are too long for row-by-row tables: column tables as CSV, and drawings as DXF."""

import io
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from headframe.block_columns import METRES, turned
from headframe.columns import numbers_of
from headframe.common.v1.columns_pb2 import ColumnTable
from headframe.openpit.v1.cuts_pb2 import CutMap
from headframe.orebody.v1.orebody_pb2 import Surface
from headframe.underground.v1.stopes_pb2 import Solids
from headframe_sdk.cases.scalars import guard_formula
from headframe_sdk.outlines import benches_of
from headframe_sdk.results.tables import Cell

Point = tuple[float, float, float]


@dataclass(frozen=True)
class MineAxes:
    """Takes a point of a result, in metres along the grid's axes, back to the coordinates of the block model's file."""

    unit_m: float = 1.0
    azimuth_degrees: float = 0.0
    centre_m: Sequence[float] = ()

    @classmethod
    def of(cls, request: Any) -> "MineAxes":
        if "block_model" not in request.DESCRIPTOR.fields_by_name:
            return cls()
        model = request.block_model
        return cls(METRES.get(model.units, 1.0), model.azimuth_degrees, tuple(model.origin_m))

    def __call__(self, point: Sequence[float]) -> Point:
        x, y, z = point
        if self.azimuth_degrees:
            x, y = turned(x, y, self.azimuth_degrees, self.centre_m)
        return x / self.unit_m, y / self.unit_m, z / self.unit_m


AS_COMPUTED = MineAxes()


def bulk_files(message: Any, axes: MineAxes = AS_COMPUTED) -> Iterator[tuple[str, Callable[[], bytes]]]:
    for field, value in message.ListFields():
        if isinstance(value, ColumnTable):
            yield f"{field.name}.csv", partial(_csv, value)
        elif field.message_type is Surface.DESCRIPTOR:
            layers = {f"PERIOD_{t + 1}": each for t, each in enumerate(value)} if field.is_repeated else {"PIT": value}
            yield f"{field.name}.dxf", partial(_dxf, layers, axes)
        elif isinstance(value, CutMap):
            yield f"{field.name}.dxf", partial(_outlines_dxf, value, axes)
        elif isinstance(value, Solids):
            yield f"{field.name}.dxf", partial(_solids_dxf, value, axes)
        elif field.message_type is not None and not field.is_repeated:
            yield from bulk_files(value, axes)


def _csv(table: ColumnTable) -> bytes:
    import polars as pl

    def series(column: Any) -> Any:
        numbers = numbers_of(column)
        name = guard_formula(column.name)
        cells = pl.Series(name, numbers, nan_to_null=True)
        if column.labels:
            return pl.Series(name, list(map(guard_formula, column.labels))).gather(cells.cast(pl.UInt32))
        return cells.cast(pl.Int64) if np.array_equal(numbers, numbers.round(), equal_nan=True) else cells

    data = io.BytesIO()
    plain = all(label.isascii() for column in table.columns for label in (column.name, *column.labels))
    pl.DataFrame(list(map(series, table.columns))).write_csv(data, include_bom=not plain)
    return data.getvalue()


def rows_of(table: ColumnTable) -> Iterator[tuple[Cell, ...]]:
    """Yield a long table's rows, for a sheet."""

    def cells(column: Any) -> list[Cell]:
        labels, numbers = list(column.labels), numbers_of(column).tolist()
        return [None if math.isnan(each) else labels[int(each)] if labels else each for each in numbers]

    return zip(*map(cells, table.columns), strict=False)


def _dxf(layers: dict[str, Surface], axes: MineAxes) -> bytes:
    """Mine packages all read R12."""
    from ezdxf.addons.r12writer import r12writer

    text = io.StringIO()
    with r12writer(text) as drawing:
        for layer, surface in layers.items():
            for face in _faces(surface):
                drawing.add_3dface(list(map(axes, face)), layer=layer)
    return text.getvalue().encode()


def _outlines_dxf(cuts: CutMap, axes: MineAxes) -> bytes:
    """Draw closed lines at the floor of each bench, a layer to a bench, and write each cut's number inside it."""
    from ezdxf.addons.r12writer import r12writer

    text, height = io.StringIO(), min(cuts.block_size_m[:2]) / 3 / axes.unit_m
    with r12writer(text) as drawing:
        for bench in benches_of(cuts):
            floor_m = bench.elevation_m - cuts.block_size_m[2] / 2
            level = f"{floor_m / axes.unit_m:.6g}".replace(".", "_")  # R12 allows no dot in a layer's name.
            for _, ring in bench.rings():
                drawing.add_polyline([axes((x, y, floor_m)) for x, y in ring], closed=True, layer=f"CUTS_{level}")
            for cut, x, y in bench.labels():
                drawing.add_text(
                    str(cut), axes((x, y, floor_m)), height, align="MIDDLE_CENTER", layer=f"NUMBERS_{level}"
                )
    return text.getvalue().encode()


def _solids_dxf(solids: Solids, axes: MineAxes) -> bytes:
    from ezdxf.addons.r12writer import r12writer

    text = io.StringIO()
    with r12writer(text) as drawing:
        for face in np.reshape(solids.corners_m, (-1, 4, 3)).tolist():
            drawing.add_3dface(list(map(axes, face)), layer="STOPES")
    return text.getvalue().encode()


def _faces(surface: Surface) -> Iterator[list[Point]]:
    """Yield a face between each four cell centres that touch the pit."""
    shape = surface.count_y, surface.count_x
    elevation_m, dug = np.reshape(surface.elevation_m, shape), np.reshape(surface.depth_m, shape) > 0
    # A model one block thick has no four centres, so its faces span the block's own width.
    rows, columns = (np.arange(count) if count > 1 else np.array([0, 0]) for count in shape)
    y = surface.origin_y_m + surface.size_y_m * (rows if shape[0] > 1 else np.array([-0.5, 0.5]))
    x = surface.origin_x_m + surface.size_x_m * (columns if shape[1] > 1 else np.array([-0.5, 0.5]))
    elevation_m, dug = elevation_m[np.ix_(rows, columns)], dug[np.ix_(rows, columns)]
    for j, i in np.argwhere(dug[:-1, :-1] | dug[:-1, 1:] | dug[1:, :-1] | dug[1:, 1:]).tolist():
        corners = ((j, i), (j, i + 1), (j + 1, i + 1), (j + 1, i))
        yield [(float(x[b]), float(y[a]), float(elevation_m[a, b])) for a, b in corners]
