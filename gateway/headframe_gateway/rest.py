"""The REST face: one POST route for each operation, and the routes that operators probe."""

import asyncio
import logging
import math
from collections.abc import Awaitable, Callable
from typing import Any

from google.rpc import code_pb2
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

import headframe
from headframe import wire
from headframe.catalog import Operation
from headframe.errors import Exhausted, HeadframeError, InvalidInput
from headframe.text import did_you_mean
from headframe_gateway import openapi
from headframe_gateway.metrics import GatewayMetrics
from headframe_gateway.router import Router
from headframe_runtime import logs
from headframe_runtime.call import Call
from headframe_runtime.serving.lifecycle import off_loop_if_large
from headframe_sdk.cases.documents import parse_json
from headframe_sdk.cases.fill import fill
from headframe_sdk.results.json import to_dict, to_json

MAX_BODY_BYTES = 64 << 20
CLIENT_GONE = 499
_HTTP_STATUS = {
    code_pb2.INVALID_ARGUMENT: 400,
    code_pb2.NOT_FOUND: 404,
    code_pb2.RESOURCE_EXHAUSTED: 429,
    code_pb2.UNIMPLEMENTED: 501,
    code_pb2.UNAVAILABLE: 503,
    code_pb2.DEADLINE_EXCEEDED: 504,
}


def application(router: Router, metrics: GatewayMetrics) -> Starlette:
    operations = [operation for service in router.services for operation in service.operations]
    paths = [each.rest_path for each in operations]
    document = openapi.document(operations)

    async def index(_: Request) -> Response:
        return JSONResponse({"version": headframe.version(), "operations": paths, "openapi": "/openapi.json"})

    async def describe(_: Request) -> Response:
        return JSONResponse(document)

    async def alive(_: Request) -> Response:
        return JSONResponse({"alive": True})

    async def ready(_: Request) -> Response:
        services = {each.name: router.is_serving(each) for each in router.services}
        everything = all(services.values())
        return JSONResponse({"ready": everything, "services": services}, 200 if everything else 503)

    def scrape(_: Request) -> Response:  # Not async, so that it runs in a thread: it may wait on the services.
        return Response(generate_latest(metrics.registry), media_type=CONTENT_TYPE_LATEST)

    async def no_route(request: Request, problem: Any) -> Response:
        hint = did_you_mean(request.url.path, paths) if problem.status_code == 404 else ""
        error = HeadframeError(f"There is no route {request.method} {request.url.path}.{hint}", "NO_SUCH_ROUTE")
        error.code = code_pb2.NOT_FOUND if problem.status_code == 404 else code_pb2.UNIMPLEMENTED
        return _error_response(error, dict(problem.headers or {}), problem.status_code)

    pages = {"/": index, "/openapi.json": describe, "/healthz": alive, "/readyz": ready, "/metrics": scrape}
    routes = [
        *(Route(path, page) for path, page in pages.items()),
        *(Route(each.rest_path, _solving(each, router), methods=["POST"]) for each in operations),
    ]
    return Starlette(routes=routes, exception_handlers={HTTPException: no_route})


def _solving(operation: Operation, router: Router) -> Callable[[Request], Awaitable[Response]]:
    def encode(body: bytes) -> bytes:
        message = operation.request_type()
        fill(message, parse_json("request body", body))
        return message.SerializeToString()

    def decode(answer: bytes) -> str:
        return to_json(operation.response_type.FromString(answer), indent=None)

    async def solve(request: Request) -> Response:
        call_id = wire.request_id(request.headers.get(wire.REQUEST_ID_KEY))
        logs.request_id.set(call_id)
        headers = {wire.REQUEST_ID_KEY: call_id}
        try:
            body = await _read_body(request)
            call = Call(operation, await off_loop_if_large(len(body), encode, body), call_id)
            answer = await _unless_client_leaves(request, asyncio.create_task(router.solve(call)))
        except HeadframeError as error:
            logs.log(logging.DEBUG, "REST call failed", operation=operation.key, reason=error.reason)
            return _error_response(error, headers, 413 if error.reason == "BODY_TOO_LARGE" else None)
        except ClientDisconnect:
            return Response(status_code=CLIENT_GONE)
        return Response(await off_loop_if_large(len(answer), decode, answer), 200, headers, "application/json")

    return solve


async def _read_body(request: Request) -> bytes:
    too_large = Exhausted(f"The body is over {MAX_BODY_BYTES >> 20} MB. Use gRPC for large requests.", "BODY_TOO_LARGE")
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_BODY_BYTES:
            raise too_large
    if not body:
        raise InvalidInput.at("", "The request has no body. `headframe request` prints one for a case.", "MALFORMED")
    return bytes(body)


async def _unless_client_leaves(request: Request, solving: "asyncio.Task[bytes]") -> bytes:
    """Hanging up is how a REST client cancels. With the body read, that is the only event left to receive."""
    leaving = asyncio.ensure_future(request.receive())
    try:
        await asyncio.wait([solving, leaving], return_when=asyncio.FIRST_COMPLETED)
        if not solving.done():
            raise ClientDisconnect
        return solving.result()
    finally:
        solving.cancel()
        leaving.cancel()


def _error_response(error: HeadframeError, headers: dict[str, str], http_status: int | None = None) -> Response:
    """Answer in the form of Google's HTTP APIs, with the same details as over gRPC."""
    http_status = http_status or _HTTP_STATUS.get(error.code, 500)
    status = to_dict(error.to_status(), defaults=False)
    if isinstance(error, Exhausted) and error.retry_seconds is not None:
        headers = {**headers, "retry-after": str(math.ceil(error.retry_seconds))}
    body = {**status, "code": http_status, "status": code_pb2.Code.Name(error.code)}
    return JSONResponse({"error": body}, http_status, headers)
