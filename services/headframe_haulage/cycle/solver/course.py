"""What a truck meets on each step of each arc: resistance, speed limits and its steady speed."""

from dataclasses import dataclass

import numpy as np

from headframe_haulage.cycle.network import KM_PER_H, Array, Network
from headframe_haulage.cycle.problem import DESCENT, GRAVITY, Curve, Driving, Truck
from headframe_haulage.cycle.solver.passes import Course

CRAWL = 0.5 * KM_PER_H
"""A truck that cannot keep up this speed has stalled."""


@dataclass(frozen=True)
class Stretches:
    """Pieces in the order and direction of the arcs, with the steps that each is cut into."""

    piece: Array
    arc: Array
    grade: Array
    rolling: Array
    limit: Array
    trolley: Array
    steps: Array
    first_step: Array
    """By arc."""
    step_m: Array
    corner: Array
    """By step."""


def stretches_of(network: Network, driving: Driving) -> Stretches:
    links, pieces = network.links, network.pieces
    counts = np.repeat(np.diff(links.first_piece), 2)
    arc = np.repeat(np.arange(len(counts)), counts)
    along = np.arange(len(arc)) - (np.cumsum(counts) - counts)[arc]
    link = arc // 2
    backward = arc % 2 == 1
    piece = np.where(backward, links.first_piece[link + 1] - 1 - along, links.first_piece[link] + along)
    grade = np.where(backward, -1, 1) * pieces.grade[piece]
    limit = np.minimum(links.limit[link], cornering_speed(pieces.radius_m[piece], driving))
    # Two steps at least, so that a truck can get moving between two stops.
    steps = np.maximum(np.ceil(pieces.length_m[piece] / driving.step_m - 1e-9), 2).astype(np.int64)
    first = np.r_[0, np.cumsum(steps)]
    corner = np.full(first[-1], np.inf)
    corner[first[:-1]] = cornering_speed(np.append(pieces.corner_m, np.inf)[piece + backward], driving)
    return Stretches(
        piece=piece,
        arc=arc,
        grade=grade,
        rolling=links.rolling[link],
        limit=np.minimum(limit, np.where(grade < DESCENT, driving.downhill_limit, np.inf)),
        trolley=links.trolley[link] & (grade >= 0),
        steps=steps,
        first_step=first[np.r_[0, np.cumsum(counts)]],
        step_m=np.repeat(pieces.length_m[piece] / steps, steps),
        corner=corner,
    )


def level_stretch(driving: Driving, steps: int) -> Stretches:
    """Return the road against which EFH is measured, as one arc."""
    none = np.zeros(1, np.int64)
    count = np.array([steps])
    rolling, limit = np.array([driving.flat_rolling]), np.array([driving.flat_limit])
    step_m, corner = np.full(steps, driving.step_m), np.full(steps, np.inf)
    return Stretches(none, none, np.zeros(1), rolling, limit, none > 0, count, np.array([0, steps]), step_m, corner)


def cornering_speed(radius_m: Array, driving: Driving) -> Array:
    speed: Array = np.sqrt(GRAVITY * driving.cornering * radius_m)
    return speed


def speed_at(curve: Curve, force: Array) -> Array:
    """Return the highest speed at which a curve gives each force; 0 if it never does."""
    after = np.searchsorted(-curve.force, -force, "right")
    high = after.clip(1, len(curve.force) - 1)
    drop = np.maximum(curve.force[high - 1] - curve.force[high], 1e-9)
    between = curve.speed[high - 1] + (curve.force[high - 1] - force) / drop * np.diff(curve.speed)[high - 1]
    return np.select([after == 0, after == len(curve.force)], [0.0, curve.speed[-1]], between)


def course_of(stretches: Stretches, truck: Truck, loaded: bool, driving: Driving) -> tuple[Course, Array]:
    """Return the course, and whether each stretch is too steep to climb or to hold."""
    mass_kg = truck.empty_kg + loaded * truck.payload_kg
    inertia_kg, grip = mass_kg + truck.rotating_kg, driving.traction * mass_kg * GRAVITY
    resistance = mass_kg * GRAVITY * (stretches.grade + stretches.rolling)
    line = truck.trolley or truck.rimpull
    on_trolley = stretches.trolley & (truck.trolley is not None)
    steady = np.where(on_trolley, speed_at(line, resistance), speed_at(truck.rimpull, resistance))
    held = np.where(resistance < 0, speed_at(truck.retarder, -resistance), np.inf)
    top = min(truck.top_speed, driving.limit, driving.loaded_limit if loaded else np.inf)
    too_steep = (np.minimum(steady, held) < CRAWL) | (np.abs(resistance) >= grip)

    def by_step(values: Array) -> Array:
        return np.repeat(values, stretches.steps)

    course = Course(
        first=stretches.first_step,
        length_m=stretches.step_m,
        resistance=by_step(resistance),
        limit=by_step(np.minimum(np.minimum(stretches.limit, held), top)),
        corner=stretches.corner,
        steady=by_step(steady),
        most_acceleration=by_step(np.minimum(driving.acceleration, (grip - resistance) / inertia_kg)),
        on_trolley=by_step(on_trolley.astype(np.uint8)),
        curve_first=np.cumsum([0, len(truck.rimpull.speed), len(line.speed)]),
        curve_speed=np.r_[truck.rimpull.speed, line.speed],
        curve_force=np.r_[truck.rimpull.force, line.force],
        inertia_kg=float(inertia_kg),
        braking=float(driving.braking),
    )
    return course, too_steep
