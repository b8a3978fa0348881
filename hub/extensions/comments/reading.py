"""Threads, as callers see them."""

from collections.abc import Sequence

import msgspec
from msgspec import Struct
from sqlalchemy import ColumnElement, Connection, exists, select

from hub.api import WorkspaceKey
from hub.api.people import People
from hub.api.sql import in_workspace
from hub.extensions.comments.anchors import Anchor
from hub.extensions.comments.side_tables import comments, threads

_PAGE_CHARACTERS = 500_000
_THREADS_PER_QUERY = 20


class Comment(Struct):
    """A deleted comment has a null `body`. `author_name` is null for an author who gave none.

    One that is not `by_member` is from a bot or a guest, whose name nobody has checked.
    """

    id: str
    author: str
    author_name: str | None
    by_member: bool
    body: str | None
    mentions: list[str]
    posted_at: float
    edited_at: float | None


class Thread(Struct):
    """It has the id of its first comment."""

    id: str
    node: str | None
    anchor: Anchor
    comments: list[Comment]
    opened_at: float
    resolved: bool
    resolved_by: str | None
    resolved_at: float | None


def page(
    connection: Connection,
    people: People,
    key: WorkspaceKey,
    where: Sequence[ColumnElement[bool]],
    limit: int,
) -> tuple[list[Thread], bool]:
    """The oldest first, and whether there are more. A thread goes with its last comment."""
    in_thread = in_workspace(comments, key) & (comments.c.thread == threads.c.id)
    has_comment = exists().where(in_thread, comments.c.body.is_not(None))
    query = select(threads).where(in_workspace(threads, key), has_comment, *where)
    rows = connection.execute(query.order_by(threads.c.opened_at).limit(limit + 1)).all()
    found, room = list[Thread](), _PAGE_CHARACTERS
    while room > 0 and (some := rows[len(found) : limit][:_THREADS_PER_QUERY]):
        by_thread: dict[str, list[Comment]] = {row.id: [] for row in some}
        within = select(comments).where(
            in_workspace(comments, key), comments.c.thread.in_(by_thread)
        )
        for row in connection.execute(within.order_by(comments.c.posted_at)):
            by_thread[row.thread].append(msgspec.convert(row, Comment, from_attributes=True))
        for row in some:
            if room > 0:
                anchor, own = msgspec.convert(row.anchor, Anchor), by_thread[row.id]
                resolution = row.resolved_at is not None, row.resolved_by, row.resolved_at
                found.append(Thread(row.id, row.node, anchor, own, row.opened_at, *resolution))
                room -= sum(len(each.body or "") + 200 for each in own)
    of_members = [each for thread in found for each in thread.comments if each.by_member]
    profiles = people.profiles(connection, {each.author for each in of_members})
    for each in of_members:
        if each.author in profiles:
            each.author_name = profiles[each.author].name
    return found, len(rows) > len(found)
