"""A synthetic underground mine for `flow schedule`."""

import math
import random

from headframe.flow.v1 import flow_pb2 as pb

DRIFTS_PER_LEVEL = 4
STOPE_ORE_T, STOPE_WASTE_T = 260, 45


def mine(
    faces: int = 200, nodes: int = 60, periods: int = 28, seed: int = 0, faces_per_drift: float = 5
) -> pb.ScheduleRequest:
    """Make levels of drifts that feed an ore pass, a waste pass and a ramp, with chains of stopes behind development.

    The mill can take about a tenth of the faces at once, so about half the reserves are mined in 28 periods.
    A drift carries the rock of about `faces_per_drift` average faces; the fewer, the harder the case.
    """
    draw = random.Random(seed)
    request = pb.ScheduleRequest(periods=periods)
    mill_t = round(max(faces / 10, 2) * STOPE_ORE_T)
    request.terminals.add(node="surface", max_t={"ore": mill_t, "waste": round(0.3 * mill_t)})
    drifts = _add_network(request, nodes, mill_t, faces_per_drift * (STOPE_ORE_T + STOPE_WASTE_T) / mill_t, draw)
    while len(request.faces) < faces:
        _add_stope_chain(request, draw.choice(drifts), min(draw.randint(3, 7), faces - len(request.faces)), draw)
    return request


def _add_network(
    request: pb.ScheduleRequest, nodes: int, mill_t: float, drift_share: float, draw: random.Random
) -> list[str]:
    def link(start: str, end: str, share_of_mill: float, name: str = "", closed_to: str = "") -> None:
        capacity_t = max(2 * STOPE_ORE_T, round(share_of_mill * mill_t * draw.uniform(0.85, 1.15), -1))
        request.links.add(from_node=start, to_node=end, capacity_t=capacity_t, name=name, closed_to=closed_to.split())

    levels = max(1, (nodes - 2) // (DRIFTS_PER_LEVEL + 1))
    stations = [f"level {index + 1}" for index in range(levels)]
    for index, (station, below) in enumerate(zip(stations, [*stations[1:], "loading pocket"], strict=True)):
        depth = (index + 1) / levels
        link(station, below, 0.25 + 0.65 * depth, f"ore pass {index + 1}", closed_to="waste")
        link(station, below, 0.1 + 0.2 * depth, f"waste pass {index + 1}", closed_to="ore")
        link(station, stations[index - 1] if index else "surface", 0.3 - 0.15 * depth, f"ramp {index + 1}")
    link("loading pocket", "surface", 1.05, "shaft")
    drifts = [
        f"drift {index % levels + 1}{chr(ord('A') + index // levels)}" for index in range(max(1, nodes - 2 - levels))
    ]
    for index, drift in enumerate(drifts):
        link(drift, drifts[index - 2 * levels] if index >= 2 * levels else stations[index % levels], drift_share)
    return drifts


def _add_stope_chain(request: pb.ScheduleRequest, drift: str, count: int, draw: random.Random) -> None:
    """Add faces that open one another. Half the chains still need their access driven, in waste."""
    zone_grade = draw.lognormvariate(math.log(7), 0.35)
    chain: list[str] = []
    for position in range(count):
        face = request.faces.add(name=f"F{len(request.faces) + 1}", node=drift)
        if position == 0 and count > 1 and draw.random() < 0.5:
            face.t_per_period["waste"] = draw.randint(150, 260)
            face.max_periods = draw.randint(1, 4)
        else:
            ore_t = round(STOPE_ORE_T * draw.uniform(0.65, 1.35))
            face.t_per_period.update(ore=ore_t, waste=round(STOPE_WASTE_T * draw.uniform(0.3, 1.7)))
            face.grade_g_per_t = round(zone_grade * draw.lognormvariate(0, 0.3), 1)
            face.reserve_t = round(ore_t * draw.uniform(2, 9))
        # A secondary stope waits for both its neighbours.
        face.predecessors.extend(draw.sample(chain[-3:], min(len(chain), 2 if draw.random() < 0.25 else 1)))
        chain.append(face.name)
