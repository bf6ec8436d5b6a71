"""What it costs, and how long it takes, to carry a tonne from each source to each destination."""

from typing import NamedTuple

import numpy as np

from headframe.errors import Faults, InvalidInput
from headframe.text import listed
from headframe_openpit.schedule.problem import Stockpile
from headframe_openpit.schedule.request.rock import Rock
from headframe_orebody.table import Array
from headframe_runtime.validation import Names, fold, names_in, position


class Hauls(NamedTuple):
    """By source and destination. The sources in the pits come first, and then the stockpiles."""

    cost_per_t: Array
    h_per_t: Array
    known: Array


def read_hauls(rock: Rock) -> Hauls:
    shape = len(rock.sources), len(rock.destinations)
    hauls = Hauls(np.zeros(shape), np.zeros(shape), np.zeros(shape, bool))
    _enter_cycles(rock, hauls)
    _enter_hauls(rock, hauls)
    return hauls


def _enter_cycles(rock: Rock, hauls: Hauls) -> None:
    """Cycles may cover a whole road network, so those between other places are passed over."""
    trucking = rock.request.trucking
    truck = fold(rock.request.trucking.truck_type)
    sources = {fold(name): index for index, name in enumerate(rock.sources)}
    destinations = {fold(name): index for index, name in enumerate(rock.destinations)}
    if rock.source.names == ("",):  # The only pit has no name, so it is whatever source is no stockpile.
        sources |= dict.fromkeys(_only_source(rock), 0)
    for index, cycle in enumerate(rock.request.cycles):
        pair = sources.get(fold(cycle.source), -1), destinations.get(fold(cycle.destination), -1)
        if min(pair) < 0 or (truck and fold(cycle.truck_type) != truck):
            continue
        if not (cycle.t_per_h > 0 and cycle.fuel_l_per_t >= 0):
            message = "It needs a t_per_h above 0, and no negative fuel."
            raise InvalidInput.at(f"cycles[{index}]", message, "OUT_OF_RANGE")
        hauls.cost_per_t[pair] = trucking.cost_per_h / cycle.t_per_h + trucking.fuel_price_per_l * cycle.fuel_l_per_t
        hauls.h_per_t[pair] = 1 / cycle.t_per_h
        hauls.known[pair] = True


def _enter_hauls(rock: Rock, hauls: Hauls) -> None:
    faults = Faults()
    known = Names("source", filter(None, rock.sources))
    advice = "Name a stockpile, or a value of source_column or else pit_column."
    for index, haul in enumerate(rock.request.hauls):
        known.require(haul.source, f"hauls[{index}].source", faults, advice)
    faults.raise_if_any()
    for haul in rock.request.hauls:
        start = position(rock.sources, haul.source) if haul.source.strip() else slice(len(rock.source.names))
        pair = start, rock.destination(haul.destination)
        hauls.cost_per_t[pair] = haul.cost_per_t
        hauls.known[pair] = True
        hauls.h_per_t[pair] = 1 / haul.t_per_h if haul.t_per_h else 0.0


def _only_source(rock: Rock) -> list[str]:
    stockpiles = Names("stockpile", names_in(rock.request.stockpiles))
    others = Names("source", (each.source for each in rock.request.cycles if each.source not in stockpiles)).all()
    if len(others) > 1:
        message = f"The cycles start from {listed(others, 5)}. Name the column that says which is each block's."
        raise InvalidInput.at("source_column", message, "REQUIRED")
    return list(map(fold, others))


def possible_hauls(rock: Rock, value: Array, stockpiles: tuple[Stockpile, ...]) -> Array:
    """Flag, by source and destination, the journeys that some rock could take."""
    possible = np.zeros((len(rock.sources), len(rock.destinations)), bool)
    np.logical_or.at(possible, rock.source.code, ~np.isnan(value[: len(rock.blocks)]))
    for source, stockpile in enumerate(stockpiles, len(rock.source.names)):
        possible[source, list(stockpile.feeds)] = True
    return possible


def journeys(rock: Rock, flagged: Array) -> list[str]:
    pairs = np.argwhere(flagged).tolist()
    return [f"{rock.sources[source] or 'the pit'} to {rock.destinations[end]}" for source, end in pairs]


def require_every_haul(rock: Rock, hauls: Hauls, possible: Array) -> None:
    """With timed hauls, one that is missing would be free, and the schedule would favour it."""
    if missing := journeys(rock, possible & ~hauls.known):
        message = f"There is no cycle or haul from {listed(missing, 5)}. Time those too, or add them to hauls."
        raise InvalidInput.at("cycles", message, "MISSING_HAUL")
