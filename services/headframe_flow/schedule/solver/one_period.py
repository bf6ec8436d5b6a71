"""One period's haulage as a small LP, for the heuristics that ask thousands of times whether some rock fits."""

import numpy as np
from scipy import sparse

from headframe_flow.schedule.problem import Period, Problem
from headframe_flow.schedule.solver.haulage import Way, exits_of
from headframe_runtime.backends.linear import LinearModel


class OnePeriod:
    """Columns are exits. Rows are balances, whose bounds the caller sets to the supply, and then one-sided limits."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.exits = exits_of(problem)
        places = [(node, material) for node in problem.nodes for material in problem.materials]
        self.balance_row = {place: row for row, place in enumerate(places)}
        self._terminals = [(node, material) for node in problem.terminals for material in problem.materials]
        limits = [
            *(("link", link.name) for link in problem.links),
            *((side, place) for side in ("max", "min") for place in self._terminals),
            *(("stock", (each.node, each.material)) for each in problem.storages),
        ]
        limit_row = {key: row for row, key in enumerate(limits, start=len(places))}
        entries = []
        for e, each in enumerate(self.exits):
            place = each.node, each.material
            entries.append((1.0, self.balance_row[place], e))
            if each.to_node is not None:
                entries += [
                    (-1.0, self.balance_row[each.to_node, each.material], e),
                    (1.0, limit_row["link", each.name], e),
                ]
            elif each.way is Way.DELIVERY:
                entries += [(1.0, limit_row["max", place], e), (-1.0, limit_row["min", place], e)]
            else:
                entries.append((1.0, limit_row["stock", place], e))
        self.limit_row = [row for value, row, _ in entries if value > 0 and row >= len(places)]
        """By exit, the row of its ceiling."""
        values, rows, columns = zip(*entries, strict=True)
        self._matrix = sparse.csr_array((values, (rows, columns)), shape=(len(places) + len(limits), len(self.exits)))

    def model(self, period: Period, storing: bool) -> LinearModel:
        problem = self._problem
        none = np.zeros(len(self.balance_row))
        limits = [
            *(rule.limit if (rule := period.link_capacity.get(link.name)) else np.inf for link in problem.links),
            *(rule.limit if (rule := period.max_t.get(place)) else np.inf for place in self._terminals),
            *(-rule.limit if (rule := period.min_t.get(place)) else np.inf for place in self._terminals),
            *(each.capacity.limit * storing for each in problem.storages),
        ]
        zeros = np.zeros(len(self.exits))
        row_bounds = np.append(none, np.full(len(limits), -np.inf)), np.append(none, limits)
        return LinearModel(zeros, zeros, zeros + np.inf, self._matrix, *row_bounds)
