"""The methods of AdminService."""

from dataclasses import dataclass

from headframe.admin.v1 import admin_pb2 as pb
from headframe_gateway.access import audit, keys
from headframe_gateway.access.audit import AuditLog
from headframe_gateway.access.gate import Gate
from headframe_gateway.store.database import Store


@dataclass(frozen=True)
class AdminService:
    store: Store
    gate: Gate
    log: AuditLog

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
