"""API keys in the store. A secret is 256 random bits, so a plain hash of it cannot be guessed at."""

import hashlib
import secrets

import sqlalchemy as sa

from headframe.admin.v1 import admin_pb2 as pb
from headframe.errors import AlreadyExists, NotFound
from headframe_gateway.names import require_plain_name
from headframe_gateway.store import paging
from headframe_gateway.store.tables import keys


def digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def create(connection: sa.Connection, request: pb.CreateKeyRequest) -> pb.CreateKeyResponse:
    require_plain_name(request.name)
    key = pb.Key(name=request.name, role=request.role, calls_per_minute=request.calls_per_minute)
    key.create_time.GetCurrentTime()
    secret = f"hf_{secrets.token_urlsafe(32)}"
    try:
        connection.execute(
            keys.insert(), {"name": key.name, "sha256": digest(secret), "record": key.SerializeToString()}
        )
    except sa.exc.IntegrityError:
        raise AlreadyExists(f"There is, or was, a key {key.name!r}. Choose another name.", "KEY_EXISTS") from None
    return pb.CreateKeyResponse(key=key, secret=secret)


def revoke(connection: sa.Connection, request: pb.RevokeKeyRequest) -> pb.Key:
    if (record := connection.scalar(sa.select(keys.c.record).filter_by(name=request.name))) is None:
        raise NotFound(f"There is no key {request.name!r}.", "NO_SUCH_KEY")
    if not (key := pb.Key.FromString(record)).HasField("revoke_time"):
        key.revoke_time.GetCurrentTime()
        connection.execute(keys.update().filter_by(name=key.name).values(record=key.SerializeToString()))
    return key


def listed(connection: sa.Connection, request: pb.ListKeysRequest) -> pb.ListKeysResponse:
    found, token = paging.page(connection, keys, pb.Key, request)
    return pb.ListKeysResponse(keys=found, next_page_token=token)


def by_digest(connection: sa.Connection) -> dict[str, pb.Key]:
    return {row.sha256: pb.Key.FromString(row.record) for row in connection.execute(sa.select(keys))}
