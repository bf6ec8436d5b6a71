"""Routes and drives every leg of one truck, and adds two legs up to a cycle."""

from collections.abc import Iterator

import numpy as np

from headframe.errors import InvalidInput
from headframe.text import listed
from headframe_haulage.cycle.network import Array
from headframe_haulage.cycle.problem import JOULES_PER_KWH, Cycle, Haul, Leg, Problem, Trace, Truck
from headframe_haulage.cycle.solver import obstacles, routing
from headframe_haulage.cycle.solver.course import course_of, level_stretch, stretches_of
from headframe_haulage.cycle.solver.passes import Course, drive
from headframe_haulage.cycle.solver.routes import MOST_RIVALS, routes

ONE_ARC = np.zeros(1, np.int64)
AT_REST = np.zeros(2)


class Driver:
    """Holds what all trucks share: the steps and the turns."""

    def __init__(self, problem: Problem, warnings: list[str]) -> None:
        self._problem, self._warnings = problem, warnings
        self._stretches = stretches_of(problem.network, problem.driving)
        self._turns = routing.turns_of(problem)
        rise_m = np.add.reduceat(problem.network.pieces.rise_m, problem.network.links.first_piece[:-1])
        self._rise_m = np.column_stack([rise_m, -rise_m]).ravel()
        self._wait_s = problem.node_wait_s[problem.network.start_of]
        self._step_m, self._speed = np.empty((2, len(self._stretches.step_m) + 3))
        obstacles.require_connected(problem, self._turns)

    def legs(self, truck: Truck, loaded: bool) -> Iterator[tuple[int, Leg, Trace]]:
        """Yield each pair's index and leg. A trace is a copy, so that the caller may keep the few it wants."""
        problem, network = self._problem, self._problem.network
        course, too_steep = course_of(self._stretches, truck, loaded, problem.driving)
        usable = network.links.open & (np.bincount(self._stretches.arc, too_steep) == 0)
        pairs = [(a.node, b.node) if loaded else (b.node, a.node) for a, b in problem.pairs]
        steep = obstacles.Steep(problem, self._turns, self._stretches, too_steep, truck, loaded)
        graph = routing.graph_of(problem, self._turns, usable, course, pairs)
        unsure = set[int]()
        found = dict(routes(graph, network.nodes, pairs, lambda arcs: self._drive(course, arcs)[1], unsure))
        steep.require_passable([index for index, arcs in found.items() if arcs is None], pairs)
        if unsure:
            names = [" to ".join(site.name for site in problem.pairs[index]) for index in sorted(unsure)]
            hauls = listed(names, most=3)
            self._warnings.append(
                f"{truck.name}, {'loaded' if loaded else 'empty'}, has over {MOST_RIVALS} likely routes for {hauls}."
                " The fastest of those that were driven is given, and another may be faster."
            )

        chosen = {index: arcs for index, arcs in found.items() if arcs is not None}
        self._warnings += steep.warnings(chosen.values())
        lengths_m = {index: float(network.link_length_m[arcs >> 1].sum()) for index, arcs in chosen.items()}
        level = self._level(truck, loaded, max(lengths_m.values()))
        for index, arcs in chosen.items():
            flat_seconds = self._flat_seconds(level, lengths_m[index])
            steps, seconds, *work = self._drive(course, arcs)
            leg = Leg(lengths_m[index], float(self._rise_m[arcs].sum()), seconds, flat_seconds, *work)
            yield index, leg, Trace(arcs, self._step_m[:steps].copy(), self._speed[: steps + 1].copy())

    def _drive(self, course: Course, arcs: Array) -> tuple[int, float, float, float, float]:
        steps, seconds, own, trolley, braked = drive(course, arcs, self._turns.gates(arcs), self._step_m, self._speed)
        return steps, seconds + float(self._wait_s[arcs[1:]].sum()), own, trolley, braked

    def _level(self, truck: Truck, loaded: bool, longest_m: float) -> Course:
        driving = self._problem.driving
        level, stalls = course_of(level_stretch(driving, self._steps_in(longest_m)), truck, loaded, driving)
        if stalls.any():
            message = f"{truck.name} cannot move on the level against {driving.flat_rolling:.1%} of rolling resistance."
            raise InvalidInput.at("driving.rolling_resistance_percent", message, "TOO_STEEP")
        return level

    def _flat_seconds(self, level: Course, length_m: float) -> float:
        steps = self._steps_in(length_m)
        level.first[1] = steps
        level.length_m[:steps] = length_m / steps
        return drive(level, ONE_ARC, AT_REST, self._step_m, self._speed)[1]

    def _steps_in(self, length_m: float) -> int:
        return max(2, int(np.ceil(length_m / self._problem.driving.step_m - 1e-9)))


def cycle_of(problem: Problem, haul: Haul, loaded: Leg, empty: Leg) -> Cycle:
    source, destination, truck = haul
    fixed_min = sum(
        site.other_min + (usual if site.service_min is None else site.service_min)
        for site, usual in ((source, truck.load_min), (destination, truck.dump_min))
    )
    cycle_h = (loaded.seconds + empty.seconds) / 3600 + fixed_min / 60
    own_kwh = (loaded.own_work + empty.own_work) / JOULES_PER_KWH / truck.efficiency
    drawn_kwh = (loaded.trolley_work + empty.trolley_work) / JOULES_PER_KWH / truck.efficiency
    fuel_l = regenerated_kwh = 0.0
    if truck.battery:
        regenerated_kwh = truck.regeneration * (loaded.braking_work + empty.braking_work) / JOULES_PER_KWH
        drawn_kwh += own_kwh + truck.auxiliary_kw * cycle_h - regenerated_kwh
    else:
        fuel_l = truck.fuel_l_per_kwh * own_kwh + truck.idle_l_per_h * cycle_h
    co2_kg = fuel_l * problem.fuel_co2_kg_per_l + drawn_kwh * problem.grid_co2_kg_per_kwh
    return Cycle(loaded, empty, fixed_min, 60 * cycle_h, fuel_l, drawn_kwh, regenerated_kwh, co2_kg)
