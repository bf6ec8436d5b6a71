"""The objective, kept up to date as decisions change.

A change edits the flows out of the pits and marks the periods it touched in each scenario. `replay` then follows the
stockpiles from the first such period until they match what they were, and `settle` keeps or drops the outcome.
"""

from typing import NamedTuple

import numpy as np

from headframe_openpit.stochastic.problem import WASTE
from headframe_openpit.stochastic.solver.model import (
    COST,
    EXCESS,
    HOURS,
    LEAST,
    METAL,
    MOST,
    SHORTFALL,
    TONNES,
    Model,
    Network,
    Rock,
    Terms,
)
from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import lean, lean_inlined, signed

KEPT, ON_TRIAL = range(2)
"""The versions of the stocks and of the plants' values."""
FIRST, END = range(2)


class Books(NamedTuple):
    route: Array
    floor: Array
    dug: Array
    """By period, cluster and scenario: tonnes, and then each metal."""
    mined_t: Array
    """By period and mine, with all mines last."""
    flow: Array
    """By scenario, period and destination."""
    stock: Array
    """By version, scenario, period and stockpile, at the period's start."""
    value: Array
    """By version, scenario and period: discounted plant cash less plant penalties."""
    touched: Array
    """By scenario: the FIRST period touched, and the END, which is one past the last."""
    feed: Array
    """Scratch for one plant in one period, as is the merit of each stockpile."""
    merit: Array


def empty_books(model: Model, route: Array, floor: Array) -> Books:
    network, (_, scenarios, metals) = model.network, model.rock.grade.shape
    (periods, clusters), (stockpiles, carried) = route.shape, network.opening.shape
    stock = np.zeros((2, scenarios, periods + 1, stockpiles, carried))
    stock[:, :, 0] = network.opening
    return Books(
        route.astype(np.int16),
        floor.astype(float),
        np.zeros((periods, clusters, scenarios, 1 + metals)),
        np.zeros((periods, network.mines + 1)),
        np.zeros((scenarios, periods, len(model.tier), carried)),
        stock,
        np.zeros((2, scenarios, periods)),
        np.tile([0, periods], (scenarios, 1)),
        np.zeros(carried),
        np.zeros(stockpiles),
    )


@lean_inlined
def penalty(limit: Array, t: int, row: int, value: float) -> float:
    if value > limit[t, row, MOST]:
        return limit[t, row, EXCESS] * (value - limit[t, row, MOST])  # type: ignore[no-any-return]
    return limit[t, row, SHORTFALL] * max(limit[t, row, LEAST] - value, 0.0)  # type: ignore[no-any-return]


@lean_inlined
def touch(books: Books, s: int, t: int) -> None:
    books.touched[s, FIRST] = min(books.touched[s, FIRST], t)
    books.touched[s, END] = max(books.touched[s, END], t + 1)


@lean
def dig(rock: Rock, terms: Terms, network: Network, books: Books, node: int, t: int, sign: float) -> float:
    """Add a node to a period, or with a sign of -1 take it out. Returns the gain in all but the plants' part."""
    tonnes, (_, scenarios, metals) = sign * rock.tonnes[node], rock.grade.shape
    if t == len(network.discount):
        return 0.0
    gain, haul, flow = 0.0, 0.0, books.flow
    for row in (signed(rock.mine[node]), network.mines):
        gain += penalty(network.limit, t, row, books.mined_t[t, row])
        books.mined_t[t, row] += tonnes
        gain -= penalty(network.limit, t, row, books.mined_t[t, row])
    for s in range(scenarios):
        c = rock.cluster[node, s]
        j = books.route[t, c]
        if j != WASTE:
            haul += terms.haul[c, j]
            flow[s, t, j, TONNES] += tonnes
            flow[s, t, j, HOURS] += tonnes * terms.hours[c, j]
            flow[s, t, j, COST] += tonnes * terms.cost[c, j]
            for e in range(metals):
                flow[s, t, j, METAL + e] += tonnes * rock.grade[node, s, e]
                flow[s, t, j, METAL + metals + e] += tonnes * rock.grade[node, s, e] * terms.recovery[c, j, e]
            touch(books, s, t)
    return gain - network.discount[t] * (sign * rock.dumped_cost[node] + tonnes * haul / scenarios)  # type: ignore[no-any-return]


@lean
def enter(rock: Rock, dug: Array, node: int, t: int, sign: float) -> None:
    """Enter a node in its clusters' totals. Only changes of policy read them, so a move does this once it is kept."""
    for s in range(rock.grade.shape[1] if t < len(dug) else 0):
        dug[t, rock.cluster[node, s], s, TONNES] += sign * rock.tonnes[node]
        for e in range(rock.grade.shape[2]):
            dug[t, rock.cluster[node, s], s, 1 + e] += sign * rock.tonnes[node] * rock.grade[node, s, e]


@lean
def reroute(terms: Terms, network: Network, books: Books, t: int, c: int, destination: int) -> float:
    """Send a cluster somewhere else for a period, without visiting its blocks. Returns the haulage saved."""
    (_, _, scenarios, carried), flow, haul = books.dug.shape, books.flow, 0.0
    for j, sign in ((signed(books.route[t, c]), -1.0), (destination, 1.0)):
        for s in range(scenarios if j != WASTE else 0):
            tonnes = sign * books.dug[t, c, s, TONNES]
            if tonnes != 0:
                haul += tonnes * terms.haul[c, j]
                flow[s, t, j, TONNES] += tonnes
                flow[s, t, j, HOURS] += tonnes * terms.hours[c, j]
                flow[s, t, j, COST] += tonnes * terms.cost[c, j]
                for e in range(carried - 1):
                    flow[s, t, j, METAL + e] += sign * books.dug[t, c, s, 1 + e]
                    flow[s, t, j, METAL + carried - 1 + e] += sign * books.dug[t, c, s, 1 + e] * terms.recovery[c, j, e]
                touch(books, s, t)
    books.route[t, c] = destination
    return -network.discount[t] * haul / scenarios  # type: ignore[no-any-return]
