"""Figures of the dispatch service."""

from collections.abc import Iterator
from typing import Any

from headframe.dispatch.v1 import allocate_pb2, assign_pb2, shift_pb2, simulate_pb2
from headframe_sdk.figures import allocations, shifts, simulations


def shift(request: shift_pb2.ShiftRequest, response: shift_pb2.ShiftResponse) -> Iterator[tuple[str, Any]]:
    if response.curve:
        yield "The trade-off", shifts.trade_off(response)
    if response.plan.trips:
        yield "Each truck's trips, by level", shifts.timeline(request, response)
        yield "Ore taken from each level", shifts.by_level(request, response)


def allocate(
    request: allocate_pb2.AllocateRequest, response: allocate_pb2.AllocateResponse
) -> Iterator[tuple[str, Any]]:
    yield "Where each shovel is", allocations.shovels(request, response)
    yield "Feed by period", allocations.feeds(response)
    yield "Trucks needed", allocations.fleet(response)


def assign(request: assign_pb2.AssignRequest, response: assign_pb2.AssignResponse) -> Iterator[tuple[str, Any]]:
    if orders := [each for each in (*response.assignments, *response.provisional) if each.HasField("arrival_min")]:
        yield "The orders, and those that are likely next", allocations.orders(orders, len(response.assignments))
        yield "Trucks at or bound for each face", allocations.trucks_by_face(request, response)


def simulate(
    request: simulate_pb2.SimulateRequest, response: simulate_pb2.SimulateResponse
) -> Iterator[tuple[str, Any]]:
    return simulations.figures(request, response)
