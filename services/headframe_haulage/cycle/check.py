"""Replays a speed trace over the roads, using only Newton's second law.

Every step must be lawful and within the truck's power, and every speed must have a reason not to be higher: a limit,
full power just before, or full braking just after. Together these prove that the trace is the fastest on its route.
"""

from collections.abc import Iterator

import numpy as np

from headframe_haulage.agreement import agrees
from headframe_haulage.cycle.network import Array
from headframe_haulage.cycle.problem import DESCENT, GRAVITY, Curve, Cycle, Haul, Leg, Problem, Trace, Truck
from headframe_runtime.backends.kernels import inlined, kernel
from headframe_runtime.rules import Rule, Violation

SLACK = 1e-4
"""In m/s or m/s²."""
RULES = (
    ("steps", "steps that cover the route", "m"),
    ("speed_limit", "the speed limits", "m/s"),
    ("rimpull", "the rimpull, traction and acceleration limit", "m/s²"),
    ("braking", "the braking limit", "m/s²"),
    ("retarder", "the retarder's hold", "m/s²"),
    ("needless_slowness", "driving as fast as allowed", "steps"),
)
COVER, SPEED, PULL, BRAKING, RETARDER, SLOW = range(6)
LENGTH, RISE, SECONDS, OWN, TROLLEY, BRAKED = range(6)


@inlined
def _force(curve: Curve, speed: float) -> float:
    left, width = 0, len(curve.speed) - 1
    while width > 1:
        half = width // 2
        left += half * (curve.speed[left + half] < speed)
        width -= half
    share = min(max((speed - curve.speed[left]) / (curve.speed[left + 1] - curve.speed[left]), 0.0), 1.0)
    return float((1 - share) * curve.force[left] + share * curve.force[left + 1])


@kernel(_nrt=False)
def _replay(
    trace: Trace,
    gates: Array,
    roads: tuple[Array, ...],
    curves: tuple[Curve, ...],
    truck: Array,
    worst: Array,
    sums: Array,
) -> None:
    first_piece, rolling, road_limit, wired, length_m, grades, radius_m, corner_m = roads
    weight, inertia, top, downhill, lateral, grip = truck[0], truck[1], truck[2], truck[3], truck[4], truck[5]
    most_acceleration, most_braking = truck[6], truck[7]
    step, excused = 0, False
    for index, arc in enumerate(trace.arcs):
        link, gate = arc // 2, gates[index]
        begin, end = int(first_piece[link]), int(first_piece[link + 1])
        for along in range(end - begin):
            piece = end - 1 - along if arc % 2 else begin + along
            grade = -grades[piece] if arc % 2 else grades[piece]
            if along:
                gate = np.sqrt(lateral * corner_m[piece + arc % 2])
            limit = min(top, road_limit[link], np.sqrt(lateral * radius_m[piece]), downhill if grade < DESCENT else top)
            drag, on_line = weight * (grade + rolling[link]), wired[link] > 0 and grade >= 0
            pull, left_m = curves[1 if on_line else 0], length_m[piece]
            while left_m > SLACK and step < len(trace.step_m):
                metres, before, after = trace.step_m[step], trace.speed[step], trace.speed[step + 1]
                slower, faster = min(before, after), max(before, after)
                acceleration = (after - before) * (after + before) / (2 * metres)
                force = drag + inertia * acceleration
                beyond = max(acceleration - most_acceleration, (force - grip) / inertia)
                flat_out = beyond > -SLACK or (force > 0 and force > _force(pull, faster) - SLACK * inertia)
                if force > 0:
                    beyond = max(beyond, (force - _force(pull, slower)) / inertia)
                held_before = held_after = False
                if drag < 0:
                    worst[RETARDER] = max(worst[RETARDER], (-drag - _force(curves[2], faster - SLACK)) / inertia)
                    held_before = not excused and _force(curves[2], before + SLACK) < -drag
                    held_after = after < limit and _force(curves[2], after + SLACK) < -drag
                worst[SPEED] = max(worst[SPEED], faster - limit, before - gate, -slower)
                worst[PULL] = max(worst[PULL], beyond)
                worst[BRAKING] = max(worst[BRAKING], 0.0 if flat_out else -acceleration - most_braking)
                at_limit = before > min(limit, gate) - SLACK or held_before
                worst[SLOW] += not (excused or at_limit or -acceleration > most_braking - SLACK)
                excused, gate = flat_out or held_after or after > limit - SLACK, np.inf
                sums[SECONDS] += metres / ((before + after) / 2)
                sums[BRAKED if force < 0 else TROLLEY if on_line else OWN] += abs(force) * metres
                step, left_m = step + 1, left_m - metres
            worst[COVER] = max(worst[COVER], abs(left_m))
            sums[LENGTH] += length_m[piece]
            sums[RISE] += length_m[piece] * np.sin(np.arctan(grade))
    worst[COVER] = max(worst[COVER], len(trace.step_m) - step)
    worst[SPEED] = max(worst[SPEED], trace.speed[-1])


class LegChecker:
    """Checks the legs of one truck with one load."""

    def __init__(self, problem: Problem, truck: Truck, loaded: bool) -> None:
        driving, links, pieces = problem.driving, problem.network.links, problem.network.pieces
        self._problem, self._loaded, self._lateral = problem, loaded, GRAVITY * driving.cornering
        mass = truck.empty_kg + truck.payload_kg if loaded else truck.empty_kg
        weight, inertia, grip = mass * GRAVITY, mass + truck.rotating_kg, mass * GRAVITY * driving.traction
        top = min(truck.top_speed, driving.limit, *[driving.loaded_limit] * loaded)
        limits = top, driving.downhill_limit, self._lateral, grip, driving.acceleration, driving.braking
        self._truck = np.array([weight, inertia, *limits])
        self._curves = truck.rimpull, truck.trolley or truck.rimpull, truck.retarder
        by_link = links.first_piece, links.rolling, links.limit, links.trolley & bool(truck.trolley)
        by_piece = pieces.length_m, pieces.grade, pieces.radius_m, pieces.corner_m
        self._roads = tuple(np.array(each, float) for each in (*by_link, *by_piece))

        # On the level, time and distance are integrals over speed: a method that takes no steps along the road.
        edges = np.linspace(0, min(top, driving.flat_limit), 4001)
        speed = (edges[1:] + edges[:-1]) / 2
        spare = np.minimum(np.interp(speed, *truck.rimpull), grip) - weight * driving.flat_rolling
        speed, seconds = speed[spare > 0], edges[1] / np.minimum(spare[spare > 0] / inertia, driving.acceleration)
        seconds += edges[1] / driving.braking
        self._flat = np.r_[0, np.cumsum(seconds * speed)], np.r_[0, np.cumsum(seconds)], edges[max(len(speed), 1)]
        self._flat_slack_s = np.sqrt(driving.step_m) * (
            1 / np.sqrt(driving.acceleration) + 1 / np.sqrt(driving.braking)
        )
        self._flat_slack_s += 2 * driving.step_m / self._flat[2]

    def check(self, haul: Haul, leg: Leg, trace: Trace) -> Iterator[Violation]:
        network, arcs = self._problem.network, trace.arcs
        name = f"{haul}, {'loaded' if self._loaded else 'empty'}"
        start, end = (haul.source, haul.destination) if self._loaded else (haul.destination, haul.source)
        leaves, reaches = network.start_of[arcs], network.start_of[arcs ^ 1]
        breaks = (leaves[0] != start.node) + np.count_nonzero(leaves[1:] != reaches[:-1]) + (reaches[-1] != end.node)
        yield from agrees("route_breaks", name, breaks, 0)
        yield from agrees("closed_roads_driven", name, int((~network.links.open[arcs]).sum()), 0)

        gates, worst, sums = np.zeros(len(arcs)), np.zeros(len(RULES)), np.zeros(6)
        turning = np.sqrt(self._lateral * network.turn_radius_m(arcs[:-1], arcs[1:]))
        gates[1:] = np.minimum(turning, self._problem.node_limit[leaves[1:]])
        _replay(trace, gates, self._roads, self._curves, self._truck, worst, sums)
        for (kind, words, unit), excess in zip(RULES, worst.tolist(), strict=True):
            if not excess <= 2 * SLACK:
                yield Violation(Rule(kind, name, f"{words}, for {name},", unit=unit), excess, excess)

        sums[SECONDS] += self._problem.node_wait_s[leaves[1:]].sum()
        claimed = leg.length_m, leg.rise_m, leg.seconds, leg.own_work, leg.trolley_work, leg.braking_work
        kinds = "length", "rise", "time", "engine_work", "trolley_work", "braking_work"
        for kind, ours, theirs in zip(kinds, sums.tolist(), claimed, strict=True):
            if not abs(ours - theirs) <= 1e-7 * abs(ours):
                yield from agrees(kind, name, theirs, ours, slack=1e-3)
        metres, seconds, cruise = self._flat
        flat_s = float(np.interp(sums[LENGTH], metres, seconds)) + max(0.0, sums[LENGTH] - metres[-1]) / cruise
        yield from agrees("level_road_time", name, leg.flat_seconds, flat_s, "s", 0.003 * flat_s + self._flat_slack_s)


def check_cycle(problem: Problem, haul: Haul, cycle: Cycle) -> Iterator[Violation]:
    """Balance a cycle's time, fuel, electricity and carbon against its legs."""
    source, destination, truck = haul
    minutes = source.other_min + destination.other_min
    minutes += truck.load_min if source.service_min is None else source.service_min
    minutes += truck.dump_min if destination.service_min is None else destination.service_min
    standing_h, joules, litres = minutes / 60, 0.0, 0.0
    for leg in (cycle.loaded, cycle.empty):
        minutes += leg.seconds / 60
        joules += leg.trolley_work / truck.efficiency
        if truck.battery:
            joules += leg.own_work / truck.efficiency - leg.braking_work * truck.regeneration
        else:
            litres += (
                leg.own_work / truck.efficiency / 1e3 * truck.fuel_l_per_kwh + leg.seconds * truck.idle_l_per_h
            ) / 3600
    kwh = joules / 3.6e6 + truck.auxiliary_kw * minutes / 60
    all_litres = 0.0 if truck.battery else litres + standing_h * truck.idle_l_per_h
    name, carbon = str(haul), all_litres * problem.fuel_co2_kg_per_l + kwh * problem.grid_co2_kg_per_kwh
    yield from agrees("cycle_time", name, cycle.cycle_min, minutes, "min")
    yield from agrees("fuel", name, cycle.fuel_l, all_litres, "L")
    yield from agrees("electricity", name, cycle.electricity_kwh, kwh, "kWh")
    yield from agrees("carbon", name, cycle.co2_kg, carbon, "kg")
