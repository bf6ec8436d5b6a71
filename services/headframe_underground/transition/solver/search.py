"""Schedules and bounds every floor in every mode, then works on those that could still be the best."""

from collections.abc import Callable, Container, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock
from headframe_runtime.run import Run
from headframe_underground.transition.designs import Designs
from headframe_underground.transition.problem import Mode, Plan, Problem
from headframe_underground.transition.solver.blocks import schedule_of
from headframe_underground.transition.solver.candidate import Candidate
from headframe_underground.transition.solver.ceilings import first_bounds
from headframe_underground.transition.solver.findings import Case, Findings, Found
from headframe_underground.transition.solver.units import Schedule, Units

SURVEY_SHARE, NARROWER_SHARE, TIGHTENING_SHARE, LEADERS_SHARE, OTHERS_SHARE = 0.6, 0.5, 0.5, 0.4, 0.25
"""The most of the time that is left for each of these stages, so that a large case gets to them all."""
FIRST_ROUND_SECONDS = 15.0
"""Branching starts afresh in each round. Rounds give a long search something to show if it is stopped."""
GROWTH = 5
"""Of each round's time over the last one's."""
SOLVER_NOISE = 1e-9
"""Of all the money in a design: a bound this near to a plan is that plan's."""


class Result(NamedTuple):
    schedules: Sequence[Schedule | None]
    bound: float = np.inf


Work = Callable[[Case, Candidate, Schedule], Result]
"""It is given a case, its model, and its best schedule."""
Contest = Sequence[Case]
"""Cases whose best is reported: all of them, those of one mode, or those of one baseline's floor."""


class Search:
    """Threads only compute. Their results are taken in a fixed order, so a search that ends in time repeats exactly."""

    def __init__(
        self, problem: Problem, designs: Designs, run: Run, clock: Clock, on_change: Callable[[Findings], None]
    ) -> None:
        self._problem = problem
        self._designs = designs
        self._run = run
        self._clock = clock
        self._on_change = on_change
        self._units: dict[int, Units] = {}
        with_pit = [each for each in problem.modes if each != Mode.UNDERGROUND_ONLY]
        widest = [a for a in with_pit if not any(b != a and b.allows(a) for b in with_pit)]
        # Every mode with a pit allows the pit alone, whose schedules are the easiest to find.
        cases = [Case(floor, mode) for floor in designs.floors for mode in sorted({Mode.PIT_ONLY, *with_pit})]
        if problem.modes != (Mode.PIT_ONLY,):
            cases.insert(0, Case(problem.no_pit, Mode.UNDERGROUND_ONLY))
        untouched = self._units_at(problem.no_pit)
        bounds = first_bounds(problem, designs.pits.joins(), cases)
        self._findings = Findings(Found(untouched, untouched.idle()), {}, bounds)
        self._deciding = [each for each in cases if each.mode in (*widest, Mode.UNDERGROUND_ONLY)]
        """Every plan belongs to one of these cases."""

    def solve(self, usual_floors: Iterable[int], warm: tuple[Plan, float] | None) -> Findings:
        """`usual_floors` are the baselines', which get as much care as our own. `warm` is a sound plan and its NPV."""
        run = self._run
        by_floor = [[case for case in self._deciding if case.floor == floor] for floor in usual_floors]
        run.solvers[highs.NAME] = highs.VERSION
        if warm:
            self._start_from(*warm)
        self._publish()
        with ThreadPoolExecutor(run.settings.threads) as self._pool:
            self._survey(list(dict.fromkeys(chain(*by_floor[::-1], _coarse_to_fine(self._deciding)))))
            narrower = _coarse_to_fine([each for each in self._findings.bounds if each not in self._deciding])
            self._each(narrower, self._relax, self._clock.share(NARROWER_SHARE))
            by_mode = [self._findings.in_mode(mode) for mode in self._problem.modes[::-1]]
            self._settle([self._deciding, *by_floor, *by_mode])
        run.end_search(out_of_time=self._is_late)
        return self._findings

    def _survey(self, waiting: list[Case]) -> None:
        """Schedule and bound each case. If designing is slow, pause now and then to round the best so far."""
        while waiting and not self._clock.expired:
            self._run.stage = "scheduling each depth"
            pause = self._clock.share(SURVEY_SHARE)
            batch: list[Case] = []
            while waiting and not (batch and pause.expired):
                batch.append(waiting.pop(0))
                self._first_schedule(batch[-1])
            self._run.stage = "bounding each depth"
            self._each(self._best_first(batch), self._relax, self._clock.share(SURVEY_SHARE if waiting else 1))

    def _settle(self, contests: Sequence[Contest]) -> None:
        """Tighten and improve each case that could win a contest. Then branch, for the plan itself first."""
        self._run.stage = "tightening the bounds"
        bounds = self._findings.bounds
        loose = sorted(self._contenders(contests), key=lambda each: (each not in self._deciding, -bounds[each]))
        self._each(loose, partial(self._relax, tight=True), self._clock.share(TIGHTENING_SHARE))
        self._run.stage = "improving the best depths"
        leaders = filter(None, map(self._findings.best_of, contests))
        improved = list(dict.fromkeys([*leaders, *self._contenders(contests)]))
        self._improve(improved, LEADERS_SHARE)
        others = [each for each in self._findings.bounds if each not in improved]
        seconds = FIRST_ROUND_SECONDS
        exhausted = set[tuple[Case, float]]()
        while not self._is_late:
            for_the_plan = self._contenders(contests[:1], exhausted)
            to_beat = for_the_plan or self._contenders(contests, exhausted)
            if not to_beat:
                break
            self._run.stage = "proving the best depth" if for_the_plan else "proving each mode and baseline"
            is_last = not others and self._clock.seconds_left < 2 * seconds
            finished = self._branch(to_beat, self._clock if is_last else self._clock.share(0.5, seconds))
            exhausted.update((case, to_beat[case]) for case in finished)
            if len(finished) < len(to_beat):  # No proof is near, so see to the rest of the curves, once.
                self._run.stage = "improving the other depths"
                self._improve(others, OTHERS_SHARE)
                others.clear()
                seconds *= GROWTH

    @property
    def _is_late(self) -> bool:
        return self._clock.seconds_left < 0.02 * self._run.elapsed_seconds

    def _contenders(
        self, contests: Sequence[Contest], exhausted: Container[tuple[Case, float]] = ()
    ) -> dict[Case, float]:
        """Return the cases that could still win some contest by more than the gap, each with the least NPV to beat."""
        findings = self._findings
        to_beat = dict[Case, float]()
        for contest in contests:
            best = findings.found[leader].npv if (leader := findings.best_of(contest)) else 0.0
            for case in contest:
                if findings.bounds[case] > best and not self._run.within_gap(best, findings.bounds[case]):
                    to_beat[case] = min(best, to_beat.get(case, best))
        return {case: npv for case, npv in to_beat.items() if (case, npv) not in exhausted}

    def _best_first(self, cases: Sequence[Case]) -> list[Case]:
        found = self._findings.found
        return sorted(cases, key=lambda each: -found[each].npv if each in found else 0)

    def _units_at(self, floor: int) -> Units:
        if floor not in self._units:
            self._units[floor] = Units(self._problem, self._designs.at(floor))
        return self._units[floor]

    def _start_from(self, plan: Plan, npv: float) -> None:
        units = self._units_at(plan.floor)
        schedule = schedule_of(units, plan, npv)
        self._findings = self._findings.with_schedule(Found(units, schedule, plan))

    def _first_schedule(self, case: Case) -> None:
        if not self._clock.expired:
            candidate = Candidate(self._units_at(case.floor), case.mode, self._clock)
            rows, columns = candidate.model.linear.matrix.shape
            self._run.constraints = max(rows, self._run.constraints)
            self._run.variables = max(columns, self._run.variables)
            first = candidate.first()
            self._take(case, Result([candidate.model.units.idle() if first and first.npv < 0 else first]))

    def _each(self, cases: Sequence[Case], work: Work, clock: Clock, weights: Sequence[float] = ()) -> list[Case]:
        """Work on cases in turn. With weights, the time is divided among them. Returns those that had time to spare."""
        found = self._findings.found

        def one(index: int) -> tuple[Result, bool]:
            case = cases[index]
            own = clock
            if weights:
                own = clock.share(min(self._run.settings.threads * weights[index] / sum(weights[index:]), 1))
            if own.expired or (units := self._units.get(case.floor)) is None:
                return Result([]), False
            halfway = own.share(0.5)
            schedule = found[case].schedule if case in found else units.idle()
            return work(case, Candidate(units, case.mode, own), schedule), not halfway.expired

        in_good_time = []
        for case, (result, was_quick) in zip(cases, self._pool.map(one, range(len(cases))), strict=True):
            self._take(case, result)
            in_good_time += [case] * was_quick
        return in_good_time

    def _relax(self, case: Case, candidate: Candidate, schedule: Schedule, tight: bool = False) -> Result:
        if (relaxed := candidate.relaxed(tight)) is None:
            return Result([])
        bound, x = relaxed
        if self._run.within_gap(schedule.npv, bound):
            return Result([schedule], bound)
        rounded = list(candidate.rounded(x))
        if any(each.npv >= schedule.npv for each in rounded):
            return Result(rounded, bound)
        return Result([*rounded, schedule, candidate.polished(schedule)], bound)

    def _improve(self, cases: Sequence[Case], share: float) -> None:
        """Search near each case's schedule, unless it is already within the gap of its own bound."""
        run = self._run
        found = self._findings.found
        cases = [e for e in cases if e in found and not run.within_gap(found[e].npv, self._findings.bounds[e])]

        def search_nearby(case: Case, candidate: Candidate, schedule: Schedule) -> Result:
            return Result([candidate.nearby(schedule, max(run.settings.relative_gap / 2, 1e-4), run.settings.seed)])

        self._each(cases, search_nearby, self._clock.share(share), [1 / rank for rank in range(1, len(cases) + 1)])

    def _branch(self, to_beat: dict[Case, float], clock: Clock) -> list[Case]:
        """Give each case time in proportion to its bound's excess. The least go first, and pass on what they save."""
        gap = self._run.settings.relative_gap
        seed = self._run.settings.seed
        excess = {case: self._findings.bounds[case] - npv for case, npv in to_beat.items()}
        cases = sorted(excess, key=excess.__getitem__)

        def branch(case: Case, candidate: Candidate, schedule: Schedule) -> Result:
            better, bound = candidate.branched(schedule, to_beat[case] * (1 + gap), gap / 2, seed)
            return Result([better], bound)

        return self._each(cases, branch, clock, [excess[each] for each in cases])

    def _take(self, case: Case, result: Result) -> None:
        """Record a result. No bound is below 0, since mining nothing is always allowed."""
        if (units := self._units.get(case.floor)) is None:
            return
        for schedule in filter(None, result.schedules):
            self._findings = self._findings.with_schedule(Found(units, schedule))
        bound = max(result.bound, 0.0)
        best = self._findings.best.npv
        is_noise = best < bound <= best + SOLVER_NOISE * np.abs(units.value).sum()
        self._findings = self._findings.with_bound(case, best if is_noise else bound)
        self._publish()

    def _publish(self) -> None:
        self._run.objective = self._findings.best.npv
        self._run.bound = self._findings.bound
        self._on_change(self._findings)


def _coarse_to_fine(cases: Sequence[Case]) -> list[Case]:
    """Order floors by halving the steps between them, so that a curve that is cut short still spans all depths."""
    rank = {floor: index for index, floor in enumerate(dict.fromkeys(case.floor for case in cases))}
    return sorted(cases, key=lambda case: f"{rank[case.floor]:010b}"[::-1])
