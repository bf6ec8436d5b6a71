"""The stockpiles and plants of one scenario, replayed from the first period that a change touched."""

import numpy as np

from headframe_openpit.stochastic.problem import EMPTY_T, FEED_T, HEAD_GRADE, MILL_H
from headframe_openpit.stochastic.solver.flows import END, FIRST, KEPT, ON_TRIAL, Books, penalty
from headframe_openpit.stochastic.solver.model import COST, HOURS, METAL, MOST, TONNES, Network
from headframe_runtime.backends.kernels import lean, lean_inlined


@lean
def replay(network: Network, books: Books) -> tuple[float, int]:
    """Return the mean gain at the plants, and how many periods it took. `touched` then covers all that differs."""
    (scenarios, periods, _, carried), stock, plants = books.flow.shape, books.stock, len(network.curve)
    gain, work = 0.0, 0
    for s in range(scenarios):
        t, version, differs = books.touched[s, FIRST], KEPT, False
        while t < books.touched[s, END] or (differs and t < periods):
            for h in range(len(network.room_t)):
                for a in range(carried):
                    stock[ON_TRIAL, s, t + 1, h, a] = stock[version, s, t, h, a]
            value = 0.0
            for p in range(plants):
                row = network.mines + 1 + p * (HEAD_GRADE + len(network.worth))
                _top_up(network, books, s, t, p, row)
                value += _treat(network, books, t, p, row)
            differs = False
            for h in range(len(network.room_t)):
                arriving_t = books.flow[s, t, 1 + plants + h, TONNES]
                room_t = network.room_t[h] - stock[ON_TRIAL, s, t + 1, h, TONNES]
                share = 1.0 if arriving_t <= max(room_t, EMPTY_T) else max(room_t, 0.0) / arriving_t
                for a in range(carried):
                    stock[ON_TRIAL, s, t + 1, h, a] += share * books.flow[s, t, 1 + plants + h, a]
                    differs |= abs(stock[ON_TRIAL, s, t + 1, h, a] - stock[KEPT, s, t + 1, h, a]) > EMPTY_T
            books.value[ON_TRIAL, s, t] = value
            gain, work, version, t = gain + value - books.value[KEPT, s, t], work + 1, ON_TRIAL, t + 1
        books.touched[s, END] = t if version == ON_TRIAL else 0
    return gain / scenarios, work


@lean
def settle(books: Books, keep: bool) -> None:
    """End a trial."""
    for s in range(len(books.touched)):
        for t in range(books.touched[s, FIRST], books.touched[s, END] if keep else 0):
            books.value[KEPT, s, t] = books.value[ON_TRIAL, s, t]
            for h in range(books.stock.shape[3]):
                for a in range(books.stock.shape[4]):
                    books.stock[KEPT, s, t + 1, h, a] = books.stock[ON_TRIAL, s, t + 1, h, a]
        books.touched[s, FIRST], books.touched[s, END] = books.flow.shape[1], 0


@lean_inlined
def _top_up(network: Network, books: Books, s: int, t: int, p: int, row: int) -> None:
    """Put a plant's ore in `feed`, and fill its spare tonnes and hours from stockpiles, the best first."""
    feed, stock, merit, metals = books.feed, books.stock, books.merit, len(network.worth)
    most_t, most_h = network.limit[t, row + FEED_T, MOST], network.limit[t, row + MILL_H, MOST]
    for a in range(len(feed)):
        feed[a] = books.flow[s, t, 1 + p, a]
    if feed[TONNES] >= most_t or feed[HOURS] >= most_h:
        return
    for h in range(len(merit)):
        merit[h], held_t = -np.inf, stock[ON_TRIAL, s, t + 1, h, TONNES]
        if network.plant_of[h] == p and held_t > EMPTY_T:
            margin = -stock[ON_TRIAL, s, t + 1, h, COST]
            for e in range(metals):
                margin += network.best_worth[p, e] * stock[ON_TRIAL, s, t + 1, h, METAL + metals + e]
            if margin > books.floor[t, h] * held_t:
                merit[h] = margin / (stock[ON_TRIAL, s, t + 1, h, HOURS] if most_h < np.inf else held_t)
    share = 1.0
    while share == 1:
        best, best_merit = -1, -np.inf
        for h in range(len(merit)):
            if merit[h] > best_merit:
                best, best_merit = h, merit[h]
        if best < 0:
            return
        merit[best], share = -np.inf, min(1.0, (most_t - feed[TONNES]) / stock[ON_TRIAL, s, t + 1, best, TONNES])
        if most_h < np.inf:
            share = min(share, (most_h - feed[HOURS]) / stock[ON_TRIAL, s, t + 1, best, HOURS])
        for a in range(len(feed)):
            taken = share * stock[ON_TRIAL, s, t + 1, best, a]
            feed[a] += taken
            stock[ON_TRIAL, s, t + 1, best, a] -= taken


@lean_inlined
def _treat(network: Network, books: Books, t: int, p: int, row: int) -> float:
    feed, limit, curve, metals = books.feed, network.limit, network.curve, len(network.worth)
    cash = -feed[COST]
    missed = penalty(limit, t, row + FEED_T, feed[TONNES]) + penalty(limit, t, row + MILL_H, feed[HOURS])
    for e in range(metals if feed[TONNES] > EMPTY_T else 0):
        grade, factor, k = feed[METAL + e] / feed[TONNES], curve[p, e, 0, 1], 0
        while curve[p, e, k, 0] < grade:
            k += 1
        if k:
            along = (grade - curve[p, e, k - 1, 0]) / (curve[p, e, k, 0] - curve[p, e, k - 1, 0])
            factor = curve[p, e, k - 1, 1] + along * (curve[p, e, k, 1] - curve[p, e, k - 1, 1])
        cash += network.worth[e] * factor * feed[METAL + metals + e]
        missed += feed[TONNES] * penalty(limit, t, row + HEAD_GRADE + e, grade)
    return network.discount[t] * cash - missed  # type: ignore[no-any-return]
