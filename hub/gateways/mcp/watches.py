"""Tells one MCP client when the workspaces that it has subscribed to change."""

import asyncio
import logging
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing
from typing import Any

from hub.gateways.mcp.backend import Backend
from hub_protocol import HubError, errors

logger = logging.getLogger(__name__)

SCHEME = "canvas://"
MAX_WATCHES = 256

# A notice only says "read it again", so one stands for any number of edits.
_NOTICE_INTERVAL = 0.1
_RETRY_SECONDS = 1.0
_MAX_RETRIES = 300


def slug_of(uri: str) -> str:
    if not uri.startswith(SCHEME):
        raise errors.ValidationError(
            f"{errors.excerpt(uri)} is not a resource of this hub. Write it as {SCHEME}<slug>."
        )
    return uri.removeprefix(SCHEME).removesuffix("/")


class Watches:
    def __init__(self, notify: Callable[[str], Awaitable[None]]) -> None:
        self._notify = notify
        self._tasks: dict[str, asyncio.Task[None]] = {}

    async def add(self, backend: Backend, uri: str) -> None:
        """Once it returns, no change goes untold."""
        if uri not in self._tasks and len(self._tasks) >= MAX_WATCHES:
            raise errors.LimitExceeded.of("max_mcp_watches", MAX_WATCHES, "too many subscriptions")
        input = {"workspace": slug_of(uri), "snapshot": False, "edits": True}
        begun = asyncio.get_running_loop().create_future()
        replaced = self._tasks.get(uri)
        task = self._tasks[uri] = asyncio.create_task(self._watch(backend, uri, input, begun))
        task.add_done_callback(lambda _: begun.cancel())
        await _stop([replaced] if replaced else [])
        if (error := await begun) is not None:
            await self.remove(uri)
            raise error

    async def remove(self, uri: str) -> None:
        await _stop([self._tasks.pop(uri)] if uri in self._tasks else [])

    async def close(self) -> None:
        tasks, self._tasks = self._tasks, {}
        await _stop(list(tasks.values()))

    async def _watch(
        self, backend: Backend, uri: str, input: Any, begun: asyncio.Future[HubError | None]
    ) -> None:
        failures = 0
        while failures < _MAX_RETRIES:
            try:
                async with aclosing(backend.subscribe("canvas.watch", input)) as messages:
                    await anext(messages)
                    failures = 0
                    if begun.done():
                        await self._notify(uri)
                    else:
                        begun.set_result(None)
                    await self._follow(uri, messages)
            except HubError as error:
                if not begun.done():
                    begun.set_result(error)
                    return
                if not error.retryable:
                    break
            failures += 1
            await asyncio.sleep(_RETRY_SECONDS)
        await self._notify(uri)  # Reading it will say what has happened.

    async def _follow(self, uri: str, messages: AsyncGenerator[Any, None]) -> None:
        changed = asyncio.Event()

        async def send_notices() -> None:
            while await changed.wait():
                changed.clear()
                await self._notify(uri)
                await asyncio.sleep(_NOTICE_INTERVAL)

        notifier = asyncio.create_task(send_notices())
        try:
            async for _ in messages:
                changed.set()
        finally:
            await _stop([notifier])


async def _stop(tasks: list[asyncio.Task[None]]) -> None:
    for task in tasks:
        task.cancel()
    for outcome in await asyncio.gather(*tasks, return_exceptions=True):
        if isinstance(outcome, Exception):
            logger.warning("An MCP subscription had stopped with the error %r", outcome)
