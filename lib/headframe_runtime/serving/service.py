"""Runs one service until it is told to stop."""

import asyncio
import logging

from prometheus_client import start_http_server

from headframe import wire
from headframe_runtime.logs import log
from headframe_runtime.serving.grpc_server import GrpcServer
from headframe_runtime.serving.host import Host
from headframe_runtime.serving.lifecycle import cannot_listen, stop_signal


def serve(host: Host, address: str, port: int, metrics_port: int, drain_seconds: float) -> None:
    asyncio.run(_serve(host, address, port, metrics_port, drain_seconds))


async def _serve(host: Host, address: str, port: int, metrics_port: int, drain_seconds: float) -> None:
    stop = stop_signal(drain_seconds)
    try:
        metrics, _ = start_http_server(metrics_port, address, host.metrics.registry)
    except OSError:
        raise cannot_listen(address, metrics_port) from None
    server = GrpcServer([host.service], host, lambda _: host.serving)
    port = await server.start(address, port)
    host.start()
    log(logging.INFO, "listening", grpc=wire.address(address, port), metrics=wire.address(address, metrics.server_port))
    try:
        seconds = await stop
        log(logging.INFO, "draining", seconds=seconds)
        host.refuse_new_calls()
        await server.stop(seconds)
    finally:
        await host.close()
