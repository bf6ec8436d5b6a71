"""Turns an HTTP request into a call, and its answer into JSON."""

import contextlib
import json
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable
from typing import Any

from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from headframe.catalog import Method, Operation
from headframe.common.v1.files_pb2 import File
from headframe.errors import HeadframeError, InvalidInput
from headframe_gateway.api import Api
from headframe_gateway.rest.bodies import parse_body, read_body
from headframe_gateway.rest.exchange import error_body, unless_client_leaves
from headframe_runtime import logs
from headframe_runtime.call import Call
from headframe_runtime.serving.lifecycle import off_loop_if_large
from headframe_sdk.cases.fill import fill
from headframe_sdk.results.json import to_json

Endpoint = Callable[[Request], Awaitable[Response]]


def solving(operation: Operation, api: Api) -> Endpoint:
    def encode(body: bytes) -> bytes:
        if not body:
            raise InvalidInput.at(
                "", "The request has no body. `headframe request` prints one for a case.", "MALFORMED"
            )
        message = operation.request_type()
        fill(message, parse_body(body))
        return message.SerializeToString()

    def decode(answer: bytes) -> str:
        return to_json(operation.response_type.FromString(answer), indent=None)

    async def solve(request: Request) -> Response:
        body = await read_body(request)
        call = Call(operation, await off_loop_if_large(len(body), encode, body), logs.request_id.get())
        answer = await unless_client_leaves(request, api.solve(call))
        return Response(await off_loop_if_large(len(answer), decode, answer), media_type="application/json")

    return solve


def calling(method: Method, api: Api) -> Endpoint:
    def message_of(request: Request, body: bytes) -> Any:
        message, query = method.request_type(), request.query_params
        values = {key: query.getlist(key) if len(query.getlist(key)) > 1 else query[key] for key in query}
        for given in (parse_body(body) if body else {}, values, dict(request.path_params)):
            fill(message, given)
        return message

    async def call(request: Request) -> Response:
        body = await read_body(request)
        message = await off_loop_if_large(len(body), message_of, request, body)
        if method.streams:
            if "last-event-id" in request.headers:
                fill(message, {"after": request.headers["last-event-id"]})
            return await _server_sent(api.stream(method, message), request)
        work = api.call(method, message)
        answer = await (unless_client_leaves(request, work) if method.verb == "GET" else work)
        if isinstance(answer, File):
            saved_as = {"content-disposition": f'attachment; filename="{answer.name}"'}
            return Response(answer.data, media_type=answer.media_type, headers=saved_as)
        return Response(
            await off_loop_if_large(answer.ByteSize(), to_json, answer, True, None), media_type="application/json"
        )

    return call


async def _server_sent(events: AsyncGenerator[Any, None], request: Request) -> Response:
    """Wait for the first event, so that an early error has its own status. 204 tells a browser not to reconnect."""

    async def first_event() -> Any:
        return await anext(events, None)

    if (first := await unless_client_leaves(request, first_event())) is None:
        return Response(status_code=204)

    def written(event: Any) -> str:
        return f"id: {event.sequence}\ndata: {to_json(event, indent=None)}\n\n"

    async def lines() -> AsyncIterator[str]:
        async with contextlib.aclosing(events):
            yield written(first)
            try:
                async for event in events:
                    yield written(event)
            except HeadframeError as error:
                yield f"event: error\ndata: {json.dumps(error_body(error))}\n\n"

    return StreamingResponse(lines(), media_type="text/event-stream", headers={"cache-control": "no-store"})
