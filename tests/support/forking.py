"""The `hub` command in a process of its own, forked from one that has done the imports.

Importing is most of what a start costs, and the tests start it hundreds of times.
"""

import multiprocessing.reduction
import os
import signal
import subprocess
import sys
from contextlib import suppress
from unittest.mock import patch

from hub.discovery import built_in_modules

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        __name__,
        "httpcore2",
        "hub.bus.redis_bus",
        "hub.cli",
        "hub.maintenance.backup",
        "hub.server",
        "hub.storage.postgres.store",
        "openai.resources.chat",
        "sqlalchemy.dialects.postgresql.asyncpg",
        "sqlalchemy.ext.asyncio",
        "tests.support.prepared_operations",
        *(each.__name__ for part in ("cli", "extension") for each in built_in_modules(part)),
    ]
)


class _Descriptor:
    """A file that arrives in the child as its number."""

    def __init__(self, file):
        self._number = file.fileno()

    def __reduce__(self):
        return _arrived, (multiprocessing.reduction.DupFd(self._number),)


def _arrived(duplicate):
    return duplicate.detach()


def _run(arguments, variables, folder, descriptors):
    from hub.cli import main

    for number, descriptor in enumerate(descriptors):
        os.dup2(descriptor, number)
        os.close(descriptor)
    sys.stdin = os.fdopen(0)
    os.environ.clear()
    os.environ.update(variables)
    os.chdir(folder)
    sys.path[:0] = filter(None, variables.get("PYTHONPATH", "").split(os.pathsep))
    sys.argv = ["hub", *arguments]
    signal.signal(signal.SIGINT, signal.default_int_handler)
    main()


class Forked:
    """As much of `subprocess.Popen` as the tests use."""

    def __init__(self, arguments, *, env, cwd, stdin, stdout, stderr):
        descriptors = [*map(_Descriptor, (stdin, stdout, stderr))]
        self._process = _CONTEXT.Process(target=_run, args=(arguments, env, cwd, descriptors))
        # The child would run this program's main module again.
        with patch.object(sys.modules["__main__"], "__file__", None, create=True):
            self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired("hub", timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)
