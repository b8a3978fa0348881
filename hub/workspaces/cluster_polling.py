"""A server polls for its loaded workspaces, to make up for messages that the bus has lost."""

import asyncio
import itertools
import logging
import time
from contextlib import suppress

from hub.bus.ports import TICK_SECONDS
from hub.storage.ports import SharedStore
from hub.workspaces.registry import WorkspaceRegistry
from hub_protocol.errors import StorageUnavailable

logger = logging.getLogger(__name__)

_LOGS_PER_STATEMENT = 2000
# So that two in a row may be lost.
_RENEWALS_PER_TIMEOUT = 4
_CHECKS_PER_LEASE = 10


async def keep_polling(workspaces: WorkspaceRegistry, store: SharedStore) -> None:
    """A workspace that nobody listens to is caught up when it is next used."""
    while True:
        await asyncio.sleep(TICK_SECONDS)
        watched = (each.relay for each in workspaces.loaded() if each.subscribers.members)
        relays = {each.tail.log: each for each in watched if each is not None}
        logs = iter(relays)
        with suppress(StorageUnavailable):
            while some := list(itertools.islice(logs, _LOGS_PER_STATEMENT)):
                for log in await store.outdated(some):
                    relays[log].request_refresh()


async def keep_presence(workspaces: WorkspaceRegistry, timeout: float) -> None:
    """`timeout` is how long a server may be silent before the others give it up."""
    while True:
        await asyncio.sleep(timeout / _RENEWALS_PER_TIMEOUT)
        for relay in filter(None, [each.relay for each in workspaces.loaded()]):
            relay.renew_presence()
            relay.expire_presence(time.monotonic() - timeout)


async def notice_stalls(workspaces: WorkspaceRegistry, lease: float) -> None:
    """A frozen server's clients move on. A command that is refused there must not land here later.

    This wakes before any commit can, as that takes several round trips.
    """
    while True:
        slept_at = time.monotonic()
        await asyncio.sleep(lease / _CHECKS_PER_LEASE)
        if (stall := time.monotonic() - slept_at) > lease:
            logger.warning(
                "this server was unresponsive for %.0f s, so it disconnects its clients", stall
            )
            message = (
                f"The server was unresponsive for over {lease:g} s and lost its database lock. "
                "Reconnect."
            )
            for workspace in workspaces.loaded():
                workspace.abandon(StorageUnavailable(message))
