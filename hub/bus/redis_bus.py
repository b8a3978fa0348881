"""The bus on Redis's publish and subscribe. It stores nothing there."""

import asyncio
import logging
from collections import deque
from contextlib import suppress
from secrets import token_hex
from typing import Any

from redis.asyncio import ConnectionPool, Redis
from redis.asyncio.client import PubSub
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import RedisError

from hub.bus.ports import Bus, Listener, OnSent
from hub.errors import StorageError

logger = logging.getLogger(__name__)

# It changes when a message does in a way that an older server would misread.
FORMAT = 1
MAX_UNSENT_BYTES = 64 * 1024 * 1024

_ENTRY_BYTES = 256
_BATCH_BYTES = 1024 * 1024
_TIMEOUT_SECONDS = 5.0
_PING_SECONDS = 1.0
_RECONNECT_SECONDS = 0.25


class RedisBus(Bus):
    """`hub` keeps two hubs that share one Redis apart. It works while `run` does."""

    def __init__(self, url: str, hub: str) -> None:
        try:  # It connects to nothing yet.
            ConnectionPool.from_url(url).make_connection()  # type: ignore[no-untyped-call]
        except (TypeError, ValueError, RedisError):
            raise StorageError(
                "The Redis URL has an option that is unknown or has a wrong value. Check --redis "
                "or HUB_REDIS."
            ) from None
        self._url = url
        self._prefix = f"canvas-hub:{FORMAT}:{hub}:"
        self._listeners: dict[str, Listener] = {}
        self._changed_channels: set[str] = set()
        self._has_changed_channels = asyncio.Event()
        self._unsent: deque[tuple[str, bytes, OnSent | None]] = deque()
        self._unsent_bytes = 0
        self._has_unsent = asyncio.Event()
        self._is_idle = asyncio.Event()
        self._has_tried = asyncio.Event()
        self._has_warned = False

    def publish(self, channel: str, data: bytes, on_sent: OnSent | None = None) -> None:
        if self.is_up and self._unsent_bytes < MAX_UNSENT_BYTES:
            self._unsent.append((channel, data, on_sent))
            self._unsent_bytes += len(data) + _ENTRY_BYTES
            self._has_unsent.set()
            self._is_idle.clear()
        elif on_sent is not None:
            on_sent(None)

    def subscribe(self, channel: str, listener: Listener) -> None:
        self._listeners[channel] = listener
        self._note_channel_change(channel)

    def unsubscribe(self, channel: str, listener: Listener) -> None:
        if self._listeners.get(channel) is listener:
            del self._listeners[channel]
            self._note_channel_change(channel)

    async def wait_until_subscribed(self) -> None:
        channel, is_subscribed = f"settling:{token_hex(8)}", asyncio.Event()
        self.subscribe(channel, listener := Listener(lambda _: None, is_subscribed.set))
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(_TIMEOUT_SECONDS):
                    await self._has_tried.wait()
                    if self.is_up:
                        await is_subscribed.wait()
        finally:
            self.unsubscribe(channel, listener)

    async def flush(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_PING_SECONDS):
                if self._unsent:
                    await self._is_idle.wait()

    async def run(self) -> None:
        while True:
            try:
                await self._serve()
            except* (RedisError, OSError) as faults:
                if not self._has_warned:
                    cause = str(faults.exceptions[0]) or "it did not answer in time"
                    logger.warning(
                        "Redis is unreachable. Until it is back, edits reach the other servers "
                        "more slowly, through the database: %s",
                        cause,
                    )
                self._has_warned = True
            self._has_tried.set()
            await asyncio.sleep(_RECONNECT_SECONDS)

    def _note_channel_change(self, channel: str) -> None:
        if self.is_up:
            self._changed_channels.add(channel)
            self._has_changed_channels.set()

    async def _serve(self) -> None:
        # The library's own retries would publish a message twice, and hide a gap.
        client = Redis.from_url(
            self._url,
            protocol=2,
            retry=Retry(NoBackoff(), 0),
            socket_timeout=_TIMEOUT_SECONDS,
            socket_connect_timeout=_TIMEOUT_SECONDS,
        )
        try:
            async with client, client.pubsub() as pubsub:
                await pubsub.subscribe(self._prefix)
                self.is_up = True
                self._changed_channels = set(self._listeners)
                async with asyncio.TaskGroup() as group:
                    group.create_task(self._send(client))
                    group.create_task(self._update_subscriptions(pubsub))
                    group.create_task(self._receive(pubsub))
        finally:
            self.is_up = False
            self._changed_channels.clear()
            self._report_sent([None] * len(self._unsent))

    async def _send(self, client: Redis) -> None:
        while True:
            while _is_not_cancelled() and self._unsent:
                pipeline, size = client.pipeline(transaction=False), 0
                for channel, data, _ in self._unsent:
                    pipeline.publish(self._prefix + channel, data)
                    if (size := size + len(data) + _ENTRY_BYTES) >= _BATCH_BYTES:
                        break
                self._report_sent(await pipeline.execute())
            self._has_unsent.clear()
            await self._has_unsent.wait()

    def _report_sent(self, counts: list[Any]) -> None:
        for count in counts:
            _, data, on_sent = self._unsent.popleft()
            self._unsent_bytes -= len(data) + _ENTRY_BYTES
            if on_sent is not None:
                _safely(on_sent, count)
        if not self._unsent:
            self._is_idle.set()

    async def _update_subscriptions(self, pubsub: PubSub) -> None:
        while _is_not_cancelled():
            self._has_changed_channels.clear()
            channels, self._changed_channels = self._changed_channels, set()
            wanted = channels & self._listeners.keys()
            if wanted:
                await pubsub.subscribe(*(self._prefix + each for each in wanted))
            if unwanted := channels - wanted:
                await pubsub.unsubscribe(*(self._prefix + each for each in unwanted))
            await pubsub.ping()
            with suppress(TimeoutError):
                async with asyncio.timeout(_PING_SECONDS):
                    await self._has_changed_channels.wait()

    async def _receive(self, pubsub: PubSub) -> None:
        while _is_not_cancelled():
            if (message := await pubsub.get_message(timeout=_TIMEOUT_SECONDS)) is None:
                raise TimeoutError  # Not even the pings were answered.
            if (kind := message["type"]) == "pong":
                if self._has_warned:
                    logger.info("Redis is back")
                self._has_warned = False
                self._has_tried.set()
            elif listener := self._listeners.get(message["channel"][len(self._prefix) :].decode()):
                if kind == "message":
                    _safely(listener.on_message, message["data"])
                elif kind == "subscribe":
                    _safely(listener.on_subscribed)


def _is_not_cancelled() -> bool:
    """The library sends within `asyncio.wait_for`, which in Python 3.11 can lose a cancellation."""
    task = asyncio.current_task()
    if task is not None and task.cancelling():
        raise asyncio.CancelledError
    return True


def _safely(callback: Any, *arguments: object) -> None:
    try:
        callback(*arguments)
    except Exception:
        logger.exception("Could not handle a message from another server.")
