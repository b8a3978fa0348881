"""Has each file read in a process of its own, a few at a time."""

import asyncio
import logging
from contextlib import AbstractAsyncContextManager
from pathlib import Path

import msgspec

from hub.api.jobs import Requester, WorkerConfig, WorkerExited, WorkerPool
from hub.extensions.tables.messages import (
    MAX_MEMORY_BYTES,
    MAX_SECONDS,
    Failure,
    ParsedTable,
    ParseRequest,
)
from hub.extensions.tables.sheet import Options
from hub_protocol import HubError, errors

logger = logging.getLogger(__name__)

_AT_ONCE = 2
_SPARE = 2

_decode_reply = msgspec.json.Decoder(ParsedTable | Failure).decode


class TableWorkers:
    def __init__(self) -> None:
        self._pool = WorkerPool(
            WorkerConfig("hub.extensions.tables.worker", keeps_output=True),
            size=_AT_ONCE,
            spare=_SPARE,
            name="table_imports",
        )

    async def parse(
        self,
        requester: Requester,
        file: AbstractAsyncContextManager[Path],
        options: Options,
        max_bytes: int,
    ) -> ParsedTable:
        """The file is fetched only when its turn has come. `max_bytes` is for the node."""
        async with self._pool.worker(requester) as worker, file as path:
            worker.send(msgspec.json.encode(ParseRequest(str(path), options, max_bytes)))
            try:
                async with worker.time_limit(MAX_SECONDS):
                    message = await worker.receive()
            except TimeoutError:
                what = "Reading the file takes too long"
                raise errors.LimitExceeded.of("max_table_seconds", MAX_SECONDS, what) from None
            except WorkerExited as how:
                raise _error_for(how, await worker.output()) from None
        reply: ParsedTable | Failure = await asyncio.to_thread(_decode_reply, message)
        if isinstance(reply, Failure):
            raise errors.error_from_wire(reply.code, reply.message, reply.details)
        return reply


def _error_for(how: WorkerExited, output: str) -> HubError:
    if "MemoryError" in output or "memory allocation" in output:
        what = "Reading the file takes too much memory"
        return errors.LimitExceeded.of("max_table_memory_bytes", MAX_MEMORY_BYTES, what)
    logger.warning("a table worker crashed (%s): %r", how, output[-500:])
    return errors.InvalidFile("The file could not be read, and may be damaged. Export it again.")
