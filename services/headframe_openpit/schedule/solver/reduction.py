"""From the user's problem to the scheduler's mine, and back.

Blocks are put in an order of our own and units are scaled away, so that neither can sway the search.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from headframe.errors import InvalidInput
from headframe_openpit.schedule.problem import Plan, Problem
from headframe_openpit.schedule.solver.mine import Mine, Schedule
from headframe_orebody.closure.solver import Closure
from headframe_orebody.graph import Graph, graph_of, reached
from headframe_orebody.slopes import GridSlopes
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule

MAX_DECISIONS = 40_000_000
"""Blocks that might be mined, times periods, times destinations. The LP bound needs up to 80 bytes for each."""
LEAST_DELAY = 0.01
"""With little or no discounting, moves are still measured against this share of a block's value."""


@dataclass(frozen=True)
class Reduction:
    problem: Problem
    mine: Mine
    block: Array
    """The problem's number for each block of the mine; -1 for air that passes precedence on."""
    destination: Array
    """By block and option."""
    level: Array
    """By block, its bench from the top."""
    limits: dict[Rule, Array]
    """The capacity rows of each rule that can bind, numbered by period and then resource."""
    money: float
    """One unit of the mine's money, in the user's."""
    amount: Array
    """Likewise, by resource."""
    ceiling: float
    """The ultimate pit, all mined in the first period: a bound on the mine's NPV that needs no LP."""

    def plan(self, period: Array, share: Array) -> Plan:
        """Translate periods by block, and shares by block and option."""
        blocks, options = np.nonzero((share > 0) & ((period < self.mine.periods) & (self.block >= 0))[:, None])
        count = len(self.problem.destinations)
        # An option may be repeated, so add up the shares of each destination.
        parcels, position = np.unique(blocks * count + self.destination[blocks, options], return_inverse=True)
        fraction = np.bincount(position, share[blocks, options], len(parcels))
        blocks, destination = np.divmod(parcels, count)
        return Plan(self.block[blocks], period[blocks].astype(np.intp), destination, fraction)

    def whole(self, schedule: Schedule) -> Plan:
        return self.plan(schedule.period, np.eye(self.mine.value.shape[1])[schedule.option])

    def schedule(self, plan: Plan) -> Schedule:
        """Bring a user's plan in, as near as can be. It may still break the slopes."""
        blocks = self.problem.blocks
        period = np.full(blocks + 1, self.mine.periods)
        destination = np.zeros(blocks + 1, int)
        order = np.argsort(plan.fraction)  # A block's largest parcel is written last.
        period[plan.block[order]], destination[plan.block[order]] = plan.period[order], plan.destination[order]
        period[-1] = 0  # Air is never in the way.
        return Schedule.of(period[self.block], (self.destination == destination[self.block, None]).argmax(axis=1))


def reduce(problem: Problem) -> Reduction:
    lower = _limits([each.floors for each in problem.capacities], problem.periods, -np.inf)
    upper = _limits([each.ceilings for each in problem.capacities], problem.periods, np.inf)
    can_fall = np.array([(each.use < 0).any() for each in problem.capacities], bool)
    lower[(lower <= 0) & ~can_fall] = -np.inf
    less_is_safe = np.isinf(lower).all(axis=0) & ~can_fall & (upper >= 0).all(axis=0)
    graph, block, level, pit_value = candidates(problem, problem.value, only_the_pit=bool(less_is_safe.all()))

    value = problem.value[block]
    use = np.zeros((len(block), len(problem.destinations), len(problem.capacities)))
    for resource, capacity in enumerate(problem.capacities):
        use[:, :, resource] = capacity.use[block]
    value[block < 0], use[block < 0] = 0, 0
    options, destination = _options(value, use, less_is_safe)
    value = np.take_along_axis(value, destination, 1)
    use = np.take_along_axis(use, destination[:, :, None], 1)

    money = _typical(value[:, 0])
    amount = np.array([_typical(use[:, :, resource]) for resource in range(use.shape[2])])
    discount = problem.discount / problem.discount[0]
    delay = np.maximum(-np.diff(discount, append=0), LEAST_DELAY * discount)
    scaled = value / money, use / amount, np.zeros(len(block)), discount, delay, lower / amount, upper / amount
    mine = Mine(graph, options, *map(np.ascontiguousarray, scaled))
    limits = _rows_by_rule(problem, lower)
    ceiling = pit_value / money
    return Reduction(problem, mine, block, destination, level, limits, money * problem.discount[0], amount, ceiling)


def candidates(problem: Problem, value: Array, only_the_pit: bool) -> tuple[Graph, Array, Array, float]:
    """Link the blocks that might be mined. Returns them and their benches too, and the value of the ultimate pit.

    With ceilings alone, no best schedule leaves that pit. A floor can make it pay to.
    """
    deposit, grid = problem.deposit, problem.deposit.blocks.grid
    closure = Closure(deposit.precedence)
    barred = np.asarray(np.isnan(value).all(axis=1))
    best = np.nan_to_num(np.fmax.reduce(value, axis=1))
    best[barred] = -np.maximum(best, 0).sum() - 1
    in_pit = closure.solve(deposit.by_node(best, air=0))
    nodes = np.flatnonzero(in_pit if only_the_pit else closure.needed_for(deposit.by_node(~barred, air=False)))
    block_at = deposit.by_node(np.arange(len(best)), air=-1)
    _require_within_limit(int((block_at[nodes] >= 0).sum()), problem)

    on_grid = isinstance(deposit.precedence, GridSlopes)
    place = nodes if on_grid else (grid.cell if grid else deposit.blocks.ids)[nodes]
    graph, nodes = graph_of(deposit.precedence, nodes, place)
    is_rock = block_at[nodes] >= 0
    # Air under open sky holds nothing up, and nothing under a block with nowhere to go can be mined.
    kept = np.flatnonzero(reached(graph.below, is_rock) & ~reached(graph.below, is_rock & barred[block_at[nodes]]))
    level = -(nodes // (grid.counts[0] * grid.counts[1])) if grid and on_grid else graph.depth
    return graph.among(kept), block_at[nodes[kept]], level[kept], float(best[deposit.by_block(in_pit)].sum())


def _limits(rules: list[tuple[Rule | None, ...]], periods: int, absent: float) -> Array:
    limits = [[rule.limit if rule else absent for rule in each] for each in rules]
    return np.array(limits, float).reshape(len(rules), periods).T.copy()


def _rows_by_rule(problem: Problem, lower: Array) -> dict[Rule, Array]:
    rows = defaultdict(list)
    for row, (t, resource) in enumerate(np.ndindex(lower.shape)):
        capacity = problem.capacities[resource]
        for rule in (capacity.floors[t] if lower[t, resource] > -np.inf else None, capacity.ceilings[t]):
            if rule:
                rows[rule].append(row)
    return {rule: np.array(each) for rule, each in rows.items()}


def _require_within_limit(blocks: int, problem: Problem) -> None:
    choices = int((~np.isnan(problem.value)).sum(axis=1).max())
    if blocks * problem.periods * choices > MAX_DECISIONS:
        sizes = f"{blocks:,} blocks might be mined, with {problem.periods} × {choices} periods and destinations"
        message = f"{sizes}. The limit on their product is {MAX_DECISIONS:,}. Use larger blocks or fewer periods."
        raise InvalidInput.at("periods", message, "TOO_MANY")


def _options(value: Array, use: Array, less_is_safe: Array) -> tuple[Array, Array]:
    """Rank each block's destinations by value, and drop those that pay no more than another and save nothing."""
    ranked = np.argsort(-value, axis=1, kind="stable")
    use = np.take_along_axis(use, ranked[:, :, None], 1)
    useful = ~np.isnan(np.take_along_axis(value, ranked, 1))
    for worse in range(1, ranked.shape[1]):
        saving = use[:, :worse] - use[:, worse, None]
        useful[:, worse] &= np.where(less_is_safe, saving > 0, saving != 0).sum(axis=2).all(axis=1)
    count = useful.sum(axis=1)
    useful_first = np.take_along_axis(ranked, np.argsort(~useful, axis=1, kind="stable"), 1)
    position = np.minimum(np.arange(count.max(initial=1)), count[:, None] - 1)
    return count.astype(np.int16), np.take_along_axis(useful_first, position, 1)


def _typical(amounts: Array) -> float:
    """The mean size, leaving out the huge numbers that people use to mean "never"."""
    sizes = np.abs(amounts[amounts != 0])
    return float(sizes[sizes <= 1e4 * np.median(sizes)].mean()) if sizes.size else 1.0
