"""Two synthetic iron mines and their railway.

The bands, demands, payloads, hours, trip costs, mining costs and discount rates are those of LaRoche-Boisvert (2020),
chapter 3. The deposit, the track and the penalties are made up.
"""

from headframe.openpit.v1 import port_pb2 as pb
from headframe.openpit.v1.risk_pb2 import Smoothing
from headframe.orebody.v1.orebody_pb2 import PATTERN_1_5, Slopes
from headframe_examples.synthetic.simulated import ELEMENTS, Counts, iron

DEMAND_MT = {"fines 1": (5, 5, 4, 4, 4), "fines 2": (4, 4, 4, 3, 2)}
BANDS = {
    "fines 1": ((57.9, 59.4), (4.6, 5.2), (1.0, 1.05), (0.033, 0.04), (8.8, 11)),
    "fines 2": ((57.1, 58.5), (4.9, 5.5), (0.9, 1.05), (0.031, 0.038), (9.5, 13)),
}
SEGMENTS = ("port", "junction", 6, 700), ("junction", "east loop", 5, 400), ("junction", "west loop", 2, 400)
ROUTES = {"east": (["east loop"], 800), "west": (["west loop"], 640), "both": (["west loop", "east loop"], 960)}


def two_mines(realisations: int, seed: int = 0, counts: Counts = (16, 16, 4)) -> pb.PortRequest:
    """By default 2,048 blocks of 22,500 t, of which the five years' demand takes 85%."""
    request = pb.PortRequest(
        block_model=iron({"east": counts, "west": counts}, realisations, seed),
        slopes=Slopes(pattern=PATTERN_1_5),
        periods=5,
        discount_fraction=0.1,
        risk_discount_fraction=0.12,
        unloading_cost_per_t=0.3,
        smoothing=Smoothing(radius_m=25, penalty_per_neighbour=1000),
    )
    for name in ("east", "west"):
        request.mines.add(name=name, mining_cost_per_t=3, waste_haul_cost_per_t=2)
        request.mining_limits.add(mine=name, min_t=2e6, max_t=5.5e6)
        request.loading_areas.add(name=f"{name} loop", mine=name, haul_cost_per_t=2, loading_cost_per_t=0.2)
        stockpile = request.stockpiles.add(name=f"{name} stock", loading_area=f"{name} loop", capacity_t=1e6)
        stockpile.haul_cost_per_t, stockpile.reclaim_cost_per_t = 2, 0.1
    for start, end, travel_h, passages in (*SEGMENTS, ("west loop", "east loop", 4, 60)):
        request.segments.add(from_stop=start, to_stop=end, travel_h=travel_h, max_passages=passages)
    for name, (loops, cost) in ROUTES.items():
        request.routes.add(name=name, stops=["port", "junction", *loops, "junction", "port"], cost_per_trip=cost)
    for name, payload_t, cost in (("type I", 23_000, 1_500_000), ("type II", 32_000, 2_000_000)):
        train = request.trains.add(name=name, payload_t=payload_t, available_h=6300, cost_per_period=cost)
        train.min_trips, train.dwell_h, train.loading_t_per_h = 20, 4, 8000
    for name, demands in DEMAND_MT.items():
        request.products.add(name=name, shortfall_penalty_per_t=30)
        for period, demand in enumerate(demands, start=1):
            request.demands.add(product=name, t=1e6 * demand, first_period=period, last_period=period)
        for element, (least, most) in zip(ELEMENTS, BANDS[name], strict=True):
            request.bands.add(product=name, element=element, min_percent=least, max_percent=most, penalty_per_t=4)
    return request
