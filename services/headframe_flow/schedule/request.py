"""Turns a valid request into plain data. Each limit becomes a `Rule` that remembers the field it came from."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Literal

from headframe.flow.v1 import flow_pb2 as pb
from headframe_flow.schedule.names import MineNames, link_name
from headframe_flow.schedule.problem import Face, Link, Period, Plan, Problem, Storage
from headframe_runtime.rules import Rule
from headframe_runtime.validation import optional


def read_problem(request: pb.ScheduleRequest) -> Problem:
    names = MineNames.of(request)
    return Problem(
        faces=tuple(_face(face, f"faces[{index}].", names) for index, face in enumerate(request.faces)),
        links=tuple(_link(link, names) for link in request.links),
        terminals=tuple(names.nodes[terminal.node] for terminal in request.terminals),
        storages=tuple(_storage(each, f"storages[{index}].", names) for index, each in enumerate(request.storages)),
        periods=_periods(request, names),
        nodes=names.nodes.all(),
        materials=names.materials.all(),
        value_per_g=optional(request, "value_per_g"),
        maximise_value=request.objective == pb.OBJECTIVE_NET_VALUE,
    )


def read_plan(request: pb.ScheduleRequest, plan: pb.Plan) -> Plan:
    names = MineNames.of(request)

    def tonnes(rows: Iterable[tuple[Any, str]]) -> dict[tuple[int, str, str], float]:
        return {(row.period, at, m): t for row, at in rows for m, t in names.materials.respell(row.t).items() if t}

    return Plan(
        work=frozenset((row.period, names.faces[row.face]) for row in plan.work),
        flows=tonnes((row, names.links[row.link]) for row in plan.flows),
        deliveries=tonnes((row, names.nodes[row.node]) for row in plan.deliveries) if plan.deliveries else None,
    )


def _rule(
    row: Any, path: str, field: str, subject: str, description: str, unit: str, side: Literal["max", "min"] = "max"
) -> Rule | None:
    value = optional(row, field)
    return None if value is None else Rule(field, subject, description, path + field, value, unit, side)


def _face(face: pb.Face, path: str, names: MineNames) -> Face:
    name = names.faces[face.name]
    predecessors = {
        names.faces[before]: Rule(
            "predecessors",
            name,
            f"the rule that {name} waits for {before}",
            f"{path}predecessors[{at}]",
            unit="periods",
        )
        for at, before in enumerate(face.predecessors)
    }
    least = Rule(
        "min_periods", name, f"the least work at {name}", f"{path}min_periods", face.min_periods, "periods", "min"
    )
    return Face(
        name,
        names.nodes[face.node],
        t_per_period={material: t for material, t in names.materials.respell(face.t_per_period).items() if t},
        grade_g_per_t=face.grade_g_per_t,
        max_periods=_rule(face, path, "max_periods", name, f"the most work at {name}", "periods"),
        reserve=_rule(face, path, "reserve_t", name, f"the reserve of {name}", "t"),
        min_periods=least if face.min_periods else None,
        predecessors=predecessors,
        cost_per_period=face.cost_per_period,
        move_cost=face.move_cost,
        crew_present=face.crew_present,
    )


def _link(link: pb.Link, names: MineNames) -> Link:
    closed_to = frozenset(names.materials[material] for material in link.closed_to if material.strip())
    return Link(link_name(link), names.nodes[link.from_node], names.nodes[link.to_node], closed_to)


def _storage(storage: pb.Storage, path: str, names: MineNames) -> Storage:
    node, material = names.nodes[storage.node], names.materials[storage.material]
    capacity = Rule(
        "capacity_t", node, f"the {material} storage at {node}", f"{path}capacity_t", storage.capacity_t, "t"
    )
    return Storage(node, material, capacity, storage.opening_t, storage.opening_grade_g_per_t)


def _periods(request: pb.ScheduleRequest, names: MineNames) -> tuple[Period, ...]:
    """Lay the standing limits over every period, then each change over its own."""
    periods = [Period(number) for number in range(1, max(request.periods, 1) + 1)]
    tables = [
        (_limit_link, "links", "link_changes"),
        (_limit_terminal, "terminals", "terminal_changes"),
    ]
    for limit, standing, changes in tables:
        for index, row in enumerate(getattr(request, standing)):
            limit(row, f"{standing}[{index}].", periods, "", names)
        for index, row in enumerate(getattr(request, changes)):
            limit(row, f"{changes}[{index}].", *_span(row, periods), names)
    for index, face in enumerate(request.faces):
        _limit_face(face, f"faces[{index}].", periods, names.faces[face.name])

    standing_cap = _crew_cap(request, "", "")
    caps: dict[int, Rule | None] = {}
    for index, change in enumerate(request.crew_changes):
        span, when = _span(change, periods)
        caps |= dict.fromkeys((period.number for period in span), _crew_cap(change, f"crew_changes[{index}].", when))
    return tuple(replace(period, max_active_faces=caps.get(period.number, standing_cap)) for period in periods)


def _crew_cap(row: Any, path: str, when: str) -> Rule | None:
    return _rule(row, path, "max_active_faces", "", f"the cap on active faces{when}", "faces")


def _span(change: Any, periods: list[Period]) -> tuple[list[Period], str]:
    first = change.first_period
    last = change.last_period or change.first_period
    return periods[first - 1 : last], f" for period {first}" if first == last else f" for periods {first} to {last}"


def _limit_link(row: Any, path: str, periods: Sequence[Period], when: str, names: MineNames) -> None:
    name = names.links[link_name(row) if isinstance(row, pb.Link) else row.link]
    if rule := _rule(row, path, "capacity_t", name, f"the capacity of link {name}{when}", "t"):
        for period in periods:
            period.link_capacity[name] = rule


def _limit_terminal(row: Any, path: str, periods: Sequence[Period], when: str, names: MineNames) -> None:
    node = names.nodes[row.node]
    sides: tuple[tuple[Literal["max", "min"], str, str], ...] = (
        ("max", "limit", "ceiling"),
        ("min", "minimum", "floor"),
    )
    for side, on_tonnes, on_grade in sides:
        for key, t in sorted(getattr(row, f"{side}_t").items()):
            material = names.materials[key]
            description = f"the {material} {on_tonnes} at {node}{when}"
            tonnes = Rule(f"{side}_t", node, description, f"{path}{side}_t.{key}", t, "t", side)
            for period in periods:
                getattr(period, f"{side}_t")[node, material] = tonnes
        description = f"the head-grade {on_grade} at {node}{when}"
        if grade := _rule(row, path, f"{side}_grade_g_per_t", node, description, "g/t", side):
            for period in periods:
                getattr(period, f"{side}_grade")[node] = grade


def _limit_face(face: pb.Face, path: str, periods: Sequence[Period], name: str) -> None:
    def rule(kind: str, field: str, description: str, side: Literal["max", "min"] = "max") -> Rule:
        return Rule(kind, name, description, path + field, unit="periods", side=side)

    too_early = rule("availability", "first_period", f"the rule that {name} opens in period {face.first_period}")
    too_late = rule("availability", "last_period", f"the rule that {name} closes after period {face.last_period}")
    for period in periods[: max(face.first_period - 1, 0)]:
        period.unavailable[name] = too_early
    for period in periods[face.last_period or len(periods) :]:
        period.unavailable[name] = too_late
    for at, number in enumerate(face.unavailable_periods):
        if number <= len(periods):
            description = f"the rule that {name} is unavailable in period {number}"
            periods[number - 1].unavailable[name] = rule("availability", f"unavailable_periods[{at}]", description)
    for at, number in enumerate(face.must_work_periods):
        description = f"the rule that {name} is worked in period {number}"
        periods[number - 1].must_work[name] = rule("must_work", f"must_work_periods[{at}]", description, "min")
