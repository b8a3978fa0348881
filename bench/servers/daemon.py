"""A server process with a folder and a port of its own. Every method blocks."""

import os
import pwd
import random
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, ClassVar, Self

from ..target import HarnessError

_PATIENCE = 60.0
# Below the range that the kernel hands out, so that no client takes a port during a restart.
_PORTS = range(15_000, 32_000)


class MissingProgram(HarnessError):
    """It is not installed."""


def find_program(name: str, *folders: str) -> str:
    path = os.pathsep.join([os.environ.get("PATH", ""), *folders, "/usr/sbin"])
    if (found := shutil.which(name, path=path)) is None:
        raise MissingProgram(f"{name} is not installed, or is not on the PATH")
    return found


def free_port() -> int:
    for port in random.SystemRandom().sample(_PORTS, 100):
        try:
            socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            continue
        return port
    raise HarnessError("there is no free port")


class Daemon(ABC):
    """A restart keeps the folder and the port."""

    stop_signal: ClassVar[signal.Signals] = signal.SIGTERM

    def __init__(self) -> None:
        self.port = free_port()
        self.process: subprocess.Popen[bytes] | None = None
        self._run_as: dict[str, Any] = {}

    def __enter__(self) -> Self:
        self.folder = Path(tempfile.mkdtemp(prefix="hub-server-"))
        try:
            self._prepare()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        shutil.rmtree(self.folder)

    @property
    def log(self) -> str:
        return (self.folder / "log").read_text(errors="replace")

    def start(self) -> None:
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(
                self._command(), cwd=self.folder, stdout=log, stderr=log, **self._run_as
            )
        deadline = time.monotonic() + _PATIENCE
        while not self._is_ready():
            if self.process.poll() is not None or time.monotonic() > deadline:
                raise HarnessError(f"{type(self).__name__} did not start: {self.log[-2000:]}")
            time.sleep(0.02)

    def stop(self, how: signal.Signals | None = None) -> None:
        if self.process is not None:
            process, self.process = self.process, None
            process.send_signal(how or self.stop_signal)
            process.send_signal(signal.SIGCONT)
            process.wait(_PATIENCE)

    @abstractmethod
    def _prepare(self) -> None: ...

    @abstractmethod
    def _command(self) -> list[str]: ...

    def _avoid_root(self) -> None:
        """For a server that refuses to run as root. It is given the files prepared so far."""
        if os.geteuid() == 0:
            nobody = pwd.getpwnam("nobody")
            self._run_as = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in (self.folder, *self.folder.iterdir()):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)

    def _is_ready(self) -> bool:
        try:
            socket.create_connection(("127.0.0.1", self.port), 1).close()
        except OSError:
            return False
        return True
