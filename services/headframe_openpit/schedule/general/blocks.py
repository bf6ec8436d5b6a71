"""The search over single blocks: an LP for each choice of ends, then annealing from the best of those, then routing."""

import heapq
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from headframe_openpit.schedule.general import routing, starts
from headframe_openpit.schedule.general.annealing import Annealed, anneal
from headframe_openpit.schedule.general.cells import Cells, Relaxed
from headframe_openpit.schedule.general.gates import Ends, Gates
from headframe_openpit.schedule.general.master import Master, Units
from headframe_openpit.schedule.general.network import Network, unmixed
from headframe_openpit.schedule.general.parcels import NONE, Flows, rock_of
from headframe_openpit.schedule.general.site import site_of
from headframe_openpit.schedule.general.tally import Sequence, Tally
from headframe_openpit.schedule.general.workings import put_in_shape, workings_of
from headframe_openpit.schedule.problem import Plan, Problem
from headframe_openpit.schedule.solver.reduction import candidates
from headframe_orebody.slopes import Arcs
from headframe_orebody.table import Array
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock

LP_SHARE, LP_GAP, LEAVES = 0.45, 3e-4, 3
SMALL = 3000
"""Blocks times routes, up to which HiGHS is given the whole MILP."""
FIRST_SWEEPS, MOST_SWEEPS, PATIENCE = 200, 6400, 30


@dataclass
class Leaf:
    """One choice of ends."""

    ends: Ends
    bound: float
    relaxed: Relaxed
    best: Annealed | None = None
    routed: float = -np.inf
    """The annealed value that was last routed."""
    value: float = -np.inf


class BlockSearch:
    def __init__(self, problem: Problem) -> None:
        self.problem, value = problem, _optimistic(problem)
        graph, self._block, _, _ = candidates(problem, value, only_the_pit=_less_is_safe(problem))
        nodes = np.flatnonzero(self._block >= 0)
        self.site, self._workings = site_of(problem, self._block[nodes]), workings_of(problem, graph, self._block)
        self.rock = rock_of(self.site, self._block[nodes], nodes, graph.nodes)
        self.network, self.gates = unmixed(self.site, self.rock), Gates(self.site)
        likely = starts.likely_pit(self.network, graph)
        self._cells = Cells(self.network, graph, self._workings.lagged(), likely)
        self._small = graph.nodes * len(self.network.routes.period) <= SMALL
        self.size = graph.nodes * len(self.network.routes.period), len(graph.above.node) * problem.periods
        for route in starts.seeds(self.network, self._workings, self._block):
            self._cells.split(route)

    def relax(self, network: Network, clock: Clock) -> Iterator[tuple[float, float, Array]]:
        """Yield values and bounds of the LP as they close in, and the use of each row."""
        return ((each.value, each.bound, each.used) for each in self._cells.iterate(network, 0, clock))

    def search(self, tally: Tally, warm: Plan | None, clock: Clock) -> None:
        tally.run.stage = "solving the LP"
        leaves, rest = self._leaves(tally, clock.share(LP_SHARE))
        rngs, sweeps, idle = (
            np.random.default_rng(tally.run.settings.seed).spawn(tally.run.settings.threads),
            FIRST_SWEEPS,
            0,
        )
        for leaf in leaves if self._small and not tally.diagnosing else ():
            self._branch(leaf, tally, clock.share(0.5 / len(leaves)))
        tally.limit(max([rest, *(each.bound for each in leaves)]))
        with ThreadPoolExecutor(len(rngs)) as pool:
            for turn in count():
                leaves = [each for each in leaves if tally.could_gain(each.bound)]
                if not leaves or tally.is_done or clock.expired or idle >= PATIENCE:
                    return
                leaves.sort(key=lambda each: -(np.inf if each.best is None else each.best.value))
                leaf, before = leaves[0 if turn % 4 or not leaves[0].best else turn // 4 % len(leaves)], tally.value
                tally.run.stage, annealing = "annealing", clock.share(0.25 if tally.sequence is None else 0.6)
                found = list(pool.map(lambda rng: self._anneal(leaf, warm, sweeps, rng, annealing), rngs))  # noqa: B023
                leaf.best = max(filter(None, [leaf.best, *found]), key=lambda each: each.value)
                again = leaf.best.value <= leaf.routed
                if not again or self._small or leaf.value == -np.inf:
                    tally.run.stage, leaf.routed, best = "routing", leaf.best.value, found[0] if again else leaf.best
                    self._route(leaf, best.period, best.route, tally, rngs[0] if again else None, clock)
                idle = 0 if tally.value > before + 1e-6 * abs(tally.value) else idle + 1
                if all(each.best for each in leaves) and not self._small:
                    sweeps = min(2 * sweeps, MOST_SWEEPS)

    def warm_up(self) -> None:
        """Run every kernel once."""
        forever, rng = Clock.after(3600), np.random.default_rng(0)
        self._anneal(
            Leaf(self.gates.open, np.inf, next(self._cells.iterate(self.network, 0, forever))), None, 1, rng, forever
        )

    def _leaves(self, tally: Tally, clock: Clock) -> tuple[list[Leaf], float]:
        """Branch on the ends, best first. Returns the best choices, and a bound on all the others."""
        order, leaves, dropped = count(), list[Leaf](), -np.inf
        nodes: list[tuple[float, int, Ends, Relaxed | None]] = [(-np.inf, 0, self.gates.open, None)]
        while nodes and (self._small or len(leaves) < LEAVES) and not clock.expired:
            bound, _, ends, relaxed = heapq.heappop(nodes)
            bound, cost = -bound, self.site.fixed
            if not tally.could_gain(bound):
                dropped = max(dropped, bound)
                continue
            if relaxed is None or not (solved := relaxed.bound - relaxed.value <= LP_GAP * abs(relaxed.bound) + 1e-7):
                rival = -nodes[0][0] if nodes else -np.inf
                relaxed, solved = self._solve(ends, rival + cost, tally, clock) or (relaxed, False)
                bound = min(bound, relaxed.bound - cost) if relaxed else bound
            children = [(ends, relaxed)]
            if relaxed and solved and (not nodes or bound >= -nodes[0][0]):
                tally.duals = relaxed.duals if tally.duals is None else tally.duals
                children = [(each, None) for each in self.gates.split(ends, relaxed.used)]
                if not children:
                    leaves.append(Leaf(reached := self.gates.reached(ends, relaxed.used), bound, relaxed))
                    children = [(each, None) for each in self.gates.others(ends, reached)]
            elif relaxed and solved:
                children = [(ends, relaxed._replace(value=relaxed.bound))]
            for child, known in children:
                heapq.heappush(nodes, (-(bound), -next(order), child, known))
            tally.limit(max([dropped, *(-each[0] for each in nodes), *(each.bound for each in leaves)]))
        if not leaves and (known_nodes := [each for each in sorted(nodes) if each[3]]):
            least, _, ends, relaxed = known_nodes[0]
            assert relaxed is not None
            leaves.append(Leaf(self.gates.reached(ends, relaxed.used), -least, relaxed))
        return leaves, max([dropped, *(-each[0] for each in nodes)])

    def _solve(self, ends: Ends, rival: float, tally: Tally, clock: Clock) -> tuple[Relaxed, bool] | None:
        """Stop early, unsolved, once another node is clearly better."""
        relaxed, gap = None, 1e-9 if self._small else LP_GAP
        for relaxed in self._cells.iterate(self.network.within(self.gates.limits(ends)), gap, clock):
            if ends == self.gates.open:
                tally.limit(relaxed.bound - self.site.fixed)
            if relaxed.bound < rival - 10 * LP_GAP * abs(rival):
                return relaxed, False
        return (relaxed, not clock.expired) if relaxed else None

    def _anneal(self, leaf: Leaf, warm: Plan | None, sweeps: int, rng: np.random.Generator, clock: Clock) -> Annealed:
        network, relaxed, heat = (
            self.network.within(self.gates.limits(leaf.ends)),
            leaf.relaxed,
            float(np.exp(rng.uniform(-1.6, 0.5))),
        )
        if leaf.best and rng.random() < 0.5:
            period = leaf.best.period
        elif warm and rng.random() < 0.5:
            period = np.full(self.problem.blocks + 1, self.problem.periods)
            period[warm.block], period[-1] = warm.period, 0
            period = period[self._block]
        else:
            period = starts.rounded(network, self._workings, relaxed.flows, relaxed.duals, rng)
        period = starts.routable(
            network, period, lambda each: put_in_shape(self.problem, self._workings, self._block, each)
        )
        return anneal(network, self._workings, period, relaxed.duals, relaxed.x, heat, sweeps, rng, clock)

    def _route(
        self, leaf: Leaf, period: Array, route: Array, tally: Tally, rng: np.random.Generator | None, clock: Clock
    ) -> None:
        network, mined = self.network.within(self.gates.limits(leaf.ends)), np.flatnonzero(route != NONE)
        sequence = Sequence(
            network,
            routing.in_lots(network, period, route),
            Flows(mined, route[mined], np.ones(len(mined))),
            leaf.relaxed.x,
        )
        router = routing.Router(network, self.rock, sequence.opener, clock.share(1, at_most=3 + len(mined) / 2000))
        found = router.candidates(sequence.flows, sequence.x, not self.problem.split_blocks, rng)
        leaf.value = max(leaf.value, tally.take(found, sequence))

    def _branch(self, leaf: Leaf, tally: Tally, clock: Clock) -> None:
        """Give a small leaf to HiGHS whole. It knows nothing of the width or of mixing, so its bound is valid."""
        if not tally.could_gain(leaf.bound):
            return
        tally.run.stage, network = "branching", self.network.within(self.gates.limits(leaf.ends))
        nodes, periods = np.arange(self._workings.graph.nodes), self.problem.periods
        kinds = (self._workings.graph.arcs(), self._workings.lagged() or Arcs(0, nodes[:0], nodes[:0]))
        arcs = np.concatenate(
            [
                np.column_stack([each.block, each.predecessor, np.full(len(each.block), lag)])
                for lag, each in enumerate(kinds)
            ]
        )
        master = Master(
            network, Units(nodes, nodes, np.ones(len(nodes)), 0 * nodes, 0 * nodes + periods, arcs, periods)
        )
        master.add_every_route(nodes)
        model = master.as_mip(whole_patterns=not (self.problem.split_blocks or self.problem.stockpiles))
        upper = model.upper.copy()
        (
            upper[np.flatnonzero(self.site.hard)],
            upper[master.first_pattern - len(nodes) * periods : master.first_pattern],
        ) = 0, 0
        found = highs.solve_mip(
            replace(model, upper=upper), clock, gap=tally.run.settings.relative_gap / 2, seed=tally.run.settings.seed
        )
        if found.infeasible or found.bound is not None:
            leaf.bound = -np.inf if found.bound is None else min(leaf.bound, -found.bound - self.site.fixed)
        if found.x is not None:
            flows, route = master.read(found.x, 0, found.x[:0], np.inf).flows, np.full(len(nodes), NONE)
            route[flows.parcel[np.argsort(flows.share)]] = flows.route[np.argsort(flows.share)]
            period = np.where(route == NONE, periods, network.routes.period[route])
            leaf.relaxed = leaf.relaxed._replace(x=found.x[: len(network.own.cost)])
            if np.array_equal(put_in_shape(self.problem, self._workings, self._block, period), period):
                self._route(leaf, period, route, tally, None, Clock.after(max(clock.seconds_left, 0.5)))


def _optimistic(problem: Problem) -> Array:
    """By block and destination, the most that it could make. A stocked block may go on to anywhere that is fed."""
    value = problem.value[: problem.blocks].copy()
    for pile in problem.stockpiles:
        earned, feeds = problem.earned[: problem.blocks], list(pile.feeds)
        later = (
            earned[:, feeds]
            - earned[:, [pile.destination]]
            - pile.reclaim_cost_per_t[feeds] * problem.weights_t[: problem.blocks, None]
        )
        value[:, pile.destination] += np.maximum(np.nan_to_num(later).max(axis=1), 0)
    return value


def _less_is_safe(problem: Problem) -> bool:
    """Whether leaving rock can never break a rule or lose more than its own value, so that the ultimate pit will do."""
    only_ceilings = all(
        not any(each.floors) and not any(each.changes) and (each.use >= 0).all() for each in problem.capacities
    )
    others = (
        problem.windows,
        problem.by_products,
        problem.market,
        problem.mine_all,
        problem.shape.width,
        problem.shape.benches,
    )
    return (
        only_ceilings and not any(others) and not any(each.void for each in problem.dumps) and not problem.fixed.closure
    )
