"""Decides who may call. gRPC and REST both ask here, so their rules cannot differ."""

import asyncio
import contextlib
import time
from contextvars import ContextVar
from dataclasses import dataclass, field

from headframe.admin.v1.admin_pb2 import Key
from headframe.common.v1.annotations_pb2 import ROLE_ADMIN, Role
from headframe.errors import Exhausted, HeadframeError, PermissionDenied, Unauthenticated, Unavailable
from headframe_gateway.access import keys
from headframe_gateway.access.audit import AuditLog
from headframe_gateway.metrics import GatewayMetrics
from headframe_gateway.store.database import Store
from headframe_sdk.cases.scalars import short_name

FRESH_SECONDS = 0.05
"""An unknown key may have just been made, so keys older than this are read again before it is refused."""

caller: ContextVar[str] = ContextVar("caller", default="")
"""The name of the key behind the present call."""


@dataclass
class _Bucket:
    """Holds a minute's worth of calls, and fills at an even rate."""

    per_minute: int
    used: float = 0.0
    at: float = field(default_factory=time.monotonic)

    def take(self) -> float:
        """Take one call and return 0, or return the seconds until there is one."""
        now = time.monotonic()
        self.used = max(self.used - (now - self.at) * self.per_minute / 60, 0)
        self.at = now
        if (short := self.used + 1 - self.per_minute) > 0:
            return short * 60 / self.per_minute
        self.used += 1
        return 0.0


class Gate:
    """Keys are held in memory, so that solves go on while the store is down."""

    def __init__(self, store: Store, audit: AuditLog, metrics: GatewayMetrics, no_auth: bool) -> None:
        self._store = store
        self._audit = audit
        self._metrics = metrics
        self._no_auth = no_auth
        self._keys: dict[str, Key] = {}
        self._buckets: dict[str, _Bucket] = {}
        self._read_at = 0.0
        self._reading = asyncio.Lock()

    @property
    def keys_are_on(self) -> bool:
        """From the first key on, even once all are revoked."""
        return bool(self._keys) and not self._no_auth

    async def refresh(self) -> None:
        async with self._reading:
            self._read_at = time.monotonic()
            self._keys = await self._store.read(keys.by_digest) or self._keys

    async def refresh_if_possible(self) -> None:
        with contextlib.suppress(Unavailable, Exhausted):
            await self.refresh()

    async def admit(self, secret: str, needed: Role.ValueType, action: str) -> None:
        """Set `caller`, or raise."""
        if secret and not self._no_auth and keys.digest(secret) not in self._keys:
            await self._look_again()
        key = self._keys.get(keys.digest(secret)) if self.keys_are_on else None
        caller.set(key.name if key else "")
        try:
            if self.keys_are_on:
                self._require_allowed(secret, key, needed)
        except HeadframeError as error:
            self.refuse(action, error)

    def role_of(self, name: str) -> Role.ValueType:
        """With keys off, a caller has no name and may do anything."""
        return next((each.role for each in self._keys.values() if each.name == name), ROLE_ADMIN)

    def refuse(self, action: str, error: HeadframeError) -> None:
        self._metrics.refusals.labels(error.reason).inc()
        self._audit.refused(caller.get(), action, error.reason)
        raise error

    def require_unrevoked(self, name: str) -> None:
        """For a stream, which may outlast its key."""
        if self.keys_are_on and not any(
            each.name == name and not each.HasField("revoke_time") for each in self._keys.values()
        ):
            raise Unauthenticated("The key has been revoked, or one is now needed.", "KEY_REVOKED")

    async def _look_again(self) -> None:
        if time.monotonic() - self._read_at > FRESH_SECONDS and not self._reading.locked():
            await self.refresh_if_possible()

    def _require_allowed(self, secret: str, key: Key | None, needed: Role.ValueType) -> None:
        if not secret:
            raise Unauthenticated(
                "An API key is needed, as 'authorization: Bearer KEY' or HEADFRAME_API_KEY.", "KEY_MISSING"
            )
        if key is None:
            raise Unauthenticated("The API key is not known.", "KEY_UNKNOWN")
        if key.HasField("revoke_time"):
            raise Unauthenticated(f"The key {key.name!r} has been revoked.", "KEY_REVOKED")
        if key.role < needed:
            has, needs = (short_name(Role.DESCRIPTOR, each) for each in (key.role, needed))
            raise PermissionDenied(f"This needs the role {needs}, and the key {key.name!r} has {has}.", "ROLE_TOO_WEAK")
        if key.calls_per_minute and (
            seconds := self._buckets.setdefault(key.name, _Bucket(key.calls_per_minute)).take()
        ):
            raise Exhausted(
                f"The key {key.name!r} may make {key.calls_per_minute:,} calls a minute.", "RATE_LIMITED", seconds
            )
