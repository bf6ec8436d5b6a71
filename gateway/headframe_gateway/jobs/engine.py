"""All that touches DBOS, which provides the queues, the cron clock, and recovery after a crash.

A workflow carries only an id. Everything that users can see is in our own tables.
"""

import asyncio
import logging
import threading
from collections.abc import Awaitable, Callable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, Queue, ScheduleInput
from dbos import error as dbos_errors

from headframe_gateway.store.database import Store

APPLICATION = "headframe"
WORKFLOW_VERSION = "1"
"""DBOS runs only workflows of its own version, so raising this would strand every job that has not ended."""
POLL_SECONDS = 0.25
LONE_POLL_SECONDS = 1.0
"""On SQLite no other gateway adds jobs, and this one wakes the queue. Each poll delays the calls passing through."""
WAKE_AFTER_SECONDS = 0.005, 0.02, 0.06
"""A workflow frees its place a moment after its job ends, and DBOS would not notice until it next polled."""
HIGHEST_PRIORITY = 100
MOST_RECOVERIES = 50
"""A job that brings its gateway down before any attempt is recorded is caught by this."""
FIRINGS = "firings"
"""The queue of that name. Each service has another."""


class Taken(NamedTuple):
    workflow: str
    """A job's id, unless the queue is FIRINGS."""
    queue: str
    gateway: str


class Engine:
    """One to a process, because DBOS is global."""

    def __init__(self, store: Store, gateway: str, services: Sequence[str]) -> None:
        self._store = store
        self._gateway = gateway
        self._services = services
        self._queues: dict[str, Queue] = {}
        self._stopping = False
        self._loop = asyncio.get_running_loop()
        self._client = DBOSClient(
            system_database_engine=store.engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            lazy=True,
        )

    def launch(
        self, run_job: Callable[[str], Awaitable[None]], fire: Callable[[datetime, str], Awaitable[None]], places: int
    ) -> None:
        """Start taking work, first what this gateway had when it last died. Both callbacks must bear repeating."""

        def on_loop(work: Awaitable[None]) -> None:
            asyncio.run_coroutine_threadsafe(work, self._loop).result()  # type: ignore[arg-type]

        @DBOS.workflow(name="job", max_recovery_attempts=MOST_RECOVERIES)
        def job(job_id: str, service: str) -> None:
            on_loop(run_job(job_id))
            for seconds in WAKE_AFTER_SECONDS:
                self._loop.call_soon_threadsafe(self._loop.call_later, seconds, self.wake, service)

        @DBOS.workflow(name="firing", max_recovery_attempts=None)
        def firing(due: Any, timetable: str) -> None:
            on_loop(fire(datetime.fromisoformat(due), timetable))

        self._firing = firing
        DBOS(
            config={
                "name": APPLICATION,
                "system_database_url": self._store.url.render_as_string(hide_password=False),
                "application_version": WORKFLOW_VERSION,
                "executor_id": self._gateway,
                "serializer": DBOSPortableJSONSerializer(),
                "use_listen_notify": False,
                "scheduler_polling_interval_sec": 1.0,
                "sys_db_pool_size": 8,
                "log_level": "WARNING",
            }
        )
        logging.getLogger("dbos").handlers.clear()
        logging.getLogger("dbos").propagate = True  # Into our own log.
        DBOS.listen_queues([*self._services, FIRINGS])
        DBOS.launch()
        seconds = LONE_POLL_SECONDS if self._store.file else POLL_SECONDS
        DBOS.register_queue(FIRINGS, polling_interval_sec=seconds)
        for name in self._services:
            self._queues[name] = DBOS.register_queue(name, global_concurrency=places, polling_interval_sec=seconds)

    def enqueue(self, connection: sa.Connection, job_id: str, service: str, priority: int) -> None:
        """Queue a job in the transaction that stores it, so that there is never one without the other."""
        self._client.enqueue_in_transaction(
            connection,
            {
                "workflow_name": "job",
                "queue_name": service,
                "workflow_id": job_id,
                "app_version": WORKFLOW_VERSION,
                "priority": HIGHEST_PRIORITY + 1 - priority,  # DBOS takes the lowest first.
            },
            job_id,
            service,
        )

    def wake(self, service: str) -> None:
        if service in self._queues and not self._stopping:
            DBOS.wake_queue(service)

    def stop_taking_work(self) -> None:
        """DBOS stops its queues first, and then waits for workflows for as long as we let it."""
        self._stopping = True
        threading.Thread(target=DBOS.destroy, kwargs={"workflow_completion_timeout_sec": 10**9}, daemon=True).start()

    def set_places(self, service: str, places: int) -> None:
        """Set how many of a service's jobs are taken at once, by all gateways together."""
        self._queues[service].set_global_concurrency(places)

    def taken(self) -> list[Taken]:
        """List the workflows that gateways have begun and not finished."""
        pending = DBOS.list_workflows(status="PENDING", load_input=False, load_output=False)
        return [Taken(each.workflow_id, each.queue_name or "", each.executor_id or "") for each in pending]

    def given_up(self) -> list[str]:
        """List the workflows that DBOS will not run again, though they did not succeed."""
        states = ["ERROR", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"]
        return [each.workflow_id for each in DBOS.list_workflows(status=states, load_input=False, load_output=False)]

    def forget(self, workflows: list[str]) -> None:
        if workflows:
            DBOS.delete_workflows(workflows)

    def release(self, gateway: str) -> None:
        """Put a gateway's workflows back in their queues."""
        try:
            DBOS.recover_workflows([gateway])
        except dbos_errors.DBOSException:
            if not self._stopping:  # Otherwise it had none left, and DBOS has already shut down.
                raise

    def set_timetables(self, timetables: Mapping[str, tuple[str, str]]) -> None:
        """Make DBOS's schedules match these crons and time zones. A timetable's name changes when they do."""
        present = {each["schedule_name"] for each in DBOS.list_schedules()}
        for name in present - timetables.keys():
            DBOS.delete_schedule(name)
        added = [
            ScheduleInput(
                schedule_name=name,
                workflow_fn=self._firing,
                schedule=cron,
                cron_timezone=zone,
                context=name,
                queue_name=FIRINGS,
            )
            for name, (cron, zone) in timetables.items()
            if name not in present
        ]
        if added:
            DBOS.apply_schedules(added)

    def forget_finished(self, most: int) -> int:
        """Drop DBOS's own rows for old workflows that are over. The jobs stay."""
        before = (datetime.now(UTC) - timedelta(hours=1)).isoformat()
        over = DBOS.list_workflows(status="SUCCESS", end_time=before, limit=most, load_input=False, load_output=False)
        self.forget([each.workflow_id for each in over])
        return len(over)
