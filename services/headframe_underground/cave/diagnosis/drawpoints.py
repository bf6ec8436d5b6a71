"""Why no spell suits a drawpoint."""

from dataclasses import replace

import numpy as np

from headframe.text import listed, number, quantity
from headframe_orebody.table import Array
from headframe_runtime.rules import Change, Rule
from headframe_underground.cave.diagnosis.clash import SLACK, Clash, eased, tonnes
from headframe_underground.cave.problem import Problem
from headframe_underground.cave.solver.nearest import can_open
from headframe_underground.cave.solver.scaled import SHORTEST, scaled

MOST_PERIODS = 200
PERIODS = Rule("periods", "", "the number of periods", "periods", unit="periods")


def shut_warning(problem: Problem) -> list[str]:
    """Where drawpoints need not open, one that cannot is no clash, but it holds back all that follow it."""
    if problem.draw.must_open or not (shut := np.flatnonzero(~can_open(problem))).size:
        return []
    names = listed([problem.names[each] for each in shut], most=5)
    said = f"No spell keeps the draw rules at {names}, so nothing opens there, or that must wait for it."
    return [f"{said} {why_shut(problem, shut).why}"]


def why_shut(problem: Problem, shut: Array) -> Clash:
    """Explain the worst of some drawpoints that have no spell."""
    return _too_low(problem, shut) or _too_small(problem, shut) or _too_large(problem, shut) or _no_fit(problem, shut)


def _too_low(problem: Problem, shut: Array) -> Clash | None:
    draw = problem.draw
    height_m = problem.columns.height_m[:, -1]
    d = shut[height_m[shut].argmin()]
    if not draw.min_height or height_m[d] * SLACK >= draw.min_height.limit:
        return None
    why = f"The column of drawpoint {problem.names[d]} is only {number(height_m[d])} m high."
    return Clash(why, (draw.must_open, draw.min_height), eased(draw.min_height, height_m[d]))


def _too_small(problem: Problem, shut: Array) -> Clash | None:
    draw = problem.draw
    column_t = problem.columns.total_t
    d = shut[(column_t / draw.least.t)[shut].argmin()]
    last_share = SHORTEST if draw.short_last_draw else 1
    fewest_t = draw.least.t[d] * (problem.shortest_life - 1 + last_share)
    if column_t[d] >= fewest_t:
        return None
    why = f"Drawpoint {problem.names[d]} holds {tonnes(column_t[d])}, and its shortest spell draws {tonnes(fewest_t)}."
    return Clash(why, (draw.must_open, draw.least.rules[d], draw.min_life), _slower(problem, d, problem.shortest_life))


def _too_large(problem: Problem, shut: Array) -> Clash | None:
    draw = problem.draw
    needed_t, periods = _periods_needed(problem, shut)
    horizon = replace(PERIODS, value=problem.periods)
    life = draw.max_life if draw.max_life and draw.max_life.limit <= problem.periods else horizon
    worst = periods.argmax()
    if periods[worst] <= life.limit:
        return None
    d = shut[worst]
    demand = draw.exhaust_all or draw.min_height
    assert demand is not None
    takes = f"takes over {quantity(life.limit, 'periods')} at its fastest"
    why = f"Drawpoint {problem.names[d]} must draw {tonnes(needed_t[worst])}, which {takes}."
    change = Change(life, int(periods[worst])) if periods[worst] <= MOST_PERIODS else Change(demand, None)
    return Clash(why, (demand, draw.most.rules[d], life), change)


def _no_fit(problem: Problem, shut: Array) -> Clash:
    """The column is neither too small nor too large, but no whole number of periods or slices suits it."""
    draw = problem.draw
    needed_t, periods = _periods_needed(problem, shut)
    worst = periods.argmax()
    d = shut[worst]
    rates = draw.least.rules[d], draw.most.rules[d]
    if draw.whole_slices:
        why = f"No run of whole slices gives drawpoint {problem.names[d]} draws between its least and its greatest."
        return Clash(why, (draw.must_open, draw.whole_slices, *rates), Change(draw.whole_slices, None))
    spell = max(int(periods[worst]), problem.shortest_life)
    why = (
        f"Drawpoint {problem.names[d]} takes at least {quantity(spell, 'periods')} to draw {tonnes(needed_t[worst])}, "
        "and its least rate would empty it sooner. Setting short_last_draw may also mend this."
    )
    return Clash(why, (draw.exhaust_all or draw.min_height, *rates), _slower(problem, d, spell))


def _periods_needed(problem: Problem, some: Array) -> tuple[Array, Array]:
    """Return the tonnes that some drawpoints must draw, and how long that takes under the rate curve."""
    cave = scaled(problem)
    needed = cave.draws.needed[some]
    drawn = np.zeros(len(some))
    periods = np.zeros(len(some), int)
    while (is_short := drawn * (1 + 1e-9) < needed).any() and periods.max() <= MOST_PERIODS:
        periods += is_short
        drawn = cave.draws.reach(some, drawn)
    return needed * cave.t_unit, periods


def _slower(problem: Problem, d: int, periods: int) -> Change:
    """Lower the least rate until a column lasts so many periods."""
    least = problem.draw.least
    return eased(least.rules[d], problem.columns.total_t[d] / periods / least.t_per_unit[d])
