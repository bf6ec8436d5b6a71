"""The gRPC face of a service or the gateway: typed RPCs, the streaming call, health and reflection."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import replace
from typing import Any

import grpc
from google.protobuf.any_pb2 import Any as AnyMessage
from google.protobuf.message import DecodeError
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection, reflection_pb2

from headframe import catalog, wire
from headframe.catalog import Operation, Service
from headframe.common.v1.solver_pb2 import SolveRequest, SolveResponse
from headframe.errors import HeadframeError, InvalidInput
from headframe_runtime import logs, tracing
from headframe_runtime.call import Call, Solver
from headframe_runtime.clock import Clock
from headframe_runtime.serving.lifecycle import cannot_listen, off_loop_if_large
from headframe_runtime.serving.outbox import Outbox
from headframe_runtime.serving.security import Guard, Guarded, Identity

REFLECTION_V1 = "grpc.reflection.v1.ServerReflection"
HEALTH_POLL_SECONDS = 0.05
HEALTHY_POLL_SECONDS = 0.5
"""While all is serving, nobody is waiting for a change."""


class GrpcServer:
    """Serves some services' operations through one `Solver`. Typed calls pass through as bytes."""

    def __init__(
        self,
        services: Sequence[Service],
        solver: Solver,
        is_serving: Callable[[Service], bool],
        guard: Guard | None = None,
    ) -> None:
        self._services = services
        self._solver = solver
        self._is_serving = is_serving
        self._server = grpc.aio.server(options=wire.SERVER_OPTIONS, interceptors=[Guarded(guard)] if guard else [])
        self._health = health.aio.HealthServicer()
        self._names: list[str] = []
        self._published: dict[str, bool] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._calls = 0
        for service in services:
            self.add(service.grpc_name, {each.method.name: self._typed_handler(each) for each in service.operations})
        self.add(wire.SOLVER_SERVICE, {"Solve": grpc.unary_stream_rpc_method_handler(self._solve_with_progress)})
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._server)

    def add(self, name: str, methods: dict[str, grpc.RpcMethodHandler[Any, Any]]) -> None:
        self._names.append(name)
        self._server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(name, methods)])

    def bind(self, host: str, port: int, identity: Identity | None = None) -> int:
        """Return the port, which the system chooses if `port` is 0."""
        address = wire.address(host, port)
        try:
            return (
                self._server.add_secure_port(address, identity.credentials())
                if identity
                else self._server.add_insecure_port(address)
            )
        except RuntimeError:
            raise cannot_listen(host, port) from None

    async def start(self) -> None:
        self._add_reflection()
        await self._publish_health()
        await self._server.start()
        self._tasks.append(asyncio.create_task(self._keep_health_current()))

    async def stop(self, drain_seconds: float) -> None:
        """Let running calls finish. gRPC's own grace period would also wait for health watchers, which never do."""
        for task in self._tasks:
            task.cancel()
        await self._health.enter_graceful_shutdown()
        drained = Clock.after(drain_seconds)
        while self._calls and not drained.expired:
            await asyncio.sleep(HEALTH_POLL_SECONDS)
        await self._server.stop(grace=0.25)

    def _add_reflection(self) -> None:
        """Offer reflection under both its names: v1 and v1alpha are the same on the wire, and clients differ."""
        names = [*self._names, health.SERVICE_NAME]
        handler = grpc.stream_stream_rpc_method_handler(
            reflection.aio.ReflectionServicer([*names, reflection.SERVICE_NAME]).ServerReflectionInfo,
            reflection_pb2.ServerReflectionRequest.FromString,
            reflection_pb2.ServerReflectionResponse.SerializeToString,
        )
        for name in (reflection.SERVICE_NAME, REFLECTION_V1):
            self.add(name, {"ServerReflectionInfo": handler})

    async def _keep_health_current(self) -> None:
        while True:
            healthy = all(map(self._is_serving, self._services))
            await self._publish_health()
            await asyncio.sleep(HEALTHY_POLL_SECONDS if healthy else HEALTH_POLL_SECONDS)

    async def _publish_health(self) -> None:
        states = {each.grpc_name: self._is_serving(each) for each in self._services}
        states[""] = all(states.values())
        for name, serving in states.items():
            if self._published.get(name) != serving:
                status = health_pb2.HealthCheckResponse
                await self._health.set(name, status.SERVING if serving else status.NOT_SERVING)
        self._published = states

    @contextlib.asynccontextmanager
    async def serving_call(self, context: grpc.aio.ServicerContext[Any, Any], name: str) -> AsyncIterator[None]:
        """Give a call its id and its span, and turn its errors into a status."""
        metadata = context.invocation_metadata()
        call_id = wire.request_id(wire.metadata_value(metadata, wire.REQUEST_ID_KEY))
        logs.request_id.set(call_id)
        context.set_trailing_metadata(((wire.REQUEST_ID_KEY, call_id),))
        self._calls += 1
        try:
            with tracing.span(name, wire.metadata_value(metadata, tracing.HEADER), request_id=call_id):
                yield
        except HeadframeError as error:
            await wire.abort(context, error, call_id)
        finally:
            self._calls -= 1

    def _typed_handler(self, operation: Operation) -> grpc.RpcMethodHandler[Any, Any]:
        async def handle(request: bytes, context: grpc.aio.ServicerContext[Any, Any]) -> bytes:
            async with self.serving_call(context, operation.key):
                return await self._solver.solve(_call_of(operation, request, context))

        return grpc.unary_unary_rpc_method_handler(handle)

    async def _solve_with_progress(self, message: bytes, context: grpc.aio.ServicerContext[Any, Any]) -> None:
        async with self.serving_call(context, "Solve"):
            operation, request, send_plans = await off_loop_if_large(len(message), self._unwrap, message)
            outbox = Outbox()
            kind = wire.type_url(operation.method.output_type)
            call = replace(
                _call_of(operation, request, context),
                on_progress=outbox.progressed,
                on_plan=outbox.planned if send_plans else None,
            )
            solving = asyncio.create_task(self._solver.solve(call))
            solving.add_done_callback(lambda _: outbox.close())
            try:
                async for news in outbox:
                    if isinstance(news, bytes):
                        event = SolveResponse(plan=AnyMessage(type_url=kind, value=news))
                    else:
                        event = SolveResponse(progress=news)
                    await context.write(event.SerializeToString())
            finally:
                solving.cancel()
            result = AnyMessage(type_url=kind, value=solving.result())
            await context.write(SolveResponse(result=result).SerializeToString())

    def _unwrap(self, message: bytes) -> tuple[Operation, bytes, bool]:
        try:
            asked = SolveRequest.FromString(message)
        except DecodeError:
            raise InvalidInput.at("", "The request is not a valid SolveRequest.", "MALFORMED") from None
        operation = catalog.operation_taking(asked.request.TypeName())
        for service in self._services:
            for offered in service.operations:
                if offered.key == operation.key:
                    return offered, asked.request.value, asked.send_plans
        raise InvalidInput.at("request", f"This server does not offer {operation.key}.", "UNKNOWN_OPERATION")


def _call_of(operation: Operation, request: bytes, context: grpc.aio.ServicerContext[Any, Any]) -> Call:
    seconds = context.time_remaining()
    no_wait = wire.metadata_value(context.invocation_metadata(), wire.NO_WAIT_KEY)
    deadline = None if seconds is None else Clock.after(seconds)
    return Call(operation, request, logs.request_id.get(), deadline, may_wait=not no_wait)
