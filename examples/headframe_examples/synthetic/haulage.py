"""Synthetic roads, dispatch records and fleet schedules, from a seed."""

from typing import Any

import numpy as np

from headframe.columns import column_of
from headframe.common.v1.columns_pb2 import ColumnTable
from headframe.haulage.v1 import cycle_pb2, fleet_pb2, forecast_pb2

TRUE_LINES = {
    ("ore", "winter"): (6.0, 3.6),
    ("ore", "other"): (6.0, 3.1),
    ("waste", "winter"): (5.0, 3.4),
    ("waste", "other"): (5.0, 2.9),
}
"""By material and season: the fixed minutes, and the minutes for each kilometre of EFH."""
WINTER = (11, 12, 1, 2, 3)
START_S, DAY_S = 1_735_689_600, 86_400
"""The records start with 2025."""


def road_grid(points: int, sources: int, destinations: int, trucks: int = 3, seed: int = 0) -> cycle_pb2.CycleRequest:
    """Make winding roads that cross every 400 m on rolling ground, with a noisy survey point every 5 m."""
    random = np.random.default_rng(seed)
    each_way = max(2, round(np.sqrt(points / 160)))
    along = np.linspace(0, 400 * each_way, points // (2 * each_way))
    lines = []
    for index in range(2 * each_way):
        across = 200 + 400 * (index // 2) + 40 * np.sin(along / 170 + random.uniform(0, 6))
        x, y = (along, across) if index % 2 else (across, along)
        lines.append(np.column_stack([x, y, 45 * np.sin(x / 600) + 35 * np.cos(y / 500)]))
    xyz = np.vstack(lines) + random.normal(0, 0.03, (len(lines) * len(along), 3))
    columns = [
        column_of("road", np.repeat(np.arange(len(lines)), len(along))),
        *map(column_of, ("x_m", "y_m", "z_m"), xyz.T),
    ]
    picked = xyz[random.choice(len(xyz), sources + destinations, replace=False)]
    sites = [cycle_pb2.Site(name=f"site {i + 1}", x_m=x, y_m=y, z_m=z) for i, (x, y, z) in enumerate(picked)]
    classes = [cycle_pb2.TRUCK_CLASS_RIGID_225T, cycle_pb2.TRUCK_CLASS_RIGID_145T, cycle_pb2.TRUCK_CLASS_RIGID_90T]
    return cycle_pb2.CycleRequest(
        road_points=cycle_pb2.RoadPoints(columns=columns),
        sources=sites[:sources],
        destinations=sites[sources:],
        truck_types=[
            cycle_pb2.Truck(name=f"truck {i + 1}", truck_class=classes[i % 3], load_min=3) for i in range(trucks)
        ],
        driving=cycle_pb2.Driving(speed_limit_km_per_h=50),
    )


def dispatch_history(
    records: int, seed: int = 0, dirty: float = 0.08
) -> tuple[forecast_pb2.ForecastRequest, dict[str, int]]:
    """Make two years of cycles on `TRUE_LINES`, with good and bad days. Also return how many have each planted fault.

    Besides the faults, which make a record impossible, one in twenty-five is a slow cycle that only looks wrong.
    """
    random = np.random.default_rng(seed)
    seconds = START_S + np.sort(random.integers(0, 730 * DAY_S, records))
    winter = np.isin(seconds.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12 + 1, WINTER)
    waste = random.random(records) < 0.6
    fixed_min, min_per_km = np.array(list(TRUE_LINES.values()))[2 * waste + ~winter].T
    distance_m = random.uniform(1000, 5000, records).round()
    efh_m = (distance_m * random.uniform(1.1, 2.1, records)).round()
    day = random.normal(0, 0.03, 730)[(seconds - START_S) // DAY_S]
    cycle_min = (fixed_min + min_per_km * efh_m / 1e3) * (1 + day + random.normal(0, 0.06, records))
    cycle_min *= np.where(random.random(records) < 0.04, random.uniform(1.5, 2.5, records), 1)
    table: dict[str, Any] = {
        "time_s": seconds,
        "material": waste.astype(int),
        "payload_t": random.normal(220, 9, records).round(1),
        "cycle_min": cycle_min.round(2),
        "delay_min": random.exponential(2.5, records).round(2),
        "distance_m": distance_m,
        "efh_m": efh_m,
    }
    faults = {
        "missing_value": ("payload_t", -1),
        "light_payload": ("payload_t", 0),
        "heavy_payload": ("payload_t", 2200),
        "long_cycle": ("cycle_min", 720),
        "bad_delay": ("delay_min", -3),
        "too_fast": ("cycle_min", 0.4),
    }
    *spoilt, copies, originals = np.split(random.permutation(records)[: 8 * round(dirty * records / 7)], 8)
    for (name, value), rows in zip(faults.values(), spoilt, strict=True):
        table[name][rows] = value
    for values in table.values():
        values[copies] = values[originals]
    columns = [
        column_of(name, values, ("ore", "waste") if name == "material" else (), -1 if name == "payload_t" else None)
        for name, values in table.items()
    ]
    request = forecast_pb2.ForecastRequest(
        records=ColumnTable(columns=columns),
        seasons=[forecast_pb2.Season(name="winter", months=WINTER)],
        planned=[forecast_pb2.PlannedHaul(name="next cutback", efh_m=6000, t=5e6, operating_h=2500)],
    )
    return request, dict.fromkeys([*faults, "duplicate"], len(copies))


def fleet_schedule(periods: int, hauls: int, seed: int = 0) -> fleet_pb2.FleetRequest:
    """Make a mine that ramps up and tails off on lengthening hauls, with two loaders and three trucks on offer."""
    random = np.random.default_rng(seed)
    shared = {"salvage_fraction": 0.05, "resale_fraction": 0.6, "availability_fraction": 0.85}
    request = fleet_pb2.FleetRequest(
        discount_fraction=0.08, calendar=fleet_pb2.Calendar(breaks_min=80, efficiency_fraction=0.85)
    )
    request.materials.add(name="rock", density_t_per_m3=2.7, swell_fraction=0.35)
    for size in (22, 36):
        request.loader_types.add(
            name=f"shovel {size}",
            bucket_m3=size,
            pass_s=36,
            price=4e5 * size,
            life_h=7e4,
            cost_per_h=130 + 14 * size,
            **shared,
        )
    for size in (90, 145, 225):
        request.truck_types.add(
            name=f"truck {size}",
            payload_t=size,
            exchange_min=0.8,
            dump_min=1,
            price=2.1e4 * size,
            life_h=5.5e4,
            cost_per_h=80 + 1.3 * size,
            **shared,
        )
    for haul in range(hauls):
        travel_min = random.uniform(8, 25)
        peak_t = random.uniform(20e6, 60e6) / hauls
        for period in range(1, periods + 1):
            request.hauls.add(
                name=f"haul {haul + 1}", first_period=period, travel_min=travel_min * (1 + period / periods)
            )
            request.movements.add(
                haul=f"haul {haul + 1}", period=period, t=peak_t * (0.3 + np.sin(3 * period / periods))
            )
    return request
