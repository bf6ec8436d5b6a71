"""Passes each call to a healthy replica of its service, with its bytes, deadline and cancellation."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Mapping, Sequence
from typing import Any

import grpc
from google.protobuf.any_pb2 import Any as AnyMessage
from google.rpc import code_pb2
from grpc_health.v1 import health_pb2, health_pb2_grpc

from headframe import catalog, wire
from headframe.catalog import Service
from headframe.common.v1.solver_pb2 import SolveRequest, SolveResponse
from headframe.errors import HeadframeError, Unavailable
from headframe_gateway.metrics import GatewayMetrics
from headframe_runtime.call import Call
from headframe_runtime.logs import log

RECONNECT_SECONDS = 0.2
_REFUSED_UNSTARTED = ("SERVICE_FULL", "DRAINING", "WORKERS_FAIL")


class Replica:
    """One process of a service. Its health is pushed to us, so an outage is known before a call meets it."""

    def __init__(self, service: Service, address: str) -> None:
        self._service, self.address = service, address
        self._channel = grpc.aio.insecure_channel(address, wire.CHANNEL_OPTIONS)
        self.serving = False
        self.calls = 0

    async def watch_health(self) -> None:
        health = health_pb2_grpc.HealthStub(self._channel)
        while True:
            with contextlib.suppress(grpc.RpcError):
                async for update in health.Watch(health_pb2.HealthCheckRequest(service=self._service.grpc_name)):
                    self._set_serving(update.status == health_pb2.HealthCheckResponse.SERVING)
            self._set_serving(False)
            await asyncio.sleep(RECONNECT_SECONDS)

    def _set_serving(self, serving: bool) -> None:
        if serving != self.serving:
            self.serving = serving
            log(logging.INFO, "replica up" if serving else "replica down", service=self._service.name, at=self.address)

    async def close(self) -> None:
        await self._channel.close()

    async def solve(self, call: Call) -> bytes:
        timeout = call.deadline.seconds_left if call.deadline else None
        metadata = ((wire.REQUEST_ID_KEY, call.request_id),)
        self.calls += 1
        try:
            if call.on_progress is None and call.on_plan is None:
                typed: Any = self._channel.unary_unary(call.operation.grpc_path)
                answer: bytes = await typed(call.request, timeout=timeout, metadata=metadata)
                return answer
            request = AnyMessage(type_url=wire.type_url(call.operation.method.input_type), value=call.request)
            stream = self._channel.unary_stream(
                wire.SOLVE_PATH, SolveRequest.SerializeToString, SolveResponse.FromString
            )
            answer = b""
            asked = SolveRequest(request=request, send_plans=call.on_plan is not None)
            async for event in stream(asked, timeout=timeout, metadata=metadata):
                if event.HasField("progress") and call.on_progress:
                    call.on_progress(event.progress)
                elif event.HasField("plan") and call.on_plan:
                    call.on_plan(event.plan.value)
                elif event.HasField("result"):
                    answer = event.result.value
            return answer
        except grpc.RpcError as failure:
            error = wire.error_of(failure)
            if error.reason in ("UNAVAILABLE", "CANCELLED"):  # gRPC's own: the process or the connection is gone.
                raise Unavailable(
                    f"The {self._service.name} service went away during the call.", "SERVICE_LOST"
                ) from None
            raise error from None
        finally:
            self.calls -= 1


class Router:
    """`addresses` lists the replicas of each service. A service with none is not offered."""

    def __init__(self, addresses: Mapping[str, Sequence[str]], metrics: GatewayMetrics) -> None:
        self.services = [catalog.service(name) for name in addresses]
        self._replicas = {each.name: [Replica(each, at) for at in addresses[each.name]] for each in self.services}
        self._metrics = metrics
        self._watchers = [
            asyncio.create_task(each.watch_health()) for group in self._replicas.values() for each in group
        ]
        for name in addresses:
            metrics.replicas.labels(name).set_function(lambda name=name: len(self._healthy(name)))  # type: ignore[misc]

    def is_serving(self, service: Service) -> bool:
        return bool(self._healthy(service.name))

    async def close(self) -> None:
        for watcher in self._watchers:
            watcher.cancel()
        await asyncio.gather(*(each.close() for group in self._replicas.values() for each in group))

    async def solve(self, call: Call) -> bytes:
        started, code = time.monotonic(), "CANCELLED"
        try:
            answer = await self._route(call)
            code = "OK"
            return answer
        except HeadframeError as error:
            code = code_pb2.Code.Name(error.code)
            raise
        finally:
            seconds = time.monotonic() - started
            self._metrics.record(call.operation, code, seconds)
            log(logging.INFO, "call ended", operation=call.operation.key, code=code, seconds=round(seconds, 4))

    def _healthy(self, service: str) -> list[Replica]:
        return [each for each in self._replicas[service] if each.serving]

    async def _route(self, call: Call) -> bytes:
        """Try the least busy replica first, and move on only from one that refused before doing any work."""
        name = call.operation.service
        refusal: HeadframeError = Unavailable(f"The {name} service is down or still starting.", "SERVICE_DOWN")
        for replica in sorted(self._healthy(name), key=lambda each: each.calls):
            try:
                return await replica.solve(call)
            except HeadframeError as error:
                if error.reason not in _REFUSED_UNSTARTED:
                    raise
                refusal = error
        raise refusal
