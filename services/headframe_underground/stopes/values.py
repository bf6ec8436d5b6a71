"""What each block is worth to a stope."""

from collections.abc import Mapping

import numpy as np

from headframe.underground.v1.stopes_pb2 import StopesRequest
from headframe_orebody.blocks import Blocks
from headframe_orebody.table import Array
from headframe_runtime.validation import optional
from headframe_underground.realisations import realised_values


def read_values(request: StopesRequest, blocks: Blocks) -> tuple[Array, Mapping[str, Array]]:
    """Return money by realisation and block, and each metal's mean grades."""
    by_realisation = realised_values(blocks, optional(request, "economics"), request.realisations)
    realised = np.empty((request.realisations or 1, len(blocks)))
    grades = {each.column: np.zeros(len(blocks)) for each in request.economics.metals}
    for value, values in zip(realised, by_realisation, strict=True):
        value[:] = np.subtract(values.revenue, values.cost).max(axis=0) if request.mill_everything else values.best()
        for mean, grade in zip(grades.values(), values.grades.values(), strict=True):
            mean += grade / len(realised)
    return realised, grades
