"""The part of the model that moves rock.

Rock leaves a node by an exit: down a link, into the node's terminal, or into its storage until the next period.
tonnes[e, m, t] of material m take exit e in period t.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import pyomo.core as pyo

from headframe_flow.schedule.problem import Problem
from headframe_flow.schedule.solver.faces import Yield
from headframe_runtime.backends.algebraic import enforce


class Way(Enum):
    LINK = auto()
    DELIVERY = auto()
    STOCK = auto()


@dataclass(frozen=True)
class Exit:
    way: Way
    name: str
    """Of the link, or else of the node."""
    material: str
    node: str
    to_node: str | None = None


def exits_of(problem: Problem) -> list[Exit]:
    links, materials = problem.links, problem.materials
    return [
        *(Exit(Way.DELIVERY, node, m, node) for node in problem.terminals for m in materials),
        *(Exit(Way.LINK, k.name, m, k.from_node, k.to_node) for k in links for m in materials if m not in k.closed_to),
        *(Exit(Way.STOCK, each.node, each.material, each.node) for each in problem.storages),
    ]


def add_haulage(model: Any, problem: Problem, exits: Sequence[Exit], share: Yield) -> None:
    model.tonnes = pyo.Var(
        range(len(exits)), [period.number for period in problem.periods], domain=pyo.NonNegativeReals
    )
    model.rock_balance = pyo.ConstraintList()
    for material in problem.materials:
        add_balance(
            model.rock_balance,
            problem,
            {e: each for e, each in enumerate(exits) if each.material == material},
            moved=lambda e, t: model.tonnes[e, t],
            full_yield={face.name: face.t_per_period.get(material, 0.0) for face in problem.faces},
            opening={each.node: each.opening_t for each in problem.storages if each.material == material},
            share=share,
        )
    position = {(each.way, each.name, each.material): e for e, each in enumerate(exits)}
    add_link_capacity(model, problem, position)
    add_terminal_tonnes(model, problem, position)
    add_storage_capacity(model, problem, position)


def add_balance(
    family: Any,
    problem: Problem,
    exits: Mapping[int, Exit],
    moved: Callable[[int, int], Any],
    full_yield: Mapping[str, float],
    opening: Mapping[str, float],
    share: Yield,
) -> None:
    """Conserve one commodity at every node.

    mined + arriving + last period's stock == leaving + delivered + this period's stock
    """
    first = problem.periods[0].number
    for t in (period.number for period in problem.periods):
        net: dict[str, list[Any]] = defaultdict(list)
        for face in problem.faces:
            if full_yield[face.name]:
                net[face.node].append(full_yield[face.name] * share(face.name, t))
        for e, each in exits.items():
            net[each.node].append(-moved(e, t))
            if each.to_node is not None:
                net[each.to_node].append(moved(e, t))
            if each.way is Way.STOCK:
                net[each.node].append(opening[each.node] if t == first else moved(e, t - 1))
        for terms in net.values():
            family.add(sum(terms) == 0)


def add_link_capacity(model: Any, problem: Problem, position: Mapping[tuple[Way, str, str], int]) -> None:
    """sum(tonnes[link, :, t]) <= capacity[link, t]"""
    model.link_capacity = pyo.ConstraintList()
    for period in problem.periods:
        for link, rule in period.link_capacity.items():
            carried = [position[key] for m in problem.materials if (key := (Way.LINK, link, m)) in position]
            if carried:
                enforce(model.link_capacity, rule, sum(model.tonnes[e, period.number] for e in carried) <= rule.limit)


def add_terminal_tonnes(model: Any, problem: Problem, position: Mapping[tuple[Way, str, str], int]) -> None:
    """min_t[terminal, m, t] <= tonnes[terminal, m, t] <= max_t[terminal, m, t]"""
    model.terminal_tonnes = pyo.ConstraintList()
    for period in problem.periods:
        for place, rule in (*period.max_t.items(), *period.min_t.items()):
            delivered = model.tonnes[position[Way.DELIVERY, *place], period.number]
            enforce(
                model.terminal_tonnes, rule, delivered <= rule.limit if rule.side == "max" else delivered >= rule.limit
            )


def add_storage_capacity(model: Any, problem: Problem, position: Mapping[tuple[Way, str, str], int]) -> None:
    """tonnes[storage, t] <= capacity[storage]"""
    model.storage_capacity = pyo.ConstraintList()
    for storage in problem.storages:
        for period in problem.periods:
            held = model.tonnes[position[Way.STOCK, storage.node, storage.material], period.number]
            enforce(model.storage_capacity, storage.capacity, held <= storage.capacity.limit)
