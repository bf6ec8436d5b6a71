"""The little that the gateway does inside an operation's messages. They may be large, so do it off the loop."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from google.protobuf.any_pb2 import Any as AnyMessage
from google.protobuf.message import DecodeError

from headframe import catalog, wire
from headframe.catalog import Operation
from headframe.common.v1 import report_pb2
from headframe.errors import Faults, InvalidInput, WrongState
from headframe.jobs.v1.jobs_pb2 import Edit
from headframe_runtime.validation import check_contract
from headframe_sdk.cases.edits import edit

LISTS = "violations", "bottlenecks", "conflicts", "baselines"


@dataclass(frozen=True)
class Payload:
    """A request that its contract accepts. The operation's own checks come when it runs."""

    operation: Operation
    data: bytes
    sha256: str

    @classmethod
    def of(cls, packed: AnyMessage) -> "Payload":
        operation = catalog.operation_taking(packed.TypeName())
        data = packed.value
        faults = Faults()
        try:
            check_contract(operation.request_type.FromString(data), faults)
        except DecodeError:
            raise InvalidInput.at("request", f"It is not a valid {packed.TypeName()}.", "MALFORMED") from None
        faults.raise_if_any()
        return cls(operation, data, hashlib.sha256(data).hexdigest())


def as_request(operation: str, data: bytes) -> AnyMessage:
    return AnyMessage(type_url=wire.type_url(catalog.operations()[operation].method.input_type), value=data)


def as_response(operation: str, data: bytes) -> AnyMessage:
    return AnyMessage(type_url=wire.type_url(catalog.operations()[operation].method.output_type), value=data)


def edited(operation: Operation, data: bytes, edits: Iterable[Edit], start_from: bytes | None) -> Payload:
    """Apply edits to a request. `start_from` is a response whose plan becomes the warm start."""
    request: Any = operation.request_type.FromString(data)
    if start_from is not None:
        response: Any = operation.response_type.FromString(start_from)
        if "warm_start" not in request.DESCRIPTOR.fields_by_name or not response.HasField("plan"):
            raise WrongState("That job has no plan that this operation can start from.", "NO_PLAN")
        request.ClearField("audit")
        request.warm_start.CopyFrom(response.plan)
    edits = list(edits)
    for index, each in enumerate(edits):
        try:
            edit(request, each.field, each.value if each.HasField("value") else None)
        except InvalidInput as error:
            raise InvalidInput([replace(error.faults[0], field=f"edits[{index}]")]) from None
    return Payload.of(as_request(operation.key, request.SerializeToString() if edits or start_from else data))


def outcome_of(operation: Operation, response: bytes) -> report_pb2.Report:
    outcome = report_pb2.Report()
    outcome.CopyFrom(operation.response_type.FromString(response).report)  # type: ignore[attr-defined]
    for name in LISTS:
        outcome.ClearField(name)  # type: ignore[arg-type]
    return outcome


def better(operation: Operation, old: bytes | None, new: bytes) -> bytes:
    """Return the response with the better plan; the new one if they are equal."""
    if old is None:
        return new
    was, now = outcome_of(operation, old), outcome_of(operation, new)
    gain = now.objective - was.objective if now.sense == report_pb2.SENSE_MAXIMISE else was.objective - now.objective
    return new if gain >= 0 else old


def stopped(operation: Operation, best: bytes | None) -> bytes:
    """Make the result of a job that was told to stop."""
    response: Any = operation.response_type.FromString(best or b"")
    report = response.report
    if best is None:
        report.status = report_pb2.STATUS_NO_PLAN
        report.summary = "The job was stopped before it had a plan."
    else:
        report.warnings.append("The job was stopped, so the explanation may be incomplete.")
    if report.status != report_pb2.STATUS_OPTIMAL:
        report.limit = report_pb2.LIMIT_STOPPED
    return bytes(response.SerializeToString())
