"""A network from a table of segments."""

import numpy as np

from headframe.errors import Faults
from headframe.haulage.v1 import cycle_pb2 as pb
from headframe_haulage.cycle.network import KM_PER_H, Links, Network, Pieces, Road
from headframe_haulage.cycle.roads.places import Place
from headframe_runtime.validation import Names, fold, optional


def network_of(request: pb.CycleRequest, places: list[Place], rolling_percent: float) -> tuple[Network, list[int]]:
    """Return the network and the node of each place. A segment with no `from_node` carries on from the one above."""
    rows = request.segments
    count = len(request.segments)
    numbers: dict[str | int, int] = {}
    tails, heads = list[int](), list[int]()
    for index, row in enumerate(rows):
        follows = heads and not row.from_node.strip()
        tails.append(heads[-1] if follows else numbers.setdefault(fold(row.from_node) or -1, len(numbers)))
        after = rows[index + 1].from_node if index + 1 < count else ""
        heads.append(numbers.setdefault(fold(row.to_node) or fold(after) or index, len(numbers)))
    roads = [Road(row.name.strip() or f"segment {i + 1}", f"segments[{i}].grade_percent") for i, row in enumerate(rows)]
    links = Links(
        tail=np.array(tails),
        head=np.array(heads),
        road=np.arange(count),
        rolling=np.array([optional(row, "rolling_resistance_percent", rolling_percent) / 100 for row in rows]),
        limit=np.array([optional(row, "speed_limit_km_per_h", np.inf) * KM_PER_H for row in rows]),
        trolley=np.array([row.trolley for row in rows]),
        open=np.array([(True, not row.one_way) for row in rows]).ravel(),
        first_piece=np.arange(count + 1),
    )
    pieces = Pieces(
        length_m=np.array([row.length_m for row in rows]),
        grade=np.array([row.grade_percent / 100 for row in rows]),
        radius_m=np.array([optional(row, "curve_radius_m", np.inf) for row in rows]),
        corner_m=np.full(count, np.inf),
    )

    nodes = Names("node", (name for row in rows for name in (row.from_node, row.to_node) if name.strip()))
    segments = Names("segment", (each.name for each in roads))
    faults = Faults()
    ends = {fold(each.name): head for each, head in zip(roads, heads, strict=True)}

    def node_of(place: Place) -> int:
        row = place.row
        if row.road:
            return ends[fold(row.road)] if segments.require(row.road, f"{place.field}.road", faults) else 0
        alone = place.kind != "stop" and sum(each.kind == place.kind for each in places) == 1
        if alone and not row.node and row.name not in nodes and (not nodes.all() or "[" not in place.field):
            return tails[0] if place.kind == "source" else heads[-1]
        name, field = (row.node, "node") if row.node else (row.name, "name")
        found = nodes.require(name, f"{place.field}.{field}", faults, "Give the `node` where it is.")
        return numbers[fold(name)] if found else 0

    located = list(map(node_of, places))
    faults.raise_if_any()
    return Network(tuple(roads), links, pieces, len(numbers)), located
