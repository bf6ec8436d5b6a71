"""One process of a service, as the gateway sees it."""

import asyncio
import contextlib
import logging
from typing import Any

import grpc
from google.protobuf.any_pb2 import Any as AnyMessage
from grpc_health.v1 import health_pb2, health_pb2_grpc

from headframe import wire
from headframe.catalog import Service
from headframe.common.v1.solver_pb2 import SolveRequest, SolveResponse
from headframe.errors import Unavailable
from headframe_gateway.settings import Upstream
from headframe_runtime import tracing
from headframe_runtime.call import Call
from headframe_runtime.logs import log

RECONNECT_SECONDS = 0.2


class Replica:
    """Its health is pushed to us, so an outage is known before a call meets it."""

    def __init__(self, service: Service, address: str, upstream: Upstream, found_as: str | None = None) -> None:
        self._service = service
        self.address = address
        self._secret = upstream.secret
        if upstream.ca:
            options = [*wire.CHANNEL_OPTIONS, *([("grpc.ssl_target_name_override", found_as)] if found_as else [])]
            self._channel = grpc.aio.secure_channel(
                address, grpc.ssl_channel_credentials(upstream.ca.read_bytes()), options
            )
        else:
            self._channel = grpc.aio.insecure_channel(address, wire.CHANNEL_OPTIONS)
        self.serving = False
        self.calls = 0
        self._watching = asyncio.create_task(self._watch_health())

    async def _watch_health(self) -> None:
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
        self._watching.cancel()
        await self._channel.close()

    async def solve(self, call: Call) -> bytes:
        self.calls += 1
        try:
            return await self._solve(call)
        except grpc.RpcError as failure:
            error, name = wire.error_of(failure), self._service.name
            if error.reason in ("UNAVAILABLE", "CANCELLED"):  # gRPC's own: the process or the connection is gone.
                raise Unavailable(f"The {name} service went away during the call.", "SERVICE_LOST") from None
            if error.reason == "SERVICE_SECRET":  # Not the caller's fault, so not the caller's 401.
                raise Unavailable(f"The gateway and the {name} service have different secrets.", error.reason) from None
            raise error from None
        finally:
            self.calls -= 1

    async def _solve(self, call: Call) -> bytes:
        headers = {
            wire.REQUEST_ID_KEY: call.request_id,
            wire.AUTHORIZATION_KEY: self._secret and f"Bearer {self._secret}",
            wire.NO_WAIT_KEY: "" if call.may_wait else "1",
            tracing.HEADER: tracing.current(),
        }
        options = {
            "timeout": call.deadline.seconds_left if call.deadline else None,
            "metadata": tuple((key, value) for key, value in headers.items() if value),
        }
        if call.on_progress is None and call.on_plan is None:
            typed: Any = self._channel.unary_unary(call.operation.grpc_path)
            return bytes(await typed(call.request, **options))
        request = AnyMessage(type_url=wire.type_url(call.operation.method.input_type), value=call.request)
        stream: Any = self._channel.unary_stream(
            wire.SOLVE_PATH, SolveRequest.SerializeToString, SolveResponse.FromString
        )
        events = stream(SolveRequest(request=request, send_plans=call.on_plan is not None), **options)
        answer = b""
        try:
            async for event in events:
                if event.HasField("progress") and call.on_progress:
                    call.on_progress(event.progress)
                elif event.HasField("plan") and call.on_plan:
                    call.on_plan(event.plan.value)
                elif event.HasField("result"):
                    answer = event.result.value
        finally:
            events.cancel()
        return answer
