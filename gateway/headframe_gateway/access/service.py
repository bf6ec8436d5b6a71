"""The methods of AdminService."""

import contextlib
from dataclasses import dataclass

import headframe
from headframe.admin.v1 import admin_pb2 as pb
from headframe.errors import Exhausted, Unavailable
from headframe_gateway.access import audit, keys
from headframe_gateway.access.audit import AuditLog
from headframe_gateway.access.gate import Gate, caller
from headframe_gateway.jobs import records
from headframe_gateway.router import Router
from headframe_gateway.store.database import Store


@dataclass(frozen=True)
class AdminService:
    store: Store
    gate: Gate
    log: AuditLog
    router: Router

    async def get_status(self, _: pb.GetStatusRequest) -> pb.GatewayStatus:
        census = None
        with contextlib.suppress(Unavailable, Exhausted):
            census = await self.store.read(records.census)
        name = caller.get()
        status = pb.GatewayStatus(
            version=headframe.version(), caller=name, role=self.gate.role_of(name), store_up=census is not None
        )
        for each in self.router.services:
            queued, running = ((census or {}).get((each.name, state), (0, 0))[0] for state in records.ACTIVE)
            status.services.add(
                name=each.name,
                summary=each.summary,
                replicas_serving=self.router.count_serving(each),
                jobs_queued=queued,
                jobs_running=running,
            )
        return status

    async def create_key(self, request: pb.CreateKeyRequest) -> pb.CreateKeyResponse:
        created = await self.store.write(keys.create, request)
        await self.gate.refresh_if_possible()
        return created

    async def revoke_key(self, request: pb.RevokeKeyRequest) -> pb.Key:
        revoked = await self.store.write(keys.revoke, request)
        await self.gate.refresh_if_possible()
        return revoked

    async def list_keys(self, request: pb.ListKeysRequest) -> pb.ListKeysResponse:
        return await self.store.read(keys.listed, request)

    async def list_audit_entries(self, request: pb.ListAuditEntriesRequest) -> pb.ListAuditEntriesResponse:
        await self.log.flush()
        return await self.store.read(audit.listed, request)
