"""From cycles and traces to the response."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from headframe.columns import column_of
from headframe.common.v1.columns_pb2 import ColumnTable
from headframe.common.v1.haul_pb2 import HaulCycle
from headframe.haulage.v1 import cycle_pb2 as pb
from headframe_haulage.cycle.network import KM_PER_H, Array, Drawing, Network
from headframe_haulage.cycle.problem import Cycle, Haul, Problem, Trace

LEGS = ("loaded", "empty")
MOST_PROFILE_POINTS = 1000
"""For one leg."""
Traces = Mapping[tuple[int, bool], Trace]
"""By the haul's row and whether it is loaded."""


class LoadedSpeeds:
    """The mean speed over each piece of the traces that it is shown."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._passes, self._seconds = np.zeros((2, len(network.pieces.length_m)))

    def add(self, trace: Trace) -> None:
        pieces, _ = _pieces_along(self._network, trace.arcs)
        reached_m = np.r_[0, np.cumsum(self._network.pieces.length_m[pieces])]
        self._seconds[pieces] += np.diff(np.interp(reached_m, *_progress(trace)))
        self._passes[pieces] += 1

    def km_per_h(self) -> Array:
        driven_m = self._passes * self._network.pieces.length_m
        return np.where(self._passes > 0, driven_m / np.maximum(self._seconds, 1e-9) / KM_PER_H, -1)


def summary(hauls: Sequence[Haul], cycles: Sequence[Cycle]) -> str:
    minutes = [each.cycle_min for each in cycles]
    if len(cycles) > 1:
        longest = hauls[minutes.index(max(minutes))]
        return (
            f"{len(cycles):,} cycles take from {min(minutes):.1f} to {max(minutes):.1f} min. The longest is {longest}."
        )
    leg = cycles[0].loaded
    return (
        f"{hauls[0]} takes {minutes[0]:.2f} min a cycle. Its {leg.length_m:,.0f} m loaded are worth"
        f" {leg.length_m * leg.seconds / leg.flat_seconds:,.0f} m on the flat."
    )


def response(
    problem: Problem, hauls: Sequence[Haul], cycles: Sequence[Cycle], traces: Traces, speeds: LoadedSpeeds
) -> pb.CycleResponse:
    network, drawing = problem.network, problem.network.drawing
    totals = pb.NetworkTotals(
        road_km=network.link_length_m.sum() / 1e3,
        links=len(network.links.tail),
        junctions=int((np.bincount(network.start_of) > 2).sum()),
        overpasses=drawing.overpasses if drawing else 0,
    )
    message = pb.CycleResponse(totals=totals, cycles=map(_cycle, hauls, cycles))
    profiles = []
    for row, loaded in sorted(traces, key=lambda key: (key[0], not key[1])):
        trace = traces[row, loaded]
        start_m = 0.0 if loaded else cycles[row].loaded.rise_m
        message.sections.extend(_sections(network, trace, row + 1, LEGS[not loaded]))
        profile = _profile(problem, trace, start_m)
        profiles.append(np.vstack([np.broadcast_to([[row + 1], [not loaded]], (2, profile.shape[1])), profile]))
    if profiles:
        names = "haul", "leg", "distance_m", "elevation_m", "speed_km_per_h", "time_min"
        for name, values in zip(names, np.hstack(profiles).round(3), strict=True):
            message.speed_profiles.columns.append(column_of(name, values, LEGS if name == "leg" else ()))
    if drawing and drawing.in_plan:
        message.road_map.CopyFrom(_map(network, drawing, speeds))
        message.site_places.extend(_places(problem, drawing))
    return message


def _cycle(haul: Haul, cycle: Cycle) -> HaulCycle:
    loaded = cycle.loaded
    empty = cycle.empty
    payload_t = haul.truck.payload_kg / 1e3
    return HaulCycle(
        source=haul.source.name,
        destination=haul.destination.name,
        truck_type=haul.truck.name,
        cycle_min=cycle.cycle_min,
        loaded_min=loaded.seconds / 60,
        empty_min=empty.seconds / 60,
        fixed_min=cycle.fixed_min,
        loaded_m=loaded.length_m,
        empty_m=empty.length_m,
        lift_m=loaded.rise_m,
        efh_factor=loaded.seconds / loaded.flat_seconds,
        efh_m=loaded.length_m * loaded.seconds / loaded.flat_seconds,
        empty_efh_m=empty.length_m * empty.seconds / empty.flat_seconds,
        payload_t=payload_t,
        t_per_h=60 * payload_t / cycle.cycle_min,
        fuel_l=cycle.fuel_l,
        fuel_l_per_h=60 * cycle.fuel_l / cycle.cycle_min,
        fuel_l_per_t=cycle.fuel_l / payload_t,
        electricity_kwh=cycle.electricity_kwh,
        regenerated_kwh=cycle.regenerated_kwh,
        co2_kg=cycle.co2_kg,
    )


def _pieces_along(network: Network, arcs: Array) -> tuple[Array, Array]:
    """Return a route's pieces in order, and 1 or -1 for the way each is driven."""
    begin = network.links.first_piece[arcs >> 1]
    end = network.links.first_piece[(arcs >> 1) + 1]
    counts = end - begin
    way = np.repeat(1 - 2 * (arcs & 1), counts)
    along = np.arange(len(way)) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.repeat(np.where(arcs & 1, end - 1, begin), counts) + way * along, way


def _progress(trace: Trace) -> tuple[Array, Array]:
    """Return the metres and the moving seconds at each speed of a trace."""
    metres, seconds = np.zeros((2, len(trace.speed)))
    np.cumsum(trace.step_m, out=metres[1:])
    np.cumsum(2 * trace.step_m / (trace.speed[1:] + trace.speed[:-1]), out=seconds[1:])
    return metres, seconds


def _arc_ends(network: Network, trace: Trace, metres: Array) -> Array:
    ends: Array = np.searchsorted(metres, np.cumsum(network.link_length_m[trace.arcs >> 1]) - 1e-4)
    return ends


def _sections(network: Network, trace: Trace, haul: int, leg: str) -> Iterator[pb.Section]:
    metres, seconds = _progress(trace)
    start = 0
    for arc, end in zip(trace.arcs.tolist(), _arc_ends(network, trace, metres).tolist(), strict=True):
        pieces = slice(*network.links.first_piece[arc // 2 : arc // 2 + 2])
        run_m = (network.pieces.length_m[pieces] / np.hypot(1, network.pieces.grade[pieces])).sum()
        length_m, taken_s = metres[end] - metres[start], seconds[end] - seconds[start]
        yield pb.Section(
            haul=haul,
            leg=leg,
            road=network.roads[network.links.road[arc // 2]].name,
            length_m=length_m,
            grade_percent=(-100 if arc % 2 else 100) * network.pieces.rise_m[pieces].sum() / run_m + 0.0,
            time_min=taken_s / 60,
            mean_speed_km_per_h=length_m / taken_s / KM_PER_H,
            top_speed_km_per_h=trace.speed[start : end + 1].max() / KM_PER_H,
            exit_speed_km_per_h=trace.speed[end] / KM_PER_H,
        )
        start = end


def _profile(problem: Problem, trace: Trace, start_m: float) -> Array:
    network = problem.network
    metres, seconds = _progress(trace)
    pieces, way = _pieces_along(network, trace.arcs)
    if network.drawing:
        start_m = network.drawing.xyz[pieces[0] + trace.arcs[0] // 2 + trace.arcs[0] % 2, 2]
    heights_m = start_m + np.r_[0, np.cumsum(way * network.pieces.rise_m[pieces])]
    elevation_m = np.interp(metres, np.r_[0, np.cumsum(network.pieces.length_m[pieces])], heights_m)
    ends = _arc_ends(network, trace, metres)
    waits = np.zeros(len(metres))
    waits[ends[:-1] + 1] = problem.node_wait_s[network.start_of[trace.arcs[1:]]]
    shown = np.union1d(np.arange(0, len(metres), -(-len(metres) // MOST_PROFILE_POINTS)), ends)
    return np.array([metres, elevation_m, trace.speed / KM_PER_H, (seconds + np.cumsum(waits)) / 60])[:, shown]


def _map(network: Network, drawing: Drawing, speeds: LoadedSpeeds) -> ColumnTable:
    first = network.links.first_piece
    link = np.repeat(np.arange(len(first) - 1), np.diff(first) + 1)
    piece = np.minimum(np.arange(len(link)) - link, first[link + 1] - 1)
    names, road = np.unique([each.name for each in network.roads], return_inverse=True)
    return ColumnTable(
        columns=[
            column_of("link", link + 1),
            column_of("road", road[network.links.road[link]], names.tolist()),
            column_of("chainage_m", drawing.chainage_m.round(2)),
            *(column_of(f"{axis}_m", values.round(2)) for axis, values in zip("xyz", drawing.xyz.T, strict=True)),
            column_of("grade_percent", (100 * network.pieces.grade[piece]).round(2)),
            column_of("loaded_speed_km_per_h", speeds.km_per_h()[piece].round(2), empty=-1),
        ]
    )


def _places(problem: Problem, drawing: Drawing) -> Iterator[pb.SitePlace]:
    links = problem.network.links
    first_point = links.first_piece + np.arange(len(links.first_piece))
    point = np.zeros(problem.network.nodes, int)
    point[links.tail], point[links.head] = first_point[:-1], first_point[1:] - 1
    sources, destinations = zip(*problem.pairs, strict=True)
    for kind, sites in (("source", sources), ("destination", destinations), ("stop", problem.stops)):
        for site in dict.fromkeys(sites):
            x, y, z = drawing.xyz[point[site.node]]
            yield pb.SitePlace(name=site.name, kind=kind, x_m=x, y_m=y, z_m=z)
