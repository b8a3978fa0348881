"""The base of a client's `workflows`, `notebooks`, `simulation`, `tables` and `files`."""

from collections.abc import Awaitable, Callable
from typing import Any, ClassVar

from hub_client.connection import Connection
from hub_client.workspace_session import WorkspaceSession
from hub_protocol.values import JsonObject


class FeatureClient:
    """A call first waits for pending edits, and on return `nodes` shows what it has done.

    Calls keep no order with commands, and the hub reads only what it has committed.
    """

    _namespace: ClassVar[str]

    def __init__(
        self,
        connection: Connection,
        session: WorkspaceSession,
        flush: Callable[[], Awaitable[None]],
    ) -> None:
        self._connection = connection
        self._session = session
        self._flush = flush

    async def _call(self, operation: str, /, **fields: Any) -> JsonObject:
        await self._flush()
        input = {field: value for field, value in fields.items() if value is not None}
        reply: JsonObject = await self._connection.call(f"{self._namespace}.{operation}", input)
        await self._session.wait_for_version(reply.get("version", 0))
        return reply
