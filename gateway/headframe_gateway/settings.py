"""How a gateway is set up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from headframe_runtime.serving.security import Identity


@dataclass(frozen=True)
class Upstream:
    """How the gateway calls its services."""

    secret: str = field(default="", repr=False)
    ca: Path | None = None
    """If given, services are called over TLS, and must have certificates that this signed."""


@dataclass(frozen=True)
class GatewaySettings:
    host: str
    port: int
    grpc_port: int
    replicas: Mapping[str, Sequence[str]]
    """The addresses of each service, by its name."""
    data_dir: Path
    store_url: str | None = field(default=None, repr=False)
    gateway_id: str | None = None
    no_auth: bool = False
    allowed_hosts: Sequence[str] = ()
    identity: Identity | None = None
    upstream: Upstream = Upstream()
    jobs_per_replica: int = 2
    most_queued_jobs: int = 10_000
    retention_days: float = 0
    take_over_seconds: float = 60.0
    include_metrics: Sequence[str] = ()
    metrics_port: int | None = None
    drain_seconds: float = 30.0
