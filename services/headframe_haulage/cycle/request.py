"""From the request to the problem."""

import numpy as np

from headframe.errors import InvalidInput
from headframe.haulage.v1 import cycle_pb2 as pb
from headframe.text import listed
from headframe_haulage.cycle.network import KM_PER_H, Network
from headframe_haulage.cycle.problem import Driving, Problem, Site
from headframe_haulage.cycle.roads import surveyed, typed
from headframe_haulage.cycle.roads.places import Place, places_of
from headframe_haulage.cycle.trucks import read_truck
from headframe_haulage.diesel import DIESEL_CO2_KG_PER_L
from headframe_runtime.validation import fold, optional

MAX_STEPS = 4_000_000
MAX_TURNS = 1_000_000


def read_problem(request: pb.CycleRequest, warnings: list[str]) -> Problem:
    places = places_of(request)
    rolling_percent = optional(request.driving, "rolling_resistance_percent", 2.0)
    if request.segments:
        network, nodes = typed.network_of(request, places, rolling_percent)
    else:
        network, nodes = surveyed.network_of(request, places, rolling_percent, warnings)
    driving = _driving(request.driving, network)
    _require_within_limits(network, driving.step_m)

    sites: dict[str, dict[str, Site]] = {"source": {}, "destination": {}, "stop": {}}
    for place, node in zip(places, nodes, strict=True):
        sites[place.kind][fold(place.row.name)] = _site(place, node)
    node_limit = np.full(network.nodes, np.inf)
    node_wait_s = np.zeros(network.nodes)
    for row, stop in zip(request.stops, sites["stop"].values(), strict=True):
        node_limit[stop.node] = min(node_limit[stop.node], row.speed_km_per_h * KM_PER_H)
        node_wait_s[stop.node] += row.wait_s
    if any(each.truck_class for each in request.truck_types):
        warnings.append("A truck class is an approximation. For a study that buys trucks, give the maker's curves.")
    return Problem(
        network=network,
        driving=driving,
        trucks=tuple(read_truck(each, request.curves) for each in request.truck_types),
        pairs=_pairs(request, sites["source"], sites["destination"], warnings),
        stops=tuple(sites["stop"].values()),
        node_limit=node_limit,
        node_wait_s=node_wait_s,
        fuel_co2_kg_per_l=optional(request.emissions, "fuel_co2_kg_per_l", DIESEL_CO2_KG_PER_L),
        grid_co2_kg_per_kwh=request.emissions.grid_co2_kg_per_kwh,
    )


def _site(place: Place, node: int) -> Site:
    row = place.row
    if isinstance(row, pb.Stop):
        return Site(row.name.strip(), place.field, node)
    return Site(row.name.strip(), place.field, node, optional(row, "service_min"), row.spot_min + row.wait_min)


def _pairs(
    request: pb.CycleRequest, sources: dict[str, Site], destinations: dict[str, Site], warnings: list[str]
) -> tuple[tuple[Site, Site], ...]:
    pairs = [(sources[fold(each.source)], destinations[fold(each.destination)]) for each in request.pairs]
    pairs = pairs or [(source, destination) for source in sources.values() for destination in destinations.values()]
    idle = [f"{source.name} to {end.name}" for source, end in pairs if source.node == end.node]
    if len(idle) == len(pairs):
        message = f"There is nothing to drive: {listed(idle, most=3)} starts and ends at one place."
        raise InvalidInput.at(pairs[0][1].field, message, "SAME_PLACE")
    if idle:
        warnings.append(f"These start and end at one place, and are left out: {listed(idle)}.")
    return tuple(each for each in pairs if each[0].node != each[1].node)


def _driving(driving: pb.Driving, network: Network) -> Driving:
    limit = optional(driving, "speed_limit_km_per_h", np.inf) * KM_PER_H
    links = network.links
    typical_percent = 100 * float(np.average(links.rolling, weights=network.link_length_m))
    return Driving(
        limit=limit,
        loaded_limit=optional(driving, "loaded_speed_limit_km_per_h", np.inf) * KM_PER_H,
        downhill_limit=optional(driving, "downhill_speed_limit_km_per_h", np.inf) * KM_PER_H,
        acceleration=optional(driving, "acceleration_m_per_s2", 0.5),
        braking=optional(driving, "braking_m_per_s2", 0.6),
        cornering=optional(driving, "cornering_fraction", 0.15),
        traction=optional(driving, "traction_fraction", 0.35),
        step_m=optional(driving, "step_m", 5.0),
        flat_rolling=optional(driving, "rolling_resistance_percent", typical_percent) / 100,
        flat_limit=min(limit, float(links.limit.max())),
    )


def _require_within_limits(network: Network, step_m: float) -> None:
    if (length_m := network.link_length_m.sum()) / step_m > MAX_STEPS:
        message = f"{length_m / 1e3:,.0f} km of road in steps of {step_m:g} m is over the limit of {MAX_STEPS:,} steps."
        raise InvalidInput.at("driving.step_m", message, "TOO_LARGE")
    if (turns := (np.bincount(network.start_of) ** 2).sum()) > MAX_TURNS:
        message = f"The junctions allow {turns:,} turns, and the limit is {MAX_TURNS:,}."
        raise InvalidInput.at("road_points" if network.drawing else "segments", message, "TOO_LARGE")
