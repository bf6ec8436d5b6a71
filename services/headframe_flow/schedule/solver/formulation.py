"""The whole model, compiled to arrays, and the way from its columns to a plan and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo

from headframe_flow.schedule.problem import Plan, Problem, Work
from headframe_flow.schedule.solver import faces, grades, haulage
from headframe_flow.schedule.solver.haulage import Way
from headframe_flow.schedule.solver.life import shares_of
from headframe_flow.schedule.solver.narrow_links import add_narrow_link_cuts
from headframe_runtime.backends import algebraic, highs
from headframe_runtime.backends.linear import Floats, Indices, LinearModel
from headframe_runtime.clock import Clock

DUST_T = 1e-7


class Formulation:
    """Minimises the negated objective. With `given` work, only the routing of its rock is left to choose."""

    def __init__(self, problem: Problem, given: Work | None = None, tight: bool = True) -> None:
        self.problem, self._given = problem, given
        self.exits = haulage.exits_of(problem)
        self.tracks_metal = grades.has_windows(problem) or grades.stores_ore(problem)
        model = self._build(tight)
        compiled = algebraic.Compiled(model)
        self.model: LinearModel = compiled.linear
        self.rule_rows = compiled.rule_rows
        self.derived_rows = compiled.derived_rows

        def by_period(name: str) -> Indices:
            variables = getattr(model, name).values() if hasattr(model, name) else ()
            return compiled.columns(variables).reshape(-1, len(problem.periods))

        self.work, self.tonnes, self.metal = by_period("work"), by_period("tonnes"), by_period("metal")
        """Columns by face, exit and ore exit, and then by period."""
        self.choices = np.concatenate([self.work.ravel(), compiled.columns(getattr(model, "finished", {}).values())])
        """The columns that are whole numbers."""

    def _build(self, tight: bool) -> Any:
        problem = self.problem
        model = algebraic.new_model()
        if self._given is None:
            chosen = faces.add_faces(model, problem, tight)
            share: faces.Yield = chosen.share
            if tight:
                add_narrow_link_cuts(model, problem, self.exits, chosen)
        else:
            share = _fixed(model, shares_of(problem, self._given), problem)
        haulage.add_haulage(model, problem, self.exits, share)
        if self.tracks_metal:
            metal = grades.add_grades(model, problem, self.exits, share)
        else:  # Everything mined is delivered in the same period.
            rates = {face.name: face.ore_t * face.grade_g_per_t for face in problem.faces}
            metal = sum(g * share(name, period.number) for name, g in rates.items() for period in problem.periods)
        if problem.maximise_value and self._given is None:
            metal = problem.worth_per_g * metal - faces.add_costs(model, problem)
        model.objective = pyo.Objective(expr=metal, sense=pyo.maximize)
        return model

    def work_values(self, work: Work) -> Floats:
        problem = self.problem
        return np.array(
            [[(period.number, face.name) in work for period in problem.periods] for face in problem.faces], float
        )

    def holding_work(self, x: Floats, model: LinearModel | None = None) -> LinearModel:
        """Return the LP that is left when every whole-number choice is kept as in `x`."""
        model = model or self.model
        return model.with_fixed(self.choices, x[self.choices].round()).relaxed()

    def tidy(self, x: Floats, clock: Clock, model: LinearModel | None = None) -> Floats | None:
        """Re-route exactly, for whole-number work, hauling and storing no more than the objective needs."""
        routing = self.holding_work(x, model)
        best = highs.Lp(routing).solve(clock)
        if best.objective is None:
            return None
        handling = np.zeros(len(routing.cost))
        handling[self.tonnes] = np.array([each.way is not Way.DELIVERY for each in self.exits])[:, None]
        least = highs.Lp(routing.no_dearer_than(best.objective).costing(handling)).solve(clock)
        return best.x if least.x is None else least.x

    def plan(self, x: Floats) -> Plan:
        problem = self.problem
        worked = zip(*np.nonzero(x[self.work] > 0.5), strict=True)
        work = frozenset((problem.periods[t].number, problem.faces[f].name) for f, t in worked)
        moved: dict[Way, dict[tuple[int, str, str], float]] = {way: {} for way in Way}
        tonnes = x[self.tonnes]
        for e, t in zip(*np.nonzero(tonnes > DUST_T), strict=True):
            each = self.exits[e]
            moved[each.way][problem.periods[t].number, each.name, each.material] = float(f"{tonnes[e, t]:.12g}")
        return Plan(work if self._given is None else self._given, moved[Way.LINK], moved[Way.DELIVERY])


def _fixed(model: Any, shares: Mapping[tuple[int, str], float], problem: Problem) -> faces.Yield:
    """Hold each yield as a variable with equal bounds, so that the rest of the model is written the same way."""
    keys = [(face.name, period.number) for face in problem.faces for period in problem.periods]
    model.given = pyo.Var(keys, bounds=lambda _, name, t: (shares.get((t, name), 0.0),) * 2)
    return lambda name, t: model.given[name, t]
