"""The subscribers of one workspace."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Protocol, TypeVar

from hub_protocol import Codec, Event, HubError
from hub_protocol.frames import Heartbeat, HubFrame, Patch

logger = logging.getLogger(__name__)


def has_typing(events: Iterable[Event]) -> bool:
    return "TextEdited" in [event.type for event in events]


class Broadcast(dict[Codec, bytes]):
    """A frame for many. By codec it has the frame's bytes, encoded when first asked for."""

    __slots__ = ("frame", "has_typing")

    def __init__(self, frame: HubFrame) -> None:
        self.frame = frame
        self.has_typing = isinstance(frame, Patch) and has_typing(frame.events)

    def __missing__(self, codec: Codec) -> bytes:
        data = self[codec] = codec.encode(self.frame)
        return data


class Subscriber(Protocol):
    def deliver(self, broadcast: Broadcast) -> None:
        """Take a frame without waiting."""

    def dismiss(self, error: HubError) -> None:
        """The workspace is gone."""


_Subscriber = TypeVar("_Subscriber", bound=Subscriber)


class Audience:
    """Who hears what happens in a workspace, and the last version that they were told of."""

    def __init__(self, version: int) -> None:
        self.version = version
        self.subscribers: set[Subscriber] = set()

    @contextmanager
    def joined(self, subscriber: _Subscriber) -> Iterator[_Subscriber]:
        self.subscribers.add(subscriber)
        try:
            yield subscriber
        finally:
            self.subscribers.discard(subscriber)

    def publish(self, events: list[Event]) -> None:
        if events:
            self.version = events[-1].version
            self.broadcast(Patch(events=events))

    def heartbeat(self) -> Heartbeat:
        return Heartbeat(version=self.version)

    def broadcast(self, frame: HubFrame) -> None:
        broadcast = Broadcast(frame)
        for subscriber in tuple(self.subscribers):
            try:
                subscriber.deliver(broadcast)
            except Exception:
                # The others must still hear it, and this one will notice its gap.
                logger.exception("a subscriber failed to take a frame")
