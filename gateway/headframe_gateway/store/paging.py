"""Pages of any listed table, the newest first. Rows that come or go between pages never shift the rest."""

import base64
import hashlib
from collections.abc import Sequence
from typing import Any, TypeVar

import sqlalchemy as sa
from google.protobuf.message import Message

from headframe.errors import InvalidInput

DEFAULT_SIZE = 50
M = TypeVar("M", bound=Message)


def page(
    connection: sa.Connection, table: sa.Table, kind: type[M], request: Any, where: Sequence[Any] = ()
) -> tuple[list[M], str]:
    """Return the records that a request's `page_size` and `page_token` ask for, and the next token."""
    size = request.page_size or DEFAULT_SIZE
    query = sa.select(table.c.serial, table.c.record).where(*where).order_by(table.c.serial.desc()).limit(size + 1)
    if (serial := position_in(request)) is not None:
        query = query.where(table.c.serial < serial)
    rows = connection.execute(query).all()
    token = token_for(request, rows[size - 1].serial) if len(rows) > size else ""
    return [kind.FromString(row.record) for row in rows[:size]], token


def token_for(request: Any, position: int) -> str:
    return base64.urlsafe_b64encode(_filters_of(request) + position.to_bytes(7)).decode()


def _filters_of(request: Any) -> bytes:
    bare = type(request)()
    bare.CopyFrom(request)
    bare.page_size = 0
    bare.page_token = ""
    return hashlib.sha256(request.DESCRIPTOR.name.encode() + bare.SerializeToString(deterministic=True)).digest()[:5]


def position_in(request: Any) -> int | None:
    if not request.page_token:
        return None
    try:
        data = base64.urlsafe_b64decode(request.page_token)
    except ValueError:
        data = b""
    if len(data) != 12 or not data.startswith(_filters_of(request)):
        raise InvalidInput.at("page_token", "It is not from a page of this list with these filters.", "BAD_VALUE")
    return int.from_bytes(data[5:])
