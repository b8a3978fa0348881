"""One workspace's channel between servers: its events, presence and signals."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import msgspec

from hub.bus.ports import Listener, Peers
from hub.storage.ports import AppendedBatch
from hub.workspaces.presence import Presence, Present
from hub.workspaces.tail import Tail
from hub_protocol import HubError
from hub_protocol.frames import Signal

logger = logging.getLogger(__name__)

# A larger batch is read from the log, as Redis drops a subscriber with too much unread.
MAX_BATCH_BYTES = 1024 * 1024


class _Message(msgspec.Struct, tag=True, omit_defaults=True):
    """On the wire they keep their released names, as servers of two versions may run together."""

    server: str = msgspec.field(name="node")


class Appended(_Message):
    batch: AppendedBatch = msgspec.field(name="parcel")


class Changed(_Message):
    """Read the log."""


class PresenceUpdate(_Message, tag="Seen"):
    """If `is_everyone`, the server has no other sessions. `created_at` is the workspace's."""

    created_at: float = msgspec.field(name="born")
    present: dict[str, Present | None]
    signals: list[Signal] = []
    is_everyone: bool = False
    wants_everyone: bool = False


_decode = msgspec.msgpack.Decoder(Appended | Changed | PresenceUpdate).decode
_encode = msgspec.msgpack.Encoder().encode


def announce_change(peers: Peers, slug: str) -> None:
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
        self._bus, self._server = peers.bus, peers.server
        self._channel, self._created_at = _channel_of(slug), created_at
        self._presence = presence
        self._pace = pace
        self._batches: list[AppendedBatch] = []
        self._batch_bytes = 0
        self._must_refresh = False
        self._follower: asyncio.Task[None] | None = None
        # By server, when it was last heard and which sessions it has.
        self._servers: dict[str, tuple[float, set[str]]] = {}
        # Whether no other server listens. A count from before the last sign of one is too old.
        self._is_alone = self._has_withheld = False
        self._signs_of_others = 0
        self._listener = Listener(self._receive, self._subscribed)
        tail.log.on_append = self._announce_append
        presence.on_flush = self._announce_presence
        self._bus.subscribe(self._channel, self._listener)

    def request_refresh(self) -> None:
        self._must_refresh = True
        self._follow()

    def renew_presence(self) -> None:
        if self._presence.has_own:
            self._announce_everyone()

    def expire_presence(self, heard_before: float) -> None:
        for server in [
            server for server, (heard, _) in self._servers.items() if heard < heard_before
        ]:
            self._presence.take_from_elsewhere(dict.fromkeys(self._servers.pop(server)[1]), [])

    async def close(self) -> None:
        self._bus.unsubscribe(self._channel, self._listener)
        self._batches, self._must_refresh = [], False
        if self._follower is not None:
            await self._follower

    def _send(self, message: _Message) -> None:
        on_sent = partial(self._note_listeners, self._signs_of_others)
        self._bus.publish(self._channel, _encode(message), on_sent)

    def _note_listeners(self, signs_of_others: int, count: int | None) -> None:
        if count == 1 and 0 < signs_of_others == self._signs_of_others:
            self._is_alone = True
        elif count != 1 and self._is_alone:
            self._expect_others()

    def _expect_others(self) -> None:
        """A server that starts to listen says so, but may have read the log before then."""
        self._signs_of_others += 1
        has_withheld, self._has_withheld, self._is_alone = self._has_withheld, False, False
        if has_withheld:
            self._send(Changed(self._server))

    def _announce_append(self, batch: AppendedBatch) -> None:
        if self._is_alone:
            self._has_withheld = True
        elif len(batch.lines) <= MAX_BATCH_BYTES:
            self._send(Appended(self._server, batch))
        else:
            self._send(Changed(self._server))

    def _announce_presence(self, present: dict[str, Present | None], signals: list[Signal]) -> None:
        """A newcomer asks who is present, but cannot ask for a signal that it has missed."""
        if signals or not self._is_alone:
            self._send(PresenceUpdate(self._server, self._created_at, present, signals))

    def _announce_everyone(self, *, wants_everyone: bool = False) -> None:
        self._send(
            PresenceUpdate(
                self._server, self._created_at, self._presence.own(), [], True, wants_everyone
            )
        )

    def _subscribed(self) -> None:
        self._expect_others()
        self._announce_everyone(wants_everyone=True)
        self.request_refresh()

    def _receive(self, data: bytes) -> None:
        message = _decode(data)
        if message.server == self._server:
            return
        self._expect_others()
        if isinstance(message, PresenceUpdate):
            if message.created_at == self._created_at:
                self._take_presence(message)
        elif isinstance(message, Appended) and self._batch_bytes < MAX_BATCH_BYTES:
            self._batches.append(message.batch)
            self._batch_bytes += len(data)
            self._follow()
        else:
            self.request_refresh()

    def _take_presence(self, update: PresenceUpdate) -> None:
        _, sessions = self._servers.pop(update.server, (0, set()))
        present = (dict.fromkeys(sessions) if update.is_everyone else {}) | update.present
        for session, each in present.items():
            (sessions.discard if each is None else sessions.add)(session)
        if sessions:
            self._servers[update.server] = time.monotonic(), sessions
        self._presence.take_from_elsewhere(present, update.signals)
        if update.wants_everyone:
            self.renew_presence()

    def _follow(self) -> None:
        if self._follower is None:
            self._follower = asyncio.create_task(self._keep_up())

    async def _keep_up(self) -> None:
        while self._batches or self._must_refresh:
            batches, self._batches, self._batch_bytes = self._batches, [], 0
            must_refresh, self._must_refresh = self._must_refresh, False
            try:
                with suppress(HubError):  # The next tick looks again.
                    if not await self.tail.take(batches) or must_refresh:
                        await self.tail.refresh()
            except Exception:
                logger.exception("a message on the channel %s could not be applied", self._channel)
            await asyncio.sleep(self._pace())
        self._follower = None


def _channel_of(slug: str) -> str:
    return f"workspace:{slug}"
