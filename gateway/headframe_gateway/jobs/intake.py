"""Where every job is made: by a caller, by a rerun, or by a schedule."""

import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

import headframe
from headframe.errors import Exhausted, InvalidInput
from headframe.jobs.v1 import jobs_pb2 as pb
from headframe_gateway.jobs import records
from headframe_gateway.jobs.engine import Engine
from headframe_gateway.jobs.messages import Payload

FULL_SECONDS = 0.2
"""Once found full, the queue is taken to be so for this long, so that a flood of callers cannot hold up the store."""


@dataclass
class Intake:
    engine: Engine
    services: Sequence[str]
    most_queued: int
    _full_until: float = 0.0

    def require_offered(self, payload: Payload) -> None:
        if payload.operation.service not in self.services:
            raise InvalidInput.at(
                "request", f"This gateway does not offer {payload.operation.key}.", "UNKNOWN_OPERATION"
            )

    def require_room(self, connection: sa.Connection) -> None:
        if records.count_queued(connection) >= self.most_queued:
            self._full_until = time.monotonic() + FULL_SECONDS
            raise self.full()

    @property
    def was_just_full(self) -> bool:
        return time.monotonic() < self._full_until

    def full(self) -> Exhausted:
        return Exhausted(f"{self.most_queued:,} jobs are waiting already.", "QUEUE_FULL", 5.0)

    def add(self, connection: sa.Connection, draft: pb.Job, payload: Payload, trace: str = "") -> pb.Job:
        """Store and queue a job, given what its maker knows of it."""
        job = pb.Job(
            id=secrets.token_hex(8),
            operation=payload.operation.key,
            state=pb.JOB_STATE_QUEUED,
            request_sha256=payload.sha256,
            gateway_version=headframe.version(),
        )
        job.MergeFrom(draft)
        job.create_time.GetCurrentTime()
        records.insert(connection, job, payload.data, trace)
        self.engine.enqueue(connection, job.id, payload.operation.service, job.priority)
        return job
