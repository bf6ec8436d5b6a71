"""Block models in the Open Mining Format. This turns one into columns; `omf_versions` finds it in the file."""

import math
from typing import Any

import numpy as np
import polars as pl

from headframe.errors import InvalidInput
from headframe.text import did_you_mean, listed
from headframe_sdk.cases.files import unreadable
from headframe_sdk.cases.frames import Frame, Layout, chosen_columns, without_codes
from headframe_sdk.cases.omf_versions import FIRST_BYTES, Model, models_in
from headframe_sdk.cases.sources import Source

__all__ = ["FIRST_BYTES", "read"]

MAX_CELLS = 60_000_000
PLACES = ("x", "y", "z", "dx", "dy", "dz")


def read(source: Source, data: bytes, notes: list[str]) -> Frame:
    try:
        with np.errstate(all="ignore"):
            return _frame(source, _chosen_model(source, data), notes)
    except InvalidInput:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        message = f"It is not a readable OMF file ({type(error).__name__}: {str(error)[:80]})."
        raise unreadable(source.file, message, "MALFORMED") from None


def _chosen_model(source: Source, data: bytes) -> Model:
    models = models_in(source.file, data)
    if not models:
        raise unreadable(source.file, "It holds no block model.", "NO_SUCH_TABLE")
    if source.element is None and len(models) > 1:
        message = f"It holds the block models {listed([repr(each) for each in models])}. Choose one with `element`."
        raise unreadable(source.file, message, "AMBIGUOUS")
    for name, read_model in models.items():
        if source.element is None or name.casefold() == source.element.casefold():
            return read_model()
    hint = did_you_mean(str(source.element), models)
    raise unreadable(source.file, f"It holds no block model {source.element!r}.{hint}", "NO_SUCH_TABLE")


def _frame(source: Source, model: Model, notes: list[str]) -> Frame:
    name, cells = source.file, math.prod(model.counts)
    if not 0 < cells <= MAX_CELLS or min(model.counts) < 1:
        raise unreadable(name, f"Its grid has {cells:,} cells, and may have from 1 to {MAX_CELLS:,}.", "TOO_LARGE")
    attributes = [each for each in model.attributes if each.name.casefold() not in PLACES]
    if not attributes:
        raise unreadable(name, "Its blocks have no attributes.", "EMPTY_FILE")
    rows = model.sub_block_count or cells
    places = PLACES if model.sub_block_count else PLACES[:3]
    chosen = chosen_columns(source, name, [*places, *(each.heading for each in attributes)], rows)
    read = {
        heading: (attribute, attribute.read(rows if attribute.of_sub_blocks else cells))
        for index, heading in chosen.items()
        if index >= len(places) and (attribute := attributes[index - len(places)])
    }
    z_first = model.z_runs_first and _z_runs_first(source, model, [values for _, values in read.values()], notes)
    parent, centre, extent = _blocks(model, z_first)
    columns = [
        without_codes((values if each.of_sub_blocks or parent is None else values.gather(parent)).alias(name), source)
        for name, (each, values) in read.items()
    ]
    size, axes = np.array(model.size), np.array(model.axes, float).reshape(3, 3)
    xyz = model.corner + (centre * size) @ axes
    geometry = [*xyz.T, *((extent * size).T if extent is not None else ())]
    placed = [pl.Series(chosen.get(index, PLACES[index]), values) for index, values in enumerate(geometry)]
    return Frame(name, _without_air([*placed, *columns], columns), layout=_layout(name, model, axes))


def _blocks(model: Model, z_first: bool) -> tuple[Any, Any, Any]:
    """Return each row's whole block (None if it is one), and its centre and extent, counted in whole blocks."""
    if model.sub_blocks is None:
        cells = np.arange(math.prod(model.counts))
        return None, np.column_stack(np.unravel_index(cells, model.counts, "C" if z_first else "F")) + 0.5, None
    index, low, high = model.sub_blocks()
    parent = np.ravel_multi_index(tuple(index.T), model.counts, order="F")
    return parent, index + (low + high) / 2, high - low


def _z_runs_first(source: Source, model: Model, columns: list[pl.Series], notes: list[str]) -> bool:
    """OMF 1 is documented to run along z first, but some programs write x first. Like blocks lie side by side."""
    if source.fastest is not None:
        return source.fastest == "z"
    numbers = next((each for each in columns if each.dtype.is_float() and each.n_unique() > 2), None)
    if numbers is not None:
        ranks = numbers.fill_nan(None).rank().fill_null(0).to_numpy()
        z_first, x_first = (_roughness(ranks.reshape(model.counts, order=order)) for order in "CF")  # type: ignore[call-overload]
        if x_first < 0.8 * z_first:
            message = (
                f"Its {numbers.name} looks as if cells ran along x first, where OMF 1 has z. Set `fastest` to x or z."
            )
            raise unreadable(source.file, message, "AMBIGUOUS")
    notes.append(f"{source.file} was read with z running fastest, as OMF 1 has it. `fastest: x` changes that.")
    return True


def _roughness(values: Any) -> float:
    return float(sum(np.abs(np.diff(values, axis=axis)).sum() for axis in range(3)))


def _without_air(columns: list[pl.Series], attributes: list[pl.Series]) -> list[pl.Series]:
    """OMF stores every cell of the grid. One with no attribute at all is air."""
    rock = np.zeros(len(columns[0]), bool) if attributes else np.ones(len(columns[0]), bool)
    for each in attributes:
        rock |= (each.fill_nan(None) if each.dtype.is_float() else each).is_not_null().to_numpy()
    return columns if rock.all() else [each.filter(pl.Series(rock)) for each in columns]


def _layout(name: str, model: Model, axes: Any) -> Layout:
    x, y, z = model.corner + (np.array(model.size) / 2) @ axes
    azimuth = math.atan2(axes[1, 0], axes[1, 1])
    level: Any = [[math.cos(azimuth), -math.sin(azimuth), 0], [math.sin(azimuth), math.cos(azimuth), 0], [0, 0, 1]]
    tilted = not np.allclose(axes, level, atol=1e-6)
    return Layout(model.size, (x, y, z), None, math.degrees(azimuth) % 360, tilted, model.unit)
