"""gRPC settings that must match on every hop, and errors to and from gRPC."""

from __future__ import annotations

import re
import uuid
from collections.abc import Iterable
from typing import Any, NoReturn

import grpc
from google.protobuf.descriptor import Descriptor
from google.rpc import status_pb2

from headframe.errors import HeadframeError, from_status

MAX_MESSAGE_BYTES = 1 << 30
REQUEST_ID_KEY = "x-request-id"
AUTHORIZATION_KEY = "authorization"
NO_WAIT_KEY = "x-headframe-no-wait"
"""Asks a service to refuse the call unless a worker is free."""
SOLVER_SERVICE = "headframe.common.v1.SolverService"
SOLVE_PATH = f"/{SOLVER_SERVICE}/Solve"

_STATUS_KEY = "grpc-status-details-bin"
_CODES = {code.value[0]: code for code in grpc.StatusCode}
_SIZES = [("grpc.max_send_message_length", MAX_MESSAGE_BYTES), ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES)]

CHANNEL_OPTIONS = [
    *_SIZES,
    # A solve can be silent for hours, so pings are all that notice a dead peer or keep a firewall open.
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
    # The default back-off grows to two minutes, long after a restarted service is back.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.use_local_subchannel_pool", 1),
    # A site's web proxy is not the way to its own services.
    ("grpc.enable_http_proxy", 0),
]
SERVER_OPTIONS = [
    *_SIZES,
    ("grpc.http2.min_ping_interval_without_data_ms", 10_000),
    ("grpc.keepalive_permit_without_calls", 1),
    # Otherwise a second server on a taken port starts without complaint and gets half the calls.
    ("grpc.so_reuseport", 0),
]


def address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def type_url(kind: Descriptor) -> str:
    """Name a message type as google.protobuf.Any does."""
    return f"type.googleapis.com/{kind.full_name}"


def request_id(offered: object = None) -> str:
    """Keep the caller's id if it is safe in headers and logs; otherwise make one."""
    return (
        offered if isinstance(offered, str) and re.fullmatch(r"[\w.:-]{1,64}", offered, re.ASCII) else uuid.uuid4().hex
    )


def bearer(header: str | None) -> str:
    """Return the secret in an authorization header."""
    scheme, _, secret = (header or "").strip().partition(" ")
    return secret.strip() if scheme.lower() == "bearer" else ""


def metadata_value(metadata: Iterable[Any] | None, key: str) -> Any:
    return next((value for name, value in metadata or () if name == key), None)


def error_of(failure: grpc.RpcError) -> HeadframeError:
    """Turn a failed call, blocking or asynchronous, into our error."""
    if packed := metadata_value(failure.trailing_metadata(), _STATUS_KEY):
        return from_status(status_pb2.Status.FromString(packed))
    return from_status(status_pb2.Status(code=failure.code().value[0], message=failure.details() or ""))


async def abort(context: grpc.aio.ServicerContext[Any, Any], error: HeadframeError, call_id: str) -> NoReturn:
    """End a call with our error and its details."""
    status = error.to_status()
    trailers = ((_STATUS_KEY, status.SerializeToString()), (REQUEST_ID_KEY, call_id))
    await context.abort(_CODES[status.code], status.message, trailers)
