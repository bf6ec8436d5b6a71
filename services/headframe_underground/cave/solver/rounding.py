"""From the relaxation's blend of schedules to one schedule."""

import numpy as np
from scipy import sparse

from headframe_orebody.table import Array
from headframe_runtime.backends import highs
from headframe_runtime.backends.linear import LinearModel
from headframe_runtime.clock import Clock
from headframe_underground.cave.solver.ledger import BREACH_PRICE
from headframe_underground.cave.solver.model import Setting
from headframe_underground.cave.solver.options import sound
from headframe_underground.cave.solver.pricing import Priced, priced
from headframe_underground.cave.solver.relaxation import Blend
from headframe_underground.cave.solver.units import Units

MOST_ROUNDS = 30
SETTLED = 2e-4
SMOOTHING = 0.5


def rounded_starts(blend: Blend, prices: Priced, units: Units) -> Array | None:
    """Open units in the order of their mean starts, as many in each period as the blend does.

    That keeps precedence and the limits on new drawpoints. Returns None if a unit that must open has no spell.
    """
    periods = prices.cave.periods
    worth = units.total(prices.worth)
    order = np.lexsort((units.rank, (blend.weight @ blend.start).round(9)))
    opened = sum(
        share * np.bincount(each, units.sizes, periods + 1)
        for share, each in zip(blend.weight, blend.start, strict=True)
    )
    by_then = np.cumsum(opened)[:-1]
    for period, most in enumerate(prices.cave.problem.by_period("new", "max")):  # An early blend may open too many.
        by_then[period] = min(by_then[period], most + (by_then[period - 1] if period else 0))
    start = np.empty(len(units), int)
    start[order] = np.searchsorted(by_then + 1e-6, units.sizes[order].cumsum() - units.sizes[order] / 2)
    soonest, last = np.zeros(len(units), int), np.full(len(units), periods)
    np.maximum.at(soonest, units.label, prices.starts[:, 0])
    np.minimum.at(last, units.label, prices.starts[:, 1])
    last = np.minimum(last, periods if not prices.cave.problem.draw.must_open else _latest(worth))
    soonest, last = units.put_off(soonest), units.brought_forward(last)
    if (soonest > last).any():
        return None
    start = np.clip(units.put_off(start), soonest, last)
    while (is_late := (_latest(worth) < start) & (start < periods)).any():
        start = units.put_off(np.where(is_late, periods, start))
    return start


def _latest(worth: Array) -> Array:
    """Return the last period in which each unit has a spell to start, or -1."""
    return np.asarray(np.where(np.isfinite(worth).any(axis=2), np.arange(worth.shape[1]), -1).max(axis=1))


def best_lives(setting: Setting, start: Array, prices: Priced, clock: Clock) -> tuple[Array, Priced]:
    """Return a plan with these starts, and the prices that suit them.

    With no precedence left, this is an LP over each unit's profiles, whose columns are generated. At a vertex, no more
    units are split between profiles than there are rows that bind. Those take their heaviest.
    """
    cave, ledger, units, _ = setting
    master = highs.Lp(_master(setting))
    plans = list[sparse.csr_array]()
    owners = list[Array]()
    master.prefer(primal=True)
    fixed = np.column_stack([start, start])[units.label]
    rows = len(ledger.limit)
    paid = np.full(len(units), -np.inf)
    duals = prices.prices
    best = prices
    bound = np.inf
    weight = np.ones(len(units))
    for _ in range(MOST_ROUNDS):
        worth = units.total(prices.worth)[np.arange(len(units)), np.minimum(start, cave.periods - 1)]
        plan = prices.plan(start[units.label], worth.argmax(axis=1)[units.label] + 1)
        if (value := worth.max(axis=1)[start < cave.periods].sum() + prices.prices @ ledger.limit) < bound:
            best, bound = prices, value
        cash, usage = _columns(setting, plan)
        new = np.flatnonzero(cash - usage.T @ duals > paid + 1e-7)
        master.add_columns(-cash[new], sparse.vstack([usage, sparse.eye_array(len(units))], format="csc")[:, new])
        plans.append(sparse.csr_array(plan))
        owners.append(new)
        if (found := master.solve(clock)).x is None or found.objective is None:
            break
        weight = found.x[rows:]
        duals, paid = np.split(-master.row_duals(), [rows])
        if bound + found.objective <= SETTLED * abs(bound):
            break
        if (
            following := priced(
                cave, ledger, SMOOTHING * best.prices + (1 - SMOOTHING) * np.maximum(duals, 0), fixed, clock=clock
            )
        ) is None:
            break
        prices = following
    return _heaviest(setting, plans, owners, weight), best


def _master(setting: Setting) -> LinearModel:
    """Each unit's profiles add up to 1. So far the only columns are those that break the ledger's rows."""
    ledger = setting.ledger
    ones = np.ones(len(setting.units))
    rows = len(ledger.limit)
    sides = np.append(np.full(rows, -np.inf), ones), np.append(ledger.limit, ones)
    breaking = -sparse.eye_array(rows + len(ones), rows, format="csr")
    return LinearModel(np.minimum(ledger.charge, BREACH_PRICE), np.zeros(rows), np.full(rows, np.inf), breaking, *sides)


def _columns(setting: Setting, plan: Array) -> tuple[Array, sparse.csr_array]:
    """Return what each unit makes in a plan, and what it adds to each row."""
    cave, ledger, units, _ = setting
    d, period, added = cave.additions(plan)
    width = added.shape[1]
    places = (period[:, None] * width + np.arange(width)).ravel(), np.repeat(units.label[d], width)
    totals = sparse.csr_array((added.ravel(), places), shape=(len(ledger.cash), len(units)))
    return totals.T @ ledger.cash, ledger.rows @ totals


def _heaviest(setting: Setting, plans: list[sparse.csr_array], owners: list[Array], weight: Array) -> Array:
    cave, _, units, _ = setting
    unit = np.concatenate(owners)[: len(weight)]
    made_in = np.repeat(np.arange(len(owners)), list(map(len, owners)))[: len(weight)]
    chosen = np.empty(len(units), int)
    lightest_first = np.argsort(weight, kind="stable")
    chosen[unit[lightest_first]] = made_in[lightest_first]
    plan = sparse.vstack(plans, format="csr")[chosen[units.label] * len(cave) + np.arange(len(cave))].toarray()
    for d in np.flatnonzero(plan.any(axis=1)).tolist() if cave.problem.draw.single_peak else ():
        plan[d, plan[d] > 0] = np.diff(sound(cave, d, plan[d, plan[d] > 0].cumsum()), prepend=0)
    return np.asarray(plan)
