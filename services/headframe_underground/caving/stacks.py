"""A block model as stacks of blocks, from which columns are gathered."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from headframe.errors import Faults, InvalidInput
from headframe_orebody.blocks import Blocks
from headframe_orebody.grid import Grid
from headframe_orebody.table import Array
from headframe_underground.caving.columns import ROUNDING, Columns, require_room
from headframe_underground.caving.rock import Rock
from headframe_underground.levels import layer_at


def grid_for_caving(blocks: Blocks) -> Grid:
    if blocks.grid is None:
        raise InvalidInput.at("block_model", "A cave needs blocks with coordinates.", "NO_COORDINATES")
    return blocks.grid


def floor_m(grid: Grid, layer: int) -> float:
    return round(grid.origin_m[2] + (layer - 0.5) * grid.size_m[2], 6)


def layer_holding(grid: Grid, level_m: float, path: str) -> int:
    faults = Faults()
    layer = layer_at(level_m, path, grid, faults)
    faults.raise_if_any()
    return layer


@dataclass(frozen=True)
class Stacks:
    """A stack is the blocks over one cell in plan. Stacks are numbered with x fastest."""

    grid: Grid
    rock: Rock
    row: Array
    """By stack and layer: the block there, or -1."""

    @classmethod
    def of(cls, grid: Grid, rock: Rock) -> "Stacks":
        row = grid.spread(np.arange(len(grid.cell), dtype=np.int32), -1)
        return cls(grid, rock, row.reshape(grid.counts[2], -1).T)

    def __len__(self) -> int:
        return len(self.row)

    def centres_m(self, stacks: Array) -> Array:
        y, x = np.divmod(stacks, self.grid.counts[0])
        return np.asarray(np.column_stack([x, y]) * self.grid.size_m[:2] + self.grid.origin_m[:2])

    @cached_property
    def is_ore(self) -> Array:
        """By stack and layer: whether the block pays in some realisation."""
        return np.asarray(np.append(self.rock.value.max(axis=0) > 0, False)[self.row])

    def with_ore(self, layer: int, max_m: float) -> Array:
        """List the stacks that have a paying block within a height above a layer, in some realisation."""
        return np.flatnonzero(self.is_ore[:, layer : layer + self._layers(max_m)].any(axis=1))

    def own(self, stacks: Array) -> sparse.csr_array:
        """Return the shares that make one column of each of some stacks."""
        return sparse.eye_array(len(self), format="csr")[stacks]

    def columns(self, shares: sparse.csr_array, first_layer: Array | int, max_m: float) -> Columns:
        """Gather a slice from each layer. `shares` says how much of each stack is in each column."""
        first = np.broadcast_to(first_layer, shares.shape[0])
        count = min(self._layers(max_m), self.row.shape[1] - int(first.min(initial=self.row.shape[1] - 1)))
        require_room(max(shares.shape[0], shares.nnz // 4), count, len(self.rock.value), "block_model")
        parts = shares.tocoo()
        layer = first[parts.row, None] + np.arange(count)
        block = self.row[parts.col[:, None], np.minimum(layer, self.row.shape[1] - 1)]
        part, above = np.nonzero((block >= 0) & (layer < self.row.shape[1]))
        entries = parts.data[part], (parts.row[part] * count + above, block[part, above])
        gather = sparse.csr_array(entries, shape=(shares.shape[0] * count, len(self.rock.t)))

        def gathered(by_block: Array) -> Array:
            return np.array([(gather @ each).reshape(-1, count) for each in by_block])

        t = gathered(self.rock.t[None])[0]
        has_rock_above = np.cumsum(t[:, ::-1], axis=1)[:, ::-1] > 0
        metal = {name: gathered(each) for name, each in self.rock.metal.items()}
        whole = Columns.of_slices(t, self.grid.size_m[2] * has_rock_above, gathered(self.rock.value), metal)
        return whole.cut(max_m) if count * self.grid.size_m[2] > max_m * (1 + ROUNDING) else whole

    def _layers(self, height_m: float) -> int:
        return max(math.ceil(min(height_m / self.grid.size_m[2], self.row.shape[1]) - ROUNDING), 1)


def gap_warning(columns: Columns) -> list[str]:
    """Cells with no block weigh nothing and cost nothing, which flatters a column that has rock above them."""
    has_gap = ((np.diff(columns.t) == 0) & (np.diff(columns.height_m) > 0)).any(axis=1)
    if not has_gap.any():
        return []
    return [
        f"{has_gap.sum():,} of the columns pass through layers with no blocks, which count as free and weightless. "
        "Add the waste to the model, or the value is too high."
    ]
