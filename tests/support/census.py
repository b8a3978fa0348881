"""`hub serve`, counting what it holds whenever the test asks."""

import asyncio
import gc
import json
import os
import signal
import sys
from collections import Counter
from pathlib import Path

import psutil

from tests.support.waiting import until

PROGRAM = ("-m", "tests.support.census", "serve")

_PACKAGES = ("hub", "uvicorn", "uvloop", "websockets", "starlette", "asyncio", "_asyncio")


async def census(hub):
    """Tasks, open files, allocated blocks, and the live objects of each class that serves."""
    answer = hub.data.with_name("census.json")
    answer.unlink(missing_ok=True)
    hub.process.send_signal(signal.SIGUSR1)
    await until(answer.exists)
    files = psutil.Process(hub.process.pid).num_fds()
    return Counter(json.loads(answer.read_text()), files=files)


def _count():
    gc.collect()
    counts = Counter(blocks=sys.getallocatedblocks(), tasks=len(asyncio.all_tasks()))
    for kind, count in Counter(map(type, gc.get_objects())).items():
        if str(kind.__module__).startswith(_PACKAGES):
            counts[f"{kind.__module__}.{kind.__name__}"] += count
    draft = Path(os.environ["HUB_DATA"]).with_name("census.draft")
    draft.write_text(json.dumps(counts))
    draft.rename(draft.with_suffix(".json"))


if __name__ == "__main__":
    from hub.cli import main

    signal.signal(
        signal.SIGUSR1, lambda *_: asyncio.get_running_loop().call_soon_threadsafe(_count)
    )
    main()
