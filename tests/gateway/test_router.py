"""Routing between replicas, each a real gRPC server around a stand-in solver."""

import asyncio

import pytest

from headframe import catalog
from headframe.errors import Exhausted, HeadframeError, Unavailable
from headframe_gateway.metrics import GatewayMetrics
from headframe_gateway.router import Router
from headframe_gateway.settings import Upstream
from headframe_runtime.call import Call
from headframe_runtime.clock import Clock
from headframe_runtime.serving.grpc_server import GrpcServer

WATER = catalog.service("water")
CALL = Call(WATER.operations[0], b"any bytes", "id-1")


class Replica:
    def __init__(self, name, error=None, serving=True, busy=False):
        self.busy = busy
        self.name, self.error, self.serving, self.calls = name, error, serving, []

    async def solve(self, call):
        self.calls.append(call)
        if self.busy and not call.may_wait:
            raise Exhausted("Busy.", "NO_FREE_WORKER", 1)
        await asyncio.sleep(0.05)
        if self.error:
            raise self.error
        return self.name


def routed(replicas, *calls, prefix=""):
    async def run():
        servers = [GrpcServer([WATER], each, lambda _, each=each: each.serving) for each in replicas]
        addresses = [f"127.0.0.1:{each.bind('127.0.0.1', 0)}" for each in servers]
        await asyncio.gather(*(each.start() for each in servers))
        metrics = GatewayMetrics()
        router = Router({"water": [prefix + each for each in addresses]}, metrics, Upstream())
        try:
            async with asyncio.timeout(60):
                healthy = sum(each.serving for each in replicas)
                while (
                    metrics.registry.get_sample_value("headframe_gateway_replicas_serving", {"service": "water"})
                    < healthy
                ):
                    await asyncio.sleep(0.02)
                return await asyncio.gather(*map(router.solve, calls))
        finally:
            await asyncio.gather(*(each.stop(0) for each in servers))

    return asyncio.run(run())


def test_calls_are_spread_over_the_healthy_replicas():
    replicas = [Replica(b"a"), Replica(b"starting", serving=False), Replica(b"b")]
    assert sorted(routed(replicas, *[CALL] * 4)) == [b"a", b"a", b"b", b"b"]


def test_bytes_id_and_deadline_pass_through():
    replica = Replica(b"a")
    routed([replica], Call(CALL.operation, CALL.request, CALL.request_id, Clock.after(5000)))
    (seen,) = replica.calls
    assert (seen.request, seen.request_id) == (b"any bytes", "id-1")
    assert 4000 < seen.deadline.seconds_left < 5100


def test_a_full_replica_is_passed_over_but_a_failed_solve_is_not_repeated():
    assert routed([Replica(b"a", Exhausted("Full.", "SERVICE_FULL", 1)), Replica(b"b")], CALL) == [b"b"]
    second = Replica(b"b")
    with pytest.raises(HeadframeError, match="Died"):
        routed([Replica(b"a", HeadframeError("Died.", "WORKER_DIED")), second], CALL)
    assert second.calls == []


def test_a_free_worker_is_sought_before_a_place_in_a_queue():
    """Another gateway may have filled a replica that this one has sent nothing to."""
    assert routed([Replica(b"a", busy=True), Replica(b"b")], CALL) == [b"b"]
    assert routed([Replica(b"a", busy=True), Replica(b"b", busy=True)], CALL) == [b"a"]


def test_replicas_are_found_by_looking_up_a_name():
    assert routed([Replica(b"a")], CALL, prefix="dns:") == [b"a"]


def test_with_no_healthy_replica_the_call_is_refused():
    with pytest.raises(Unavailable):
        routed([Replica(b"a", serving=False)], CALL)
