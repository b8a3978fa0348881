"""Has files read in processes of their own, a few at a time."""

import asyncio
import logging
import subprocess
import sys
from typing import Any

import msgspec
from msgspec import Struct

from hub.extensions.tables.sheet import Options
from hub.jobs.environment import environment, lower_priority
from hub_protocol import errors

logger = logging.getLogger(__name__)

MAX_SECONDS = 60
MAX_MEMORY_BYTES = 1024**3

_AT_ONCE = 2
_MAX_WAITING = 64


class Job(Struct):
    """`max_bytes` is for the node."""

    path: str
    options: Options
    max_bytes: int


class Parsed(Struct, tag=True, kw_only=True):
    data: dict[str, Any]
    title: str | None
    width: int
    rows: int
    columns: int
    header: bool
    sheet: str | None
    sheets: list[str]
    warnings: list[str]


class Refusal(Struct, tag=True):
    code: str
    message: str
    details: dict[str, Any] | None


class TableWorkers:
    def __init__(self) -> None:
        self._turns = asyncio.Semaphore(_AT_ONCE)
        self._jobs = 0

    async def parse(self, job: Job) -> Parsed:
        if self._jobs >= _AT_ONCE + _MAX_WAITING:
            raise errors.RateLimited("the hub is reading many tables; try again in a moment")
        self._jobs += 1
        try:
            async with self._turns:
                # In a thread, as the event loop's own way forks all of the hub.
                process = await asyncio.to_thread(_start)
                try:
                    return await asyncio.to_thread(_ask, process, job)
                finally:
                    process.kill()
        finally:
            self._jobs -= 1


def _start() -> subprocess.Popen[bytes]:
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "hub.extensions.tables.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=environment(()),
            start_new_session=True,
        )
    except OSError as error:
        message = f"the hub cannot start a worker: {error.strerror}"
        raise errors.StorageUnavailable(message) from None
    lower_priority(process.pid)
    return process


def _ask(process: subprocess.Popen[bytes], job: Job) -> Parsed:
    with process:
        try:
            output, complaint = process.communicate(msgspec.json.encode(job), MAX_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            what = "reading the file takes too long"
            raise errors.LimitExceeded.of("max_table_seconds", MAX_SECONDS, what) from None
    if b"MemoryError" in complaint or b"memory allocation" in complaint:
        what = "reading the file takes too much memory"
        raise errors.LimitExceeded.of("max_table_memory_bytes", MAX_MEMORY_BYTES, what)
    if process.returncode:
        logger.warning("a table's worker ended with %d: %r", process.returncode, complaint[-500:])
        raise errors.InvalidFile("the file could not be read, and may be damaged")
    answer: Parsed | Refusal = msgspec.json.decode(output, type=Parsed | Refusal)
    if isinstance(answer, Refusal):
        raise errors.error_from_wire(answer.code, answer.message, answer.details)
    return answer
