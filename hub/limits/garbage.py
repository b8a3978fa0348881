"""Collects garbage when memory has grown, as Python goes only by the number of objects."""

import asyncio
import gc
import os
from contextlib import suppress
from pathlib import Path

_STATM = Path("/proc/self/statm")
_INTERVAL = 0.25
_LEAST_GROWTH = 192 * 1024 * 1024


async def collect_when_memory_grows() -> None:
    """A few cycles, as errors leave them, can hold texts of megabytes. It needs Linux's /proc."""
    with suppress(FileNotFoundError), await asyncio.to_thread(_STATM.open, "rb") as statm:

        def resident() -> int:
            return int(os.pread(statm.fileno(), 128, 0).split()[1]) * os.sysconf("SC_PAGE_SIZE")

        lowest = resident()
        while True:
            await asyncio.sleep(_INTERVAL)
            lowest = min(lowest, now := resident())
            if now - lowest > max(_LEAST_GROWTH, lowest // 4):
                gc.collect()
                lowest = resident()
