"""Whether a plan follows its design: whole units in shares, in their order, and after their development."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from headframe.text import number
from headframe_orebody.check import NEVER
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule, Violation
from headframe_underground.transition.check.turns import SHORT, TRACE, turns_of
from headframe_underground.transition.problem import NO_BIN, PIT, UNDERGROUND, Design, Heading, Moves, Plan, Problem

MOST_NAMED = 1000
DESIGN = Rule("design", "", "the design for the plan's floor", unit="blocks")
HEADINGS = Rule("headings", "", "the design's development", unit="m")
EVEN = Rule("even_shares", "", "the rule that a unit is mined evenly", unit="% of the unit")
BENCH_ORDER = Rule("bench_order", "", "the order of bench-phases", unit="periods")
ACCESS = Rule("development_first", "", "the rule that development comes first", unit="periods")
OVERHAND = Rule("overhand", "", "the upward order of stoping", "underground.overhand", unit="periods")
SILL = Rule("sill_pillar", "", "a sill pillar", unit="t")


def check_design(problem: Problem, design: Design, plan: Plan) -> Iterator[Violation]:
    """Each method keeps to its own blocks, and mines the same share of every block of a unit."""
    moves = plan.moves
    pit = design.pit
    stopes = design.stopes
    layers = problem.no_pit
    districts = len(problem.stoping.districts.names)
    bins = problem.bins
    in_pit = moves.method == PIT
    stoped = moves.method == UNDERGROUND
    bench_phase = _bench_phases(problem, design)
    is_ore = pit.bin != NO_BIN
    group = ((stopes.level * districts + stopes.district) * bins + stopes.bin)[stopes.stope]

    def bench_name(unit: int) -> str:
        return f"pushback {unit // layers + 1} at {number(problem.base_m(unit % layers))} m"

    def ore_name(unit: int) -> str:
        return f"the ore of {bench_name(unit // bins)}"

    def group_name(unit: int) -> str:
        return f"the stopes of {_level_name(problem, design.levels[unit // bins // districts].floor)}"

    ore = pit.block[is_ore], (bench_phase * bins + pit.bin)[is_ore]
    yield from _in_units(problem, _some(moves, in_pit), pit.block, bench_phase, bench_name, "dug outside the pit")
    yield from _in_units(problem, _some(moves, in_pit & moves.treated), *ore, ore_name, "treated but not the pit's ore")
    yield from _in_units(problem, _some(moves, stoped), stopes.block, group, group_name, "stoped outside the stopes")
    yield from _strays(problem, moves.block[stoped & ~moves.treated], "stoped but not treated")


def _bench_phases(problem: Problem, design: Design) -> Array:
    """Number that of each block of the pit."""
    return np.asarray(design.pit.pushback.astype(np.int64) * problem.no_pit + problem.layer[design.pit.block])


def _some(moves: Moves, rows: Array) -> Moves:
    return Moves(*(each[rows] for each in moves))


def _unit_by_row(problem: Problem, moves: Moves, blocks: Array, unit: Array) -> Array:
    """Return -1 for a row whose block is in no unit."""
    by_block = np.full(len(problem.blocks), -1)
    by_block[blocks] = unit
    return np.asarray(by_block[moves.block])


def _in_units(
    problem: Problem, moves: Moves, blocks: Array, unit: Array, name: Callable[[int], str], stray: str
) -> Iterator[Violation]:
    """In a unit that is mined evenly, no block's share in a period is above the mean."""
    periods = problem.periods
    of_row = _unit_by_row(problem, moves, blocks, unit)
    yield from _strays(problem, moves.block[of_row < 0], stray)
    moves = _some(moves, of_row >= 0)
    of_row = of_row[of_row >= 0]
    _, a_row, pair = np.unique(moves.block * np.int64(periods) + moves.period, return_index=True, return_inverse=True)
    share = np.bincount(pair, moves.fraction)
    places, place = np.unique(of_row[a_row] * periods + moves.period[a_row], return_inverse=True)
    most = np.zeros(len(places))
    np.maximum.at(most, place, share)
    ahead = 100 * (most - np.bincount(place, share) / np.bincount(unit)[places // periods])
    for at in np.flatnonzero(ahead > 100 * TRACE)[:MOST_NAMED]:
        which, period = divmod(int(places[at]), periods)
        yield Violation(EVEN, ahead[at], ahead[at], period + 1, f"in {name(which)}")


def _strays(problem: Problem, blocks: Array, what: str) -> Iterator[Violation]:
    if count := len(blocks := np.unique(blocks)):
        yield Violation(DESIGN, count, count, where=f"where rock is {what}, as at {problem.blocks.name(blocks[0])},")


def check_bench_order(problem: Problem, design: Design, plan: Plan) -> Iterator[Violation]:
    """A bench-phase waits for every one that is no lower and in no later pushback."""
    shape = (int(design.pit.pushback.max(initial=0)) + 1, problem.no_pit)
    unit = _bench_phases(problem, design)
    sizes = np.bincount(unit, minlength=shape[0] * shape[1])
    moves = _some(plan.moves, plan.moves.method == PIT)
    of_row = _unit_by_row(problem, moves, design.pit.block, unit)
    moves = _some(moves, of_row >= 0)
    of_row = of_row[of_row >= 0]
    first = turns_of(of_row, moves.period, moves.fraction, len(sizes)).first.reshape(shape)
    shares = np.zeros((len(sizes), problem.periods))
    np.add.at(shares, (of_row, moves.period), moves.fraction / sizes[of_row])
    finished = np.where(sizes, _finished(shares), 0).reshape(shape)
    for pushback, layer in np.argwhere(first != NEVER).tolist():
        needed = finished[: pushback + 1, layer:].copy()
        needed[-1, 0] = 0
        where = f"in pushback {pushback + 1} at {number(problem.base_m(layer))} m"
        yield from _too_soon(BENCH_ORDER, first[pushback, layer], needed.max(), where)


def _finished(shares: Array) -> Array:
    """Given shares by period, count the periods that end with some left. That is all of them if it is never done."""
    return np.asarray((shares.cumsum(axis=-1) < 1 - SHORT).sum(axis=-1))


def _too_soon(rule: Rule, started: int, allowed: int, where: str) -> Iterator[Violation]:
    if (early := int(allowed) - int(started)) > 0:
        yield Violation(rule, early, early, int(started) + 1, where)


def check_development(problem: Problem, design: Design, plan: Plan) -> Iterator[Violation]:
    """A heading waits for the decline above it, and stopes for that and for their own drives."""
    driven_m = {heading: np.zeros(problem.periods) for heading in (*design.headings, *(e[0] for e in plan.advances))}
    for heading, period, length_m in plan.advances:
        driven_m[heading][period] += length_m
    for heading, by_period in islice(driven_m.items(), len(design.headings) + MOST_NAMED):
        length_m = design.headings.get(heading, 0.0)
        yield from HEADINGS.check(by_period.sum() - length_m, SHORT * length_m, where=_in_heading(problem, heading))
    shares = {heading: driven_m[heading] / length_m for heading, length_m in design.headings.items()}
    finished = {heading: int(_finished(each)) for heading, each in shares.items()}
    decline = {heading.floor: period for heading, period in finished.items() if heading.district is None}

    def reached(floor: int) -> int:
        return max((period for level, period in decline.items() if level >= floor), default=0)

    for heading, by_period in shares.items():
        for first in np.flatnonzero(by_period > TRACE)[:1]:
            allowed = reached(heading.floor + (heading.district is None))
            yield from _too_soon(ACCESS, first, allowed, _in_heading(problem, heading))

    moves, stope = _stoping(problem, design, plan)
    districts = len(problem.stoping.districts.names)
    places, place = np.unique((design.stopes.level * districts + design.stopes.district)[stope], return_inverse=True)
    for code, first in zip(places, turns_of(place, moves.period, moves.fraction, len(places)).first, strict=True):
        floor = design.levels[code // districts].floor
        allowed = max(reached(floor), finished.get(Heading(floor, code % districts), 0))
        yield from _too_soon(ACCESS, first, allowed, f"in the stopes of {_level_name(problem, floor)}")


def check_overhand(problem: Problem, design: Design, plan: Plan) -> Iterator[Violation]:
    """Going up from the bottom, a level waits for those below it as far as a sill pillar or barren rock."""
    yield from problem.stoping.sills.check(len(plan.sills), 0)
    moves, stope = _stoping(problem, design, plan)
    level = design.stopes.level[stope]
    turns = turns_of(level, moves.period, moves.fraction, len(design.levels))
    busy_until = 0
    top_below = -1
    for index, (floor, top) in reversed(list(enumerate(design.levels))):
        where = f"on {_level_name(problem, floor)}"
        is_sill = floor in plan.sills
        if is_sill and turns.first[index] != NEVER:
            taken_t = float((moves.fraction * problem.tonnes[moves.block])[level == index].sum())
            yield Violation(SILL, taken_t, taken_t, where=where)
        if is_sill or floor != top_below:
            busy_until = 0
        if problem.stoping.overhand:
            yield from _too_soon(OVERHAND, turns.first[index], busy_until, where)
        busy_until = max(busy_until, turns.last[index])
        top_below = top


def _stoping(problem: Problem, design: Design, plan: Plan) -> tuple[Moves, Array]:
    """Return the rows that stope the design's stopes, and the stope of each."""
    stope = _unit_by_row(problem, plan.moves, design.stopes.block, design.stopes.stope)
    rows = (plan.moves.method == UNDERGROUND) & (stope >= 0)
    return _some(plan.moves, rows), stope[rows]


def _level_name(problem: Problem, floor: int) -> str:
    return f"the {number(problem.base_m(floor))} m level"


def _in_heading(problem: Problem, heading: Heading) -> str:
    level = _level_name(problem, heading.floor)
    if heading.district is None:
        return f"in the decline to {level}"
    district = problem.stoping.districts.names[heading.district]
    return f"in the drives of {level}" + f" in district {district}" * bool(district)
