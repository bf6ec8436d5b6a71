"""A lower bound: price demand, grades and limits, and what is left is a maximum closure over blocks and periods.

Queues, smoothing, dumps and whole trips are dropped. Any prices within their penalties give a valid bound, so the
ascent needs no care beyond keeping them there.
"""

from typing import NamedTuple

import numpy as np

from headframe_openpit.port.problem import WASTE
from headframe_openpit.port.solver.model import EXCESS, LEAST, MISS_COST, MOST, SHORTFALL, Model
from headframe_openpit.uncertainty.ground import Ground
from headframe_orebody.closure.solver import Closure, OverTime
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock

FIRST_STEP, LAST_STEP = 0.4, 0.002
MOMENTUM = 0.8
MEMORY = 0.97


class Uses(NamedTuple):
    """What can be done with each node, at some prices."""

    cost_per_t: Array
    """By period of mining, node and destination, as is the period in which it is then shipped."""
    shipped: Array
    blend_cost_per_t: Array
    """By node, period of shipping and product."""


class Dual:
    def __init__(self, ground: Ground, model: Model) -> None:
        """The model's haulage must be one that every timetable keeps."""
        self._model = model
        self._closure = Closure(OverTime(ground.graph.arcs(), len(model.discount)))
        self._closure.solve(np.zeros(self._closure.nodes))
        self.bound, self.prices = 0.0, np.zeros(model.limit[:-1].shape[:2])
        """Those that gave the bound, laid out as the limits are."""
        mines = len(model.digging)
        _, products, _, _ = model.band.shape
        self._products = slice(mines, mines + products)
        self._rail = slice(-len(model.weight), None)

    def climb(self, steps: int, clock: Clock) -> None:
        """Ascend by Adam's rule, which gives each price a step of its own, in proportion to its range."""
        model = self._model
        limit = self._model.limit[:-1]
        low = np.where(limit[..., LEAST] > -np.inf, -limit[..., SHORTFALL], 0)
        high = np.where(limit[..., MOST] < np.inf, limit[..., EXCESS], 0)
        high[:, self._products.stop : self._rail.start] = 0
        miss_cost = model.band[:, :, MISS_COST]
        usual = model.digging[:, WASTE].max() + model.shipping.max()
        low, high = np.append(low, -miss_cost), np.append(high, miss_cost)
        reach = np.append(np.repeat((usual or 1.0) * model.discount, limit.shape[1]), miss_cost / 3)
        price, mean, square = np.zeros((3, len(low)))
        seconds = clock.seconds_left
        for step in range(steps):
            if clock.expired:
                return
            tonnage = price[: self.prices.size].reshape(self.prices.shape)
            grade = price[self.prices.size :]
            bound, slope = self._at(tonnage, grade.reshape(miss_cost.shape), clock)
            if bound > self.bound:
                self.bound = bound
                self.prices = tonnage.copy()
            mean = MOMENTUM * mean + (1 - MOMENTUM) * slope
            square = MEMORY * square + (1 - MEMORY) * slope**2
            size = FIRST_STEP * (LAST_STEP / FIRST_STEP) ** max(step / steps, 1 - 2 * clock.seconds_left / seconds)
            usual_slope = np.sqrt(square / (1 - MEMORY ** (step + 1))) + 1e-12
            price = np.clip(price + size * reach * mean / usual_slope, low, high)

    def _at(self, tonnage: Array, grade: Array, clock: Clock) -> tuple[float, Array]:
        """Return the bound at some prices, and its slope. A price is positive on a ceiling and negative on a floor."""
        model = self._model
        limit = self._model.limit[:-1]
        uses = self._uses(tonnage, grade)
        value = -model.tonnes * (uses.cost_per_t.min(axis=2) + tonnage[:, model.mine])
        value[:-1] -= value[1:].copy()  # From mining in a period to having mined by then.
        mined_by = self._closure.solve_again(value.ravel(), clock).reshape(value.shape)
        priced_limit = np.where(tonnage > 0, limit[..., MOST], limit[..., LEAST])
        bound = -self._closure.bound() - tonnage[tonnage != 0] @ priced_limit[tonnage != 0]

        used, metal = self._totals(uses, len(value) - mined_by.sum(axis=0))
        bands = (model.band[:, :, each] * used[:, self._products, None] for each in (LEAST, MOST))
        slopes = _slope(tonnage, used, limit[..., LEAST], limit[..., MOST]), _slope(grade, metal, *bands)
        return float(bound), np.append(*slopes)

    def _uses(self, tonnage: Array, grade: Array) -> Uses:
        """Find the cheapest product and period of shipping for each node, by when it is mined and where it goes."""
        model = self._model
        nodes = len(self._model.tonnes)
        periods = len(grade)
        edge = np.where(grade > 0, model.band[:, :, MOST], model.band[:, :, LEAST])
        blended = (model.grade @ grade.reshape(-1, grade.shape[2]).T).reshape(nodes, *grade.shape[:2])
        blended += tonnage[:, self._products] - (grade * edge).sum(axis=2)
        railed = model.discount[:, None] * model.shipping + (tonnage[:, self._rail] @ model.weight)[:, model.area]
        cost = blended.min(axis=2).T[..., None] + railed[:, None]
        shipped = np.broadcast_to(np.arange(periods)[:, None, None], cost.shape).copy()
        cost[..., WASTE] = 0
        shipped[..., WASTE] = periods
        # From a stockpile, a node leaves in the cheapest of the later periods, or never.
        stocked = slice(1 + model.areas, None)
        later = np.zeros(cost[0, :, stocked].shape)
        when = np.full(cost[0, :, stocked].shape, periods)
        for t in reversed(range(periods)):
            now = cost[t, :, stocked].copy()
            cost[t, :, stocked], shipped[t, :, stocked] = later, when
            later, when = np.minimum(later, now), np.where(now < later, t, when)
        cost += model.discount[:, None, None] * model.digging[model.mine]
        return Uses(cost, shipped, blended)

    def _totals(self, uses: Uses, period: Array) -> tuple[Array, Array]:
        """Return what a sequence takes of each limit, and the metal in each blend, with each node at its cheapest."""
        model = self._model
        nodes, periods, products = uses.blend_cost_per_t.shape
        mined = np.flatnonzero(period < periods)
        used = np.zeros(self.prices.shape)
        site = uses.cost_per_t[period[mined], mined].argmin(axis=1)
        np.add.at(used, (period[mined], model.mine[mined]), model.tonnes[mined])
        leaves = uses.shipped[period[mined], mined, site]
        sent, site, leaves = (each[leaves < periods] for each in (mined, site, leaves))
        blended_t = np.zeros((periods, products, nodes))
        loaded_t = np.zeros((periods, model.areas))
        blended_t[leaves, uses.blend_cost_per_t[sent, leaves].argmin(axis=1), sent] = model.tonnes[sent]
        np.add.at(loaded_t, (leaves, model.area[site]), model.tonnes[sent])
        used[:, self._products] = blended_t.sum(axis=2)
        used[:, self._rail] = loaded_t @ model.weight.T
        return used, blended_t @ model.grade


def _slope(price: Array, used: Array, least: Array, most: Array) -> Array:
    nearest = np.clip(used, least, most)
    return np.asarray(used - np.where(price > 0, most, np.where(price < 0, least, nearest)))
