"""Cursors and names in a Yjs doc. They reach only those who have it open, on every server."""

import asyncio
import hashlib
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import msgspec

from hub.bus.ports import Listener, Peers
from hub.gateways.yjs import messages
from hub.gateways.yjs.messages import GONE, AwarenessEntry
from hub.workspaces.presence import INTERVAL
from hub.yjs.binary import Unreadable

# A provider renews its state every 15 s, and forgets the others' after this long.
_LIFE_SECONDS = 30.0
# A browser's tab also passes on the states of its other tabs.
_MAX_STATES_OF_MEMBER = 16
_MAX_BYTES, _BYTES_PER_STATE = 4 * 1024 * 1024, 256


class Member(NamedTuple):
    actor: str
    send: Callable[[bytes], None]


class _Held(NamedTuple):
    """`member` is None if it came from another server."""

    entry: AwarenessEntry
    actor: str
    member: Member | None
    heard_at: float


class _Relayed(msgspec.Struct, array_like=True):
    server: str
    states: list[tuple[AwarenessEntry, str]]
    wants_all: bool = False


class Awareness:
    """One doc's. Within an interval, each editor's latest state wins."""

    def __init__(self, peers: Peers, channel: str) -> None:
        self.members: dict[Member, set[int]] = {}
        self._peers, self._channel = peers, channel
        self._held: dict[int, _Held] = {}
        self._bytes = 0
        self._changed: set[int] = set()
        self._timer: asyncio.TimerHandle | None = None
        self._listener = Listener(self._receive, lambda: self._relay(self._held, wants_all=True))
        peers.bus.subscribe(channel, self._listener)

    def everyone(self) -> bytes:
        """With those who have just left. One who is back hears of that, and says so again."""
        self._forget_old()
        return messages.awareness([each.entry for each in self._held.values()])

    def take(self, member: Member, entries: Iterable[AwarenessEntry]) -> None:
        own = self.members[member]
        for entry in filter(self._is_news, entries):
            held = self._held.get(entry.client)
            if held is not None and held.actor != member.actor:
                continue
            if entry.client in own or (len(own) < _MAX_STATES_OF_MEMBER and entry.state != GONE):
                _check_is_json(entry.state)
                own.add(entry.client)
                self._hold(entry, member.actor, member)

    def leave(self, member: Member) -> None:
        for client in self.members.pop(member):
            if (held := self._held.get(client)) is not None and held.member is member:
                self._hold(held.entry._replace(state=GONE), member.actor, member)

    def close(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._flush()
        self._peers.bus.unsubscribe(self._channel, self._listener)

    def _is_news(self, entry: AwarenessEntry) -> bool:
        if (held := self._held.get(entry.client)) is None:
            return True
        has_left = entry.state == GONE != held.entry.state
        return entry.clock > held.entry.clock or (entry.clock == held.entry.clock and has_left)

    def _hold(self, entry: AwarenessEntry, actor: str, member: Member | None) -> None:
        self._forget_old()
        self._drop(entry.client)
        if self._bytes < _MAX_BYTES or entry.state == GONE:
            self._held[entry.client] = _Held(entry, actor, member, time.monotonic())
            self._bytes += len(entry.state) + _BYTES_PER_STATE
            self._changed.add(entry.client)
            if self._timer is None:
                self._timer = asyncio.get_running_loop().call_later(INTERVAL, self._flush)

    def _drop(self, client: int) -> None:
        if (held := self._held.pop(client, None)) is not None:
            self._bytes -= len(held.entry.state) + _BYTES_PER_STATE

    def _forget_old(self) -> None:
        before = time.monotonic() - _LIFE_SECONDS
        while self._held and (oldest := next(iter(self._held.values()))).heard_at < before:
            self._drop(oldest.entry.client)

    def _flush(self) -> None:
        changed, self._changed, self._timer = self._changed & self._held.keys(), set(), None
        # Its sender gets it too, or a provider that is alone would take the socket for dead.
        message = messages.awareness([self._held[each].entry for each in changed])
        for member in self.members:
            member.send(message)
        self._relay(changed)

    def _relay(self, clients: Iterable[int], *, wants_all: bool = False) -> None:
        held = (self._held[each] for each in clients)
        own = [(each.entry, each.actor) for each in held if each.member is not None]
        if (own or wants_all) and not self._peers.is_alone:
            relayed = _Relayed(self._peers.server, own, wants_all)
            self._peers.bus.publish(self._channel, msgspec.msgpack.encode(relayed))

    def _receive(self, data: bytes) -> None:
        relayed = msgspec.msgpack.decode(data, type=_Relayed)
        if relayed.server != self._peers.server:
            for entry, actor in relayed.states:
                if self._is_news(entry):
                    self._hold(entry, actor, None)
            if relayed.wants_all:
                self._relay(self._held)


class AwarenessRooms:
    def __init__(self, peers: Peers) -> None:
        self._peers = peers
        self._rooms: dict[str, Awareness] = {}

    @contextmanager
    def joined(self, doc: tuple[object, ...], member: Member) -> Iterator[Awareness]:
        channel = f"yjs:{hashlib.sha256(msgspec.msgpack.encode(doc)).hexdigest()[:32]}"
        if (room := self._rooms.get(channel)) is None:
            room = self._rooms[channel] = Awareness(self._peers, channel)
        room.members[member] = set()
        try:
            yield room
        finally:
            room.leave(member)
            if not room.members:
                self._rooms.pop(channel).close()


def _check_is_json(state: bytes) -> None:
    """Every other editor would fail on it."""
    try:
        msgspec.json.decode(state, type=msgspec.Raw)
        state.decode()
    except (ValueError, RecursionError, msgspec.DecodeError):
        raise Unreadable("an awareness state is not JSON") from None
