"""The faults of a schedule request that its contract cannot express."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from typing import Any

from headframe.errors import Faults
from headframe.flow.v1 import flow_pb2 as pb
from headframe.text import number
from headframe_flow.schedule.names import MineNames, link_name
from headframe_flow.schedule.problem import ORE
from headframe_runtime.validation import fold, require_unique

MAX_MATERIALS = 20
MAX_FACE_PERIODS = 200_000
MAX_FLOWS = 1_000_000
"""Links times materials times periods; also the periods that all change rows cover together."""


def validate(request: pb.ScheduleRequest, faults: Faults) -> None:
    names = MineNames.of(request)
    periods = max(request.periods, 1)
    _require_within_limits(request, names, periods, faults)
    _require_sound_network(request, names, faults)
    for index, face in enumerate(request.faces):
        _require_sound_face(face, f"faces[{index}]", names, periods, faults)
    _require_workable_predecessors(request, names, faults)
    _require_ways_out(request, names, faults)
    for index, storage in enumerate(request.storages):
        _require_sound_storage(storage, f"storages[{index}]", names, faults)
    held = (
        (f"storages[{i}]", f"{each.material.strip()} at {each.node.strip()}") for i, each in enumerate(request.storages)
    )
    require_unique(held, faults, "Give a node one storage for each material.")
    _require_sound_changes(request, names, periods, faults)
    for name in ("audit", "warm_start"):
        _require_sound_plan(getattr(request, name), name, names, periods, faults)
    if request.objective == pb.OBJECTIVE_NET_VALUE and not request.HasField("value_per_g"):
        faults.add("value_per_g", "The net-value objective needs the value of a gram.", "REQUIRED")


def _require_within_limits(request: pb.ScheduleRequest, names: MineNames, periods: int, faults: Faults) -> None:
    materials = len(names.materials.all())
    changes: list[Any] = [*request.link_changes, *request.terminal_changes, *request.crew_changes]
    changed = sum(min(max(row.last_period - row.first_period, 0), periods) + 1 for row in changes)
    waits = sum(len(face.predecessors) for face in request.faces)
    sizes = [
        ("faces", "materials", materials, MAX_MATERIALS),
        ("periods", "faces times periods", len(request.faces) * periods, MAX_FACE_PERIODS),
        ("periods", "links times materials times periods", len(request.links) * materials * periods, MAX_FLOWS),
        ("periods", "predecessors times periods", waits * periods, MAX_FLOWS),
        ("periods", "storages times periods", len(request.storages) * periods, MAX_FACE_PERIODS),
        ("link_changes", "periods covered by changes", changed, MAX_FLOWS),
    ]
    for place, what, count, limit in sizes:
        if count > limit:
            faults.add(
                place, f"There are {count:,} {what}, and the limit is {limit:,}.", "TOO_MANY", count=count, limit=limit
            )
            faults.raise_if_any()


def _require_sound_network(request: pb.ScheduleRequest, names: MineNames, faults: Faults) -> None:
    links = ((f"links[{index}].name", link_name(link)) for index, link in enumerate(request.links))
    require_unique(links, faults, "Give parallel links names of their own.")
    for index, link in enumerate(request.links):
        if link.from_node.strip() and fold(link.from_node) == fold(link.to_node):
            faults.add(f"links[{index}].to_node", f"The link leads from {link.from_node} to itself.", "SELF_LINK")
        for position, material in enumerate(link.closed_to):
            names.materials.require(material, f"links[{index}].closed_to[{position}]", faults)
    reached = {fold(link.to_node) for link in request.links} | {fold(face.node) for face in request.faces}
    reached |= {fold(storage.node) for storage in request.storages}
    for index, terminal in enumerate(request.terminals):
        if terminal.node.strip() and fold(terminal.node) not in reached:
            message = f"No link leads to a node {terminal.node!r}."
            faults.add(f"terminals[{index}].node", message, "UNKNOWN_NODE", name=terminal.node)
        _require_sound_terminal_limits(terminal, f"terminals[{index}]", names, faults)


def _require_sound_terminal_limits(row: Any, path: str, names: MineNames, faults: Faults) -> None:
    names.materials.require_keys(row.max_t, f"{path}.max_t", faults)
    names.materials.require_keys(row.min_t, f"{path}.min_t", faults)
    if row.HasField("max_grade_g_per_t") and row.min_grade_g_per_t > row.max_grade_g_per_t:
        message = f"The floor is above the ceiling of {number(row.max_grade_g_per_t)} g/t."
        faults.add(f"{path}.min_grade_g_per_t", message, "OUT_OF_RANGE")


def _require_sound_face(face: pb.Face, path: str, names: MineNames, periods: int, faults: Faults) -> None:
    names.nodes.require(face.node, f"{path}.node", faults)
    ore_t = sum(t for material, t in face.t_per_period.items() if fold(material) == ORE)
    if ore_t > 0 and not face.HasField("grade_g_per_t"):
        faults.add(f"{path}.grade_g_per_t", f"Face {face.name} yields ore, so it needs a grade.", "REQUIRED")
    if face.grade_g_per_t > 0 and not any(fold(material) == ORE for material in face.t_per_period):
        message = f"Face {face.name} has a grade but no t_per_period.ore. Only the material 'ore' carries metal."
        faults.add(f"{path}.t_per_period", message, "NO_ORE")
    if face.HasField("reserve_t") and ore_t == 0:
        message = f"Face {face.name} yields no ore, so a reserve never runs out. Use max_periods."
        faults.add(f"{path}.reserve_t", message, "NO_ORE")
    if face.HasField("last_period") and face.last_period < face.first_period:
        faults.add(f"{path}.last_period", f"It is before first_period, {face.first_period}.", "OUT_OF_RANGE")
    for position, period in enumerate(face.must_work_periods):
        _require_period(period, f"{path}.must_work_periods[{position}]", periods, faults)


def _require_period(period: int, place: str, periods: int, faults: Faults) -> None:
    if period > periods:
        faults.add(
            place, f"There is no period {period}: the last is {periods}.", "OUT_OF_RANGE", value=period, max=periods
        )


def _require_workable_predecessors(request: pb.ScheduleRequest, names: MineNames, faults: Faults) -> None:
    position = {fold(face.name): index for index, face in enumerate(request.faces)}
    order: TopologicalSorter[int] = TopologicalSorter()
    for index, face in enumerate(request.faces):
        for at, name in enumerate(face.predecessors):
            place = f"faces[{index}].predecessors[{at}]"
            if not name.strip():
                faults.add(place, "This needs the name of a face.", "REQUIRED")
            elif names.faces.require(name, place, faults):
                order.add(index, position[fold(name)])
                before = request.faces[position[fold(name)]]
                if not before.HasField("reserve_t") and not before.HasField("max_periods"):
                    message = f"Face {before.name} is never finished. Give it reserve_t or max_periods."
                    faults.add(place, message, "ENDLESS_PREDECESSOR", name=before.name)
    try:
        order.prepare()
    except CycleError as error:
        cycle = " before ".join(request.faces[index].name for index in error.args[1])
        faults.add(f"faces[{error.args[1][0]}].predecessors", f"These wait for each other: {cycle}.", "CYCLE")


def _require_ways_out(request: pb.ScheduleRequest, names: MineNames, faults: Faults) -> None:
    """Each material of a face needs a route to a terminal that accepts it at some time, or to a storage."""
    for material in names.materials.all():
        key = fold(material)
        feeders = defaultdict(list)
        for link in request.links:
            if key not in map(fold, link.closed_to):
                feeders[fold(link.to_node)].append(fold(link.from_node))
        way_out = {fold(each.node) for each in request.storages if fold(each.material) == key}
        way_out |= {fold(each.node) for each in request.terminals if _amount(each.max_t, key) != 0}
        way_out |= {fold(each.node) for each in request.terminal_changes if _amount(each.max_t, key)}
        frontier = list(way_out)
        while frontier:
            upstream = set(feeders[frontier.pop()]) - way_out
            way_out |= upstream
            frontier += upstream
        for index, face in enumerate(request.faces):
            if _amount(face.t_per_period, key) and face.node in names.nodes and fold(face.node) not in way_out:
                route = f"no route takes {material} from {face.node} to a terminal that accepts it"
                message = f"Face {face.name} has no way out: {route}."
                faults.add(f"faces[{index}].node", message, "NO_WAY_OUT", face=face.name, material=material)


def _amount(by_material: Any, key: str) -> float | None:
    return next((t for material, t in by_material.items() if fold(material) == key), None)


def _require_sound_storage(storage: pb.Storage, path: str, names: MineNames, faults: Faults) -> None:
    names.nodes.require(storage.node, f"{path}.node", faults)
    names.materials.require(storage.material, f"{path}.material", faults)
    held, room = storage.opening_t, storage.capacity_t
    if storage.HasField("capacity_t") and held > room >= 0:
        message = f"The storage at {storage.node} opens with {number(held)} t but has room for {number(room)} t."
        faults.add(f"{path}.opening_t", message, "STORAGE_OVERFULL", opening_t=held, capacity_t=room)
    if held > 0 and fold(storage.material) == ORE and not storage.HasField("opening_grade_g_per_t"):
        faults.add(f"{path}.opening_grade_g_per_t", "The storage opens with ore, so it needs its grade.", "REQUIRED")


def _require_sound_changes(request: pb.ScheduleRequest, names: MineNames, periods: int, faults: Faults) -> None:
    for table in ("link_changes", "terminal_changes", "crew_changes"):
        for index, row in enumerate(getattr(request, table)):
            path = f"{table}[{index}]"
            _require_period(row.first_period, f"{path}.first_period", periods, faults)
            if row.HasField("last_period") and row.last_period < row.first_period:
                faults.add(f"{path}.last_period", f"It is before first_period, {row.first_period}.", "OUT_OF_RANGE")
            if table == "link_changes":
                names.links.require(row.link, f"{path}.link", faults)
            elif table == "terminal_changes":
                names.terminals.require(row.node, f"{path}.node", faults)
                _require_sound_terminal_limits(row, path, names, faults)


def _require_sound_plan(plan: pb.Plan, path: str, names: MineNames, periods: int, faults: Faults) -> None:
    tables = {"work": ("face", names.faces), "flows": ("link", names.links), "deliveries": ("node", names.terminals)}
    for table, (column, known) in tables.items():
        rows = {f"{path}.{table}[{index}]": row for index, row in enumerate(getattr(plan, table))}
        for place, row in rows.items():
            _require_period(row.period, f"{place}.period", periods, faults)
            known.require(getattr(row, column), f"{place}.{column}", faults)
            if table != "work":
                names.materials.require_keys(row.t, f"{place}.t", faults)
        require_unique(
            ((at, f"{getattr(row, column).strip()} in period {row.period}") for at, row in rows.items()), faults
        )
