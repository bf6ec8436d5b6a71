"""Noticing that a request's client has left, and answering with an error."""

import asyncio
import math
from collections.abc import Coroutine
from typing import Any, TypeVar

from google.rpc import code_pb2
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response

from headframe.errors import Exhausted, HeadframeError
from headframe_sdk.results.json import to_dict

_HTTP_STATUS = {
    code_pb2.INVALID_ARGUMENT: 400,
    code_pb2.UNAUTHENTICATED: 401,
    code_pb2.PERMISSION_DENIED: 403,
    code_pb2.NOT_FOUND: 404,
    code_pb2.ALREADY_EXISTS: 409,
    code_pb2.FAILED_PRECONDITION: 409,
    code_pb2.RESOURCE_EXHAUSTED: 429,
    code_pb2.UNIMPLEMENTED: 501,
    code_pb2.UNAVAILABLE: 503,
    code_pb2.DEADLINE_EXCEEDED: 504,
}

T = TypeVar("T")


async def unless_client_leaves(request: Request, work: Coroutine[Any, Any, T]) -> T:
    """Hanging up is how a REST client cancels. With the body read, that is the only event left to receive."""
    working, leaving = asyncio.create_task(work), asyncio.ensure_future(request.receive())
    try:
        await asyncio.wait([working, leaving], return_when=asyncio.FIRST_COMPLETED)
        if not working.done():
            raise ClientDisconnect
        return working.result()
    finally:
        working.cancel()
        leaving.cancel()


def error_body(error: HeadframeError, http_status: int | None = None) -> dict[str, Any]:
    """Use the form of Google's HTTP APIs, with the same details as over gRPC."""
    http_status = http_status or (413 if error.reason == "BODY_TOO_LARGE" else _HTTP_STATUS.get(error.code, 500))
    status = to_dict(error.to_status(), defaults=False)
    return {"error": {**status, "code": http_status, "status": code_pb2.Code.Name(error.code)}}


def error_response(error: HeadframeError, http_status: int | None = None) -> Response:
    body = error_body(error, http_status)
    response = JSONResponse(body, body["error"]["code"])
    if isinstance(error, Exhausted) and error.retry_seconds is not None:
        response.headers["retry-after"] = str(math.ceil(error.retry_seconds))
    if error.code == code_pb2.UNAUTHENTICATED:
        response.headers["www-authenticate"] = "Bearer"
    return response
