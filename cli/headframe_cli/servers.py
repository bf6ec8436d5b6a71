"""`headframe up` and `headframe serve`."""

from collections import defaultdict
from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated, Any

import typer

from headframe import catalog
from headframe.errors import InvalidInput

HTTP_PORT, GRPC_PORT, SERVICE_GRPC_PORT, SERVICE_METRICS_PORT = 8080, 50050, 50051, 9464


class LogLevel(StrEnum):
    DEBUG = auto()
    INFO = auto()
    WARNING = auto()
    ERROR = auto()


def _setting(name: str, meaning: str, **details: Any) -> Any:
    """Declare a flag that a HEADFRAME_* variable can also set."""
    return typer.Option(f"--{name}", envvar=f"HEADFRAME_{name.upper().replace('-', '_')}", help=meaning, **details)


_PORT: dict[str, Any] = {"metavar": "PORT", "min": 0, "max": 65535}
Host = Annotated[str, _setting("host", "The address to listen on.", metavar="ADDRESS")]
NoAuth = Annotated[bool, _setting("no-auth", "Let the gateway listen beyond loopback, open to anyone.")]
Workers = Annotated[int, _setting("workers", "Solves that each service runs at once.", metavar="N", min=1)]
Queue = Annotated[int, _setting("queue", "Calls that may wait in each service.", metavar="N", min=0)]
MemoryMb = Annotated[int, _setting("memory-mb", "The memory cap of each worker.", metavar="MB", min=256)]
DrainSeconds = Annotated[float, _setting("drain-seconds", "How long SIGTERM waits for calls.", metavar="S", min=0)]
Level = Annotated[LogLevel, _setting("log-level", "The least serious events to log.")]


def up(
    port: Annotated[int, _setting("port", "The REST port; 0 picks a free one.", **_PORT)] = HTTP_PORT,
    grpc_port: Annotated[int, _setting("grpc-port", "The gRPC port; 0 picks a free one.", **_PORT)] = GRPC_PORT,
    data_dir: Annotated[Path, _setting("data-dir", "Where to keep state.", metavar="DIR")] = Path("~/.headframe"),
    host: Host = "127.0.0.1",
    no_auth: NoAuth = False,
    workers: Workers = 2,
    queue: Queue = 16,
    memory_mb: MemoryMb = 4096,
    drain_seconds: DrainSeconds = 30.0,
    log_level: Level = LogLevel.INFO,
    demo: Annotated[bool, typer.Option("--demo", help="Once ready, solve some examples and print the plans.")] = False,
) -> None:
    """Run the gateway and every service, each as its own process, until Ctrl-C."""
    from headframe_cli import platform
    from headframe_gateway.server import require_safe_address
    from headframe_runtime import logs

    require_safe_address(host, no_auth)
    logs.configure("up", log_level)
    shared = [f"--drain-seconds={drain_seconds}", f"--log-level={log_level}"]
    layout = platform.lay_out(
        host,
        port,
        grpc_port,
        gateway_flags=[*shared, *["--no-auth"] * no_auth],
        service_flags=[*shared, f"--workers={workers}", f"--queue={queue}", f"--memory-mb={memory_mb}"],
    )
    platform.run(layout, data_dir.expanduser(), drain_seconds, demo)


def serve(
    name: Annotated[str, typer.Argument(metavar="SERVICE|gateway", show_default=False)],
    port: Annotated[
        int | None,
        _setting("port", f"The HTTP port: {HTTP_PORT}, or {SERVICE_METRICS_PORT} for a service's /metrics.", **_PORT),
    ] = None,
    grpc_port: Annotated[
        int | None, _setting("grpc-port", f"The gRPC port: {GRPC_PORT}, or {SERVICE_GRPC_PORT} for a service.", **_PORT)
    ] = None,
    host: Host = "127.0.0.1",
    replica: Annotated[
        list[str] | None, _setting("replica", "Gateway: where a service runs. Repeat it.", metavar="SERVICE=HOST:PORT")
    ] = None,
    include_metrics: Annotated[
        list[str] | None, _setting("include-metrics", "Gateway: repeat these metrics in /metrics.", metavar="HOST:PORT")
    ] = None,
    no_auth: NoAuth = False,
    workers: Workers = 2,
    queue: Queue = 16,
    memory_mb: MemoryMb = 4096,
    drain_seconds: DrainSeconds = 30.0,
    log_level: Level = LogLevel.INFO,
) -> None:
    """Run one service or the gateway, as in a container."""
    from headframe_runtime import logs
    from headframe_runtime.serving.lifecycle import die_with_parent

    die_with_parent()
    logs.configure(name, log_level)
    defaults = (HTTP_PORT, GRPC_PORT) if name == "gateway" else (SERVICE_METRICS_PORT, SERVICE_GRPC_PORT)
    port, grpc_port = (
        default if given is None else given for given, default in zip((port, grpc_port), defaults, strict=True)
    )
    if name == "gateway":
        from headframe_gateway import server

        server.require_safe_address(host, no_auth)
        replicas = _replicas(replica or [])
        server.serve(server.GatewaySettings(host, port, grpc_port, replicas, include_metrics or (), drain_seconds))
    else:
        from headframe_runtime.operation import module_of
        from headframe_runtime.serving import host as hosting
        from headframe_runtime.serving import service
        from headframe_runtime.workers.pool import PoolSize

        hosted = hosting.Host(catalog.service(name), module_of(name), PoolSize(workers, queue, memory_mb))
        service.serve(hosted, host, grpc_port, port, drain_seconds)


def _replicas(flags: list[str]) -> dict[str, list[str]]:
    addresses = defaultdict(list)
    for service, _, address in (flag.partition("=") for flag in flags or [""]):
        if not address:
            raise InvalidInput.at("--replica", "Say where each service runs, as in water=127.0.0.1:50051.", "REQUIRED")
        addresses[catalog.service(service).name].append(address)
    return addresses
