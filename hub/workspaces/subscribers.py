"""The subscribers of one workspace."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

from msgspec.structs import replace

from hub.workspaces.plain_events import plain_events
from hub_protocol import Codec, Event, HubError, Workspace
from hub_protocol.events import DATA_EDITED, YJS_UPDATED
from hub_protocol.frames import Heartbeat, HubFrame, Patch

logger = logging.getLogger(__name__)

# More than this, to one subscriber or to all together, is written in each one's own time.
_MAX_DIRECT_BYTES, _BYTES_AT_ONCE = 1024 * 1024, 128 * 1024 * 1024


def has_typing(events: Iterable[Event]) -> bool:
    return "TextEdited" in [event.type for event in events]


def for_clients(events: Iterable[Event]) -> list[Event]:
    """Only those who have a Yjs doc open get its updates. The others hear that it has changed."""
    return [
        replace(each, payload={"id": each.payload["id"], "field": each.payload["field"]})
        if each.type == YJS_UPDATED
        else each
        for each in events
    ]


class Broadcast(dict[Codec, bytes]):
    """A frame for many. By codec it has the frame's bytes, encoded when first asked for."""

    __slots__ = (
        "_plain",
        "_state",
        "events",
        "for_yjs",
        "frame",
        "has_edits",
        "has_typing",
        "max_direct_bytes",
    )

    def __init__(self, frame: HubFrame, state: Workspace | None = None) -> None:
        # As they are in the log, and what the Yjs gateway has made of them.
        self.events = frame.events if type(frame) is Patch else ()
        self.for_yjs: Any = None
        types = [event.type for event in self.events]
        self.frame = Patch(events=for_clients(self.events)) if YJS_UPDATED in types else frame
        self.has_typing, self.has_edits = "TextEdited" in types, DATA_EDITED in types
        self._state = state
        self.max_direct_bytes = _MAX_DIRECT_BYTES

    def plain(self) -> "Broadcast | None":
        """This without `DataEdited`, or None if only a snapshot will do. Ask on delivery."""
        if not hasattr(self, "_plain"):
            assert isinstance(self.frame, Patch)
            state = self._state
            events = None if state is None else plain_events(self.frame.events, state)
            self._plain = None if events is None else Broadcast(Patch(events=events), self._state)
        return self._plain

    def __missing__(self, codec: Codec) -> bytes:
        data = self[codec] = codec.encode(self.frame)
        return data


class Subscriber(Protocol):
    def deliver(self, broadcast: Broadcast) -> None:
        """Take a frame without waiting."""

    def dismiss(self, error: HubError) -> None:
        """The workspace is gone."""


_Subscriber = TypeVar("_Subscriber", bound=Subscriber)


class Subscribers:
    """Who hears what happens in a workspace, and the last version that they were told of."""

    def __init__(self, state: Workspace) -> None:
        self.version = state.version
        self._state = state
        self.members: set[Subscriber] = set()

    @contextmanager
    def joined(self, subscriber: _Subscriber) -> Iterator[_Subscriber]:
        self.members.add(subscriber)
        try:
            yield subscriber
        finally:
            self.members.discard(subscriber)

    def publish(self, events: list[Event]) -> None:
        """They must be the last that the state has had."""
        if events:
            self.version = events[-1].version
            self.broadcast(Patch(events=events))

    def heartbeat(self) -> Heartbeat:
        return Heartbeat(version=self.version)

    def broadcast(self, frame: HubFrame) -> Broadcast:
        broadcast = Broadcast(frame, self._state)
        if len(self.members) * _MAX_DIRECT_BYTES > _BYTES_AT_ONCE:
            broadcast.max_direct_bytes = _BYTES_AT_ONCE // len(self.members)
        for subscriber in tuple(self.members):
            try:
                subscriber.deliver(broadcast)
            except Exception:
                # The others must still hear it, and this one will notice its gap.
                logger.exception("a subscriber failed to take a frame")
        return broadcast
