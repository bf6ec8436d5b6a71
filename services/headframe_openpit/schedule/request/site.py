"""Stockpiles, dumps, pits and by-products."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from headframe.errors import Faults, InvalidInput
from headframe.openpit.v1 import site_pb2
from headframe_openpit.schedule.problem import ByProduct, Dump, Ground, Phases, Pit, Stockpile
from headframe_openpit.schedule.request.hauls import Hauls
from headframe_openpit.schedule.request.names import fed_by
from headframe_openpit.schedule.request.rock import Rock
from headframe_orebody.kinds import read_kinds
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule
from headframe_runtime.validation import Names, fold, optional

USUAL_SWELL_FRACTION = 0.3
GroundOf = Callable[[str, int], Ground]
"""Given a pit's folded name, and a pushback or 0 for the whole pit."""


def _capacity(given: site_pb2.Stockpile | site_pb2.Dump, path: str) -> Rule | None:
    name = given.name.strip()
    rule = Rule("capacity_t", name, f"the capacity of {name}", f"{path}.capacity_t", given.capacity_t, "t")
    return rule if given.HasField("capacity_t") else None


def read_stockpiles(rock: Rock, hauls: Hauls) -> Iterator[Stockpile]:
    for index, given in enumerate(rock.request.stockpiles):
        path = f"stockpiles[{index}]"
        name = given.name.strip()
        hold = given.hold_periods or None
        field = f"{path}.hold_periods" if hold else f"{path}.end_empty"
        emptied = Rule("end_empty", name, f"the rule that {name} is emptied in time", field, unit="t")
        # Reclaim earns the difference between two destinations, which would hand the cost of stocking back.
        handling = given.reclaim_cost_per_t + given.cost_per_t
        yield Stockpile(
            destination=rock.destination(name),
            feeds=tuple(rock.destination(each) for each in fed_by(rock.request, given)),
            opening=len(rock.blocks) + index,
            capacity=_capacity(given, path),
            reclaim_cost_per_t=handling + hauls.cost_per_t[len(rock.source.names) + index],
            bins=given.bins or 1,
            wait=hold if hold and not given.may_leave_early else int(not given.same_period),
            hold=hold,
            emptied=emptied if hold or given.end_empty else None,
            recovery_loss=given.recovery_loss_fraction,
        )


def read_by_products(rock: Rock) -> Iterator[ByProduct]:
    for index, given in enumerate(rock.request.by_products):
        made_t = rock.amounts(given.column, f"which by_products[{index}].column names")
        if (made_t < 0).any():
            rock.blocks.table.refuse(given.column, "Tonnes of a by-product cannot be negative.", "OUT_OF_RANGE")
        if given.name in _rock_types(rock):
            message = f"{given.name!r} is a rock type, and capacities could not tell the two apart."
            raise InvalidInput.at(f"by_products[{index}].name", message, "DUPLICATE_NAME")
        dumps = tuple(map(rock.destination, given.dumps))
        yield ByProduct(given.name.strip(), rock.destination(given.plant), made_t, dumps, given.cost_per_t)


def _rock_types(rock: Rock) -> Names:
    typed = rock.blocks.table.find("rock_type")
    return Names("rock type", read_kinds(rock.blocks, "rock_type", "by_products").names if typed else ())


def read_pits_and_dumps(rock: Rock, phases: Phases | None) -> tuple[tuple[Pit, ...], tuple[Dump, ...]]:
    """Whatever names the same ground gets the same object."""
    request = rock.request
    known = Names("pit", filter(None, rock.pit.names))
    _require_known_pits(rock, known)

    @cache
    def ground(pit: str, pushback: int) -> Ground:
        blocks = rock.pit.among([pit])
        if not (pushback and phases):
            return Ground(known[pit], blocks)
        name = f"pushback {pushback} of {known[pit]}" if pit else f"pushback {pushback}"
        return Ground(name, blocks & (phases.pushback == pushback))

    pits = tuple(_pit(each, f"pits[{index}]", ground) for index, each in enumerate(request.pits))
    return pits, tuple(_dump(rock, each, f"dumps[{index}]", ground) for index, each in enumerate(request.dumps))


def _pit(given: site_pb2.Pit, path: str, ground: GroundOf) -> Pit:
    own = ground(fold(given.name), 0)
    predecessors = []
    name = own.name
    first = given.first_period
    last = given.last_period
    start = Rule("first_period", name, f"the earliest start of {name}", f"{path}.first_period", first, side="min")
    finish = Rule("last_period", name, f"the latest finish of {name}", f"{path}.last_period", last)
    for index, other in enumerate(ground(fold(each), 0) for each in given.predecessors):
        words = f"the rule that {name} follows {other.name}"
        predecessors.append((other, Rule("predecessors", name, words, f"{path}.predecessors[{index}]", unit="periods")))
    return Pit(own, start if first else None, finish if last else None, tuple(predecessors))


def _dump(rock: Rock, given: site_pb2.Dump, path: str, ground: GroundOf) -> Dump:
    name = given.name.strip()
    void = None
    room = None
    if given.pit.strip() or given.pushback:
        void = ground(fold(given.pit), given.pushback)
        if not void.blocks.any():
            raise InvalidInput.at(f"{path}.pushback", f"There is no {void.name}.", "UNKNOWN_PUSHBACK")
        room = Rule("void", name, f"the room that mining out {void.name} leaves for {name}", unit="t")
    swell = 1 + optional(given, "swell_fraction", USUAL_SWELL_FRACTION)
    return Dump(rock.destination(name), _capacity(given, path), void, swell, room)


def _require_known_pits(rock: Rock, known: Names) -> None:
    faults = Faults()
    for index, pit in enumerate(rock.request.pits):
        known.require(pit.name, f"pits[{index}].name", faults)
        for at, other in enumerate(pit.predecessors):
            known.require(other, f"pits[{index}].predecessors[{at}]", faults)
    for index, dump in enumerate(rock.request.dumps):
        known.require(dump.pit, f"dumps[{index}].pit", faults)
    faults.raise_if_any()


def extra_mining_cost_per_t(rock: Rock) -> Array:
    cost = np.zeros(len(rock.blocks))
    for pit in rock.request.pits:
        cost[rock.pit.among([pit.name])] = pit.cost_per_t
    return rock.padded(cost, 0)
