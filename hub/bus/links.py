"""Ordered links between two servers, over a bus that may lose messages.

Messages are numbered, and both ends say each tick how many they have sent. So a link delivers all
of its messages in order, or both ends learn that it is lost.
"""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple, Protocol

import msgspec

from hub.bus.ports import TICK_SECONDS, Listener, Peers

_BATCH_BYTES = 256 * 1024
# After a restart of Redis, a server may be a moment late in listening again.
_MAX_MISSED_HEARTBEATS = 2


class LinkEndpoint(Protocol):
    def receive(self, body: bytes) -> None: ...

    def on_lost(self, *, may_have_arrived: bool) -> None:
        """The link has closed by itself."""


class _Message(NamedTuple):
    """A `beat` has the number of the last `body`. `lost` says that its sender has no such link."""

    kind: Literal["body", "beat", "lost"]
    link: str
    number: int
    body: bytes = b""


_decode = msgspec.msgpack.Decoder(tuple[str, list[_Message]]).decode


class Link:
    def __init__(self, links: "Links", server: str, id: str, end: LinkEndpoint) -> None:
        self.server, self.id, self.end = server, id, end
        self.sent = self.received = self.missed_heartbeats = 0
        self.received_at = time.monotonic()
        self._links = links

    def send(self, body: bytes) -> None:
        if self._links.is_open(self):
            self.sent += 1
            self._links.enqueue(self.server, _Message("body", self.id, self.sent, body))

    def close(self) -> None:
        self._links.close(self)


class Links:
    """`accept` gets the server and id of each link that another server begins, and may open it."""

    def __init__(self, peers: Peers, timeout: float, accept: Callable[[str, str], None]) -> None:
        self._bus, self._server = peers.bus, peers.server
        self._timeout = timeout
        self._accept = accept
        self._open: dict[tuple[str, str], Link] = {}
        self._unsent = defaultdict[str, list[_Message]](list)
        self._bus.subscribe(_channel_of(self._server), Listener(self._receive_batch))

    def open(self, server: str, id: str, end: LinkEndpoint) -> Link:
        link = self._open[server, id] = Link(self, server, id, end)
        return link

    def is_open(self, link: Link) -> bool:
        return self._open.get((link.server, link.id)) is link

    def close(self, link: Link) -> None:
        if self.is_open(link):
            del self._open[link.server, link.id]

    def enqueue(self, server: str, message: _Message) -> None:
        """What one pass of the event loop has for a server goes as one message."""
        if not self._unsent:
            asyncio.get_running_loop().call_soon(self._send_batches)
        self._unsent[server].append(message)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            for link in list(self._open.values()):
                if time.monotonic() - link.received_at > self._timeout:
                    self._close_as_lost(link)
                elif self.is_open(link):
                    self.enqueue(link.server, _Message("beat", link.id, link.sent))

    def _close_as_lost(self, link: Link, *, may_have_arrived: bool = True) -> None:
        if self.is_open(link):
            self.close(link)
            self.enqueue(link.server, _Message("lost", link.id, 0))
            link.end.on_lost(may_have_arrived=may_have_arrived)

    def _send_batches(self) -> None:
        unsent, self._unsent = self._unsent, defaultdict(list)
        for server, messages in unsent.items():
            start = size = 0
            for end, message in enumerate(messages, 1):
                size += len(message.body) + len(message.link)
                if size >= _BATCH_BYTES or end == len(messages):
                    batch, start, size = messages[start:end], end, 0
                    data = msgspec.msgpack.encode((self._server, batch))
                    self._bus.publish(_channel_of(server), data, partial(self._sent, server, batch))

    def _sent(self, server: str, messages: list[_Message], listeners: int | None) -> None:
        for message in () if listeners else messages:
            if (link := self._open.get((server, message.link))) is None:
                continue
            if message.kind == "body":
                self._close_as_lost(link, may_have_arrived=listeners is None or message.number > 1)
            elif listeners == 0:
                link.missed_heartbeats += 1
                if link.missed_heartbeats >= _MAX_MISSED_HEARTBEATS:
                    self._close_as_lost(link)

    def _receive_batch(self, data: bytes) -> None:
        server, messages = _decode(data)
        for kind, id, number, body in messages:
            if (server, id) not in self._open and (kind, number) == ("body", 1):
                self._accept(server, id)
            if (link := self._open.get((server, id))) is None:
                if kind == "beat":
                    self.enqueue(server, _Message("lost", id, 0))
            elif kind == "lost" or number != link.received + (kind == "body"):
                self._close_as_lost(link)
            else:
                link.received, link.received_at, link.missed_heartbeats = (
                    number,
                    time.monotonic(),
                    0,
                )
                if kind == "body":
                    link.end.receive(body)


def _channel_of(server: str) -> str:
    return f"links:{server}"
