"""Turns a draft into a request, or into a case for a form. This runs in a helper process."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from google.protobuf import json_format

from headframe import catalog
from headframe.cases.v1 import cases_pb2 as pb
from headframe.errors import Faults, InvalidInput
from headframe_examples import example_folder
from headframe_runtime.validation import check_contract
from headframe_sdk import Case, load_case
from headframe_sdk.cases import outline
from headframe_sdk.cases.fill import fill_partly
from headframe_sdk.cases.template import workbook_of
from headframe_sdk.cases.uploads import Reading
from headframe_sdk.results.entries import entries_of


@dataclass(frozen=True)
class Source:
    """A draft, with what the store has to add to it."""

    operation: str
    draft: pb.Draft
    job_request: bytes = b""


def request_of(source: Source) -> bytes:
    read = _read(source)
    if error := read.error or _against_the_contract(read.case):
        raise error
    return bytes(read.case.request.SerializeToString())


def case_of(source: Source, locate: Sequence[str] = ()) -> pb.Case:
    read = _read(source)
    request, unread = read.case.request, list(read.error.faults if read.error else ())
    long = list(outline.long_tables(request))
    hidden = tuple(f"{each.field}[" for each in long)
    incomplete = read.error is not None and not outline.can_be_mended(read.error, (each.field for each in long))
    faults, count = unread, read.error.fault_count if read.error else 0
    if not incomplete and (refused := _against_the_contract(read.case)):
        # A value that was not read also counts as absent, and so may its map.
        places = {place for each in unread for place in (each.field, each.field.rpartition(".")[0])}
        others = [each for each in refused.faults if each.field not in places or each.reason != "REQUIRED"]
        faults, count = [*unread, *others], count + refused.fault_count - len(refused.faults) + len(others)

    case = pb.Case(
        operation=source.operation,
        long_tables=long,
        faults=[pb.Fault(field=f.field, message=f.message, reason=f.reason, origin=f.origin) for f in faults],
        fault_count=count,
        incomplete=incomplete,
        origins={path: origin for path, origin in read.case.origins.items() if not path.startswith(hidden)},
        notes=read.case.notes,
        replaced=read.replaced,
    )
    case.origins.update({path: read.case.origin_of(path) for path in locate})
    case.fields.SetInParent()
    case.fields.update(outline.outline(request, unread))
    for each in entries_of(request):
        if type(each.value) in (int, float):
            (label, unit), whole = each.full_label, isinstance(each.value, int)
            limits = {
                field.name: value
                for field, value in catalog.accepts(each.field).ListFields()
                if field.name in ("min", "max")
            }
            case.numbers.add(field=each.path, label=label, unit=unit, value=each.value, whole=whole, **limits)
    return case


def template_of(source: Source) -> bytes:
    return workbook_of(_read(source).case.request)


def _read(source: Source) -> Reading:
    operation, draft = catalog.operations()[source.operation], source.draft
    start: Any = operation.request_type.FromString(source.job_request)
    if draft.HasField("example"):
        folder = example_folder(operation.service, operation.name, draft.example)
        start = load_case(operation.service, operation.name, folder).request
    read = Reading(Case(start))
    for upload in draft.uploads:
        read.upload(((each.name, each.data) for each in upload.files), upload.plan)
    if not draft.HasField("fields"):
        return read

    if read.error and not outline.can_be_mended(read.error, draft.keep):
        raise read.error
    request = operation.request_type()
    _, faults = fill_partly(request, _fields_of(draft))
    outline.restore(request, read.case.request, draft.keep)
    kept = tuple(f"{each}[" for each in draft.keep)
    origins = {path: origin for path, origin in read.case.origins.items() if path.startswith(kept)}
    return Reading(Case(request, read.case.notes, origins), list(filter(None, [faults.error()])))


def _fields_of(draft: pb.Draft) -> dict[str, Any]:
    try:
        return json_format.MessageToDict(draft.fields)
    except (ValueError, json_format.Error):
        raise InvalidInput.at("draft.fields", "Every number in it must be finite.", "NOT_FINITE") from None


def _against_the_contract(case: Case) -> InvalidInput | None:
    faults = Faults()
    try:
        check_contract(case.request, faults)
        faults.raise_if_any()
    except InvalidInput as error:
        return case.locate(error)
    return None
