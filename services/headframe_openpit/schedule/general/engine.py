"""Chooses the search, proves that there is no plan when that is so, and says what binds."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from headframe_openpit.schedule.general import trials
from headframe_openpit.schedule.general.blocks import BlockSearch
from headframe_openpit.schedule.general.gates import Ends
from headframe_openpit.schedule.general.network import IMPOSSIBLE
from headframe_openpit.schedule.general.phases import PhaseSearch
from headframe_openpit.schedule.general.tally import Judge, Tally
from headframe_openpit.schedule.problem import Plan, Problem, Trial
from headframe_orebody.table import Array
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Bottleneck, Rule
from headframe_runtime.run import Run


class Engine:
    def __init__(self, problem: Problem, run: Run, judge: Judge, diagnosing: bool = False) -> None:
        self._problem, self._run = problem, run
        self._search = PhaseSearch(problem, not diagnosing) if problem.phases else BlockSearch(problem)
        self._site = self._search.site
        self.tally = Tally(run, judge, self._search.site.money)
        self.tally.diagnosing = diagnosing
        self.rules = [
            each
            for each, rows in self._site.rows_of.items()
            if isinstance(each, Rule) and each.field and self._site.hard[rows[0]]
        ]

    def solve(self, warm: Plan | None, clock: Clock) -> bool:
        """Search, and return whether it is proven that there is no plan."""
        run = self._run
        run.solvers[highs.NAME] = highs.VERSION
        run.variables, run.constraints = self._search.size
        run.stage = "testing the limits"
        if run.objective is None and self.proven_infeasible(frozenset(self.rules), clock.share(0.2)):
            return True
        self._search.search(self.tally, warm, clock)
        return self.tally.bound == -np.inf

    def proven_infeasible(self, kept: frozenset[Rule], clock: Clock, ends: Ends | None = None) -> bool:
        """Test the LP with some of the hard rules, for every choice of ends."""
        gates = self._search.gates
        limit = gates.limits(gates.open if ends is None else ends)
        used = None
        limit[[row for rule in self.rules if rule not in kept for row in self._site.rows_of[rule]]] = np.inf
        for value, bound, used in self._search.relax(self._search.network.within(limit).for_feasibility(), clock):  # noqa: B007
            if bound < -IMPOSSIBLE or value > -IMPOSSIBLE / 100:
                break
        if used is None or bound < -IMPOSSIBLE:
            return used is not None
        children = gates.split(gates.open if ends is None else ends, used)
        return bool(children) and all(self.proven_infeasible(kept, clock, each) for each in reversed(children))

    def diagnosis(self) -> "Engine":
        """Return an engine that can break any rule, for a problem with no plan."""
        return Engine(self._problem, replace(self._run), lambda _: None, diagnosing=True)

    def near_misses(self, clock: Clock) -> list[Plan]:
        self._search.search(self.tally, None, clock)
        return self.tally.misses

    def tried(self, trial: Trial, clock: Clock) -> trials.Claim | None:
        return trials.tried(self._search.rock, self.tally.sequence, trial, clock) if self.tally.sequence else None

    def bottlenecks(self, tonnes: Mapping[Rule, Array]) -> Iterator[Bottleneck]:
        """Value easing each limit by a hundredth, at the LP's prices. `tonnes` has each window's, by period."""
        if self.tally.duals is None:
            return
        site = self._site
        prices = self._net_prices(self.tally.duals)
        for rule in (each for each in self.rules if each.value and "period" not in each.kind):
            rows = site.rows_of[rule]
            if prices[rows].max() > 1e-7:
                per_unit = prices[rows] * site.money / site.row_scale[rows]
                if rule in tonnes:
                    per_unit *= tonnes[rule][site.period[rows]]
                step = rule.step
                yield Bottleneck(rule, step, float(per_unit.sum()) * step, estimated=True)

    def _net_prices(self, duals: Array) -> Array:
        """Where a floor equals its ceiling, the LP may price both. Easing one alone gains only the difference."""
        site = self._site
        prices = -duals
        for capacity in self._problem.capacities:
            for t, rules in enumerate(zip(capacity.floors, capacity.ceilings, strict=True)):
                if all(rules):
                    rows = [row for rule in rules for row in site.rows_of[rule] if site.period[row] == t]
                    prices[rows] -= prices[rows].min()
        return prices
