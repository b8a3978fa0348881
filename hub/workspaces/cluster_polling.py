"""A node's tick over its loaded workspaces, which makes up for whatever the bus has lost."""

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
_LOOKS_PER_LEASE = 10


async def keep_polling(directory: WorkspaceRegistry, store: SharedStore) -> None:
    """A workspace that nobody listens to is caught up when it is next used."""
    while True:
        await asyncio.sleep(TICK_SECONDS)
        heard = (each.relay for each in directory.loaded() if each.subscribers.members)
        relays = {each.tail.log: each for each in heard if each is not None}
        logs = iter(relays)
        with suppress(StorageUnavailable):
            while some := list(itertools.islice(logs, _LOGS_PER_STATEMENT)):
                for log in await store.outdated(some):
                    relays[log].look_at_the_log()


async def keep_presence(directory: WorkspaceRegistry, timeout: float) -> None:
    """`timeout` is how long a node may be silent before the others give it up."""
    while True:
        await asyncio.sleep(timeout / _RENEWALS_PER_TIMEOUT)
        for relay in filter(None, [each.relay for each in directory.loaded()]):
            relay.renew_presence()
            relay.expire_presence(time.monotonic() - timeout)


async def notice_stalls(directory: WorkspaceRegistry, lease: float) -> None:
    """A frozen node's clients move on. A command that is refused there must not land here later.

    This wakes before any commit can, as that takes several round trips.
    """
    while True:
        slept_at = time.monotonic()
        await asyncio.sleep(lease / _LOOKS_PER_LEASE)
        if (stall := time.monotonic() - slept_at) > lease:
            logger.warning("this node stood still for %.0f s, and sends its clients away", stall)
            for workspace in directory.loaded():
                workspace.abandon(StorageUnavailable("this node stood still; connect again"))
