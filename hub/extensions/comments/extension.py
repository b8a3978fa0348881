"""What the comments extension declares."""

import time

import msgspec
from sqlalchemy import Connection, delete, select, update

from hub.api import Extension, Redaction, SideTables
from hub.api.sql import in_workspace
from hub.extensions.comments.anchors import Anchor, without_content
from hub.extensions.comments.changing import EVENT_TYPES
from hub.extensions.comments.journal import Journal
from hub.extensions.comments.operations import operations
from hub.extensions.comments.side_tables import MIGRATIONS, changes, metadata, threads

# How long an idempotency key is remembered, and how many are.
_KEY_SECONDS, _MAX_KEYS = 90 * 86_400, 500_000

extension = Extension("comments", is_shared=True)
extension.include(operations)
extension.side_tables(metadata, migrations=MIGRATIONS)
extension.event_type(*EVENT_TYPES)
extension.queue(Journal)


@extension.on_redact
async def forget_quotes(redaction: Redaction, tables: SideTables) -> None:
    """What threads quote of the node. Of a comment, also its events that are not logged yet."""
    key, id = redaction

    def forget(connection: Connection) -> None:
        here = in_workspace(threads, key)
        for row in connection.execute(select(threads).where(here, threads.c.node == id)).all():
            anchor = msgspec.to_builtins(without_content(msgspec.convert(row.anchor, Anchor)))
            connection.execute(
                update(threads).where(here, threads.c.id == row.id), {"anchor": anchor}
            )
        waiting = update(changes).where(in_workspace(changes, key), changes.c.comment == id)
        connection.execute(waiting.values(payload=None, due_at=None))

    await tables.run(forget)


@extension.job(every=3600)
async def prune(tables: SideTables) -> None:
    def forget_keys(connection: Connection) -> None:
        at = changes.c.at
        last = connection.scalar(select(at).order_by(at.desc()).offset(_MAX_KEYS).limit(1))
        before = max(last or 0, time.time() - _KEY_SECONDS)
        connection.execute(delete(changes).where(at <= before, changes.c.due_at.is_(None)))

    await tables.run(forget_keys)
