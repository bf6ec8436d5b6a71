"""The line strings of a GeoJSON file, which must be in the mine's own grid."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from headframe_sdk.cases.documents import parse_json
from headframe_sdk.cases.drawings import MAX_POINTS, Line, require_few_enough
from headframe_sdk.cases.encodings import decode
from headframe_sdk.cases.fields import squeezed
from headframe_sdk.cases.files import unreadable

PROPERTIES = ("speed_limit_km_per_h", "rolling_resistance_percent", "one_way")
WORDS = {"yes": 1, "true": 1, "no": 0, "false": 0}
WIDEST_MINE_DEGREES = 2.0


def read_lines(name: str, data: bytes, notes: list[str], encoding: str | None) -> tuple[list[Line], None]:
    """The format has no way to state a grid's units, so none are returned."""
    document = parse_json(name, decode(name, data, notes, encoding), most_containers=MAX_POINTS)
    try:
        features = document["features"] if document["type"] == "FeatureCollection" else [document]
        features = list(features)
    except (KeyError, TypeError):
        raise unreadable(name, "It is not a GeoJSON feature collection.", "MALFORMED") from None
    lines: list[Line] = []
    for number, feature in enumerate(features, start=1):
        try:
            lines += _lines(feature, number)
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
            raise unreadable(
                f"{name}, feature {number}", f"It cannot be read as a road: {error}.", "MALFORMED"
            ) from None
    require_few_enough(name, sum(len(each.xyz) for each in lines))
    plan = np.vstack([np.zeros((0, 2)), *(each.xyz[:, :2] for each in lines)])
    if len(plan) and (np.abs(plan) <= (180, 90)).all() and np.ptp(plan, axis=0).max() < WIDEST_MINE_DEGREES:
        message = "Its coordinates look like longitude and latitude. Export it in the mine's grid, or in UTM."
        raise unreadable(name, message, "UNKNOWN_UNITS")
    return lines, None


def _lines(feature: Any, number: int) -> Iterator[Line]:
    given = {
        squeezed(key): value for key, value in (feature.get("properties") or {}).items() if value not in (None, "")
    }
    road = str(given.get("road", given.get("name", f"feature {number}")))
    for points in _strings(feature.get("geometry", feature)):
        xyz = np.array(points, float)
        if xyz.ndim != 2 or xyz.shape[1] < 3:
            raise ValueError("each point needs x, y and a height")
        properties = {name: _number(name, given[squeezed(name)]) for name in PROPERTIES if squeezed(name) in given}
        yield Line(_storable(road), _storable(given.get("layer", "")), xyz[:, :3], properties)


def _storable(name: Any) -> str:
    """JSON can spell half a character, which a request cannot hold."""
    return str(name).encode(errors="replace").decode()


def _number(name: str, value: Any) -> float:
    number = float(WORDS.get(str(value).lower(), value))
    if not 0 <= number < np.inf:
        raise ValueError(f"its {name} is {value!r}")
    return number


def _strings(geometry: Any) -> list[Any]:
    kind = geometry and geometry["type"]
    if kind == "GeometryCollection":
        return [line for each in geometry["geometries"] for line in _strings(each)]
    found = (
        [geometry["coordinates"]]
        if kind == "LineString"
        else geometry["coordinates"]
        if kind == "MultiLineString"
        else []
    )
    return [each for each in found if len(each) > 1]
