"""Work that is repeated for as long as the hub runs."""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from hub_protocol.errors import StorageUnavailable

logger = logging.getLogger(__name__)

_LONGEST_PRUNING_PAUSE = 60.0
_SHORTEST_PRUNING_PAUSE = 0.05


async def repeat(name: str, work: Callable[[], Awaitable[float | None]], seconds: float) -> None:
    """Now, and again `seconds` after each end, or after as many as it returns. It may fail."""
    while True:
        pause = None
        try:
            pause = await work()
        except StorageUnavailable as error:  # The outage has been logged where it was met.
            logger.debug("the job %s must wait: %s", name, error.message)
        except Exception:
            logger.exception("the job %s failed", name)
        await asyncio.sleep(seconds if pause is None else pause)


def pruning_interval(retention: float) -> float:
    """How often to delete what is kept for `retention` seconds."""
    return max(min(retention / 2, _LONGEST_PRUNING_PAUSE), _SHORTEST_PRUNING_PAUSE)
