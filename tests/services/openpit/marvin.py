"""MineLib's Marvin, from its grades and the prices that MineLib quotes."""

import numpy as np

from headframe.columns import column_of
from tests.support.requests import build


def marvin(minelib):
    """Blocks are 30 m cubes. Copper is priced by the tonne, at 100 times MineLib's price for one per cent."""
    columns = np.loadtxt(minelib / "marvin" / "marvin.blocks").T
    metals = [
        {"column": "au", "grade_unit": "g_per_t", "price": 12, "price_unit": "g", "selling_cost": 0.2},
        {"column": "cu", "grade_unit": "percent", "price": 2000, "price_unit": "t", "selling_cost": 720},
    ]
    mill = {"name": "mill", "cost_per_t": 4, "recovery_fraction": {"au": 0.6, "cu": 0.88}}
    request = build(
        "openpit/schedule",
        slopes={"angle_degrees": 45},
        economics={"mining_cost_per_t": 0.9, "metals": metals, "plants": [mill]},
        periods=20,
        discount_fraction=0.1,
        cash_timing="start",
        split_blocks=True,
        capacities=[{"name": "mining", "max": 60e6}, {"name": "milling", "destinations": ["mill"], "max": 20e6}],
    )
    request.block_model.columns.extend(map(column_of, ("id", "ix", "iy", "iz", "tonnes", "au", "cu"), columns))
    request.block_model.block_size_m.extend([30] * 3)
    return request
