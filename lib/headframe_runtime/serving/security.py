"""TLS for a server, and a guard that refuses a gRPC call before its request is read."""

from __future__ import annotations

import hmac
import ipaddress
import ssl
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import grpc

from headframe import wire
from headframe.errors import HeadframeError, InvalidInput, Unauthenticated
from headframe_runtime import logs

Guard = Callable[[str, str], Awaitable[None]]
"""Takes a method's path and the caller's secret, and raises if the call may not go on."""
OPEN_TO_ALL = "/grpc.health.v1.Health/"


@dataclass(frozen=True)
class Identity:
    """A server's certificate chain and private key, as PEM files."""

    certificate: Path
    key: Path

    @classmethod
    def of(cls, certificate: Path | None, key: Path | None) -> Identity | None:
        if certificate is None and key is None:
            return None
        if certificate is None or key is None:
            raise InvalidInput.at("--tls-cert", "Give both --tls-cert and --tls-key.", "REQUIRED")
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
        except OSError as error:
            message = f"{certificate} and {key} are not a PEM certificate and its unencrypted key: {error}."
            raise InvalidInput.at("--tls-cert", message, "BAD_VALUE") from None
        return cls(certificate, key)

    def credentials(self) -> grpc.ServerCredentials:
        return grpc.ssl_server_credentials([(self.key.read_bytes(), self.certificate.read_bytes())])


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def shared_secret(expected: str) -> Guard:
    async def guard(_: str, secret: str) -> None:
        if not hmac.compare_digest(secret.encode(), expected.encode()):
            message = "This service takes calls only with its HEADFRAME_SERVICE_SECRET. Call the gateway."
            raise Unauthenticated(message, "SERVICE_SECRET")

    return guard


class Guarded(grpc.aio.ServerInterceptor):
    def __init__(self, guard: Guard) -> None:
        self._guard = guard

    async def intercept_service(self, continuation: Any, handler_call_details: Any) -> Any:
        path = handler_call_details.method
        metadata = handler_call_details.invocation_metadata
        logs.request_id.set(call_id := wire.request_id(wire.metadata_value(metadata, wire.REQUEST_ID_KEY)))
        try:
            if not path.startswith(OPEN_TO_ALL):
                await self._guard(path, wire.bearer(wire.metadata_value(metadata, wire.AUTHORIZATION_KEY)))
        except HeadframeError as error:
            refusal = error

            async def refuse(_: object, context: Any) -> None:
                await wire.abort(context, refusal, call_id)

            return grpc.stream_stream_rpc_method_handler(refuse)  # This kind is called without waiting for a request.
        return await continuation(handler_call_details)
