"""The audit log. Entries go to the process's log at once, and to the store in batches, so no call waits for a disk."""

import asyncio
import contextlib
import logging
from collections.abc import Iterator, Sequence

import sqlalchemy as sa

from headframe.admin.v1 import admin_pb2 as pb
from headframe.errors import HeadframeError
from headframe_gateway.store import paging
from headframe_gateway.store.database import Store
from headframe_gateway.store.tables import audit
from headframe_runtime import logs

NO_ROOM = "QUEUE_FULL", "SERVICE_FULL", "STORE_BUSY"
MOST_UNWRITTEN = 10_000
MOST_REFUSALS_IN_A_BATCH = 10
"""Anyone can be refused as often as they like, and must not fill the disk by it. The metrics count them all."""


def entry(key: str, action: str, target: str = "", outcome: str = "OK") -> pb.AuditEntry:
    made = pb.AuditEntry(key=key, action=action, target=target, outcome=outcome, request_id=logs.request_id.get())
    made.time.GetCurrentTime()
    return made


def insert(connection: sa.Connection, entries: Sequence[pb.AuditEntry]) -> None:
    rows = [{"key_name": each.key, "time": each.time.seconds, "record": each.SerializeToString()} for each in entries]
    connection.execute(audit.insert(), rows)


def listed(connection: sa.Connection, request: pb.ListAuditEntriesRequest) -> pb.ListAuditEntriesResponse:
    where = [audit.c.key_name == request.key] if request.key else []
    found, token = paging.page(connection, audit, pb.AuditEntry, request, where)
    return pb.ListAuditEntriesResponse(entries=found, next_page_token=token)


class AuditLog:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._flushing = asyncio.Lock()
        self._unwritten: list[pb.AuditEntry] = []
        self._refusals = 0

    def add(self, made: pb.AuditEntry) -> None:
        logs.log(logging.INFO, "audit", key=made.key, action=made.action, target=made.target, outcome=made.outcome)
        if len(self._unwritten) < MOST_UNWRITTEN:
            self._unwritten.append(made)

    def refused(self, key: str, action: str, reason: str) -> None:
        self._refusals += 1
        if self._refusals <= MOST_REFUSALS_IN_A_BATCH:
            self.add(entry(key, action, outcome=reason))

    @contextlib.contextmanager
    def recording(self, key: str, action: str, target: str = "") -> Iterator[pb.AuditEntry]:
        made = entry(key, action, target, outcome="CANCELLED")
        try:
            yield made
            made.outcome = "OK"
        except Exception as error:
            made.outcome = error.reason if isinstance(error, HeadframeError) else "INTERNAL"
            raise
        finally:
            if made.outcome in NO_ROOM:
                self.refused(key, action, made.outcome)
            else:
                self.add(made)

    async def flush(self) -> None:
        async with self._flushing:
            batch = list(self._unwritten)
            self._refusals = 0
            if batch:
                await self._store.write(insert, batch)
                del self._unwritten[: len(batch)]
