"""True mixing: all ore that leaves a node in a period has one grade.

metal[e, t] == grade[node of e, t] * tonnes[e, t]

This is not convex. It is used exactly by SCIP, and as its tangent at a given plan to repair that plan.
"""

import numpy as np
from scipy import sparse

from headframe_flow.schedule.problem import ORE
from headframe_flow.schedule.solver.formulation import DUST_T, Formulation
from headframe_flow.schedule.solver.grades import source_grades
from headframe_flow.schedule.solver.haulage import Way
from headframe_runtime.backends.linear import Floats, Indices, LinearModel
from headframe_runtime.backends.scip import BilinearModel

GRADE_TOLERANCE = 2e-7


class Mixing:
    """Arrays are by ore exit or by node, and then by period."""

    def __init__(self, formulation: Formulation) -> None:
        self._formulation = formulation
        problem = formulation.problem
        ore = [e for e, each in enumerate(formulation.exits) if each.material == ORE]
        self._exits = exits = [formulation.exits[e] for e in ore]
        self._tonnes = formulation.tonnes[ore]
        self._metal = formulation.metal
        node = {name: index for index, name in enumerate(problem.nodes)}
        self._node = np.array([node[each.node] for each in exits])
        self._leaves = np.eye(len(node))[self._node].T  # By node and exit.
        self._enters = np.array([[each.to_node == name for each in exits] for name in node], float)
        self._stays = self._leaves * [each.way is Way.STOCK for each in exits]
        self._forks = np.flatnonzero(self._leaves.sum(axis=1)[self._node] > 1)
        self._grades = source_grades(problem)

    def replayed(self, x: Floats) -> Floats:
        """Return `x` with the metal that its tonnes would really carry."""
        tonnes = np.maximum(x[self._tonnes], 0)
        assumed = x[self._metal]
        shares = self._shares(tonnes)
        # What the faces and opening stocks add is the same under any routing, so the model's balances give it.
        added = (self._leaves - self._enters) @ assumed
        added[:, 1:] -= self._stays @ assumed[:, :-1]
        metal = np.zeros_like(assumed)
        for t in range(metal.shape[1]):
            passed_on = (self._enters * shares[:, t]) @ self._leaves.T
            fresh = added[:, t] + (self._stays @ metal[:, t - 1] if t else 0)
            through = np.linalg.solve(np.eye(len(fresh)) - passed_on * (1 - 1e-13), fresh)
            metal[:, t] = shares[:, t] * through[self._node]
        true = x.copy()
        true[self._metal] = metal
        return true

    def keeps_windows(self, x: Floats) -> bool:
        problem = self._formulation.problem
        delivery = {each.node: e for e, each in enumerate(self._exits) if each.way is Way.DELIVERY}
        for t, period in enumerate(problem.periods):
            for node, rule in (*period.min_grade.items(), *period.max_grade.items()):
                tonnes, metal = x[self._tonnes[delivery[node], t]], x[self._metal[delivery[node], t]]
                surplus = (metal - rule.limit * tonnes) * (1 if rule.side == "max" else -1)
                if tonnes > 100 * DUST_T and surplus > GRADE_TOLERANCE * (1 + rule.limit) * tonnes:
                    return False
        return True

    def _shares(self, tonnes: Floats) -> Floats:
        """Return the share of its node's ore that takes each exit; 0 where the node has none."""
        through = (self._leaves @ tonnes)[self._node]
        return np.where(through > DUST_T, tonnes / np.maximum(through, DUST_T), 0.0)

    def linearised(self, true: Floats, radius: float) -> LinearModel:
        """Add the tangent of mixing at a replayed plan. Shares may move by `radius`; at 0 the model is exact.

        metal[e] - share0[e] * metal[node] == grade0[node] * (tonnes[e] - share0[e] * tonnes[node])
        |tonnes[e] - share0[e] * tonnes[node]| <= radius * tonnes[node]
        """
        tonnes = np.maximum(true[self._tonnes], 0)
        metal = true[self._metal]
        through = (self._leaves @ tonnes)[self._node]
        # A node that the plan leaves empty is expected to do as it does in other periods, or else to split evenly.
        usual = self._shares(tonnes.sum(axis=1, keepdims=True) + 10 * DUST_T)
        shares = np.where(through > DUST_T, self._shares(tonnes), np.where(usual > 1e-6, usual, 0))
        shares /= (self._leaves @ shares)[self._node]
        grades = np.full_like(through, np.median(self._grades))
        np.divide((self._leaves @ metal)[self._node], through, out=grades, where=through > DUST_T)

        forks, model = self._forks, self._formulation.model
        share, grade = shares[forks].reshape(-1, 1), grades[forks].reshape(-1, 1)
        own_t, node_t = self._own_and_node(self._tonnes)
        own_g, node_g = self._own_and_node(self._metal)
        moved = own_t - node_t.multiply(share)
        model = model.with_rows(own_g - node_g.multiply(share) - moved.multiply(grade), 0, 0)
        if radius < 1:
            model = model.with_rows(moved - radius * node_t, -np.inf, 0).with_rows(moved + radius * node_t, 0, np.inf)
        return model

    def _own_and_node(self, columns: Indices) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Return rows that pick, for each exit at a fork and each period, its own column and its node's sum."""
        size = columns.size
        periods = sparse.eye_array(columns.shape[1])
        pick = sparse.csr_array(
            (np.ones(size), (np.arange(size), columns.ravel())), shape=(size, len(self._formulation.model.cost))
        )
        own = np.eye(len(columns))[self._forks]
        siblings = (self._leaves.T @ self._leaves)[self._forks]
        return tuple(sparse.csr_array(sparse.kron(each, periods) @ pick) for each in (own, siblings))

    def exact(self) -> BilinearModel:
        """Give each fork a grade in each period, in columns after the formulation's own."""
        model, forks = self._formulation.model, self._forks
        nodes, node_of = np.unique(self._node[forks], return_inverse=True)
        grade = len(model.cost) + np.arange(len(nodes) * self._tonnes.shape[1]).reshape(
            len(nodes), self._tonnes.shape[1]
        )
        bounds = np.full(grade.size, self._grades[0]), np.full(grade.size, self._grades[-1])
        columns = self._metal[forks], self._tonnes[forks], grade[node_of]
        products = list(zip(*(each.ravel().tolist() for each in columns), strict=True))
        return BilinearModel(model.with_columns(np.zeros(grade.size), *bounds), products)
