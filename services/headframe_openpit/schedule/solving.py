"""Runs the engine that suits a problem. Plans are checked as they are found, and only those that pass are kept."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from headframe.errors import InvalidInput
from headframe_openpit.schedule.check.verdict import Verdict, check
from headframe_openpit.schedule.general.engine import Engine
from headframe_openpit.schedule.general.practice import pushback_by_pushback
from headframe_openpit.schedule.problem import Plan, Problem
from headframe_openpit.schedule.solver import milp, search
from headframe_openpit.schedule.solver.bottlenecks import bottlenecks
from headframe_openpit.schedule.solver.infeasible import Diagnosis
from headframe_openpit.schedule.solver.practice import usual_plans
from headframe_openpit.schedule.solver.reduction import Reduction, reduce
from headframe_runtime import conflicts, logs, report
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Bottleneck, Conflict, Violation
from headframe_runtime.run import Run

NOTHING = Plan(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))
DROPPED = "A plan found on the way failed the independent check, and was dropped."


@dataclass
class Solving:
    problem: Problem
    run: Run
    on_better: Callable[[], None] = lambda: None
    best: Verdict | None = None
    baselines: dict[str, Verdict] = field(default_factory=dict)
    bottlenecks: list[Bottleneck] = field(default_factory=list)
    nearest_miss: list[Violation] = field(default_factory=list)
    explain: Callable[[], list[Conflict]] | None = None
    """Set once it is proven that there is no plan."""
    engine: Engine | None = None

    def apply_practice(self, reduced: Reduction | None = None) -> None:
        problem = self.problem
        if problem.phases:
            plans = {"pushback_by_pushback": pushback_by_pushback(problem, problem.phases)}
        else:
            plans = usual_plans(reduced or reduce(_without_stockpiles(problem)))
        self.baselines |= {name: check(problem, plan) for name, plan in plans.items()}

    def solve(self, warm: Plan | None, clock: Clock) -> None:
        problem, run = self.problem, self.run
        reduced = reduce(problem) if problem.has_only_capacities else None
        run.stage = "applying the usual practice"
        self.apply_practice(reduced)
        if warm:
            self.baselines["warm_start"] = check(problem, warm)
        for each in (*self.baselines.values(), check(problem, NOTHING)):
            self._keep(each)
        if reduced:
            self._with_capacities(reduced, warm, clock)
        elif (problem.phases and not problem.phases.cut.any()) or np.isnan(problem.value[: problem.blocks]).all():
            self.nearest_miss = check(problem, NOTHING).violations
        else:
            self._with_options(warm or list(self.baselines.values())[-1].plan, clock)

    def _keep(self, verdict: Verdict) -> None:
        if not verdict.violations and (self.best is None or verdict.objective > self.best.objective):
            self.best = verdict
            self.run.objective = verdict.objective
            self.on_better()

    def _take(self, plan: Plan) -> None:
        verdict = check(self.problem, plan)
        report.require_unbroken(verdict.violations)
        self._keep(verdict)

    def _judge(self, plan: Plan) -> float | None:
        """An LP's rounding can put a candidate just outside a limit, and that must not end the search."""
        verdict = check(self.problem, plan)
        self._keep(verdict)
        if verdict.violations and DROPPED not in self.run.warnings:
            self.run.warnings.append(DROPPED)
            logs.log(logging.WARNING, "a candidate failed the check", violation=repr(verdict.violations[0]))
        return None if verdict.violations else verdict.objective

    def _with_capacities(self, reduced: Reduction, warm: Plan | None, clock: Clock) -> None:
        if self.run.settings.solver and (rows := milp.size(reduced.mine)) > milp.LARGEST:
            message = f"The whole model would have {rows:,} rows, and HiGHS is given {milp.LARGEST:,} at most."
            raise InvalidInput.at("options.solver", message, "TOO_MANY")
        found = search.solve(reduced, warm, self.run, clock, self._take)
        self.bottlenecks = [] if found.price is None else list(bottlenecks(reduced, found.price))
        self.nearest_miss = check(self.problem, found.nearest_miss).violations if found.nearest_miss else []
        if found.infeasible and not self.best:
            self.explain = partial(self._explain_capacities, reduced)

    def _explain_capacities(self, reduced: Reduction) -> list[Conflict]:
        diagnosis = Diagnosis(reduced, self.run.settings.seed)
        clock = self.run.clock
        violations = check(self.problem, diagnosis.nearest_plan(clock.share(0.5))).violations
        return conflicts.explain(
            list(reduced.limits), violations, partial(diagnosis.proven_infeasible, clock=clock), clock
        )

    def _with_options(self, warm: Plan | None, clock: Clock) -> None:
        if self.run.settings.solver:
            message = "A solver can be chosen only for single blocks with capacities alone. Leave it out."
            raise InvalidInput.at("options.solver", message, "UNSUPPORTED")
        self.engine = engine = Engine(self.problem, self.run, self._judge)
        if engine.solve(warm, clock) and not self.best:
            self.explain = partial(self._explain_options, engine)
        elif self.best:
            self._close_before_losses()
            measured = zip(self.problem.windows, self.best.windows, strict=True)
            tonnes = {
                rule: found.t
                for each, found in measured
                for rule in (each.floor, each.ceiling)
                if rule and found.t is not None
            }
            self.bottlenecks = list(engine.bottlenecks(tonnes))
        elif engine.tally.nearest_miss:
            self.nearest_miss = check(self.problem, engine.tally.nearest_miss).violations

    def _close_before_losses(self) -> None:
        """A search that stops at its gap can leave last periods that lose money for nothing."""
        assert self.best is not None
        found = self.best
        for period in reversed(range(found.life)):
            if found.cash[period:] @ self.problem.discount[period:] < 0:
                self._keep(check(self.problem, found.plan.until(period)))

    def _explain_options(self, engine: Engine) -> list[Conflict]:
        diagnosis = engine.diagnosis()
        clock = self.run.clock
        misses = diagnosis.near_misses(clock.share(0.5)) or [NOTHING]
        violations = min((check(self.problem, each).violations for each in misses), key=conflicts.awkwardness)
        return conflicts.explain(diagnosis.rules, violations, partial(diagnosis.proven_infeasible, clock=clock), clock)


def _without_stockpiles(problem: Problem) -> Problem:
    value = problem.value[: problem.blocks].copy()
    value[:, [each.destination for each in problem.stockpiles]] = np.nan
    ceilings = (
        replace(each, use=each.use[: problem.blocks], floors=(None,) * problem.periods) for each in problem.capacities
    )
    return replace(problem, value=value, capacities=tuple(ceilings))
