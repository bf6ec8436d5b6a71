"""The methods of ScheduleService, and what happens when a schedule is due."""

import asyncio
import contextlib
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa
from google.protobuf.any_pb2 import Any as AnyMessage
from google.protobuf.empty_pb2 import Empty

from headframe.errors import AlreadyExists, NotFound
from headframe.jobs.v1 import jobs_pb2
from headframe.jobs.v1 import schedules_pb2 as pb
from headframe_gateway.access.gate import caller
from headframe_gateway.jobs import messages
from headframe_gateway.jobs import schedule_records as records
from headframe_gateway.jobs.runner import patiently
from headframe_gateway.jobs.service import JobService
from headframe_gateway.jobs.timetable import Timetable
from headframe_gateway.names import require_plain_name
from headframe_gateway.store import paging
from headframe_gateway.store.database import Store
from headframe_gateway.store.tables import firings, schedules

DEFAULTS = pb.ScheduleSettings(time_zone="UTC", paused=False, overlap=pb.OVERLAP_SKIP, catch_up_minutes=60, priority=0)
OVERDUE = timedelta(seconds=2)


@dataclass(frozen=True)
class ScheduleService:
    store: Store
    jobs: JobService

    async def create_schedule(self, request: pb.CreateScheduleRequest) -> pb.Schedule:
        require_plain_name(request.name)
        try:
            return await self._save(request, new=True)
        except sa.exc.IntegrityError:
            raise AlreadyExists(f"There is already a schedule {request.name!r}.", "SCHEDULE_EXISTS") from None

    async def update_schedule(self, request: pb.UpdateScheduleRequest) -> pb.Schedule:
        return await self._save(request, new=False)

    async def _save(self, request: pb.CreateScheduleRequest | pb.UpdateScheduleRequest, new: bool) -> pb.Schedule:
        payload = None
        owner = caller.get()
        now = datetime.now(UTC)
        if new or request.HasField("request") or request.HasField("draft"):
            payload = await self.jobs.cases.payload_of(request)
            self.jobs.intake.require_offered(payload)

        def write(connection: sa.Connection) -> pb.Schedule:
            blank = pb.Schedule(name=request.name, settings=DEFAULTS)
            blank.create_time.FromDatetime(now)
            schedule = blank if new else records.get(connection, request.name, lock=True)
            settings = schedule.settings
            before = (Timetable.of(schedule.settings), schedule.settings.paused)
            if request.settings.labels or getattr(request, "clear_labels", False):
                settings.labels.clear()
            settings.MergeFrom(request.settings)
            Timetable.of(settings).require_valid()
            if (Timetable.of(settings), settings.paused) != before:
                schedule.armed_time.FromDatetime(now)
            schedule.owner = owner
            schedule.update_time.FromDatetime(now)
            records.save(connection, schedule, payload, new)
            return schedule

        return _with_next_time(await self.store.write(write))

    async def get_schedule(self, request: pb.GetScheduleRequest) -> pb.Schedule:
        return _with_next_time(await self.store.read(records.get, request.name))

    async def get_schedule_input(self, request: pb.GetScheduleInputRequest) -> AnyMessage:
        payload = await self.store.read(records.payload_of, request.name)
        return messages.as_request(payload.operation.key, payload.data)

    async def list_schedules(self, request: pb.ListSchedulesRequest) -> pb.ListSchedulesResponse:
        found, token = await self.store.read(paging.page, schedules, pb.Schedule, request)
        return pb.ListSchedulesResponse(schedules=map(_with_next_time, found), next_page_token=token)

    async def list_firings(self, request: pb.ListFiringsRequest) -> pb.ListFiringsResponse:
        await self.store.read(records.get, request.name)
        found, token = await self.store.read(
            paging.page, firings, pb.Firing, request, [firings.c.schedule == request.name]
        )
        return pb.ListFiringsResponse(firings=found, next_page_token=token)

    async def run_schedule(self, request: pb.RunScheduleRequest) -> jobs_pb2.Job:
        draft = jobs_pb2.Job()
        intake = self.jobs.intake
        return await self.jobs.once(
            request.request_id, draft, lambda c: records.run_now(c, intake, request.name, draft)
        )

    async def delete_schedule(self, request: pb.DeleteScheduleRequest) -> Empty:
        await self.store.write(records.delete, request.name)
        return Empty()

    async def fire(self, due: datetime, timetable: str) -> None:
        """Make a firing's job, once, however often and on however many gateways this is called."""
        intake, runner = self.jobs.intake, self.jobs.runner
        with contextlib.suppress(NotFound):
            firing, cancelled = await patiently(
                lambda: self.store.write(records.fire, intake, timetable, due, datetime.now(UTC))
            )
            for job in cancelled:
                runner.ended(job)
            if firing:
                runner.metrics.record_firing(firing)


class Clockwork:
    """Keeps DBOS's cron clock in step with the stored schedules, and catches up on a firing that it could not make."""

    def __init__(self, service: ScheduleService) -> None:
        self._service = service
        self._timetables: dict[str, tuple[str, str]] | None = None
        self._looked_at: dict[str, datetime] = {}

    async def tend(self) -> None:
        armed = {
            records.timetable_name(each): Timetable.of(each.settings)
            for each in await self._service.store.read(records.armed)
        }
        timetables = {name: (each.cron, each.zone) for name, each in armed.items()}
        if timetables != self._timetables:
            await asyncio.to_thread(self._service.jobs.intake.engine.set_timetables, timetables)
            self._timetables = timetables
        latest = {name: each.latest_before(datetime.now(UTC) - OVERDUE) for name, each in armed.items()}
        for name, due in latest.items():
            if due != self._looked_at.get(name):
                await self._service.fire(due, name)
        self._looked_at = latest


def _with_next_time(schedule: pb.Schedule) -> pb.Schedule:
    if not schedule.settings.paused:
        schedule.next_time.FromDatetime(Timetable.of(schedule.settings).next_after(datetime.now(UTC)))
    return schedule
