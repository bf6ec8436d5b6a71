"""What rock is worth when limits are replaced by prices.

Each block takes its best destination in each scenario, at the top of the recovery curve. From a stockpile it may be
picked out alone in any later period, or dropped. No real plan does better, so these values give a bound.
"""

from typing import NamedTuple

import numpy as np

from headframe_openpit.stochastic.problem import FEED_T, HEAD_GRADE, MILL_H, Problem
from headframe_openpit.stochastic.solver.model import (
    COST,
    HOURS,
    LEAST,
    METAL,
    MOST,
    SHORTFALL,
    TONNES,
    Network,
    Terms,
    network_of,
    rock_of,
    terms_of,
)
from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import kernel


class Prices(NamedTuple):
    """Discounted money for a unit, by period."""

    target: Array
    """By row of targets: positive for a ceiling and negative for a floor, and never more than the penalty."""
    room: Array
    """By stockpile, for a tonne held at the end of the period."""


def no_prices(network: Network) -> Prices:
    return Prices(np.zeros(network.limit.shape[:2]), np.zeros((len(network.discount), len(network.room_t))))


def plant_by_destination(network: Network) -> Array:
    return np.concatenate([[0], np.arange(len(network.curve)), network.plant_of])


def plant_rows(network: Network, measure: int) -> Array:
    """By destination."""
    return np.asarray(network.mines + 1 + plant_by_destination(network) * (HEAD_GRADE + len(network.worth)) + measure)


def revenue(terms: Terms, network: Network) -> Array:
    """By cluster, destination and metal: for a tonne at a grade of 1."""
    return np.asarray(terms.recovery * network.best_worth[plant_by_destination(network)])


def over_waste(cluster: Array, grade: Array, terms: Terms, network: Network, prices: Prices) -> Array:
    """Return, by node and period, how much more a tonne is worth than as waste, as a mean over scenarios."""
    per_t, per_h = (prices.target[:, plant_rows(network, each)].T for each in (FEED_T, MILL_H))
    charge = np.ascontiguousarray(per_t + terms.hours[..., None] * per_h)
    room = np.ascontiguousarray(prices.room.T)
    return _over_waste(cluster, grade, terms, revenue(terms, network), charge, room, network.discount)


@kernel()
def _over_waste(
    cluster: Array, grade: Array, terms: Terms, revenue: Array, charge: Array, room: Array, discount: Array
) -> Array:
    (nodes, scenarios, metals), periods, first_stockpile = grade.shape, len(discount), revenue.shape[1] - len(room)
    found, best = np.zeros((nodes, periods)), np.zeros(periods)
    for node in range(nodes):
        for s in range(scenarios):
            c = cluster[node, s]
            for j in range(1, revenue.shape[1]):
                if not terms.allowed[c, j]:
                    continue
                margin, haul, kept = -terms.cost[c, j], terms.haul[c, j], 0.0
                for e in range(metals):
                    margin += revenue[c, j, e] * grade[node, s, e]
                if j < first_stockpile:
                    for t in range(periods):
                        best[t] = max(best[t], discount[t] * (margin - haul) - charge[c, j, t])
                else:
                    for t in range(periods - 1, -1, -1):
                        kept = max(kept - room[j - first_stockpile, t], 0.0)
                        best[t] = max(best[t], kept - discount[t] * haul)
                        kept = max(kept, discount[t] * margin - charge[c, j, t])
            for t in range(periods):
                found[node, t] += best[t] / scenarios
                best[t] = 0.0
    return found


def opening_margins(network: Network) -> Array:
    """Return the cash that each stockpile's opening stock would make at best."""
    recoverable = network.opening[:, METAL + len(network.worth) :]
    return np.asarray((recoverable * network.best_worth[network.plant_of]).sum(axis=1) - network.opening[:, COST])


def endowment(network: Network, prices: Prices) -> float:
    """Return the part of the bound that no mining changes: the limits at their prices, and the opening stocks."""
    limit = np.where(prices.target > 0, network.limit[..., MOST], network.limit[..., LEAST])
    total = prices.target[prices.target != 0] @ limit[prices.target != 0]
    total += (prices.room * np.nan_to_num(network.room_t, posinf=0)).sum()
    stockpiles, kept = slice(1 + len(network.curve), None), np.zeros(len(network.room_t))
    per_t, per_h = (prices.target[:, plant_rows(network, each)[stockpiles]] for each in (FEED_T, MILL_H))
    tonnes, hours = network.opening[:, TONNES], network.opening[:, HOURS]
    for t in reversed(range(len(network.discount))):
        treated = network.discount[t] * opening_margins(network) - per_t[t] * tonnes - per_h[t] * hours
        kept = np.maximum(np.maximum(kept - prices.room[t] * tonnes, 0), treated)
    return float(total + kept.sum())


def best_case(problem: Problem) -> Array:
    """Return the most that each block can be worth at any prices, undiscounted: every floor pays its full penalty.

    Discounting only falls with time, so at no prices does the best schedule leave the ultimate pit of these values.
    """
    network, count = network_of(problem), len(problem.orebody.blocks)
    reward = (network.limit[..., SHORTFALL] / network.discount[:, None]).max(axis=0)
    prices = Prices(np.tile(-reward, (2, 1)), np.zeros((2, len(network.room_t))))
    terms = terms_of(problem, *np.indices(problem.allowed.shape[:2]).reshape(2, -1))
    rock = rock_of(problem, np.arange(count), None)
    per_t = over_waste(rock.cluster, rock.grade, terms, network._replace(discount=np.ones(2)), prices)[:, 0]
    return np.asarray(rock.tonnes * (per_t + reward[rock.mine] + reward[network.mines]) - rock.dumped_cost)
