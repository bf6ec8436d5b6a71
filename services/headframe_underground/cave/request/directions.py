"""Reads the ways that the front may travel, each with its precedence and its pairs of neighbours."""

from collections.abc import Iterator, Mapping

import numpy as np

from headframe.text import listed, number
from headframe.underground.v1 import cave_pb2 as pb
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule
from headframe_runtime.validation import fold, optional
from headframe_underground.cave.problem import Direction, Precedence, Problem
from headframe_underground.caving import front

COMPASS = range(0, 360, 45)
ARCS = Rule("precedence", "", "the order that the arcs give", "arcs", unit="periods")


def read_directions(
    request: pb.CaveRequest, points_m: Array, adjacent: Array, position: Mapping[str, int]
) -> Iterator[Direction]:
    arcs = [(position[fold(each.predecessor)], position[fold(each.drawpoint)]) for each in request.arcs]
    given = (Precedence(ARCS, np.array(arcs)),) if arcs else ()
    if not request.HasField("advance"):
        yield Direction(None, np.zeros(len(points_m)), given, adjacent[:0])
        return
    advance, neighbours = request.advance, request.neighbours
    through = optional(advance, "through_x_m"), optional(advance, "through_y_m")
    through_m = np.array(
        [mean if each is None else each for each, mean in zip(through, points_m.mean(axis=0), strict=True)]
    )
    near = adjacent if request.HasField("neighbours") else adjacent[:0]
    if neighbours.radius_m:
        near = front.pairs_within(points_m, neighbours.radius_m, "neighbours.radius_m")
    for azimuth in advance.azimuths_degrees or COMPASS:
        travelled_m = front.travel_m(points_m, azimuth, advance.front_angle_degrees or 180, through_m)
        rule = Rule("precedence", "", f"the advance towards {number(azimuth)}°", "advance", unit="periods")
        pairs = front.behind_and_ahead(near, travelled_m)
        if neighbours.next_only:
            pairs = front.next_only(pairs, points_m, travelled_m)
        yield Direction(
            azimuth, travelled_m, (Precedence(rule, front.behind_and_ahead(adjacent, travelled_m)), *given), pairs
        )


def unled_warning(problem: Problem, direction: Direction) -> list[str]:
    """A drawpoint with no predecessor can start a cave of its own, far ahead of the front."""
    is_free = ~np.isin(np.arange(len(problem)), direction.arcs[:, 1])
    is_past_first_row = direction.travelled_m > direction.travelled_m.min() + problem.radius_m
    strays = [problem.names[each] for each in np.flatnonzero(is_free & is_past_first_row)]
    if not strays:
        return []
    return [
        f"With no predecessor within {number(problem.radius_m, 3)} m, {listed(strays, most=5)} may open ahead of "
        "the front. To prevent that, raise advance.radius_m or add arcs."
    ]
