"""The methods of JobService."""

import time
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass

import sqlalchemy as sa
from google.protobuf.any_pb2 import Any as AnyMessage
from google.protobuf.empty_pb2 import Empty
from google.rpc import status_pb2

from headframe import catalog
from headframe.errors import InvalidInput, WrongState, from_status
from headframe.jobs.v1 import jobs_pb2 as pb
from headframe_gateway.access.gate import caller
from headframe_gateway.cases.service import CaseService
from headframe_gateway.jobs import messages, records, sweep_labels
from headframe_gateway.jobs.intake import Intake
from headframe_gateway.jobs.messages import Payload
from headframe_gateway.jobs.runner import Runner
from headframe_gateway.store import payloads
from headframe_gateway.store.database import Store
from headframe_runtime import tracing
from headframe_runtime.serving.lifecycle import off_loop_if_large

STOP_SECONDS = 3.0
"""If a job's gateway has not stopped it by then, it is dead or cut off, and the last stored plan is used."""
ASK_AGAIN = "The job is safe; ask again."
MOST_LABELS = catalog.accepted_in(pb.SubmitJobRequest, "labels").max_items


@dataclass(frozen=True)
class JobService:
    store: Store
    intake: Intake
    runner: Runner
    cases: CaseService

    async def submit_job(self, request: pb.SubmitJobRequest) -> pb.Job:
        if self.intake.was_just_full:  # Then only a retry needs the store, and only to read.
            if request.request_id and (
                first := await self.store.read(records.with_request_id, caller.get(), request.request_id)
            ):
                return first
            raise self.intake.full()
        payload = await self.cases.payload_of(request)
        return await self.submit(pb.Job(priority=request.priority, labels=request.labels), payload, request.request_id)

    async def rerun_job(self, request: pb.RerunJobRequest) -> pb.Job:
        first, data = await self.store.read(records.with_payload, request.id, "request")
        start_from = (await self.result_of(first, best_so_far=True)).value if request.warm_start else None
        operation = catalog.operations()[first.operation]
        size = len(data) + len(start_from or b"")
        payload = await off_loop_if_large(size, messages.edited, operation, data, request.edits, start_from)
        priority = request.priority if request.HasField("priority") else first.priority
        labels = labels_within_limit(sweep_labels.without_sweep(first.labels) | dict(request.labels))
        return await self.submit(
            pb.Job(priority=priority, labels=labels, rerun_of=first.id), payload, request.request_id
        )

    async def submit(self, draft: pb.Job, payload: Payload, request_id: str) -> pb.Job:
        self.intake.require_offered(payload)
        trace = tracing.current()
        return await self.once(request_id, draft, lambda connection: self.intake.add(connection, draft, payload, trace))

    async def once(self, request_id: str, draft: pb.Job, add: Callable[[sa.Connection], pb.Job]) -> pb.Job:
        """Sign a draft and call `add`, unless the caller has already made a job with this request id."""
        draft.submitter = caller.get()
        draft.request_id = request_id

        def write(connection: sa.Connection) -> pb.Job:
            if first := records.with_request_id(connection, draft.submitter, request_id):
                return first
            self.intake.require_room(connection)
            return add(connection)

        try:
            job = await self.store.write(write)
        except sa.exc.IntegrityError:  # The same request id came at the same moment, and won.
            job = await self.store.write(write)
        self.intake.engine.wake(job.operation.partition("/")[0])
        return job

    async def list_jobs(self, request: pb.ListJobsRequest) -> pb.ListJobsResponse:
        if request.operation:
            service, _, name = request.operation.partition("/")
            if name:
                catalog.operation(service, name)
            else:
                catalog.service(service)
        return await self.store.read(records.listed, request)

    async def get_job(self, request: pb.GetJobRequest) -> pb.Job:
        return await self.store.read(records.get, request.id)

    async def get_job_input(self, request: pb.GetJobInputRequest) -> AnyMessage:
        job, data = await self.store.read(records.with_payload, request.id, "request")
        return messages.as_request(job.operation, data)

    async def watch_job(self, request: pb.WatchJobRequest) -> AsyncIterator[pb.JobEvent]:
        after = request.after
        ended = False
        with self.runner.news.of(request.id) as listener:
            while not ended:
                events, ended = await self.store.read(records.events_after, request.id, after)
                for event in events:
                    after = event.sequence
                    yield event
                if not (events or ended):
                    self.runner.require_staying_up(ASK_AGAIN)
                    await listener.wait()

    async def get_job_result(self, request: pb.GetJobResultRequest) -> AnyMessage:
        return await self.result_of(await self._ended(request.id, request.wait_seconds), request.best_so_far)

    async def result_of(self, job: pb.Job, best_so_far: bool = False) -> AnyMessage:
        if job.state == pb.JOB_STATE_FAILED:
            _, error = await self.store.read(records.with_payload, job.id, "error")
            raise from_status(status_pb2.Status.FromString(error))
        if job.state == pb.JOB_STATE_CANCELLED:
            raise WrongState(f"Job {job.id} was cancelled, so it has no result.", "JOB_CANCELLED")
        if job.state == pb.JOB_STATE_DONE:
            _, result = await self.store.read(records.with_payload, job.id, "result")
            return messages.as_response(job.operation, result)
        for kind in ("best", "result") if best_so_far else ():  # It may have ended since it was read.
            if response := await self.store.read(payloads.get, job.id, kind):
                return messages.as_response(job.operation, response)
        raise WrongState(f"Job {job.id} has not ended{', and has no plan yet' * best_so_far}.", "JOB_NOT_ENDED")

    async def cancel_job(self, request: pb.CancelJobRequest) -> pb.Job:
        job = await self.store.write(records.cancel, request.id)
        self.runner.ended(job)
        return job or await self.store.read(records.get, request.id)

    async def stop_job(self, request: pb.StopJobRequest) -> pb.Job:
        asked = await self.store.write(records.change, request.id, lambda job: setattr(job, "stop_requested", True))
        self.runner.news.tell(request.id)
        job = await self._ended(request.id, STOP_SECONDS if asked and asked.attempts else 0)
        if job.state in records.ACTIVE:
            self.runner.ended(await self.store.write(_stop_with_stored_plan, job))
            return await self.store.read(records.get, request.id)
        return job

    async def delete_job(self, request: pb.DeleteJobRequest) -> Empty:
        await self.store.write(records.delete, request.id)
        return Empty()

    async def _ended(self, job_id: str, seconds: float) -> pb.Job:
        """Return a job once it has ended, or as it stands after some time."""
        until = time.monotonic() + seconds
        with self.runner.news.of(job_id) as listener:
            while True:
                job = await self.store.read(records.get, job_id)
                if job.state not in records.ACTIVE or time.monotonic() >= until:
                    return job
                self.runner.require_staying_up(ASK_AGAIN)
                await listener.wait()


def labels_within_limit(labels: dict[str, str]) -> dict[str, str]:
    if len(labels) > MOST_LABELS:
        raise InvalidInput.at("labels", f"With the job's own, there are more than {MOST_LABELS}.", "TOO_MANY")
    return labels


def _stop_with_stored_plan(connection: sa.Connection, job: pb.Job) -> pb.Job | None:
    operation = catalog.operations()[job.operation]
    response = messages.stopped(operation, payloads.get(connection, job.id, "best"))
    return records.finish(connection, job.id, response, messages.outcome_of(operation, response))
