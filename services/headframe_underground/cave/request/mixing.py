"""Makes realisations by letting slices swap rock with their neighbours. Tonnes, metal and value are conserved."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from headframe_orebody.table import Array
from headframe_underground.caving.columns import Columns, require_room, running_total


def mixed(columns: Columns, adjacent: Array, count: int, most_fraction: float, seed: int) -> Columns:
    """Each two adjacent columns swap a random mass at each slice, up to an even share of `most_fraction` of it."""
    require_room(max(len(columns), len(adjacent) // 4), columns.slices, count * max(len(columns.metal), 1), "mixing")
    one, other = adjacent.T
    slice_t = np.diff(columns.t)
    spare_t = most_fraction * slice_t / np.maximum(np.bincount(adjacent.ravel(), minlength=len(columns)), 1)[:, None]
    most_t = np.minimum(spare_t[one], spare_t[other])
    ends = np.repeat([1.0, -1.0], len(adjacent)), (adjacent.T.ravel(), np.tile(np.arange(len(adjacent)), 2))
    gains = sparse.csr_array(ends, shape=(len(columns), len(adjacent)))

    def after_swaps(totals: Array) -> Array:
        per_t = np.diff(totals[0]) / np.where(slice_t > 0, slice_t, 1)
        most_moved = most_t * (per_t[other] - per_t[one])
        random = np.random.default_rng(seed)  # The same swaps, for every quantity.
        moved = [gains @ (random.random(most_t.shape) * most_moved) for _ in range(count)]
        return np.asarray(totals + running_total(np.array(moved)))

    metal = {name: after_swaps(each) for name, each in columns.metal.items()}
    return replace(columns, value=after_swaps(columns.value), metal=metal)
