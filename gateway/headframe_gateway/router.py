"""Passes each call to a healthy replica with room, with its bytes, deadline and cancellation."""

import asyncio
import contextlib
import logging
import socket
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

from google.rpc import code_pb2

from headframe import catalog, wire
from headframe.catalog import Service
from headframe.errors import HeadframeError, Unavailable
from headframe_gateway.metrics import GatewayMetrics
from headframe_gateway.replica import Replica
from headframe_gateway.settings import Upstream
from headframe_runtime.call import Call
from headframe_runtime.logs import log

BY_NAME = "dns:"
"""An address that starts with this stands for every IP address that its name has."""
LOOK_UP_SECONDS = 5.0
_REFUSED_UNSTARTED = ("NO_FREE_WORKER", "SERVICE_FULL", "DRAINING", "WORKERS_FAIL", "SERVICE_SECRET")


class Router:
    """`addresses` lists the replicas of each service. A service with none is not offered."""

    def __init__(self, addresses: Mapping[str, Sequence[str]], metrics: GatewayMetrics, upstream: Upstream) -> None:
        self.services = [catalog.service(name) for name in addresses]
        self._metrics, self._upstream = metrics, upstream
        self._replicas: dict[str, list[Replica]] = {name: [] for name in addresses}
        self._lookups: list[asyncio.Task[None]] = []
        for service in self.services:
            metrics.replicas.labels(service.name).set_function(lambda service=service: self.count_serving(service))  # type: ignore[misc]
            for address in addresses[service.name]:
                if address.startswith(BY_NAME):
                    self._lookups.append(asyncio.create_task(self._follow_name(service, address.removeprefix(BY_NAME))))
                else:
                    self._replicas[service.name].append(Replica(service, address, upstream))

    def count_serving(self, service: Service) -> int:
        return len(self._healthy(service.name))

    def is_serving(self, service: Service) -> bool:
        return bool(self._healthy(service.name))

    async def solve(self, call: Call) -> bytes:
        started = time.monotonic()
        code = "CANCELLED"
        try:
            answer = await self._route(call)
            code = "OK"
            return answer
        except HeadframeError as error:
            # A job that finds no room only waits, and the job metrics count that.
            waits = not call.may_wait and error.reason in ("SERVICE_DOWN", *_REFUSED_UNSTARTED)
            code = "" if waits else code_pb2.Code.Name(error.code)
            raise
        finally:
            if code:
                self._metrics.record(call.operation, code, seconds := time.monotonic() - started)
                log(logging.INFO, "call ended", operation=call.operation.key, code=code, seconds=round(seconds, 4))

    def _healthy(self, service: str) -> list[Replica]:
        return [each for each in self._replicas[service] if each.serving]

    async def _route(self, call: Call) -> bytes:
        """Ask each replica for a free worker, since other gateways load them too, and only then for a place in a queue.

        The least busy goes first, and we move on only from one that refused before doing any work.
        """
        name = call.operation.service
        refusal: HeadframeError = Unavailable(f"The {name} service is down or still starting.", "SERVICE_DOWN")
        two_rounds = call.may_wait and len(self._healthy(name)) > 1
        for asked in (replace(call, may_wait=False), call) if two_rounds else (call,):
            for replica in sorted(self._healthy(name), key=lambda each: each.calls):
                try:
                    return await replica.solve(asked)
                except HeadframeError as error:
                    if error.reason not in _REFUSED_UNSTARTED:
                        raise
                    refusal = error
        raise refusal

    async def _follow_name(self, service: Service, address: str) -> None:
        """Add a replica for each address that appears. One that goes is kept until it is idle and not serving."""
        host, _, port = address.rpartition(":")
        known: dict[str, Replica] = {}
        while True:
            with contextlib.suppress(OSError):
                answers = await asyncio.get_running_loop().getaddrinfo(host, port, type=socket.SOCK_STREAM)
                found = {wire.address(str(each[4][0]), int(port)) for each in answers}
                for new in found - known.keys():
                    known[new] = Replica(service, new, self._upstream, found_as=host)
                    self._replicas[service.name].append(known[new])
                for gone in [each for each in known.keys() - found if not (known[each].calls or known[each].serving)]:
                    self._replicas[service.name].remove(known[gone])
                    await known.pop(gone).close()
            await asyncio.sleep(LOOK_UP_SECONDS if self.is_serving(service) else 1.0)
