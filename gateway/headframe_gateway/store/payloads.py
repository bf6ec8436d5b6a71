"""Requests and responses, which may run to a gigabyte. They are kept in parts, apart from the rows that are listed."""

from typing import Literal

import sqlalchemy as sa

from headframe_gateway.store.tables import payloads

PART_BYTES = 4 << 20
Kind = Literal["request", "best", "result", "error"]


def put(connection: sa.Connection, owner: str, kind: Kind, data: bytes) -> None:
    for part, start in enumerate(range(0, len(data) or 1, PART_BYTES)):
        row = {"owner": owner, "kind": kind, "part": part, "data": data[start : start + PART_BYTES]}
        connection.execute(payloads.insert(), row)


def get(connection: sa.Connection, owner: str, kind: Kind) -> bytes | None:
    query = sa.select(payloads.c.data).filter_by(owner=owner, kind=kind).order_by(payloads.c.part)
    parts = connection.scalars(query).all()
    return b"".join(parts) if parts else None


def drop(connection: sa.Connection, owner: str, kind: Kind | None = None) -> None:
    connection.execute(payloads.delete().filter_by(owner=owner, **({"kind": kind} if kind else {})))
