"""`consumers.*`."""

import hashlib
import time
from collections.abc import AsyncIterator
from typing import Annotated, Literal

import msgspec
from msgspec import Struct
from pydantic import Field

from hub.api import Access, Context, Extension, Id, SideTables, Slug, WorkspaceKey
from hub.api.calls import current_identity
from hub.api.feed import EventFeed, FeedPosition
from hub.api.people import is_member
from hub.extensions.consumers import cursor_rows
from hub.extensions.consumers.side_tables import MIGRATIONS, consumers, metadata
from hub_protocol import Event, Identity, errors
from hub_protocol.operations import invalid_input
from hub_protocol.values import Version

_RETENTION_SECONDS = 365 * 86_400
# How soon it notices new rights, and tries a damaged workspace again.
_IDLE_SECONDS, _DAMAGED_SECONDS = 1.0, 60.0

extension = Extension("consumers", is_shared=True)
extension.side_tables(metadata, migrations=MIGRATIONS)

Name = Annotated[Id, Field(description="Yours alone: each identity has its own")]
Slugs = Annotated[list[Slug], Field(min_length=1, max_length=1000)]
Types = Annotated[list[Id], Field(min_length=1, max_length=100)]

# When a workspace was made, and a position in it.
_Place = tuple[float, Version, float, Version]
# A seal, a slug, the event's place, and the ends of deleted workspaces that had the slug before.
_Cursor = tuple[str, str, _Place, list[_Place]]
_MAX_EARLIER = 20


class Delivered(Struct):
    """`key` is the same each time that the event comes. `cursor` is for consumers.ack."""

    event: Event
    key: str
    cursor: str


class Events(Struct):
    """Of one workspace. The first has none, and says that the consumer exists."""

    events: list[Delivered]


class Consumer(Struct):
    """By workspace, the last version that was acknowledged."""

    name: str
    used_at: float
    versions: dict[str, int]


class Consumers(Struct):
    consumers: list[Consumer]


class Done(Struct):
    name: str


@extension.subscription(access=Access())
async def read(
    context: Context,
    feed: EventFeed,
    tables: SideTables,
    name: Name,
    workspaces: Slugs | Literal["*"] = "*",
    types: Types | None = None,
    start: Annotated[Literal["beginning", "now"], Field(description="If it is new")] = "beginning",
) -> AsyncIterator[Events]:
    """Follow the events that this consumer has not acknowledged, in all workspaces or in some."""
    identity = context.identity

    def is_wanted(key: WorkspaceKey) -> bool:
        is_named = workspaces == "*" or key.workspace in workspaces
        return is_named and identity.may("read", key.workspace)

    for slug in () if workspaces == "*" else workspaces:
        if not identity.may("read", slug):
            raise errors.AccessDenied(f"You may not read workspace {slug}.")
    ends = await feed.ends()
    first = {k: it for k, it in ends.items() if is_wanted(k) and (start == "now" or it.is_deleted)}
    id = await tables.run(cursor_rows.open_or_add, _owner(identity), name, first)
    read_to = await tables.read(cursor_rows.positions_of, id)
    sent_to, damaged = dict(read_to), dict[WorkspaceKey, float]()
    order, ended = feed.slug_order(read_to), dict[str, list[_Place]]()

    def is_gone(key: WorkspaceKey) -> bool:
        """A right to a slug says nothing of a deleted workspace that had it."""
        return feed.is_deleted(key) and not identity.may("read", "*")

    def position_of(key: WorkspaceKey) -> FeedPosition | None:
        is_named = workspaces == "*" or key.workspace in workspaces
        is_read = is_named and key in read_to if is_gone(key) else is_wanted(key)
        return read_to.get(key, FeedPosition()) if is_read and key not in damaged else None

    async with feed.watching() as watcher:
        erased = [
            key for key, at in read_to.items() if at.is_deleted and key not in feed.workspaces()
        ]
        await tables.run(cursor_rows.forget, id, erased)
        watcher.add(read_to)
        yield Events([])
        while True:
            key = await watcher.next(_IDLE_SECONDS)
            if identity != (identity := current_identity(context)):
                watcher.add(feed.workspaces())
            watcher.add(it for it in [*damaged] if damaged[it] < time.time() and damaged.pop(it))
            if key is None or (at := position_of(key := order.first(key, position_of))) is None:
                continue
            try:
                batch = await feed.read(key, at, types, reads_deleted=not is_gone(key))
            except errors.WorkspaceDamaged:
                damaged[key] = time.time() + _DAMAGED_SECONDS
                watcher.add(order.with_slug_of(key))
                continue
            if batch is None:
                continue
            read_to[key] = batch.end
            watcher.add([key])
            earlier = ended.get(key.workspace, [])
            if batch.end.is_deleted:
                watcher.add(order.with_slug_of(key))
                ended[key.workspace] = [*earlier, (key.created_at, *batch.end)][-_MAX_EARLIER:]
            if batch.events:
                sent_to[key] = batch.events[-1][1]
                yield Events([_delivered(id, key, earlier, *each) for each in batch.events])
            else:
                last = sent_to.get(key, FeedPosition())
                await tables.run(cursor_rows.pass_over, id, key, last, batch.end)


@extension.mutation(access=Access())
async def ack(context: Context, tables: SideTables, name: Name, cursor: str) -> Done:
    """Say that an event is dealt with, and so are the earlier ones of its workspace."""
    try:
        seal, slug, place, earlier = msgspec.json.decode(cursor, type=_Cursor)
    except (msgspec.DecodeError, UnicodeError):
        raise invalid_input([(["cursor"], "it is not from consumers.read")]) from None
    id = await tables.run(cursor_rows.id_of, _owner(context.identity), name)
    if id is None or seal != _digest(id, slug, place[0], earlier):
        raise invalid_input([(["cursor"], "it is not from this consumer")])
    for created_at, turns, ts, version in (*earlier, place):
        key, position = WorkspaceKey(slug, created_at), FeedPosition(turns, ts, version)
        await tables.run(cursor_rows.advance, id, key, position)
    return Done(name)


@extension.query(name="list", access=Access())
async def list_own(context: Context, tables: SideTables) -> Consumers:
    """List your consumers, and how far each has come."""
    found = []
    for id, name, used_at in await tables.read(cursor_rows.listed, _owner(context.identity)):
        positions = await tables.read(cursor_rows.positions_of, id)
        versions = {key.workspace: it.version for key, it in positions.items() if not it.is_deleted}
        found.append(Consumer(name, used_at, versions))
    return Consumers(found)


@extension.mutation(access=Access())
async def delete(context: Context, tables: SideTables, name: Name) -> Done:
    """Forget a consumer. If it reads again, it is a new one."""
    is_own = consumers.c.owner == _owner(context.identity)
    await tables.run(cursor_rows.remove, is_own & (consumers.c.name == name))
    return Done(name)


@extension.job(every=3600)
async def prune(tables: SideTables) -> None:
    await tables.run(cursor_rows.remove, consumers.c.used_at < time.time() - _RETENTION_SECONDS)


def _owner(identity: Identity) -> str:
    """A token that only has a member's id is someone else."""
    return f"{'member' if is_member(identity) else 'token'} {identity.id}"


def _delivered(
    id: str, key: WorkspaceKey, earlier: list[_Place], event: Event, position: FeedPosition
) -> Delivered:
    seal, place = _digest(id, *key, earlier), (key.created_at, *position)
    cursor = msgspec.json.encode([seal, key.workspace, place, earlier]).decode()
    return Delivered(event, _digest(id, *key, event.version, event.id), cursor)


def _digest(*parts: object) -> str:
    """Only the hub knows a consumer's id, so nobody can make a cursor for another workspace."""
    return hashlib.sha256(msgspec.json.encode(parts)).hexdigest()[:32]
