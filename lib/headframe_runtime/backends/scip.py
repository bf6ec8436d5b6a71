"""SCIP, for models that are linear except for products of two variables. Mixing makes those, and is not convex."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE

from headframe_runtime.backends.linear import Floats, LinearModel, Outcome
from headframe_runtime.clock import Clock

POLL_SECONDS = 0.05


def _version() -> str:
    solver = pyscipopt.Model()
    return f"{solver.getMajorVersion()}.{solver.getMinorVersion()}.{solver.getTechVersion()}"


NAME = "SCIP"
VERSION = _version()


@dataclass(frozen=True)
class BilinearModel:
    linear: LinearModel
    products: Sequence[tuple[int, int, int]] = ()
    """Columns (z, x, y) with z = x * y."""
    switches: Sequence[tuple[int, int]] = ()
    """Columns (x, on) with x <= 0 unless the binary `on` is 1. This needs no upper bound on x."""


def solve(
    model: BilinearModel,
    clock: Clock,
    *,
    gap: float,
    seed: int = 0,
    start: Floats | None = None,
    on_plan: Callable[[Floats], None] | None = None,
    on_bound: Callable[[float], bool] | None = None,
    local_solves: bool = True,
) -> Outcome:
    """Spatial branch and bound, with the same callbacks as `highs.solve_mip`. Other threads run meanwhile.

    Turn `local_solves` off if plans come from elsewhere: on a large model they take most of the time, and overrun it.
    """
    solver = pyscipopt.Model()
    solver.hideOutput()
    columns = _build(solver, model, clock)
    if clock.expired:
        return Outcome()
    solver.setParams(
        {
            "limits/time": min(clock.seconds_left, 1e9),
            "limits/gap": gap,
            "randomization/randomseedshift": seed,
            "misc/catchctrlc": False,
            "nlp/disable": not local_solves,
            "numerics/feastol": 1e-7,
            # Otherwise SCIP asks its LP solver for tolerances it cannot give, and says so on standard error.
            "constraints/nonlinear/tightenlpfeastol": False,
            "propagating/obbt/dualfeastol": 1e-7,
        }
    )
    if start is not None:
        # An indicator constraint adds a slack variable, which only a partial solution may leave out.
        solution = solver.createPartialSol() if model.switches else solver.createSol()
        for column, value in zip(columns, start, strict=True):
            solver.setSolVal(solution, column, value)
        solver.addSol(solution)

    def best() -> Floats:
        solution = solver.getBestSol()
        return np.array([solver.getSolVal(solution, column) for column in columns])

    def on_event(_: Any, event: Any) -> None:
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            if on_plan is not None:
                on_plan(best())
        elif on_bound is not None and (bound := _finite(solver, solver.getDualbound())) is not None:
            on_bound(bound)

    # A callback at every node would wait each time for a busy thread to release the interpreter.
    solver.attachEventHandlerCallback(on_event, [SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.DUALBOUNDIMPROVED])
    try:
        with _interrupted_when(solver, lambda: on_bound is not None and on_bound(-np.inf)):
            solver.optimizeNogil()
    except Exception as error:  # PySCIPOpt raises nothing more specific.
        if "LP solver" not in str(error):
            raise
        return Outcome()  # Numerical trouble. What the callbacks saw before it still stands.

    status = solver.getStatus()
    if status == "infeasible":
        return Outcome(infeasible=True, finished=True)
    bound = _finite(solver, solver.getDualbound())
    if not solver.getNSols():
        return Outcome(bound=bound)
    return Outcome(best(), solver.getPrimalbound(), bound, finished=status in ("optimal", "gaplimit"))


@contextlib.contextmanager
def _interrupted_when(solver: Any, should_stop: Callable[[], bool]) -> Iterator[None]:
    """Poll from another thread, because the gap can close through a plan that SCIP knows nothing of."""
    over = threading.Event()

    def watch() -> None:
        while not over.wait(POLL_SECONDS):
            if should_stop() and solver.getStage() == SCIP_STAGE.SOLVING:  # It refuses while setting up.
                with contextlib.suppress(Exception):  # A restart can still slip in; the next poll tries again.
                    solver.interruptSolve()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        over.set()
        watcher.join()


def _finite(solver: Any, value: float) -> float | None:
    return None if solver.isInfinity(abs(value)) else value


def _build(solver: Any, model: BilinearModel, clock: Clock) -> list[Any]:
    """Add the model, giving up part-way if the clock runs out."""
    linear = model.linear
    integer = np.zeros(len(linear.cost), bool) if linear.integer is None else linear.integer
    columns = []
    for cost, lower, upper, whole in zip(linear.cost, linear.lower, linear.upper, integer, strict=True):
        if clock.expired:
            return []
        kind = ("B" if lower >= 0 and upper <= 1 else "I") if whole else "C"
        columns.append(solver.addVar(vtype=kind, lb=_or_none(lower), ub=_or_none(upper), obj=cost))
    matrix = linear.matrix
    for row, (lower, upper) in enumerate(zip(linear.row_lower, linear.row_upper, strict=True)):
        if clock.expired:
            return []
        if np.isfinite(lower) or np.isfinite(upper):
            entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
            terms = zip(matrix.data[entries].tolist(), matrix.indices[entries].tolist(), strict=True)
            body = pyscipopt.quicksum(value * columns[index] for value, index in terms)
            solver.addCons(pyscipopt.ExprCons(body, lhs=_or_none(lower), rhs=_or_none(upper)))
    for z, x, y in model.products:
        if clock.expired:
            return []
        solver.addCons(columns[z] == columns[x] * columns[y])
    for x, on in model.switches:
        solver.addConsIndicator(columns[x] <= 0, columns[on], activeone=False)
    return columns


def _or_none(bound: float) -> float | None:
    return float(bound) if np.isfinite(bound) else None
