"""A road network: links between nodes, each made of straight pieces of even grade.

An arc is a link driven one way: arc 2k runs along link k from its tail, and arc 2k + 1 back from its head.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

KM_PER_H = 1 / 3.6
"""In metres a second."""
TIGHTEST_RADIUS_M = 10.0
CORNER_CUT_M = 5.0
"""How far inside a sharp corner of the centre line a truck can pass."""


@dataclass(frozen=True)
class Road:
    name: str
    field: str
    """The request field to blame for it."""


@dataclass(frozen=True)
class Links:
    tail: Array
    head: Array
    road: Array
    rolling: Array
    """Rolling resistance, over weight."""
    limit: Array
    """Metres a second; infinite where there is none."""
    trolley: Array
    open: Array
    """By arc."""
    first_piece: Array
    """With one more entry than there are links."""


@dataclass(frozen=True)
class Pieces:
    length_m: Array
    grade: Array
    radius_m: Array
    """Of the curve that it lies on; infinite on a straight."""
    corner_m: Array
    """The radius of the corner between it and the piece before it in its link."""

    @cached_property
    def rise_m(self) -> Array:
        rise: Array = self.length_m * self.grade / np.hypot(1, self.grade)
        return rise


@dataclass(frozen=True)
class Drawing:
    """Where the links are. A link has one more point than it has pieces, so piece p of link k starts at point p + k."""

    xyz: Array
    chainage_m: Array
    bearing: Array
    """By arc, the direction in which it sets off."""
    chord_m: Array
    """By arc, the length of its first piece."""
    in_plan: bool
    """False for a profile, whose x is only a distance."""
    overpasses: int


@dataclass(frozen=True)
class Network:
    roads: tuple[Road, ...]
    links: Links
    pieces: Pieces
    nodes: int
    drawing: Drawing | None = None

    @cached_property
    def start_of(self) -> Array:
        """The node that each arc leaves. It arrives where its twin, `arc ^ 1`, starts."""
        return np.column_stack([self.links.tail, self.links.head]).ravel()

    @cached_property
    def link_length_m(self) -> Array:
        return np.add.reduceat(self.pieces.length_m, self.links.first_piece[:-1])

    def turn_radius_m(self, arcs: Array, onto: Array) -> Array:
        """Return the radius of each turn from one arc onto the next."""
        if (drawing := self.drawing) is None:
            return np.full(len(arcs), np.inf)
        back = arcs ^ 1
        turned = drawing.bearing[onto] - drawing.bearing[back] + np.pi
        return corner_radius_m(turned, (drawing.chord_m[back] + drawing.chord_m[onto]) / 2)

    def describe(self, piece: int) -> str:
        link = int(np.searchsorted(self.links.first_piece, piece, "right")) - 1
        name = self.roads[self.links.road[link]].name
        if self.drawing is None:
            return f"segment {name!r}"
        start, end = self.drawing.chainage_m[piece + link : piece + link + 2]
        x, y, z = self.drawing.xyz[piece + link]
        near = f", near ({x:.0f}, {y:.0f}, {z:.0f})" * self.drawing.in_plan
        return f"road {name!r} from {start:,.0f} to {end:,.0f} m{near}"


def corner_radius_m(turned: Array, chord_m: Array) -> Array:
    """Return the radius of the arc through a vertex's neighbours, or of that which cuts the corner if it is tighter."""
    angle = np.maximum(np.abs((turned + np.pi) % (2 * np.pi) - np.pi), 1e-6)
    inward = np.cos(angle / 2)
    radius: Array = np.maximum(np.minimum(chord_m / angle, CORNER_CUT_M * inward / (1 - inward)), TIGHTEST_RADIUS_M)
    return radius
