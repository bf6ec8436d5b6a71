"""Small mine-to-port cases, and the corrected MILP for them, which shares nothing with the search."""

from itertools import permutations, product

import numpy as np

from headframe.columns import column_of
from headframe_openpit.port.request import read_problem
from headframe_runtime.backends.builder import Builder
from headframe_runtime.backends.highs import solve_mip
from headframe_runtime.clock import Clock
from tests.support.requests import build


def port_of(columns, **fields):
    """One mine on a line of 5 h each way, unless told otherwise. Blocks are cubes of 1 m."""
    usual = {
        "slopes": {"pattern": "1_5"},
        "periods": 1,
        "discount_fraction": 0,
        "mines": [{"name": "pit", "mining_cost_per_t": 3}],
        "loading_areas": [{"name": "loop", "mine": "pit", "haul_cost_per_t": 2}],
        "segments": [{"from_stop": "port", "to_stop": "loop", "travel_h": 5}],
        "routes": [{"name": "line", "stops": ["port", "loop", "port"], "cost_per_trip": 800}],
        "trains": [{"name": "big", "payload_t": 32_000, "available_h": 6300, "dwell_h": 2}],
        "products": [{"name": "fines", "shortfall_penalty_per_t": 30}],
        "bands": [{"product": "fines", "element": "fe", "min_percent": 57, "max_percent": 59, "penalty_per_t": 10}],
        "held_out": 0,
        "options": {"threads": 1},
    }
    request = build("openpit/port", **usual | fields)
    count = len(columns["tonnes"])
    places = {"ix": np.arange(count), "iy": np.zeros(count), "iz": np.zeros(count)}
    request.block_model.columns.extend(
        column_of(name, np.array(each, float)) for name, each in (places | columns).items()
    )
    return request


def random_port(seed, width=5, periods=3, scenarios=3):
    """Two mines of two benches, with two products, and two trains of which the case may need one or both."""
    random, count = np.random.default_rng(seed), 4 * width
    mine, iz, ix = np.indices((2, 2, width)).reshape(3, -1)
    columns = {"ix": ix + mine * (width + 2), "iz": iz, "mine": mine, "tonnes": np.full(count, 1000)}
    for name, mean, spread in (("fe", 58, 1.2), ("sio2", 5, 0.7)):
        trend = random.normal(mean, spread, count)
        columns |= {f"{name}_{s + 1}": (trend + random.normal(0, spread / 2, count)).round(2) for s in range(scenarios)}
    bands = {("a", "fe"): (58, 59.2), ("a", "sio2"): (4.4, 5.1), ("b", "fe"): (57, 58.2), ("b", "sio2"): (4.9, 5.7)}
    most = max(count // (2 * periods), 1)
    return port_of(
        columns,
        periods=periods,
        discount_fraction=0.1,
        risk_discount_fraction=0.12,
        mines=[{"name": name, "mining_cost_per_t": 3, "waste_haul_cost_per_t": 1} for name in "01"],
        mining_limits=[{"mine": name, "min_t": 1000, "max_t": 1000 * most} for name in "01"],
        loading_areas=[{"name": f"loop {m}", "mine": m, "haul_cost_per_t": 2, "loading_cost_per_t": 0.2} for m in "01"],
        stockpiles=[
            {
                "name": "stock",
                "loading_area": "loop 0",
                "haul_cost_per_t": 2,
                "reclaim_cost_per_t": 0.1,
                "capacity_t": 2000,
            }
        ],
        segments=[
            {"from_stop": "port", "to_stop": "loop 0", "travel_h": 4, "max_passages": 6},
            {"from_stop": "port", "to_stop": "loop 1", "travel_h": 6},
            {"from_stop": "loop 0", "to_stop": "loop 1", "travel_h": 3},
        ],
        routes=[
            {"name": "near", "stops": ["port", "loop 0", "port"], "cost_per_trip": 300},
            {"name": "far", "stops": ["port", "loop 1", "port"], "cost_per_trip": 400},
            {"name": "both", "stops": ["port", "loop 0", "loop 1", "port"], "cost_per_trip": 480},
        ],
        trains=[
            {
                "name": name,
                "payload_t": t,
                "available_h": 45,
                "cost_per_period": cost,
                "dwell_h": 1,
                "min_trips": 1,
                "loading_t_per_h": 900,
            }
            for name, t, cost in (("small", 900, 700), ("big", 1400, 1100))
        ],
        products=[{"name": name, "shortfall_penalty_per_t": 15} for name in "ab"],
        demands=[
            {"product": name, "t": 1000 * int(random.integers(1, most + 1)), "first_period": t, "last_period": t}
            for name, t in product("ab", range(1, periods + 1))
        ],
        bands=[
            {"product": p, "element": e, "min_percent": low, "max_percent": high, "penalty_per_t": 6}
            for (p, e), (low, high) in bands.items()
        ],
        smoothing={"radius_m": 1, "penalty_per_neighbour": 80},
    )


def corrected_milp(request, at_most, seconds=600):
    """Return the least cost of a case from `random_port`, or None if it is over `at_most`, and a bound on it."""
    problem, lp = read_problem(request), Builder()
    orebody, products, periods = problem.orebody, problem.products, range(problem.periods)
    tonnes, blocks, kinds, (stock,) = (
        orebody.tonnes,
        range(len(problem.rank)),
        range(len(products.names)),
        problem.stockpiles,
    )
    cash, risk, areas = problem.discount, problem.risk_discount, [problem.areas[m] for m in orebody.mine]

    def binaries(per_t, allowed=True):
        allowed, per_t = np.broadcast_to(allowed, len(blocks)), np.broadcast_to(per_t, len(blocks))
        return np.array(
            [
                [lp.column(float(allowed[b]), cost=cash[t] * tonnes[b] * per_t[b], whole=True) for t in periods]
                for b in blocks
            ]
        )

    def terms(columns, factor=1.0):
        return list(zip(np.ravel(columns), np.broadcast_to(factor, np.shape(columns)).ravel(), strict=True))

    digging, own = problem.mining_cost_per_t[orebody.mine], orebody.mine == stock.mine
    wasted, stocked = (
        binaries(digging + problem.waste_cost_per_t[orebody.mine]),
        binaries(digging + stock.haul_cost_per_t, own),
    )
    direct = binaries(digging + [each.haul_cost_per_t + each.handling_cost_per_t for each in areas])
    reclaimed = binaries(stock.reclaim_cost_per_t + stock.handling_cost_per_t, own)
    mined, blended = np.stack([wasted, stocked, direct], axis=2), np.stack([binaries(0) for _ in kinds], axis=2)
    z, _, x = np.unravel_index(orebody.blocks.grid.cell, orebody.blocks.grid.shape)
    for b in blocks:
        lp.row(terms(mined[b]), most=1)
    for t, b in product(periods, blocks):
        lp.row(terms(reclaimed[b, : t + 1]) + terms(stocked[b, :t], -1), most=0)
        lp.row([*terms(blended[b, t]), (direct[b, t], -1), (reclaimed[b, t], -1)], least=0, most=0)
        for a in np.flatnonzero((z == z[b] + 1) & (abs(x - x[b]) <= 1)):
            lp.row(terms(mined[b, : t + 1]) + terms(mined[a, : t + 1], -1), most=0)
        for a in np.flatnonzero((z == z[b]) & (abs(x - x[b]) == 1)):
            apart = lp.column(cost=risk[t] * orebody.smoothness.penalty_per_neighbour)
            lp.row([*terms(mined[b, t]), *terms(mined[a, t], -1), (apart, -1)], most=0)
    for (b, a), t in product(permutations(np.flatnonzero(own), 2), periods):
        for came in range(t):  # If a came then and has left, so has any b that is ahead of it.
            ahead = stocked[b, : came + (problem.rank[b] < problem.rank[a])]
            lp.row(
                [
                    *terms(reclaimed[a, : t + 1]),
                    (stocked[a, came], 1),
                    *terms(ahead),
                    *terms(reclaimed[b, : t + 1], -1),
                ],
                most=2,
            )
    for (t, m, side), rule in problem.mining.items():
        here = orebody.mine == m
        lp.row(terms(mined[here, t], tonnes[here, None]), **{"least" if side == "min" else "most": rule.value})
    for t in periods:
        lp.row(
            terms(stocked[:, : t + 1], tonnes[:, None]) + terms(reclaimed[:, : t + 1], -tonnes[:, None]),
            most=stock.limit.value,
        )
    for t, p in product(periods, kinds):
        short, over = (
            lp.column(cost=risk[t] * each[p])
            for each in (products.shortfall_penalty_per_t, products.excess_penalty_per_t)
        )
        lp.row(
            [*terms(blended[:, t, p], tonnes), (short, 1), (over, -1)],
            least=products.demand_t[t, p],
            most=products.demand_t[t, p],
        )
        for e, s in np.ndindex(orebody.grade.shape[:2]):
            for out in (orebody.grade[e, s] - products.most[t, p, e], products.least[t, p, e] - orebody.grade[e, s]):
                miss = lp.column(cost=risk[t] * products.miss_cost[t, p, e] / orebody.planned)
                lp.row([*terms(blended[:, t, p], tonnes * out), (miss, -1)], most=0)

    serving = np.array(
        [[lp.column(1, cost=cash[t] * each.cost_per_period, whole=True) for each in problem.trains] for t in periods]
    )
    for t in periods:
        trips = np.array(
            [
                [lp.column(cost=cash[t] * each.cost_per_trip, whole=True) for each in problem.routes]
                for _ in problem.trains
            ]
        )
        lifts = np.array(
            [
                [[lp.column(np.inf if a in each.areas else 0) for a in (0, 1)] for each in problem.routes]
                for _ in problem.trains
            ]
        )
        for w, train in enumerate(problem.trains):
            for k in range(len(problem.routes)):
                lp.row([*terms(lifts[w, k]), (trips[w, k], -train.payload_t)], most=0)
            hours = terms(trips[w], [each.travel_h + train.dwell_h for each in problem.routes]) + terms(
                lifts[w], train.loading_h_per_t
            )
            lp.row([*hours, (serving[t, w], -train.hours.value)], most=0)
            lp.row([*terms(trips[w]), (serving[t, w], -train.fewest_trips.value)], least=0)
            lp.row([(serving[t, w], 1), (serving[t - 1, w], -1)] * (t > 0), least=0)
        for a in (0, 1):
            lp.row(
                terms(lifts[..., a]) + terms(blended[:, t], -(tonnes * (orebody.mine == a))[:, None]), least=0, most=0
            )
        lp.row(terms(trips, [each.passages[0] for each in problem.routes]), most=problem.segments[0].value)
    outcome = solve_mip(lp.model(), Clock.after(seconds), gap=1e-4, objective_bound=at_most)
    return outcome.objective, outcome.bound
