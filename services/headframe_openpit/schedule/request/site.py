"""Stockpiles, dumps, pits and by-products."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from headframe.errors import Faults, InvalidInput
from headframe_openpit.schedule.problem import ByProduct, Dump, Ground, Phases, Pit, Stockpile
from headframe_openpit.schedule.request.hauls import Hauls
from headframe_openpit.schedule.request.names import fed_by
from headframe_openpit.schedule.request.rock import Rock
from headframe_runtime.rules import Rule
from headframe_runtime.validation import Names, fold

USUAL_SWELL = 1.3


def _capacity(given: object, path: str, name: str) -> Rule | None:
    if not given.HasField("capacity_t"):  # type: ignore[attr-defined]
        return None
    return Rule("capacity_t", name, f"the capacity of {name}", f"{path}.capacity_t", given.capacity_t, "t")  # type: ignore[attr-defined]


def read_stockpiles(rock: Rock, hauls: Hauls) -> Iterator[Stockpile]:
    for index, given in enumerate(rock.request.stockpiles):
        path, name, hold = f"stockpiles[{index}]", given.name.strip(), given.hold_periods or None
        emptied = Rule(
            "end_empty",
            name,
            f"the rule that {name} is emptied in time",
            f"{path}.{'hold_periods' if hold else 'end_empty'}",
            unit="t",
        )
        # Reclaim earns the difference between two destinations, which would hand the cost of stocking back.
        handling = given.rehandle_cost_per_t + given.cost_per_t
        yield Stockpile(
            destination=rock.destination(name),
            feeds=tuple(rock.destination(each) for each in fed_by(rock.request, given)),
            opening=len(rock.blocks) + index,
            capacity=_capacity(given, path, name),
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
        dumps = tuple(map(rock.destination, given.dumps))
        yield ByProduct(given.name.strip(), rock.destination(given.plant), made_t, dumps, given.cost_per_t)


def read_pits_and_dumps(rock: Rock, phases: Phases | None) -> tuple[tuple[Pit, ...], tuple[Dump, ...]]:
    """Whatever names the same ground gets the same object."""
    request, known = rock.request, Names("pit", filter(None, rock.pit.names))
    _require_known_pits(rock, known)

    @cache
    def ground(pit: str, pushback: int = 0) -> Ground:
        blocks = rock.pit.among([pit])
        if not (pushback and phases):
            return Ground(known[pit], blocks)
        return Ground(
            f"pushback {pushback}" + (f" of {known[pit]}" if pit else ""), blocks & (phases.pushback == pushback)
        )

    pits, dumps = [], []
    for index, given in enumerate(request.pits):
        path, name = f"pits[{index}]", known[given.name]
        first = Rule(
            "first_period", name, f"the earliest start of {name}", f"{path}.first_period", given.first_period, "", "min"
        )
        last = Rule("last_period", name, f"the latest finish of {name}", f"{path}.last_period", given.last_period)
        after = tuple(
            (
                ground(fold(other)),
                Rule(
                    "after", name, f"the rule that {name} follows {known[other]}", f"{path}.after[{at}]", unit="periods"
                ),
            )
            for at, other in enumerate(given.after)
        )
        pits.append(
            Pit(ground(fold(name)), first if given.first_period else None, last if given.last_period else None, after)
        )
    for index, dump in enumerate(request.dumps):
        path, name, void, room = f"dumps[{index}]", dump.name.strip(), None, None
        if dump.pit.strip() or dump.pushback:
            void = ground(fold(dump.pit), dump.pushback)
            if not void.blocks.any():
                raise InvalidInput.at(f"{path}.pushback", f"There is no {void.name}.", "UNKNOWN_PUSHBACK")
            room = Rule("void", name, f"the room that mining out {void.name} leaves for {name}", unit="t")
        dumps.append(
            Dump(rock.destination(name), _capacity(dump, path, name), void, dump.swell_factor or USUAL_SWELL, room)
        )
    return tuple(pits), tuple(dumps)


def _require_known_pits(rock: Rock, known: Names) -> None:
    faults = Faults()
    for index, pit in enumerate(rock.request.pits):
        known.require(pit.name, f"pits[{index}].name", faults)
        for at, other in enumerate(pit.after):
            known.require(other, f"pits[{index}].after[{at}]", faults)
    for index, dump in enumerate(rock.request.dumps):
        known.require(dump.pit, f"dumps[{index}].pit", faults)
    faults.raise_if_any()


def extra_mining_cost_per_t(rock: Rock) -> np.ndarray:
    cost = np.zeros(len(rock.blocks))
    for pit in rock.request.pits:
        cost[rock.pit.among([pit.name])] = pit.cost_per_t
    return rock.padded(cost, 0)
