"""The flags of `headframe up` and `headframe serve`."""

import dataclasses
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from headframe_cli.flags import setting

HTTP_PORT = 8080
GRPC_PORT = 50050
SERVICE_GRPC_PORT = 50051
SERVICE_METRICS_PORT = 9464
SECRET_VARIABLE = "HEADFRAME_SERVICE_SECRET"
PORT: dict[str, Any] = {"metavar": "PORT", "min": 0, "max": 65535}
LogLevel = StrEnum("LogLevel", "DEBUG INFO WARNING ERROR")


@dataclass(frozen=True)
class Storage:
    data_dir: Annotated[Path, setting("data-dir", "Where to keep state.", metavar="DIR")] = Path("~/.headframe")
    store: Annotated[str | None, setting("store", "A PostgreSQL URL, in place of SQLite there.", metavar="URL")] = None


@dataclass(frozen=True)
class Listening:
    host: Annotated[str, setting("host", "The address to listen on.", metavar="ADDRESS")] = "127.0.0.1"
    no_auth: Annotated[bool, setting("no-auth", "Ask callers for no key, on any address.")] = False
    tls_cert: Annotated[Path | None, setting("tls-cert", "Serve TLS with this PEM chain.", metavar="FILE")] = None
    tls_key: Annotated[Path | None, setting("tls-key", "Its private key.", metavar="FILE")] = None


@dataclass(frozen=True)
class Running:
    drain_seconds: Annotated[float, setting("drain-seconds", "How long SIGTERM waits.", metavar="S", min=0)] = 30.0
    log_level: Annotated[LogLevel, setting("log-level", "The least serious events to log.")] = LogLevel.INFO


@dataclass(frozen=True)
class Solving:
    workers: Annotated[int, setting("workers", "Solves that each service runs at once.", metavar="N", min=1)] = 2
    queue: Annotated[int, setting("queue", "Calls that may wait in each service.", metavar="N", min=0)] = 16
    memory_mb: Annotated[int, setting("memory-mb", "The memory cap of each worker.", metavar="MB", min=256)] = 4096


@dataclass(frozen=True)
class Gateway:
    allow_host: Annotated[
        list[str] | None, setting("allow-host", "Without keys: a name to answer to.", metavar="NAME")
    ] = None
    gateway_id: Annotated[
        str | None, setting("gateway-id", "On PostgreSQL: the host name unless given.", metavar="NAME")
    ] = None
    jobs_per_replica: Annotated[
        int | None, setting("jobs-per-replica", "Jobs at once; --workers unless given.", metavar="N", min=1)
    ] = None
    max_queued_jobs: Annotated[int, setting("max-queued-jobs", "More are refused.", metavar="N", min=1)] = 10_000
    retention_days: Annotated[
        float, setting("retention-days", "Keep ended jobs this long; 0 is for ever.", metavar="DAYS", min=0)
    ] = 0
    take_over_seconds: Annotated[
        float, setting("take-over-seconds", "Wait for a dead gateway.", metavar="S", min=1)
    ] = 60


def as_environment(*groups: Any) -> dict[str, str]:
    """Pass settings on to a child as variables, where other users cannot read a password."""
    variables = {}
    for group in groups:
        for name, value in dataclasses.asdict(group).items():
            if value is not None:
                variables[f"HEADFRAME_{name.upper()}"] = " ".join(value) if isinstance(value, list) else str(value)
    return variables
