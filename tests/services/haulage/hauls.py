"""Small requests, and ways to read their answers."""

import numpy as np
import pytest

from headframe.columns import numbers_of
from headframe.errors import InvalidInput
from headframe_runtime.operation import solve_in_process
from tests.support.requests import build

TRUCK = {"name": "T", "empty_t": 100, "payload_t": 150, "power_kw": 1000, "rotating_mass_fraction": 0}


def request(segments=None, truck_types=(TRUCK,), **fields):
    return build("haulage/cycle", segments=segments, truck_types=list(truck_types), **fields)


def drive(*arguments, **fields):
    return solve_in_process(request(*arguments, **fields))


def points(**roads):
    """Make road_points from a list of (x, y, z) for each name."""
    xyz = np.vstack(list(roads.values())).astype(float)
    road = np.repeat(np.arange(len(roads)), [len(each) for each in roads.values()]).astype(float)
    axes = [
        {"name": name, "values": values.tolist()} for name, values in zip(("x_m", "y_m", "z_m"), xyz.T, strict=True)
    ]
    return {"columns": [{"name": "road", "values": road.tolist(), "labels": list(roads)}, *axes]}


def site(name, *xyz):
    return {"name": name, **dict(zip(("x_m", "y_m", "z_m"), map(float, xyz), strict=False))}


def profile(response, leg=0):
    table = {each.name: numbers_of(each) for each in response.speed_profiles.columns}
    return {name: values[(table["haul"] == 1) & (table["leg"] == leg)] for name, values in table.items()}


def speed_at(response, metres, leg=0):
    trace = profile(response, leg)
    return np.interp(metres, trace["distance_m"], trace["speed_km_per_h"])


def roads_driven(response, leg="loaded", haul=1):
    return list(dict.fromkeys(each.road for each in response.sections if (each.haul, each.leg) == (haul, leg)))


def refusal(message):
    """Return the first fault."""
    with pytest.raises(InvalidInput) as error:
        solve_in_process(message)
    return error.value.faults[0]
