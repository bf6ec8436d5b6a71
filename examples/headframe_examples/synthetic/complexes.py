"""A synthetic gold complex: pits, three stockpiles and one mill, sized to the deposit."""

from collections.abc import Mapping

import numpy as np

from headframe.columns import numbers_of
from headframe.openpit.v1 import stochastic_pb2 as pb
from headframe.openpit.v1.risk_pb2 import Smoothing
from headframe.orebody.v1 import orebody_pb2
from headframe_examples.synthetic.simulated import GOLD_MATERIALS, Counts, gold

SIZE_M = 16, 12, 9
TREATMENTS = {
    "saprolite": (0.2, 9.0, 0.96, 2.5),
    "transition": (0.5, 11.0, 0.94, 1.625),
    "fresh": (0.8, 14.0, 0.92, 1.0),
}
"""Blasting and processing costs for a tonne, recovery, and the mill's rate over that for fresh rock."""
MILL_H = 8000


def gold_complex(
    mines: Mapping[str, Counts], realisations: int, periods: int, seed: int = 0, hole_spacing: int = 8
) -> pb.StochasticRequest:
    """The mill has hours for most of the ore within the periods, and the fleet can strip for it."""
    model = gold(mines, realisations, seed, SIZE_M, hole_spacing)
    columns = {each.name: each for each in model.columns}
    tonnes = numbers_of(columns["density"]) * np.prod(SIZE_M)
    feed_t = float(f"{0.7 * tonnes[numbers_of(columns['au_1']) > 0.45].sum() / periods:.2g}")
    t_per_h = feed_t / MILL_H
    block_t = tonnes.mean()
    request = pb.StochasticRequest(
        block_model=model,
        slopes=orebody_pb2.Slopes(angle_degrees=40, benches=4),
        periods=periods,
        discount_fraction=0.08,
        risk_discount_fraction=0.1,
        metals=[
            orebody_pb2.Metal(
                column="au", grade_unit=orebody_pb2.GRADE_UNIT_G_PER_T, price=1300, price_unit=orebody_pb2.MASS_UNIT_OZ
            )
        ],
        plants=[pb.ComplexPlant(name="mill")],
        smoothing=Smoothing(radius_m=48, penalty_per_neighbour=round(0.01 * block_t), max_sink_m=63),
    )
    request.metals[0].selling_cost = 60
    request.smoothing.sink_penalty_per_block = round(2 * block_t)
    for index, name in enumerate(mines):
        hauls = dict.fromkeys(["mill", *GOLD_MATERIALS], 0.6 + 0.5 * index) | {"waste": 0.4}
        request.mines.add(name=name, mining_cost_per_t=1.7, depth_cost_per_t_per_m=0.003, haul_cost_per_t=hauls)
    for name, (blasting, processing, recovery, pace) in TREATMENTS.items():
        request.materials.add(name=name, mining_cost_per_t=blasting)
        row = request.treatments.add(plant="mill", material=name, cost_per_t=processing, t_per_h=pace * t_per_h)
        row.recovery_fraction["au"] = recovery
        request.stockpiles.add(name=name, plant="mill", materials=[name], reclaim_cost_per_t=0.8, capacity_t=feed_t)
    for head_grade, fraction in ((0.3, 0.93), (0.8, 0.985), (1.5, 1.0)):
        request.recovery_curves.add(plant="mill", metal="au", head_grade=head_grade, recovery_fraction=fraction)
    request.targets.add(measure=pb.TARGET_MEASURE_MINED_T, max=5 * feed_t, excess_penalty=30)
    request.targets.add(measure=pb.TARGET_MEASURE_FEED_T, max=1.4 * feed_t, excess_penalty=60)
    request.targets.add(measure=pb.TARGET_MEASURE_MILL_H, max=MILL_H, excess_penalty=60 * t_per_h)
    return request
