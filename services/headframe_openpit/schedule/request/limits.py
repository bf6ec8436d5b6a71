"""Capacities and grade windows, and which of them are goals."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from headframe.errors import Faults, InvalidInput
from headframe.openpit.v1 import schedule_pb2 as pb
from headframe.openpit.v1 import site_pb2
from headframe.text import listed
from headframe_openpit.schedule.problem import ByPeriod, Capacity, Window
from headframe_openpit.schedule.request.hauls import Hauls
from headframe_openpit.schedule.request.names import changed_periods, during
from headframe_openpit.schedule.request.rock import Rock
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule
from headframe_runtime.validation import Names, fold, names_in, optional

Side = Literal["min", "max"]
SIDES = {"min": "floor", "max": "ceiling"}


def read_capacity(rock: Rock, index: int, hauls: Hauls, earned: Array) -> Capacity:
    request = rock.request
    path = f"capacities[{index}]"
    given = rock.request.capacities[index]
    there = np.zeros(len(rock.destinations), bool)
    there[[rock.destination(name) for name in given.destinations or rock.destinations]] = True
    counted = _of_types(rock, given, path)[:, None] & there

    if given.truck_hours:
        counted_t = rock.weights_t(path)[:, None] * counted
        use = counted_t * hauls.h_per_t[rock.padded(rock.source.code, 0)]
        reclaimed = {at: counted_t * h_per_t for at, h_per_t in enumerate(hauls.h_per_t[len(rock.source.names) :])}
    else:
        use = _amounts(rock, given, path, counted & ~np.isnan(earned))
        reclaimed = dict.fromkeys(range(len(request.stockpiles)), use) if given.destinations or given.sources else {}
    if given.sources:
        named = Names("source", given.sources)
        use = use * _from_sources(rock, given, path)[:, None]
        reclaimed = {at: each for at, each in reclaimed.items() if request.stockpiles[at].name in named}

    placed = np.outer([_counts_by_product(given, each.name) for each in request.by_products], there).astype(float)
    floors = limits_of(request, index, "min")
    ceilings = limits_of(request, index, "max")
    changes = _changes(request, index)
    return Capacity(given.name.strip(), _unit(given), use, floors, ceilings, changes, reclaimed, placed)


def _of_types(rock: Rock, given: pb.Capacity, path: str) -> Array:
    """Flag the rows of the types that count. If only by-products are named, no rock does."""
    by_products = Names("by-product", names_in(rock.request.by_products))
    types = [name for name in given.rock_types if name not in by_products]
    return rock.of_types(types, f"{path}.rock_types", opening=False) & bool(types or not given.rock_types)


def _counts_by_product(given: pb.Capacity, name: str) -> bool:
    if given.column or given.destination_column or given.truck_hours or given.sources:
        return False
    return name in Names("rock type", given.rock_types) if given.rock_types else bool(given.destinations)


def _from_sources(rock: Rock, given: pb.Capacity, path: str) -> Array:
    """Flag the blocks that count. A name that is both a pit and a source means the pit."""
    faults = Faults()
    known = Names("source", filter(None, [*rock.pit.names, *rock.sources]))
    for index, name in enumerate(given.sources):
        advice = "Name stockpiles, or values of pit_column or source_column."
        known.require(name, f"{path}.sources[{index}]", faults, advice)
    faults.raise_if_any()
    others = [name for name in given.sources if name not in Names("pit", rock.pit.names)]
    return rock.padded(rock.pit.among(given.sources) | rock.source.among(others), False)


def _amounts(rock: Rock, given: pb.Capacity, path: str, counted: Array) -> Array:
    own_column = {fold(name): each for name, each in given.destination_column.items()}
    use = np.zeros(counted.shape)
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


def limits_of(request: pb.ScheduleRequest, index: int, side: Side) -> ByPeriod:
    """Return the floor or the ceiling of one capacity in each period."""
    capacity = request.capacities[index]
    name = capacity.name.strip()

    def rule(row: pb.Capacity | pb.CapacityChange, path: str, when: str = "") -> Rule:
        words = f"the {SIDES[side]} on {name}{when}"
        return Rule(f"capacity_{side}", name, words, f"{path}.{side}", getattr(row, side), _unit(capacity), side)

    rules = [rule(capacity, f"capacities[{index}]") if capacity.HasField(side) else None] * request.periods
    for row, change in enumerate(request.capacity_changes):
        if change.HasField(side) and fold(change.capacity) == fold(name):
            periods = changed_periods(change)
            rules[periods.start : periods.stop] = [rule(change, f"capacity_changes[{row}]", during(periods))] * len(
                periods
            )
    return tuple(rules)


def _changes(request: pb.ScheduleRequest, index: int) -> ByPeriod:
    given = request.capacities[index]
    name = given.name.strip()
    steady = range(given.steady_first_period or 1, given.steady_last_period or request.periods)
    words, path = f"the limit on the change in {name}", f"capacities[{index}].max_change"
    rule = Rule("max_change", name, words, path, given.max_change, _unit(given))
    return tuple(rule if given.HasField("max_change") and t in steady else None for t in range(request.periods))


def window_periods(given: site_pb2.Window, periods: int) -> range:
    return range((given.first_period or 1) - 1, given.last_period or periods)


def read_windows(rock: Rock) -> Iterator[Window]:
    """Rows that measure the same thing share their arrays."""
    request = rock.request
    grades: dict[str, Array] = {}
    tonnes: dict[tuple[str, ...], Array] = {}
    for index, given in enumerate(request.windows):
        path = f"windows[{index}]"
        column = given.column.strip()
        types = tuple(given.rock_types)
        if fold(column) not in grades:
            grades[fold(column)] = rock.grade(column, f"{path}.column")
        if types not in tonnes:
            tonnes[types] = rock.weights_t(path) * rock.of_types(types, f"{path}.rock_types", opening=False)
        at = rock.destination(given.destination)
        periods = window_periods(given, request.periods)
        counted = " of ".join(filter(None, ["direct feed" if given.direct_only else "", listed(types)]))
        what = f"{column} at {rock.destinations[at]}" + (f" in {counted}" if counted else "")
        what += during(periods) if len(periods) < request.periods else ""
        floor = _window_rule(given, path, "min", rock.destinations[at], what)
        ceiling = _window_rule(given, path, "max", rock.destinations[at], what)
        yield Window(
            at, column, counted, tonnes[types], grades[fold(column)], periods, given.direct_only, floor, ceiling
        )


def _window_rule(given: site_pb2.Window, path: str, side: Side, destination: str, what: str) -> Rule | None:
    if not given.HasField(side):
        return None
    words = f"the {SIDES[side]} on {what}"
    return Rule(f"window_{side}", destination, words, f"{path}.{side}", getattr(given, side), side=side)


def goals_of(
    request: pb.ScheduleRequest, capacities: tuple[Capacity, ...], windows: tuple[Window, ...]
) -> dict[Rule, float]:
    """Return the rules that have a penalty, with it."""
    priced: list[tuple[float | None, ByPeriod]] = []
    for given, capacity in zip(request.capacities, capacities, strict=True):
        priced.append((optional(given, "shortfall_penalty"), capacity.floors))
        priced.append((optional(given, "excess_penalty"), capacity.ceilings))
        priced.append((optional(given, "change_penalty"), capacity.changes))
    for row, window in zip(request.windows, windows, strict=True):
        priced.append((optional(row, "penalty"), (window.floor, window.ceiling)))
    return {rule: penalty for penalty, rules in priced if penalty is not None for rule in rules if rule}
