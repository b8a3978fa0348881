"""`inbox.*`: reading your own inbox."""

from collections.abc import AsyncIterator
from typing import Annotated, Literal

from msgspec import Struct
from pydantic import Field
from sqlalchemy import ColumnElement, Connection, func, select, tuple_, update

from hub.api import Access, Context, Id, Limit, Namespace, SideTables, WorkspaceKey, Workspaces
from hub.api.people import is_member
from hub.extensions.inbox.delivery import Watchers
from hub.extensions.inbox.side_tables import items
from hub_protocol import Identity
from hub_protocol.identity import ADMIN_SCOPE

operations = Namespace("inbox")

Kind = Literal["mention", "reply", "invitation"]
Only = Annotated[str | None, Field(max_length=64, description="Only the workspace with this slug")]


class Item(Struct):
    """`text` is the start of the comment, or for an invitation the role."""

    id: str
    kind: Kind
    workspace: str
    title: str
    actor: str
    actor_name: str
    text: str
    thread: str | None
    comment: str | None
    at: float
    is_read: bool


class Items(Struct):
    """The counts are of the whole inbox. `next` is null on the last page. Pass it as `before`."""

    items: list[Item]
    unread: int
    unread_by_workspace: dict[str, int]
    next: float | None


class Marked(Struct):
    marked: int


class Inboxes:
    """An item is shown only while its workspace exists, and its recipient may read that."""

    def __init__(self, tables: SideTables, workspaces: Workspaces) -> None:
        self._tables = tables
        self._workspaces = workspaces

    async def read(
        self, identity: Identity, limit: int, *where: ColumnElement[bool], oldest: bool = False
    ) -> Items:
        own, key = _own(identity), (items.c.workspace, items.c.created_at)

        def count(connection: Connection) -> dict[WorkspaceKey, int]:
            query = select(*key, func.count().filter(~items.c.is_read)).where(own).group_by(*key)
            return {WorkspaceKey(slug, at): count for slug, at, count in connection.execute(query)}

        counts = await self._tables.run(count)
        readable = {slug for slug, _ in counts if identity.may("read", slug)}
        titles = await self._workspaces.titles(readable)
        query = select(items).where(own, tuple_(*key).in_([*titles]), *where)
        query = query.order_by(items.c.at if oldest else items.c.at.desc()).limit(limit)
        rows = await self._tables.run(lambda connection: connection.execute(query).all())
        found = [
            Item(
                title=titles[WorkspaceKey(row.workspace, row.created_at)],
                **{name: getattr(row, name) for name in Item.__struct_fields__ if name != "title"},
            )
            for row in rows
        ]
        unread = {it.workspace: counts[it] for it in titles if counts.get(it)}
        last = found[-1].at if len(found) == limit and not oldest else None
        return Items(found, sum(unread.values()), unread, last)


@operations.query(name="list", access=Access(), tool=True)
async def list_newest(
    context: Context,
    inboxes: Inboxes,
    unread: Annotated[bool, Field(description="Only what you have not marked as read")] = False,
    before: float | None = None,
    limit: Limit = 50,
) -> Items:
    """List your mentions, the replies in your threads, and your invitations, the newest first.

    inbox.mark_read marks them, and members.list says whom you can mention.
    """
    where = [~items.c.is_read] * unread + ([] if before is None else [items.c.at < before])
    return await inboxes.read(context.identity, limit, *where)


@operations.subscription(access=Access())
async def watch(
    context: Context,
    inboxes: Inboxes,
    watchers: Watchers,
    only: Only = None,
    kind: Kind | None = None,
    limit: Limit = 50,
) -> AsyncIterator[Items]:
    """Follow your unread items, the oldest first. They come at once, and after each change."""
    where = [~items.c.is_read]
    where += [] if only is None else [items.c.workspace == only]
    where += [] if kind is None else [items.c.kind == kind]
    last = None
    with watchers.watching(context.identity.id) as changed:
        while True:
            if (now := await inboxes.read(context.identity, limit, *where, oldest=True)) != last:
                yield (last := now)
            await changed.wait()
            changed.clear()


@operations.mutation(access=Access())
async def mark_read(
    context: Context,
    tables: SideTables,
    watchers: Watchers,
    ids: Annotated[list[Id] | None, Field(max_length=1000, description="All, if none")] = None,
    only: Only = None,
    thread: Annotated[Id | None, Field(description="Only the items of this thread")] = None,
) -> Marked:
    """Mark items of your inbox as read."""
    marking = update(items).where(_own(context.identity), ~items.c.is_read).values(is_read=True)
    marking = marking if ids is None else marking.where(items.c.id.in_(ids))
    marking = marking if only is None else marking.where(items.c.workspace == only)
    marking = marking if thread is None else marking.where(items.c.thread == thread)
    marked = await tables.run(lambda connection: connection.execute(marking).rowcount)
    watchers.is_due.set()
    return Marked(marked)


def _own(identity: Identity) -> ColumnElement[bool]:
    is_recipient = items.c.recipient == identity.id
    is_person = is_member(identity) or identity.has_scope(ADMIN_SCOPE)
    return is_recipient if is_person else is_recipient & ~items.c.for_member
