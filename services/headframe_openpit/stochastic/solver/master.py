"""The small LP that sets prices. It mines whole parts of a partition by shares, and routes clusters as averages."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from headframe_openpit.stochastic.problem import FEED_T, MILL_H, WASTE
from headframe_openpit.stochastic.solver.model import EXCESS, HOURS, LEAST, MOST, SHORTFALL, TONNES, Model
from headframe_openpit.stochastic.solver.pricing import Prices, no_prices, opening_margins, plant_rows
from headframe_orebody.table import Array
from headframe_runtime.backends.builder import Builder
from headframe_runtime.backends.highs import Lp
from headframe_runtime.clock import Clock


class Parts(NamedTuple):
    """Sets of nodes in one mine, each with a period. Choosing a part means that its nodes are mined by then."""

    period: Array
    mine: Array
    tonnes: Array
    """By cluster, as a mean over scenarios."""
    value: Array
    """Apart from what its clusters earn at their destinations."""
    needs: Array
    """Pairs of a part and one that it needs."""


class Solution(NamedTuple):
    objective: float
    share: Array
    prices: Prices


class Master:
    def __init__(self, model: Model, parts: Parts, margin: Array) -> None:
        """`margin` is for a tonne of each cluster at each destination."""
        self._model = model
        self._network = model.network
        self._lp = Builder()
        self._periods = len(model.network.discount)
        self._unit_t = max(model.rock.tonnes.sum() / 1000, 1e-3)
        self._use: dict[tuple[str, int, int], list[tuple[int, float]]] = defaultdict(list)
        """The terms of each row: a cluster's supply, a target, or a stockpile's room, in a period."""
        self._parts = len(parts.value)
        self._mine(parts)
        self._route(margin)
        self._limit()

    def solve(self, clock: Clock) -> Solution | None:
        model = self._lp.model()
        unit = np.abs(model.cost[: self._parts]).max(initial=0) / 1000 or 1.0
        solver = Lp(model.costing(model.cost / unit))
        outcome = solver.solve(clock)
        if outcome.x is None or outcome.objective is None:
            return None
        duals = -solver.row_duals() * unit / self._unit_t
        limit = self._network.limit
        prices = no_prices(self._network)
        for (kind, t, index), rows in self._lp.rows_of.items():  # type: ignore[misc]
            (prices.target if kind == "target" else prices.room)[t, index] = duals[rows].sum()  # type: ignore[has-type]
        prices = Prices(np.clip(prices.target, -limit[..., SHORTFALL], limit[..., EXCESS]), np.maximum(prices.room, 0))
        return Solution(-outcome.objective * unit, outcome.x[: self._parts], prices)

    def _mine(self, parts: Parts) -> None:
        """What is mined by a period adds to that period, and is taken off the next."""
        for part, tonnes in enumerate(parts.tonnes / self._unit_t):
            t, mine = parts.period[part], parts.mine[part]
            self._lp.column(1, cost=-parts.value[part])
            for period, sign in ((t, 1), (t + 1, -1))[: self._periods - t]:
                for row in (mine, self._network.mines):
                    self._use["target", period, row].append((part, sign * tonnes.sum()))
                for c in np.flatnonzero(tonnes).tolist():
                    self._use["supply", period, c].append((part, -sign * tonnes[c]))
        for part, needed in parts.needs.tolist():
            self._lp.row([(part, 1), (needed, -1)], most=0)

    def _route(self, margin: Array) -> None:
        network, terms = self._network, self._model.terms
        first_stockpile = 1 + len(network.curve)
        floored = network.limit[:, network.mines + 1 :, SHORTFALL].any()
        may_pay = (margin > 0) | (terms.haul < 0) | floored
        for c, j in np.argwhere(terms.allowed & may_pay).tolist():
            if j != WASTE:
                hauls = [self._lp.column(cost=each * terms.haul[c, j] * self._unit_t) for each in network.discount]
                for t, column in enumerate(hauls):
                    self._use["supply", t, c].append((column, 1))
                self._deliver(j, margin[c, j], terms.hours[c, j], hauls, 0.0)
        for h, (opening, cash) in enumerate(zip(network.opening, opening_margins(network), strict=True)):
            if tonnes := opening[TONNES]:
                self._deliver(first_stockpile + h, cash / tonnes, opening[HOURS] / tonnes, [], tonnes / self._unit_t)
        for (kind, _, _), row in self._use.items():
            if kind == "supply" and row[-1][0] >= self._parts:
                self._lp.row(row, most=0)

    def _deliver(self, j: int, margin: float, hours: float, hauls: list[int], opening: float) -> None:
        """Treat what is hauled to a plant at once, and what is hauled to a stockpile in any later period."""
        network = self._network
        lp = self._lp
        h = j - 1 - len(self._network.curve)
        held: list[tuple[int, float]] = []
        feed_row, hours_row = plant_rows(network, FEED_T)[j], plant_rows(network, MILL_H)[j]
        for t, discount in enumerate(network.discount):
            treated = lp.column(cost=-discount * margin * self._unit_t)
            self._use["target", t, feed_row].append((treated, 1))
            self._use["target", t, hours_row].append((treated, hours))
            arriving = [(each, -1.0) for each in hauls[t : t + 1]]
            if h < 0:
                lp.row([(treated, 1), *arriving], least=0, most=0)
                continue
            stock = lp.column()
            at_first = opening * (t == 0)
            lp.row([(treated, 1), *held], most=at_first)
            lp.row([(stock, 1), (treated, 1), *held, *arriving], most=at_first)
            self._use["room", t, h].append((stock, 1))
            held = [(stock, -1.0)]

    def _limit(self) -> None:
        network, lp, unit_t = self._network, self._lp, self._unit_t
        for (kind, t, index), terms in self._use.items():
            if kind == "room" and network.room_t[index] < np.inf:
                lp.row(terms, most=network.room_t[index] / unit_t, owner=(kind, t, index))
            if kind != "target":
                continue
            limit = network.limit[t, index]
            if limit[MOST] < np.inf:
                over = lp.column(cost=limit[EXCESS] * unit_t)
                lp.row([*terms, (over, -1)], most=limit[MOST] / unit_t, owner=(kind, t, index))
            if limit[LEAST] > 0:
                short = lp.column(cost=limit[SHORTFALL] * unit_t)
                lp.row([*terms, (short, 1)], least=limit[LEAST] / unit_t, owner=(kind, t, index))
