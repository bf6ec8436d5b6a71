"""Paper 304's multi-index clustering: nested agglomerative passes, with average linkage among clusters that touch."""

import heapq
from collections.abc import Iterator, Sequence

import numpy as np

from headframe.underground.v1 import cave_pb2 as pb
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule
from headframe_underground.cave.problem import Clusters

FLOOR = 1e-6
"""Columns on one front are no distance apart along the advance, and similarity divides by that."""


def read_clusters(
    clustering: pb.Clustering,
    points_m: Array,
    along_m: Array,
    attributes: Sequence[Array],
    adjacent: Array,
    warnings: list[str],
) -> Iterator[Clusters]:
    """`attributes` are by drawpoint, for the second pass and the third."""
    one, other = adjacent.T
    from_middle_m = along_m - (along_m.min() + along_m.max()) / 2
    # With d1 and d2 the distances to the ends of the line of advance, d1² - d2² is in proportion to this.
    ahead = _differences(np.sign(from_middle_m) * np.sqrt(np.abs(from_middle_m)), adjacent)
    distance = np.linalg.norm(points_m[one] - points_m[other], axis=1) / max(
        np.linalg.norm(np.ptp(points_m, axis=0)), FLOOR
    )
    by_place = 1 / (np.maximum(distance, FLOOR) * ahead)
    similarities = [by_place, *(by_place / (_differences(each, adjacent) * ahead) for each in attributes)]

    label = np.zeros(len(points_m), int)
    for index, wanted in enumerate(clustering.clusters):
        most = clustering.max_drawpoints[index] if clustering.max_drawpoints else None
        within = label[one] == label[other]
        label = _agglomerated(len(label), adjacent[within], similarities[index][within], wanted, most or len(label))
        if (made := label.max() + 1) > wanted:
            warnings.append(
                f"Pass {index + 1} leaves {made:,} clusters and not {wanted:,}: no two more touch and fit its limits."
            )
        field = f"clustering.max_drawpoints[{index}]"
        size = Rule("cluster_size", "", f"the size of a cluster in pass {index + 1}", field, most, "drawpoints")
        yield Clusters(label, size if most else None)


def _differences(by_drawpoint: Array, pairs: Array) -> Array:
    difference = np.abs(by_drawpoint[pairs[:, 0]] - by_drawpoint[pairs[:, 1]])
    return np.asarray(np.maximum(difference / (np.ptp(by_drawpoint) or 1), FLOOR))


def _agglomerated(count: int, pairs: Array, similarity: Array, wanted: int, most: int) -> Array:
    """Merge the two most alike, again and again. A cluster is known by its lowest member, which also breaks ties."""
    members = {each: [each] for each in range(count)}
    links: dict[int, dict[int, float]] = {each: {} for each in members}
    for (one, other), alike in zip(pairs.tolist(), similarity.tolist(), strict=True):
        links[one][other] = links[other][one] = alike

    def entry(one: int, other: int) -> tuple[float, int, int]:
        mean = links[one][other] / (len(members[one]) * len(members[other]))
        return -float(f"{mean:.9g}"), min(one, other), max(one, other)  # Rounding error must not break a tie.

    queue = sorted(entry(one, other) for one, other in pairs.tolist())
    while queue and len(members) > wanted:
        _, kept, gone = top = heapq.heappop(queue)
        is_current = gone in links.get(kept, ()) and top == entry(kept, gone)
        if not is_current or len(members[kept]) + len(members[gone]) > most:
            continue
        members[kept] += members.pop(gone)
        for other, alike in links.pop(gone).items():
            del links[other][gone]
            if other != kept:
                links[kept][other] = links[other][kept] = links[kept].get(other, 0.0) + alike
        for other in links[kept]:
            heapq.heappush(queue, entry(kept, other))
    label = np.empty(count, int)
    for index, each in enumerate(members.values()):
        label[each] = index
    return label
