"""The other nodes of a cluster. The database knows who they are and what has changed.

The bus only brings the news sooner: each tick looks for what it did not bring.
"""

import asyncio
import itertools
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

import msgspec

from hub.bus.ports import TICK_SECONDS, Bus, Listener, Peers, Topic
from hub.jobs.tasks import BackgroundTasks
from hub.storage.postgres.roster import PostgresRoster
from hub_protocol.errors import StorageUnavailable

logger = logging.getLogger(__name__)

_QUESTIONS = "questions"
_REFRESH = "refresh"
_MAX_ANSWERING = 4096
# By then a node that heard nothing has had its tick.
_ANNOUNCE_SECONDS = 1.5 * TICK_SECONDS


class _Question(msgspec.Struct):
    node: str
    number: int
    question: str
    payload: Any


class _Answer(msgspec.Struct):
    node: str
    number: int
    payload: Any


class _Poll:
    def __init__(self) -> None:
        self.answers: dict[str, Any] = {}
        self.listeners: int | None = None
        self.changed = asyncio.Event()

    def note_listeners(self, count: int | None) -> None:
        self.listeners = max((count or 0) - 1, 0)
        self.changed.set()


class _Followed:
    """`count` is that of the changes which the last refresh has seen."""

    def __init__(self) -> None:
        self.readers: list[Callable[[], Awaitable[None]]] = []
        self.count: int | None = None
        self.latest: int | None = None
        self.is_behind = asyncio.Event()
        self._turn = asyncio.Lock()
        self._runs = 0
        self._last_good_run = 0

    async def refresh(self) -> None:
        """Those who ask while one runs share the next."""
        asked_after = self._runs
        async with self._turn:
            if self._last_good_run <= asked_after:
                self._runs += 1
                latest = self.latest
                for read in self.readers:
                    await read()
                self.count, self._last_good_run = latest, self._runs

    async def keep_up(self) -> None:
        while await self.is_behind.wait():
            self.is_behind.clear()
            try:
                await self.refresh()
            except StorageUnavailable:
                pass  # The next tick finds it still behind.
            except Exception:
                logger.exception("a change by another node could not be read")


class ClusterPeers(Peers):
    """A node that is silent for `timeout` is given up. `on_return` is for when this one was."""

    is_alone = False

    def __init__(self, roster: PostgresRoster, bus: Bus, timeout: float) -> None:
        super().__init__(bus)
        self.timeout = timeout
        self.on_return: list[Callable[[], None]] = []
        self._roster = roster
        self._followed: dict[str, _Followed] = {}
        self._answers: dict[str, Callable[[Any], Awaitable[Any]]] = {_REFRESH: self._refresh}
        self._answering = BackgroundTasks("an answer to another server", limit=_MAX_ANSWERING)
        self._polls: dict[int, _Poll] = {}
        self._numbers = itertools.count()
        bus.subscribe(_QUESTIONS, Listener(self._take_question))
        bus.subscribe(f"answers:{self.node}", Listener(self._take_answer))

    def follow(self, topic: Topic, refresh: Callable[[], Awaitable[None]]) -> None:
        self._followed.setdefault(topic, _Followed()).readers.append(refresh)

    async def announce(self, topic: Topic) -> None:
        with suppress(StorageUnavailable):  # The others will read it when they can.
            if others := await self._roster.others(self.node):
                await self._poll(
                    _REFRESH, topic, lambda poll: others <= poll.answers.keys(), _ANNOUNCE_SECONDS
                )

    def answer(self, question: str, answer: Callable[[Any], Awaitable[Any]]) -> None:
        self._answers[question] = answer

    async def ask(self, question: str, payload: Any = None) -> list[Any]:
        def is_complete(poll: _Poll) -> bool:
            return poll.listeners is not None and len(poll.answers) >= poll.listeners

        answers = await self._poll(question, payload, is_complete, TICK_SECONDS)
        return [each for each in answers if each is not None]

    async def join(self) -> bool:
        """True if no other node has been heard from of late. Follow every topic before it."""
        await self.bus.settle()
        await self._roster.beat(self.node)
        for followed in self._followed.values():
            await followed.refresh()
        return await self._roster.others(self.node) <= {*await self._roster.lapsed(self.timeout)}

    async def leave(self) -> None:
        with suppress(StorageUnavailable, TimeoutError):  # Then the others will give it up.
            async with asyncio.timeout(TICK_SECONDS):
                await self._roster.remove(self.node)

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as group:
                for followed in self._followed.values():
                    group.create_task(followed.keep_up())
                await self._keep_ticking()
        finally:
            await self._answering.close()

    async def _keep_ticking(self) -> None:
        # After an outage of the database every row is old. So a node judges others only once it
        # has itself been in touch for as long as they get.
        in_touch_since = last_beat = time.monotonic()
        while True:
            try:
                await self._beat()
                if time.monotonic() - last_beat > self.timeout / 2 + TICK_SECONDS:
                    in_touch_since = time.monotonic()
                last_beat = time.monotonic()
                if last_beat - in_touch_since >= self.timeout:
                    for node in await self._roster.lapsed(self.timeout):
                        logger.warning("giving up on node %s, which has gone silent", node)
                        await self._roster.remove(node)
            except StorageUnavailable:
                in_touch_since = time.monotonic() + TICK_SECONDS
            except Exception:
                # As in the midst of a restore. Without ticks it would miss revocations.
                logger.exception("this node's tick failed")
            await asyncio.sleep(TICK_SECONDS)

    async def _beat(self) -> None:
        was_listed, counts = await self._roster.beat(self.node)
        if not was_listed:
            logger.warning("the other nodes had given up on this one")
            for note_return in self.on_return:
                note_return()
        for topic, followed in self._followed.items():
            followed.latest = counts[topic]
            if followed.count != followed.latest:
                followed.is_behind.set()

    async def _refresh(self, topic: str) -> None:
        await self._followed[topic].refresh()

    async def _poll(
        self, question: str, payload: Any, is_complete: Callable[[_Poll], bool], patience: float
    ) -> list[Any]:
        poll = self._polls[number := next(self._numbers)] = _Poll()
        try:
            data = msgspec.msgpack.encode(_Question(self.node, number, question, payload))
            self.bus.publish(_QUESTIONS, data, poll.note_listeners)
            with suppress(TimeoutError):
                async with asyncio.timeout(patience):
                    while not is_complete(poll):
                        poll.changed.clear()
                        await poll.changed.wait()
        finally:
            del self._polls[number]
        return list(poll.answers.values())

    def _take_question(self, data: bytes) -> None:
        asked = msgspec.msgpack.decode(data, type=_Question)
        if asked.node != self.node and not self._answering.is_full:
            self._answering.start(self._reply_to(asked))

    async def _reply_to(self, asked: _Question) -> None:
        payload = None
        with suppress(StorageUnavailable):
            if (answer := self._answers.get(asked.question)) is not None:
                payload = await answer(asked.payload)
            data = msgspec.msgpack.encode(_Answer(self.node, asked.number, payload))
            self.bus.publish(f"answers:{asked.node}", data)

    def _take_answer(self, data: bytes) -> None:
        answer = msgspec.msgpack.decode(data, type=_Answer)
        if (poll := self._polls.get(answer.number)) is not None:
            poll.answers[answer.node] = answer.payload
            poll.changed.set()
