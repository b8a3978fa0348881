"""Has one server of the hub send for each webhook."""

import time
from collections.abc import Collection, Hashable
from contextlib import suppress

from sqlalchemy import ColumnElement, Connection, select, update

from hub.api import Cluster, SideTables
from hub.api.feed import EventFeed
from hub.api.jobs import Claimed, LeasedQueue
from hub.api.sql import lease_due_rows, next_due
from hub.extensions.webhooks.delivery import Delivery
from hub.extensions.webhooks.posting import Poster
from hub.extensions.webhooks.rows import LeaseLost, Webhook
from hub.extensions.webhooks.settings import WebhookSettings
from hub.extensions.webhooks.side_tables import webhooks
from hub_protocol import errors, new_id

MAX_WEBHOOKS = 100

_LEASE_SECONDS = 6.0


class Senders(LeasedQueue[Webhook]):
    """A job is a webhook's lease. It ends when that is lost."""

    def __init__(
        self,
        feed: EventFeed,
        tables: SideTables,
        poster: Poster,
        settings: WebhookSettings,
        cluster: Cluster,
    ) -> None:
        super().__init__("a webhook", at_once=2 * MAX_WEBHOOKS)
        self._feed, self._tables, self._poster, self._cluster = feed, tables, poster, cluster
        self._first_pause = settings.webhook_first_pause
        self._leases: set[str] = set()

    async def claim(self, running: Collection[Hashable], room: int) -> Claimed[Webhook]:
        own, due_at = webhooks.c.lease.in_([*self._leases]), webhooks.c.due_at

        def lease(connection: Connection) -> tuple[set[object], Claimed[Webhook]]:
            soon = due_at < time.time() + _LEASE_SECONDS / 2
            renewal = update(webhooks).where(own, soon).values(due_at=time.time() + _LEASE_SECONDS)
            connection.execute(renewal)
            held = connection.execute(select(webhooks.c.id, webhooks.c.lease).where(own)).all()
            taken = lease_due_rows(
                connection, due_at, seconds=_LEASE_SECONDS, limit=room, values={"lease": new_id()}
            )
            jobs: dict[Hashable, Webhook] = {(row.id, row.lease): row for row in taken}
            return {tuple(each) for each in held}, Claimed(jobs, next_due(connection, due_at))

        held, claimed = await self._tables.run(lease)
        for lost in {*running} - held:
            self.cancel(lost)
        kept = {*held}.intersection(running)
        self._leases = {key[1] for key in (*kept, *claimed.jobs) if isinstance(key, tuple)}
        return claimed

    async def run(self, job: Webhook) -> None:
        with suppress(LeaseLost, errors.StorageUnavailable):  # Its lease then runs out.
            await Delivery(job, self._feed, self._tables, self._poster, self._first_pause).run()

    async def recover(self, outage_seconds: float) -> None:
        if self._cluster.is_alone:
            await self._give_up(~webhooks.c.is_paused)

    async def release(self) -> None:
        await self._give_up(webhooks.c.lease.in_([*self._leases]))

    async def _give_up(self, which: ColumnElement[bool]) -> None:
        freeing = update(webhooks).where(which).values(lease=None, due_at=time.time())
        await self._tables.run(lambda connection: connection.execute(freeing).close())
