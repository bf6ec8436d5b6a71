"""SweepJob."""

import hashlib
import secrets
from dataclasses import dataclass, replace

from headframe import catalog
from headframe.errors import InvalidInput
from headframe.jobs.v1 import jobs_pb2 as pb
from headframe_gateway.access.gate import caller
from headframe_gateway.jobs import messages, records, sweep_labels
from headframe_gateway.jobs.messages import Payload
from headframe_gateway.jobs.service import JobService, labels_within_limit
from headframe_runtime.serving.lifecycle import off_loop_if_large
from headframe_runtime.validation import LONGEST_TEXT
from headframe_sdk.results.entries import entries_of


@dataclass(frozen=True)
class SweepService:
    jobs: JobService

    async def sweep_job(self, request: pb.SweepJobRequest) -> pb.SweepJobResponse:
        first, data = await self.jobs.store.read(records.with_payload, request.id, "request")
        operation = catalog.operations()[first.operation]
        texts = [repr(each).removesuffix(".0") for each in request.values]

        async def payload_at(index: int) -> Payload:
            edits = [pb.Edit(field=request.field, value=texts[index])]
            try:
                return await off_loop_if_large(len(data), messages.edited, operation, data, edits, None)
            except InvalidInput as error:
                raise InvalidInput([replace(error.faults[0], field=f"values[{index}]")]) from None

        label = request.field
        for index in range(len(texts)):  # Checked first and made again below, since all at once may not fit in memory.
            label = await off_loop_if_large(len(data), _label, await payload_at(index), request.field, label)
        again = hashlib.sha256(f"{caller.get()}\n{request.request_id}".encode()).hexdigest()[:16]
        made = pb.SweepJobResponse(id=again if request.request_id else secrets.token_hex(8))
        for index, text in enumerate(texts):
            own = {sweep_labels.SWEEP: made.id, sweep_labels.INPUT: label, sweep_labels.VALUE: text}
            job = pb.Job(
                priority=first.priority, labels=labels_within_limit({**first.labels, **own}), rerun_of=first.id
            )
            request_id = f"sweep {made.id} {text}" if request.request_id else ""
            made.jobs.append(await self.jobs.submit(job, await payload_at(index), request_id))
        return made


def _label(payload: Payload, field: str, known: str) -> str:
    """A value of 0 may leave no trace in the request, so each is tried until one gives a label."""
    if known != field:
        return known
    entries = entries_of(payload.operation.request_type.FromString(payload.data))
    label = next((str(each.full_label) for each in entries if each.path.casefold() == field.casefold()), field)
    return " ".join(label.split())[-LONGEST_TEXT:]
