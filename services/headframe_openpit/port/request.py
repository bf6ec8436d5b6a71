"""Reads a request into a problem."""

from itertools import pairwise

import numpy as np

from headframe.errors import InvalidInput
from headframe.openpit.v1 import port_pb2 as pb
from headframe.text import number
from headframe_openpit.port.problem import Problem, Products, Route, Site, Train
from headframe_openpit.port.validate import track
from headframe_openpit.uncertainty.orebody import Orebody
from headframe_openpit.uncertainty.request import discounts, read_orebody, span
from headframe_runtime.rules import Rule
from headframe_runtime.validation import Names, fold, names_in, optional, position

MAX_BLOCKS = 50_000
QUEUE_SEED = 0
"""The order in a stockpile is part of the problem, so the search's seed must not change it."""


def read_problem(request: pb.PortRequest) -> Problem:
    elements = Names("element", (each.element for each in request.bands)).all()
    orebody, _ = read_orebody(request, elements, [None] * len(elements), MAX_BLOCKS)
    for e, r, block in np.argwhere(orebody.grade > 100)[:1]:
        where = f"Realisation {orebody.numbers[r]} has {orebody.grade[e, r, block]:g} for the {elements[e]} of"
        raise InvalidInput.at("block_model", f"{where} {orebody.blocks.name(block)}, in per cent.", "OUT_OF_RANGE")
    areas = tuple(_area(request, index) for index in range(len(request.loading_areas)))
    return Problem(
        orebody,
        np.array([each.mining_cost_per_t for each in request.mines]),
        np.array([each.waste_haul_cost_per_t for each in request.mines]),
        tuple(
            _rule(request, "mines", m, "dump_capacity_t", f"the capacity of the dump at {name}", "t")
            for m, name in enumerate(orebody.mines)
        ),
        _mining(request, orebody),
        areas,
        tuple(_stockpile(request, index, areas) for index in range(len(request.stockpiles))),
        tuple(_segment(request, index) for index in range(len(request.segments))),
        tuple(_route(request, each) for each in request.routes),
        tuple(_train(request, index) for index in range(len(request.trains))),
        _products(request, elements),
        np.random.default_rng(QUEUE_SEED).permutation(len(orebody.blocks)),
        *discounts(request),
    )


def _rule(
    request: pb.PortRequest, table: str, index: int, field: str, description: str, unit: str, subject: str = ""
) -> Rule:
    row = getattr(request, table)[index]
    value = optional(row, field) if row.DESCRIPTOR.fields_by_name[field].has_presence else getattr(row, field)
    path = f"{table}[{index}].{field}"
    return Rule(field, subject or row.name, description, path, value, unit, "min" if field.startswith("min") else "max")


def _mining(request: pb.PortRequest, orebody: Orebody) -> dict[tuple[int, int, str], Rule]:
    rules: dict[tuple[int, int, str], Rule] = {}
    for index, row in enumerate(request.mining_limits):
        m = position(orebody.mines, row.mine)
        for side, word in (("min", "floor"), ("max", "ceiling")):
            rule = _rule(
                request, "mining_limits", index, f"{side}_t", f"the {word} on mining at {row.mine}", "t", row.mine
            )
            rules |= {(t, m, side): rule for t in range(request.periods)[span(row)] if rule.value is not None}
    owed_t = np.zeros(len(orebody.mines))
    for (t, m, side), rule in sorted(rules.items()):
        if side == "min":
            owed_t[m] += rule.limit
            if (ceiling := rules.get((t, m, "max"))) and ceiling.limit < rule.limit:
                raise InvalidInput.at(rule.field, f"In period {t + 1} it is above {ceiling.field}.", "MIN_ABOVE_MAX")
            if owed_t[m] > (held_t := orebody.tonnes[orebody.mine == m].sum()):
                message = f"By period {t + 1} the floors come to {number(owed_t[m])} t"
                raise InvalidInput.at(rule.field, f"{message}, but the mine holds {number(held_t)} t.", "OUT_OF_RANGE")
    return rules


def _area(request: pb.PortRequest, index: int) -> Site:
    area = request.loading_areas[index]
    limit = _rule(request, "loading_areas", index, "max_t", f"the ceiling on loading at {area.name}", "t")
    mine = position(names_in(request.mines), area.mine)
    handling = area.loading_cost_per_t + request.unloading_cost_per_t
    return Site(area.name.strip(), mine, index, area.haul_cost_per_t, 0.0, handling, limit)


def _stockpile(request: pb.PortRequest, index: int, areas: tuple[Site, ...]) -> Site:
    own = request.stockpiles[index]
    area = areas[position(names_in(areas), own.loading_area)]
    limit = _rule(request, "stockpiles", index, "capacity_t", f"the capacity of stockpile {own.name}", "t")
    costs = own.haul_cost_per_t, own.reclaim_cost_per_t, area.handling_cost_per_t
    return Site(own.name.strip(), area.mine, area.area, *costs, limit)


def _segment(request: pb.PortRequest, index: int) -> Rule:
    name = f"{request.segments[index].from_stop} to {request.segments[index].to_stop}"
    return _rule(request, "segments", index, "max_passages", f"the limit on the track from {name}", "passages", name)


def _route(request: pb.PortRequest, route: pb.RailRoute) -> Route:
    tracks = [track(each.from_stop, each.to_stop) for each in request.segments]
    stops = set(map(fold, route.stops))
    passages = np.bincount([tracks.index(track(*leg)) for leg in pairwise(route.stops)], minlength=len(tracks))
    areas = tuple(a for a, each in enumerate(request.loading_areas) if fold(each.name) in stops)
    travel_h = float(passages @ [each.travel_h for each in request.segments])
    return Route(route.name.strip(), route.cost_per_trip, travel_h, passages, areas)


def _train(request: pb.PortRequest, index: int) -> Train:
    train = request.trains[index]
    hours = _rule(request, "trains", index, "available_h", f"the time that train {train.name} has", "h")
    fewest = _rule(request, "trains", index, "min_trips", f"the floor on the trips of train {train.name}", "trips")
    loading = 1 / (train.loading_t_per_h or np.inf)
    return Train(train.name.strip(), train.payload_t, train.cost_per_period, train.dwell_h, loading, hours, fewest)


def _products(request: pb.PortRequest, elements: tuple[str, ...]) -> Products:
    names = tuple(each.name.strip() for each in request.products)
    demand_t = np.zeros((request.periods, len(names)))
    shape = (request.periods, len(names), len(elements))
    least = np.full(shape, -np.inf)
    most = np.full(shape, np.inf)
    cost = np.zeros(shape)
    for demand in request.demands:
        demand_t[span(demand), position(names, demand.product)] = demand.t
    for band in request.bands:
        at = span(band), position(names, band.product), position(elements, band.element)
        least[at], most[at] = band.min_percent, band.max_percent
        cost[at] = band.penalty_per_t / (band.max_percent - band.min_percent)
    short = np.array([each.shortfall_penalty_per_t for each in request.products])
    over = [optional(each, "excess_penalty_per_t", each.shortfall_penalty_per_t) for each in request.products]
    return Products(names, demand_t, short, np.array(over), least, most, cost)
