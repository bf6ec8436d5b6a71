"""What is wrong with a Mine message, beyond what its contract says."""

import graphlib
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from headframe.dispatch.v1 import mine_pb2 as pb
from headframe.errors import Faults
from headframe.text import listed, number
from headframe_runtime.validation import Names, fold, names_in, require_unique

MOST_TRUCKS = 1000


def validate_mine(mine: pb.Mine, faults: Faults) -> None:
    tables = {name: getattr(mine, name) for name in ("truck_types", "shovels", "faces", "destinations")}
    named = [(f"mine.{table}[{i}].name", each.name) for table, rows in tables.items() for i, each in enumerate(rows)]
    require_unique([*named, *((f"mine.parks[{i}]", name) for i, name in enumerate(mine.parks))], faults)
    if (trucks := sum(each.count for each in mine.truck_types)) > MOST_TRUCKS:
        faults.add("mine.truck_types", f"There are {trucks:,} trucks, and the limit is {MOST_TRUCKS:,}.", "TOO_MANY")
    faces = Names("face", (each.name for each in mine.faces))
    materials = Names("material", (name for each in mine.destinations for name in each.materials))
    _validate_shovels(mine, faces, materials, faults)
    _validate_faces(mine, faces, materials, faults)
    _validate_destinations(mine, faults)
    _validate_routes(mine, faces, faults)


def validate_outages(outages: Sequence[pb.Outage], mine: pb.Mine, faults: Faults) -> None:
    equipment = Names("equipment", names_in(mine.shovels, mine.destinations))
    for index, each in enumerate(outages):
        equipment.require(each.equipment, f"outages[{index}].equipment", faults, "Name a shovel or a destination.")


def _validate_shovels(mine: pb.Mine, faces: Names, materials: Names, faults: Faults) -> None:
    for index, shovel in enumerate(mine.shovels):
        place = f"mine.shovels[{index}]"
        faces.require(shovel.face, f"{place}.face", faults)
        if [shovel.HasField(name) for name in ("t_per_h", "bucket_t", "pass_s")] not in ([1, 0, 0], [0, 1, 1]):
            faults.add(f"{place}.t_per_h", "Give t_per_h, or else bucket_t and pass_s.", "REQUIRED")
        for position, name in enumerate(shovel.materials):
            materials.require(name, f"{place}.materials[{position}]", faults)
        if shovel.HasField("relocate_min") and not (
            shovel.HasField("move_min") and shovel.move_min <= shovel.relocate_min
        ):
            faults.add(f"{place}.relocate_min", "It needs a move_min that is no longer than it.", "MIN_ABOVE_MAX")


def _validate_faces(mine: pb.Mine, faces: Names, materials: Names, faults: Faults) -> None:
    finite = {fold(each.name) for each in mine.faces if each.HasField("reserve_t")}
    shovels_at = Counter(fold(each.face) for each in mine.shovels)
    for index, face in enumerate(mine.faces):
        place = f"mine.faces[{index}]"
        materials.require(face.material, f"{place}.material", faults, "List it under the destinations that take it.")
        if 0 < face.max_shovels < (there := shovels_at[fold(face.name)]):
            faults.add(f"{place}.max_shovels", f"{there} shovels are at {face.name} now.", "OUT_OF_RANGE")
        for position, name in enumerate(face.predecessors):
            if faces.require(name, f"{place}.predecessors[{position}]", faults) and fold(name) not in finite:
                message = f"{name} has no reserve_t, so it is never dug out."
                faults.add(f"{place}.predecessors[{position}]", message, "ENDLESS_PREDECESSOR")
    try:
        graphlib.TopologicalSorter(
            {fold(each.name): list(map(fold, each.predecessors)) for each in mine.faces}
        ).prepare()
    except graphlib.CycleError as error:
        ring = listed([faces[name] for name in error.args[1][1:]])
        faults.add("mine.faces", f"These faces wait for each other in a ring: {ring}.", "PRECEDENCE_CYCLE")


def _validate_destinations(mine: pb.Mine, faults: Faults) -> None:
    missing = {}
    for index, destination in enumerate(mine.destinations):
        place = f"mine.destinations[{index}]"
        taken = set(map(fold, destination.materials))
        if destination.target_grade and not destination.HasField("target_t_per_h"):
            faults.add(f"{place}.target_t_per_h", "A target grade needs a target rate.", "REQUIRED")
        ceilings = {fold(key): value for key, value in destination.max_grade.items()}
        for key, floor in sorted(destination.min_grade.items()):
            if floor > (ceiling := ceilings.get(fold(key), math.inf)):
                faults.add(
                    f"{place}.min_grade.{key}", f"It is above the ceiling of {number(ceiling)}.", "MIN_ABOVE_MAX"
                )
        for element in sorted({*destination.target_grade, *destination.min_grade, *destination.max_grade}):
            for position, face in enumerate(mine.faces):
                if fold(face.material) in taken and fold(element) not in map(fold, face.grade):
                    missing[position, fold(element)] = element, destination.name
    for (position, _), (element, name) in missing.items():
        faults.add(
            f"mine.faces[{position}].grade.{element}",
            f"{name} controls {element}, so this grade is needed.",
            "REQUIRED",
        )


def _validate_routes(mine: pb.Mine, faces: Names, faults: Faults) -> None:
    tips = {fold(each.name): set(map(fold, each.materials)) for each in mine.destinations}
    places = Names("place", [*names_in(mine.destinations, mine.faces), *mine.parks])
    kinds = Names("truck type", (each.name for each in mine.truck_types))
    without_speed = set()
    for index, route in enumerate(mine.routes):
        place = f"mine.routes[{index}]"
        given = {field.name for field, _ in route.ListFields()}
        faces.require(route.source, f"{place}.source", faults)
        places.require(route.destination, f"{place}.destination", faults)
        kinds.require(route.truck_type, f"{place}.truck_type", faults)
        if fold(route.destination) in tips and not given & {"loaded_min", "loaded_km"}:
            faults.add(f"{place}.loaded_min", "Give the loaded leg, in minutes or in km.", "REQUIRED")
        if not given & {"empty_min", "empty_km", "loaded_km"}:
            faults.add(f"{place}.empty_min", "Give the empty leg, in minutes or in km.", "REQUIRED")
        if given & {"loaded_km", "empty_km"}:
            own = (i for i, each in enumerate(mine.truck_types) if fold(route.truck_type) in ("", fold(each.name)))
            without_speed |= {i for i in own if not mine.truck_types[i].HasField("loaded_km_per_h")}
    for index in sorted(without_speed):
        faults.add(f"mine.truck_types[{index}].loaded_km_per_h", "Routes given in km need a speed.", "REQUIRED")

    ways: list[Any] = [*mine.routes, *(each for each in mine.cycles if each.truck_type in kinds)]
    served = {(fold(each.source), material) for each in ways for material in tips.get(fold(each.destination), ())}
    for index, face in enumerate(mine.faces if not faults else ()):
        if (fold(face.name), fold(face.material)) not in served:
            message = f"No route or cycle leads from {face.name} to a destination that takes {face.material}."
            faults.add(f"mine.faces[{index}].name", message, "NO_ROUTE")
    for index, cycle in enumerate(mine.cycles):
        if min(cycle.loaded_min, cycle.empty_min) < 0:
            faults.add(f"mine.cycles[{index}]", "A leg cannot take less than no time.", "OUT_OF_RANGE")
