"""What the MCP server needs of a hub. Over HTTP that is the dispatcher, and on stdio a client."""

from collections.abc import AsyncGenerator
from typing import Any, Protocol, Unpack

from hub_protocol.operations import CallOptions


class Backend(Protocol):
    """Its values are plain JSON."""

    async def call(
        self, operation: str, input: Any = None, **options: Unpack[CallOptions]
    ) -> Any: ...

    def subscribe(
        self, operation: str, input: Any = None, **options: Unpack[CallOptions]
    ) -> AsyncGenerator[Any, None]: ...
