"""Sessions that join under load, stay a moment, are compared with an editor, and leave."""

import asyncio
import time

from .messages import Timing
from .replica import Content
from .room import Room
from .session import Session

_MOST_AT_ONCE = 256
_STAY_SECONDS = 0.25
_COMPARE_SECONDS = 0.01


class Guests:
    def __init__(self, tasks: asyncio.TaskGroup, token: str) -> None:
        self.joins: list[Timing] = []
        self.visiting: dict[asyncio.Task[None], tuple[Room, float, str]] = {}
        self._tasks = tasks
        self._token = token
        self._places = asyncio.Semaphore(_MOST_AT_ONCE)

    def add(self, host: Session, due: float, action: str) -> None:
        task = self._tasks.create_task(self._visit(host, due, action))
        self.visiting[task] = host.room, due, action
        task.add_done_callback(self.visiting.pop)

    async def _visit(self, host: Session, due: float, action: str) -> None:
        async with self._places, asyncio.TaskGroup() as tasks:
            guest = Session(host.room, host.url, self._token)
            connection = tasks.create_task(guest.stay_connected())
            await guest.live.wait()
            self.joins.append((due, action, time.perf_counter()))
            await asyncio.sleep(_STAY_SECONDS)
            while guest.state.version != host.state.version:  # noqa: ASYNC110
                await asyncio.sleep(_COMPARE_SECONDS)
            host.room.tally.guests += 1
            if Content.of(guest.state) != Content.of(host.state):
                host.room.problems["a guest's replica differed from an editor's"] += 1
            connection.cancel()
