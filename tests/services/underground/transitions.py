"""Tiny transition cases, and their optimum by an enumeration that uses nothing of the product."""

from itertools import combinations, product

import numpy as np
from scipy.optimize import linprog

from tests.orebody.deposits import columns
from tests.support.requests import build

MODES = "pit_only", "underground_only", "pit_first", "underground_first", "simultaneous"


def request_for(grades, named=None, underground=None, **fields):
    """A section drawn from the top down, in blocks of 1 m and 1 t, whose top is at 0 m. Revenue equals grade."""
    grades = np.array(grades, float)
    z, x = (each.ravel() for each in np.indices(grades.shape))
    model = columns(x=x + 0.5, y=0 * x + 0.5, z=-z - 0.5, tonnes=0 * x + 1, au=grades.ravel(), **named or {})
    defaults = {
        "slopes": {"pattern": "1_5"},
        "economics": {
            "mining_cost_per_t": 1,
            "metals": [{"column": "au", "grade_unit": "g_per_t", "price": 1, "price_unit": "g"}],
            "plants": [{"name": "mill", "cost_per_t": 1, "recovery_fraction": {"au": 1}}],
        },
        "periods": 3,
        "discount_fraction": 0.1,
        "crown_pillar_m": 1,
        "pit": {"pushbacks": 1},
        "grade_bins": 1,
        "options": {"threads": 1, "relative_gap": 0},
    }
    return build(
        "underground/transition",
        block_model={"columns": model, "block_size_m": [1, 1, 1]},
        underground={"mining_cost_per_t": 3, "stope_size_blocks": [1, 1, 1]} | (underground or {}),
        **defaults | fields,
    )


def capacities(**most):
    return [{"name": activity, "activity": activity, "max": each} for activity, each in most.items()]


def _pit(grades, benches, request):
    """Try every set of column depths whose walls are at 45 degrees, and keep the smallest of the best."""
    value = np.maximum(_margin(grades, request.pit), 0) - 1
    by_depth = np.vstack([np.zeros(grades.shape[1]), value.cumsum(axis=0)])
    walls = [each for each in product(range(benches + 1), repeat=grades.shape[1]) if (abs(np.diff(each)) <= 1).all()]
    depths = max(walls, key=lambda each: (round(by_depth[each, range(len(each))].sum(), 9), -sum(each)))
    return np.arange(len(grades))[:, None] < depths


def _feed(method):
    return (method.mining_recovery_fraction or 1) * (1 + method.dilution_fraction)


def _margin(grades, method):
    return (method.mining_recovery_fraction or 1) * grades - _feed(method)


def _jobs(grades, benches, request):
    """Return (kind, row, money, tonnes or metres, feed, metal) for each bench, its ore, each level and its decline."""
    pit = request.pit
    mine = request.underground
    jobs = []
    for row, dug in enumerate(_pit(grades, benches, request)):
        ore = grades[row][dug & (_margin(grades[row], pit) > 0)]
        metal = (pit.mining_recovery_fraction or 1) * ore.sum()
        if dug.any():
            jobs.append(("bench", row, -dug.sum(), dug.sum(), 0, 0))
            jobs.append(("ore", row, _margin(ore, pit).sum(), 0, _feed(pit) * len(ore), metal))
    value = _margin(grades, mine) - mine.mining_cost_per_t * _feed(mine)
    reached = 0
    for row in range(benches and benches + int(request.crown_pillar_m), len(grades)):
        if (pays := value[row] > 0).any():
            tonnes = _feed(mine) * pays.sum()
            metal = (mine.mining_recovery_fraction or 1) * grades[row][pays].sum()
            jobs.append(("level", row, value[row][pays].sum(), tonnes, tonnes, metal))
            if mine.decline_gradient_fraction:
                length = (row + 1 - reached) / mine.decline_gradient_fraction
                jobs.append(("decline", row, -length * mine.development_cost_per_m, length, 0, 0))
                reached = row + 1
    return jobs


def _chains(rows, periods):
    """Yield, for jobs done in turn, the period in which each gives way to the next. `periods` stands for never."""
    for ends in product(range(periods + 1), repeat=len(rows)):
        if list(ends) == sorted(ends):
            yield dict(zip(rows, zip((0, *ends), ends, strict=False), strict=True))


def _stoping_orders(rows, request):
    """Yield the first and last period allowed to each level."""
    periods = request.periods
    mine = request.underground
    if not mine.overhand:
        yield dict.fromkeys(rows, (0, periods))
        return
    for sills in (each for count in range(mine.max_sill_pillars + 1) for each in combinations(rows, count)):
        kept = sorted(set(rows) - set(sills), reverse=True)
        pairs = [row for row in kept if row + 1 in kept]
        for turns in product(range(periods), repeat=len(pairs)):
            opens = dict(zip(pairs, turns, strict=True))
            if all(opens[row] >= opens.get(row + 1, 0) for row in pairs):
                yield {row: (opens.get(row, 0), opens.get(row - 1, periods)) for row in kept}


def best_npv(grades, benches, mode, request):
    """Try every start, handover, sill and order of finishing for one floor, with an LP for the rates.

    It takes one pushback, one grade bin, stopes of one block and no drives, so the units are whole benches and levels.
    """
    periods = request.periods
    jobs = _jobs(np.array(grades, float), benches, request)
    best = 0.0
    rows = {kind: [job[1] for job in jobs if job[0] == kind] for kind in ("bench", "decline", "level")}
    starts = [None] if mode == "pit_only" else [None, *range(periods - request.underground.lead_periods)]
    handovers = range(periods + 1) if mode.endswith("first") else [None]
    tried = set()
    for start, handover, benches_in, declines_in, levels_in in product(
        starts,
        handovers,
        _chains(rows["bench"], periods),
        _chains(rows["decline"], periods),
        _stoping_orders(rows["level"], request),
    ):
        ready = periods if start is None else start + request.underground.lead_periods
        allowed = np.zeros((len(jobs), periods), bool)
        whole = np.zeros(len(jobs), bool)
        for index, (kind, row, *_) in enumerate(jobs):
            first, last = {"decline": declines_in, "level": levels_in}.get(kind, benches_in).get(row, (periods, 0))
            whole[index] = kind in ("bench", "decline") and last < periods
            if kind in ("decline", "level"):
                first = max(first, ready, declines_in[row][1] if kind == "level" and declines_in else 0)
            if handover is not None and kind != "decline":
                goes_second = (kind == "level") == (mode == "pit_first")
                first, last = (max(first, handover), last) if goes_second else (first, min(last, handover - 1))
            allowed[index, first : last + 1] = True
        key = start, allowed.tobytes(), whole.tobytes()
        if allowed[whole].any(axis=1).all() and key not in tried:
            tried.add(key)
            best = max(best, _best_rates(jobs, allowed, whole, start, request))
    return best


def _best_rates(jobs, allowed, whole, start, request):
    if not jobs:
        return 0.0
    kind, _, money, amount, feed, metal = (np.array(each) for each in zip(*jobs, strict=True))
    each_period = np.eye(request.periods)
    discount = (1 + request.discount_fraction) ** -(1.0 + np.arange(request.periods))
    uses = {"pit_mining": amount * (kind == "bench"), "stoping": amount * (kind == "level"), "processing": feed}
    uses["development"] = amount * (kind == "decline")
    limits = [(uses[each.name], each.max) for each in request.capacities]
    limits += [(each.min * feed - metal, 0) for each in request.windows]
    limits += [(np.eye(len(jobs))[ore] - np.eye(len(jobs))[ore - 1], 0) for ore in np.flatnonzero(kind == "ore")]
    once = np.kron(np.eye(len(jobs)), np.ones(request.periods))
    found = linprog(
        -np.kron(money, discount),
        np.vstack([once, -once, *(np.kron(use, each_period) for use, _ in limits)]),
        np.concatenate([np.ones(len(jobs)), -1.0 * whole, *([most] * request.periods for _, most in limits)]),
        bounds=[(0, int(each)) for each in allowed.ravel()],
    )
    capital = 0 if start is None else request.underground.capital_cost * discount[start]
    return -found.fun - capital if found.success else -np.inf
