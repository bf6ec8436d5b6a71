"""Which gateways are alive. Each holds a lock on its id, which the system frees however the process dies."""

import fcntl
import time
import zlib
from typing import IO

import sqlalchemy as sa

from headframe.errors import HeadframeError
from headframe_gateway.store.database import Store

LOCK_SPACE = 0x48465F47
PATIENCE_SECONDS = 3.0
"""A gateway that has just been killed may take a moment to let go."""
# Or the server would keep a lock for two hours after its holder's machine had lost power.
_NOTICE_SILENCE = "SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3"
_HOLDERS = sa.text(
    "SELECT objid::bigint FROM pg_locks WHERE locktype = 'advisory' AND classid = :space AND objsubid = 2 AND granted"
    " AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
)


class Presence:
    def __init__(self, store: Store, gateway: str) -> None:
        self._store, self.gateway = store, gateway
        self._file: IO[str] | None = None
        self._session: sa.Connection | None = None

    def claim(self) -> None:
        """Two gateways with one id would each run the other's live jobs again, so the second is refused."""
        give_up = time.monotonic() + PATIENCE_SECONDS
        while not self.hold():
            if time.monotonic() > give_up:
                advice = (
                    "Use another --data-dir, or PostgreSQL." if self._store.file else "Give each its own --gateway-id."
                )
                raise HeadframeError(
                    f"Gateway {self.gateway!r} is already running on {self._store}. {advice}", "STORE_IN_USE"
                )
            time.sleep(0.1)

    def hold(self) -> bool:
        """Take the lock, or take it again if the database has restarted."""
        if self._store.file:
            self._file = self._file or self._store.file.with_suffix(".lock").open("a")
            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return False
            return True
        try:
            if self._session is None:
                self._session = self._store.engine.connect().execution_options(isolation_level="AUTOCOMMIT")
                self._session.exec_driver_sql(_NOTICE_SILENCE)
            return bool(
                self._session.scalar(sa.select(sa.func.pg_try_advisory_lock(LOCK_SPACE, _number(self.gateway))))
            )
        except sa.exc.DBAPIError:
            self.release()
            return False

    def release(self) -> None:
        if self._file is not None:
            self._file.close()
        if self._session is not None:
            self._session.invalidate()
            self._session.close()
        self._file = self._session = None

    def absent(self, connection: sa.Connection, gateways: set[str]) -> set[str]:
        held = set() if self._store.file else set(connection.scalars(_HOLDERS, {"space": LOCK_SPACE}))
        return {each for each in gateways - {self.gateway} if _number(each) not in held}


def _number(gateway: str) -> int:
    return zlib.crc32(gateway.encode()) >> 1
