"""Threads of comments."""

from collections.abc import AsyncGenerator, Awaitable, Callable, Sequence

from hub_client.inbox import Inbox, InboxItem
from hub_client.namespace_client import NamespaceClient
from hub_client.session import Session
from hub_protocol.values import JsonObject


class Comments(NamespaceClient):
    """`Client.comments`. A change waits out a lost connection, and lands once.

    Each change gives the ids `thread` and `comment`. With a `key`, a repeat changes nothing.
    """

    _namespace = "comments"

    def __init__(self, session: Session, flush: Callable[[], Awaitable[None]]) -> None:
        super().__init__(session)
        self._flush = flush

    async def create(
        self,
        body: str,
        *,
        node: str | None = None,
        row: str | int | None = None,
        quote: str | None = None,
        field: str = "text",
        place: JsonObject | None = None,
        x: float | None = None,
        y: float | None = None,
        mentions: Sequence[str] | None = None,
        key: str | None = None,
    ) -> JsonObject:
        """Start a thread on a node, on its `row`, on a `quote` from its text, or at `x` and `y`.

        A `place` in a PDF has a `slug`, a `page` and a `bbox`. Each `@id` in the body is notified,
        unless you list the `mentions`.
        """
        await self._flush()
        return await self._call_until_answered(
            "create",
            key,
            body=body,
            node=node,
            row=row,
            text=None if quote is None else {"field": field, "quote": quote},
            place=place,
            x=x,
            y=y,
            mentions=None if mentions is None else [*mentions],
        )

    async def reply(
        self,
        to: str | InboxItem,
        body: str,
        *,
        mentions: Sequence[str] | None = None,
        key: str | None = None,
    ) -> JsonObject:
        """Reply in a thread, or to a mention. A mention that comes again is answered only once."""
        thread = to if isinstance(to, str) else to.thread
        listed = None if mentions is None else [*mentions]
        id = None if isinstance(to, str) or key else f"re-{to.id}"
        return await self._call_until_answered(
            "create", key, thread=thread, body=body, mentions=listed, id=id
        )

    async def list(
        self, *, node: str | None = None, thread: str | None = None, resolved: bool | None = None
    ) -> Sequence[JsonObject]:
        """Every thread that matches, the oldest first, each with its `anchor` and `comments`."""
        threads, after = [], None
        while True:
            page = await self._call(
                "list", node=node, thread=thread, resolved=resolved, after=after
            )
            threads += page["threads"]
            if (after := page["next"]) is None:
                return threads

    async def edit(self, comment: str, body: str) -> JsonObject:
        return await self._call_until_answered("edit", comment=comment, body=body)

    async def delete(self, comment: str, *, moderate: bool = False) -> JsonObject:
        """With `moderate`, an owner deletes someone else's."""
        return await self._call_until_answered("delete", comment=comment, moderate=moderate)

    async def resolve(self, thread: str) -> JsonObject:
        return await self._call_until_answered("resolve", thread=thread)

    async def reopen(self, thread: str) -> JsonObject:
        return await self._call_until_answered("reopen", thread=thread)

    def mentions(self) -> AsyncGenerator[InboxItem, None]:
        """As `Inbox.unread`, for the comments in this workspace that mention you."""
        return Inbox(self._session).unread(workspace=self._session.workspace, kind="mention")
