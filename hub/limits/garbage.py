"""Keeps Python's collector of cycles from taking too long, and from coming too late."""

import asyncio
import ctypes
import gc
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from hub_protocol.work import checkpoint

_STATM = Path("/proc/self/statm")
_INTERVAL, _STALL_SECONDS, _MAX_TRIES = 0.25, 0.005, 4
_LEAST_GROWTH = 192 * 1024 * 1024

_untrack = ctypes.PYFUNCTYPE(None, ctypes.py_object)(("PyObject_GC_UnTrack", ctypes.pythonapi))


def hide_from_collector(value: Any) -> None:
    """For JSON that will not change. It has no cycle, so counting references is enough to free it.

    A full collection stops the hub for as long as it takes to visit every list and map.
    """
    waiting = [value]
    while waiting:
        if (kind := type(each := waiting.pop())) in (dict, list) and gc.is_tracked(each):
            _untrack(each)
            waiting += filter(gc.is_tracked, each.values() if kind is dict else each)
            checkpoint()


async def collect_when_memory_grows() -> None:
    """Python goes by the number of objects, but one cycle can hold megabytes. For Linux only."""
    with suppress(FileNotFoundError), await asyncio.to_thread(_STATM.open, "rb") as statm:

        def resident() -> int:
            return int(os.pread(statm.fileno(), 128, 0).split()[1]) * os.sysconf("SC_PAGE_SIZE")

        lowest = resident()
        while True:
            for _ in range(_MAX_TRIES):  # Not straight after another stall, if that can be helped.
                slept_at = time.monotonic()
                await asyncio.sleep(_INTERVAL)
                if time.monotonic() - slept_at < _INTERVAL + _STALL_SECONDS:
                    break
            lowest = min(lowest, now := resident())
            if now - lowest > max(_LEAST_GROWTH, lowest // 4):
                gc.collect()
                lowest = resident()
