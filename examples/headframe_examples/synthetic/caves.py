"""Synthetic caves.

The twins have the sizes and rules that papers 301 to 304 print; their deposits and prices are ours.
"""

import numpy as np

from headframe.columns import column_of
from headframe.common.v1.columns_pb2 import ColumnTable
from headframe.orebody.v1 import orebody_pb2 as orebody
from headframe.underground.v1 import cave_pb2 as pb
from headframe_examples.synthetic.fields import smooth_field, unit_axes

PITCH_M = (16.0, 15.0)
T_PER_M = 600.0


def slice_file(drawpoints: int, total_t: float, grade: float, slices: int, seed: int = 0) -> ColumnTable:
    """Make columns of copper ore, in per cent, on staggered rows within an ellipse that is long from south to north.

    With one slice, columns are taller towards the middle. With more, they are as tall as each other, and the top is
    waste.
    """
    random = np.random.default_rng(seed)
    side = int(1.6 * drawpoints**0.5) + 2
    row, place = np.divmod(np.arange(side * side), side)
    x_m, y_m = PITCH_M[0] * (place + row % 2 / 2), PITCH_M[1] * row
    outward = np.hypot(1.4 * (x_m - x_m.mean()), y_m - y_m.mean())
    kept = np.sort(np.argsort(outward, kind="stable")[:drawpoints])
    outward = outward[kept] / outward[kept].max()

    size = 1 + (0.1 * smooth_field(random, (side, side), 0.1).ravel()[kept] - 0.3 * outward**2) * (
        1 if slices == 1 else 0.1
    )
    slice_t = np.tile(size * total_t / size.sum() / slices, (slices, 1))
    noise = 0.13 * smooth_field(random, (slices, side, side), 0.07) + 0.08 * random.standard_normal(
        (slices, side, side)
    )
    upward = (np.arange(slices)[:, None] + 0.5) / slices
    cu = np.exp(noise.reshape(slices, -1)[:, kept] - 0.25 * outward**2) / (
        1 + (upward / (0.8 - 0.25 * outward)) ** 6 * (slices > 1)
    )
    cu *= grade / np.average(cu, weights=slice_t)
    by_row = {
        "x": np.repeat(x_m[kept] + 5_000, slices),
        "y": np.repeat(y_m[kept] + 20_000, slices),
        "tonnes": slice_t.T.ravel().round(),
        "height_m": (slice_t.T.ravel() / T_PER_M).round(1),
        "cu": cu.T.ravel().round(3),
    }
    names = column_of(
        "drawpoint", np.repeat(np.arange(drawpoints), slices), [f"D{each + 1}" for each in range(drawpoints)]
    )
    return ColumnTable(columns=[names, *map(column_of, by_row, by_row.values())])


def copper(price_per_t: float, cost_per_t: float) -> orebody.Economics:
    metal = orebody.Metal(
        column="cu", grade_unit=orebody.GRADE_UNIT_PERCENT, price=price_per_t, price_unit=orebody.MASS_UNIT_T
    )
    return orebody.Economics(
        metals=[metal], plants=[orebody.Plant(name="mill", cost_per_t=cost_per_t, recovery_fraction={"cu": 0.85})]
    )


def _curve(least_t: float, most_t: float, life: int, ramp_up: float | None, ramp_down: float | None) -> pb.DrawRules:
    return pb.DrawRules(
        min_t_per_period=least_t,
        max_t_per_period=most_t,
        max_life_periods=life,
        ramp_up_fraction=ramp_up,
        ramp_down_fraction=ramp_down,
    )


def twin_of_301(seed: int = 0) -> pb.CaveRequest:
    """298 uniform columns under the full rate curve.

    The paper gives no capacity, so 2.2 Mt, its mean draw and a tenth, is ours.
    """
    return pb.CaveRequest(
        slices=slice_file(298, 36.7e6, 1.12, 1, seed),
        economics=copper(5_000, 25),
        periods=15,
        discount_fraction=0.12,
        draw=_curve(11_000, 40_000, 5, 0.42, 0.9),
        open_all=True,
        limits=[
            pb.CaveLimits(max_t=2.2e6, min_grade=1.0, max_grade=1.5, max_active=75, min_new=5, max_new=35),
            pb.CaveLimits(last_period=1, max_active=100, max_new=100),
        ],
        advance=pb.Advance(azimuths_degrees=[0]),
    )


def twin_of_302(seed: int = 0) -> pb.CaveRequest:
    """102 columns of 34 slices, with a grade target over 50 realisations of mixing."""
    ramp = [pb.CaveLimits(first_period=each, last_period=each, max_t=each * 0.5e6) for each in (1, 2, 3)]
    return pb.CaveRequest(
        slices=slice_file(102, 22.5e6, 0.85, 34, seed),
        economics=copper(5_000, 15),
        periods=10,
        discount_fraction=0.1,
        draw=_curve(13_000, 75_000, 4, None, None),
        limits=[pb.CaveLimits(max_t=2e6, min_grade=0.5, max_grade=1.6, max_active=70), *ramp],
        advance=pb.Advance(azimuths_degrees=[0], front_angle_degrees=120),
        mixing=pb.SliceMixing(realisations=50, seed=seed),
        grade_target=pb.GradeTarget(grade=1.2, shortfall_penalty=2_000, excess_penalty=2_000),
    )


def twin_of_303(seed: int = 0) -> pb.CaveRequest:
    """325 uniform columns, with even draw between each and the next. The capacity is ours."""
    return pb.CaveRequest(
        slices=slice_file(325, 38.71e6, 0.41, 1, seed),
        economics=copper(9_000, 12),
        periods=15,
        discount_fraction=0.12,
        draw=_curve(11_000, 40_000, 4, 0.3, 0.9),
        open_all=True,
        limits=[
            pb.CaveLimits(max_t=2.4e6, min_grade=0.33, max_grade=0.6, max_active=90, min_new=3, max_new=50),
            pb.CaveLimits(last_period=1, max_new=90),
        ],
        advance=pb.Advance(azimuths_degrees=[0]),
        neighbours=pb.NeighbourRules(next_only=True, max_angle_degrees=15),
    )


def twin_of_304(seed: int = 0) -> pb.CaveRequest:
    """2,487 uniform columns.

    The paper counts clusters of up to 25; here its limits are on that many drawpoints each.
    """
    return pb.CaveRequest(
        slices=slice_file(2_487, 803.91e6, 0.36, 1, seed),
        economics=copper(8_000, 12),
        periods=32,
        discount_fraction=0.12,
        draw=_curve(30_000, 100_000, 5, 0.4, 0.85),
        open_all=True,
        limits=[
            pb.CaveLimits(min_t=15e6, max_t=27.5e6, min_grade=0.3, max_grade=0.6, max_active=625, max_new=275),
            pb.CaveLimits(last_period=1, max_new=625),
        ],
        advance=pb.Advance(azimuths_degrees=[0], radius_m=22),
    )


def porphyry(counts: tuple[int, int, int] = (16, 14, 16), realisations: int = 8, seed: int = 0) -> orebody.BlockModel:
    """Make blocks of 20 × 20 × 15 m with x, y, z, density, and copper in per cent as cu_1, cu_2 and so on."""
    random = np.random.default_rng(seed)
    shape = counts[::-1]
    w, v, u = unit_axes(shape)
    core = ((u - 0.45 - 0.15 * w) / 0.3) ** 2 + ((v - 0.5) / 0.3) ** 2 + ((w - 0.55) / 0.36) ** 4
    known = 0.2 * smooth_field(random, shape, 0.1) - core
    z, y, x = np.indices(shape).reshape(3, -1)
    columns = {"x": 5_010 + 20.0 * x, "y": 20_010 + 20.0 * y, "z": 1_007.5 + 15 * z, "density": np.full(x.size, 2.6)}
    for number in range(1, realisations + 1):
        columns[f"cu_{number}"] = (
            (0.05 + 1.3 * np.exp(known + 0.3 * smooth_field(random, shape, 0.08))).ravel().round(2)
        )
    return orebody.BlockModel(columns=map(column_of, columns, columns.values()))
