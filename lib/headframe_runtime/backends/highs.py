"""HiGHS, from arrays."""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from headframe.errors import InvalidInput
from headframe_runtime.backends.linear import Floats, Indices, LinearModel, Outcome
from headframe_runtime.clock import Clock

NAME = "HiGHS"
VERSION = highspy.Highs().version()
QUICKLY: dict[str, Any] = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}
"""Options for small models that are solved by the dozen, where these steps take longer than the search."""

_Status = highspy.HighsModelStatus
_FEASIBLE_POINT = 2
_START_NODES = 500
_ROW_WISE, _MINIMISE = 2, 1


def _new_solver(**options: float | str | bool) -> Any:
    solver = highspy.Highs()
    # HiGHS fixes its thread count for the life of the process, so it gets one and we divide the work ourselves.
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refused option {name}={value!r}")
    return solver


def _load(solver: Any, model: LinearModel) -> None:
    matrix = model.matrix
    rows, columns = model.matrix.shape
    integer = np.zeros(columns, np.int32) if model.integer is None else model.integer.astype(np.int32)
    status = solver.passModel(
        *(columns, rows, matrix.nnz, _ROW_WISE, _MINIMISE, 0.0),
        *(model.cost, model.lower, model.upper, model.row_lower, model.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data, integer),
    )
    if status == highspy.HighsStatus.kError:
        raise InvalidInput.at("", "The numbers are too large to solve with. Check their units.", "BADLY_SCALED")


def _without_columns(model: LinearModel) -> Outcome:
    """HiGHS calls a model with no columns empty without looking at its rows."""
    if (model.row_lower > 0).any() or (model.row_upper < 0).any():
        return Outcome(infeasible=True, finished=True)
    return Outcome(np.zeros(0), 0.0, 0.0, finished=True)


class Lp:
    """An LP solver that keeps its basis, so a run of similar models is cheap. Integrality is ignored."""

    def __init__(self, model: LinearModel | None = None, **options: float | str | bool) -> None:
        self._solver = _new_solver(**options)
        self._model: LinearModel | None = None
        if model is not None:
            self.load(model)

    def load(self, model: LinearModel) -> None:
        """Replace the model, starting from the last basis if the shape is the same."""
        same_shape = (self._solver.getNumRow(), self._solver.getNumCol()) == model.matrix.shape
        basis = self._solver.getBasis() if same_shape else None
        _load(self._solver, model.relaxed())
        if basis is not None and basis.valid:
            self._solver.setBasis(basis)
        self._model = model

    def set_cost(self, cost: Floats) -> None:
        self._solver.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def add_columns(self, cost: Floats, entries: sparse.csc_array, upper: Floats | float = np.inf) -> None:
        """Append columns that run from 0 upward, keeping the basis."""
        bounds = np.zeros(len(cost)), np.full(len(cost), upper)
        self._solver.addCols(len(cost), cost, *bounds, entries.nnz, entries.indptr[:-1], entries.indices, entries.data)

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        self._solver.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        self._solver.changeRowsBounds(len(rows), rows.astype(np.int32), lower, upper)

    def prefer(self, primal: bool) -> None:
        """Choose the simplex method: the primal suits new columns, and the dual new bounds."""
        self._solver.setOptionValue("simplex_strategy", 4 if primal else 1)

    def drop_columns(self, columns: Indices) -> None:
        """The basis is kept if none of them is in it."""
        self._solver.deleteCols(len(columns), columns.astype(np.int32))

    def column_duals(self) -> Floats:
        return np.array(self._solver.getSolution().col_dual)

    def solve(self, clock: Clock) -> Outcome:
        assert self._model is not None
        if not self._solver.getNumCol():
            return _without_columns(self._model)
        # The limit is compared with the time of all runs on this instance, not of this one.
        self._solver.setOptionValue("time_limit", self._solver.getRunTime() + clock.seconds_left)
        self._solver.run()
        status = self._solver.getModelStatus()
        if status == _Status.kOptimal:
            objective = self._solver.getObjectiveValue()
            return Outcome(np.array(self._solver.getSolution().col_value), objective, objective, finished=True)
        if status != _Status.kInfeasible:
            self._solver.clearSolver()  # The basis may be what went wrong.
        return Outcome(infeasible=status == _Status.kInfeasible, finished=status == _Status.kInfeasible)

    def dual_ray(self) -> Floats:
        """Return, after an infeasible solve, the weights of the rows that prove it. They are 0 if there is no proof."""
        _, found, ray = self._solver.getDualRay()
        return np.array(ray) if found else np.zeros(self._solver.getNumRow())

    def row_duals(self) -> Floats:
        return np.array(self._solver.getSolution().row_dual)


def solve_mip(
    model: LinearModel,
    clock: Clock,
    *,
    gap: float,
    seed: int = 0,
    start: Floats | None = None,
    on_plan: Callable[[Floats], object] | None = None,
    on_bound: Callable[[float], bool] | None = None,
    **options: float | str | bool,
) -> Outcome:
    """Branch and bound. `on_plan` sees each better solution; `on_bound` sees the bound and returns True to stop."""
    if model.integer is None or not model.integer.any():
        return Lp(model).solve(clock)
    if start is not None and on_bound is not None and (is_open := np.isnan(start)).any():
        # HiGHS would complete it by a search of its own, and report that search's bounds as if they were the model's.
        rest = model.with_fixed(np.flatnonzero(~is_open), start[~is_open])
        limited: dict[str, Any] = {"mip_max_nodes": _START_NODES, **options}
        start = solve_mip(rest, clock.share(0.2), gap=gap, seed=seed, **limited).x
    solver = _new_solver(time_limit=clock.seconds_left, mip_rel_gap=gap, random_seed=seed, **options)
    _load(solver, model)
    if start is not None:
        given = np.flatnonzero(~np.isnan(start))  # HiGHS completes a partial start.
        solver.setSolution(len(given), given.astype(np.int32), start[given])
    if on_plan is not None:
        solver.cbMipImprovingSolution.subscribe(lambda event: on_plan(np.array(event.data_out.mip_solution)))
    if on_bound is not None:

        def report_bound(event: Any) -> None:
            event.interrupt(on_bound(event.data_out.mip_dual_bound))

        solver.cbMipInterrupt.subscribe(report_bound)
    solver.run()

    status = solver.getModelStatus()
    info = solver.getInfo()
    if status == _Status.kInfeasible:
        return Outcome(infeasible=True, finished=True)
    searched = status in (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)
    bound = info.mip_dual_bound if searched and np.isfinite(info.mip_dual_bound) else None
    if info.primal_solution_status != _FEASIBLE_POINT:
        return Outcome(bound=bound)
    x = np.array(solver.getSolution().col_value)
    return Outcome(x, info.objective_function_value, bound, finished=status == _Status.kOptimal)
