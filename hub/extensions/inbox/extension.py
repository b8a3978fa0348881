"""What the inbox extension declares."""

import asyncio
import time
from contextlib import suppress

from hub.api import Cluster, Extension, SideTables
from hub.api.people import INBOX, MAILER
from hub.extensions.inbox.delivery import Delivery, Watchers
from hub.extensions.inbox.mail import Mails
from hub.extensions.inbox.operations import Inboxes, operations
from hub.extensions.inbox.settings import InboxSettings
from hub.extensions.inbox.side_tables import MIGRATIONS, items, metadata

_POLL_SECONDS, _PAUSE_SECONDS = 0.5, 0.05
_RETENTION_SECONDS = 365 * 86_400

extension = Extension("inbox", is_shared=True)
extension.include(operations)
extension.settings(InboxSettings)
extension.side_tables(metadata, migrations=MIGRATIONS)
extension.service(Watchers)
extension.queue(Mails)
extension.service(Delivery)
extension.service(Inboxes)
extension.provide(INBOX, Delivery)
extension.provide(MAILER, Mails)


@extension.job(every=_PAUSE_SECONDS)
async def wake_watchers(watchers: Watchers, cluster: Cluster) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(None if cluster.is_alone else _POLL_SECONDS):
            await watchers.is_due.wait()
    await watchers.look()


@extension.job(every=3600)
async def prune(tables: SideTables) -> None:
    old = items.delete().where(items.c.at < time.time() - _RETENTION_SECONDS)
    await tables.run(lambda connection: connection.execute(old).close())
