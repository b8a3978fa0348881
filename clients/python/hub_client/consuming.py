"""Reading events without missing any: from a cursor that the hub keeps, or from a version."""

from collections.abc import AsyncGenerator, Callable, Coroutine, Sequence
from contextlib import aclosing
from typing import Any, Generic, Literal, TypeVar

import msgspec

from hub_client.errors import Closed
from hub_client.namespace_client import NamespaceClient
from hub_protocol import Event, HubError, errors
from hub_protocol.values import JsonObject

Start = Literal["beginning", "now"]

_Done = TypeVar("_Done")


class ConsumedEvent(Event, Generic[_Done], frozen=True, kw_only=True, gc=True):
    """`key` is the same each time that the event comes, so a write under it lands once.

    `ack()` says that it is dealt with, and so are the earlier events of its workspace.
    """

    key: str
    ack: Callable[[], _Done]

    @property
    def workspace(self) -> str:
        return self.workspace_id


AsyncConsumedEvent = ConsumedEvent[Coroutine[Any, Any, None]]


class Consuming(NamespaceClient):
    _namespace = "consumers"

    async def consume(
        self, name: str, workspaces: str | Sequence[str], types: Sequence[str] | None, start: Start
    ) -> AsyncGenerator[AsyncConsumedEvent, None]:
        slugs = [workspaces] if isinstance(workspaces, str) else [*workspaces]
        input: JsonObject = {"name": name, "workspaces": "*" if slugs == ["*"] else slugs}
        input |= {"types": [types] if isinstance(types, str) else types, "start": start}
        async with aclosing(self._values("consumers.read", input)) as batches:
            async for batch in batches:
                for each in batch["events"]:
                    fields = msgspec.structs.asdict(msgspec.convert(each["event"], Event))
                    ack = self._acknowledger(name, each["cursor"])
                    yield ConsumedEvent(**fields, key=each["key"], ack=ack)

    async def events_after(self, version: int) -> AsyncGenerator[Event, None]:
        input: JsonObject = {"after": str(version), "edits": True, "snapshot": False}
        async with aclosing(self._values("canvas.watch", input)) as messages:
            async for message in messages:
                if message.get("state") is not None:
                    raise errors.VersionNotFound(
                        f"The events after version {version} cannot be given: the log is shorter, "
                        "or was restored, redacted or trimmed since.",
                        {"version": message["version"]},
                    )
                input["after"] = message["cursor"]
                for event in msgspec.convert(message["events"], list[Event]):
                    yield event

    def _acknowledger(self, name: str, cursor: str) -> Callable[[], Coroutine[Any, Any, None]]:
        async def ack() -> None:
            await self._call_until_answered("ack", name=name, cursor=cursor)

        return ack

    async def _values(self, operation: str, input: JsonObject) -> AsyncGenerator[Any, None]:
        """After a lost connection it calls again, with `input` as it is then."""
        backoff = self._backoff()
        while True:
            try:
                async with aclosing(self._session.calls.subscribe(operation, input, {})) as values:
                    async for value in values:
                        backoff.reset()
                        yield value
            except Closed:
                return
            except HubError as error:
                await self._pause_or_raise(error, backoff)
