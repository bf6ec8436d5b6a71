"""Pyomo, in both directions: a readable model compiled to arrays, and arrays handed to a solver the user installed."""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.opt import SolverStatus, TerminationCondition
from pyomo.repn.plugins.standard_form import BoundType, LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from headframe_runtime.backends.linear import Indices, LinearModel, Outcome
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Rule

# The allow-list: our name, Pyomo's, and the solver's own names for its time limit and relative gap.
_OUTSIDE_SOLVERS = {
    "cbc": ("cbc", "sec", "ratio"),
    "cplex": ("cplex_direct", "timelimit", "mip_tolerances_mipgap"),
    "glpk": ("glpk", "tmlim", "mipgap"),
    "gurobi": ("gurobi_direct", "TimeLimit", "MIPGap"),
}


def new_model() -> Any:
    """Start a model whose rows can be tied to the user's rules with `enforce`."""
    model = pyo.ConcreteModel()
    model.rule_rows, model.derived_rows = [], []
    return model


def enforce(family: Any, rule: Rule, inequality: Any) -> None:
    """Add a row to a ConstraintList and note whose it is, so that the rule can be eased, dropped or named later."""
    family.model().rule_rows.append((rule, family.add(inequality)))


def derive(family: Any, rule: Rule, inequality: Any) -> None:
    """Add a cut that follows from a rule's present value, and so must be dropped when that rule is eased."""
    family.model().derived_rows.append((rule, family.add(inequality)))


class Compiled:
    """A Pyomo model as arrays, minimised. Compiling once makes the many re-solves of a search cheap."""

    def __init__(self, model: Any) -> None:
        form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
        if form.c_offset.any():
            raise ValueError("An objective with a constant would shift every bound and gap.")
        # The compiler drops variables that nothing uses. Keep them, so that every variable has a column.
        variables = list(model.component_data_objects(pyo.Var))
        self._column = {id(variable): index for index, variable in enumerate(variables)}
        used = self.columns(form.columns)
        spread = sparse.csr_array((np.ones(len(used)), (np.arange(len(used)), used)), shape=(len(used), len(variables)))
        sides = np.array([row.bound_type for row in form.rows], int)
        bounds = np.array([variable.bounds for variable in variables], float).reshape(-1, 2)
        self.linear = LinearModel(
            cost=(form.c @ spread).toarray().sum(axis=0),
            lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
            upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
            matrix=sparse.csr_array(form.A @ spread),
            row_lower=np.where(sides == BoundType.UPPER, -np.inf, form.rhs),
            row_upper=np.where(sides == BoundType.LOWER, np.inf, form.rhs),
            integer=np.array([variable.is_integer() for variable in variables], bool),
        )
        row_of = {id(row.constraint): index for index, row in enumerate(form.rows)}
        self.rule_rows = _by_rule(model.rule_rows, row_of)
        self.derived_rows = _by_rule(model.derived_rows, row_of)

    def columns(self, variables: Iterable[Any]) -> Indices:
        return np.array([self._column[id(variable)] for variable in variables], np.intp)


def _by_rule(owned: Iterable[tuple[Rule, Any]], row_of: dict[int, int]) -> dict[Rule, Indices]:
    rows = defaultdict(list)
    for rule, constraint in owned:
        if id(constraint) in row_of:  # The compiler drops a row that is always true.
            rows[rule].append(row_of[id(constraint)])
    return {rule: np.array(found) for rule, found in rows.items()}


def _solver(name: str) -> Any:
    from pyomo.environ import SolverFactory  # This loads every plugin, which most solves never need.

    return SolverFactory(_OUTSIDE_SOLVERS[name][0])


@cache
def outside_solvers() -> tuple[str, ...]:
    """Name the solvers of the allow-list that are installed."""
    return tuple(name for name in _OUTSIDE_SOLVERS if _solver(name).available(exception_flag=False))


def outside_version(name: str) -> str:
    return ".".join(map(str, _solver(name).version() or ()))


def solve_outside(name: str, linear: LinearModel, clock: Clock, gap: float) -> Outcome:
    _, time_option, gap_option = _OUTSIDE_SOLVERS[name]
    model = _algebraic(linear)
    options = {time_option: max(1, math.floor(clock.seconds_left)), gap_option: gap}
    # Pyomo raises on an infeasible model unless told not to load a solution.
    results = _solver(name).solve(model, options=options, load_solutions=False)
    ending = results.solver.termination_condition
    if ending in (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded):
        return Outcome(infeasible=True, finished=True)
    if not len(results.solution) or ending == TerminationCondition.intermediateNonInteger:
        return Outcome()
    results.solver.status = SolverStatus.ok  # A time limit counts as "aborted", which Pyomo warns of.
    model.solutions.load_from(results)
    x = np.array([variable.value or 0.0 for variable in model.x.values()])
    objective = float(linear.cost @ x)
    # Plugins differ in whether their bound is real or just the incumbent again, so trust only the gap that was asked.
    finished = ending == TerminationCondition.optimal
    return Outcome(x, objective, objective - gap * abs(objective) if finished else None, finished=finished)


def _algebraic(linear: LinearModel) -> Any:
    def finite(bound: Any) -> float | None:
        return float(bound) if np.isfinite(bound) else None

    model = pyo.ConcreteModel()
    matrix = linear.matrix
    model.x = pyo.Var(
        range(len(linear.cost)),
        bounds=lambda _, j: (finite(linear.lower[j]), finite(linear.upper[j])),
        domain=lambda _, j: pyo.Integers if linear.integer is not None and linear.integer[j] else pyo.Reals,
    )
    model.cost = pyo.Objective(expr=sum(cost * model.x[j] for j, cost in enumerate(linear.cost.tolist())))
    model.rows = pyo.ConstraintList()
    for row, (lower, upper) in enumerate(zip(linear.row_lower, linear.row_upper, strict=True)):
        entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = zip(matrix.data[entries].tolist(), matrix.indices[entries].tolist(), strict=True)
        model.rows.add((finite(lower), sum(value * model.x[j] for value, j in terms), finite(upper)))
    return model
