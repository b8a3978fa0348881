"""One workspace's channel between nodes: its events, presence and signals."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress

import msgspec

from hub.bus.ports import Listener, Peers
from hub.storage.ports import AppendedBatch
from hub.workspaces.presence import Presence, Present
from hub.workspaces.tail import Tail
from hub_protocol import HubError
from hub_protocol.frames import Signal

logger = logging.getLogger(__name__)

# Larger news is read from the log, as Redis drops a subscriber with too much unread.
MAX_PARCEL_BYTES = 1024 * 1024


class _Message(msgspec.Struct, tag=True, omit_defaults=True):
    node: str


class Appended(_Message):
    parcel: AppendedBatch


class Changed(_Message):
    """Look at the log."""


class Seen(_Message):
    """If `is_everyone`, the node has no other sessions. `born` tells two lives of a slug apart."""

    created_at: float
    present: dict[str, Present | None]
    signals: list[Signal] = []
    is_everyone: bool = False
    wants_everyone: bool = False


_decode = msgspec.msgpack.Decoder(Appended | Changed | Seen).decode
_encode = msgspec.msgpack.Encoder().encode


def tell_of_change(peers: Peers, slug: str) -> None:
    peers.bus.publish(_channel_of(slug), _encode(Changed(peers.server)))


class WorkspaceRelay:
    """`pace` gives the seconds to leave between two patches."""

    def __init__(
        self,
        peers: Peers,
        slug: str,
        created_at: float,
        tail: Tail,
        presence: Presence,
        pace: Callable[[], float],
    ) -> None:
        self.tail = tail
        self._bus, self._node = peers.bus, peers.server
        self._channel, self._created_at = _channel_of(slug), created_at
        self._presence = presence
        self._pace = pace
        self._parcels: list[AppendedBatch] = []
        self._parcel_bytes = 0
        self._must_look = False
        self._follower: asyncio.Task[None] | None = None
        # By node, when it was last heard and which sessions it has.
        self._nodes: dict[str, tuple[float, set[str]]] = {}
        self._listener = Listener(self._take, self._tuned_in)
        tail.log.on_append = self._tell_of_append
        presence.on_flush = lambda present, signals: self._send(
            Seen(self._node, created_at, present, signals)
        )
        self._bus.subscribe(self._channel, self._listener)

    def look_at_the_log(self) -> None:
        self._must_look = True
        self._follow()

    def renew_presence(self) -> None:
        if self._presence.has_own:
            self._tell_of_everyone()

    def expire_presence(self, heard_before: float) -> None:
        for node in [node for node, (heard, _) in self._nodes.items() if heard < heard_before]:
            self._presence.take_from_elsewhere(dict.fromkeys(self._nodes.pop(node)[1]), [])

    async def close(self) -> None:
        self._bus.unsubscribe(self._channel, self._listener)
        self._parcels, self._must_look = [], False
        if self._follower is not None:
            await self._follower

    def _send(self, message: _Message) -> None:
        self._bus.publish(self._channel, _encode(message))

    def _tell_of_append(self, parcel: AppendedBatch) -> None:
        is_small = len(parcel.lines) <= MAX_PARCEL_BYTES
        self._send(Appended(self._node, parcel) if is_small else Changed(self._node))

    def _tell_of_everyone(self, *, wants_everyone: bool = False) -> None:
        self._send(
            Seen(self._node, self._created_at, self._presence.own(), [], True, wants_everyone)
        )

    def _tuned_in(self) -> None:
        self._tell_of_everyone(wants_everyone=True)
        self.look_at_the_log()

    def _take(self, data: bytes) -> None:
        message = _decode(data)
        if message.node == self._node:
            return
        if isinstance(message, Seen):
            if message.created_at == self._created_at:
                self._take_seen(message)
        elif isinstance(message, Appended) and self._parcel_bytes < MAX_PARCEL_BYTES:
            self._parcels.append(message.parcel)
            self._parcel_bytes += len(data)
            self._follow()
        else:
            self.look_at_the_log()

    def _take_seen(self, seen: Seen) -> None:
        _, sessions = self._nodes.pop(seen.node, (0, set()))
        present = (dict.fromkeys(sessions) if seen.is_everyone else {}) | seen.present
        for session, each in present.items():
            (sessions.discard if each is None else sessions.add)(session)
        if sessions:
            self._nodes[seen.node] = time.monotonic(), sessions
        self._presence.take_from_elsewhere(present, seen.signals)
        if seen.wants_everyone:
            self.renew_presence()

    def _follow(self) -> None:
        if self._follower is None:
            self._follower = asyncio.create_task(self._keep_up())

    async def _keep_up(self) -> None:
        while self._parcels or self._must_look:
            parcels, self._parcels, self._parcel_bytes = self._parcels, [], 0
            must_look, self._must_look = self._must_look, False
            try:
                with suppress(HubError):  # The next tick looks again.
                    if not await self.tail.take(parcels) or must_look:
                        await self.tail.refresh()
            except Exception:
                logger.exception("news on the channel %s could not be applied", self._channel)
            await asyncio.sleep(self._pace())
        self._follower = None


def _channel_of(slug: str) -> str:
    return f"workspace:{slug}"
