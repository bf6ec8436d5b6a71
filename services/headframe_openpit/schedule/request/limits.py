"""Capacities and grade windows, and which of them are goals."""

from collections.abc import Iterator
from functools import cache
from typing import Literal

import numpy as np

from headframe.errors import Faults, InvalidInput
from headframe.openpit.v1 import schedule_pb2 as pb
from headframe.text import listed
from headframe_openpit.schedule.problem import ByPeriod, Capacity, Window
from headframe_openpit.schedule.request.hauls import Hauls
from headframe_openpit.schedule.request.names import during
from headframe_openpit.schedule.request.rock import Rock
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule
from headframe_runtime.validation import Names, fold, names_in


def read_capacity(rock: Rock, index: int, hauls: Hauls, earned: Array) -> Capacity:
    request, path = rock.request, f"capacities[{index}]"
    given, by_products = request.capacities[index], Names("by-product", names_in(request.by_products))
    there = np.zeros(len(rock.destinations), bool)
    there[[rock.destination(name) for name in given.destinations or rock.destinations]] = True
    types = [name for name in given.rock_types if name not in by_products]
    typed = rock.of_types(types, f"{path}.rock_types", opening=False) & bool(types or not given.rock_types)
    counted, in_pits = typed[:, None] & there, len(rock.source.names)

    if given.truck_hours:
        each_t = rock.weights_t(path)[:, None] * counted
        use, reclaimed = (
            each_t * hauls.h_per_t[rock.padded(rock.source.code, 0)],
            [each_t * h for h in hauls.h_per_t[in_pits:]],
        )
    else:
        use = _amounts(rock, given, path, counted & ~np.isnan(earned))
        reclaimed = [use] * len(request.stockpiles) if given.destinations or given.sources else []
    sources = _sources(rock, given, path)
    counts = [not given.sources or each.name in sources for each in request.stockpiles]
    if given.sources:
        use = use * rock.padded(rock.pit.among(given.sources), False)[:, None]

    in_tonnes = not (given.column or given.destination_column or given.truck_hours or given.sources)
    named, placed = Names("rock type", given.rock_types), np.zeros((len(request.by_products), len(there)))
    for row, each in zip(placed, request.by_products, strict=True):
        row[there] = in_tonnes and (each.name in named if given.rock_types else bool(given.destinations))
    floors, ceilings = limits_of(request, index, "min"), limits_of(request, index, "max")
    by_pile = {pile: each for pile, each in enumerate(reclaimed) if counts[pile]}
    return Capacity(given.name.strip(), _unit(given), use, floors, ceilings, _changes(request, index), by_pile, placed)


def _sources(rock: Rock, given: pb.Capacity, path: str) -> Names:
    faults, known = Faults(), Names("source", filter(None, [*rock.pit.names, *names_in(rock.request.stockpiles)]))
    for index, name in enumerate(given.sources):
        known.require(name, f"{path}.sources[{index}]", faults, "Name pits or stockpiles.")
    faults.raise_if_any()
    return Names("source", given.sources)


def _amounts(rock: Rock, given: pb.Capacity, path: str, counted: Array) -> Array:
    own_column, use = {fold(name): each for name, each in given.destination_column.items()}, np.zeros(counted.shape)
    for name in given.destinations or rock.destinations:
        here = counted[:, rock.destination(name)]
        if column := own_column.get(fold(name)) or given.column:
            amounts = rock.amounts(column, f"which capacity {given.name} names", gaps=True)
            if (needed := np.isnan(amounts) & here).any():
                message = f"It is empty for {rock.blocks.name(int(needed.argmax()))}, which may go to {name}."
                rock.blocks.table.refuse(column, message, "NOT_FINITE")
        elif rock.tonnes is not None:
            amounts = rock.tonnes
        else:
            message = "The block model has no tonnes or density, so name the column that this capacity counts."
            raise InvalidInput.at(f"{path}.column", message, "REQUIRED")
        use[here, rock.destination(name)] = amounts[here]
    return use


def _unit(capacity: pb.Capacity) -> str:
    usual = "h" if capacity.truck_hours else "" if capacity.column or capacity.destination_column else "t"
    return capacity.unit.strip() or usual


def limits_of(request: pb.ScheduleRequest, index: int, side: Literal["min", "max"]) -> ByPeriod:
    """Return the floor or the ceiling of one capacity in each period."""
    capacity = request.capacities[index]
    name = capacity.name.strip()

    def rule(row: pb.Capacity | pb.CapacityChange, path: str, when: str = "") -> Rule:
        words = f"the {'floor' if side == 'min' else 'ceiling'} on {name}{when}"
        return Rule(f"capacity_{side}", name, words, f"{path}.{side}", getattr(row, side), _unit(capacity), side)

    rules = [rule(capacity, f"capacities[{index}]") if capacity.HasField(side) else None] * request.periods
    for row, change in enumerate(request.capacity_changes):
        if change.HasField(side) and fold(change.capacity) == fold(name):
            first, last = change.first_period, change.last_period or change.first_period
            rules[first - 1 : last] = [rule(change, f"capacity_changes[{row}]", during(first, last))] * (
                last - first + 1
            )
    return tuple(rules)


def _changes(request: pb.ScheduleRequest, index: int) -> ByPeriod:
    given = request.capacities[index]
    name, steady = (
        given.name.strip(),
        range(given.steady_first_period or 1, given.steady_last_period or request.periods),
    )
    words, path = f"the limit on the change in {name}", f"capacities[{index}].max_change"
    rule = Rule("max_change", name, words, path, given.max_change, _unit(given))
    return tuple(rule if given.HasField("max_change") and t in steady else None for t in range(request.periods))


def read_windows(rock: Rock) -> Iterator[Window]:
    """Rows that measure the same thing share their arrays."""
    request, grades = rock.request, dict[str, Array]()

    @cache
    def tonnes_of(types: tuple[str, ...]) -> Array:
        return np.asarray(rock.weights_t(path) * rock.of_types(types, f"{path}.rock_types", opening=False))

    for index, given in enumerate(request.windows):
        path, at, column = f"windows[{index}]", rock.destination(given.destination), given.column.strip()
        if fold(column) not in grades:
            grades[fold(column)] = rock.grade(column, f"{path}.column")
        periods = range((given.first_period or 1) - 1, given.last_period or request.periods)
        counted = " of ".join(filter(None, ["direct feed" * given.direct_only, listed(given.rock_types)]))
        where = f"{column} at {rock.destinations[at]}" + (f" in {counted}" if counted else "")
        where += during(periods.start + 1, periods.stop) * (len(periods) < request.periods)
        floor, ceiling = (
            Rule(f"window_{side}", rock.destinations[at], f"the {word} on {where}", f"{path}.{side}", limit, "", side)  # type: ignore[arg-type]
            if given.HasField(side)  # type: ignore[arg-type]
            else None
            for side, word, limit in (("min", "floor", given.min), ("max", "ceiling", given.max))
        )
        tonnes = tonnes_of(tuple(given.rock_types))
        yield Window(at, column, counted, tonnes, grades[fold(column)], periods, given.direct_only, floor, ceiling)


def goals_of(
    request: pb.ScheduleRequest, capacities: tuple[Capacity, ...], windows: tuple[Window, ...]
) -> dict[Rule, float]:
    sides = [
        (given, name, rules)
        for given, each in zip(request.capacities, capacities, strict=True)
        for name, rules in (
            ("shortfall_penalty", each.floors),
            ("excess_penalty", each.ceilings),
            ("change_penalty", each.changes),
        )
    ]
    pairs = [
        (given, "penalty", (each.floor, each.ceiling)) for given, each in zip(request.windows, windows, strict=True)
    ]
    return {
        rule: getattr(given, name)
        for given, name, rules in (*sides, *pairs)
        if given.HasField(name)
        for rule in rules
        if rule
    }
