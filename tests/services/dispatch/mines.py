"""Tiny mines whose numbers can be checked by eye."""

import math

from tests.support.requests import build

MINE_FAULTS = {
    "nan": ({"mine.truck_types[0].payload_t": math.nan}, "mine.truck_types[0].payload_t", "NOT_FINITE"),
    "negative": ({"mine.shovels[0].spot_min": -1}, "mine.shovels[0].spot_min", "OUT_OF_RANGE"),
    "duplicate": ({"mine.parks": ["Yard", "yard"]}, "mine.parks[1]", "DUPLICATE_NAME"),
    "unknown name": ({"mine.shovels[1].face": "nowhere"}, "mine.shovels[1].face", "UNKNOWN_FACE"),
}


def one_shovel(trucks, load_min=3, away_min=12):
    """100 t trucks, and a dump that never has a queue. Tipping takes one of the minutes away."""
    leg_min = (away_min - 1) / 2
    return {
        "truck_types": [{"name": "truck", "payload_t": 100, "count": trucks}],
        "shovels": [{"name": "shovel", "face": "face", "t_per_h": 6000 / load_min}],
        "faces": [{"name": "face", "material": "waste"}],
        "destinations": [{"name": "dump", "materials": ["waste"], "bays": 50}],
        "routes": [{"source": "face", "destination": "dump", "loaded_min": leg_min, "empty_min": leg_min}],
    }


def ore_and_waste(trucks=12, **plant):
    """Shovels of 2,000 t/h, which load a truck in 3 min. The near faces are 5 min from everywhere, the far one 10."""
    faces = {"rich": ("ore", 5), "waste near": ("waste", 5), "waste far": ("waste", 10)}
    return {
        "truck_types": [{"name": "truck", "payload_t": 100, "count": trucks}],
        "shovels": [{"name": f"S{index}", "face": face, "t_per_h": 2000} for index, face in enumerate(faces, start=1)],
        "faces": [{"name": name, "material": material, "grade": {"cu": 1}} for name, (material, _) in faces.items()],
        "destinations": [{"name": "plant", "materials": ["ore"], **plant}, {"name": "dump", "materials": ["waste"]}],
        "routes": [
            {"source": name, "destination": place, "loaded_min": minutes, "empty_min": minutes}
            for name, (_, minutes) in faces.items()
            for place in ("plant", "dump")
        ],
    }


def truck(name, state, place, ready_min=0, **others):
    return {"name": name, "state": state, "place": place, "ready_min": ready_min, **others}


def snapshot(*trucks, mine=None, **fields):
    return build("dispatch/assign", mine=mine or ore_and_waste(len(trucks)), trucks=list(trucks), **fields)
