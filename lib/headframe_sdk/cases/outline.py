"""A request cut down to what a form can show, and made whole again."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from google.protobuf.descriptor import Descriptor

from headframe.cases.v1 import cases_pb2 as pb
from headframe.catalog import is_map
from headframe.columns import length_of
from headframe.errors import Fault, InvalidInput
from headframe.text import did_you_mean
from headframe_sdk.cases.fields import holder_of, holds_columns, table_fields
from headframe_sdk.results.json import to_dict

MOST_ROWS = 200
_STEP = re.compile(r"(\w+)(?:\[(\d+)\])?(?:\.(.*))?", re.DOTALL)


def long_tables(request: Any) -> Iterator[pb.LongTable]:
    for path, field in table_fields(request.DESCRIPTOR).items():
        table = getattr(*holder_of(request, path))
        if holds_columns(field.message_type) and not field.is_repeated:
            if table.columns:
                names = [each.name for each in table.columns]
                yield pb.LongTable(field=f"{path}.columns", rows=length_of(table.columns[0]), columns=names)
        elif len(table) > MOST_ROWS:
            yield pb.LongTable(field=path, rows=len(table), columns=[each.name for each, _ in table[0].ListFields()])


def can_be_mended(error: InvalidInput, long: Iterable[str]) -> bool:
    """Whether every fault in reading is a single value that a form will show, so that nothing was lost."""
    hidden = tuple(f"{path}[" for path in long)
    shown = [each for each in error.faults if "text" in each.metadata and not each.field.startswith(hidden)]
    return len(shown) == error.fault_count


def outline(request: Any, unread: Iterable[Fault]) -> dict[str, Any]:
    """Remove a request's long tables and return the rest, with each value that could not be read as its text."""
    long = [each.field for each in long_tables(request)]
    for path in long:
        holder, name = holder_of(request, path)
        holder.ClearField(name)
    fields = to_dict(request, defaults=False)
    for fault in unread:
        if "text" in fault.metadata and not fault.field.startswith(tuple(f"{path}[" for path in long)):
            _put(fields, request.DESCRIPTOR, fault.field, fault.metadata["text"])
    return fields


def restore(request: Any, source: Any, paths: Iterable[str]) -> None:
    """Add some of the source's long tables to a request that was made from its outline."""
    known = [each.field for each in long_tables(source)]
    for path in dict.fromkeys(paths):
        if path not in known:
            message = f"The case has no long table {path!r}.{did_you_mean(path, known)}"
            raise InvalidInput.at("draft.keep", message, "UNKNOWN_FIELD")
        getattr(*holder_of(request, path)).extend(getattr(*holder_of(source, path)))


def _put(fields: dict[str, Any], kind: Descriptor, path: str, text: str) -> None:
    step = _STEP.fullmatch(path)
    assert step is not None
    name, index, rest = step.groups()
    field = kind.fields_by_name[name]
    if is_map(field):
        fields.setdefault(name, {})[rest] = text
    elif field.message_type is not None:
        inner = fields.setdefault(name, {}) if index is None else fields[name][int(index)]
        _put(inner, field.message_type, rest, text)
    elif index is None:
        fields[name] = text
    else:
        fields.setdefault(name, []).insert(int(index), text)
