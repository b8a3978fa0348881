"""The hub under test: one that is given, or one that the harness starts."""

import gc
import os
import resource
import secrets
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from statistics import median

import jwt
import psutil

from hub.storage.durable import sync

_TOKEN, _SECRET = secrets.token_hex(16), secrets.token_hex(32)

# Hard limits of a process, by their `resource.RLIMIT_*`.
Caps = dict[int, int]


class HarnessError(Exception):
    """The run could not be made."""


@dataclass(frozen=True)
class Target:
    url: str
    token: str
    process: psutil.Process | None = None
    pinned: bool = False
    fsync_ms: float | None = None
    other_nodes: tuple["Target", ...] = ()
    services: dict[str, psutil.Process] = field(default_factory=dict)
    spare_cores: tuple[int, ...] = ()  # Those that a pinned server leaves to the drivers.

    @property
    def nodes(self) -> tuple["Target", ...]:
        return self, *self.other_nodes

    def cpu(self) -> float:
        """Seconds that its process has used, without its children."""
        assert self.process is not None
        return float(sum(self.process.cpu_times()[:2]))

    def service_cpu(self) -> dict[str, float]:
        """Seconds that each of a cluster's servers has used, with its child processes."""
        return {name: _family_cpu(process) for name, process in self.services.items()}

    def token_for(self, slug: str, identity: str = "editor", rights: str = "read write") -> str:
        """For a hub that the harness started: an editor's token, whose rights must be looked up."""
        claims = {"id": identity, "resources": {f"workspace:{slug}": rights.split()}}
        return jwt.encode(claims, _SECRET, "HS256")


def _family_cpu(parent: psutil.Process) -> float:
    seconds = 0.0
    for process in (parent, *parent.children()):
        with suppress(psutil.NoSuchProcess):
            seconds += sum(process.cpu_times()[:4])
    return seconds


def tune_driver() -> None:
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    gc.set_threshold(200_000, 100, 100)  # The driver's pauses would count against the server.


@contextmanager
def started_hub(
    data_parent: Path | None, *, pin: bool, python: Path | None = None
) -> Iterator[Target]:
    """A hub with default settings on loopback. With `pin`, it and the harness get a core each."""
    with (
        tempfile.TemporaryDirectory(prefix="hub-bench-", dir=data_parent) as folder,
        hub_on(Path(folder), pin=pin, python=python) as target,
    ):
        yield target


@contextmanager
def hub_on(
    folder: Path,
    *,
    pin: bool,
    port: int = 0,
    caps: Caps | None = None,
    python: Path | None = None,
    **settings: str,
) -> Iterator[Target]:
    """As `started_hub`, on data that outlasts it. `python` has another version of the hub."""
    fsync_ms = _fsync_ms(folder / "probe")
    command = [sys.executable] if python is None else [str(python), "-I"]
    command += ["-m", "hub", "serve", "--data", str(folder), "--port", str(port)]
    variables = {"HUB_TOKEN": _TOKEN, "HUB_JWT_SECRET": _SECRET, "HUB_WELCOME": "false"}
    variables |= {f"HUB_{name.upper()}": value for name, value in settings.items()}
    command += ["--log-level", "warning"]
    with started_server(command, variables, pin=pin, caps=caps) as target:
        yield replace(target, fsync_ms=fsync_ms)


@contextmanager
def started_server(
    command: list[str], variables: dict[str, str], *, pin: bool, caps: Caps | None = None
) -> Iterator[Target]:
    """A server whose first line of output ends with its address."""
    cores = sorted(os.sched_getaffinity(0)) if pin and hasattr(os, "sched_getaffinity") else []
    pinned = len(cores) >= 2
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("HUB_")}
    if pinned:
        os.sched_setaffinity(0, cores[:1])  # The server and all its threads inherit it.
    try:
        with subprocess.Popen(
            command,
            env=inherited | variables,
            stdout=subprocess.PIPE,
            text=True,
            preexec_fn=partial(_apply_caps, caps) if caps else None,
        ) as server:
            try:
                if pinned:
                    os.sched_setaffinity(0, cores[1:2])
                assert server.stdout is not None
                if not (announcement := server.stdout.readline()):
                    raise HarnessError("the server did not start")
                url, process = announcement.split()[-1], psutil.Process(server.pid)
                yield Target(url, _TOKEN, process, pinned, spare_cores=tuple(cores[1:]))
            finally:
                server.terminate()
                server.send_signal(signal.SIGCONT)  # It may have been frozen.
    finally:
        if pinned:
            os.sched_setaffinity(0, cores)


def _apply_caps(caps: Caps) -> None:
    for kind, most in caps.items():
        resource.setrlimit(kind, (most, most))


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
