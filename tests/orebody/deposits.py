"""Small block models, and an oracle for their pits that uses nothing of the product."""

import itertools
import math

import numpy as np
from ortools.graph.python import max_flow

from headframe.columns import column_of, numbers_of
from headframe.openpit.v1 import pit_pb2
from headframe_sdk.cases.fill import fill


def columns(**named):
    """Text columns are lists of strings."""

    def one(name, cells):
        if not len(cells) or not isinstance(cells[0], str):
            return column_of(name, np.array(cells))
        labels, codes = np.unique(cells, return_inverse=True)
        return column_of(name, codes, labels.tolist())

    return [one(name, cells) for name, cells in named.items()]


def pit_request(block_model, slopes=None, kind=pit_pb2.PitRequest, **others):
    request = kind()
    fill(request, {"block_model": block_model, "slopes": slopes or {"angle_degrees": 45}, **others})
    return request


def section(rows, **others):
    """A west-east section drawn from the top down. None is air."""
    cells = [(x, -z, value) for z, row in enumerate(rows) for x, value in enumerate(row) if value is not None]
    x, z, value = zip(*cells, strict=True)
    return {"columns": columns(ix=x, iy=[0] * len(x), iz=z, value=value, **others)}


def plan_column(response, name):
    (column,) = (each for each in response.plan.blocks.columns if each.name == name)
    return np.nan_to_num(numbers_of(column)).astype(int)


def cone_arcs(counts, size_m, angle_degrees, benches):
    """Join each cell to every cell in its cone, with no pruning."""
    cells = list(itertools.product(*map(range, counts[::-1])))
    tangent = math.tan(math.radians(angle_degrees))
    return [
        (a, b)
        for (a, (z, y, x)), (b, (w, v, u)) in itertools.product(enumerate(cells), repeat=2)
        if 0 < w - z <= benches
        and math.hypot((u - x) * size_m[0], (v - y) * size_m[1]) * tangent <= (w - z) * size_m[2] + 1e-7
    ]


def smallest_pit(values, arcs):
    """By OR-Tools' max flow: what the source still reaches. Values are whole numbers."""
    flow, source, sink = max_flow.SimpleMaxFlow(), len(values), len(values) + 1
    flow.add_arc_with_capacity(source, sink, 0)
    for node, value in enumerate(map(int, values)):
        flow.add_arc_with_capacity(*((source, node, value) if value > 0 else (node, sink, -value)))
    for block, predecessor in arcs:
        flow.add_arc_with_capacity(int(block), int(predecessor), 10**12)
    assert flow.solve(source, sink) == flow.OPTIMAL
    return np.isin(np.arange(len(values)), flow.get_source_side_min_cut())
