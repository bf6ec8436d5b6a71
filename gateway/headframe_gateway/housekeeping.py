"""What a gateway does by the clock. Every chore is safe to do on several gateways at once."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable

import sqlalchemy as sa

from headframe.errors import Exhausted, HeadframeError, Unavailable
from headframe_gateway.jobs import records
from headframe_gateway.jobs.engine import FIRINGS, Engine, Taken
from headframe_gateway.metrics import GatewayMetrics
from headframe_gateway.router import Router
from headframe_gateway.settings import GatewaySettings
from headframe_gateway.store import tables
from headframe_gateway.store.database import Store
from headframe_gateway.store.presence import Presence
from headframe_runtime import logs

BATCH = 100
DAY_SECONDS = 86_400


async def every(seconds: float, chore: Callable[[], Awaitable[object]]) -> None:
    """Do a chore for ever. A store that is down shows in the metrics; any other failure is logged once in a row."""
    failing = False
    while True:
        try:
            await chore()
            failing = False
        except (Unavailable, Exhausted):
            pass
        except Exception:
            if not failing:
                logs.log_exception("a chore failed")
            failing = True
        await asyncio.sleep(seconds)


class Housekeeper:
    def __init__(
        self,
        settings: GatewaySettings,
        store: Store,
        presence: Presence,
        engine: Engine,
        router: Router,
        metrics: GatewayMetrics,
    ) -> None:
        self._settings = settings
        self._store = store
        self._presence = presence
        self._engine = engine
        self._router = router
        self._metrics = metrics
        self._absent_since: dict[str, float] = {}
        self._places: dict[str, int] = {}
        self._stranded: list[Taken] = []
        self._over: set[str] = set()
        self.store_is_up = True

    async def take_stock(self) -> None:
        try:
            census = await self._store.read(records.census)
        except Unavailable:
            self._note_store(False)
            self._absent_since.clear()  # The others cannot hold their locks either.
            return
        self._note_store(await asyncio.to_thread(self._presence.hold))
        self._metrics.record_census([each.name for each in self._router.services], census)

    def _note_store(self, up: bool) -> None:
        if up != self.store_is_up:
            logs.log(logging.WARNING, "store back" if up else "store down", store=str(self._store))
        self.store_is_up = up
        self._metrics.store_up.set(up)

    async def fit_places(self) -> None:
        """Take as many jobs at once as the healthy replicas have room for, so that the rest keep their order.

        DBOS also counts the jobs that a dead gateway holds, so those get places of their own.
        """
        for service in self._router.services:
            room = self._settings.jobs_per_replica * max(self._router.count_serving(service), 1)
            places = room + sum(each.queue == service.name for each in self._stranded)
            if places != self._places.get(service.name):
                await asyncio.to_thread(self._engine.set_places, service.name, places)
                self._places[service.name] = places

    async def take_over(self) -> None:
        """Queue again the jobs of any gateway that has been gone for long enough."""
        if not self.store_is_up:
            return
        taken = await asyncio.to_thread(self._engine.taken)
        absent, now = await self._store.read(self._presence.absent, {each.gateway for each in taken}), time.monotonic()
        self._absent_since = {each: self._absent_since.get(each, now) for each in absent}
        self._stranded = [each for each in taken if each.gateway in absent]
        self._metrics.stranded.set(len(self._stranded))
        for gateway, since in list(self._absent_since.items()):
            if now - since >= self._settings.take_over_seconds:
                logs.log(logging.WARNING, "taking over", gateway=gateway)
                self._stranded = [each for each in self._stranded if each.gateway != gateway]
                await self.fit_places()
                await self.release(gateway)

    async def release(self, gateway: str) -> None:
        await self._store.write(records.requeue_all_of, gateway)
        await asyncio.to_thread(self._engine.release, gateway)

    async def reconcile(self) -> None:
        """Mend what a failed write or a crash loop can leave: a job with no workflow, or a workflow with no job."""
        given_up = await asyncio.to_thread(self._engine.given_up)
        for job_id in given_up:
            error = HeadframeError("Its gateway kept dying or failing while it held the job.", "TOO_MANY_ATTEMPTS")
            if job := await self._store.write(records.fail, job_id, error):
                self._metrics.record_job(job)
        taken = [each.workflow for each in await asyncio.to_thread(self._engine.taken) if each.queue != FIRINGS]
        over = await self._store.read(records.not_active, taken)
        await asyncio.to_thread(self._engine.forget, [*given_up, *over & self._over])  # Only if seen twice.
        self._over = over

    async def discard_old(self) -> None:
        while await asyncio.to_thread(self._engine.forget_finished, BATCH) == BATCH:
            pass
        if self._settings.retention_days:
            moment = time.time() - self._settings.retention_days * DAY_SECONDS
            while await self._store.write(records.delete_ended_before, moment, BATCH) == BATCH:
                pass
            await self._store.write(_delete_history_before, moment)


def _delete_history_before(connection: sa.Connection, moment: float) -> None:
    """Each schedule's last firing stays, or it might be made again."""
    firings = tables.firings
    latest = sa.select(sa.func.max(firings.c.serial)).where(firings.c.slot.contains(":")).group_by(firings.c.schedule)
    connection.execute(firings.delete().where(firings.c.due < moment, firings.c.serial.not_in(latest)))
    connection.execute(tables.audit.delete().where(tables.audit.c.time < moment))
