"""An identity's mentions, replies and invitations."""

from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing
from typing import Literal

import msgspec

from hub_client.errors import Closed
from hub_client.namespace_client import NamespaceClient
from hub_protocol import HubError

Kind = Literal["mention", "reply", "invitation"]


class InboxItem(msgspec.Struct, frozen=True):
    """`text` is the start of the comment, or an invitation's role. `title` is the workspace's."""

    id: str
    kind: str
    workspace: str
    title: str
    actor: str
    actor_name: str
    text: str
    thread: str | None
    comment: str | None
    at: float
    is_read: bool


class Inbox(NamespaceClient):
    """`Connection.inbox`."""

    _namespace = "inbox"

    async def list(self, *, unread: bool = False, limit: int = 50) -> Sequence[InboxItem]:
        """The newest first."""
        reply = await self._call("list", unread=unread, limit=limit)
        return [msgspec.convert(each, InboxItem) for each in reply["items"]]

    async def mark_read(self, ids: Sequence[str] | None = None) -> None:
        """These items, or all."""
        await self._call_until_answered("mark_read", ids=None if ids is None else [*ids])

    async def unread(
        self, *, workspace: str | None = None, kind: Kind | None = None
    ) -> AsyncGenerator[InboxItem, None]:
        """Iterate over the unread items, the oldest first, and wait for more.

        Each is marked as read when you ask for the next. So none is missed while you are away, and
        after a crash the last one comes again.
        """
        input, backoff = {"only": workspace, "kind": kind}, self._backoff()
        while True:
            try:
                # A new call each time, as what an open one has sent ahead is out of date by then.
                async with aclosing(
                    self._session.calls.subscribe("inbox.watch", input, {})
                ) as pages:
                    async for page in pages:
                        backoff.reset()
                        if page["items"]:
                            break
                for item in (msgspec.convert(each, InboxItem) for each in page["items"]):
                    yield item
                    await self.mark_read([item.id])
            except Closed:
                return
            except HubError as error:
                await self._pause_or_raise(error, backoff)
