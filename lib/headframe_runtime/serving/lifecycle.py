"""What every long-running process needs: when to stop, and how to keep its event loop responsive."""

import asyncio
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable
from typing import TypeVar

from prometheus_client import CollectorRegistry, start_http_server

from headframe import wire
from headframe.errors import HeadframeError
from headframe_runtime import startup

LIFELINE_VARIABLE = "HEADFRAME_LIFELINE"
INTERRUPT_DRAIN_SECONDS = 1.0
LARGE_BYTES = 64 * 1024
SWITCH_SECONDS = 0.0005

T = TypeVar("T")


def stop_signal(drain_seconds: float) -> "asyncio.Future[float]":
    """Return a future of how long to drain: in full on SIGTERM, and briefly on Ctrl-C."""
    loop = asyncio.get_running_loop()
    stop: asyncio.Future[float] = loop.create_future()

    def stop_after(seconds: float) -> None:
        if not stop.done():
            stop.set_result(seconds)

    loop.add_signal_handler(signal.SIGTERM, stop_after, drain_seconds)
    for prompt in (signal.SIGINT, signal.SIGHUP):
        if prompt == signal.SIGINT or signal.getsignal(prompt) != signal.SIG_IGN:  # Leave nohup its effect.
            loop.add_signal_handler(prompt, stop_after, min(drain_seconds, INTERRUPT_DRAIN_SECONDS))
    return stop


def die_with_parent() -> None:
    """Under `headframe up`, exit when standard input closes. The kernel closes it however the parent dies."""

    def wait() -> None:
        while os.read(0, 1024):
            pass
        os._exit(1)

    if os.environ.pop(LIFELINE_VARIABLE, ""):
        threading.Thread(target=wait, daemon=True).start()


def listen(host: str, port: int) -> socket.socket:
    """Open a listening socket. asyncio turns Nagle's 40 ms delay off only if the protocol is named as TCP."""
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
        listener.listen()
    except OSError:
        listener.close()
        raise cannot_listen(host, port) from None
    return listener


def serve_metrics(host: str, port: int, registry: CollectorRegistry) -> int:
    """Serve /metrics from a thread, and return the port."""
    try:
        return start_http_server(port, host, registry)[0].server_port
    except OSError:
        raise cannot_listen(host, port) from None


def cannot_listen(host: str, port: int) -> HeadframeError:
    message = f"Cannot listen on {wire.address(host, port)}. Is another program using that port?"
    return HeadframeError(message, "CANNOT_LISTEN")


def favour_latency() -> None:
    """Call this once started, or a call can wait 5 ms for a busy thread at each hop, or for a full collection."""
    sys.setswitchinterval(SWITCH_SECONDS)
    startup.finish()


async def off_loop_if_large(size_bytes: int, work: Callable[..., T], *arguments: object) -> T:
    """Do work on a large message in a thread. For a small one, the thread would cost more than the work."""
    return await asyncio.to_thread(work, *arguments) if size_bytes > LARGE_BYTES else work(*arguments)
