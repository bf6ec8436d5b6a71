"""Opens the store, keeps its format current, and runs transactions off the event loop."""

import asyncio
import contextlib
import sqlite3
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import sqlalchemy as sa

from headframe.errors import Exhausted, HeadframeError, InvalidInput, Unavailable
from headframe_gateway.store.tables import FORMAT, VERSION_TABLE

FILE_NAME = "headframe.sqlite"
THREADS = 8
MOST_WAITING = 256
MIGRATION_LOCK = 0x48465F4D

P = ParamSpec("P")
T = TypeVar("T")
Work = Callable[Concatenate[sa.Connection, P], T]


def url_of(data_dir: Path, given: str | None) -> sa.URL:
    if not given:
        return sa.URL.create("sqlite", database=str(data_dir.expanduser().resolve() / FILE_NAME))
    with contextlib.suppress(sa.exc.ArgumentError, ValueError):
        if (
            (url := sa.make_url(given)).get_backend_name() in ("postgres", "postgresql")
            and url.database
            and "@" not in (url.host or "")
        ):
            return url.set(drivername="postgresql+psycopg")
    raise InvalidInput.at(
        "--store", "It must be like postgresql://USER:PASSWORD@HOST/DATABASE, with %40 for any other @.", "BAD_VALUE"
    )


class Store:
    """Work is a function of a connection. It runs in one transaction, so it happens whole or not at all."""

    def __init__(self, url: sa.URL) -> None:
        self.url = url
        self.file = Path(url.database or "") if url.drivername == "sqlite" else None
        self.engine = _sqlite(url, self.file) if self.file else _postgresql(url)
        # SQLite has one writer, and makes the others sleep and retry. A lock lets ours queue instead.
        self._writing = threading.Lock() if self.file else contextlib.nullcontext()
        self._threads = ThreadPoolExecutor(THREADS, "store")
        self._waiting = 0

    def __str__(self) -> str:
        return str(self.file or self.url.set(drivername="postgresql", query={}).render_as_string(hide_password=True))

    def close(self) -> None:
        self._threads.shutdown()
        self.engine.dispose()

    @contextlib.contextmanager
    def transaction(self, writing: bool = True) -> Iterator[sa.Connection]:
        try:
            with self._writing if writing else contextlib.nullcontext(), self.engine.begin() as connection:
                if self.file:
                    connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")
                yield connection
        except sa.exc.IntegrityError:
            raise
        except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            verb = "written. Is its disk full, its server down, or a grant missing?" if writing else "read."
            raise Unavailable(f"The store could not be {verb} It says: {cause}", "STORE_UNAVAILABLE") from None

    async def read(self, work: Work[P, T], *arguments: P.args, **named: P.kwargs) -> T:
        return await self._run(False, lambda connection: work(connection, *arguments, **named))

    async def write(self, work: Work[P, T], *arguments: P.args, **named: P.kwargs) -> T:
        return await self._run(True, lambda connection: work(connection, *arguments, **named))

    async def _run(self, writing: bool, work: Callable[[sa.Connection], T]) -> T:
        def run() -> T:
            with self.transaction(writing) as connection:
                return work(connection)

        if self._waiting >= MOST_WAITING:
            raise Exhausted("Too many calls are waiting for the store.", "STORE_BUSY", 1.0)
        self._waiting += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, run)
        finally:
            self._waiting -= 1

    def upgrade(self) -> None:
        """Create the tables or migrate them, all or nothing. A store from a newer release is left untouched."""
        with self.transaction() as connection:
            if not self.file:  # Two gateways may start at once.
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(MIGRATION_LOCK)))
            exists = sa.inspect(connection).has_table(VERSION_TABLE)
            found = int(connection.scalar(sa.text(f"SELECT version_num FROM {VERSION_TABLE}")) or 0) if exists else 0
            if found > FORMAT:
                message = f"{self} is in format {found}, and this release reads up to {FORMAT}. Upgrade Headframe."
                raise HeadframeError(message, "STORE_TOO_NEW")
            if found < FORMAT:
                _migrate(connection)

    def back_up(self, target: Path) -> None:
        """Copy an SQLite store as it stands at one moment, while it is in use."""
        if self.file is None:
            raise InvalidInput.at("--store", "Back up PostgreSQL with pg_dump.", "UNSUPPORTED")
        target.touch(mode=0o600, exist_ok=False)
        try:
            with contextlib.closing(sqlite3.connect(self.file)) as source:
                source.execute("VACUUM INTO ?", (str(target),))
        except sqlite3.Error as error:
            target.unlink()
            raise HeadframeError(f"The backup failed: {error}.", "BACKUP_FAILED") from None


def _sqlite(url: sa.URL, file: Path) -> sa.Engine:
    file.parent.mkdir(parents=True, exist_ok=True)
    if not file.exists():
        file.touch(mode=0o600)
    engine = sa.create_engine(url, connect_args={"timeout": 30, "isolation_level": None}, pool_size=THREADS + 4)

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON", "journal_size_limit=67108864"):
            connection.execute(f"PRAGMA {pragma}")

    return engine


def _postgresql(url: sa.URL) -> sa.Engine:
    timeouts = {"connect_timeout": 5, "tcp_user_timeout": 20_000}
    return sa.create_engine(url, connect_args=timeouts, pool_size=THREADS, max_overflow=3, pool_pre_ping=True)


def _migrate(connection: sa.Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "headframe_gateway.store:migrations")
    command.upgrade(config, str(FORMAT))
