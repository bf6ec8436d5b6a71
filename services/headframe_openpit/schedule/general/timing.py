"""Plans for bench-phases. Annealing orders whole parcels, which settles when each unit may be worked; an LP then
finds the shares within those times.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from headframe_openpit.schedule.general import routing, starts
from headframe_openpit.schedule.general.annealing import Annealed, anneal
from headframe_openpit.schedule.general.bench_phases import Order, chained
from headframe_openpit.schedule.general.gates import Ends, Gates
from headframe_openpit.schedule.general.master import DUST, Master, Solution
from headframe_openpit.schedule.general.network import Network
from headframe_openpit.schedule.general.parcels import Flows, Rock
from headframe_openpit.schedule.general.tally import Sequence, Tally
from headframe_openpit.schedule.general.workings import put_in_shape
from headframe_openpit.schedule.problem import Plan, Problem
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock

SWEEPS, SHAKES, LOOSENINGS = 1200, 10, 6


class Times(NamedTuple):
    """By unit. One past the last period means never."""

    start: Array
    finish: Array
    idle: frozenset[tuple[int, int]] = frozenset()
    """Pushbacks, each with a period in which it is not worked."""

    @classmethod
    def of(cls, so_far: Array) -> "Times":
        return cls((so_far <= DUST).sum(axis=1), (so_far < 1 - DUST).sum(axis=1))


def crowded(problem: Problem, order: Order, so_far: Array) -> list[tuple[int, int]]:
    """Find the first period with too many pushbacks. Returns one more of them than may be worked, the least first."""
    worked = np.diff(so_far, prepend=0)
    for t in range(problem.periods if problem.shape.pushbacks else 0):
        amount = np.bincount(order.chain, order.size * worked[:, t] * (worked[:, t] > DUST))
        if problem.shape.pushbacks and len(active := np.flatnonzero(amount)) > (
            most := int(problem.shape.pushbacks.limit)
        ):
            return [(int(each), t) for each in active[np.argsort(amount[active])][: most + 1]]
    return []


class Timer:
    def __init__(self, network: Network, rock: Rock, order: Order, gates: Gates, tally: Tally, clock: Clock) -> None:
        self._network, self._rock, self._order, self._gates, self._tally, self._clock = (
            network,
            rock,
            order,
            gates,
            tally,
            clock,
        )
        self._problem, self._workings = network.site.problem, chained(order)
        self._rngs = np.random.default_rng(tally.run.settings.seed).spawn(tally.run.settings.threads)
        self._best: tuple[Solution, Ends] | None = None
        self._value, self._tried = -np.inf, set[bytes]()

    def improve(self, guide: Solution, ends: Ends | None, warm: Plan | None) -> None:
        """Anneal from an LP's solution or from the best plan. With no `ends`, just try the LP's own order, and the user's."""
        rng, self._tally.run.stage = self._rngs[0], "ordering the bench-phases"
        if ends is None:
            for period in (self._rounded(guide, rng), *([self._periods_of(warm)] if warm else [])):
                self._take_periods(period, guide)
            return
        if from_best := self._best is not None and rng.random() < 0.6:
            guide, ends = self._best  # type: ignore[misc]
        network = self._network.within(self._gates.limits(ends))

        def annealed(rng: np.random.Generator) -> Annealed:
            heat, sweeps = np.exp(rng.uniform(-1.2, 1.5)), min(SWEEPS, 10 * len(self._workings.over))
            return anneal(
                network,
                self._workings,
                self._rounded(guide, rng),
                guide.duals[: len(network.own.row_upper)],
                guide.x,
                heat,
                sweeps,
                rng,
                self._clock.share(0.5),
            )

        with ThreadPoolExecutor(len(self._rngs)) as pool:
            for each in sorted(pool.map(annealed, self._rngs), key=lambda each: -each.value)[: 1 + from_best]:
                self._take_periods(each.period, guide)

    def _rounded(self, guide: Solution, rng: np.random.Generator) -> Array:
        duals, nodes = guide.duals[: len(self._network.own.row_upper)], np.arange(len(self._workings.over))
        period = starts.rounded(self._network, self._workings, guide.flows, duals, rng)
        return starts.routable(self._network, period, partial(put_in_shape, self._problem, self._workings, nodes))

    def _periods_of(self, plan: Plan) -> Array:
        mean = np.bincount(plan.block, plan.fraction * (plan.period - self._problem.periods), self._problem.blocks)
        period = self._problem.periods + (self._rock.blocks @ mean / self._rock.blocks.sum(axis=1)).round()
        return put_in_shape(self._problem, self._workings, np.arange(len(period)), period.clip(min=0))

    def _take_periods(self, period: Array, guide: Solution) -> None:
        """The ends follow from the periods."""
        units, never, routes = self._order.units, self._problem.periods, self._network.routes
        start, finish = np.full(len(units.start), never), np.zeros(len(units.start), int)
        np.minimum.at(start, units.unit[units.lot], period)
        np.maximum.at(finish, units.unit[units.lot], period)
        mined = np.flatnonzero(period < never)
        used = self._network.used(
            self._network.totals(Flows(mined, routes.first[period[mined]], np.ones(len(mined)))), 0 * guide.x
        )
        ends = self._gates.reached(self._gates.open, used)
        self.take(Times(start, finish), self._gates.prolonged(ends, int(self._rngs[0].choice([0, 0, 1, 2]))), guide)

    def _master(self, times: Times, network: Network) -> Master:
        periods = self._problem.periods
        units = replace(
            self._order.units, start=times.start, stop=np.minimum(times.finish + 1, periods), arcs=np.zeros((0, 3), int)
        )
        master, (unit, period) = Master(network, units), units.pairs
        closed = np.array(
            [each in times.idle for each in zip(self._order.chain[unit].tolist(), period.tolist(), strict=True)], bool
        )
        master.restrict(period == times.finish[unit], np.ones(len(unit)), closed)
        return master

    def _shares(self, times: Times, ends: Ends, guide: Solution) -> tuple[Times, Solution, Master] | None:
        """Rest pushbacks until few enough are worked."""
        network = self._network.within(self._gates.limits(ends))
        while True:
            master = self._master(times, network.stricter(routing.STRICTER))
            master.add_best(network.price(network.shut_at_their_fines(guide.duals[: len(network.own.row_upper)])))
            if (solution := master.solve(self._clock, routing.TOLERANCE)) is None:
                return None
            if not (too_many := crowded(self._problem, self._order, solution.so_far)):
                return times, solution, master
            times, guide = times._replace(idle=times.idle | {too_many[0]}), solution

    def _loosened(self, times: Times, later: bool) -> Times:
        """Let each unit finish as late as those that need it allow, or start as soon as those that it needs do."""
        (unit, needed, lag), never = self._order.units.arcs.T, self._problem.periods
        start, finish = times.start.copy(), times.finish.copy()
        if later:
            finish[:] = never
            np.minimum.at(finish, needed, np.where(start[unit] < never, start[unit] - lag, never))
        else:
            start[:] = 0
            np.maximum.at(start, unit, np.minimum(finish[needed] + lag, never))
        return Times(start, finish, times.idle)

    def take(self, times: Times, ends: Ends, guide: Solution, exactly: bool = False) -> None:
        """Find the best shares near some times, and route them if they might make the best plan."""
        if (
            key := np.concatenate([times.start, times.finish, np.ravel(ends)]).tobytes()
        ) in self._tried and not exactly:
            return
        self._tried.add(key)
        if exactly and self._problem.shape.pushbacks:
            worked = np.diff(guide.so_far, prepend=0) > DUST
            chains = np.unique(self._order.chain).tolist()
            times = times._replace(
                idle=frozenset(
                    (each, t)
                    for each in chains
                    for t in np.flatnonzero(~worked[self._order.chain == each].any(axis=0)).tolist()
                )
            )
        best, value, loose = None, -np.inf, self._loosened(times, later=True)
        for step in range(LOOSENINGS):
            if not (found := self._shares(loose, ends, guide)):
                break
            guide, before = found[1], value
            reached = self._gates.reached(self._gates.open, found[2].used(guide))
            if (now := guide.value - self._network.site.fixed) > value:
                best, value = (found[0], guide, reached), now
            if step and (value <= before + 1e-5 * abs(value) or 3 * (value - before) < self._value - value):
                break
            loose = self._loosened(Times.of(guide.so_far)._replace(idle=found[0].idle), later=bool(step % 2))
        if best and (value > self._value + 1e-5 * abs(value) or (exactly and value > self._tally.value)):
            self._route(*best, value)

    def _route(self, times: Times, solution: Solution, ends: Ends, value: float) -> None:
        if value > self._value:
            self._best, self._value = (solution, ends), value
        network = self._network.within(self._gates.limits(ends))
        sequence = Sequence(network, partial(self._master, times), solution.flows, solution.x)
        if self._problem.stockpiles:
            self._mix(sequence, None)
        else:
            plan = routing.plan_of(network, self._rock, solution, [])
            self._tally.take([routing.Candidate(plan, network.excess(solution.x) + solution.unfilled)], sequence)

    def _mix(self, sequence: Sequence, rng: np.random.Generator | None) -> None:
        router = routing.Router(sequence.network, self._rock, sequence.opener, self._clock)
        self._tally.take(router.candidates(sequence.flows, sequence.x, whole=False, rng=rng), sequence)

    def shake_the_bins(self) -> None:
        """With the order proven, all that is left to gain lies in the mixing."""
        for _ in range(SHAKES if self._problem.stockpiles else 0):
            if self._tally.sequence and not (self._clock.expired or self._tally.is_done):
                self._mix(self._tally.sequence, self._rngs[0])
