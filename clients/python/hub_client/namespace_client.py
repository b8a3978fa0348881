"""The base of a connection's `accounts` and `inbox`, and of a client's sharing and comments."""

import asyncio
from typing import Any, ClassVar

from hub_client.backoff import Backoff
from hub_client.session import Session
from hub_protocol import HubError, new_id
from hub_protocol.values import JsonObject


class NamespaceClient:
    _namespace: ClassVar[str]

    def __init__(self, session: Session) -> None:
        self._session = session

    async def _call(self, operation: str, key: str | None = None, /, **fields: Any) -> JsonObject:
        """Fields that are None are left out."""
        name = operation if "." in operation else f"{self._namespace}.{operation}"
        input = {field: value for field, value in fields.items() if value is not None}
        reply: JsonObject = await self._session.calls.call(name, input, {"key": key})
        return reply

    async def _call_until_answered(
        self, operation: str, key: str | None = None, /, **fields: Any
    ) -> JsonObject:
        """For an operation that is safe to repeat under a key. It outlasts a lost connection."""
        key, backoff = key or new_id(), self._backoff()
        while True:
            try:
                return await self._call(operation, key, **fields)
            except HubError as error:
                await self._pause_or_raise(error, backoff)

    def _backoff(self) -> Backoff:
        return Backoff(self._session.transport.give_up_after)

    async def _pause_or_raise(self, error: HubError, backoff: Backoff) -> None:
        if not (error.retryable and self._session.is_open):
            raise error
        if (delay := backoff.next_delay()) is None:
            raise error
        await asyncio.sleep(delay)
