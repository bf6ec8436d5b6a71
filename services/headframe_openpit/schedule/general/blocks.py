"""The search over single blocks: an LP for each choice of ends, then annealing from the best of those, then routing."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from itertools import count

import numpy as np

from headframe_openpit.schedule.general import rounding, routing, small, starts
from headframe_openpit.schedule.general.annealing import Annealed, anneal
from headframe_openpit.schedule.general.cells import Cells
from headframe_openpit.schedule.general.gates import Gates
from headframe_openpit.schedule.general.leaves import Leaf, Tree
from headframe_openpit.schedule.general.network import SLACK, Network, unmixed
from headframe_openpit.schedule.general.parcels import NONE, Flows, rock_of
from headframe_openpit.schedule.general.site import site_of
from headframe_openpit.schedule.general.tally import Sequence, Tally
from headframe_openpit.schedule.general.workings import put_in_shape, workings_of
from headframe_openpit.schedule.problem import Plan, Problem
from headframe_openpit.schedule.solver.reduction import candidates
from headframe_orebody.table import Array
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock

FIRST_SHARE = 0.15
LP_SHARE = 0.55
LP_GAPS = (2e-4, 2e-3)
LEAVES = 4
HEAD_START = 0.3
POLL_SECONDS = 0.02
EASINGS = 1.1, 2.0, 5.0, 30.0
SMALL = 3000
"""Blocks times routes, up to which HiGHS is given the whole MILP."""
FIRST_SWEEPS = 400
MOST_SWEEPS = 20_000
GROWTH = 1.6
PATIENCE = 30
HEATS = (0.3, 1.3)


class BlockSearch:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        value = _optimistic(problem)
        graph, self._block, _, _ = candidates(problem, value, only_the_pit=_less_is_safe(problem))
        nodes = np.flatnonzero(self._block >= 0)
        self.site = site_of(problem, self._block[nodes])
        self._workings = workings_of(problem, graph, self._block)
        self.rock = rock_of(self.site, self._block[nodes], nodes, graph.nodes)
        self.network = unmixed(self.site, self.rock)
        self.gates = Gates(self.site)
        self._likely = starts.likely_pit(self.network, graph)
        self._routing_seconds = 0.0
        self._cells = Cells(self.network, graph, self._workings.lagged(), self._likely)
        self._small = graph.nodes * len(self.network.routes.period) <= SMALL
        self.size = graph.nodes * len(self.network.routes.period), len(graph.above.node) * problem.periods
        for route in starts.seeds(self.network, self._workings, self._block):
            self._cells.split(route)

    def relax(self, network: Network, clock: Clock) -> Iterator[tuple[float, float, Array]]:
        """Yield values and bounds of the LP as they close in, and the use of each row."""
        return ((each.value, each.bound, each.used) for each in self._cells.iterate(network, 0, clock))

    def search(self, tally: Tally, start: Plan | None, clock: Clock) -> None:
        if start is not None and not self._small:
            tally.run.stage = "routing a first plan"
            self._route_as_it_is(start, tally, clock.share(FIRST_SHARE))
        tally.run.stage = "solving the LP"
        gap = min(max(tally.run.settings.relative_gap / 8, LP_GAPS[0]), LP_GAPS[1])
        tree = Tree(self.network, self._cells, self.gates, tally, 1e-9 if self._small else gap)
        if tally.run.settings.threads > 1 and not (self._small or tally.diagnosing):
            self._beside_the_lp(tree, tally, start, clock)
            return
        tree.grow(np.inf if self._small else 1, clock.share(LP_SHARE))
        if tally.diagnosing and (leaves := tree.choices()):
            self._come_near(leaves[0], tally, clock)
        elif self._small:
            for leaf in tree.leaves:
                self._branch(leaf, tally, clock.share(0.5 / len(tree.leaves)))
        tree.report()
        self._improve(tree, tally, start, clock)

    def _beside_the_lp(self, tree: Tree, tally: Tally, start: Plan | None, clock: Clock) -> None:
        """The LP's prices are good enough to anneal from long before its bound settles, so it keeps a thread."""
        with ThreadPoolExecutor(1) as pool:
            growing = pool.submit(tree.grow, LEAVES, clock)
            head_start = clock.share(HEAD_START)
            try:
                while not (growing.done() or tree.leaves or (head_start.expired and tree.choices())):
                    wait([growing], POLL_SECONDS)
                self._improve(tree, tally, start, clock, growing)
                if not tally.is_done:
                    growing.result()
            finally:
                tree.is_wanted = False
            growing.result()

    def _improve(
        self, tree: Tree, tally: Tally, start: Plan | None, clock: Clock, growing: Future[None] | None = None
    ) -> None:
        """Give most turns to the leaf that has done best, with ever longer anneals, and some to other leaves."""
        rngs = np.random.default_rng(tally.run.settings.seed).spawn(tally.run.settings.threads)
        sweeps = FIRST_SWEEPS
        idle = 0
        took = 0.0
        with ThreadPoolExecutor(len(rngs)) as pool:
            for turn in count():
                if not growing and turn in (1, 2, 4) and len(tree.leaves) < LEAVES:
                    tree.grow(len(tree.leaves) + 1, clock.share(0.15))
                leaves = [each for each in tree.choices() if tally.could_gain(each.bound)]
                if not leaves or tally.is_done or clock.expired or idle >= PATIENCE:
                    return
                leaves.sort(key=lambda each: -(np.inf if each.best is None else each.best.value))
                leaf = leaves[0 if turn % 4 or not leaves[0].best else turn // 4 % len(leaves)]
                before = tally.value
                tally.run.stage = "annealing"
                left = clock.seconds_left
                before_routing = max(0.95 * left - 1.3 * self._routing_seconds, 0.5 * left)
                annealing = Clock.after(before_routing).share(1 if turn else 0.3)
                is_last = GROWTH * (1 + GROWTH) * took > annealing.seconds_left
                chain = partial(self._anneal, leaf, start, MOST_SWEEPS if is_last else sweeps, annealing)
                found = list(pool.map(chain, rngs[1:] if growing and not growing.done() else rngs))
                took = left - clock.seconds_left
                leaf.best = max(filter(None, [leaf.best, *found]), key=lambda each: each.value)
                again = leaf.best.value <= leaf.routed
                if not again or self._small or leaf.value == -np.inf:
                    tally.run.stage = "routing"
                    leaf.routed = leaf.best.value
                    best = found[0] if again else leaf.best
                    self._route(leaf, best.period, best.route, tally, rngs[0] if again else None, clock)
                if is_last and tally.sequence:
                    return
                idle = 0 if tally.value > before + 1e-6 * abs(tally.value) else idle + 1
                sweeps = FIRST_SWEEPS if self._small else min(round(GROWTH * sweeps), MOST_SWEEPS)

    def warm_up(self) -> None:
        """Run every kernel once."""
        forever = Clock.after(3600)
        leaf = Leaf(self.gates.open, np.inf, next(self._cells.iterate(self.network, 0, forever)))
        self._anneal(leaf, None, 1, forever, np.random.default_rng(0))

    def _network_of(self, leaf: Leaf) -> Network:
        return self.network.within(self.gates.limits(leaf.ends) + leaf.eased)

    def _come_near(self, leaf: Leaf, tally: Tally, clock: Clock) -> None:
        """With no sound plan, move only the limits that the LP chose to break. Whole blocks need them moved further."""
        assert leaf.relaxed is not None
        excess = leaf.relaxed.x[: len(self.site.limit)] * self.site.hard
        rng = np.random.default_rng(tally.run.settings.seed)
        for factor in EASINGS:
            leaf.eased = factor * excess
            for relaxed in self._cells.iterate(self._network_of(leaf), LP_GAPS[1], clock.share(0.2)):
                leaf.relaxed = relaxed
            found = self._anneal(leaf, None, FIRST_SWEEPS, clock.share(0.2), rng)
            self._route(leaf, found.period, found.route, tally, None, clock.share(0.3))
            if tally.least_excess <= SLACK or clock.expired:
                return

    def _in_shape(self, network: Network, period: Array) -> Array:
        return starts.routable(network, period, partial(put_in_shape, self.problem, self._workings, self._block))

    def _periods_of(self, plan: Plan) -> Array:
        period = np.full(self.problem.blocks + 1, self.problem.periods)
        period[plan.block] = plan.period
        period[-1] = 0
        return np.asarray(period[self._block])

    def _route_as_it_is(self, plan: Plan, tally: Tally, clock: Clock) -> None:
        """Keep a plan's periods. That gives a plan early, and the LP's cells a start that keeps the windows."""
        period = self._in_shape(self.network, self._periods_of(plan))
        flows = starts.at_break_even(self.network, period)
        used = self.network.used(self.network.totals(flows), 0 * self.network.own.cost)
        ends = self.gates.reached(self.gates.open, used)
        network = self.network.within(self.gates.limits(ends))
        route = np.full(len(period), NONE)
        route[flows.parcel] = flows.route
        opener = routing.in_lots(network, period, route)
        master = opener(network)
        master.add_like(flows)
        if flows.parcel.size and (solution := master.solve(clock.share(0.5), 30 * routing.TOLERANCE, roughly=True)):
            main = rounding.main_routes(solution.flows)
            route[main.parcel] = main.route
            self._cells.split(route)
            if network.excess(solution.x) <= SLACK:
                self._take(Sequence(network, opener, solution.flows, solution.x), tally, None, clock)

    def _anneal(self, leaf: Leaf, start: Plan | None, sweeps: int, clock: Clock, rng: np.random.Generator) -> Annealed:
        network = self._network_of(leaf)
        relaxed = leaf.relaxed
        heat = np.exp(rng.uniform(*np.log(HEATS)))
        assert relaxed is not None
        if leaf.best and rng.random() < 0.5:
            period = leaf.best.period
        elif leaf.best and start and rng.random() < 0.2:
            period = self._periods_of(start)
        else:
            period = starts.rounded(network, self._workings, relaxed.flows, relaxed.duals, rng)
        period = self._in_shape(network, period)
        return anneal(network, self._workings, period, self._likely, relaxed.duals, relaxed.x, heat, sweeps, rng, clock)

    def _route(
        self, leaf: Leaf, period: Array, route: Array, tally: Tally, rng: np.random.Generator | None, clock: Clock
    ) -> None:
        assert leaf.relaxed is not None
        network = self._network_of(leaf)
        sequence = Sequence(network, routing.in_lots(network, period, route), Flows.whole(route), leaf.relaxed.x)
        leaf.value = max(leaf.value, self._take(sequence, tally, rng, clock))

    def _take(self, sequence: Sequence, tally: Tally, rng: np.random.Generator | None, clock: Clock) -> float:
        router = routing.Router(sequence.network, self.rock, sequence.opener, clock)
        before = clock.seconds_left
        value = tally.take(router.candidates(sequence.flows, sequence.x, not self.problem.split_blocks, rng), sequence)
        self._routing_seconds = max(self._routing_seconds, before - clock.seconds_left)
        return value

    def _branch(self, leaf: Leaf, tally: Tally, clock: Clock) -> None:
        """Give a small leaf to HiGHS whole. Its mixing is a relaxation, so its bound is valid."""
        if not (leaf.relaxed and tally.could_gain(leaf.bound)):
            return
        tally.run.stage = "branching"
        network = self._network_of(leaf)
        nodes, periods = self._workings.graph.nodes, self.problem.periods
        master, model, joins = small.whole_model(network, self._workings)
        settings = tally.run.settings
        for turn in range(small.MOST_CHOICES):
            found = highs.solve_mip(model, clock, gap=settings.relative_gap / 2, seed=settings.seed, **highs.QUICKLY)
            if not turn and (found.infeasible or found.bound is not None):
                leaf.bound = -np.inf if found.bound is None else min(leaf.bound, -found.bound - self.site.fixed)
            if found.x is None or found.objective is None or not tally.could_gain(-found.objective - self.site.fixed):
                return
            flows = master.read(found.x[: master.columns], 0, found.x[:0], np.inf).flows
            main = rounding.main_routes(flows)
            route = np.full(nodes, NONE)
            route[main.parcel] = main.route
            period = np.where(route == NONE, periods, network.routes.period[route])
            x = found.x[: len(network.own.cost)]
            leaf.relaxed = leaf.relaxed._replace(x=x)
            sequence = Sequence(network, routing.in_lots(network, period, route), flows, x)
            if joins is None:
                self._take(sequence, tally, None, Clock.after(max(clock.seconds_left, 0.5)))
                return
            tally.take(small.as_chosen(network, self.rock, flows, x, joins.bins(found.x, nodes)), sequence)
            if clock.expired or not tally.could_gain(-found.objective - self.site.fixed):
                return
            model = joins.other_than(model, found.x)


def _optimistic(problem: Problem) -> Array:
    """By block and destination, the most that it could make. A stocked block may go on to anywhere that is fed."""
    value = problem.value[: problem.blocks].copy()
    for pile in problem.stockpiles:
        earned = problem.earned[: problem.blocks]
        feeds = list(pile.feeds)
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
