"""The lock on a notebook's file, which also holds against the hub's other servers."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from hub.extensions.notebooks.notebook_file import NotebookFile
from hub_protocol import errors

_PAUSES = [0.02] * 10 + [0.2] * 50


@asynccontextmanager
async def holding_lock(file: NotebookFile) -> AsyncIterator[None]:
    for pause in _PAUSES:
        if (lock := await asyncio.to_thread(file.lock)) is not None:
            try:
                yield
            finally:
                await asyncio.shield(asyncio.to_thread(file.unlock, lock))
            return
        await asyncio.sleep(pause)
    raise errors.StorageUnavailable("Another save of this file is still running. Try again.")
