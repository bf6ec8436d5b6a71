"""Small caves, by hand and at random."""

import numpy as np

from headframe.columns import column_of
from tests.support.requests import build

COPPER = {
    "metals": [{"column": "cu", "grade_unit": "percent", "price": 4000, "price_unit": "t"}],
    "plants": [{"name": "mill", "cost_per_t": 15, "recovery_fraction": {"cu": 1}}],
}


def cave_of(tonnes, least, most, periods, discount=0.1, points=None, draw=None, by_slice=None, **fields):
    """`tonnes` and each of `by_slice` are by drawpoint and slice.

    Drawpoints are 1, 2 and so on, 10 m apart northward.
    """
    tonnes = np.array(tonnes, float).reshape(len(tonnes), -1)
    x, y = np.transpose(points or [(0, 10 * each) for each in range(len(tonnes))])
    by_drawpoint = {"drawpoint": np.arange(len(tonnes)) + 1, "x": x, "y": y}
    columns = {name: np.repeat(each, tonnes.shape[1]) for name, each in by_drawpoint.items()}
    columns |= {"tonnes": tonnes, "height_m": tonnes / 2, **(by_slice or {})}
    fields = {"options": {"threads": 1, "relative_gap": 0}, "periods": periods, "discount_fraction": discount} | fields
    request = build(
        "underground/cave", draw={"min_t_per_period": least, "max_t_per_period": most, **(draw or {})}, **fields
    )
    request.slices.columns.extend(column_of(name, np.ravel(each).astype(float)) for name, each in columns.items())
    return request


def valued_cave(tonnes, value_per_t, *rates_and_periods, **fields):
    return cave_of(tonnes, *rates_and_periods, by_slice={"value": np.multiply(tonnes, value_per_t)}, **fields)


def random_cave(seed):
    """Three or four drawpoints over three or four periods, with a random mix of every option."""
    rng = np.random.default_rng(seed)

    def sometimes(chance, **fields):
        return fields if rng.random() < chance else {}

    count, slices, periods = rng.integers(3, 5), rng.choice([1, 1, 2, 3]), int(rng.integers(3, 5))
    tonnes = rng.integers(40, 110, (count, slices)) // slices
    draw = sometimes(0.5, ramp_up_fraction=rng.choice([0.2, 0.6])) | sometimes(0.25, single_peak=True)
    draw = sometimes(0.15 * (slices > 1), whole_slices=True) or draw
    draw |= sometimes(0.5, ramp_down_fraction=0.7) | sometimes(0.3, short_last_draw=True)
    draw |= sometimes(0.5, max_life_periods=3) | sometimes(0.2, min_life_periods=2)
    limits = sometimes(0.7, max_t=int(rng.integers(45, 110))) | sometimes(0.3, min_t=int(rng.integers(10, 45)))
    limits |= sometimes(0.3, min_grade=0.8) | sometimes(0.2, max_grade=1.3) | sometimes(0.1, min_active=2)
    limits |= sometimes(0.4, max_active=2) | sometimes(0.4, max_new=int(rng.integers(1, 3)))
    neighbours = (
        sometimes(0.15, max_difference_t=8)
        | sometimes(0.1, max_angle_degrees=20)
        | sometimes(0.05, min_angle_degrees=3)
    )
    neighbours |= sometimes(0.1, min_ratio=0.7, max_ratio=1.2) | sometimes(0.1, max_cumulative_difference_t=30)
    fields = sometimes(0.25, open_all=True) | sometimes(0.15, exhaust_all=True) | sometimes(0.4, opening_cost=150)
    fields |= sometimes(0.15, height_of_draw={"min_m": 15}) | sometimes(bool(neighbours), neighbours=neighbours)
    fields |= sometimes(0.3, grade_target={"grade": 1, "shortfall_penalty": 3000, "excess_penalty": 1500})
    return cave_of(
        tonnes,
        10,
        40,
        periods,
        points=[(0, 0), (0, 10), (9, 14), (2, 22)][:count],
        draw=draw,
        by_slice={f"cu_{each}": rng.uniform(0.1, 1.7, tonnes.shape).round(2) for each in (1, 2)},
        economics=COPPER,
        realisations=2,
        limits=[limits, {"first_period": 2, "last_period": 2, **sometimes(0.2, min_new=1)}],
        advance={"azimuths_degrees": [0, 200][: rng.integers(1, 3)], "radius_m": 13},
        **fields,
    )
