"""`headframe up` and `headframe serve`."""

import os
import secrets
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from headframe import catalog
from headframe.errors import InvalidInput
from headframe_cli import server_options as flags
from headframe_cli.flags import setting
from headframe_cli.server_options import PORT, Gateway, Listening, Running, Solving, Storage, as_environment


@dataclass(frozen=True)
class Routing:
    replica: Annotated[
        list[str] | None,
        setting("replica", "Gateway: where a service runs. Repeat it.", metavar="SERVICE=[dns:]HOST:PORT"),
    ] = None
    service_ca: Annotated[
        Path | None, setting("service-ca", "Gateway: call services over TLS.", metavar="FILE", exists=True)
    ] = None
    include_metrics: Annotated[
        list[str] | None, setting("include-metrics", "Gateway: repeat these metrics in /metrics.", metavar="HOST:PORT")
    ] = None
    metrics_port: Annotated[
        int | None, setting("metrics-port", "Gateway: also serve /metrics here, with no key.", **PORT)
    ] = None

    def replicas(self) -> dict[str, list[str]]:
        addresses = defaultdict(list)
        for service, _, address in (flag.partition("=") for flag in self.replica or [""]):
            if not address.rpartition(":")[2].isdecimal():
                raise InvalidInput.at(
                    "--replica", "Say where each service runs, as in water=127.0.0.1:50051.", "REQUIRED"
                )
            addresses[catalog.service(service).name].append(address)
        return addresses


def up(
    storage: Storage,
    listening: Listening,
    solving: Solving,
    gateway: Gateway,
    running: Running,
    port: Annotated[int, setting("port", "The REST port; 0 picks a free one.", **PORT)] = flags.HTTP_PORT,
    grpc_port: Annotated[int, setting("grpc-port", "The gRPC port; 0 picks a free one.", **PORT)] = flags.GRPC_PORT,
    services: Annotated[str | None, setting("services", "Run only these, as in water,flow.", metavar="NAMES")] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Once ready, solve some examples and print the plans.")] = False,
) -> None:
    """Run the gateway and every service, each as its own process, until Ctrl-C."""
    from headframe_cli import platform
    from headframe_gateway.store.opening import require_usable
    from headframe_runtime import logs
    from headframe_runtime.serving.security import Identity

    logs.configure("up", running.log_level)
    names = _services_in(services)
    identity = Identity.of(listening.tls_cert, listening.tls_key)
    require_usable(storage.data_dir, storage.store, gateway.gateway_id, listening.host, listening.no_auth)
    shared = as_environment(running) | {flags.SECRET_VARIABLE: secrets.token_urlsafe(32)}
    gateway = replace(gateway, jobs_per_replica=gateway.jobs_per_replica or solving.workers)
    for_gateway = shared | as_environment(storage, listening, gateway)
    for_services = shared | as_environment(solving)
    layout = platform.lay_out(names, listening.host, port, grpc_port, for_gateway, for_services)
    platform.run(layout, storage.data_dir.expanduser(), running.drain_seconds, tls=identity is not None, demo=demo)


def _services_in(flag: str | None) -> list[str]:
    if flag is None:
        return list(catalog.services())
    if not (names := flag.replace(",", " ").split()):
        raise InvalidInput.at("--services", "Name at least one service, as in water,flow.", "REQUIRED")
    return [catalog.service(name).name for name in names]


def serve(
    name: Annotated[str, typer.Argument(metavar="SERVICE|gateway", show_default=False)],
    listening: Listening,
    solving: Solving,
    routing: Routing,
    storage: Storage,
    gateway: Gateway,
    running: Running,
    port: Annotated[
        int | None, setting("port", "The HTTP port: 8080, or 9464 for a service's /metrics.", **PORT)
    ] = None,
    grpc_port: Annotated[
        int | None, setting("grpc-port", "The gRPC port: 50050, or 50051 for a service.", **PORT)
    ] = None,
) -> None:
    """Run one service or the gateway, as in a container. They share HEADFRAME_SERVICE_SECRET."""
    from headframe_runtime import logs, tracing
    from headframe_runtime.serving.lifecycle import die_with_parent
    from headframe_runtime.serving.security import Identity, is_loopback

    die_with_parent()
    logs.configure(name, running.log_level)
    tracing.configure(name)
    if port is None:
        port = flags.HTTP_PORT if name == "gateway" else flags.SERVICE_METRICS_PORT
    if grpc_port is None:
        grpc_port = flags.GRPC_PORT if name == "gateway" else flags.SERVICE_GRPC_PORT
    secret = os.environ.get(flags.SECRET_VARIABLE, "").strip()
    identity = Identity.of(listening.tls_cert, listening.tls_key)
    if not (secret.isascii() and secret.isprintable()):
        raise InvalidInput.at(flags.SECRET_VARIABLE, "It must be printable ASCII.", "BAD_VALUE")
    if name == "gateway":
        from headframe_gateway import server
        from headframe_gateway.settings import GatewaySettings, Upstream

        settings = GatewaySettings(
            host=listening.host,
            port=port,
            grpc_port=grpc_port,
            replicas=routing.replicas(),
            data_dir=storage.data_dir,
            store_url=storage.store,
            gateway_id=gateway.gateway_id,
            no_auth=listening.no_auth,
            allowed_hosts=gateway.allow_host or (),
            identity=identity,
            upstream=Upstream(secret, routing.service_ca),
            jobs_per_replica=gateway.jobs_per_replica or solving.workers,
            most_queued_jobs=gateway.max_queued_jobs,
            retention_days=gateway.retention_days,
            take_over_seconds=gateway.take_over_seconds,
            include_metrics=routing.include_metrics or (),
            metrics_port=routing.metrics_port,
            drain_seconds=running.drain_seconds,
        )
        server.serve(settings)
        return
    from headframe_runtime.operation import module_of
    from headframe_runtime.serving import service
    from headframe_runtime.serving.host import Host
    from headframe_runtime.workers.pool import PoolSize

    hosted = Host(catalog.service(name), module_of(name), PoolSize(solving.workers, solving.queue, solving.memory_mb))
    if not (secret or listening.no_auth or is_loopback(listening.host)):
        message = (
            f"Anyone who can reach {listening.host} could use the service. Set {flags.SECRET_VARIABLE}, or --no-auth."
        )
        raise InvalidInput.at("--host", message, "OPEN_TO_NETWORK")
    service.serve(hosted, listening.host, grpc_port, port, running.drain_seconds, secret, identity)
