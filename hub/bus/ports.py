"""The bus and the other servers as the hub sees them, and their versions for a single server."""

from collections.abc import Awaitable, Callable
from secrets import token_hex
from typing import Any, Literal, NamedTuple

from hub.storage.call_rows import SERVER_ID_LENGTH

# How often a server renews its row and looks for what it has missed.
TICK_SECONDS = 1.0

Topic = Literal["aborts", "departures", "offers", "revocations"]
# Told how many servers were listening, or None if that is not known.
OnSent = Callable[[int | None], None]


class Listener(NamedTuple):
    """`on_subscribed` is called each time that messages begin to come, after any gap."""

    on_message: Callable[[bytes], None]
    on_subscribed: Callable[[], None] = lambda: None


class Bus:
    """Channels that keep each sender's order. This one, for lack of Redis, carries nothing."""

    is_up = False

    def publish(self, channel: str, data: bytes, on_sent: OnSent | None = None) -> None:
        """It never waits. The sender hears its own message too."""
        if on_sent is not None:
            on_sent(None)

    def subscribe(self, channel: str, listener: Listener) -> None:
        """It takes the place of the channel's listener, if there is one."""

    def unsubscribe(self, channel: str, listener: Listener) -> None:
        """Unless another has taken its place."""

    async def wait_until_subscribed(self) -> None:
        """Wait until the subscriptions so far are in force, or the bus has proved to be down."""


class Peers:
    """The other servers. This one, for an embedded hub, has none."""

    is_alone = True

    def __init__(self, bus: Bus | None = None) -> None:
        self.server = token_hex(SERVER_ID_LENGTH // 2)
        self.bus = bus or Bus()

    def follow(self, topic: Topic, refresh: Callable[[], Awaitable[None]]) -> None:
        """`refresh` reads a shared table again. It runs after each change, one run at a time."""

    async def announce(self, topic: Topic) -> None:
        """After a change to a shared table: wait until every healthy server has read it."""

    def answer(self, question: str, answer: Callable[[Any], Awaitable[Any]]) -> None:
        """What to tell a server that asks."""

    async def ask(self, question: str, payload: Any = None) -> list[Any]:
        """The answers of the servers that hear the question and answer it within a tick."""
        return []
