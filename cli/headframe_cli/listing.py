"""Prints jobs, schedules and keys: as JSON, as a table, or one in full."""

import json
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from headframe_cli.terminal import note, printable


def show(message: Any, as_json: bool) -> None:
    from headframe_sdk import to_json

    if as_json:
        print(to_json(message))
        return
    lines = dict(_flattened(message))
    for name, value in lines.items():
        print(printable(f"{name:{max(map(len, lines))}}  {value}"))


def show_made(message: Any, handle: str, as_json: bool) -> None:
    """Print only what a script needs of something new, such as its id, unless all of it is asked for."""
    if as_json:
        show(message, as_json=True)
    else:
        print(handle)


def show_all(messages: Iterable[Any], columns: str, as_json: bool, limit: int) -> None:
    """`columns` are paths such as `outcome.objective`, separated by spaces."""
    from headframe_sdk.results.json import to_dict

    found = list(islice(messages, limit + 1))
    if as_json:
        print(json.dumps([to_dict(each) for each in found[:limit]], indent=2))
    else:
        rows = [[name.rpartition(".")[2] for name in columns.split()]]
        for message in found[:limit]:
            cells = dict(_flattened(message))
            rows.append([cells.get(name, "") for name in columns.split()])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            print(printable("  ".join(map(str.ljust, row, widths)).rstrip()))
    if len(found) > limit:
        note("There are more. Raise --limit to see them.")


def _flattened(message: Any, prefix: str = "") -> Iterator[tuple[str, str]]:
    from google.protobuf.timestamp_pb2 import Timestamp

    from headframe.catalog import is_map
    from headframe_sdk.cases.scalars import short_name
    from headframe_sdk.results.tables import shown

    for field, value in message.ListFields():
        name = prefix + field.name
        if isinstance(value, Timestamp):
            yield name, f"{value.ToDatetime():%Y-%m-%d %H:%M:%S}Z"
        elif is_map(field):
            yield name, ", ".join(f"{key}={value[key]}" for key in sorted(value))
        elif field.is_repeated:
            yield name, "; ".join(map(str, value))
        elif field.message_type is not None:
            yield from _flattened(value, f"{name}.")
        else:
            yield name, short_name(field.enum_type, value) if field.enum_type else shown(value)
