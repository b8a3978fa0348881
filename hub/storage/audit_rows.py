"""The audit log: sign-ins and changes of rights."""

import time

import msgspec
from sqlalchemy import Connection, delete, select

from hub.storage.tables import audit_log
from hub.storage.workspace_key import WorkspaceKey
from hub_protocol import new_id

# Counted apart, so that failed sign-ins cannot push out what people did.
MAX_ENTRIES = 100_000


class AuditEntry(msgspec.Struct, frozen=True):
    """`actor` did `action` to `subject`. A sign-in that failed has no actor."""

    at: float
    actor: str | None
    action: str
    subject: str | None
    workspace: str | None
    detail: str | None


def add(
    connection: Connection,
    actor: str | None,
    action: str,
    subject: str | None = None,
    detail: str | None = None,
    workspace: WorkspaceKey | None = None,
) -> None:
    row = {"actor": actor, "action": action, "subject": subject, "detail": detail}
    where = workspace._asdict() if workspace else {}
    connection.execute(audit_log.insert().values(id=new_id(), at=time.time(), **row, **where))


def newest(
    connection: Connection, before: float | None, person: str | None, limit: int
) -> list[AuditEntry]:
    query = select(audit_log).order_by(audit_log.c.at.desc()).limit(limit)
    if before is not None:
        query = query.where(audit_log.c.at < before)
    if person is not None:
        query = query.where((audit_log.c.actor == person) | (audit_log.c.subject == person))
    rows = connection.execute(query)
    return [msgspec.convert(row, AuditEntry, from_attributes=True) for row in rows]


def prune(connection: Connection) -> None:
    at = audit_log.c.at
    for kind in (audit_log.c.actor.is_(None), audit_log.c.actor.is_not(None)):
        last = select(at).where(kind).order_by(at.desc()).offset(MAX_ENTRIES).limit(1)
        connection.execute(delete(audit_log).where(kind, at <= last.scalar_subquery()))
