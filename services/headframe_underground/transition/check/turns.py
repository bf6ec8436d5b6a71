"""When things are started and finished."""

from typing import NamedTuple

import numpy as np

from headframe_orebody.check import NEVER
from headframe_orebody.table import Array

TRACE = 1e-6
SHORT = 1e-5
"""Shares: one this small is not mining, and a thing with this much left is finished."""


class Turns(NamedTuple):
    """By thing: the first and last periods with any work, and the one in which it is finished."""

    first: Array
    """NEVER if it is not worked."""
    last: Array
    """-1 if it is not worked."""
    finished: Array
    """NEVER if some is left."""


def turns_of(thing: Array, period: Array, share: Array, things: int) -> Turns:
    """Each row gives a share of one thing in one period."""
    first = np.full(things, NEVER, np.int16)
    last = np.full(things, -1, np.int16)
    real = share > TRACE
    np.minimum.at(first, thing[real], period[real].astype(np.int16))
    np.maximum.at(last, thing[real], period[real].astype(np.int16))
    is_done = np.bincount(thing, share, things) >= 1 - SHORT
    return Turns(first, last, np.where(is_done, last, NEVER).astype(np.int16))
