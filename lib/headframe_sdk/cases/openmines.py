"""Reads the configuration of an OpenMines simulation as a case for `dispatch simulate`."""

from typing import Any

from headframe_sdk.cases.files import unreadable

MATERIAL = "rock"
PAYLOAD_SPREAD = 0.1 / 3**0.5
"""OpenMines loads between 90% and 110% of a truck's capacity."""
NOTE = "OpenMines' jams, road repairs and maintenance are in its code and not in its file, so this case has none."


def is_config(document: Any) -> bool:
    return isinstance(document, dict) and {"charging_site", "load_sites", "dump_sites"} <= document.keys()


def as_case(name: str, config: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    try:
        mine, length_h = _mine(config), config["sim_time"] / 60
    except KeyError as error:
        raise unreadable(name, f"This OpenMines configuration lacks {error}.", "MALFORMED") from None
    except (TypeError, ValueError, ArithmeticError, IndexError):
        message = "This OpenMines configuration needs numbers above 0, and a distance for every pair of sites."
        raise unreadable(name, message, "MALFORMED") from None
    notes.append(NOTE)
    variation = {"activity": "payload", "shape": "uniform", "spread_fraction": PAYLOAD_SPREAD}
    return {"mine": mine, "length_h": length_h, "variations": [variation], "policies": ["look_ahead", "shortest_queue"]}


def _mine(config: dict[str, Any]) -> dict[str, Any]:
    park, faces, dumps, road = (config[each] for each in ("charging_site", "load_sites", "dump_sites", "road"))
    routes = []
    # Both matrices are indexed by load site and then dump site.
    for face, loaded, empty, start in zip(
        faces, road["l2d_road_matrix"], road["d2l_road_matrix"], road["charging_to_load_road_matrix"], strict=True
    ):
        routes.append({"source": face["name"], "destination": park["name"], "empty_km": start})
        for dump, loaded_km, empty_km in zip(dumps, loaded, empty, strict=True):
            routes.append(
                {"source": face["name"], "destination": dump["name"], "loaded_km": loaded_km, "empty_km": empty_km}
            )
    return {
        "truck_types": [
            {
                "name": each["type"],
                "payload_t": each["capacity"],
                "count": each["count"],
                "loaded_km_per_h": each["speed"],
            }
            for each in park["trucks"]
        ],
        "shovels": [
            {"name": each["name"], "face": face["name"], "t_per_h": 60 * each["tons"] / each["cycle_time"]}
            for face in faces
            for each in face["shovels"]
        ],
        "faces": [{"name": each["name"], "material": MATERIAL} for each in faces],
        "destinations": list(map(_destination, dumps)),
        "parks": [park["name"]],
        "routes": routes,
    }


def _destination(dump: dict[str, Any]) -> dict[str, Any]:
    bays = sum(each["count"] for each in dump["dumpers"])
    dump_min = bays / sum(each["count"] / each["cycle_time"] for each in dump["dumpers"])
    return {"name": dump["name"], "materials": [MATERIAL], "bays": bays, "dump_min": dump_min}
