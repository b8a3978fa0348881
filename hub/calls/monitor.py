"""Tells observers of each call that begins or ends, on this server or another."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any

import msgspec

from hub.bus.ports import Listener, Peers
from hub.calls.recorder import Recorder
from hub.calls.subscription import MAX_CHANGES
from hub.storage.call_rows import CallRecord

_CHANNEL = "call-records"


class CallMonitor:
    def __init__(self, recorder: Recorder, peers: Peers) -> None:
        self._observers = recorder.observers
        self._peers = peers
        self._listener = Listener(self._take)
        recorder.on_written = self._tell

    @asynccontextmanager
    async def observed(self, observer: Callable[[CallRecord], None]) -> AsyncIterator[None]:
        bus = self._peers.bus
        if not self._observers:
            bus.subscribe(_CHANNEL, self._listener)
        self._observers.add(observer)
        try:
            await bus.wait_until_subscribed()
            yield
        finally:
            self._observers.remove(observer)
            if not self._observers:
                bus.unsubscribe(_CHANNEL, self._listener)

    def _tell(self, rows: list[dict[str, Any]]) -> None:
        if self._peers.bus.is_up:
            outlines = [_outline(row) for row in rows[-MAX_CHANGES:]]
            self._peers.bus.publish(
                _CHANNEL, msgspec.msgpack.encode((self._peers.server, outlines))
            )

    def _take(self, data: bytes) -> None:
        server, records = msgspec.msgpack.decode(data, type=tuple[str, list[CallRecord]])
        for record in () if server == self._peers.server else records:
            for observer in self._observers:
                observer(record)


def _outline(row: dict[str, Any]) -> dict[str, Any]:
    error = row["error"] and {"code": row["error"].get("code")}
    return row | {"identity": {"id": row["caller"]}, "input": None, "output": None, "error": error}
