"""The power of a belt conveyor by ISO 5048, with the secondary resistances itemised."""

import math

from headframe_haulage.compare.problem import CLEANER_FRICTION, GRAVITY, Conveyor, Resistances


def resistances(belt: Conveyor) -> Resistances:
    load_kg_per_m = belt.kg_per_s / belt.speed
    cosine = math.sqrt(1 - (belt.lift_m / belt.length_m) ** 2)
    moving_kg_per_m = belt.idlers_kg_per_m + (2 * belt.belt_kg_per_m + load_kg_per_m) * cosine
    main = belt.friction * belt.length_m * GRAVITY * moving_kg_per_m

    def skirts(length_m: float, speed: float) -> float:
        m3_per_s = belt.kg_per_s / belt.kg_per_m3
        return (
            belt.skirt_friction * m3_per_s**2 * belt.kg_per_m3 * GRAVITY * length_m / (speed * belt.skirt_width_m) ** 2
        )

    speeding_up_m = (belt.speed**2 - belt.feed_speed**2) / (2 * GRAVITY * belt.belt_friction)
    inertia = belt.kg_per_s * (belt.speed - belt.feed_speed)
    secondary = inertia + skirts(speeding_up_m, (belt.speed + belt.feed_speed) / 2) + belt.pulleys_n
    special = skirts(belt.skirt_length_m, belt.speed) + CLEANER_FRICTION * belt.cleaner_n
    slope = load_kg_per_m * GRAVITY * belt.lift_m
    drum_kw = (main + secondary + special + slope) * belt.speed / 1e3
    motor_kw = drum_kw / belt.efficiency if drum_kw > 0 else drum_kw * belt.efficiency if belt.regenerative else 0.0
    return Resistances(main, secondary, special, slope, motor_kw)
