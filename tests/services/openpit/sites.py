"""Tiny random mines, and every option of `openpit schedule` as an edit to one."""

from dataclasses import dataclass, field

import numpy as np
import pytest

from headframe.common.v1 import report_pb2 as status
from headframe.openpit.v1 import schedule_pb2 as pb
from headframe_openpit.schedule.solving import DROPPED
from headframe_runtime.operation import solve_in_process as solve
from tests.orebody.deposits import columns
from tests.services.openpit.schedules import schedule_request
from tests.services.openpit.site_reference import optimum
from tests.support.requests import auditing, edited, mended

GOLD = {"column": "au", "grade_unit": "g_per_t", "price_unit": "g"}


@dataclass
class Site:
    """Two rows of blocks, too far apart for their slopes to meet. Each is a pit, with two pushbacks."""

    seed: int
    fields: dict = field(default_factory=dict)
    names: set = field(default_factory=set)

    def __post_init__(self):
        random = np.random.default_rng(self.seed)
        cells = [(x, 0, z) for z in (1, 0) for x in range(3)] + [(0, 1, 1), (1, 1, 1), (0, 1, 0)]
        (x, y, z), count = np.transpose(cells), len(cells)
        tonnes = random.uniform(8, 12, count).round(1)
        self.columns = {
            "ix": x,
            "iy": y,
            "iz": z,
            "tonnes": tonnes,
            "au": (random.lognormal(-0.3, 0.7, count) * (2 - z)).round(3),
            "s": random.uniform(0, 2, count).round(2),
            "kv": random.uniform(0, 1, count).round(2),
            "sand": (tonnes * random.uniform(0.3, 0.8, count)).round(1),
            "rock_type": random.permutation(["oxide", "fresh", "peat"] * 3).tolist(),
            "pit": [["north", "south"][each] for each in y],
            "level": [["deep", "top"][each] for each in z],
            "stage": 1 + (x - z >= 1),
        }
        self.fields = {
            "periods": 3,
            "discount_fraction": 0.15,
            "economics": {
                "metals": [GOLD | {"price": 11, "selling_cost": 1}],
                "plants": [{"name": "mill", "cost_per_t": 4, "recovery_fraction": {"au": 0.9}}],
                "mining_cost_per_t": 1,
            },
            "capacities": [
                {"name": "mining", "max": round(random.uniform(35, 55), 1)},
                {"name": "milling", "destinations": ["mill"], "max": round(random.uniform(13, 25), 1)},
            ],
            "dumps": [{"name": "tip"}],
        }

    def add(self, *names):
        """Apply some options, each after those that it needs."""
        for name in names:
            needs, edit = OPTIONS[name]
            if name not in self.add(*needs.split()).names:
                self.names.add(name)
                self.random = np.random.default_rng([self.seed, *name.encode()])
                edit(self)
        return self

    def about(self, usual):
        return round(usual * self.random.uniform(0.7, 1.3), 2)

    def put(self, table, **row):
        self.fields.setdefault(table, []).append(row)

    def set(self, path="", **values):
        """Edit the request, a message in it, or a named row as in `dumps.tip`. What is missing is made."""
        table, _, name = path.partition(".")
        if name and all(each["name"] != name for each in self.fields.get(table, [])):
            self.put(table, name=name)
        held = self.fields.setdefault(table, {}) if table else self.fields
        (next(each for each in held if each["name"] == name) if name else held).update(values)

    def ends(self):
        places = (*self.fields["dumps"], *self.fields["economics"]["plants"], *self.fields.get("stockpiles", []))
        return [each["name"] for each in places]

    def request(self, **options):
        fields, named = dict(self.fields), dict(self.columns)
        if "cycles" in self.names:
            random, sources = np.random.default_rng(self.seed), ["deep", "top", "low", "lagged", "muskeg"]
            fields["cycles"] = [
                {
                    "source": source,
                    "destination": end,
                    "truck_type": truck,
                    "t_per_h": random.uniform(2, 9),
                    "fuel_l_per_t": 0.2,
                }
                for source in sources
                for end in self.ends()
                for truck in ("small", "large")
            ]
        if "given_values" in self.names:
            plants, tonnes = [each["name"] for each in fields.pop("economics")["plants"]], named["tonnes"]
            for index, end in enumerate(self.ends()):
                named[f"at_{end}"] = tonnes * ((9 * named["au"] - 4) * (end in plants) - 1 - 0.1 * index)
            fields["destinations"] = [
                {"name": end, "value_column": f"at_{end}", "takes_ore": end in plants} for end in self.ends()
            ]
            values = {f"at_{end}": 3.0 * (end in plants) for end in self.ends()}
            fields["stockpiles"] = [
                each | {"opening_grade": each.get("opening_grade", {}) | values}
                for each in fields.get("stockpiles", [])
            ]
            fields["grade_column"] = "au"
        model = {"columns": columns(**named), "block_size_m": [1, 100, 1]}
        return schedule_request(model, options={"threads": 1, "relative_gap": 1e-6} | options, **fields)


def _air(site):
    gone = site.random.integers(3)
    site.columns = {name: [*each[:gone], *each[gone + 1 :]] for name, each in site.columns.items()}
    site.columns |= {name: np.array(site.columns[name]) for name in ("tonnes", "au")}


def _leach(site):
    site.fields["economics"]["plants"].append({"name": "leach", "cost_per_t": 1.5, "recovery_fraction": {"au": 0.5}})
    site.put("capacities", name="leaching", destinations=["leach"], max=site.about(13))


def _muskeg(site):
    site.put("stockpiles", name="muskeg", rock_types=["peat"], feeds=["cover"], reclaim_cost_per_t=0.2, cost_per_t=0.1)
    site.put("dumps", name="cover", from_stockpiles_only=True, cost_per_t=0.3)
    site.put("capacities", name="covering", destinations=["cover"], shortfall_penalty=3)
    site.put("capacity_changes", capacity="covering", first_period=3, min=site.about(14))


def _dyke(site):
    site.put("dumps", name="dyke", cost_per_t=0.9, rock_types=["fresh"])
    site.put("capacities", name="building", destinations=["dyke"], min=site.about(12), max=16, shortfall_penalty=2)


def _hauls(site):
    site.set(source_column="level")
    site.put("hauls", destination="mill", cost_per_t=site.about(0.5), t_per_h=site.about(5))
    site.put("hauls", source="deep", destination="mill", cost_per_t=site.about(1.5), t_per_h=site.about(3))
    site.put("hauls", source="top", destination="tip", cost_per_t=site.about(0.4), t_per_h=site.about(8))


def _policy(site):
    site.put("policy", period=1, cutoff_grade=site.about(1.4), stockpile_grade=site.about(0.6))
    site.put("policy", period=3, cutoff_grade=site.about(0.7))


def _phasing(site):
    site.set(phasing={"pushback_column": "stage"}, cutting={"min_blocks": 1, "max_blocks": 1})


def _sets(path="", **values):
    """Floats are varied from mine to mine."""
    return lambda site: site.set(path, **{k: site.about(v) if type(v) is float else v for k, v in values.items()})


def _puts(table, **values):
    return lambda site: site.put(table, **{k: site.about(v) if type(v) is float else v for k, v in values.items()})


OPTIONS = {
    "air": ("", _air),
    "split_blocks": ("", _sets(split_blocks=True)),
    "second_plant": ("", _leach),
    "plant_rock_types": ("", lambda site: site.fields["economics"]["plants"][0].update(rock_types=["oxide", "fresh"])),
    "window_ceiling": ("", _puts("windows", destination="mill", column="s", max=0.9)),
    "window_floor": ("", _puts("windows", destination="mill", column="au", min=1.5, first_period=2, last_period=3)),
    "window_goal": ("", _puts("windows", destination="mill", column="s", min=0.5, max=1, penalty=4.0)),
    "window_rock_types": ("", _puts("windows", destination="mill", column="s", max=0.8, rock_types=["fresh"])),
    "window_at_a_dump": ("", _puts("windows", destination="tip", column="s", max=0.9)),
    "window_direct_only": ("stockpile", _puts("windows", destination="mill", column="s", max=0.8, direct_only=True)),
    "window_at_a_stockpile": ("stockpile", _puts("windows", destination="low", column="s", max=0.7)),
    "stockpile": ("", _sets("stockpiles.low", reclaim_cost_per_t=0.3)),
    "stocking_cost": ("stockpile", _sets("stockpiles.low", cost_per_t=0.4)),
    "stockpile_capacity": ("stockpile", _sets("stockpiles.low", capacity_t=9.0)),
    "opening_stock": (
        "stockpile",
        _sets("stockpiles.low", opening_t=4.0, opening_grade={"au": 0.9, "s": 1.5, "kv": 0.3, "sand": 0.5}),
    ),
    "same_period": ("stockpile", _sets("stockpiles.low", same_period=True)),
    "end_empty": ("stockpile", _sets("stockpiles.low", end_empty=True)),
    "bins": ("stockpile", _sets("stockpiles.low", bins=2)),
    "feeds": ("second_plant stockpile", _sets("stockpiles.low", feeds=["leach"])),
    "stockpile_grades": ("stockpile", _sets("stockpiles.low", min_grade=0.7, max_grade=1.5)),
    "stockpile_rock_types": ("stockpile", _sets("stockpiles.low", rock_types=["oxide"])),
    "reclaim_capacity": ("stockpile", _puts("capacities", name="loader", sources=["low"], max=4.0)),
    "reclaim_haul": ("stockpile", _puts("hauls", source="low", destination="mill", cost_per_t=0.5, t_per_h=6.0)),
    "timed": ("", _sets("stockpiles.lagged", hold_periods=2, feeds=["mill"], reclaim_cost_per_t=0.2)),
    "decay": ("timed", _sets("stockpiles.lagged", recovery_loss_fraction=0.04)),
    "may_leave_early": ("timed", _sets("stockpiles.lagged", may_leave_early=True)),
    "muskeg": ("", _muskeg),
    "dump_capacity": ("", _sets("dumps.tip", capacity_t=12.0)),
    "far_dump": ("dump_capacity", _sets("dumps.far", cost_per_t=0.5)),
    "pits": ("", _sets(pit_column="pit")),
    "in_pit_dump": ("pits dump_capacity", _sets("dumps.void", pit="south", swell_fraction=0.4)),
    "pit_cost": ("pits", _sets("pits.south", cost_per_t=1.0)),
    "first_period": ("pits", _sets("pits.north", first_period=2)),
    "last_period": ("pits", _sets("pits.south", last_period=1)),
    "after": ("pits", _sets("pits.south", predecessors=["north"])),
    "pit_capacity": ("pits", _puts("capacities", name="shovel", sources=["north"], max=22.0)),
    "type_capacity": ("", _puts("capacities", name="blasting", rock_types=["fresh", "peat"], max=18.0)),
    "column_capacity": ("", _puts("capacities", name="pumps", column="sand", destinations=["mill"], max=8.0)),
    "hauls": ("", _hauls),
    "cycles": (
        "",
        _sets(source_column="level", trucking={"truck_type": "large", "cost_per_h": 2, "fuel_price_per_l": 1}),
    ),
    "truck_hours": ("hauls", _puts("capacities", name="trucks", truck_hours=True, max=6.0)),
    "floor": ("", _sets("capacities.milling", min=9.0)),
    "shortfall_goal": ("", _sets("capacities.mining", min=26.0, shortfall_penalty=1.5)),
    "excess_goal": ("", _sets("capacities.milling", excess_penalty=1.0)),
    "max_change": ("", _sets("capacities.mining", max_change=5.0)),
    "change_goal": ("max_change", _sets("capacities.mining", change_penalty=0.2)),
    "steady_periods": ("max_change", _sets("capacities.mining", steady_first_period=1, steady_last_period=2)),
    "dyke": ("", _dyke),
    "by_product": (
        "dyke",
        _puts("by_products", name="tcs", plant="mill", column="sand", dumps=["dyke"], cost_per_t=0.5),
    ),
    "by_product_goal": (
        "by_product",
        _puts("capacities", name="sand", rock_types=["tcs"], min=7.0, shortfall_penalty=2.0),
    ),
    "price": ("", _puts("economics_changes", first_period=2, last_period=3, price={"au": 15})),
    "recovery": ("", _puts("economics_changes", first_period=1, plant="mill", recovery_fraction={"au": 0.6})),
    "discount": ("", _puts("economics_changes", first_period=2, discount_fraction=0.4)),
    "fixed_costs": ("", _sets("fixed_costs", per_period=45.0, capital=20.0)),
    "closure": ("fixed_costs", _sets("fixed_costs", closure=30.0)),
    "variance": ("", _sets("variance_penalty", column="kv", penalty=4.0)),
    "variance_discount": ("variance", _sets("variance_penalty", discount_fraction=0.7)),
    "policy": ("", _policy),
    "compulsory_grade": ("", _sets(compulsory_grade=0.4)),
    "mine_all": ("", _sets(mine_all=True)),
    "max_benches": ("", _sets("shape", max_benches=1)),
    "min_width": ("", _sets("shape", min_width_m=2)),
    "given_values": ("", lambda site: None),
    "phasing": ("", _phasing),
    "cuts": ("phasing", _sets(cutting={"min_blocks": 2, "max_blocks": 3})),
    "selective": ("phasing", _sets(link="selective")),
    "max_pushbacks": ("phasing", _sets("shape", max_pushbacks=1)),
    "in_pushback_dump": ("phasing pits dump_capacity", _sets("dumps.backfill", pit="north", pushback=1)),
}
"""By name, the options that one needs and its edit."""
NEED_ECONOMICS = {"decay", "price", "recovery", "plant_rock_types"}


def random_site(seed):
    random = np.random.default_rng([seed, 1])
    names = random.choice(sorted(OPTIONS), random.integers(2, 9), replace=False).tolist()
    names = [each for each in names if not ("given_values" in names and each in NEED_ECONOMICS)]
    return Site(seed).add(*names, *["phasing"] * (seed % 3 == 0))


def by_eye(columns_too=None, **fields):
    """Blocks 0 to 3 are on top, and block 4 is under block 1. Each has 10 t, at one more g/t than its number.

    A tonne costs 1 to mine and 5 to mill, a gram makes 10, and money halves in each period.
    """
    named = {
        "ix": [0, 1, 2, 3, 1],
        "iy": [0] * 5,
        "iz": [1, 1, 1, 1, 0],
        "tonnes": [10] * 5,
        "au": [1, 2, 3, 4, 5],
        "kv": [0.5] * 5,
        "sand": [6] * 5,
        "rock_type": ["oxide", "oxide", "fresh", "fresh", "fresh"],
        "pit": ["west", "west", "west", "east", "west"],
        "stage": [1, 1, 1, 2, 1],
    }
    mill = {"name": "mill", "cost_per_t": 5, "recovery_fraction": {"au": 1}}
    usual = {
        "periods": 3,
        "discount_fraction": 1,
        "economics": {"metals": [GOLD | {"price": 10}], "plants": [mill], "mining_cost_per_t": 1},
        "dumps": [{"name": "tip"}],
        "options": {"threads": 1},
    }
    return schedule_request({"columns": columns(**named | (columns_too or {}))}, **usual | fields)


def plan_of(blocks, reclaims=""):
    """Read rows of `block period destination [fraction [bin]]`, and of `period tonnes [bin]` from `low` to `mill`."""
    block, period, destination, fraction, heap = zip(
        *([*row.split(), 1, 1][:5] for row in blocks.split(",")), strict=True
    )
    numbers = {"block": block, "period": period, "fraction": fraction, "bin": heap}
    return {
        "blocks": {"columns": columns(destination=destination, **{k: np.array(v, float) for k, v in numbers.items()})},
        "reclaims": [
            dict(zip(("period", "t", "bin"), row.split(), strict=False), stockpile="low", destination="mill")
            for row in filter(None, reclaims.split(","))
        ],
    }


def reference(request, mixed=True):
    """Cuts are an input of the schedule, so they are taken from the audit of an empty plan."""
    layout = solve(auditing(request, pb.SchedulePlan())).plan if request.HasField("phasing") else None
    return optimum(request, layout, mixed)


def is_heuristic(request):
    mixes = any(each.may_leave_early or not each.hold_periods for each in request.stockpiles)
    return mixes or (request.shape.HasField("min_width_m") and not request.HasField("phasing"))


def sound(request):
    """Solve, and require a plan that an audit passes and values the same, with none dropped on the way."""
    response = solve(request)
    assert response.report.verified and DROPPED not in response.report.warnings
    audit = solve(auditing(request, response.plan)).report
    assert audit.verified and audit.objective == pytest.approx(response.report.objective)
    return response


def require_agreement(request, best):
    """Equal the optimum, or come within 1% of it where heaps mix. With none, the conflict's mend must give a plan."""
    if best is None:
        report = solve(request).report
        assert report.status == status.STATUS_INFEASIBLE
        assert solve(edited(mended(request, report), {"options.relative_gap": 1})).report.verified
        return
    report, noise = sound(request).report, 1e-4 * abs(best) + 1e-3
    assert report.HasField("bound") and report.objective - noise <= best <= report.bound + noise
    assert report.objective >= best - noise - 0.01 * abs(best) * is_heuristic(request)
