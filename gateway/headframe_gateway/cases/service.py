"""The methods of CaseService, and the request that a draft stands for."""

from dataclasses import dataclass
from typing import Any

from headframe import catalog
from headframe.cases.v1 import cases_pb2 as pb
from headframe.common.v1.files_pb2 import File
from headframe.errors import InvalidInput
from headframe.text import did_you_mean
from headframe_examples import description_of, examples_of
from headframe_gateway.cases import drafts
from headframe_gateway.cases.drafts import Source
from headframe_gateway.downloads import download
from headframe_gateway.helpers import Helpers
from headframe_gateway.jobs import messages, records
from headframe_gateway.jobs.messages import Payload
from headframe_gateway.store.database import Store
from headframe_runtime.serving.lifecycle import off_loop_if_large


@dataclass(frozen=True)
class CaseService:
    store: Store
    helpers: Helpers
    services: list[str]

    async def get_catalog(self, _: pb.GetCatalogRequest) -> pb.Catalog:
        found = pb.Catalog()
        for each in (operation for name in self.services for operation in catalog.service(name).operations):
            examples = examples_of(each.service, each.name)
            found.operations.add(
                key=each.key,
                summary=each.summary,
                request_type=each.method.input_type.full_name,
                examples=[
                    pb.Example(name=name, description=description_of(folder)) for name, folder in examples.items()
                ],
            )
        return found

    async def get_example(self, request: pb.GetExampleRequest) -> pb.Case:
        return await self.helpers.run(drafts.case_of, _example(request))

    async def get_template(self, request: pb.GetTemplateRequest) -> File:
        data = await self.helpers.run(drafts.template_of, _example(request))
        return download(f"{request.service}-{request.operation}.xlsx", data)

    async def get_job_case(self, request: pb.GetJobCaseRequest) -> pb.Case:
        return await self.helpers.run(drafts.case_of, await self._source(pb.Draft(job=request.id)))

    async def read_case(self, request: pb.ReadCaseRequest) -> pb.Case:
        return await self.helpers.run(drafts.case_of, await self._source(request.draft), list(request.locate))

    async def payload_of(self, holder: Any) -> Payload:
        """Take the `request` or the `draft` of a message that may have either."""
        if holder.HasField("request") == holder.HasField("draft"):
            reason = "DUPLICATE_KEY" if holder.HasField("draft") else "REQUIRED"
            raise InvalidInput.at("request", "Give either a request or a draft.", reason)
        packed = holder.request
        if holder.HasField("draft"):
            source = await self._source(holder.draft)
            packed = messages.as_request(source.operation, await self.helpers.run(drafts.request_of, source))
        return await off_loop_if_large(packed.ByteSize(), Payload.of, packed)

    async def _source(self, draft: pb.Draft) -> Source:
        if draft.HasField("job"):
            job, data = await self.store.read(records.with_payload, draft.job, "request")
            if draft.operation not in ("", job.operation):
                raise InvalidInput.at("draft.operation", f"Job {job.id} is of {job.operation}.", "BAD_VALUE")
            return Source(job.operation, draft, data)
        if draft.operation not in catalog.operations():
            message = f"There is no operation {draft.operation!r}.{did_you_mean(draft.operation, catalog.operations())}"
            raise InvalidInput.at("draft.operation", message, "UNKNOWN_OPERATION")
        return Source(draft.operation, draft)


def _example(request: pb.GetExampleRequest | pb.GetTemplateRequest) -> Source:
    return Source(catalog.operation(request.service, request.operation).key, pb.Draft(example=request.example))
