"""`audit.list`: the record of sign-ins and changes of rights."""

import logging
from typing import Annotated

from msgspec import Struct
from pydantic import Field

from hub.calls.fields import Id, Limit
from hub.calls.rights import ADMIN
from hub.storage import audit_rows
from hub.storage.audit_rows import AuditEntry
from hub.storage.side_tables import SideTables
from hub.storage.workspace_key import WorkspaceKey
from hub_protocol import Context, Namespace, errors

logger = logging.getLogger(__name__)

audit = Namespace("audit")


class Audit:
    def __init__(self, tables: SideTables) -> None:
        self._tables = tables

    async def add(
        self,
        actor: Context | str | None,
        action: str,
        subject: str | None = None,
        detail: str | None = None,
        workspace: WorkspaceKey | None = None,
    ) -> None:
        """For what has happened already, and so cannot be refused on a full disk."""
        id = actor.identity.id if isinstance(actor, Context) else actor
        try:
            await self._tables.run(audit_rows.add, id, action, subject, detail, workspace)
        except errors.StorageUnavailable:
            logger.warning("missing from the audit log: %s of %r by %r", action, subject, id)


class AuditEntries(Struct):
    """`next` is null on the last page. Pass it as `before`."""

    entries: list[AuditEntry]
    next: float | None


@audit.query(name="list", access=ADMIN)
async def list_newest(
    tables: SideTables,
    person: Annotated[Id | None, Field(description="Only what they did, or had done")] = None,
    before: Annotated[float | None, Field(description="In seconds since the epoch")] = None,
    limit: Limit = 100,
) -> AuditEntries:
    """List sign-ins and changes of rights, the newest first."""
    entries = await tables.read(audit_rows.newest, before, person, limit)
    return AuditEntries(entries, entries[-1].at if len(entries) == limit else None)
