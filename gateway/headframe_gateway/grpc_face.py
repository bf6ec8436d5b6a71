"""The gateway's gRPC server: what a service offers, and besides that our own methods, behind the gate."""

from __future__ import annotations

import contextlib
from collections import defaultdict
from typing import Any

import grpc
from google.protobuf.message import DecodeError

from headframe import catalog
from headframe.catalog import Method
from headframe.common.v1.annotations_pb2 import ROLE_PLANNER, ROLE_VIEWER
from headframe.errors import InvalidInput
from headframe_gateway.api import Api
from headframe_runtime.serving.grpc_server import GrpcServer
from headframe_runtime.serving.lifecycle import off_loop_if_large


def server_of(api: Api) -> GrpcServer:
    needs = {each.grpc_path: (each.role, each.name) for each in catalog.gateway_methods()}
    needs |= {each.grpc_path: (ROLE_PLANNER, each.key) for each in catalog.operations().values()}

    async def guard(path: str, secret: str) -> None:
        other = (ROLE_VIEWER, "reflection") if path.startswith("/grpc.reflection.") else (ROLE_PLANNER, "Solve")
        await api.gate.admit(secret, *needs.get(path, other))

    server = GrpcServer(api.router.services, api, api.router.is_serving, guard)
    handlers: dict[str, dict[str, Any]] = defaultdict(dict)
    for method in catalog.gateway_methods():
        handlers[method.descriptor.containing_service.full_name][method.name] = _handler(method, api, server)
    for name, methods in handlers.items():
        server.add(name, methods)
    return server


def _handler(method: Method, api: Api, server: GrpcServer) -> grpc.RpcMethodHandler[Any, Any]:
    def parsed(data: bytes) -> Any:
        try:
            return method.request_type.FromString(data)
        except DecodeError:
            raise InvalidInput.at("", f"The request is not a valid {method.name}Request.", "MALFORMED") from None

    async def unary(data: bytes, context: grpc.aio.ServicerContext[Any, Any]) -> bytes:
        async with server.serving_call(context, method.name):
            response = await api.call(method, await off_loop_if_large(len(data), parsed, data))
            return await off_loop_if_large(response.ByteSize(), response.SerializeToString)

    async def streaming(data: bytes, context: grpc.aio.ServicerContext[Any, Any]) -> None:
        async with (
            server.serving_call(context, method.name),
            contextlib.aclosing(api.stream(method, parsed(data))) as messages,
        ):
            async for message in messages:
                await context.write(message.SerializeToString())

    return (
        grpc.unary_stream_rpc_method_handler(streaming)
        if method.streams
        else grpc.unary_unary_rpc_method_handler(unary)
    )
