"""What every open-pit operation starts from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from headframe_orebody.blocks import Blocks
from headframe_orebody.economics import Values
from headframe_orebody.slopes import GridSlopes, Precedence
from headframe_orebody.table import Array
from headframe_runtime.run import Objective

VALUE = Objective("money", maximise=True, name="Undiscounted value")


@dataclass(frozen=True)
class Deposit:
    blocks: Blocks
    values: Values
    precedence: Precedence

    @cached_property
    def value(self) -> Array:
        """Of each block at its best destination."""
        return self.values.best()

    @cached_property
    def destination(self) -> Array:
        return self.values.destination()

    def by_node(self, by_block: Array, air: float) -> Array:
        """Lay values out over the nodes of the closure problem."""
        return self.precedence.grid.spread(by_block, air) if isinstance(self.precedence, GridSlopes) else by_block

    def by_block(self, by_node: Array) -> Array:
        return by_node[self.precedence.grid.cell] if isinstance(self.precedence, GridSlopes) else by_node

    def bench(self) -> Array:
        """Return each block's level from the bottom; all 0 if the blocks have no coordinates."""
        return self.blocks.grid.bench() if self.blocks.grid else np.zeros(len(self.blocks), np.int32)
