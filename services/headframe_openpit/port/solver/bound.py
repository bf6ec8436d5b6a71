"""A lower bound: price demand, grades and limits, and what is left is a maximum closure over blocks and periods.

Queues, smoothing, dumps and whole trips are dropped. Any prices within their penalties give a valid bound, so the
ascent needs no care beyond keeping them there.
"""

import numpy as np

from headframe_openpit.port.problem import WASTE
from headframe_openpit.port.solver.model import EXCESS, LEAST, MOST, SHORTFALL, Model
from headframe_openpit.uncertainty.ground import Ground
from headframe_orebody.closure.solver import Closure, OverTime
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock

FIRST_STEP, LAST_STEP = 0.4, 0.002
MOMENTUM, MEMORY = 0.8, 0.97


class Dual:
    def __init__(self, ground: Ground, model: Model) -> None:
        """The model's haulage must be one that every timetable keeps."""
        self._model, self._closure = model, Closure(OverTime(ground.graph.arcs(), len(model.discount)))
        self._closure.solve(np.zeros(self._closure.nodes))
        self.bound, self.prices = 0.0, np.zeros(model.limit[:-1].shape[:2])
        """Those that gave the bound, laid out as the limits are."""
        mines, (_, products, _, _) = len(model.digging), model.band.shape
        self._products, self._rail = slice(mines, mines + products), slice(-len(model.weight), None)

    def climb(self, steps: int, clock: Clock) -> None:
        """Ascend by Adam's rule, which gives each price a step of its own, in proportion to its range."""
        model, limit = self._model, self._model.limit[:-1]
        low = np.where(limit[..., LEAST] > -np.inf, -limit[..., SHORTFALL], 0)
        high = np.where(limit[..., MOST] < np.inf, limit[..., EXCESS], 0)
        high[:, self._products.stop : self._rail.start] = 0
        miss_cost, usual = model.band[:, :, 2], model.digging[:, WASTE].max() + model.shipping.max()
        low, high = np.append(low, -miss_cost), np.append(high, miss_cost)
        reach = np.append(np.repeat((usual or 1.0) * model.discount, limit.shape[1]), miss_cost / 3)
        price, mean, square = np.zeros((3, len(low)))
        seconds = clock.seconds_left
        for step in range(steps):
            if clock.expired:
                return
            tonnage, grade = price[: self.prices.size].reshape(self.prices.shape), price[self.prices.size :]
            bound, slope = self._at(tonnage, grade.reshape(miss_cost.shape), clock)
            if bound > self.bound:
                self.bound, self.prices = bound, tonnage.copy()
            mean, square = MOMENTUM * mean + (1 - MOMENTUM) * slope, MEMORY * square + (1 - MEMORY) * slope**2
            size = FIRST_STEP * (LAST_STEP / FIRST_STEP) ** max(step / steps, 1 - 2 * clock.seconds_left / seconds)
            price = np.clip(
                price + size * reach * mean / (np.sqrt(square / (1 - MEMORY ** (step + 1))) + 1e-12), low, high
            )

    def _at(self, tonnage: Array, grade: Array, clock: Clock) -> tuple[float, Array]:
        """Return the bound at some prices, and its slope. A price is positive on a ceiling and negative on a floor."""
        model, limit, (nodes, periods) = self._model, self._model.limit[:-1], (len(self._model.tonnes), len(grade))
        edge = np.where(grade > 0, model.band[:, :, MOST], model.band[:, :, LEAST])
        blended = (model.grade @ grade.reshape(-1, grade.shape[2]).T).reshape(nodes, *grade.shape[:2])
        blended += tonnage[:, self._products] - (grade * edge).sum(axis=2)
        railed = model.discount[:, None] * model.shipping + (tonnage[:, self._rail] @ model.weight)[:, model.area]
        cost, shipped = (
            blended.min(axis=2).T[..., None] + railed[:, None],
            np.zeros((periods, nodes, len(model.area)), int),
        )
        cost[..., WASTE], shipped[...], shipped[..., WASTE] = 0, np.arange(periods)[:, None, None], periods
        stocked = slice(1 + model.areas, None)
        later, when = np.zeros(cost[0, :, stocked].shape), np.full(cost[0, :, stocked].shape, periods)
        for t in reversed(range(periods)):
            now = cost[t, :, stocked].copy()
            cost[t, :, stocked], shipped[t, :, stocked] = later, when
            later, when = np.minimum(later, now), np.where(now < later, t, when)
        cost += model.discount[:, None, None] * model.digging[model.mine]
        value = -model.tonnes * (cost.min(axis=2) + tonnage[:, model.mine])
        value[:-1] -= value[1:].copy()
        period = periods - self._closure.solve_again(value.ravel(), clock).reshape(periods, nodes).sum(axis=0)
        side = np.where(tonnage > 0, limit[..., MOST], limit[..., LEAST])
        bound = -self._closure.bound() - tonnage[tonnage != 0] @ side[tonnage != 0]

        mined = np.flatnonzero(period < periods)
        used, site = np.zeros(tonnage.shape), cost[period[mined], mined].argmin(axis=1)
        np.add.at(used, (period[mined], model.mine[mined]), model.tonnes[mined])
        leaves = shipped[period[mined], mined, site]
        sent, site, leaves = (each[leaves < periods] for each in (mined, site, leaves))
        share = np.zeros((*grade.shape[:2], nodes))
        share[leaves, blended[sent, leaves].argmin(axis=1), sent] = model.tonnes[sent]
        loaded = np.zeros((periods, model.areas))
        np.add.at(loaded, (leaves, model.area[site]), model.tonnes[sent])
        used[:, self._products], used[:, self._rail] = share.sum(axis=2), loaded @ model.weight.T
        bands = (model.band[:, :, each] * used[:, self._products, None] for each in (LEAST, MOST))
        slopes = _slope(tonnage, used, limit[..., LEAST], limit[..., MOST]), _slope(grade, share @ model.grade, *bands)
        return float(bound), np.append(*slopes)


def _slope(price: Array, used: Array, least: Array, most: Array) -> Array:
    nearest = np.clip(used, least, most)
    return np.asarray(used - np.where(price > 0, most, np.where(price < 0, least, nearest)))
