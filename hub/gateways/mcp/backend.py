"""What the MCP server needs of a hub. Over HTTP that is the dispatcher, and on stdio a client."""

from collections.abc import AsyncGenerator, Mapping
from typing import Any, Protocol, Unpack

from hub_protocol import Tool
from hub_protocol.operations import CallOptions


class Backend(Protocol):
    """Its values are plain JSON."""

    async def tool_options(self) -> Mapping[str, Tool]:
        """By name, the operations that say how MCP offers them."""

    async def call(
        self, operation: str, input: Any = None, **options: Unpack[CallOptions]
    ) -> Any: ...

    def subscribe(
        self, operation: str, input: Any = None, **options: Unpack[CallOptions]
    ) -> AsyncGenerator[Any, None]: ...
