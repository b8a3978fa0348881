"""Work that runs for as long as the hub does."""

import asyncio
import logging
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from typing import Any

logger = logging.getLogger(__name__)

_PATIENCE = 5.0


@asynccontextmanager
async def in_background(chore: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
    def report(task: asyncio.Task[None]) -> None:
        if not task.cancelled():
            logger.error("a chore of the hub has stopped", exc_info=task.exception())

    task = asyncio.create_task(chore)
    task.add_done_callback(report)
    try:
        yield
    finally:
        while task.cancel():  # Again, if a library has swallowed it.
            await asyncio.wait([task], timeout=_PATIENCE)
