"""Solves small, separate parts of the deposit whole, and the rest by a bound, its rounding, and windows."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from headframe_orebody.table import Array
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock
from headframe_runtime.run import Run
from headframe_underground.stopes.problem import Layout, Problem
from headframe_underground.stopes.solver.boxes import boxes_of
from headframe_underground.stopes.solver.envelope import Envelope
from headframe_underground.stopes.solver.packing import Packing
from headframe_underground.stopes.solver.relaxation import relax
from headframe_underground.stopes.solver.windows import window_of

BATCH, SMALL = 300, 5000
"""Boxes: parts are put together up to the first, and given to HiGHS whole up to the second."""
WHOLE_SHARE, LP_SHARE, LP_GAP = 0.25, 0.3, 1e-4
FIRST_WINDOW, WINDOW_SECONDS, WINDOW_GAP = 200, 2.0, 1e-4


class Search:
    def __init__(self, problem: Problem, run: Run) -> None:
        self._run, self._boxes = run, boxes_of(problem)
        self._mode = (Envelope if problem.overlapping else Packing)(problem, self._boxes)
        self._usual = dict(self._mode.usual())
        self._best, self._lock = self._mode.certain, threading.RLock()
        self._on_better: Callable[[Layout], None] = lambda layout: None
        run.bound = float(problem.value[problem.value > 0].sum())

    def usual_layouts(self) -> Iterator[tuple[str, Layout]]:
        return ((name, self._boxes.layout(chosen)) for name, chosen in self._usual.items())

    def why_nothing(self) -> str:
        if self._boxes.allowed:
            return f"None of the {self._boxes.allowed:,} boxes that keep the rules is worth mining."
        return "No box has enough blocks with data, stands on a level, and is clear of the exclusions."

    def solve(self, warm: Layout | None, reserve_seconds: float, on_better: Callable[[Layout], None]) -> Layout:
        run, mode, self._on_better = self._run, self._mode, on_better
        clock = Clock(run.clock.share(0.98).end - reserve_seconds)
        for chosen in (*self._usual.values(), *([self._boxes.find(warm)] if warm else [])):
            self._offer(chosen)
        doubtful = mode.useful(np.arange(len(self._boxes)), mode.certain)
        run.stage, run.variables, run.solvers[highs.NAME] = "solving separate parts", len(doubtful), highs.VERSION
        parts = _parts(doubtful, mode.ties(doubtful, mode.certain))
        with ThreadPoolExecutor(run.settings.threads) as pool:
            solved = list(pool.map(partial(self._solve_whole, clock=clock.share(WHOLE_SHARE)), parts))
            settled = mode.value(mode.certain) + sum(bound for _, bound, finished in solved if finished)
            self._limit(mode.value(mode.certain) + sum(bound for _, bound, _ in solved))
            found = [(part, each) for part, (each, _, _) in zip(parts, solved, strict=True) if each is not None]
            for part, chosen in found:
                self._offer_within(part, chosen)
            rest = [part for part, (_, _, finished) in zip(parts, solved, strict=True) if not finished]
            if rest and not self._is_done(clock):
                self._solve_large(np.concatenate(rest), settled, pool, clock)
        return self._boxes.layout(self._best)

    def _is_done(self, clock: Clock) -> bool:
        return clock.expired or self._run.within_gap(self._run.objective, self._run.bound)

    def _limit(self, bound: float) -> None:
        self._run.bound = min(bound, self._run.bound or 0.0)

    def _offer(self, chosen: Array) -> None:
        with self._lock:
            chosen = self._mode.tidied(chosen)
            if (value := self._mode.value(chosen)) > (-np.inf if self._run.objective is None else self._run.objective):
                self._best, self._run.objective = chosen, value
                self._on_better(self._boxes.layout(chosen))

    def _without(self, chosen: Array, some: Array) -> Array:
        return np.union1d(np.setdiff1d(chosen, some), self._mode.certain)

    def _offer_within(self, some: Array, chosen: Array) -> None:
        """Try another choice among some boxes. The rest may have changed meanwhile, so the whole is valued again."""
        with self._lock:
            self._offer(np.union1d(self._without(self._best, some), chosen))

    def _solve_whole(self, part: Array, clock: Clock) -> tuple[Array | None, float, bool]:
        """Return the best boxes that HiGHS finds, a bound on what the part adds, and whether that reached the gap."""
        if len(part) > SMALL or clock.expired:
            return None, np.inf, False
        settings = self._run.settings
        model = self._mode.model(part, self._mode.certain)
        found = highs.solve_mip(model, clock, gap=settings.relative_gap / 2, seed=settings.seed)
        chosen = None if found.x is None else part[found.x[: len(part)] > 0.5]
        return chosen, np.inf if found.bound is None else -found.bound, found.finished

    def _solve_large(self, some: Array, settled: float, pool: ThreadPoolExecutor, clock: Clock) -> None:
        run, mode = self._run, self._mode
        run.stage, loss, before = "solving the LP", np.zeros(len(some)), np.inf
        for relaxed in relax(mode.model(some, mode.certain), clock.share(LP_SHARE)):
            self._limit(settled + relaxed.bound)
            for chosen in mode.rounded(some, self._without(self._best, some), relaxed.x[: len(some)]):
                self._offer(chosen)
            loss = relaxed.loss[: len(some)]
            if self._is_done(clock) or abs(before - relaxed.bound) < LP_GAP * relaxed.bound:
                break
            before = relaxed.bound
        run.stage = "solving windows again"
        rngs = np.random.default_rng(run.settings.seed).spawn(run.settings.threads)
        list(pool.map(partial(self._improve, some, loss, clock), rngs))

    def _improve(self, some: Array, loss: Array, clock: Clock, rng: np.random.Generator) -> None:
        """Solve one window after another, with all else held. Windows grow while they are quick and gain nothing."""
        mode, size = self._mode, float(FIRST_WINDOW)
        while not self._is_done(clock):
            best, before = self._best, self._run.objective
            window = window_of(self._boxes, some, loss, best, round(size), rng)
            kept = self._without(best, window)
            if not (free := mode.useful(window, kept)).size:
                continue
            model, own = mode.model(free, kept), clock.share(1, at_most=WINDOW_SECONDS)
            start = np.append(np.isin(free, best), np.full(len(model.cost) - len(free), np.nan))
            found = highs.solve_mip(model, own, gap=WINDOW_GAP, start=start, **highs.QUICKLY)
            if found.x is not None:
                self._offer_within(window, free[found.x[: len(free)] > 0.5])
            is_slow = own.seconds_left < WINDOW_SECONDS / 2
            size = np.clip(size * (0.8 if is_slow else 1.05 if self._run.objective == before else 1), 20, len(some))


def _parts(boxes: Array, ties: sparse.csr_array) -> list[Array]:
    """Split boxes into groups that have no bearing on each other, with the smallest put together."""
    if not len(boxes):
        return []
    graph = sparse.block_array([[None, ties], [sparse.csr_array(ties.shape[::-1]), None]], format="csr")
    part = csgraph.connected_components(graph, directed=False)[1][: len(boxes)]
    sizes = np.bincount(part)
    batch = np.where(sizes < BATCH, -1 - (sizes * (sizes < BATCH)).cumsum() // BATCH, np.arange(len(sizes)))[part]
    order = np.argsort(batch, kind="stable")
    return np.split(boxes[order], np.flatnonzero(np.diff(batch[order])) + 1)
