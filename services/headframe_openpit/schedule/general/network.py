"""A site with one way of modelling its stockpiles: all that a search needs besides the rock and its order."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from headframe_openpit.schedule.general.parcels import Flows, Parcels, Rock, Route, Routes, routes_of, totals_of
from headframe_openpit.schedule.general.site import Site
from headframe_openpit.schedule.general.totals import Reclaiming
from headframe_orebody.table import Array
from headframe_runtime.backends.linear import LinearModel

SLACK = 2e-8
"""A hard limit that is exceeded by no more than this holds."""
IMPOSSIBLE = 1e-5
"""A bound that needs more excess than this proves that there is no plan."""


@dataclass(frozen=True)
class Network:
    """Maximise value @ totals - own.cost @ x, with each row of matrix @ totals + own.matrix @ x within own's bounds.

    The site's rows come first. Own columns start with the excess in each of those, and then the site's own.
    """

    site: Site
    parcels: Parcels
    routes: Routes
    value: Array
    matrix: sparse.csr_array
    own: LinearModel

    @property
    def slots(self) -> int:
        return len(self.value) // len(self.site.scale)

    def price(self, duals: Array) -> Array:
        """By slot and attribute, what one more unit is worth."""
        return np.asarray((self.value + duals[: self.matrix.shape[0]] @ self.matrix).reshape(self.slots, -1))

    def within(self, limit: Array) -> "Network":
        upper = np.append(limit, self.own.row_upper[len(limit) :])
        return replace(self, own=replace(self.own, row_upper=upper))

    def shut_at_their_fines(self, duals: Array) -> Array:
        """Price each row that the search has turned on. Its limit is 0, so no price on it can weaken a bound."""
        duals = duals.copy()
        shut = np.flatnonzero(self.site.limit > self.own.row_upper[: len(self.site.limit)])
        duals[shut] = -self.own.cost[shut]
        return duals

    def stricter(self, factor: float) -> "Network":
        """Raise the fines on hard limits."""
        cost = self.own.cost.copy()
        cost[np.flatnonzero(self.site.hard)] *= factor
        return replace(self, own=replace(self.own, cost=cost))

    def for_feasibility(self) -> "Network":
        """Count nothing but the excess in hard limits."""
        cost = np.zeros(len(self.own.cost))
        cost[np.flatnonzero(self.site.hard)] = 1
        return replace(self, value=0 * self.value, own=replace(self.own, cost=cost))

    def excess(self, x: Array) -> float:
        """Return the most by which a solution breaks a hard limit."""
        return float(x[: len(self.site.hard)][self.site.hard].max(initial=0))

    def totals(self, flows: Flows) -> Array:
        return np.asarray(
            totals_of(self.parcels, self.routes, flows, 0 * flows.parcel, 1, self.slots).toarray().ravel()
        )

    def used(self, totals: Array, x: Array) -> Array:
        limits = len(self.site.limit)
        return np.asarray(self.matrix @ totals + self.own.matrix[:, limits:] @ x[limits : len(self.own.cost)])

    def placed(self, x: Array) -> Array:
        return x[len(self.site.hard) :][: len(self.site.placements)]

    def stockpile_columns(self, x: Array) -> Array:
        return x[len(self.site.hard) + self.site.columns : len(self.own.cost)]


class Yard:
    """Collects the routes, slots, columns and rows of a stockpile model."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self.width = len(site.scale)
        self.slots = site.slots.count
        self.routes: list[Route] = []
        self._bounds: list[tuple[float, float]] = []
        self._sides: list[tuple[float, float]] = []
        self._carries: list[tuple[int, int, float]] = []
        self._of_totals: list[tuple[int, int, float]] = []
        self._of_columns: list[tuple[int, int, float]] = []

    def slot(self) -> int:
        self.slots += 1
        return self.slots - 1

    def column(self, lower: float = 0.0, upper: float = np.inf) -> int:
        self._bounds.append((lower, upper))
        return len(self._bounds) - 1

    def carry(self, column: int, slot: int, attribute: int, amount: float) -> None:
        """Say that one unit of a column puts so much through one of the site's slots."""
        self._carries.append((slot * self.width + attribute, column, amount))

    def row(
        self, columns: list[tuple[int, float]], totals: list[tuple[int, int, float]], least: float, most: float
    ) -> None:
        self._of_columns += [(len(self._sides), column, factor) for column, factor in columns]
        self._of_totals += [(len(self._sides), slot * self.width + at, factor) for slot, at, factor in totals]
        self._sides.append((least, most))

    def network(self, parcels: Parcels) -> Network:
        site = self.site
        rows = len(self._sides)
        columns = len(self._bounds)
        totals = self.slots * self.width
        limits = len(site.limit)
        on_totals = site.matrix[:, : site.totals]
        carries = _matrix(self._carries, (site.totals, columns))
        (lower, upper), (least, most) = (np.reshape(each, (-1, 2)).T for each in (self._bounds, self._sides))
        before = limits + site.columns
        own = LinearModel(
            np.concatenate([site.fine, -site.value[site.totals :], -(site.value[: site.totals] @ carries)]),
            np.append(np.zeros(before), lower),
            np.append(np.full(before, np.inf), upper),
            sparse.vstack(
                [
                    sparse.hstack([-sparse.eye_array(limits), site.matrix[:, site.totals :], on_totals @ carries]),
                    sparse.hstack([sparse.csr_array((rows, before)), _matrix(self._of_columns, (rows, columns))]),
                ],
                format="csr",
            ),
            np.append(np.full(limits, -np.inf), least),
            np.append(site.limit, most),
        )
        on_totals.resize((limits, totals))
        matrix = sparse.vstack([on_totals, _matrix(self._of_totals, (rows, totals))], format="csr")
        value = np.append(site.value[: site.totals], np.zeros(totals - site.totals))
        return Network(site, parcels, routes_of(site, self.routes), value, matrix, own)


def _matrix(entries: list[tuple[int, int, float]], shape: tuple[int, int]) -> sparse.csr_array:
    rows, columns, factors = np.array(entries, float).reshape(-1, 3).T
    return sparse.csr_array((factors, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape)


def exits(site: Site, stockpile: int, came: int) -> list[tuple[Reclaiming, int]]:
    """List the slots by which rock that came in some period can leave. Opening stock came in period -1."""
    pile = site.problem.stockpiles[stockpile]
    slots = site.slots.reclaimed(None, stockpile).items()
    return [
        (each, slot)
        for each, slot in slots
        if (each.period - came == each.age if pile.hold else each.period - came >= pile.wait)
    ]


def unmixed(site: Site, rock: Rock) -> Network:
    """The relaxation: any stocked parcel can be reclaimed on its own. Whatever a mixed heap can do, this can."""
    yard = Yard(site)
    for index, pile in enumerate(site.problem.stockpiles):
        for t in range(site.problem.periods):
            stocked = Route(t, pile.destination, site.slots.direct(t, pile.destination))
            yard.routes += [stocked._replace(then=slot) for _, slot in exits(site, index, t)]
            if not pile.emptied:
                yard.routes.append(stocked)
        if rock.opening[index, site.tonnes]:
            shares = {yard.column(): slot for _, slot in exits(site, index, -1)}
            for column, slot in shares.items():
                for attribute, amount in enumerate(rock.opening[index]):
                    yard.carry(column, slot, attribute, amount)
            yard.row([(column, 1) for column in shares], [], float(bool(pile.emptied)), 1)
    return yard.network(rock.parcels)
