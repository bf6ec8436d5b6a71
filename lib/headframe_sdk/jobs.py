"""Jobs and schedules, as `Client.jobs` and `Client.schedules`. Keyword arguments are the contracts' own fields."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from google.protobuf.any_pb2 import Any as AnyMessage
from google.protobuf.message import Message

from headframe import catalog
from headframe.common.v1.solver_pb2 import Progress
from headframe.errors import Exhausted, Unavailable
from headframe.jobs.v1 import jobs_pb2 as pb
from headframe.jobs.v1 import schedules_pb2
from headframe_sdk.connection import Connection

PATIENCE_SECONDS = 120.0
RETRY_SECONDS = 0.25
WORKED_SECONDS = 30.0
"""A call that lasted this long had got through, so its failure starts a new outage."""


def _packed(request: Message) -> AnyMessage:
    packed = AnyMessage()
    packed.Pack(request)
    return packed


def _unpacked(packed: AnyMessage) -> Any:
    kinds = (kind for each in catalog.operations().values() for kind in (each.request_type, each.response_type))
    return next(kind for kind in kinds if packed.TypeName() == kind.DESCRIPTOR.full_name).FromString(packed.value)


class _Patience:
    """Swallows the errors of an outage, and sleeps, until it has lasted too long."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._failing_since = math.inf

    @contextlib.contextmanager
    def waiting_out(self) -> Iterator[None]:
        began = time.monotonic()
        try:
            yield
        except (Unavailable, Exhausted) as error:
            now, delay = time.monotonic(), error.retry_seconds if isinstance(error, Exhausted) else RETRY_SECONDS
            self._failing_since = now if now - began > WORKED_SECONDS else min(self._failing_since, now)
            if delay is None or now - self._failing_since >= self._seconds:
                raise
            time.sleep(delay)


class Jobs:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._call = connection.call
        self._job: Callable[[Message], pb.Job] = connection.call

    def submit(
        self, request: Message, *, priority: int = 0, labels: Mapping[str, str] | None = None, request_id: str = ""
    ) -> pb.Job:
        """Queue any operation's request. With a `request_id`, it is safe to send again after any error."""
        return self._job(
            pb.SubmitJobRequest(request=_packed(request), priority=priority, labels=labels, request_id=request_id)
        )

    def get(self, job_id: str) -> pb.Job:
        return self._job(pb.GetJobRequest(id=job_id))

    def list(self, **filters: Any) -> Iterator[pb.Job]:
        """Yield matching jobs, the newest first, fetching pages as they are needed."""
        return self._connection.pages(pb.ListJobsRequest(**filters))

    def watch(self, job_id: str, after: int = 0, patience_seconds: float = PATIENCE_SECONDS) -> Iterator[pb.JobEvent]:
        """Yield a job's events until it ends. An outage of the gateway or its store is waited out, and costs none."""
        self.get(job_id)  # A wrong address or id fails at once.
        patience = _Patience(patience_seconds)
        while True:
            with patience.waiting_out():
                for event in self._connection.stream(pb.WatchJobRequest(id=job_id, after=after)):
                    after = event.sequence
                    yield event
                return

    def result(
        self,
        job_id: str,
        *,
        wait: bool = True,
        best_so_far: bool = False,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> Any:
        """Return the operation's response, or raise the error that the job failed with."""
        waits = wait and not best_so_far
        for event in self.watch(job_id) if waits and not self.get(job_id).HasField("end_time") else ():
            if on_progress and event.HasField("progress"):
                on_progress(event.progress)
        patience = _Patience(PATIENCE_SECONDS if waits else 0)
        while True:
            with patience.waiting_out():
                return _unpacked(self._call(pb.GetJobResultRequest(id=job_id, best_so_far=best_so_far)))

    def request(self, job_id: str) -> Any:
        return _unpacked(self._call(pb.GetJobInputRequest(id=job_id)))

    def cancel(self, job_id: str) -> pb.Job:
        return self._job(pb.CancelJobRequest(id=job_id))

    def stop(self, job_id: str) -> pb.Job:
        """End a job, keeping its best plan so far as the result."""
        return self._job(pb.StopJobRequest(id=job_id))

    def rerun(self, job_id: str, edits: Mapping[str, object] | None = None, **settings: Any) -> pb.Job:
        """Submit a job's request again, with new values by field path. None removes a field."""
        changes = [
            pb.Edit(field=path, value=None if value is None else str(value)) for path, value in (edits or {}).items()
        ]
        return self._job(pb.RerunJobRequest(id=job_id, edits=changes, **settings))

    def delete(self, job_id: str) -> None:
        self._call(pb.DeleteJobRequest(id=job_id))


class Schedules:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._call = connection.call
        self._job: Callable[[Message], pb.Job] = connection.call
        self._schedule: Callable[[Message], schedules_pb2.Schedule] = connection.call

    def create(self, name: str, request: Message, cron: str, **settings: Any) -> schedules_pb2.Schedule:
        given = schedules_pb2.ScheduleSettings(cron=cron, **settings)
        return self._schedule(schedules_pb2.CreateScheduleRequest(name=name, request=_packed(request), settings=given))

    def get(self, name: str) -> schedules_pb2.Schedule:
        return self._schedule(schedules_pb2.GetScheduleRequest(name=name))

    def list(self) -> Iterator[schedules_pb2.Schedule]:
        return self._connection.pages(schedules_pb2.ListSchedulesRequest())

    def request(self, name: str) -> Any:
        return _unpacked(self._call(schedules_pb2.GetScheduleInputRequest(name=name)))

    def update(self, name: str, request: Message | None = None, **settings: Any) -> schedules_pb2.Schedule:
        """Replace the request or some settings. `paused=True` pauses it, and `labels={}` removes its labels."""
        packed = None if request is None else _packed(request)
        given = schedules_pb2.ScheduleSettings(**settings)
        clear = settings.get("labels") == {}
        return self._schedule(
            schedules_pb2.UpdateScheduleRequest(name=name, request=packed, settings=given, clear_labels=clear)
        )

    def run(self, name: str, request_id: str = "") -> pb.Job:
        return self._job(schedules_pb2.RunScheduleRequest(name=name, request_id=request_id))

    def history(self, name: str) -> Iterator[schedules_pb2.Firing]:
        return self._connection.pages(schedules_pb2.ListFiringsRequest(name=name))

    def delete(self, name: str) -> None:
        self._call(schedules_pb2.DeleteScheduleRequest(name=name))
