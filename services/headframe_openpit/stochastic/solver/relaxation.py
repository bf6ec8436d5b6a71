"""An upper bound and a fractional schedule, by Bienstock and Zuckerberg's method.

A small LP over a partition of blocks and periods gives prices. At those prices a maximum closure over all blocks and
periods gives a bound, and splits the partition. The LP only averages clusters, but the bound is exact for any prices.
"""

import numpy as np
from scipy import sparse

from headframe_openpit.schedule.solver.ordering import shells
from headframe_openpit.stochastic.solver.master import Master, Parts, Solution
from headframe_openpit.stochastic.solver.model import Model
from headframe_openpit.stochastic.solver.pricing import endowment, no_prices, over_waste, revenue
from headframe_orebody.closure.solver import Closure, OverTime
from headframe_orebody.graph import Links
from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import kernel
from headframe_runtime.clock import Clock

MOST_PARTS = 1200
SHELLS = 12
SETTLED = 1e-3


class Relaxation:
    def __init__(self, model: Model) -> None:
        self.model, (nodes, scenarios, _) = model, model.rock.grade.shape
        self.bound, self.settled = np.inf, False
        self.prices = self.bound_prices = no_prices(model.network)
        self.solution: Solution | None = None
        rock, clusters = model.rock, len(model.kind)
        share = np.repeat(rock.tonnes / scenarios, scenarios)
        entries = share, rock.cluster.ravel().astype(np.int32), np.arange(nodes + 1) * scenarios
        self.tonnes = sparse.csr_array(entries, shape=(nodes, clusters), copy=True)
        """By node and cluster."""
        self.tonnes.sum_duplicates()
        metal = [
            np.bincount(rock.cluster.ravel(), share * each.ravel(), clusters) for each in np.moveaxis(rock.grade, 2, 0)
        ]
        self.cluster_grade = np.stack(metal, axis=1) / np.maximum(self.tonnes.sum(axis=0), 1e-9)[:, None]
        self.margin = (
            np.einsum("cje,ce->cj", revenue(model.terms, model.network), self.cluster_grade) - model.terms.cost
        )
        self._closure: Closure | None = None
        self._price()
        self._part = np.tile(self._shells() * model.network.mines + rock.mine, (len(self._worth), 1)).astype(np.int32)
        self._part += np.arange(len(self._worth), dtype=np.int32)[:, None] * (self._part.max(initial=0) + 1)
        self._renumber()

    def mined_by(self) -> Array:
        """Return the share of each node that is mined by each period."""
        assert self.solution is not None
        return np.asarray(self.solution.share.astype(np.float32)[self._part])

    def set_prices(self, clock: Clock) -> bool:
        """Solve the LP, and say whether that worked."""
        if (solution := Master(self.model, self._parts(), self.margin).solve(clock)) is None:
            return False
        self.solution, self.prices = solution, solution.prices
        return True

    def refine(self, clock: Clock) -> None:
        """Find the bound at the last prices, split the partition by its closure, and set prices again."""
        assert self.solution is not None
        network, rock = self.model.network, self.model.rock
        self._price()
        mining = self.prices.target[:, rock.mine] + self.prices.target[:, network.mines, None]
        value = _until_next(self._worth - rock.tonnes * mining).ravel()
        if self._closure is None:
            self._closure = Closure(OverTime(self.model.ground.graph.arcs(), len(mining)))
            inside = self._closure.solve(value, clock=clock)
        else:
            inside = self._closure.solve_again(value, clock)
        if (bound := self._closure.bound() + endowment(network, self.prices)) < self.bound:
            self.bound, self.bound_prices = bound, self.prices
        if clock.expired:
            return
        before, count = (self._part, self.solution), len(self.solution.share)
        if count > MOST_PARTS:
            self._merge_equal_shares()
        self._part = 2 * self._part + inside.reshape(self._part.shape)
        unsplit = self._renumber() == count
        if not self.set_prices(clock):
            (self._part, self.solution), unsplit = before, True
        self.settled = unsplit or self.bound - self.solution.objective <= SETTLED * abs(self.bound)

    def _price(self) -> None:
        """Value each node, and a tonne of each cluster, in each period. Mining is not charged for its limits here."""
        rock, terms, network = self.model.rock, self.model.terms, self.model.network
        per_t = over_waste(rock.cluster, rock.grade, terms, network, self.prices).T
        self._worth = np.ascontiguousarray(rock.tonnes * per_t - network.discount[:, None] * rock.dumped_cost)
        each = np.arange(len(self.model.kind), dtype=np.int16).reshape(-1, 1)
        grade = self.cluster_grade.reshape(len(each), 1, -1)
        self._cluster_worth = over_waste(each, grade, terms, network, self.prices).T

    def _shells(self) -> Array:
        """Start from nested pits of about equal tonnes."""
        tonnes, closure = self.model.rock.tonnes, Closure(self.model.ground.graph.arcs())
        if not tonnes.any():
            return np.zeros(len(tonnes), np.int32)
        marks = tonnes.sum() * np.arange(1, SHELLS) / SHELLS
        rank = shells(closure, self._worth[0], tonnes, marks)
        return np.asarray(np.searchsorted(marks, np.bincount(rank, tonnes).cumsum() - 1e-9)[rank])

    def _parts(self) -> Parts:
        """A part's value is exact at the last prices, less what the LP will credit to its clusters at those prices."""
        count, matrix = self._part.max(initial=-1) + 1, self.tonnes
        period, mine = np.zeros(count, np.intp), np.zeros(count, np.intp)
        tonnes, needs = np.zeros((count, matrix.shape[1])), np.zeros((count, count), bool)
        entries = Links(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32))
        _sum_up(self._part, self.model.ground.graph.above, entries, matrix.data, tonnes, needs)
        for t, part in enumerate(self._part):
            period[part], mine[part] = t, self.model.rock.mine
        exact = np.bincount(self._part.ravel(), _until_next(self._worth).ravel(), count)
        value = exact - (tonnes * _until_next(self._cluster_worth)[period]).sum(axis=1)
        np.fill_diagonal(needs, False)
        return Parts(period, mine, tonnes, value, np.argwhere(needs))

    def _merge_equal_shares(self) -> None:
        assert self.solution is not None
        period, mine = (np.zeros(len(self.solution.share)) for _ in range(2))
        for t, part in enumerate(self._part):
            period[part], mine[part] = t, self.model.rock.mine
        alike = np.stack([period, mine, self.solution.share.round(7)], axis=1)
        self._part = np.unique(alike, axis=0, return_inverse=True)[1].astype(np.int32).ravel()[self._part]

    def _renumber(self) -> int:
        used = np.bincount(self._part.ravel()) > 0
        self._part = (used.cumsum(dtype=np.int32) - 1)[self._part]
        return int(used.sum())


def _until_next(by_period: Array) -> Array:
    """Turn the value of mining in a period into that of having mined by then."""
    found = by_period.copy()
    found[:-1] -= by_period[1:]
    return found


@kernel()
def _sum_up(part: Array, above: Links, clusters: Links, amount: Array, tonnes: Array, needs: Array) -> None:
    for t in range(len(part)):
        for node in range(part.shape[1]):
            own = part[t, node]
            needs[own, part[min(t + 1, len(part) - 1), node]] = True
            for j in range(above.first[node], above.first[node + 1]):
                needs[own, part[t, above.node[j]]] = True
            for j in range(clusters.first[node], clusters.first[node + 1]):
                tonnes[own, clusters.node[j]] += amount[j]
