"""Consumers and their cursors, in the side tables."""

import time
from collections.abc import Collection, Mapping
from secrets import token_hex

from sqlalchemy import ColumnElement, Connection, Row, delete, func, select, tuple_, update

from hub.api import WorkspaceKey
from hub.api.feed import FeedPosition
from hub.api.sql import insert, lock_until_commit
from hub.extensions.consumers.side_tables import consumers, cursors
from hub_protocol import errors

MAX_CONSUMERS = 100

Positions = Mapping[WorkspaceKey, FeedPosition]

_POSITION = tuple_(cursors.c.turns, cursors.c.ts, cursors.c.version)


def id_of(connection: Connection, owner: str, name: str) -> str | None:
    id: str | None = connection.scalar(select(consumers.c.id).filter_by(owner=owner, name=name))
    return id


def open_or_add(connection: Connection, owner: str, name: str, first: Positions) -> str:
    lock_until_commit(connection, "consumers")
    if (id := id_of(connection, owner, name)) is not None:
        connection.execute(update(consumers).filter_by(id=id).values(used_at=time.time()))
        return id
    owned = select(func.count()).where(consumers.c.owner == owner)
    if (connection.scalar(owned) or 0) >= MAX_CONSUMERS:
        what = "You have too many consumers, so delete one first"
        raise errors.LimitExceeded.of("max_consumers", MAX_CONSUMERS, what)
    row = {"id": (id := token_hex(16)), "owner": owner, "name": name, "used_at": time.time()}
    connection.execute(consumers.insert(), row)
    if first:
        connection.execute(cursors.insert(), [_row(id, *each) for each in first.items()])
    return id


def positions_of(connection: Connection, id: str) -> dict[WorkspaceKey, FeedPosition]:
    rows = connection.execute(select(cursors).filter_by(consumer=id))
    return {
        WorkspaceKey(it.slug, it.slug_since): FeedPosition(it.turns, it.ts, it.version)
        for it in rows
    }


def advance(connection: Connection, id: str, key: WorkspaceKey, position: FeedPosition) -> None:
    """Never backwards, and not for a consumer that was deleted."""
    used = update(consumers).filter_by(id=id).values(used_at=time.time())
    if connection.execute(used).rowcount:
        adding = insert(connection, cursors).values(_row(id, key, position))
        connection.execute(
            adding.on_conflict_do_update(
                index_elements=[*cursors.primary_key],
                set_=position._asdict(),
                where=tuple_(*position) > _POSITION,
            )
        )


def pass_over(
    connection: Connection, id: str, key: WorkspaceKey, last: FeedPosition, end: FeedPosition
) -> None:
    """Past events that are not wanted, if all that came before them is acknowledged."""
    at = connection.execute(select(*_POSITION.clauses).where(_of(id, key))).first()
    if FeedPosition(*(at or ())) >= last:
        advance(connection, id, key, end)


def forget(connection: Connection, id: str, keys: Collection[WorkspaceKey]) -> None:
    for key in keys:
        connection.execute(delete(cursors).where(_of(id, key)))


def remove(connection: Connection, which: ColumnElement[bool]) -> int:
    ids = select(consumers.c.id).where(which)
    connection.execute(delete(cursors).where(cursors.c.consumer.in_(ids)))
    return connection.execute(delete(consumers).where(which)).rowcount


def listed(connection: Connection, owner: str) -> list[Row[str, str, float]]:
    query = select(consumers.c.id, consumers.c.name, consumers.c.used_at).filter_by(owner=owner)
    return [*connection.execute(query.order_by(consumers.c.name))]


def _of(id: str, key: WorkspaceKey) -> ColumnElement[bool]:
    return tuple_(*cursors.primary_key) == tuple_(id, *key)


def _row(id: str, key: WorkspaceKey, position: FeedPosition) -> dict[str, object]:
    return {"consumer": id, "slug": key[0], "slug_since": key[1], **position._asdict()}
