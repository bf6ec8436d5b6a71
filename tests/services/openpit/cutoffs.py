"""Cut-off cases, and an oracle for them that uses nothing of the product."""

import csv
import itertools

import numpy as np
from ortools.linear_solver import pywraplp

from tests.support import outside
from tests.support.requests import build

_COLUMNS = {
    "price": "price",
    "selling_cost": "sell_cost",
    "mining_cost_per_t": "mine_cost",
    "processing_cost_per_t": "proc_cost",
    "fixed_cost_per_year": "fixed_cost",
    "discount_fraction": "discount",
    "mine_t_per_year": "mine_cap",
    "plant_t_per_year": "proc_cap",
    "refinery_per_year": "ref_cap",
    "min_grade": "floor_grade",
}
_DYKES = {"sand": "tcs", "overburden": "ob", "interburden": "ib"}


def rows_of(name):
    return list(csv.DictReader((outside.cases("cutoff") / f"{name}.csv").read_text().splitlines()))


def reference(name, stockpile_years=0, **others):
    (row,) = (each for each in rows_of("economics") if each["case"] == name)
    fields = {field: float(row[column]) for field, column in _COLUMNS.items() if row[column] != "inf"}
    table = [map(float, each.values()) for each in rows_of(f"{name}_grade_tonnage")]
    fields["bins"] = [{"from_grade": low, "to_grade": high, "t": t} for low, high, t in table]
    fields["dykes"] = {f"{ours}_cost_per_t": row[f"{theirs}_cost"] for ours, theirs in _DYKES.items()}
    fields["dykes"] |= {f"{ours}_fraction": row[f"r_{theirs}"] for ours, theirs in _DYKES.items()}
    if stockpile_years:
        costs = {"reclaim_cost_per_t": row["rehandle"], "recovery_loss_fraction": row["decay"]}
        fields["stockpile"] = {"hold_years": stockpile_years, **costs}
    return build("openpit/cutoff", recovery={"fraction": row["recovery"]}, **fields | others)


def random_mine(seed, pushbacks=1, stockpile=False, varying=False, years=8, **others):
    """A mine of 1,000 t that pays, and lasts about so many years. Any of its three stages may be the slowest."""
    random = np.random.default_rng(seed)
    edges, shares = np.linspace(0, 2, 6).tolist(), random.dirichlet(np.full(5 * pushbacks, 2)).reshape(pushbacks, 5)
    fields = {
        "bins": [
            {"pushback": p + 1, "from_grade": edges[i], "to_grade": edges[i + 1], "t": 1000 * float(share)}
            for (p, i), share in np.ndenumerate(shares)
        ],
        "price": random.uniform(15, 25),
        "recovery": {"fraction": random.uniform(0.7, 1)},
        "mining_cost_per_t": random.uniform(0.5, 2),
        "processing_cost_per_t": random.uniform(2, 6),
        "fixed_cost_per_year": random.uniform(400, 2500) / years,
        "dykes": {"overburden_cost_per_t": random.uniform(0, 1), "overburden_fraction": 0.5},
        "mine_t_per_year": random.uniform(1000, 1800) / years,
        "plant_t_per_year": random.uniform(500, 900) / years,
        "refinery_per_year": random.uniform(600, 1100) / years,
        "discount_fraction": random.uniform(0.05, 0.2),
        "max_years": 3 * years,
    }
    if stockpile:
        fields["stockpile"] = {
            "hold_years": int(random.integers(1, 4)),
            "reclaim_cost_per_t": 0.3,
            "recovery_loss_fraction": 0.01,
        }
    if varying:
        fields["changes"] = [
            {"year": 2, "price": random.uniform(12, 30)},
            {"year": 4, "plant_t_per_year": random.uniform(500, 900) / years},
        ]
    return build("openpit/cutoff", **fields | others)


def plain_lp(request, lives, slices=12):
    """Solve the textbook LP on thin bins, for each of some lives and each year in which each pushback might end.

    Every thin bin is routed on its own, with no cut-off. Recovery must be constant, and decay in points.
    """
    pushbacks = max(each.pushback or 1 for each in request.bins)
    return max(
        _lp_npv(request, (0, *ends, life - 1), slices)
        for life in lives
        for ends in itertools.combinations_with_replacement(range(life), pushbacks - 1)
    )


def _term(request, name, year):
    holders = [request, *sorted((each for each in request.changes if each.year <= year + 1), key=lambda c: c.year)]
    return next((getattr(each, name) for each in reversed(holders) if each.HasField(name)), None)


def _lp_npv(request, ends, slices):
    lp, life, dykes, pile = pywraplp.Solver.CreateSolver("GLOP"), ends[-1] + 1, request.dykes, request.stockpile
    ore_cost = request.processing_cost_per_t + dykes.sand_cost_per_t * dykes.sand_fraction
    reject_cost = dykes.overburden_cost_per_t * dykes.overburden_fraction
    reject_cost += dykes.interburden_cost_per_t * dykes.interburden_fraction
    must = request.compulsory_grade if request.HasField("compulsory_grade") else np.inf
    discount = (1 + request.discount_fraction) ** -np.arange(1.0, life + 1)
    npv, last_year = lp.Objective(), lp.NumVar(0, 1, "")
    npv.SetCoefficient(last_year, -discount[-1] * request.fixed_cost_per_year)
    npv.SetOffset(-discount[:-1].sum() * request.fixed_cost_per_year)

    def limit(name, year):
        most = _term(request, name, year)
        row = lp.Constraint(-np.inf, np.inf if most is None else most * (year < life - 1))
        row.SetCoefficient(last_year, -(most or 0) * (year == life - 1))
        return row

    names = "mine_t_per_year", "plant_t_per_year", "refinery_per_year"
    mine, plant, refinery = ([limit(name, year) for year in range(life)] for name in names)
    for pushback, (first, last) in enumerate(itertools.pairwise(ends), start=1):
        bins, whole = [each for each in request.bins if (each.pushback or 1) == pushback], lp.Constraint(1, 1)
        tonnes = sum(each.t for each in bins)
        for year in range(first, last + 1):
            share = lp.NumVar(0, 1, "")
            whole.SetCoefficient(share, 1)
            mine[year].SetCoefficient(share, tonnes)
            npv.SetCoefficient(share, -discount[year] * (request.mining_cost_per_t + reject_cost) * tonnes)
            for each, place in itertools.product(bins, (np.arange(slices) + 0.5) / slices):
                grade = each.from_grade + place * (each.to_grade - each.from_grade)
                routed = lp.Constraint(0 if grade >= must else -np.inf, 0)
                routed.SetCoefficient(share, -each.t / slices)
                for delay in (d for d in {0, pile.hold_years} if year + d < life and grade >= request.min_grade):
                    fed, then = lp.NumVar(0, np.inf, ""), year + delay
                    product = grade * (request.recovery.fraction - pile.recovery_loss_fraction * delay)
                    margin = (_term(request, "price", then) - request.selling_cost) * product - ore_cost
                    margin -= pile.reclaim_cost_per_t * bool(delay)
                    npv.SetCoefficient(fed, discount[then] * margin + discount[year] * reject_cost)
                    for row, amount in ((routed, 1), (plant[then], 1), (refinery[then], product)):
                        row.SetCoefficient(fed, amount)
    npv.SetMaximization()
    return npv.Value() if lp.Solve() == lp.OPTIMAL else -np.inf
