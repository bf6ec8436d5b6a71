"""Small mining complexes, and their exact optima by methods that share nothing with the search."""

from itertools import product

import numpy as np

from headframe.columns import column_of
from headframe_openpit.stochastic.request import read_problem
from headframe_runtime.backends.builder import Builder
from headframe_runtime.backends.highs import solve_mip
from headframe_runtime.clock import Clock
from tests.support.requests import build

GOLD = {"column": "au", "grade_unit": "g_per_t", "price": 10, "price_unit": "g"}


def complex_of(grades, counts=None, tonnes=1000.0, columns=(), **fields):
    """`grades` is by realisation and block. Unless told otherwise, the blocks lie in a row on one bench."""
    grades = np.array(grades, float)
    usual = {
        "slopes": {"pattern": "1_5"},
        "periods": 1,
        "discount_fraction": 0,
        "metals": [GOLD],
        "mines": [{"name": "pit", "mining_cost_per_t": 2}],
        "plants": [{"name": "mill", "cost_per_t": 10, "recovery_fraction": {"au": 1}}],
        "held_out": 0,
        "options": {"threads": 1},
    }
    request = build("openpit/stochastic", **usual | fields)
    request.block_model.counts.extend(counts or (grades.shape[1], 1, 1))
    request.block_model.columns.append(column_of("tonnes", np.full(grades.shape[1], tonnes)))
    request.block_model.columns.extend(column_of(f"au_{r + 1}", each) for r, each in enumerate(grades))
    request.block_model.columns.extend(columns)
    return request


def random_complex(seed, counts=(4, 2, 2), periods=3, scenarios=4, clusters=4, mixing=False):
    """Tight limits and charges of every kind. With `mixing`, also what no MILP can hold: stockpiles and a curve."""
    random, blocks = np.random.default_rng(seed), int(np.prod(counts))
    grades = random.lognormal(0.2, 0.5, blocks) * random.lognormal(-0.1, 0.45, (scenarios, blocks))
    tonnes = random.uniform(800, 1200, blocks).round()
    mined_t = 0.9 * tonnes.sum() / periods
    targets = [
        {"measure": "mined_t", "max": mined_t, "excess_penalty": 12},
        {"measure": "feed_t", "min": 0.2 * mined_t, "max": 0.65 * mined_t, "shortfall_penalty": 1, "excess_penalty": 9},
        {"measure": "mill_h", "max": 0.5 * mined_t / 100, "excess_penalty": 800},
        {"measure": "head_grade", "min": 1.6, "shortfall_penalty": 2, "last_period": 1},
    ]
    stockpiles = [
        {"name": "mixed", "plant": "mill", "reclaim_cost_per_t": 0.3, "capacity_t": 0.4 * mined_t},
        {"name": "soft", "plant": "mill", "materials": ["soft"], "opening_t": 300, "opening_grade": {"au": 1.4}},
    ]
    curve = [{"plant": "mill", "metal": "au", "head_grade": g, "recovery_fraction": r} for g, r in ((1, 0.8), (2.5, 1))]
    return complex_of(
        grades.round(3),
        counts,
        tonnes,
        [column_of("rock_type", np.arange(blocks) % 2, ["hard", "soft"])],
        periods=periods,
        discount_fraction=0.1,
        risk_discount_fraction=0.15,
        clusters=clusters,
        mines=[{"name": "pit", "mining_cost_per_t": 1.5, "haul_cost_per_t": {"mill": 0.5, "waste": 0.2}}],
        materials=[{"name": "hard", "mining_cost_per_t": 0.4}],
        plants=[{"name": "mill", "cost_per_t": 7, "recovery_fraction": {"au": 0.9}, "t_per_h": 100}],
        treatments=[{"plant": "mill", "material": "soft", "cost_per_t": 6, "t_per_h": 180}],
        targets=targets,
        smoothing={"radius_m": 1, "penalty_per_neighbour": 60, "max_sink_m": 1, "sink_penalty_per_block": 150},
        stockpiles=stockpiles * mixing,
        recovery_curves=curve * mixing,
    )


def neighbours(counts):
    """Return, for a full grid, the pairs (block, other) under the 1:5 pattern, side by side, and straight above."""
    place = np.indices(counts[::-1]).reshape(3, -1).T
    dz, dy, dx = (place[None] - place[:, None]).transpose(2, 0, 1)
    across = abs(dx) + abs(dy)
    return [
        np.argwhere(each).tolist()
        for each in ((dz == 1) & (across <= 1), (dz == 0) & (across == 1), (dz == 1) & (across == 0))
    ]


def deterministic_equivalent(request, plan, fixed=False, seconds=600):
    """Return the optimum over sequences and policies on a plan's clusters, or with `fixed` that plan's own value.

    It holds one mine, one metal and one plant, with no stockpile or curve.
    """
    problem, lp = read_problem(request), Builder()
    (plant,), orebody, targets = problem.plants, problem.orebody, problem.targets
    grade, material, tonnes, rule = orebody.grade[0], problem.material, orebody.tonnes, orebody.smoothness
    (scenarios, blocks), periods = grade.shape, range(problem.periods)
    kind = np.array([problem.materials.index(each.material) for each in plan.clusters])
    away = np.abs(grade[..., None] - [each.centre["au"] for each in plan.clusters])
    cluster = np.where(material[..., None] == kind, away, np.inf).argmin(axis=2)
    dump, haul = problem.haul_cost_per_t[0]
    dumped = tonnes * (problem.mining_cost_per_t + problem.material_cost_per_t[material[0]] + dump)
    milled = tonnes * (
        problem.worth[0] * grade * plant.recovery[material, 0] - plant.cost_per_t[material] - haul + dump
    )

    x = np.array(
        [[lp.column(1, cost=problem.discount[t] * dumped[b], whole=True) for t in periods] for b in range(blocks)]
    )
    z = np.array([[lp.column(1, whole=True) for _ in periods] for _ in kind])
    above, beside, over = neighbours(tuple(request.block_model.counts))
    for b in range(blocks):
        lp.row([(each, 1) for each in x[b]], most=1)
    for t in periods:
        for b, a in above:
            lp.row([*((each, 1) for each in x[b, : t + 1]), *((each, -1) for each in x[a, : t + 1])], most=0)
        for b, a in beside:
            apart = lp.column(cost=problem.risk_discount[t] * rule.penalty_per_neighbour)
            lp.row([(x[b, t], 1), (x[a, t], -1), (apart, -1)], most=0)
        for b, a in over:
            sunk = lp.column(cost=problem.risk_discount[t] * rule.sink_penalty_per_block)
            lp.row([(x[b, t], 1), (x[a, t], 1), (sunk, -1)], most=1)
        for c in np.flatnonzero(np.diff(kind) == 0):
            lp.row([(z[c, t], 1), (z[c + 1, t], -1)], most=0)
        fed = {}
        for b, c in {(b, c) for row in cluster.tolist() for b, c in enumerate(row)}:
            fed[b, c] = lp.column(cost=-problem.discount[t] * milled[cluster[:, b] == c, b].sum() / scenarios)
            lp.row([(fed[b, c], 1), (x[b, t], -1)], most=0)
            lp.row([(fed[b, c], 1), (z[c, t], -1)], most=0)
            lp.row([(fed[b, c], 1), (x[b, t], -1), (z[c, t], -1)], least=-1)
        for s, row in product(range(scenarios), range(1, 5)):
            columns = x[:, t] if row == 1 else [fed[b, c] for b, c in enumerate(cluster[s].tolist())]
            for sign, limit, cost in (
                (1, targets.most, targets.excess_penalty),
                (-1, targets.least, targets.shortfall_penalty),
            ):
                if np.isfinite(limit[t, row]):
                    per_t = {3: plant.h_per_t[material[s]], 4: grade[s] - limit[t, row]}.get(row, 1)
                    missed = lp.column(cost=problem.risk_discount[t] * cost[t, row] / scenarios)
                    terms = [*zip(columns, sign * tonnes * per_t, strict=True), (missed, -1)]
                    lp.row(terms, most=sign * limit[t, row] * (row != 4))
    model = lp.model()
    if fixed:
        when = np.array(plan.blocks.columns[1].values)[:, None] == np.arange(1, problem.periods + 1)
        to_mill = np.reshape([each.destination == "mill" for each in plan.policy], z.T.shape).T
        model = model.with_fixed(x.ravel(), when.ravel()).with_fixed(z.ravel(), to_mill.ravel())
    outcome = solve_mip(model, Clock.after(seconds), gap=1e-7)
    assert outcome.finished
    return -outcome.objective
