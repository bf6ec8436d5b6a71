"""Puts the gateway together, and runs it until it is told to stop."""

import asyncio
import contextlib
import logging
import os
import socket
from collections.abc import Awaitable, Callable, Iterator, Mapping

import uvicorn
from starlette.types import ASGIApp

from headframe import wire
from headframe.errors import HeadframeError
from headframe_gateway import grpc_face
from headframe_gateway.access.audit import AuditLog
from headframe_gateway.access.gate import Gate
from headframe_gateway.access.service import AdminService
from headframe_gateway.api import Api
from headframe_gateway.cases.service import CaseService
from headframe_gateway.helpers import Helpers
from headframe_gateway.housekeeping import Housekeeper, every
from headframe_gateway.jobs import records
from headframe_gateway.jobs.engine import Engine
from headframe_gateway.jobs.intake import Intake
from headframe_gateway.jobs.news import News
from headframe_gateway.jobs.runner import Runner
from headframe_gateway.jobs.schedule_service import Clockwork, ScheduleService
from headframe_gateway.jobs.service import JobService
from headframe_gateway.jobs.sweep_service import SweepService
from headframe_gateway.metrics import GatewayMetrics
from headframe_gateway.rest.application import application
from headframe_gateway.router import Router
from headframe_gateway.settings import GatewaySettings
from headframe_gateway.store.database import Store
from headframe_gateway.store.opening import open_store
from headframe_gateway.store.presence import Presence
from headframe_gateway.views.service import ViewService
from headframe_runtime import tracing
from headframe_runtime.clock import Clock
from headframe_runtime.logs import log
from headframe_runtime.serving.lifecycle import favour_latency, listen, serve_metrics, stop_signal

KEYS_SECONDS = 0.25
"""How often keys are read again, and so how soon a revoked one is refused."""
FAREWELL_SECONDS = 2.0


def serve(settings: GatewaySettings) -> None:
    store, presence = open_store(
        settings.data_dir, settings.store_url, settings.gateway_id, settings.host, settings.no_auth
    )
    with listen(settings.host, settings.port) as http_socket:
        asyncio.run(_serve(settings, store, presence, http_socket))


class _HttpServer(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # One handler of ours drains HTTP and gRPC together.


async def _serve(settings: GatewaySettings, store: Store, presence: Presence, http_socket: socket.socket) -> None:
    stop = stop_signal(settings.drain_seconds)
    services = list(settings.replicas)
    metrics = GatewayMetrics(settings.include_metrics)
    audit = AuditLog(store)
    router = Router(settings.replicas, metrics, settings.upstream)
    gate = Gate(store, audit, metrics, settings.no_auth)
    engine = Engine(store, presence.gateway, services)
    runner = Runner(store, router, News(), metrics, presence.gateway)
    helpers = Helpers()
    cases = CaseService(store, helpers, services)
    jobs = JobService(store, Intake(engine, services, settings.most_queued_jobs), runner, cases)
    schedules = ScheduleService(store, jobs)
    keeper = Housekeeper(settings, store, presence, engine, router, metrics)
    admin = AdminService(store, gate, audit, router)
    views = ViewService(jobs, helpers)
    api = Api([jobs, SweepService(jobs), schedules, cases, views, admin], runner, router, gate, audit, metrics)

    grpc_server = grpc_face.server_of(api)
    grpc_port = grpc_server.bind(settings.host, settings.grpc_port, settings.identity)
    if settings.metrics_port is not None:
        serve_metrics(settings.host, settings.metrics_port, metrics.registry)
    await gate.refresh()
    await store.write(records.requeue_all_of, presence.gateway)
    await asyncio.to_thread(engine.launch, runner.run, schedules.fire, settings.jobs_per_replica)
    to_the_last = _started({gate.refresh: KEYS_SECONDS, audit.flush: 0.5, keeper.take_stock: 1.0})
    until_draining = _started(
        {
            Clockwork(schedules).tend: 1.0,
            keeper.fit_places: 0.5,
            keeper.take_over: 1.0,
            keeper.reconcile: 15.0,
            keeper.discard_old: 600.0,
        }
    )
    favour_latency()
    await grpc_server.start()
    http_server = _http_server(application(api, metrics, settings.allowed_hosts, lambda: keeper.store_is_up), settings)
    http = asyncio.create_task(http_server.serve([http_socket]))
    ports = {"http": http_socket.getsockname()[1], "grpc": grpc_port}
    addresses = {name: wire.address(settings.host, port) for name, port in ports.items()}
    log(logging.INFO, "listening", **addresses, gateway=presence.gateway, store=str(store), keys=gate.keys_are_on)

    seconds = await stop
    log(logging.INFO, "draining", seconds=seconds)
    runner.draining = True
    http_server.should_exit = True
    for task in until_draining:
        task.cancel()
    engine.stop_taking_work()
    await asyncio.gather(grpc_server.stop(seconds), asyncio.wait([http], timeout=seconds), _idle(runner, seconds))
    for task in to_the_last:
        task.cancel()
    with contextlib.suppress(HeadframeError, TimeoutError):
        async with asyncio.timeout(FAREWELL_SECONDS):
            await audit.flush()
            await asyncio.to_thread(tracing.flush)
            await keeper.release(presence.gateway)
    os._exit(0)  # DBOS's threads are still waiting on unfinished jobs. Leaving them is a crash like any other.


def _started(seconds_by_chore: Mapping[Callable[[], Awaitable[None]], float]) -> list[asyncio.Task[None]]:
    return [asyncio.create_task(every(seconds, chore)) for chore, seconds in seconds_by_chore.items()]


def _http_server(routes: ASGIApp, settings: GatewaySettings) -> _HttpServer:
    config = uvicorn.Config(
        routes,
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        ssl_certfile=settings.identity.certificate if settings.identity else None,
        ssl_keyfile=settings.identity.key if settings.identity else None,
    )
    return _HttpServer(config)


async def _idle(runner: Runner, seconds: float) -> None:
    clock = Clock.after(seconds)
    while runner.running and not clock.expired:
        await asyncio.sleep(0.05)
