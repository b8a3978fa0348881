"""Webhooks and their cursors, in the side tables."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, delete, select, update

from hub.api import WorkspaceKey
from hub.api.feed import FeedPosition
from hub.api.sql import upsert
from hub.extensions.webhooks.side_tables import cursors, webhooks
from hub_protocol import errors

Webhook = Row[Any]


class Cursor(NamedTuple):
    position: FeedPosition = FeedPosition()
    sending: FeedPosition | None = None


class LeaseLost(Exception):
    """The webhook was changed, or another server has taken it over."""


def get(connection: Connection, id: str) -> Webhook:
    if (row := connection.execute(select(webhooks).filter_by(id=id)).first()) is None:
        raise errors.WebhookNotFound(f"There is no webhook {errors.excerpt(id)}.", {"id": id})
    return row


def cursors_of(connection: Connection, id: str) -> dict[WorkspaceKey, Cursor]:
    return {
        WorkspaceKey(row.slug, row.slug_since): Cursor(
            FeedPosition(*row.position), row.sending and FeedPosition(*row.sending)
        )
        for row in connection.execute(select(cursors).filter_by(webhook=id))
    }


def set_cursors(connection: Connection, id: str, new: Mapping[WorkspaceKey, Cursor | None]) -> None:
    for (slug, created_at), cursor in new.items():
        key = {"webhook": id, "slug": slug, "slug_since": created_at}
        if cursor is None:
            connection.execute(delete(cursors).filter_by(**key))
        else:
            upsert(connection, cursors, key, cursor._asdict())


def record(
    connection: Connection,
    hook: Webhook,
    new: Mapping[WorkspaceKey, Cursor | None],
    state: Mapping[str, Any],
) -> None:
    """For the holder of the lease."""
    held = update(webhooks).filter_by(id=hook.id, lease=hook.lease)
    if not connection.execute(held.values(lease=hook.lease, **state)).rowcount:
        raise LeaseLost
    set_cursors(connection, hook.id, new)
