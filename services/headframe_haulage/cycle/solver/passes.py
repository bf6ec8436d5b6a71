"""The fastest way to drive given arcs: a backward pass for braking, then a forward pass at full power.

Within a step acceleration is constant, and is taken at the step's mean speed. That is the implicit midpoint rule:
second order, and stable on steep ramps, where speed settles within a few metres and an explicit step would oscillate.
"""

from typing import NamedTuple

import numpy as np

from headframe_haulage.cycle.network import Array
from headframe_runtime.backends.kernels import inlined, kernel

SETTLED, CLOSE = 1e-7, 1e-3
"""Metres a second. After a Newton step as small as `CLOSE`, the error is about its square."""


class Course(NamedTuple):
    """Every arc cut into steps, as one truck with one load meets them."""

    first: Array
    """The first step of each arc, and one more entry."""
    length_m: Array
    resistance: Array
    limit: Array
    """Throughout the step."""
    corner: Array
    """The speed limit at its start."""
    steady: Array
    """Where rimpull equals resistance."""
    most_acceleration: Array
    on_trolley: Array
    curve_first: Array
    """Where the truck's own rimpull curve and its trolley curve start in the next two arrays, and where they end."""
    curve_speed: Array
    curve_force: Array
    inertia_kg: float
    braking: float


@inlined
def _acceleration(course: Course, step: int, speed: float, chord: int) -> tuple[float, float, int]:
    """Return it at full power, with its slope against speed, and the chord of the curve, found from the last one."""
    speeds, forces, curve = course.curve_speed, course.curve_force, course.on_trolley[step]
    first, last = course.curve_first[curve], course.curve_first[curve + 1] - 2
    chord = min(max(chord, first), last)
    while chord > first and speeds[chord] > speed:
        chord -= 1
    while chord < last and speeds[chord + 1] <= speed:
        chord += 1
    slope = (forces[chord + 1] - forces[chord]) / (speeds[chord + 1] - speeds[chord])
    per_kg = 1 / course.inertia_kg
    acceleration = (forces[chord] + slope * (speed - speeds[chord]) - course.resistance[step]) * per_kg
    if acceleration > course.most_acceleration[step]:
        return course.most_acceleration[step], 0.0, chord
    return acceleration, slope * per_kg, chord


@inlined
def _speed_after(course: Course, step: int, entry: float, chord: int) -> tuple[float, int]:
    """Solve v² = entry² + 2 a((entry + v) / 2) ds by Newton's method, never crossing the steady speed."""
    steady, length_m = course.steady[step], course.length_m[step]
    if abs(steady - entry) < SETTLED:
        return steady, chord
    low, high, speed = min(entry, steady), max(entry, steady), entry if entry > 0 else steady
    for _ in range(60):
        acceleration, slope, chord = _acceleration(course, step, (entry + speed) / 2, chord)
        excess = speed * speed - entry * entry - 2 * acceleration * length_m
        low, high = (low, speed) if excess > 0 else (speed, high)
        aim = speed - excess / (2 * speed - slope * length_m)
        if abs(aim - speed) < CLOSE or high - low < SETTLED:
            return min(max(aim, low), high), chord
        speed = min(max(aim, low), high)
        if speed != aim and speed != steady:  # It left the bracket on a side that has been tried.
            speed = (low + high) / 2
    return speed, chord


@kernel(_nrt=False)
def drive(
    course: Course, arcs: Array, gates: Array, length_m: Array, speed: Array
) -> tuple[int, float, float, float, float]:
    """Fill in the steps and speeds. `gates` limits the speed at each node, the two ends included.

    Returns the number of steps, the seconds, and the work of the engine, the trolley line and the brakes.
    """
    count = 0
    for arc in arcs:
        count += course.first[arc + 1] - course.first[arc]
    at = count
    speed[at] = gates[len(arcs)]
    for index in range(len(arcs) - 1, -1, -1):
        for step in range(course.first[arcs[index] + 1] - 1, course.first[arcs[index]] - 1, -1):
            speed[at] = min(speed[at], course.limit[step])
            squared = speed[at] ** 2 + 2 * course.braking * course.length_m[step]
            at -= 1
            speed[at] = min(course.limit[step], course.corner[step])
            if speed[at] ** 2 > squared:
                speed[at] = np.sqrt(squared)
        speed[at] = min(speed[at], gates[index])

    seconds = own = trolley = braked = 0.0
    chord = 0
    for arc in arcs:
        for step in range(course.first[arc], course.first[arc + 1]):
            entry, leaving = speed[at], speed[at + 1]
            if leaving > min(entry, course.steady[step]):
                reached, chord = _speed_after(course, step, entry, chord)
                leaving = min(leaving, reached)
            length_m[at], speed[at + 1] = course.length_m[step], leaving
            seconds += 2 * length_m[at] / (entry + leaving)
            work = course.resistance[step] * length_m[at] + course.inertia_kg * (leaving**2 - entry**2) / 2
            if work < 0:
                braked -= work
            elif course.on_trolley[step]:
                trolley += work
            else:
                own += work
            at += 1
    return count, seconds, own, trolley, braked


@kernel()
def time_each(course: Course, arcs: Array, gates: Array, length_m: Array, speed: Array, seconds: Array) -> None:
    """Time many short routes: a row of `arcs` and of `gates` for each."""
    for route in range(len(arcs)):
        seconds[route] = drive(course, arcs[route], gates[route], length_m, speed)[1]
