"""Plans for bench-phases: first times from an order, then dives near the best times so far, then routing."""

import threading
from functools import partial

import numpy as np

from headframe_openpit.schedule.general import routing
from headframe_openpit.schedule.general.bench_phases import Order, Times, hasty
from headframe_openpit.schedule.general.branching import Brancher, Node, master_within
from headframe_openpit.schedule.general.gates import Ends, Gates
from headframe_openpit.schedule.general.master import Solution
from headframe_openpit.schedule.general.network import Network
from headframe_openpit.schedule.general.parcels import Rock
from headframe_openpit.schedule.general.site_rows import closes
from headframe_openpit.schedule.general.tally import Sequence, Tally
from headframe_openpit.schedule.problem import Plan
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock

SHAKES = 10
LOOSENINGS = 6
FRESH_EVERY = 40
ROUGHLY = 30


class Timer:
    def __init__(self, network: Network, rock: Rock, order: Order, gates: Gates, tally: Tally, clock: Clock) -> None:
        self._network = network
        self._rock = rock
        self._order = order
        self._gates = gates
        self._tally = tally
        self._clock = clock
        self._problem = network.site.problem
        self._rng = np.random.default_rng(tally.run.settings.seed)
        self._best: tuple[Solution, Ends] | None = None
        self._value = -np.inf
        self._dives = 0
        self._stopped = threading.Event()

    def begin(self, guide: Solution, warm: Plan | None) -> None:
        """Try the user's times, and the LP's own order."""
        assert self._problem.phases is not None
        if warm:
            so_far = np.zeros((len(guide.so_far) + 1, self._problem.periods))
            unit = self._problem.phases.bench_phase
            np.add.at(so_far, (unit[warm.block], warm.period), warm.fraction / np.bincount(unit)[unit[warm.block]])
            self._try(self._in_order(so_far[1:].cumsum(axis=1)), guide)
        self._try(self._in_order(guide.so_far), guide)

    def _in_order(self, so_far: Array) -> Times:
        """Take units in the order in which they are expected, at the same pace."""
        order, never = self._order, self._problem.periods
        expected = (1 - so_far).sum(axis=1).round(6)
        depth = order.needs.sum(axis=1)
        turn = np.lexsort((depth, np.maximum(expected, (order.needs * expected).max(axis=1))))
        after = np.zeros(len(turn))
        marks = order.size @ so_far
        after[turn] = order.size[turn].cumsum()
        start = np.searchsorted(marks, after - order.size + 1e-7)
        finish = np.searchsorted(marks, after - 1e-7)
        if not hasty(order, so_far)[0].size:
            start, finish, _ = Times.of(self._problem, order, so_far)
        for unit, needed, lag in order.units.arcs[np.argsort(depth[order.units.arcs[:, 0]], kind="stable")].tolist():
            start[unit] = min(max(start[unit], finish[needed] + lag), never)
            finish[unit] = max(finish[unit], start[unit])
        return Times(start, finish)

    def _try(self, times: Times, guide: Solution) -> None:
        self._dive(Node(self._gates.open, times), guide)

    def improve(self, guide: Solution, node: Node) -> None:
        """Dive from a node; or near the best plan, from some period on and for a few periods."""
        never = self._problem.periods
        self._dives = self._dives + 1
        if self._best is None or self._dives % FRESH_EVERY == 0:
            self._dive(node, guide)
            return
        guide, ends = self._best
        reach = int(self._rng.choice([1, 1, 1, 2, 3]))
        start, finish, _ = Times.of(self._problem, self._order, guide.so_far)
        first = int(self._rng.choice(never, p=self._problem.discount**0.5 / (self._problem.discount**0.5).sum())) - 1
        first = self._dives * 2 - 3 if self._dives * 2 < never else first  # The first dives work through the life.
        last = first + int(self._rng.choice([2, 3, 3, 4, 5, 8]))
        loose = (finish >= first) & (start <= last)
        sooner = np.maximum(np.minimum(start, np.maximum(start - reach, first)), self._order.units.start)
        times = Times(np.where(loose, sooner, start), np.where(loose, np.minimum(finish + reach, never), finish))
        self._dive(Node(self._gates.around(ends, 1), times), guide)

    def _dive(self, node: Node, guide: Solution) -> None:
        master = master_within(self._order, node.times, self._network)
        master.add_like(guide.flows)
        master.add_best(self._network.price(guide.duals[: len(self._network.own.row_upper)]))
        cutoff = self._value + self._network.site.fixed
        brancher = Brancher(master, self._order, self._gates, roughly=True)
        cutoff -= 1e-3 * abs(self._value)
        if found := brancher.dive(node, ROUGHLY * routing.TOLERANCE, cutoff, self._rng, self._clock, self._stopped):
            self.take(*found)

    def _loosened(self, times: Times, later: bool) -> Times:
        """Let each unit finish as late as those that need it allow, or start as soon as those that it needs do."""
        unit, needed, lag = self._order.units.arcs.T
        never = self._problem.periods
        start, finish = times.start.copy(), times.finish.copy()
        if later:
            finish[:] = never
            np.minimum.at(finish, needed, np.where(start[unit] < never, start[unit] - lag, never))
        else:
            start[:] = 0
            np.maximum.at(start, unit, np.minimum(finish[needed] + lag, never))
        return Times(start, finish, times.idle)

    def take(self, solution: Solution, ends: Ends, exactly: bool = False) -> None:
        """Improve a solution that keeps the order while that is easy, and route it if it might make the best plan."""
        ends = self._gates.reached(ends, self._network.used(self._network.totals(solution.flows), solution.x))
        network = self._network.within(self._gates.limits(ends))
        best = None
        value = -np.inf
        for step in range(LOOSENINGS):
            times = self._loosened(Times.of(self._problem, self._order, solution.so_far), later=step % 2 == 0)
            master = master_within(self._order, times, network.stricter(routing.STRICTER))
            master.add_like(solution.flows)
            found = master.solve(Clock.after(max(self._clock.seconds_left, 0.05)), routing.TOLERANCE)
            if found is None or (gain := found.value - network.site.fixed - value) <= 1e-5 * abs(found.value):
                break
            solution = found
            value = found.value - network.site.fixed
            best = times
            if 3 * gain < self._value - value or self._clock.expired:
                break
        if best and (value > self._value + 1e-6 * abs(value) or (exactly and value > self._tally.value)):
            if value > self._value:
                self._best = (solution, ends)
                self._value = value
                if closes(self._problem):  # The root's prices also buy the chance to close by halves.
                    self._tally.duals = solution.duals
            self._route(
                Sequence(network, partial(master_within, self._order, best), solution.flows, solution.x), solution
            )

    def _route(self, sequence: Sequence, solution: Solution) -> None:
        if self._problem.stockpiles:
            self._mix(sequence, None)
        else:
            plan = routing.plan_of(sequence.network, self._rock, solution, [])
            self._tally.take(
                [routing.Candidate(plan, sequence.network.excess(solution.x) + solution.unfilled)], sequence
            )

    def _mix(self, sequence: Sequence, rng: np.random.Generator | None) -> None:
        router = routing.Router(sequence.network, self._rock, sequence.opener, self._clock)
        self._tally.take(router.candidates(sequence.flows, sequence.x, whole=False, rng=rng), sequence)

    def stop(self) -> None:
        """End any dive that another thread is making, after its present step."""
        self._stopped.set()

    def shake_the_bins(self) -> None:
        """With the order proven, all that is left to gain lies in the mixing."""
        for _ in range(SHAKES if self._problem.stockpiles else 0):
            if self._tally.sequence and not (self._clock.expired or self._tally.is_done):
                self._mix(self._tally.sequence, self._rng)
