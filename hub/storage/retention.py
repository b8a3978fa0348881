"""Lets pulses, activity and views go when their time is up."""

import asyncio
import time
from contextlib import suppress

from hub.storage import ephemeral_rows
from hub.storage.side_tables import SideTables
from hub_protocol.errors import StorageUnavailable

_LONGEST_PAUSE = 60.0
_SHORTEST_PAUSE = 0.05


async def keep_pruning(tables: SideTables, retention: float, most_activity: int) -> None:
    while True:
        with suppress(StorageUnavailable):  # Whoever writes there is told, and this comes again.
            while await tables.run(ephemeral_rows.prune, time.time() - retention, most_activity):
                pass
        await asyncio.sleep(max(min(retention / 2, _LONGEST_PAUSE), _SHORTEST_PAUSE))
