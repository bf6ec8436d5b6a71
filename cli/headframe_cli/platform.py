"""The whole platform on one machine: chooses ports, starts the processes, and says when they are ready."""

import asyncio
import contextlib
import json
import logging
import os
import ssl
import urllib.request
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import headframe_examples
from headframe import wire
from headframe.errors import HeadframeError
from headframe_cli.options import Remote
from headframe_cli.supervisor import Supervised
from headframe_cli.terminal import note
from headframe_runtime.logs import log
from headframe_runtime.serving.lifecycle import listen, stop_signal

LOOPBACK = "127.0.0.1"
STATE_FILE = "processes.json"
FAILED_STARTS = 4
READY_SECONDS = 300


@dataclass(frozen=True)
class Process:
    flags: Sequence[str]
    settings: Mapping[str, str]
    """As HEADFRAME_* variables."""
    http: str
    grpc: str


def lay_out(
    names: Sequence[str],
    host: str,
    port: int,
    grpc_port: int,
    for_gateway: Mapping[str, str],
    for_services: Mapping[str, str],
) -> dict[str, Process]:
    """Give each process its ports, which it keeps across restarts. Services listen on loopback only."""
    with contextlib.ExitStack() as held:  # Each is held until all are chosen, so that no two are the same.

        def process(at: str, ports: tuple[int, int], settings: Mapping[str, str]) -> Process:
            http, grpc = (held.enter_context(listen(at, each)).getsockname()[1] for each in ports)
            reached_at = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(at, at)
            own = [f"--host={at}", f"--port={http}", f"--grpc-port={grpc}"]
            return Process(own, settings, wire.address(reached_at, http), wire.address(reached_at, grpc))

        gateway = process(host, (port, grpc_port), for_gateway)
        services = {name: process(LOOPBACK, (0, 0), for_services) for name in names}
    routes = [f"--replica={name}={each.grpc}" for name, each in services.items()]
    metrics = [f"--include-metrics={each.http}" for each in services.values()]
    return {"gateway": replace(gateway, flags=[*gateway.flags, *routes, *metrics]), **services}


def run(layout: dict[str, Process], data_dir: Path, drain_seconds: float, tls: bool, demo: bool) -> None:
    data_dir.mkdir(parents=True, exist_ok=True)
    url = f"{'https' if tls else 'http'}://{layout['gateway'].http}"
    asyncio.run(_run(layout, data_dir / STATE_FILE, drain_seconds, url, demo))


async def _run(layout: dict[str, Process], state_file: Path, drain_seconds: float, url: str, demo: bool) -> None:
    stop = stop_signal(drain_seconds)
    children: list[Supervised] = []
    children += (
        Supervised(name, each.flags, each.settings, lambda: _record(state_file, layout, children))
        for name, each in layout.items()
    )
    greeting = asyncio.create_task(_greet_when_ready(url, layout["gateway"].grpc, children, demo))
    seconds = 0.0
    try:
        events: list[asyncio.Future[Any]] = [stop, greeting]
        await asyncio.wait(events, return_when=asyncio.FIRST_COMPLETED)
        if greeting.done():
            greeting.result()
        seconds = await stop
    finally:
        greeting.cancel()
        await asyncio.gather(*(each.stop(seconds, promptly=seconds < drain_seconds) for each in children))
        state_file.unlink(missing_ok=True)


def _record(state_file: Path, layout: dict[str, Process], children: Sequence[Supervised]) -> None:
    """Tell scripts the id and addresses of each process. The file is replaced whole, so it is never half written."""
    state = {
        each.name: {"pid": each.pid, "http": layout[each.name].http, "grpc": layout[each.name].grpc}
        for each in children
    }
    draft = state_file.with_suffix(f".{os.getpid()}")
    try:
        draft.write_text(json.dumps(state, indent=2))
        draft.replace(state_file)
    except OSError as error:
        log(logging.WARNING, "the list of processes could not be written", error=str(error))


async def _greet_when_ready(url: str, grpc: str, children: Sequence[Supervised], demo: bool) -> None:
    give_up = asyncio.get_running_loop().time() + READY_SECONDS
    while not await asyncio.to_thread(_is_ready, url):
        failing = [each.name for each in children if each.early_deaths >= FAILED_STARTS]
        if failing or asyncio.get_running_loop().time() > give_up:
            raise HeadframeError(
                f"{', '.join(failing) or 'A service'} did not start; the log above says why.", "NO_START"
            )
        await asyncio.sleep(0.1)
    if demo:
        try:
            await asyncio.to_thread(_demonstrate, grpc, [each.name for each in children])
        except HeadframeError as error:  # Keys or TLS may be on, and that is no reason to stop.
            note(f"The examples were not solved. {error}")
    print(f"Headframe is up. Dashboard and REST: {url}  gRPC: {grpc}  Ctrl-C stops it.", flush=True)


def _is_ready(url: str) -> bool:
    """Ask our own child. Its certificate is for its public name, and nothing secret is sent, so that goes unchecked."""
    unchecked = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    unchecked.check_hostname = False
    unchecked.verify_mode = ssl.CERT_NONE
    direct = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=unchecked)
    )
    with contextlib.suppress(OSError), direct.open(f"{url}/readyz", timeout=2):
        return True
    return False


def _demonstrate(server: str, running: Sequence[str]) -> None:
    from headframe_cli.solving import solve
    from headframe_cli.summary import print_summary
    from headframe_sdk import load_case

    for title, service, operation, name in headframe_examples.DEMONSTRATION:
        if service not in running:
            continue
        print(f"=== {service} {operation}: {title} ===\n", flush=True)
        folder = headframe_examples.examples_of(service, operation)[name]
        print_summary(solve(load_case(service, operation, folder), Remote(server)))
        print(flush=True)
