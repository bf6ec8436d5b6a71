"""Synthetic twins of three published scheduling cases. Sizes, prices and limits are the papers' where they give them.

None of the papers publishes its blocks, so the grades here are invented. `scale` shrinks a case's number of blocks
along each side, and keeps its tonnes.
"""

from typing import Any

import numpy as np

from headframe.columns import column_of
from headframe.openpit.v1.schedule_pb2 import ScheduleRequest
from headframe.orebody.v1.orebody_pb2 import BlockModel
from headframe_examples.synthetic.fields import smooth_field, unit_axes

MT = 1e6


def _request(**fields: Any) -> ScheduleRequest:
    return ScheduleRequest(**fields)


def _counts(
    counts: tuple[int, int, int], size_m: tuple[float, float, float], scale: float
) -> tuple[tuple[int, ...], Any]:
    shrunk = [max(round(count * scale), 3) for count in counts]
    return tuple(shrunk[::-1]), np.multiply(size_m, counts) / shrunk


def _model(present: Any, size_m: Any, labels: dict[str, list[str]], **columns: Any) -> BlockModel:
    axes = [
        column_of(axis, (size_m[n] * (at + 0.5)).round(3))
        for n, (axis, at) in enumerate(zip("xyz", np.nonzero(present)[::-1], strict=True))
    ]
    others = [
        column_of(name, np.broadcast_to(each, present.shape)[present], labels.get(name, ()))
        for name, each in columns.items()
    ]
    return BlockModel(columns=[*axes, *others])


def iron(seed: int = 0, scale: float = 1.0, bins: int = 4) -> ScheduleRequest:
    """MOL Report Eight paper 101: a pit of about 20,000 blocks, magnetic weight, phosphorus and sulphur, 20 years."""
    random = np.random.default_rng(seed)
    shape, size_m = _counts((80, 56, 16), (20, 20, 14), scale)
    w, v, u = unit_axes(shape)
    off_axis = (v - 0.5 - 0.25 * (w - 0.5) - 0.03 * smooth_field(random, shape, 0.15)) / 0.1
    ore = (off_axis**2 + ((u - 0.5) / 0.34) ** 2 + 0.25 * smooth_field(random, shape, 0.05) < 1) & (w < 0.82)

    def graded(mean: float, spread: float, trend: Any) -> Any:
        noise = 0.85 * smooth_field(random, shape, 0.045) + 0.5 * random.standard_normal(shape)
        return mean * np.exp(spread * (noise + trend))

    mwt = np.where(ore, np.minimum(graded(79, 0.085, 0.4 - off_axis**2), 95), 0).round(1)
    phosphorus = (graded(0.125, 0.3, 2.5 * (w - 0.45)) * ore).round(3)
    sulphur = (graded(1.5, 0.35, 2 * (0.45 - w)) * ore).round(2)
    model = _model(
        np.ones(shape, bool),
        size_m,
        {"rock_type": ["waste", "magnetite"]},
        density=np.where(ore, 3.9, 2.4),
        rock_type=ore * 1,
        mwt=mwt,
        p=phosphorus,
        s=sulphur,
    )
    return _request(
        block_model=model,
        slopes={"angle_degrees": 38, "benches": 3},
        economics={
            "mining_cost_per_t": 2.5,
            "metals": [{"column": "mwt", "grade_unit": "GRADE_UNIT_PERCENT", "price": 85, "price_unit": "MASS_UNIT_T"}],
            "plants": [
                {"name": "plant", "cost_per_t": 12, "recovery_fraction": {"mwt": 0.9}, "rock_types": ["magnetite"]}
            ],
        },
        periods=20,
        discount_fraction=0.1,
        capacities=[
            {"name": "mining", "max": 32 * MT},
            {"name": "processing", "destinations": ["plant"], "max": 7 * MT},
        ],
        windows=[
            {"destination": "plant", "column": name, side: limit}
            for name, side, limit in (("mwt", "min", 78), ("p", "max", 0.14), ("s", "max", 1.7))
        ],
        stockpiles=[{"name": "stockpile", "reclaim_cost_per_t": 0.5, "bins": bins}],
    )


def gold_pits(seed: int = 0, scale: float = 1.0) -> ScheduleRequest:
    """Lin (2021): three pits in 5,800 blocks, a heap leach, 10 years, and too little dump space outside the pits."""
    random = np.random.default_rng(seed)
    shape, size_m = _counts((52, 15, 12), (40, 40, 10), scale)
    w, v, u = unit_axes(shape)
    pit = np.searchsorted([0.4, 0.66], u)
    centre, half = np.array([0.2, 0.53, 0.83])[pit], np.array([0.19, 0.12, 0.16])[pit]
    across = np.hypot((u - centre) / half, (v - 0.5) / 0.5)
    core = np.exp(-((across / 0.55) ** 2) - ((w - np.array([0.35, 0.55, 0.4])[pit]) / 0.42) ** 2)
    grade = (0.01 + np.array([0.95, 0.8, 0.85])[pit] * core) * np.exp(
        0.4 * smooth_field(random, shape, 0.04) + 0.25 * random.standard_normal(shape) - 0.11
    )
    present = across < 0.75 + 0.5 * w
    model = _model(
        present,
        size_m,
        {"pit": ["pit 1", "pit 2", "pit 3"]},
        density=np.array(2.5),
        pit=pit,
        au=(grade * (w < 0.85) + 0.01).round(3),
    )
    return _request(
        block_model=model,
        slopes={"angle_degrees": 30, "benches": 4},
        economics={
            "mining_cost_per_t": 3.2,
            "metals": [
                {
                    "column": "au",
                    "grade_unit": "GRADE_UNIT_G_PER_T",
                    "price": 2200,
                    "price_unit": "MASS_UNIT_OZ",
                    "selling_cost": 52.5,
                }
            ],
            "plants": [{"name": "leach", "cost_per_t": 10.2, "recovery_fraction": {"au": 0.74}}],
        },
        periods=10,
        discount_fraction=0.06,
        capacities=[
            {"name": "mining", "max": 16 * MT},
            {"name": "leaching", "destinations": ["leach"], "max": 6.5 * MT},
        ],
        pit_column="pit",
        dumps=[
            {"name": "outside dump", "capacity_t": 14 * MT},
            {"name": "pit 2 backfill", "pit": "pit 2", "swell_fraction": 0.25},
        ],
        stockpiles=[
            {
                "name": "stockpile",
                "reclaim_cost_per_t": 0.6,
                "same_period": True,
                "capacity_t": 3 * MT,
                "min_grade": 0.2,
            }
        ],
        split_blocks=True,
    )


def oil_sands(seed: int = 0, scale: float = 1.0, fixed_per_period: bool = False) -> ScheduleRequest:
    """MOL Report Eight paper 104: about 85,000 blocks, 125 panels, 23 years, dykes and a timed stockpile.

    It adds muskeg, mineralised waste, a limit on fluctuation, a penalty on variance, and prices that vary. The
    paper spreads its fixed cost over the tonnes fed; `fixed_per_period` charges it in every year of the life.
    """
    random = np.random.default_rng(seed)
    shape, size_m = _counts((140, 70, 9), (50, 50, 14.5), scale)
    w, _, u = unit_axes(shape)
    flat = shape[1:]
    strips = min(14, shape[2] // 3)
    top = 0.56 + 0.06 * smooth_field(random, flat, 0.1)
    bitumen = np.clip(
        9.2
        + 2.6 * smooth_field(random, shape, 0.05)
        + 0.9 * random.standard_normal(shape)
        + 1.5 * (0.5 - u)
        + 3 * (0.3 - w),
        0,
        16,
    )
    formation, barren = w < top, smooth_field(random, shape, 0.04) > 0.45
    rock = np.select(
        [formation & ~barren, formation, w < top + 0.12, w < 1 - 1 / shape[0]],
        [0, 1, 1, 2],
        np.where(smooth_field(random, flat, 0.05) > 0.5, 3, 2),
    )
    rock = np.where((rock == 1) & (smooth_field(random, shape, 0.04) > 0.55), 4, rock)
    fines = np.clip(np.where(rock == 0, 30 - 1.3 * bitumen, 42) + 5 * smooth_field(random, shape, 0.05), 2, 90)
    variance = 0.3 + 0.25 * np.abs(smooth_field(random, flat, 0.04)) + 0.6 * u
    ahead = np.clip(np.minimum(u + (1 - w) * 0.9 * shape[0] / shape[2], 1 - 1e-9), 0, 1)
    strip = (ahead * strips).astype(int) + 1
    tonnes = 2.12 * size_m.prod()
    model = _model(
        (w < 1 - 1 / shape[0]) | (smooth_field(random, flat, 0.1) > -0.5),
        size_m,
        {"rock_type": ["oil sand", "interburden", "overburden", "muskeg", "waste"], "area": ["west", "centre", "east"]},
        density=np.array(2.12),
        rock_type=rock,
        strip=strip,
        area=(strip - 1) * 3 // strips,
        bitumen=(bitumen * (rock == 0)).round(2),
        fines=fines.round(1),
        variance=variance.round(2),
        tcs=((rock == 0) * tonnes * 0.86 * (1 - fines / 100)).round(),
    )
    dykes = [("overburden", 70, 0.95), ("interburden", 50, 0.95), ("tcs", 55, 0.92)]
    return _request(
        block_model=model,
        slopes={"pattern": "PATTERN_1_5"},
        economics={
            "mining_cost_per_t": 2.5,
            "metals": [
                {"column": "bitumen", "grade_unit": "GRADE_UNIT_PERCENT", "price": 450, "price_unit": "MASS_UNIT_T"}
            ],
            "plants": [
                {
                    "name": "plant",
                    "cost_per_t": 5.03 + (0 if fixed_per_period else 1590 / 110),
                    "recovery_fraction": {"bitumen": 0.84},
                    "rock_types": ["oil sand"],
                }
            ],
        },
        economics_changes=[
            {"first_period": t, "price": {"bitumen": round(450 * (1 + 0.08 * np.sin(t / 2.5)), 1)}}
            for t in range(1, 24)
        ],
        periods=23,
        discount_fraction=0.15,
        fixed_costs={"per_period": 1590e6 * fixed_per_period},
        phasing={"pushback_column": "strip"},
        cutting={"target_blocks": max(round(35 * scale**2), 4)},
        pit_column="area",
        pits=[{"name": "centre", "predecessors": ["west"]}, {"name": "east", "predecessors": ["centre"]}],
        mine_all=True,
        compulsory_grade=7,
        capacities=[
            {
                "name": "mining",
                "max": 340 * MT,
                "max_change": 40 * MT,
                "steady_first_period": 2,
                "steady_last_period": 19,
            },
            {"name": "processing", "destinations": ["plant"], "min": 110 * MT, "max": 110 * MT, "shortfall_penalty": 1},
            *(
                {
                    "name": f"{name} for dykes",
                    "destinations": ["outer dyke", "in-pit dyke"],
                    "rock_types": [name],
                    "min": t * MT,
                    "max": t * MT,
                    "shortfall_penalty": 2 * cost,
                }
                for name, t, cost in dykes
            ),
            {"name": "reclamation", "destinations": ["reclaimed land"], "max": 0, "shortfall_penalty": 3},
        ],
        capacity_changes=[
            {"capacity": "processing", "first_period": 1, "min": 0, "max": 0},
            {"capacity": "processing", "first_period": 2, "last_period": 3, "min": 90 * MT, "max": 90 * MT},
            {"capacity": "processing", "first_period": 20, "last_period": 23, "min": 100 * MT, "max": 100 * MT},
            {"capacity": "tcs for dykes", "first_period": 1, "min": 0},
            {"capacity": "reclamation", "first_period": 21, "last_period": 23, "min": 30 * MT, "max": 60 * MT},
        ],
        windows=[
            {"destination": "plant", "column": "fines", "max": 22, "direct_only": True},
            {"destination": "plant", "column": "bitumen", "min": 10, "penalty": 0.5},
            {"destination": "timed stockpile", "column": "fines", "max": 25},
            *(
                {"destination": name, "column": "fines", "max": 43, "rock_types": ["interburden"]}
                for name in ("outer dyke", "in-pit dyke")
            ),
        ],
        dumps=[
            {"name": "waste dump", "rock_types": ["oil sand", "interburden", "overburden", "waste"]},
            {"name": "outer dyke", "cost_per_t": 0.95, "rock_types": ["interburden", "overburden"]},
            {
                "name": "in-pit dyke",
                "cost_per_t": 0.6,
                "rock_types": ["interburden", "overburden"],
                "pit": "west",
                "swell_fraction": 0.2,
            },
            {"name": "reclaimed land", "cost_per_t": 0.5, "rock_types": ["muskeg"], "from_stockpiles_only": True},
        ],
        stockpiles=[
            {
                "name": "timed stockpile",
                "hold_periods": 2,
                "recovery_loss_fraction": 0.01,
                "reclaim_cost_per_t": 0.5,
                "min_grade": 6,
            },
            {"name": "mineralised waste", "min_grade": 4, "max_grade": 7, "reclaim_cost_per_t": 0.5},
            {"name": "muskeg store", "feeds": ["reclaimed land"], "cost_per_t": 0.3, "reclaim_cost_per_t": 0.5},
        ],
        by_products=[
            {
                "name": "tcs",
                "plant": "plant",
                "column": "tcs",
                "dumps": ["outer dyke", "in-pit dyke"],
                "cost_per_t": 0.92,
            }
        ],
        variance_penalty={"column": "variance", "penalty": 0.5, "discount_fraction": 0.2},
    )
