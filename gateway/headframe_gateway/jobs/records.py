"""Jobs in the store. Every change locks the job's row, and none is made to a job that has ended.

That one rule is why a job has exactly one result, however many attempts race to give it one.
"""

import time
from collections.abc import Callable
from typing import Any

import sqlalchemy as sa

from headframe.common.v1.report_pb2 import Report
from headframe.errors import HeadframeError, NotFound, WrongState
from headframe.jobs.v1 import jobs_pb2 as pb
from headframe_gateway.store import paging, payloads
from headframe_gateway.store.tables import events, jobs, labels

ACTIVE = pb.JOB_STATE_QUEUED, pb.JOB_STATE_RUNNING
EVENTS_AT_ONCE = 500


def insert(connection: sa.Connection, job: pb.Job, request: bytes, trace: str) -> None:
    row = {
        "id": job.id,
        "service": job.operation.partition("/")[0],
        "operation": job.operation,
        "state": job.state,
        "submitter": job.submitter,
        "request_id": job.request_id or None,
        "schedule": job.schedule,
        "created": seconds(job.create_time),
        "events": 1,
        "trace": trace,
        "record": job.SerializeToString(),
    }
    connection.execute(jobs.insert(), row)
    if job.labels:
        connection.execute(labels.insert(), [{"job": job.id, "name": k, "value": v} for k, v in job.labels.items()])
    payloads.put(connection, job.id, "request", request)
    _add_event(connection, job, 1)


def get(connection: sa.Connection, job_id: str) -> pb.Job:
    if (record := connection.scalar(sa.select(jobs.c.record).filter_by(id=job_id))) is None:
        raise NotFound(f"There is no job {job_id!r}. It may have been deleted.", "NO_SUCH_JOB")
    return pb.Job.FromString(record)


def with_payload(connection: sa.Connection, job_id: str, kind: payloads.Kind) -> tuple[pb.Job, bytes]:
    job, data = get(connection, job_id), payloads.get(connection, job_id, kind)
    if data is None:
        raise NotFound(f"Job {job_id} has just been deleted.", "NO_SUCH_JOB")
    return job, data


def trace_of(connection: sa.Connection, job_id: str) -> str:
    return connection.scalar(sa.select(jobs.c.trace).filter_by(id=job_id)) or ""


def with_request_id(connection: sa.Connection, submitter: str, request_id: str) -> pb.Job | None:
    query = sa.select(jobs.c.record).filter_by(submitter=submitter, request_id=request_id)
    record = connection.scalar(query) if request_id else None
    return None if record is None else pb.Job.FromString(record)


def change(connection: sa.Connection, job_id: str, edit: Callable[[pb.Job], object]) -> pb.Job | None:
    """Edit a job, and add an event for it. Returns None, having done nothing, if it has ended or gone."""
    row = connection.execute(sa.select(jobs.c.record, jobs.c.events).filter_by(id=job_id).with_for_update()).first()
    if row is None or (job := pb.Job.FromString(row.record)).state not in ACTIVE:
        return None
    edit(job)
    if job.state not in ACTIVE:
        job.end_time.GetCurrentTime()
        job.note = ""
        payloads.drop(connection, job.id, "best")
    ended = None if job.state in ACTIVE else seconds(job.end_time)
    values = {"record": job.SerializeToString(), "state": job.state, "ended": ended, "events": row.events + 1}
    connection.execute(jobs.update().filter_by(id=job_id).values(values))
    _add_event(connection, job, row.events + 1)
    return job


def finish(connection: sa.Connection, job_id: str, response: bytes, outcome: Report) -> pb.Job | None:
    def edit(job: pb.Job) -> None:
        job.state = pb.JOB_STATE_DONE
        job.outcome.CopyFrom(outcome)
        payloads.put(connection, job_id, "result", response)

    return change(connection, job_id, edit)


def fail(connection: sa.Connection, job_id: str, error: HeadframeError) -> pb.Job | None:
    def edit(job: pb.Job) -> None:
        status = error.to_status()
        job.state = pb.JOB_STATE_FAILED
        job.error.reason = error.reason
        job.error.message = status.message
        payloads.put(connection, job_id, "error", status.SerializeToString())

    return change(connection, job_id, edit)


def cancel(connection: sa.Connection, job_id: str) -> pb.Job | None:
    return change(connection, job_id, lambda job: setattr(job, "state", pb.JOB_STATE_CANCELLED))


def requeue_all_of(connection: sa.Connection, gateway: str) -> None:
    """Show the jobs that a gateway was running as waiting again."""

    def edit(job: pb.Job) -> None:
        job.state = pb.JOB_STATE_QUEUED
        job.note = f"Gateway {gateway} stopped while it ran the job."

    running = sa.select(jobs.c.record).filter_by(state=pb.JOB_STATE_RUNNING).order_by(jobs.c.serial)
    for job in map(pb.Job.FromString, connection.scalars(running).all()):
        if job.gateway == gateway:
            change(connection, job.id, edit)


def not_active(connection: sa.Connection, job_ids: list[str]) -> set[str]:
    return set(job_ids) - set(
        connection.scalars(sa.select(jobs.c.id).where(jobs.c.id.in_(job_ids), jobs.c.state.in_(ACTIVE)))
    )


def keep_best(connection: sa.Connection, job_id: str, response: bytes) -> None:
    if connection.scalar(sa.select(jobs.c.state).filter_by(id=job_id).with_for_update()) in ACTIVE:
        payloads.drop(connection, job_id, "best")
        payloads.put(connection, job_id, "best", response)


def delete(connection: sa.Connection, job_id: str) -> None:
    if get(connection, job_id).state in ACTIVE:
        raise WrongState(f"Job {job_id} has not ended. Cancel it first.", "JOB_NOT_ENDED")
    payloads.drop(connection, job_id)
    connection.execute(jobs.delete().filter_by(id=job_id))


def delete_ended_before(connection: sa.Connection, moment: float, most: int) -> int:
    old = connection.scalars(sa.select(jobs.c.id).where(jobs.c.ended < moment).limit(most).with_for_update()).all()
    for job_id in old:
        delete(connection, job_id)
    return len(old)


def listed(connection: sa.Connection, request: pb.ListJobsRequest) -> pb.ListJobsResponse:
    where: list[Any] = [jobs.c.state.in_(request.states)] if request.states else []
    where += [jobs.c[name] == getattr(request, name) for name in ("schedule", "submitter") if getattr(request, name)]
    if request.operation:
        where.append(jobs.c["operation" if "/" in request.operation else "service"] == request.operation)
    if request.HasField("created_after"):
        where.append(jobs.c.created > seconds(request.created_after))
    if request.HasField("created_before"):
        where.append(jobs.c.created < seconds(request.created_before))
    for name, value in request.labels.items():
        where.append(sa.exists().where(labels.c.job == jobs.c.id, labels.c.name == name, labels.c.value == value))
    found, token = paging.page(connection, jobs, pb.Job, request, where)
    return pb.ListJobsResponse(jobs=found, next_page_token=token)


def events_after(connection: sa.Connection, job_id: str, sequence: int) -> tuple[list[pb.JobEvent], bool]:
    """Return some events, and whether they are the job's last."""
    ended = get(connection, job_id).state not in ACTIVE  # First, or its last event might come between the two reads.
    query = sa.select(events.c.record).filter_by(job=job_id).where(events.c.sequence > sequence)
    records = connection.scalars(query.order_by(events.c.sequence).limit(EVENTS_AT_ONCE)).all()
    return list(map(pb.JobEvent.FromString, records)), ended and len(records) < EVENTS_AT_ONCE


def active_of_schedule(connection: sa.Connection, schedule: str) -> list[str]:
    return list(connection.scalars(sa.select(jobs.c.id).filter_by(schedule=schedule).where(jobs.c.state.in_(ACTIVE))))


def count_queued(connection: sa.Connection) -> int:
    return connection.scalar(sa.select(sa.func.count()).where(jobs.c.state == pb.JOB_STATE_QUEUED)) or 0


def census(connection: sa.Connection) -> dict[tuple[str, int], tuple[int, float]]:
    """Count the jobs that have not ended, by service and state, with the age of the oldest in seconds."""
    query = sa.select(jobs.c.service, jobs.c.state, sa.func.count(), sa.func.min(jobs.c.created))
    rows = connection.execute(query.where(jobs.c.state.in_(ACTIVE)).group_by(jobs.c.service, jobs.c.state))
    return {(service, state): (count, time.time() - oldest) for service, state, count, oldest in rows}


def seconds(timestamp: Any) -> float:
    return float(timestamp.seconds + timestamp.nanos / 1e9)


def _add_event(connection: sa.Connection, job: pb.Job, sequence: int) -> None:
    progress = job.progress if job.state == pb.JOB_STATE_RUNNING and job.HasField("progress") else None
    event = pb.JobEvent(sequence=sequence, state=job.state, note=job.note or job.error.message, progress=progress)
    event.time.GetCurrentTime()
    connection.execute(events.insert(), {"job": job.id, "sequence": sequence, "record": event.SerializeToString()})
