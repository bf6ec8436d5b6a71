"""Runs one service until it is told to stop."""

import asyncio
import logging

from headframe import wire
from headframe_runtime.logs import log
from headframe_runtime.serving.grpc_server import GrpcServer
from headframe_runtime.serving.host import Host
from headframe_runtime.serving.lifecycle import favour_latency, serve_metrics, stop_signal
from headframe_runtime.serving.security import Identity, shared_secret


def serve(
    host: Host,
    address: str,
    port: int,
    metrics_port: int,
    drain_seconds: float,
    secret: str = "",
    identity: Identity | None = None,
) -> None:
    asyncio.run(_serve(host, address, port, metrics_port, drain_seconds, secret, identity))


async def _serve(
    host: Host, address: str, port: int, metrics_port: int, drain_seconds: float, secret: str, identity: Identity | None
) -> None:
    stop = stop_signal(drain_seconds)
    metrics_port = serve_metrics(address, metrics_port, host.metrics.registry)
    server = GrpcServer([host.service], host, lambda _: host.serving, shared_secret(secret) if secret else None)
    port = server.bind(address, port, identity)
    await server.start()
    host.start()
    favour_latency()
    log(logging.INFO, "listening", grpc=wire.address(address, port), metrics=wire.address(address, metrics_port))
    try:
        seconds = await stop
        log(logging.INFO, "draining", seconds=seconds)
        host.refuse_new_calls()
        await server.stop(seconds)
    finally:
        await host.close()
