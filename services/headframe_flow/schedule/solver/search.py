"""The search for the best schedule and a bound on it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from headframe_flow.schedule.problem import Plan, Problem, Work
from headframe_flow.schedule.solver import parts
from headframe_flow.schedule.solver.formulation import Formulation
from headframe_flow.schedule.solver.grades import stores_ore
from headframe_flow.schedule.solver.incumbent import Incumbent
from headframe_flow.schedule.solver.strategy import Strategy
from headframe_runtime.backends import algebraic, highs
from headframe_runtime.clock import Clock
from headframe_runtime.run import Run


def solvers() -> tuple[str, ...]:
    """Each of these gets the whole model, with no annealing."""
    return ("highs", "scip", *algebraic.outside_solvers())


@dataclass(frozen=True)
class Found:
    plan: Plan | None
    infeasible: bool
    solved_parts: Sequence[tuple[parts.Part, Incumbent]]


def solve(
    problem: Problem,
    starts: Sequence[Work],
    run: Run,
    clock: Clock,
    on_plan: Callable[[Callable[[], Plan | None]], None],
) -> Found:
    """`on_plan` hears of each better plan, as a function that builds it."""
    pieces = parts.split(problem)
    bests: list[Incumbent] = []

    def total(values: list[float | None]) -> float | None:
        known = [part.weight * value for part, value in zip(pieces, values, strict=False) if value is not None]
        return sum(known) if len(known) == len(pieces) else None

    def plan() -> Plan | None:
        plans = [each for best in bests if (each := best.plan())]
        return parts.join(pieces, plans) if len(plans) == len(pieces) else None

    def publish(better_plan: bool) -> None:
        run.bound = total([best.bound for best in bests])
        if better_plan and (value := total([best.value for best in bests])) is not None:
            run.objective = value
            on_plan(plan)

    run.stage = "building the model"
    run.solvers[highs.NAME] = highs.VERSION
    for part in pieces:
        if clock.expired:
            break
        bests.append(best := Incumbent(Formulation(part.problem), run, publish))
        rows, columns = best.formulation.model.matrix.shape
        run.constraints, run.variables = run.constraints + rows, run.variables + columns
        for work in (each for start in starts for each in part.share_of(start)[:3]):
            best.offer_work(best.formulation.work_values(work), clock)
        if best.x is None:
            best.offer_work(best.formulation.work_values(frozenset()), clock)
    # A part that needs less than its share of the time leaves the rest to a second round.
    for _ in range(1 if len(pieces) == 1 else 2):
        unfinished = [best for best in bests if not best.done]
        for index, best in enumerate(unfinished):
            if not any(each.infeasible for each in bests):
                Strategy(best, run).solve(clock.share(1 / (len(unfinished) - index)))

    out_of_time = clock.seconds_left < 0.05 * run.settings.time_limit_seconds
    for best in bests:
        _drop_pointless_work(best, run.clock.share(0.3))
    found = Found(plan(), any(best.infeasible for best in bests), list(zip(pieces, bests, strict=False)))
    run.end_search(out_of_time)
    return found


def _drop_pointless_work(best: Incumbent, clock: Clock) -> None:
    """Work is free under the metal objective, so a solver may leave in some that delivers and opens nothing."""
    formulation, x = best.formulation, best.x
    if x is None or formulation.problem.maximise_value:
        return
    worked = x[formulation.work] > 0.5
    # Unless ore can stay behind in storage, any work with metal in it counts.
    needed = [
        [face.ore_t * face.grade_g_per_t > 0 and not stores_ore(formulation.problem)]
        for face in formulation.problem.faces
    ]
    held = ~worked | needed
    if held.all():
        return
    model = formulation.model if best.mixing is None else best.mixing.linearised(x, radius=0.0)
    model = model.with_fixed(formulation.work[held], worked[held]).no_dearer_than(float(model.cost @ x))
    lean = highs.solve_mip(model.costing(np.isin(np.arange(len(x)), formulation.work).astype(float)), clock, gap=0).x
    if lean is not None and lean[formulation.work].sum() < worked.sum() - 0.5:
        best.replace_with_equal(lean, clock)
