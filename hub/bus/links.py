"""Conversations between two nodes, over a bus that may lose messages.

Letters are numbered, and both ends say each tick how many they have sent. So a link delivers all
of its letters in order, or both ends learn that it is lost.
"""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple, Protocol

import msgspec

from hub.bus.ports import TICK_SECONDS, Listener, Peers

_BUNDLE_BYTES = 256 * 1024
# After a restart of Redis, a node may be a moment late in listening again.
_MAX_UNHEARD_BEATS = 2


class End(Protocol):
    def take(self, body: bytes) -> None: ...

    def lose(self, *, may_have_arrived: bool) -> None:
        """The link has closed by itself."""


class _Letter(NamedTuple):
    """A `beat` has the number of the last `body`. `lost` says that its sender has no such link."""

    kind: Literal["body", "beat", "lost"]
    link: str
    number: int
    body: bytes = b""


_decode = msgspec.msgpack.Decoder(tuple[str, list[_Letter]]).decode


class Link:
    def __init__(self, links: "Links", node: str, id: str, end: End) -> None:
        self.node, self.id, self.end = node, id, end
        self.sent = self.received = self.unheard_beats = 0
        self.heard_at = time.monotonic()
        self._links = links

    def send(self, body: bytes) -> None:
        if self._links.is_open(self):
            self.sent += 1
            self._links.post(self.node, _Letter("body", self.id, self.sent, body))

    def close(self) -> None:
        self._links.close(self)


class Links:
    """`accept` is told the node and the id of a link that another node begins, and may open it."""

    def __init__(self, peers: Peers, timeout: float, accept: Callable[[str, str], None]) -> None:
        self._bus, self._node = peers.bus, peers.node
        self._timeout = timeout
        self._accept = accept
        self._open: dict[tuple[str, str], Link] = {}
        self._unposted = defaultdict[str, list[_Letter]](list)
        self._bus.subscribe(_channel_of(self._node), Listener(self._take_bundle))

    def open(self, node: str, id: str, end: End) -> Link:
        link = self._open[node, id] = Link(self, node, id, end)
        return link

    def is_open(self, link: Link) -> bool:
        return self._open.get((link.node, link.id)) is link

    def close(self, link: Link) -> None:
        if self.is_open(link):
            del self._open[link.node, link.id]

    def post(self, node: str, letter: _Letter) -> None:
        """What one pass of the event loop has for a node goes as one message."""
        if not self._unposted:
            asyncio.get_running_loop().call_soon(self._send_bundles)
        self._unposted[node].append(letter)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            for link in list(self._open.values()):
                if time.monotonic() - link.heard_at > self._timeout:
                    self._lose(link)
                elif self.is_open(link):
                    self.post(link.node, _Letter("beat", link.id, link.sent))

    def _lose(self, link: Link, *, may_have_arrived: bool = True) -> None:
        if self.is_open(link):
            self.close(link)
            self.post(link.node, _Letter("lost", link.id, 0))
            link.end.lose(may_have_arrived=may_have_arrived)

    def _send_bundles(self) -> None:
        unposted, self._unposted = self._unposted, defaultdict(list)
        for node, letters in unposted.items():
            start = size = 0
            for end, letter in enumerate(letters, 1):
                size += len(letter.body) + len(letter.link)
                if size >= _BUNDLE_BYTES or end == len(letters):
                    bundle, start, size = letters[start:end], end, 0
                    data = msgspec.msgpack.encode((self._node, bundle))
                    self._bus.publish(_channel_of(node), data, partial(self._sent, node, bundle))

    def _sent(self, node: str, letters: list[_Letter], listeners: int | None) -> None:
        for letter in () if listeners else letters:
            if (link := self._open.get((node, letter.link))) is None:
                continue
            if letter.kind == "body":
                self._lose(link, may_have_arrived=listeners is None or letter.number > 1)
            elif listeners == 0:
                link.unheard_beats += 1
                if link.unheard_beats >= _MAX_UNHEARD_BEATS:
                    self._lose(link)

    def _take_bundle(self, data: bytes) -> None:
        node, letters = _decode(data)
        for kind, id, number, body in letters:
            if (node, id) not in self._open and (kind, number) == ("body", 1):
                self._accept(node, id)
            if (link := self._open.get((node, id))) is None:
                if kind == "beat":
                    self.post(node, _Letter("lost", id, 0))
            elif kind == "lost" or number != link.received + (kind == "body"):
                self._lose(link)
            else:
                link.received, link.heard_at, link.unheard_beats = number, time.monotonic(), 0
                if kind == "body":
                    link.end.take(body)


def _channel_of(node: str) -> str:
    return f"links:{node}"
