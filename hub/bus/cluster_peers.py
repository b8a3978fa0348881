"""The other servers of a cluster. The database knows who they are and what has changed.

The bus only delivers messages sooner: each tick looks for what it did not bring.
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
from hub.storage.postgres.servers import ServerRegistry
from hub_protocol.errors import StorageUnavailable

logger = logging.getLogger(__name__)

_QUESTIONS = "questions"
_REFRESH = "refresh"
_MAX_ANSWERING = 4096
# By then a server that heard nothing has had its tick.
_ANNOUNCE_SECONDS = 1.5 * TICK_SECONDS


class _Request(msgspec.Struct):
    server: str = msgspec.field(name="node")
    number: int
    question: str
    payload: Any


class _Response(msgspec.Struct):
    server: str = msgspec.field(name="node")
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


class _FollowedTopic:
    """`count` is that of the changes which the last refresh has seen."""

    def __init__(self) -> None:
        self.readers: list[Callable[[], Awaitable[None]]] = []
        self.count: int | None = None
        self.latest: int | None = None
        self.is_stale = asyncio.Event()
        self._lock = asyncio.Lock()
        self._runs = 0
        self._last_good_run = 0

    async def refresh(self) -> None:
        """Those who ask while one runs share the next."""
        asked_after = self._runs
        async with self._lock:
            if self._last_good_run <= asked_after:
                self._runs += 1
                latest = self.latest
                for read in self.readers:
                    await read()
                self.count, self._last_good_run = latest, self._runs

    async def refresh_when_stale(self) -> None:
        while await self.is_stale.wait():
            self.is_stale.clear()
            try:
                await self.refresh()
            except StorageUnavailable:
                pass  # The next tick finds it still behind.
            except Exception:
                logger.exception(
                    "Could not read a change that another server made to a shared table."
                )


class ClusterPeers(Peers):
    """A server that is silent for `timeout` is removed. `on_return` is for when this one was."""

    is_alone = False

    def __init__(self, servers: ServerRegistry, bus: Bus, timeout: float) -> None:
        super().__init__(bus)
        self.timeout = timeout
        self.on_return: list[Callable[[], None]] = []
        self._servers = servers
        self._followed: dict[str, _FollowedTopic] = {}
        self._answers: dict[str, Callable[[Any], Awaitable[Any]]] = {_REFRESH: self._refresh}
        self._answering = BackgroundTasks("an answer to another server", limit=_MAX_ANSWERING)
        self._polls: dict[int, _Poll] = {}
        self._numbers = itertools.count()
        bus.subscribe(_QUESTIONS, Listener(self._receive_request))
        bus.subscribe(f"answers:{self.server}", Listener(self._receive_response))

    def follow(self, topic: Topic, refresh: Callable[[], Awaitable[None]]) -> None:
        self._followed.setdefault(topic, _FollowedTopic()).readers.append(refresh)

    async def announce(self, topic: Topic) -> None:
        with suppress(StorageUnavailable):  # The others will read it when they can.
            if others := await self._servers.others(self.server):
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
        """True if no other server has been heard from of late. Follow every topic before it."""
        await self.bus.wait_until_subscribed()
        await self._servers.heartbeat(self.server)
        for followed in self._followed.values():
            await followed.refresh()
        return await self._servers.others(self.server) <= {
            *await self._servers.expired(self.timeout)
        }

    async def leave(self) -> None:
        with suppress(StorageUnavailable, TimeoutError):  # Then the others will give it up.
            async with asyncio.timeout(TICK_SECONDS):
                await self._servers.remove(self.server)

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as group:
                for followed in self._followed.values():
                    group.create_task(followed.refresh_when_stale())
                await self._send_heartbeats()
        finally:
            await self._answering.close()

    async def _send_heartbeats(self) -> None:
        # After an outage of the database every row is old. So a server judges others only once it
        # has itself been in touch for as long as they get.
        connected_since = last_heartbeat = time.monotonic()
        while True:
            try:
                await self._heartbeat()
                if time.monotonic() - last_heartbeat > self.timeout / 2 + TICK_SECONDS:
                    connected_since = time.monotonic()
                last_heartbeat = time.monotonic()
                if last_heartbeat - connected_since >= self.timeout:
                    for server in await self._servers.expired(self.timeout):
                        logger.warning(
                            "Server %s has stopped sending heartbeats, so it is being removed "
                            "from the cluster.",
                            server,
                        )
                        await self._servers.remove(server)
            except StorageUnavailable:
                connected_since = time.monotonic() + TICK_SECONDS
            except Exception:
                # As in the midst of a restore. Without ticks it would miss revocations.
                logger.exception("This server's heartbeat failed. It will try again.")
            await asyncio.sleep(TICK_SECONDS)

    async def _heartbeat(self) -> None:
        was_listed, counts = await self._servers.heartbeat(self.server)
        if not was_listed:
            logger.warning(
                "The other servers had removed this one from the cluster, as it was "
                "unresponsive. It has joined again."
            )
            for note_return in self.on_return:
                note_return()
        for topic, followed in self._followed.items():
            followed.latest = counts[topic]
            if followed.count != followed.latest:
                followed.is_stale.set()

    async def _refresh(self, topic: str) -> None:
        await self._followed[topic].refresh()

    async def _poll(
        self, question: str, payload: Any, is_complete: Callable[[_Poll], bool], timeout: float
    ) -> list[Any]:
        poll = self._polls[number := next(self._numbers)] = _Poll()
        try:
            data = msgspec.msgpack.encode(_Request(self.server, number, question, payload))
            self.bus.publish(_QUESTIONS, data, poll.note_listeners)
            with suppress(TimeoutError):
                async with asyncio.timeout(timeout):
                    while not is_complete(poll):
                        poll.changed.clear()
                        await poll.changed.wait()
        finally:
            del self._polls[number]
        return list(poll.answers.values())

    def _receive_request(self, data: bytes) -> None:
        asked = msgspec.msgpack.decode(data, type=_Request)
        if asked.server != self.server and not self._answering.is_full:
            self._answering.start(self._reply_to(asked))

    async def _reply_to(self, asked: _Request) -> None:
        payload = None
        with suppress(StorageUnavailable):
            if (answer := self._answers.get(asked.question)) is not None:
                payload = await answer(asked.payload)
            data = msgspec.msgpack.encode(_Response(self.server, asked.number, payload))
            self.bus.publish(f"answers:{asked.server}", data)

    def _receive_response(self, data: bytes) -> None:
        answer = msgspec.msgpack.decode(data, type=_Response)
        if (poll := self._polls.get(answer.number)) is not None:
            poll.answers[answer.server] = answer.payload
            poll.changed.set()
