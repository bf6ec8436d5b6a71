"""Pinch analysis, one contaminant at a time: targets for the report, and valid cuts for the bound.

Fix a threshold concentration c. A tonne of water at x ppm has room max(0, c - x) to pick up contaminant below c.
Room is convex in x, so mixing never adds any. Supplies and known outlets bring room, treatments restore it, and
every process uses up at least what it would at its dirtiest allowed inlet and outlet. So for every c, in every
plan, the room brought and restored is at least the room used.
"""

from dataclasses import dataclass

import numpy as np

from headframe_runtime.backends.linear import Floats
from headframe_water.allocate.problem import PURE_PPM, Kind, Problem
from headframe_water.allocate.solver.network import Network, ratio

MAX_CUTS_PER_CONTAMINANT = 40


@dataclass(frozen=True)
class PinchCurve:
    contaminant: str
    fresh_ppm: float
    fresh_t_per_h: float
    pinch_ppm: float | None
    points: list[tuple[float, float]]
    """(ppm, the load in g/h that fresh water must pick up below it)."""


def cuts(network: Network) -> tuple[Floats, Floats]:
    """Return rows (coefficients, least) with coefficients @ flows >= least for every plan."""
    rows, least = [np.zeros((0, len(network.links)))], [np.zeros(0)]
    for k in range(len(network.problem.contaminants)):
        thresholds = _corners(network, k)
        thresholds = thresholds[:: -(len(thresholds) // MAX_CUTS_PER_CONTAMINANT + 1)]
        c = thresholds[:, None]
        inlet_limit = network.max_inlet[:, k]
        brought = np.where(network.is_mixer, 0.0, _room(c, network.known[:, k]))
        restored = (1 - network.kept[:, k]) * np.minimum(c, inlet_limit)
        used = np.where(network.is_mixer, 0.0, _room(c, inlet_limit))
        rows.append((brought[:, network.source] + (restored - used)[:, network.sink]) / c)
        least.append(_room_used_by_loads(network, k, thresholds) / thresholds)
    return np.concatenate(rows), np.concatenate(least)


def curves(problem: Problem) -> list[PinchCurve]:
    """Target the fresh water that each contaminant needs with free reuse, no treatment and no discharge limit."""
    network = Network(problem)
    if not network.is_fresh.any() or not network.is_process.any():
        return []
    known_outlet = np.array([node.kind is Kind.OUTLET_PROCESS for node in problem.nodes])
    demand = np.where(known_outlet, network.min_inflow, 0.0)
    other_water = np.where(network.is_supply & ~network.is_fresh, network.capacity, network.min_outflow)
    unlimited = np.isinf(other_water)
    by_quantity = max(0.0, float(demand.sum() - other_water.sum()))

    found = []
    for k, name in enumerate(problem.contaminants):
        fresh = network.known[network.is_fresh, k].min()
        corners = _corners(network, k)
        # Above the quality of an unlimited recycled supply, no fresh water is needed.
        corners = corners[(corners > fresh * (1 + 1e-9)) & (corners <= network.known[unlimited, k].min(initial=np.inf))]
        c = corners[:, None]
        net = _room_used_by_loads(network, k, corners) + _room(c, network.max_inlet[:, k]) @ demand
        net -= _room(c, network.known[~unlimited, k]) @ other_water[~unlimited]
        needs = net / (corners - fresh)
        pinched = needs.size > 0 and needs.max() >= max(by_quantity * (1 - 1e-9), 1e-12)
        ppm = float(network.ppm_unit[k])
        flow = network.flow_unit
        found.append(
            PinchCurve(
                name,
                fresh_ppm=fresh * ppm,
                fresh_t_per_h=(needs.max() if pinched else by_quantity) * flow,
                pinch_ppm=corners[needs.argmax()] * ppm if pinched else None,
                points=[(fresh * ppm, 0.0), *zip(corners * ppm, net * ppm * flow, strict=True)],
            )
        )
    return found


def _room(threshold: Floats, concentration: Floats) -> Floats:
    return np.maximum(threshold - concentration, 0.0)


def _limiting_range(network: Network, k: int) -> tuple[Floats, Floats]:
    """Return the dirtiest inlet and outlet that each node with a load of this contaminant can have."""
    loaded = network.load[:, k] > 0
    outlet = network.ranges[1][loaded, k]
    least_rise = ratio(network.load[loaded, k], network.max_inflow[loaded])
    return np.clip(np.minimum(network.max_inlet[loaded, k], outlet - least_rise), 0, outlet), outlet


def _room_used_by_loads(network: Network, k: int, thresholds: Floats) -> Floats:
    """Sum the part of each load that is picked up below each threshold."""
    inlet, outlet = _limiting_range(network, k)
    below = np.minimum(ratio(_room(thresholds[:, None], inlet), outlet - inlet), 1.0)
    return below @ network.load[network.load[:, k] > 0, k]


def _corners(network: Network, k: int) -> Floats:
    """Return the thresholds at which the balance of room changes slope, in rising order."""
    inlet, outlet = _limiting_range(network, k)
    limited = outlet < PURE_PPM / network.ppm_unit[k]
    values = np.concatenate([inlet[limited], outlet[limited], network.known[:, k], network.max_inlet[:, k]])
    return np.unique(values[np.isfinite(values) & (values > 1e-6)])
