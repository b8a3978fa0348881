"""`hub mcp`."""

import asyncio
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from typing import Any, Unpack

import msgspec

from hub.cli.address import Address
from hub.cli.remote import Remote, remote
from hub.errors import StorageError
from hub_client import Connection, connect_calls, errors
from hub_protocol import Tool
from hub_protocol.operations import CallOptions


class _Client:
    """Connects when it is needed, so a hub that is away costs an error and not a hang."""

    def __init__(self, find: Callable[[], Address]) -> None:
        self._find = find
        self._connection: Connection | None = None
        self._connecting = asyncio.Lock()
        self._tool_options: tuple[Connection, dict[str, Tool]] | None = None

    async def connected(self) -> Connection:
        async with self._connecting:
            if self._connection is None or self._connection.is_closed:
                try:
                    url, token = await asyncio.to_thread(self._find)  # The port may have changed.
                    self._connection = await connect_calls(url, token=token, give_up_after=0)
                except (ValueError, StorageError) as error:
                    raise errors.ConnectionFailed(str(error)) from None
            return self._connection

    async def tool_options(self) -> dict[str, Tool]:
        """Read once for each connection, as a hub may come back with other extensions."""
        connection = await self.connected()
        if self._tool_options is None or self._tool_options[0] is not connection:
            summaries = (await connection.call("operations.list"))["operations"]
            options = {
                each["name"]: msgspec.convert(each["tool_options"], Tool)
                for each in summaries
                if each.get("tool_options") is not None
            }
            self._tool_options = connection, options
        return self._tool_options[1]

    async def call(self, operation: str, input: Any = None, **options: Unpack[CallOptions]) -> Any:
        return await (await self.connected()).call(operation, input, **options)

    async def subscribe(
        self, operation: str, input: Any = None, **options: Unpack[CallOptions]
    ) -> AsyncGenerator[Any, None]:
        connection = await self.connected()
        async with aclosing(connection.subscribe(operation, input, **options)) as values:
            async for value in values:
                yield value

    async def close(self) -> None:
        if self._connection is not None:
            await self._connection.close()


@remote
def mcp(hub: Remote) -> None:
    """Serve MCP on standard input and output, as a client of the running hub."""
    from hub.gateways.mcp.transports import serve_stdio  # Slow to load.

    async def serve() -> None:
        client = _Client(hub.address)
        try:
            await client.connected()
            await serve_stdio(client)
        finally:
            await client.close()

    asyncio.run(serve())
