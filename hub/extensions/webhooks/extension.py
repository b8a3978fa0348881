"""`webhooks.*`."""

import hashlib
import time
from collections.abc import AsyncIterator
from typing import Annotated, Any

from msgspec import Struct
from pydantic import Field
from sqlalchemy import Connection, func, select, update

from hub.api import ADMIN, Context, Extension, Id, SideTables, Slug
from hub.api.events import Version
from hub.api.feed import EventFeed, FeedPosition
from hub.api.people import Audit
from hub.api.sql import lock_until_commit
from hub.extensions.webhooks import rows
from hub.extensions.webhooks.posting import Poster, new_secret
from hub.extensions.webhooks.rows import Cursor
from hub.extensions.webhooks.senders import MAX_WEBHOOKS, Senders
from hub.extensions.webhooks.settings import WebhookSettings
from hub.extensions.webhooks.side_tables import MIGRATIONS, cursors, metadata, webhooks
from hub_protocol import errors, new_id
from hub_protocol.operations import invalid_input

extension = Extension("webhooks", is_shared=True)
extension.settings(WebhookSettings)
extension.side_tables(metadata, migrations=MIGRATIONS)


@extension.service
async def poster(settings: WebhookSettings) -> AsyncIterator[Poster]:
    yield (made := Poster(settings))
    await made.close()


extension.queue(Senders)

_ERRORS = [errors.WebhookNotFound]
_CLEAN_SLATE = {"lease": None, "failures": 0, "retry_at": None}

Types = Annotated[list[Id] | None, Field(min_length=1, max_length=100, description="All, if none")]


class Created(Struct):
    """The secret is shown here and never again."""

    webhook: str
    secret: str


class Listed(Struct):
    """`state` is active, failing or paused. `behind` counts the logged events that it has not read.

    `failures` are those in a row, and `last_error` stays after it has recovered.
    """

    webhook: str
    url: str
    workspace: str | None
    types: list[str] | None
    state: str
    behind: int
    failures: int
    last_error: str | None
    failed_at: float | None
    retry_at: float | None
    delivered_at: float | None


class Webhooks(Struct):
    webhooks: list[Listed]


class Changed(Struct):
    webhook: str


@extension.mutation(access=ADMIN, errors=[errors.IdempotencyConflict])
async def create(
    context: Context,
    feed: EventFeed,
    tables: SideTables,
    poster: Poster,
    senders: Senders,
    audit: Audit,
    url: Annotated[str, Field(max_length=2000)],
    workspace: Annotated[Slug | None, Field(description="All, if none")] = None,
    types: Types = None,
) -> Created:
    """Post the events from now on to a URL, signed, in batches, and in order for each workspace."""
    host = poster.checked(url).netloc.decode()
    id = hashlib.sha256(f"{context.identity.id} {context.key or new_id()}".encode()).hexdigest()[
        :16
    ]
    wanted, now = {"url": url, "slug": workspace, "types": types}, time.time()
    first = {k: Cursor(it) for k, it in (await feed.ends()).items() if workspace in (None, k[0])}

    def add(connection: Connection) -> str:
        lock_until_commit(connection, "webhooks")
        if earlier := connection.execute(select(webhooks).filter_by(id=id)).first():
            if any(getattr(earlier, name) != value for name, value in wanted.items()):
                raise errors.IdempotencyConflict("This key was used for another webhook.")
            return str(earlier.secret)
        if (connection.scalar(select(func.count()).select_from(webhooks)) or 0) >= MAX_WEBHOOKS:
            raise errors.LimitExceeded.of("max_webhooks", MAX_WEBHOOKS, "there are too many")
        state = {"added_at": now, "due_at": now, "is_paused": False, "replays": 0, **_CLEAN_SLATE}
        secret = new_secret()
        connection.execute(webhooks.insert(), {"id": id, "secret": secret, **wanted, **state})
        rows.set_cursors(connection, id, first)
        return secret

    secret = await tables.run(add)
    senders.wake()
    await audit.add(context, "webhook.created", id, f"for {workspace or 'all'}, to {host}")
    return Created(id, secret)


@extension.query(name="list", access=ADMIN)
async def list_all(feed: EventFeed, tables: SideTables) -> Webhooks:
    """List the webhooks, with their state and their last error."""
    ends, query = await feed.ends(), select(webhooks).order_by(webhooks.c.added_at)

    def describe(connection: Connection, it: rows.Webhook) -> Listed:
        known = rows.cursors_of(connection, it.id)
        behind = sum(
            max(end.version - max(known.get(key, Cursor()).position.version, 0), 0)
            for key, end in ends.items()
            if it.slug in (None, key.workspace)
        )
        state = "paused" if it.is_paused else "failing" if it.failures else "active"
        times = it.failed_at, it.retry_at, it.delivered_at
        return Listed(
            it.id, it.url, it.slug, it.types, state, behind, it.failures, it.last_error, *times
        )

    return Webhooks(
        await tables.read(lambda it: [describe(it, r) for r in it.execute(query).all()])
    )


@extension.mutation(access=ADMIN, errors=_ERRORS)
async def pause(tables: SideTables, senders: Senders, webhook: Id) -> Changed:
    """Stop sending. The events wait in their logs."""
    await tables.run(_change, webhook, {"is_paused": True, "due_at": None})
    senders.wake()
    return Changed(webhook)


@extension.mutation(access=ADMIN, errors=_ERRORS)
async def resume(tables: SideTables, senders: Senders, webhook: Id) -> Changed:
    """Go on from where it stopped. For one that is failing, try again now."""
    await tables.run(_change, webhook, {"is_paused": False, "due_at": time.time()})
    senders.wake()
    return Changed(webhook)


@extension.mutation(access=ADMIN, errors=[*_ERRORS, errors.VersionNotFound])
async def replay(
    feed: EventFeed,
    tables: SideTables,
    senders: Senders,
    webhook: Id,
    workspace: Annotated[Slug | None, Field(description="All of the webhook's, if none")] = None,
    after: Annotated[Version | None, Field(description="From the creation, if none")] = None,
) -> Changed:
    """Send events again. With a later version than it has reached, it skips those between."""
    hook = await tables.run(rows.get, webhook)
    slug, ends = workspace or hook.slug, await feed.ends()
    live = {k: it.version for k, it in ends.items() if slug in (None, k[0]) and not it.is_deleted}
    if slug is None and after is not None:
        raise invalid_input([(["after"], "a version needs a workspace")])
    if slug is not None and (hook.slug not in (None, slug) or not live):
        raise errors.WorkspaceNotFound(f"This webhook has no workspace {slug}.")
    if after is not None and after > (newest := max(live.values())):
        raise errors.VersionNotFound(f"{slug} is at version {newest}.", {"version": newest})
    start = None if after is None else Cursor(FeedPosition(version=after))

    def rewind(connection: Connection) -> None:
        due_at = None if rows.get(connection, webhook).is_paused else time.time()
        _change(connection, webhook, {"replays": webhooks.c.replays + 1, "due_at": due_at})
        rows.set_cursors(connection, webhook, dict.fromkeys(live, start))

    await tables.run(rewind)
    senders.wake()
    return Changed(webhook)


@extension.mutation(access=ADMIN, errors=_ERRORS)
async def delete(
    context: Context, tables: SideTables, senders: Senders, audit: Audit, webhook: Id
) -> Changed:
    """Stop sending for good."""

    def remove(connection: Connection) -> None:
        rows.get(connection, webhook)
        connection.execute(webhooks.delete().filter_by(id=webhook))
        connection.execute(cursors.delete().filter_by(webhook=webhook))

    await tables.run(remove)
    senders.wake()
    await audit.add(context, "webhook.deleted", webhook)
    return Changed(webhook)


def _change(connection: Connection, id: str, fields: dict[str, Any]) -> None:
    """It ends the lease, so whoever is sending stops before the next request."""
    rows.get(connection, id)
    connection.execute(update(webhooks).filter_by(id=id).values(_CLEAN_SLATE | fields))
