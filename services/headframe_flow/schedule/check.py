"""The independent checker. It replays a plan period by period, mixing ore as it really would, and tests every rule."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from headframe_flow.schedule.problem import ORE, Face, Period, Plan, Problem
from headframe_runtime.rules import RELATIVE_TOLERANCE, Rule, Violation

TOLERANCE_T = 1e-4
TOLERANCE_G_PER_T = 1e-6
FINISHED_FRACTION = 1e-9
"""A reserve with less than this share of a period's ore left is out."""

Tonnes = dict[tuple[str, str], float]
"""By place and material."""


@dataclass
class Replay:
    """One period as it would happen."""

    period: Period
    worked: dict[str, float] = field(default_factory=dict)
    """The share of a full period's yield that each worked face gives."""
    carried: Tonnes = field(default_factory=dict)
    delivered: Tonnes = field(default_factory=dict)
    stock: Tonnes = field(default_factory=dict)
    grade_g_per_t: dict[str, float] = field(default_factory=dict)
    """Of the ore at each node that has any."""

    def metal_g(self, terminal: str) -> float:
        return self.delivered.get((terminal, ORE), 0.0) * self.grade_g_per_t.get(terminal, 0.0)


@dataclass(frozen=True)
class Verdict:
    replays: tuple[Replay, ...]
    metal_g: float
    cost: float
    net_value: float | None
    objective: float
    violations: tuple[Violation, ...]


def check(problem: Problem, plan: Plan) -> Verdict:
    replays = {period.number: Replay(period) for period in problem.periods}
    for (number, link, material), t in plan.flows.items():
        replays[number].carried[link, material] = t
    for (number, node, material), t in (plan.deliveries or {}).items():
        replays[number].delivered[node, material] = t

    violations = list(check_faces(problem, plan, replays))
    opening = Replay(Period(0), stock={(each.node, each.material): each.opening_t for each in problem.storages})
    opening.grade_g_per_t = {each.node: each.opening_grade_g_per_t for each in problem.storages if each.material == ORE}
    before = opening
    for replay in replays.values():
        violations += move_rock(problem, before, replay, deliver_the_rest=plan.deliveries is None)
        replay.grade_g_per_t = mix_ore(problem, before, replay)
        violations += check_crews(replay)
        violations += check_links(problem, replay)
        violations += check_terminals(replay)
        before = replay

    metal_g = sum(replay.metal_g(node) for replay in replays.values() for node in problem.terminals)
    cost = sum(_cost(face, plan, problem) for face in problem.faces)
    net_value = None if problem.value_per_g is None else problem.value_per_g * metal_g - cost
    objective = net_value if problem.maximise_value and net_value is not None else metal_g
    return Verdict(tuple(replays.values()), metal_g, cost, net_value, objective, tuple(violations))


def _cost(face: Face, plan: Plan, problem: Problem) -> float:
    worked = {period.number for period in problem.periods if (period.number, face.name) in plan.work}
    manned = worked | ({0} if face.crew_present else set())
    return len(worked) * face.cost_per_period + sum(number - 1 not in manned for number in worked) * face.move_cost


def check_faces(problem: Problem, plan: Plan, replays: Mapping[int, Replay]) -> Iterator[Violation]:
    """Work each face through its life, and yield work that is too much, too little or too soon."""
    periods_of = defaultdict(list)
    for number, name in sorted(plan.work):
        periods_of[name].append(number)
    finished_in: dict[str, int] = {}
    for face in problem.faces:
        numbers = periods_of[face.name]
        mined_t = 0.0
        for count, number in enumerate([0, *numbers]):
            if count:
                left_t = np.inf if face.reserve is None else max(0.0, face.reserve.limit - mined_t)
                share = min(1.0, left_t / face.ore_t) if face.reserve else 1.0
                replays[number].worked[face.name] = share
                if face.reserve and share <= FINISHED_FRACTION:
                    yield Violation(face.reserve, mined_t + face.ore_t, face.ore_t, number)
                mined_t += share * face.ore_t
            mined_out = face.reserve and face.reserve.limit - mined_t <= FINISHED_FRACTION * face.ore_t
            if mined_out or (face.max_periods and count >= face.max_periods.limit):
                finished_in.setdefault(face.name, number)
        for rule in filter(None, (face.max_periods, face.min_periods)):
            yield from rule.check(len(numbers), 0)
    for face in problem.faces:
        for before, rule in face.predecessors.items():
            too_soon = [number for number in periods_of[face.name] if number <= finished_in.get(before, number)]
            if too_soon:
                yield Violation(rule, len(too_soon), len(too_soon), too_soon[0])


def check_crews(replay: Replay) -> Iterator[Violation]:
    """Yield a face worked when it may not be, one idle when it must not be, and too many at once."""
    period = replay.period
    for name in replay.worked:
        if name in period.unavailable:
            yield Violation(period.unavailable[name], 1, 1, period.number)
    for name, rule in period.must_work.items():
        if name not in replay.worked:
            yield Violation(rule, 0, 1, period.number)
    if period.max_active_faces:
        yield from period.max_active_faces.check(len(replay.worked), 0, period.number)


def move_rock(problem: Problem, before: Replay, replay: Replay, deliver_the_rest: bool) -> Iterator[Violation]:
    """Settle each node's closing stock, and yield rock that is stranded, overflows, or comes from nowhere."""
    arrived = defaultdict(float, before.stock)
    left = defaultdict(float, replay.delivered)
    for face in problem.faces:
        for material, t in face.t_per_period.items():
            arrived[face.node, material] += t * replay.worked.get(face.name, 0.0)
    in_the_mine_t = sum(arrived.values())  # Tolerances follow this, or rock going round a loop could hide new rock.
    links = {link.name: link for link in problem.links}
    for (name, material), t in replay.carried.items():
        left[links[name].from_node, material] += t
        arrived[links[name].to_node, material] += t

    storages = {(each.node, each.material): each for each in problem.storages}
    number = replay.period.number
    for place in dict.fromkeys([*arrived, *left]):
        node, material = place
        rest = arrived[place] - left[place]
        tolerance = TOLERANCE_T + RELATIVE_TOLERANCE * min(arrived[place], in_the_mine_t)
        if deliver_the_rest and node in problem.terminals and rest > 0:
            room = replay.period.max_t[place].limit if place in storages and place in replay.period.max_t else rest
            replay.delivered[place] = min(rest, room)
            rest -= replay.delivered[place]
        if place in storages:
            replay.stock[place] = max(rest, 0.0)
            yield from storages[place].capacity.check(rest, tolerance, number)
            rest = min(rest, 0.0)
        balance = Rule("balance", node, f"the {material} balance at {node}", unit="t", side="exact")
        yield from balance.check(rest, tolerance, number)


def mix_ore(problem: Problem, before: Replay, replay: Replay) -> dict[str, float]:
    """Find each node's grade, given that all ore reaching a node in a period mixes, with its stock too."""
    tonnes: dict[str, float] = defaultdict(float)
    metal: dict[str, float] = defaultdict(float)
    sources = [
        (face.node, face.ore_t * replay.worked.get(face.name, 0.0), face.grade_g_per_t) for face in problem.faces
    ]
    sources += [(node, t, before.grade_g_per_t.get(node, 0.0)) for (node, m), t in before.stock.items() if m == ORE]
    moves = [(link, t) for link in problem.links if (t := replay.carried.get((link.name, ORE), 0.0)) > 0]
    for node, t, grade in [*sources, *((link.to_node, t, 0.0) for link, t in moves)]:
        tonnes[node] += t
        metal[node] += t * grade
    position = {node: index for index, node in enumerate(node for node, t in tonnes.items() if t > 0)}
    system = np.eye(len(position))
    for link, t in moves:
        if link.from_node in position:
            system[position[link.to_node], position[link.from_node]] -= t / tonnes[link.to_node]
    fresh = [metal[node] / tonnes[node] for node in position]
    try:
        grades = np.linalg.solve(system, fresh)
    except np.linalg.LinAlgError:  # Ore circles a loop that nothing feeds.
        grades = np.linalg.lstsq(system, fresh)[0]
    return dict(zip(position, grades.tolist(), strict=True))


def check_links(problem: Problem, replay: Replay) -> Iterator[Violation]:
    """Yield a link over its capacity, run backwards, or carrying a material that it is closed to."""
    number = replay.period.number
    for link in problem.links:
        loads = {m: replay.carried[link.name, m] for m in problem.materials if (link.name, m) in replay.carried}
        for material, t in loads.items():
            if material in link.closed_to:
                closed = Rule("closed_to", link.name, f"the ban on {material} in link {link.name}", unit="t")
                yield from closed.check(t, TOLERANCE_T, number)
            if t < 0:
                yield Violation(
                    Rule("direction", link.name, f"the direction of link {link.name}", unit="t"), t, -t, number
                )
        if capacity := replay.period.link_capacity.get(link.name):
            yield from capacity.check(sum(loads.values()), TOLERANCE_T, number)


def check_terminals(replay: Replay) -> Iterator[Violation]:
    """Yield tonnes and head grades outside their limits. With no ore delivered, there is no head grade."""
    period = replay.period
    for place, rule in (*period.max_t.items(), *period.min_t.items()):
        yield from rule.check(replay.delivered.get(place, 0.0), TOLERANCE_T, period.number)
    for node, rule in (*period.min_grade.items(), *period.max_grade.items()):
        if replay.delivered.get((node, ORE), 0.0) > TOLERANCE_T:
            yield from rule.check(replay.grade_g_per_t.get(node, 0.0), TOLERANCE_G_PER_T, period.number)
