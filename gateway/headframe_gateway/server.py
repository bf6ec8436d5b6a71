"""Runs the gateway until it is told to stop."""

import asyncio
import contextlib
import ipaddress
import logging
import socket
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import uvicorn

from headframe import wire
from headframe.errors import InvalidInput
from headframe_gateway import rest
from headframe_gateway.metrics import GatewayMetrics
from headframe_gateway.router import Router
from headframe_runtime.logs import log
from headframe_runtime.serving.grpc_server import GrpcServer
from headframe_runtime.serving.lifecycle import listen, stop_signal


@dataclass(frozen=True)
class GatewaySettings:
    host: str
    port: int
    grpc_port: int
    replicas: Mapping[str, Sequence[str]]
    """The addresses of each service, by its name."""
    include_metrics: Sequence[str] = ()
    drain_seconds: float = 30.0


def require_safe_address(host: str, no_auth: bool) -> None:
    """The gateway asks callers for no key, so it faces a network only when told to."""
    try:
        loopback = ipaddress.ip_address(host).is_loopback
    except ValueError:
        loopback = host == "localhost"
    if not loopback and not no_auth:
        message = f"Anyone who can reach {host} could use the gateway. Add --no-auth if the network is trusted."
        raise InvalidInput.at("--host", message, "OPEN_TO_NETWORK")


def serve(settings: GatewaySettings) -> None:
    with listen(settings.host, settings.port) as http_socket:
        asyncio.run(_serve(settings, http_socket))


class _HttpServer(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # One handler of ours drains HTTP and gRPC together.


async def _serve(settings: GatewaySettings, http_socket: socket.socket) -> None:
    stop = stop_signal(settings.drain_seconds)
    metrics = GatewayMetrics(settings.include_metrics)
    router = Router(settings.replicas, metrics)
    grpc_server = GrpcServer(router.services, router, router.is_serving)
    grpc_port = await grpc_server.start(settings.host, settings.grpc_port)
    config = uvicorn.Config(
        rest.application(router, metrics),
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
    )
    http_server = _HttpServer(config)
    http = asyncio.create_task(http_server.serve([http_socket]))
    ports = {"http": http_socket.getsockname()[1], "grpc": grpc_port}
    log(logging.INFO, "listening", **{name: wire.address(settings.host, port) for name, port in ports.items()})

    seconds = await stop
    log(logging.INFO, "draining", seconds=seconds)
    http_server.should_exit = True
    await asyncio.gather(grpc_server.stop(seconds), asyncio.wait([http], timeout=seconds))
    await router.close()
    await asyncio.wait([http], timeout=0.5)
