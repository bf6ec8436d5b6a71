"""What it costs, and how long it takes, to carry a tonne from each source to each destination."""

from typing import NamedTuple

import numpy as np

from headframe.errors import Faults, InvalidInput
from headframe.text import listed
from headframe_openpit.schedule.request.rock import Rock
from headframe_orebody.table import Array
from headframe_runtime.validation import Names, fold, names_in


class Hauls(NamedTuple):
    """By source and destination. The sources in the pits come first, and then the stockpiles."""

    cost_per_t: Array
    h_per_t: Array
    known: Array


def read_hauls(rock: Rock) -> Hauls:
    request, in_pits = rock.request, len(rock.source.names)
    names = [*rock.source.names, *names_in(request.stockpiles)]
    sources = {fold(name): index for index, name in enumerate(names)}
    destinations = {fold(name): index for index, name in enumerate(rock.destinations)}
    shape = len(names), len(destinations)
    hauls, trucking = Hauls(np.zeros(shape), np.zeros(shape), np.zeros(shape, bool)), request.trucking
    if names[:in_pits] == [""]:  # The only pit has no name, so it is whatever source is no stockpile.
        sources |= dict.fromkeys(_only_source(rock), 0)

    for index, cycle in enumerate(request.cycles):
        pair = sources.get(fold(cycle.source), -1), destinations.get(fold(cycle.destination), -1)
        if min(pair) < 0 or (trucking.truck and fold(cycle.truck) != fold(trucking.truck)):
            continue
        if not (cycle.t_per_h > 0 and cycle.fuel_l_per_t >= 0):
            raise InvalidInput.at(
                f"cycles[{index}]", "It needs a t_per_h above 0, and no negative fuel.", "OUT_OF_RANGE"
            )
        hauls.cost_per_t[pair] = trucking.cost_per_h / cycle.t_per_h + trucking.fuel_price_per_l * cycle.fuel_l_per_t
        hauls.h_per_t[pair], hauls.known[pair] = 1 / cycle.t_per_h, True

    faults, known = Faults(), Names("source", filter(None, names))
    for index, haul in enumerate(request.hauls):
        if not haul.source.strip() or known.require(haul.source, f"hauls[{index}].source", faults):
            at = (
                sources[fold(haul.source)] if haul.source.strip() else slice(in_pits),
                rock.destination(haul.destination),
            )
            hauls.cost_per_t[at], hauls.known[at] = haul.cost_per_t, True
            hauls.h_per_t[at] = 1 / haul.t_per_h if haul.t_per_h else 0.0
    faults.raise_if_any()
    return hauls


def _only_source(rock: Rock) -> list[str]:
    stockpiles = Names("stockpile", names_in(rock.request.stockpiles))
    others = Names("source", (each.source for each in rock.request.cycles if each.source not in stockpiles)).all()
    if len(others) > 1:
        message = f"The cycles start from {listed(others, 5)}. Name the column that says which is each block's."
        raise InvalidInput.at("source_column", message, "REQUIRED")
    return list(map(fold, others))


def require_every_haul(rock: Rock, hauls: Hauls, needed: Array) -> None:
    """With timed hauls, one that is missing would be free, and the schedule would favour it."""
    if rock.request.cycles and (missing := np.argwhere(needed & ~hauls.known)).size:
        names = [*rock.source.names, *names_in(rock.request.stockpiles)]
        pairs = [f"{names[source] or 'the pit'} to {rock.destinations[end]}" for source, end in missing.tolist()]
        message = f"There is no cycle or haul from {listed(pairs, 5)}. Time those too, or add them to hauls."
        raise InvalidInput.at("cycles", message, "MISSING_HAUL")
