"""A request's body, refused before it is parsed if it is too large or too deep."""

from itertools import accumulate
from typing import Any

from starlette.requests import Request

from headframe.errors import Exhausted, InvalidInput
from headframe_sdk.cases.documents import MAX_JSON_CONTAINERS, parse_json

MAX_BODY_BYTES = 64 << 20
MAX_DEPTH = 20
MAX_KEYS = 1000
"""As many as the longest map may have."""

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}:'))
_STEPS = {ord("["): 1, ord("{"): 1, ord("]"): -1, ord("}"): -1}


async def read_body(request: Request) -> bytes:
    too_large = Exhausted(f"The body is over {MAX_BODY_BYTES >> 20} MB. Zip its files, or use gRPC.", "BODY_TOO_LARGE")
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_BODY_BYTES:
            raise too_large
    return bytes(body)


def parse_body(body: bytes) -> Any:
    unescaped = body.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = unescaped.translate(None, _NOT_STRUCTURE).replace(b'""', b"")
    if len(marks.replace(b":", b"").replace(b'""', b"")) > 2 * MAX_JSON_CONTAINERS:
        raise Exhausted(f"The body has over {MAX_JSON_CONTAINERS:,} objects and lists. Use gRPC.", "BODY_TOO_LARGE")
    structure = b"".join(marks.split(b'"')[::2])  # Every second piece is inside a string.
    if b":" * (MAX_KEYS + 1) in structure:
        raise InvalidInput.at("", f"An object in the body has over {MAX_KEYS:,} keys.", "TOO_MANY")
    brackets = structure.replace(b":", b"")
    if max(accumulate(map(_STEPS.__getitem__, brackets)), default=0) > MAX_DEPTH:
        raise InvalidInput.at("", f"The body is nested too deeply. The limit is {MAX_DEPTH} levels.", "TOO_DEEP")
    return parse_json("request body", body)
