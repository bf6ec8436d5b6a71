"""Synthetic truck-and-shovel mines, and snapshots of them."""

import numpy as np

from headframe.dispatch.v1 import allocate_pb2, assign_pb2, mine_pb2


def open_pit(
    shovels: int = 10, faces: int = 60, trucks: int = 60, seed: int = 0, endless: bool = False
) -> mine_pb2.Mine:
    """Make benches of faces, each dug in two rows, that feed two plants and a dump with two types of truck.

    There is a bench for every two shovels. A face lasts a shovel from one to three hours unless it is `endless`.
    """
    random = np.random.default_rng(seed)
    benches = max(shovels // 2, 1)
    plant_t_per_h = round(330 * shovels, -2)
    mine = mine_pb2.Mine(parks=["workshop"])
    for name, payload_t, count, speed in (("140 t", 140, trucks - trucks // 3, 22), ("220 t", 220, trucks // 3, 20)):
        mine.truck_types.add(
            name=name,
            payload_t=payload_t,
            count=count,
            loaded_km_per_h=speed,
            empty_km_per_h=36,
            efficiency_fraction=0.85,
        )
    for name, grade in (("plant 1", 0.7), ("plant 2", 0.9)):
        window = {
            "target_grade": {"cu": grade},
            "min_grade": {"cu": round(grade - 0.15, 2)},
            "max_grade": {"cu": round(grade + 0.15, 2)},
        }
        mine.destinations.add(
            name=name, materials=["ore"], bays=2 + shovels // 10, target_t_per_h=plant_t_per_h, **window
        )
    mine.destinations.add(name="dump", materials=["waste"], bays=3 + shovels // 5)

    for index in range(faces):
        bench, along = index % benches, index // benches
        is_ore = (bench + along) % 2 == 0 if along < 2 else bool(random.random() < 0.45)
        face = mine.faces.add(
            name=f"B{bench + 1}-{along + 1}", material="ore" if is_ore else "waste", area=f"bench {bench + 1}"
        )
        if is_ore:
            face.grade["cu"] = round(float(random.uniform(0.5, 1.1)), 2)
        if not endless:
            face.reserve_t = round(float(random.uniform(1800, 6000)), -1)
            face.predecessors.extend([f"B{bench + 1}-{along - 3}"] * (along >= 4))
        ramp_km = 0.9 + 2.0 * bench / benches + 0.05 * along
        for place, km in (("plant 1", 1.6), ("plant 2", 1.1)) if is_ore else (("dump", 0.8),):
            mine.routes.add(source=face.name, destination=place, loaded_km=round(ramp_km + km, 2))
        for place, km in (("dump", 1.0),) if is_ore else (("plant 1", 1.6), ("plant 2", 1.1)):
            mine.routes.add(source=face.name, destination=place, loaded_km=round(ramp_km + km, 2))
        mine.routes.add(source=face.name, destination="workshop", empty_km=round(ramp_km + 0.5, 2))
    for index in range(shovels):
        shovel = mine.shovels.add(
            name=f"S{index + 1}", face=mine.faces[index].name, spot_min=0.6, efficiency_fraction=0.85
        )
        shovel.bucket_t, shovel.pass_s = (45, 34) if index % 3 == 0 else (28, 32)
        if not endless:
            shovel.move_min, shovel.relocate_min = 10, 50
    return mine


def allocation(
    shovels: int = 10, faces: int = 60, periods: int = 12, trucks: int = 60, seed: int = 0
) -> allocate_pb2.AllocateRequest:
    """The production target is 1,700 t/h for each shovel, which is near all that they can load."""
    return allocate_pb2.AllocateRequest(
        mine=open_pit(shovels, faces, trucks, seed), periods=periods, production_t_per_h=1700 * shovels
    )


def snapshot(mine: mine_pb2.Mine, asking: int = 1, seed: int = 0) -> assign_pb2.AssignRequest:
    """Scatter the fleet over its cycle. The first trucks are asking, by turns for a shovel and for a destination."""
    random = np.random.default_rng(seed)
    request = assign_pb2.AssignRequest(mine=mine)
    materials = {each.name: each.material for each in mine.faces}
    busy = assign_pb2.TruckState.keys()[2:5] + assign_pb2.TruckState.keys()[6:8]
    for index, kind in enumerate(each.name for each in mine.truck_types for _ in range(each.count)):
        face = mine.shovels[int(random.integers(len(mine.shovels)))].face
        dump = str(random.choice([each.name for each in mine.destinations if materials[face] in each.materials]))
        state = str(random.choice(busy, p=[0.3, 0.08, 0.12, 0.45, 0.05]))
        state = ("TRUCK_STATE_EMPTY", "TRUCK_STATE_LOADED")[index % 2] if index < asking else state
        at_dump = "DUMP" in state or "EMPTY" in state
        moving = "_TO_" in state
        request.trucks.add(
            name=f"T{index + 1}",
            truck_type=kind,
            state=state,
            place=dump if at_dump else face,
            from_place=(face if at_dump else dump) if moving or "DUMP" in state else "",
            ready_min=0
            if index < asking or "QUEUED" in state
            else round(float(random.uniform(0, 8 if moving else 1)), 1),
        )
    return request
