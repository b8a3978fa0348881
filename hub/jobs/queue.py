"""Work that is kept in a side table, so that any server can take it up after a crash."""

import asyncio
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Mapping
from contextlib import suppress
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from hub.jobs.tasks import BackgroundTasks
from hub_protocol.errors import StorageUnavailable

_Job = TypeVar("_Job")

# How often a server renews its leases, and looks for work that another server has added or left.
POLL_SECONDS = 1.0


class Claimed(NamedTuple, Generic[_Job]):
    """The jobs to run now, by key, and when more come due, in seconds since the epoch.

    A hub on a data folder sleeps until then, or until `wake`. None means that nothing is waiting.
    """

    jobs: Mapping[Hashable, _Job]
    next_due: float | None = None


class LeasedQueue(ABC, Generic[_Job]):
    """The loop that claims jobs, runs them and recovers them. A subclass says what a job is.

    A job that fails, or whose server dies, keeps its lease until that runs out, and is then claimed
    again. So a job must be safe to run twice.
    """

    def __init__(self, name: str, *, at_once: int) -> None:
        self._at_once = at_once
        self._tasks = BackgroundTasks(name)
        self._running: dict[Hashable, asyncio.Task[None]] = {}
        self._woken = asyncio.Event()
        self._wakes_at = 0.0

    @abstractmethod
    async def claim(self, running: Collection[Hashable], room: int) -> Claimed[_Job]:
        """Renew the leases of the `running` jobs, and lease up to `room` that are due."""

    @abstractmethod
    async def run(self, job: _Job) -> None:
        """Do one job, and record that it is done."""

    async def recover(self, outage_seconds: float) -> None:
        """Called before claiming, if the hub was stopped (infinity) or its storage unavailable."""

    async def release(self) -> None:
        """Called if the hub stops while jobs run, to give up their leases early."""

    def wake(self, due_at: float = 0) -> None:
        """Say that a job was added, which is due now or at some time."""
        if due_at < self._wakes_at:
            self._woken.set()

    def is_running(self, key: Hashable) -> bool:
        """On this server."""
        return key in self._running

    def cancel(self, key: Hashable) -> None:
        if (task := self._running.get(key)) is not None:
            task.cancel()

    async def serve(self, *, is_alone: bool, was_down: bool) -> None:
        """Runs until it is cancelled. The hub calls it."""
        down_since = -math.inf if was_down else None
        try:
            while True:
                self._woken.clear()
                self._wakes_at, began = math.inf, time.time()
                try:
                    if down_since is not None:
                        await self.recover(began - down_since)
                        down_since = None
                    next_due = await self._start_due()
                except StorageUnavailable:
                    down_since = began if down_since is None else down_since
                    await asyncio.sleep(POLL_SECONDS)
                    continue
                await self._sleep(next_due, must_poll=bool(self._running) or not is_alone)
        finally:
            if self._running:
                await self._tasks.close()
                with suppress(StorageUnavailable):
                    await self.release()

    async def _start_due(self) -> float | None:
        jobs, next_due = await self.claim([*self._running], self._at_once - len(self._running))
        for key, job in jobs.items():
            if key not in self._running:
                task = self._running[key] = self._tasks.start(self.run(job))
                task.add_done_callback(partial(self._finished, key))
        # Without room, what is due must wait for a job to finish.
        return next_due if len(self._running) < self._at_once else None

    async def _sleep(self, next_due: float | None, *, must_poll: bool) -> None:
        seconds = math.inf if next_due is None else next_due - time.time()
        seconds = min(seconds, POLL_SECONDS) if must_poll else seconds
        self._wakes_at = time.time() + seconds
        with suppress(TimeoutError):
            async with asyncio.timeout(None if seconds == math.inf else seconds):
                await self._woken.wait()

    def _finished(self, key: Hashable, task: asyncio.Task[None]) -> None:
        del self._running[key]
        # One that failed may be due at once. It waits for the next poll, or it would spin.
        if not task.cancelled() and task.exception() is None:
            self._woken.set()
