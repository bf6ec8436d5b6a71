"""Cut-off cases: the reference ones, and seeded random ones."""

import csv

import numpy as np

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
        costs = {"rehandling_cost_per_t": row["rehandle"], "decay_fraction": row["decay"]}
        fields["stockpile"] = {"years": stockpile_years, **costs}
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
            "years": int(random.integers(1, 4)),
            "rehandling_cost_per_t": 0.3,
            "decay_fraction": 0.01,
        }
    if varying:
        fields["changes"] = [
            {"year": 2, "price": random.uniform(12, 30)},
            {"year": 4, "plant_t_per_year": random.uniform(500, 900) / years},
        ]
    return build("openpit/cutoff", **fields | others)
