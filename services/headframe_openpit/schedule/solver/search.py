"""The stages in order: a first plan from shells, the LP bound, rounding, and then rounds of search on every thread."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from headframe_openpit.schedule.problem import Plan
from headframe_openpit.schedule.solver import floors, milp, relaxation, shakes, start
from headframe_openpit.schedule.solver.annealing import Heat, anneal
from headframe_openpit.schedule.solver.guide import Guide
from headframe_openpit.schedule.solver.incumbent import Incumbent
from headframe_openpit.schedule.solver.mine import Mine, Schedule
from headframe_openpit.schedule.solver.reduction import Reduction
from headframe_openpit.schedule.solver.relaxation import Relaxed
from headframe_openpit.schedule.solver.scoring import lenient
from headframe_openpit.schedule.solver.walker import Walker
from headframe_openpit.schedule.solver.window import Window
from headframe_orebody.closure.solver import Closure
from headframe_orebody.table import Array
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock
from headframe_runtime.run import Run

LP_SHARE, MILP_SHARE = 0.5, 0.3
LENIENT_SHARE, APART_SHARE = 0.3, 0.6
"""Of the search's time: until the walkers turn strict, and until they start to copy from each other."""
PATIENCE = 20
"""A walker turns strict sooner if this many steps for each period have gained nothing."""
FIRST_STEPS, MOST_STEPS = 4, 64
"""In a round. Rounds are counted in steps and not in seconds, so a run that stops at its gap can be repeated."""
ROUND_BLOCKS = 3_000_000
"""Steps times blocks: a large mine has shorter rounds, so that its plans still come every few seconds."""


@dataclass(frozen=True)
class Found:
    infeasible: bool = False
    price: Array | None = None
    """The LP's, by period and resource, if it was solved."""
    nearest_miss: Plan | None = None


def solve(reduced: Reduction, warm: Plan | None, run: Run, clock: Clock, on_plan: Callable[[Plan], None]) -> Found:
    """Pass each better plan to `on_plan`, and keep `run.bound` up to date."""
    mine = reduced.mine
    best = Incumbent(reduced, run, on_plan)
    rng = np.random.default_rng(run.settings.seed)
    run.solvers[highs.NAME] = highs.VERSION
    run.variables = mine.value.size * mine.periods
    run.constraints = milp.size(mine)
    best.offer(mine.nothing_mined())
    if not mine.blocks:
        return Found(infeasible=best.schedule is None)

    run.stage = "making a first plan"
    first, cell = start.from_shells(mine, rng)
    own = [start.within_slopes(mine, reduced.schedule(warm))] if warm else []
    for each in (first, *own):
        best.offer(each)

    run.stage = "solving the LP"
    lp_clock = clock.share(LP_SHARE)
    if not mine.keeps_limits(0 * mine.used(first)):
        nearest = floors.nearest(mine, reduced.limits, cell, lp_clock)
        if nearest and nearest.bound < -floors.TOLERANCE:
            return Found(infeasible=True)
        cell = nearest.cell if nearest else cell
    relaxed = None
    for relaxed in relaxation.iterate(mine, cell, None, lp_clock):
        best.limit(relaxed.bound)
        if best.proven:
            break
    relaxed = relaxed or relaxation.guessed(mine, first)

    if milp.size(mine) <= milp.SMALL and not best.settled:
        _branch(reduced, best, run, clock.share(MILP_SHARE))
    if not best.settled:
        _improve(mine, relaxed, own, best, run, clock.share(0.1) if run.settings.solver else clock)
    if run.settings.solver and not best.settled:
        _branch(reduced, best, run, clock)
    miss = reduced.whole(best.nearest_miss) if best.nearest_miss else None
    return Found(best.infeasible, relaxed.price if relaxed.converged else None, miss)


def _branch(reduced: Reduction, best: Incumbent, run: Run, clock: Clock) -> None:
    """Give the whole model to HiGHS. Its plans and its bound are kept."""
    run.stage = "branching"
    settings = run.settings
    outcome = milp.solve(
        reduced.mine,
        reduced.problem.split_blocks,
        clock,
        gap=settings.relative_gap,
        seed=settings.seed,
        start=best.schedule,
        on_plan=best.offer_shares,
    )
    if outcome.bound is not None:
        best.limit(-outcome.bound)
    best.infeasible = outcome.infeasible and best.schedule is None


def _improve(mine: Mine, relaxed: Relaxed, own: list[Schedule], best: Incumbent, run: Run, clock: Clock) -> None:
    guide = Guide(mine, relaxed)
    reshaping = clock.share(LENIENT_SHARE)
    apart = clock.share(APART_SHARE)
    rngs = np.random.default_rng(run.settings.seed).spawn(run.settings.threads)
    run.stage = "rounding"
    steps = FIRST_STEPS

    def walk(walker: Walker) -> Schedule:
        phase = clock if walker.is_strict else reshaping
        for _ in range(steps):
            if not phase.expired:
                walker.step()
        if not walker.is_strict and (reshaping.expired or walker.idle_steps > PATIENCE * mine.periods):
            walker.turn_strict()
        return walker.packed()

    with ThreadPoolExecutor(run.settings.threads) as pool:
        walkers = list(pool.map(lambda rng: Walker(guide, start.rounded(mine, relaxed, rng), rng), rngs))
        best.offer(walkers[0].schedule, relaxed.price)
        for each in own:
            walkers[0].consider(each)
        while not (clock.expired or best.proven):
            run.stage = "packing the periods" if walkers[0].is_strict else "reshaping the pits"
            for schedule in list(pool.map(walk, walkers)):
                best.offer(schedule, relaxed.price)
            if apart.expired and not clock.expired and best.schedule is not None:
                _pool_the_best(walkers, best.schedule)
            steps = max(FIRST_STEPS, min(2 * steps, MOST_STEPS, ROUND_BLOCKS // mine.blocks))


def _pool_the_best(walkers: list[Walker], incumbent: Schedule) -> None:
    """The leader takes what is better in the others' schedules, and they all go on from the result."""
    leader = max(walkers, key=lambda each: each.score)
    for other in walkers:
        leader.cross(other.schedule)
    leader.consider(incumbent)
    for other in walkers:
        other.consider(leader.schedule)


def warm_up(mine: Mine) -> None:
    """Run the kernels that a mine small enough for HiGHS never needs."""
    rng = np.random.default_rng(0)
    first = start.within_slopes(mine, start.from_shells(mine, rng)[0])
    closure = Closure(mine.graph.arcs())
    closure.solve(mine.left)
    closure.solve_again(mine.left)
    window = Window.of(mine, first, np.zeros(mine.upper.shape), 0, 1)
    anneal(window.mine, shakes.repit(window, 0, rng), lenient(window.price), Heat(first=1.0, sweeps=1), rng)
    Walker(Guide(mine, relaxation.guessed(mine, first)), first, rng).turn_strict()
