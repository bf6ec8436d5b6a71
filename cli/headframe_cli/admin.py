"""`headframe keys` and `headframe backup`. With no --server they work on the store itself, as the first key must."""

import contextlib
import time
from collections.abc import Callable, Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from headframe.admin.v1 import admin_pb2 as pb
from headframe.common.v1 import annotations_pb2
from headframe.errors import NotFound
from headframe_cli import options
from headframe_cli.listing import show, show_all, show_made
from headframe_cli.options import Json, Remote
from headframe_cli.server_options import Storage
from headframe_cli.terminal import note

if TYPE_CHECKING:
    from headframe_gateway.store.database import Store

HELP = "API keys, and the audit log."
NOTICED_SECONDS = 0.5
"""Running gateways read the keys again twice in this time."""
Name = Annotated[str, typer.Argument(metavar="NAME", show_default=False)]
Role = StrEnum("Role", "VIEWER PLANNER ADMIN")


def create(
    name: Name,
    role: Annotated[Role, typer.Option(help="Viewers read, planners also solve and change, admins also manage keys.")],
    storage: Storage,
    remote: Remote,
    calls_per_minute: Annotated[int, typer.Option(metavar="N", min=0, max=2**31 - 1, help="0 is no limit.")] = 0,
    json: Json = False,
) -> None:
    """Make a key, and print it. From the first key on, every caller needs one."""
    created = _call(
        pb.CreateKeyRequest(
            name=name, role=annotations_pb2.Role.Value(f"ROLE_{role.name}"), calls_per_minute=calls_per_minute
        ),
        storage,
        remote,
    )
    show_made(created, created.secret, json)
    note("This key is not shown again. Callers give it as HEADFRAME_API_KEY.")


def revoke(name: Name, storage: Storage, remote: Remote, json: Json = False) -> None:
    """Make a key useless, for good."""
    show(_call(pb.RevokeKeyRequest(name=name), storage, remote), json)


def list_(storage: Storage, remote: Remote, limit: options.Limit = 500, json: Json = False) -> None:
    """List keys, without their secrets."""
    show_all(
        _rows(pb.ListKeysRequest(), storage, remote), "name role calls_per_minute create_time revoke_time", json, limit
    )


def audit(
    storage: Storage,
    remote: Remote,
    key: Annotated[str, typer.Option(metavar="NAME", help="Only this key's.")] = "",
    limit: options.Limit = 50,
    json: Json = False,
) -> None:
    """List solves, changes and refusals, the newest first."""
    show_all(
        _rows(pb.ListAuditEntriesRequest(key=key), storage, remote),
        "time key action target outcome request_id",
        json,
        limit,
    )


def backup(file: Annotated[Path, typer.Argument(metavar="FILE", show_default=False)], storage: Storage) -> None:
    """Copy the SQLite store to a new file, while it is in use."""
    with _opened(storage, may_create=False, upgrade=False) as store:
        store.back_up(file)
        note(f"Copied {store} to {file}.")


@contextlib.contextmanager
def _opened(storage: Storage, may_create: bool, upgrade: bool = True) -> Iterator["Store"]:
    from headframe_gateway.store.database import Store, url_of

    url = url_of(storage.data_dir, storage.store)
    if not (may_create or storage.store or Path(url.database or "").exists()):
        raise NotFound(f"There is no store at {url.database}. Give --data-dir, --store or --server.", "NO_STORE")
    with contextlib.closing(Store(url)) as store:
        if upgrade:
            store.upgrade()
        yield store


def _call(request: Any, storage: Storage, remote: Remote) -> Any:
    if remote.server and storage != Storage():
        raise typer.BadParameter("Give a server or a store, not both. HEADFRAME_SERVER counts.", param_hint="--server")
    if remote.server:
        with remote.client() as client:
            return client.call(request)
    from headframe_gateway.access import audit, keys

    changes: dict[type, Any] = {pb.CreateKeyRequest: keys.create, pb.RevokeKeyRequest: keys.revoke}
    lists: dict[type, Any] = {pb.ListKeysRequest: keys.listed, pb.ListAuditEntriesRequest: audit.listed}
    with (
        _opened(storage, may_create=isinstance(request, pb.CreateKeyRequest)) as store,
        store.transaction() as connection,
    ):
        if type(request) in lists:
            return lists[type(request)](connection, request)
        answer = changes[type(request)](connection, request)
        audit.insert(
            connection, [audit.entry("(command line)", type(request).__name__.removesuffix("Request"), request.name)]
        )
    time.sleep(NOTICED_SECONDS)
    return answer


def _rows(request: Any, storage: Storage, remote: Remote) -> Iterator[Any]:
    from headframe_sdk.connection import rows_of

    request.page_size = 1000
    return rows_of(request, lambda each: _call(each, storage, remote))


COMMANDS: tuple[Callable[..., None], ...] = create, revoke, list_, audit
