"""Work that runs for as long as the hub does."""

import asyncio
import logging
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from typing import Any

from hub_protocol.errors import InternalError

logger = logging.getLogger(__name__)

_PATIENCE = 5.0


class Chores:
    """One that stops is not started again, as it may have left its work half done."""

    def __init__(self) -> None:
        self._has_one_stopped = False

    def check(self) -> None:
        if self._has_one_stopped:
            raise InternalError("a background task of the hub has stopped: restart the hub")

    @asynccontextmanager
    async def running(self, chore: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
        task = asyncio.create_task(chore)
        task.add_done_callback(self._report)
        try:
            yield
        finally:
            while task.cancel():  # Again, if a library has swallowed it.
                await asyncio.wait([task], timeout=_PATIENCE)

    def _report(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled():
            self._has_one_stopped = True
            logger.error("a chore of the hub has stopped", exc_info=task.exception())
