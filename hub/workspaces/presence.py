"""What is never logged: presence and signals, gathered and sent at a steady pace."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import islice
from typing import NamedTuple

from hub.limits.pacing import Pacer
from hub.workspaces.subscribers import Broadcast, Subscribers
from hub_protocol.frames import HubFrame, Signal, Who
from hub_protocol.frames import Presence as PresenceFrame
from hub_protocol.values import JsonObject, is_same

INTERVAL = 1 / 30
# Sending to a large audience takes long, so its intervals grow, and each has only so many signals.
_BYTES_PER_SECOND = 100 * 1024 * 1024
_RESTS_PER_FLUSH = 3
_LONGEST_INTERVAL = 2.0
_DELIVERIES_AT_ONCE = 4096
_MAX_WAITING_SIGNALS = 256
_MAX_WAITING_WEIGHT = 8 * 1024 * 1024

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
        self._signals: dict[_SignalKey, tuple[Signal, int]] = {}
        self._signal_weight = 0
        self._from_elsewhere: set[str] = set()
        self._signals_from_elsewhere: set[_SignalKey] = set()
        self._timer: asyncio.TimerHandle | None = None
        self._next_flush = 0.0
        self._everyone: Broadcast | None = None
        # Of the states that are larger than a cursor needs.
        self.weight = 0
        # Of whoever sent something last. The time that sending it on takes is theirs.
        self.pacer: Pacer | None = None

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
        self._everyone = None
        self._schedule()

    def signal(self, signal: Signal, *, is_own: bool = True, weight: int = 0) -> None:
        key = (signal.actor, signal.name, signal.key)
        self._take_signal(key)  # Its place in the order is that of the latest.
        while (
            len(self._signals) >= _MAX_WAITING_SIGNALS or self._signal_weight > _MAX_WAITING_WEIGHT
        ):
            if len(self._subscribers.members) * _MAX_WAITING_SIGNALS <= _DELIVERIES_AT_ONCE:
                self._flush_signals()
            else:
                self._drop_a_signal()
        self._signals[key] = signal, weight
        self._signal_weight += weight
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

    def everyone(self, including: Collection[str] = ()) -> Broadcast | None:
        """Who is present, with a null for each of `including` who is not. Joiners share it."""
        if self._everyone is not None and not including:
            return self._everyone
        peers: dict[str, JsonObject | None] = {**dict.fromkeys(including), **self._states}
        everyone = Broadcast(PresenceFrame(peers=peers, who=dict(self._who))) if peers else None
        if not including:
            self._everyone = everyone
        return everyone

    def close(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._flush()  # Other servers may still be listening.
            if self._timer is not None:
                self._timer.cancel()

    def _present(self, session: str) -> Present | None:
        state = self._states.get(session)
        return None if state is None else Present(self._who[session], state)

    def _schedule(self) -> None:
        if self._timer is None:
            loop = asyncio.get_running_loop()
            self._timer = loop.call_later(max(self._next_flush - loop.time(), 0), self._flush)

    def _flush(self) -> None:
        self._timer, began = None, time.monotonic()
        self._next_flush = asyncio.get_running_loop().time() + INTERVAL
        if self._changed:
            peers = {session: self._states.get(session) for session in self._changed}
            who = {each: self._who[each] for each in self._newcomers if each in self._who}
            if self.on_flush is not None and (own := self._changed - self._from_elsewhere):
                self.on_flush({each: self._present(each) for each in own}, [])
            self._from_elsewhere -= {each for each in peers if peers[each] is None}
            self._changed, self._newcomers = set(), set()
            self._broadcast(PresenceFrame(peers=peers, who=who))
        self._flush_signals()
        took = time.monotonic() - began
        self._next_flush += min(_RESTS_PER_FLUSH * took, _LONGEST_INTERVAL)
        if self.pacer is not None:
            self.pacer.charge(took)
        if self._signals:
            self._schedule()

    def _broadcast(self, frame: HubFrame) -> None:
        size = max(map(len, self._subscribers.broadcast(frame).values()), default=0)
        pause = size * len(self._subscribers.members) / _BYTES_PER_SECOND
        latest = asyncio.get_running_loop().time() + _LONGEST_INTERVAL
        self._next_flush = min(self._next_flush + pause, latest)

    def _drop_a_signal(self) -> None:
        """The oldest of the actor that has most."""
        ((actor, _),) = Counter(key[0] for key in self._signals).most_common(1)
        self._take_signal(key := next(key for key in self._signals if key[0] == actor))
        self._signals_from_elsewhere.discard(key)

    def _take_signal(self, key: _SignalKey) -> None:
        self._signal_weight -= self._signals.pop(key, (None, 0))[1]

    def _flush_signals(self) -> None:
        most = max(_DELIVERIES_AT_ONCE // (len(self._subscribers.members) or 1), 1)
        signals = {key: each[0] for key, each in islice(self._signals.items(), most)}
        for key in signals:
            self._take_signal(key)
        foreign = self._signals_from_elsewhere & signals.keys()
        self._signals_from_elsewhere -= foreign
        if self.on_flush is not None and (own := [signals[k] for k in signals if k not in foreign]):
            self.on_flush({}, own)
        for signal in signals.values():
            self._broadcast(signal)
