"""The methods of ViewService."""

import contextlib

from headframe.common.v1.files_pb2 import File
from headframe.errors import Exhausted, InvalidInput, NotFound
from headframe.jobs.v1 import jobs_pb2
from headframe.views.v1 import views_pb2 as pb
from headframe_gateway.downloads import download
from headframe_gateway.helpers import Helpers
from headframe_gateway.jobs import records, sweep_labels
from headframe_gateway.jobs.service import JobService
from headframe_gateway.store import paging
from headframe_gateway.views import rendering, sweeps
from headframe_gateway.views.rendering import Stored
from headframe_sdk.results.tables import Cell

MOST_COMPARED_BYTES = 1 << 30
MOST_TOTALS_KEPT = 1000
LETTERS = "ABCDEFGH"


class ViewService:
    def __init__(self, jobs: JobService, helpers: Helpers) -> None:
        self._jobs = jobs
        self._store = jobs.store
        self._helpers = helpers
        self._totals: dict[str, dict[str, Cell]] = {}
        """By job. A result never changes, and a sweep is asked for again and again while it runs."""

    async def get_job_view(self, request: pb.GetJobViewRequest) -> pb.View:
        return await self._helpers.run(rendering.view, await self._stored(request.id, with_request=False))

    async def get_job_figures(self, request: pb.GetJobFiguresRequest) -> pb.Figures:
        return pb.Figures(figures=await self._helpers.run(rendering.figures, await self._stored(request.id)))

    async def list_job_rows(self, request: pb.ListJobRowsRequest) -> pb.ListJobRowsResponse:
        start = paging.position_in(request) or 0
        count = request.page_size or paging.DEFAULT_SIZE
        stored = await self._stored(request.id, with_request=False)
        table = await self._helpers.run(rendering.rows, stored, request, start, count)
        token = paging.token_for(request, start + count) if start + count < table.row_count else ""
        return pb.ListJobRowsResponse(table=table, next_page_token=token)

    async def get_job_file(self, request: pb.GetJobFileRequest) -> File:
        data = await self._helpers.run(rendering.file, await self._stored(request.id), request.name)
        return download(request.name, data)

    async def get_comparison(self, request: pb.GetComparisonRequest) -> pb.Comparison:
        jobs = [await self._store.read(records.get, each) for each in request.ids]
        if len(jobs) < 2 or len({each.operation for each in jobs}) > 1:
            raise InvalidInput.at("ids", "A comparison takes two or more jobs of the same operation.", "BAD_VALUE")
        jobs.sort(
            key=lambda job: not job.outcome.HasField("objective")
        )  # The first is what the others are held against.
        stored: list[Stored] = []
        for job in jobs:
            data = (await self._store.read(records.with_payload, job.id, "request"))[1]
            done = job.state == jobs_pb2.JOB_STATE_DONE
            stored.append(Stored(job.operation, data, (await self._jobs.result_of(job)).value if done else b""))
            if sum(len(each.request) + len(each.response) for each in stored) > MOST_COMPARED_BYTES:
                message = f"These jobs hold over {MOST_COMPARED_BYTES >> 20:,} MB. Compare fewer at once."
                raise Exhausted(message, "TOO_LARGE_FOR_GATEWAY")
        found = await self._helpers.run(rendering.comparison, list(LETTERS[: len(jobs)]), stored)
        found.jobs.extend(jobs)
        return found

    async def get_sweep(self, request: pb.GetSweepRequest) -> pb.Sweep:
        wanted = jobs_pb2.ListJobsRequest(labels={sweep_labels.SWEEP: request.id}, page_size=200)
        jobs = sweep_labels.in_order((await self._store.read(records.listed, wanted)).jobs)
        if not jobs:
            raise NotFound(f"There is no sweep {request.id!r}. Its jobs may have been deleted.", "NO_SUCH_SWEEP")
        found = await self._helpers.run(sweeps.sweep, jobs, [await self._totals_of(each) for each in jobs])
        found.id = request.id
        return found

    async def _totals_of(self, job: jobs_pb2.Job) -> dict[str, Cell]:
        if job.state == jobs_pb2.JOB_STATE_DONE and job.id not in self._totals:
            if len(self._totals) >= MOST_TOTALS_KEPT:
                del self._totals[next(iter(self._totals))]
            with contextlib.suppress(NotFound):
                self._totals[job.id] = await self._helpers.run(rendering.totals, await self._stored(job.id, False))
        return self._totals.get(job.id, {})

    async def _stored(self, job_id: str, with_request: bool = True) -> Stored:
        job = await self._store.read(records.get, job_id)
        response = (await self._jobs.result_of(job)).value
        request = (await self._store.read(records.with_payload, job_id, "request"))[1] if with_request else b""
        return Stored(job.operation, request, response)
