"""What the views of a pit's surface share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from headframe.orebody.v1.orebody_pb2 import Surface
from headframe.text import number


@dataclass(frozen=True)
class Ground:
    """A surface as arrays, indexed by y and then x."""

    x_m: Any
    y_m: Any
    floor_m: Any
    depth_m: Any

    @classmethod
    def of(cls, surface: Surface) -> "Ground":
        shape = surface.count_y, surface.count_x
        return cls(
            surface.origin_x_m + surface.size_x_m * np.arange(shape[1]),
            surface.origin_y_m + surface.size_y_m * np.arange(shape[0]),
            np.reshape(surface.elevation_m, shape),
            np.reshape(surface.depth_m, shape),
        )

    def deepest_section(self) -> tuple[str, str, Any, Any]:
        """Return a title, the axis that the section runs along, positions on it, and an index into the arrays."""
        row, column = np.unravel_index(self.depth_m.argmax(), self.depth_m.shape)
        if len(self.x_m) == 1 < len(self.y_m):
            return "South to north through the deepest point", "y", self.y_m, np.s_[:, column]
        return f"West to east through the deepest point, at y = {number(self.y_m[row], 9)}", "x", self.x_m, np.s_[row]


def with_gaps(cells: Any) -> list[list[float | None]]:
    return [[None if np.isnan(each) else each for each in row] for row in cells.tolist()]


def map_axes() -> dict[str, Any]:
    axis = {"tickformat": ",", "constrain": "domain"}
    return {"xaxis": {"title": "x, m", **axis}, "yaxis": {"title": "y, m", "scaleanchor": "x", **axis}}


def section_axes(axis: str) -> dict[str, Any]:
    return {
        "xaxis": {"title": f"{axis}, m", "tickformat": ",", "constrain": "domain"},
        "yaxis": {"title": "Elevation, m", "scaleanchor": "x", "constrain": "domain"},
    }
