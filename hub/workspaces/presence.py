"""What is never logged: presence and signals, gathered and sent at a steady pace."""

import asyncio
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from hub.workspaces.subscribers import Subscribers
from hub_protocol.frames import Presence as PresenceFrame
from hub_protocol.frames import Signal, Who
from hub_protocol.values import JsonObject, is_same

INTERVAL = 1 / 30
_MAX_WAITING_SIGNALS = 256

_SignalKey = tuple[str | None, str, str | None]


class Present(NamedTuple):
    who: Who
    state: JsonObject


class Presence:
    """One workspace's presence and signals. Within an interval, the latest of each wins.

    `on_flush` is told of what came from this server, for the others.
    """

    def __init__(self, subscribers: Subscribers) -> None:
        self.on_flush: Callable[[dict[str, Present | None], list[Signal]], None] | None = None
        self._subscribers = subscribers
        self._states: dict[str, JsonObject] = {}
        self._who: dict[str, Who] = {}
        self._changed: set[str] = set()
        self._newcomers: set[str] = set()
        self._signals: dict[_SignalKey, Signal] = {}
        self._from_elsewhere: set[str] = set()
        self._signals_from_elsewhere: set[_SignalKey] = set()
        self._timer: asyncio.TimerHandle | None = None
        self._next_flush = 0.0

    def set_presence(self, session: str, who: Who, state: JsonObject | None) -> None:
        if state is not None:
            if session not in self._states:
                self._newcomers.add(session)
            self._states[session], self._who[session] = state, who
        elif session in self._states:
            del self._states[session], self._who[session]
        else:
            return
        self._changed.add(session)
        self._schedule()

    def signal(self, signal: Signal, *, is_own: bool = True) -> None:
        if len(self._signals) >= _MAX_WAITING_SIGNALS:
            self._flush_signals()
        key = (signal.actor, signal.name, signal.key)
        self._signals.pop(key, None)  # Its place in the order is that of the latest.
        self._signals[key] = signal
        (self._signals_from_elsewhere.discard if is_own else self._signals_from_elsewhere.add)(key)
        self._schedule()

    def take_from_elsewhere(
        self, present: Mapping[str, Present | None], signals: Iterable[Signal]
    ) -> None:
        for session, each in present.items():
            if not is_same(self._states.get(session), each and each.state):
                self._from_elsewhere.add(session)
                self.set_presence(session, *(each or (self._who[session], None)))
        for signal in signals:
            self.signal(signal, is_own=False)

    @property
    def has_own(self) -> bool:
        return not self._from_elsewhere.issuperset(self._states)

    def own(self) -> dict[str, Present | None]:
        return {each: self._present(each) for each in self._states.keys() - self._from_elsewhere}

    def everyone(self, including: Iterable[str] = ()) -> PresenceFrame | None:
        """Who is present, with a null for each of `including` who is not."""
        peers: dict[str, JsonObject | None] = {**dict.fromkeys(including), **self._states}
        return PresenceFrame(peers=peers, who=dict(self._who)) if peers else None

    def close(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._flush()  # Other servers may still be listening.

    def _present(self, session: str) -> Present | None:
        state = self._states.get(session)
        return None if state is None else Present(self._who[session], state)

    def _schedule(self) -> None:
        if self._timer is None:
            loop = asyncio.get_running_loop()
            self._timer = loop.call_later(max(self._next_flush - loop.time(), 0), self._flush)

    def _flush(self) -> None:
        self._timer = None
        self._next_flush = asyncio.get_running_loop().time() + INTERVAL
        if self._changed:
            peers = {session: self._states.get(session) for session in self._changed}
            who = {each: self._who[each] for each in self._newcomers if each in self._who}
            if self.on_flush is not None and (own := self._changed - self._from_elsewhere):
                self.on_flush({each: self._present(each) for each in own}, [])
            self._from_elsewhere -= {each for each in peers if peers[each] is None}
            self._changed, self._newcomers = set(), set()
            self._subscribers.broadcast(PresenceFrame(peers=peers, who=who))
        self._flush_signals()

    def _flush_signals(self) -> None:
        signals, self._signals = self._signals, {}
        foreign, self._signals_from_elsewhere = self._signals_from_elsewhere, set()
        if self.on_flush is not None and (own := [signals[k] for k in signals if k not in foreign]):
            self.on_flush({}, own)
        for signal in signals.values():
            self._subscribers.broadcast(signal)
