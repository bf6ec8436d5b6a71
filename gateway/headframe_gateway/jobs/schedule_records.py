"""Schedules and their firings in the store. A firing and its job are written together, and a slot only once."""

from datetime import UTC, datetime, timedelta

import sqlalchemy as sa

from headframe import catalog
from headframe.errors import NotFound
from headframe.jobs.v1 import jobs_pb2
from headframe.jobs.v1 import schedules_pb2 as pb
from headframe_gateway.jobs import records
from headframe_gateway.jobs.intake import Intake
from headframe_gateway.jobs.messages import Payload
from headframe_gateway.jobs.timetable import Timetable
from headframe_gateway.store import payloads
from headframe_gateway.store.tables import firings, schedules

MOST_OVERLAPPING = 100
"""Or one schedule whose service is down would fill the queue that all share."""


def get(connection: sa.Connection, name: str, lock: bool = False) -> pb.Schedule:
    query = sa.select(schedules.c.record).filter_by(name=name)
    if (record := connection.scalar(query.with_for_update() if lock else query)) is None:
        raise NotFound(f"There is no schedule {name!r}.", "NO_SUCH_SCHEDULE")
    return pb.Schedule.FromString(record)


def armed(connection: sa.Connection) -> list[pb.Schedule]:
    found = map(pb.Schedule.FromString, connection.scalars(sa.select(schedules.c.record)))
    return [each for each in found if not each.settings.paused]


def save(connection: sa.Connection, schedule: pb.Schedule, payload: Payload | None, new: bool) -> None:
    if payload:
        schedule.operation, schedule.request_sha256 = payload.operation.key, payload.sha256
    statement = schedules.insert() if new else schedules.update().filter_by(name=schedule.name)
    connection.execute(statement.values(name=schedule.name, record=schedule.SerializeToString()))
    if payload:
        payloads.drop(connection, _owner(schedule.name))
        payloads.put(connection, _owner(schedule.name), "request", payload.data)


def payload_of(connection: sa.Connection, name: str) -> Payload:
    schedule = get(connection, name)
    data = payloads.get(connection, _owner(name), "request")
    return Payload(catalog.operations()[schedule.operation], data or b"", schedule.request_sha256)


def delete(connection: sa.Connection, name: str) -> None:
    get(connection, name, lock=True)
    payloads.drop(connection, _owner(name))
    connection.execute(schedules.delete().filter_by(name=name))


def timetable_name(schedule: pb.Schedule) -> str:
    """A name that changes whenever the schedule is armed again, so that firings of the old timetable are ignored."""
    return f"{schedule.name}@{schedule.armed_time.ToMicroseconds()}"


def fire(
    connection: sa.Connection, intake: Intake, timetable: str, due: datetime, now: datetime
) -> tuple[pb.Firing | None, list[jobs_pb2.Job]]:
    """Return the firing, or None if there is nothing to do, and the jobs that it cancelled."""
    schedule = get(connection, timetable.partition("@")[0], lock=True)
    slot = due.astimezone(UTC).isoformat()
    settings = schedule.settings
    times = Timetable.of(schedule.settings)
    stale = settings.paused or timetable != timetable_name(schedule) or due < schedule.armed_time.ToDatetime(UTC)
    if (
        stale
        or times.is_repeat(due)
        or connection.scalar(sa.select(firings.c.serial).filter_by(schedule=schedule.name, slot=slot))
    ):
        return None, []
    firing = pb.Firing()
    earlier = records.active_of_schedule(connection, schedule.name)
    cancelled = []
    firing.due_time.FromDatetime(due)
    if times.is_missed(due, now, timedelta(minutes=settings.catch_up_minutes)):
        firing.outcome = pb.FIRING_OUTCOME_MISSED
    elif len(earlier) >= (1 if settings.overlap == pb.OVERLAP_SKIP else MOST_OVERLAPPING):
        firing.outcome = pb.FIRING_OUTCOME_OVERLAPPED
    else:
        if settings.overlap == pb.OVERLAP_REPLACE:
            cancelled = [job for job_id in earlier if (job := records.cancel(connection, job_id))]
        job = _submit(connection, intake, schedule, jobs_pb2.Job(submitter=schedule.owner))
        firing.outcome = pb.FIRING_OUTCOME_SUBMITTED
        firing.job_id = job.id
    _record(connection, schedule, slot, firing)
    return firing, cancelled


def run_now(connection: sa.Connection, intake: Intake, name: str, draft: jobs_pb2.Job) -> jobs_pb2.Job:
    schedule = get(connection, name, lock=True)
    job = _submit(connection, intake, schedule, draft)
    _record(
        connection,
        schedule,
        job.id,
        pb.Firing(due_time=job.create_time, outcome=pb.FIRING_OUTCOME_RUN_NOW, job_id=job.id),
    )
    return job


def _submit(connection: sa.Connection, intake: Intake, schedule: pb.Schedule, draft: jobs_pb2.Job) -> jobs_pb2.Job:
    draft.MergeFrom(
        jobs_pb2.Job(schedule=schedule.name, priority=schedule.settings.priority, labels=schedule.settings.labels)
    )
    return intake.add(connection, draft, payload_of(connection, schedule.name))


def _record(connection: sa.Connection, schedule: pb.Schedule, slot: str, firing: pb.Firing) -> None:
    row = {"schedule": schedule.name, "slot": slot, "due": records.seconds(firing.due_time)}
    connection.execute(firings.insert(), row | {"record": firing.SerializeToString()})


def _owner(name: str) -> str:
    return f"schedule {name}"
