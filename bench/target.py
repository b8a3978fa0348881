"""The hub under test: one that is given, or one that the harness starts."""

import os
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import psutil

from hub.storage.durable import sync


class HarnessError(Exception):
    """The run could not be made."""


@dataclass(frozen=True)
class Target:
    url: str
    token: str
    process: psutil.Process | None = None
    pinned: bool = False
    fsync_ms: float | None = None


@contextmanager
def started_hub(data_parent: Path | None, *, pin: bool) -> Iterator[Target]:
    """A hub with default settings on loopback. With `pin`, it and the harness get a core each."""
    cores = sorted(os.sched_getaffinity(0)) if pin and hasattr(os, "sched_getaffinity") else []
    pinned = len(cores) >= 2
    token = secrets.token_hex(16)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("HUB_")}
    with tempfile.TemporaryDirectory(prefix="hub-bench-", dir=data_parent) as folder:
        fsync_ms = _fsync_ms(Path(folder) / "probe")
        command = [sys.executable, "-m", "hub", "serve", "--data", folder, "--port", "0"]
        if pinned:
            os.sched_setaffinity(0, cores[:1])  # The hub and all its threads inherit it.
        try:
            with subprocess.Popen(
                [*command, "--log-level", "warning"],
                env={**environment, "HUB_TOKEN": token, "HUB_WELCOME": "false"},
                stdout=subprocess.PIPE,
                text=True,
            ) as hub:
                try:
                    if pinned:
                        os.sched_setaffinity(0, cores[1:2])
                    assert hub.stdout is not None
                    if not (announcement := hub.stdout.readline()):
                        raise HarnessError("the hub did not start")
                    url = announcement.split()[-1]
                    yield Target(url, token, psutil.Process(hub.pid), pinned, fsync_ms)
                finally:
                    hub.terminate()
        finally:
            if pinned:
                os.sched_setaffinity(0, cores)


def _fsync_ms(probe: Path) -> float:
    """Shown with the results, as a folder in memory would flatter them."""
    times = []
    with probe.open("wb", buffering=0) as file:
        for _ in range(50):
            started = time.perf_counter()
            file.write(bytes(4096))
            sync(file.fileno())
            times.append(time.perf_counter() - started)
    probe.unlink()
    return median(times) * 1000
