"""Reads trucks, taking their curves from charts or building them from power."""

from collections.abc import Sequence

import numpy as np

from headframe.haulage.v1 import cycle_pb2 as pb
from headframe_haulage.cycle.network import KM_PER_H, Array
from headframe_haulage.cycle.problem import GRAVITY, Curve, Truck
from headframe_runtime.validation import fold, optional

CLASSES = {  # Rounded from makers' published masses, net power and top speeds.
    pb.TRUCK_CLASS_ARTICULATED_40T: pb.Truck(empty_t=33, payload_t=41, power_kw=370, top_speed_km_per_h=55),
    pb.TRUCK_CLASS_RIGID_90T: pb.Truck(empty_t=71, payload_t=92, power_kw=710, top_speed_km_per_h=65),
    pb.TRUCK_CLASS_RIGID_145T: pb.Truck(empty_t=105, payload_t=144, power_kw=1005, top_speed_km_per_h=55),
    pb.TRUCK_CLASS_RIGID_225T: pb.Truck(
        empty_t=182, payload_t=227, power_kw=1780, retarder_kw=3200, top_speed_km_per_h=64
    ),
    pb.TRUCK_CLASS_RIGID_360T: pb.Truck(empty_t=261, payload_t=363, power_kw=2830, top_speed_km_per_h=68),
}
STALL_FORCE = 0.3
"""Over the gross weight: where a curve built from power levels off."""
SPEED_RATIO = 1.04
"""Between points on a curve of constant power, which keeps the chords within 0.04% of it."""
GEAR_CHANGE = 1e-6


def read_truck(row: pb.Truck, curves: Sequence[pb.CurvePoint]) -> Truck:
    spec = pb.Truck()
    spec.MergeFrom(CLASSES.get(row.truck_class, pb.Truck()))
    spec.MergeFrom(row)
    own = [each for each in curves if fold(each.truck_type) == fold(row.name)]
    pull, hold, gears = (_chart(own, kind) for kind in (pb.CURVE_RIMPULL, pb.CURVE_RETARDER, pb.CURVE_RETARDER_STEP))

    efficiency = optional(spec, "efficiency_fraction", 0.8)
    stall = STALL_FORCE * GRAVITY * 1e3 * (spec.empty_t + spec.payload_t)
    top = optional(spec, "top_speed_km_per_h", np.inf if pull else 60.0) * KM_PER_H
    power_w = 1e3 * spec.power_kw
    if pull:
        top = min(top, pull.speed[-1])
        power_w = power_w or float((pull.speed * pull.force).max()) / efficiency
    if gears:  # Each gear holds its force up to its own top speed.
        edges = np.column_stack([gears.speed, gears.speed + GEAR_CHANGE]).ravel()
        hold = Curve(edges[:-1], np.repeat(gears.force, 2)[1:])
    if hold:  # A driver can always choose the speed of the peak, so the weak part below it sets no limit.
        peak = int(hold.force.argmax())
        hold = Curve(hold.speed[peak:], hold.force[peak:])
    rimpull = _completed(pull or _levelling_off(power_w * efficiency, stall), top)
    on_line = _levelling_off(1e3 * spec.trolley_kw * efficiency, rimpull.force[0])
    return Truck(
        name=row.name.strip(),
        empty_kg=1e3 * spec.empty_t,
        payload_kg=1e3 * spec.payload_t,
        rotating_kg=1e3 * spec.empty_t * optional(spec, "rotating_mass_fraction", 0.1),
        top_speed=float(top),
        rimpull=rimpull,
        retarder=_completed(hold or _levelling_off(1e3 * spec.retarder_kw or 1.3 * power_w, stall), top),
        trolley=_completed(on_line, top) if spec.trolley_kw else None,
        efficiency=efficiency,
        fuel_l_per_kwh=optional(spec, "fuel_l_per_kwh", 0.24),
        idle_l_per_h=optional(spec, "idle_fuel_l_per_h", 0.02 * power_w / 1e3),
        battery=spec.battery,
        regeneration=spec.regeneration_fraction,
        auxiliary_kw=spec.auxiliary_kw,
        load_min=spec.load_min,
        dump_min=spec.dump_min,
    )


def _chart(points: Sequence[pb.CurvePoint], kind: int) -> Curve | None:
    rows = [(each.speed_km_per_h * KM_PER_H, each.force_kn * 1e3) for each in points if each.curve == kind]
    return Curve(*np.array(rows).T) if rows else None


def _levelling_off(power_w: float, force: float) -> Curve:
    return Curve(np.array([power_w / force]), np.array([force]))


def _completed(curve: Curve, top_speed: float) -> Curve:
    """Carry a curve back to rest at its first force, and on to the top speed at its last power."""
    last = max(curve.speed[-1], 0.01)
    count = max(0, int(np.ceil(np.log(top_speed / last) / np.log(SPEED_RATIO))))
    faster: Array = last * SPEED_RATIO ** np.arange(1, count + 1)
    speed = np.concatenate([[0.0], curve.speed, faster])
    force = np.concatenate([curve.force[:1], curve.force, curve.force[-1] * last / faster])
    start = int(curve.speed[0] == 0)
    return Curve(speed[start:], force[start:])
