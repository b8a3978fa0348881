"""The descriptor of a log, so that no number of loaded workspaces uses up the open files."""

import os
import resource
import threading
from pathlib import Path
from typing import ClassVar

# At most this part of the files that the process may open are logs that stay open.
_SHARE_OF_FILES = 1 / 8


class LogFile:
    """Gives a descriptor inside `with`. It keeps that open, unless too many others do."""

    _kept: ClassVar[set[int]] = set()

    def __init__(self, path: Path, flags: int) -> None:
        self._path, self._flags = path, flags
        self._descriptor: int | None = None
        self._borrowed = threading.local()
        descriptor = os.open(path, flags)
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        if most == resource.RLIM_INFINITY or len(self._kept) < most * _SHARE_OF_FILES:
            self._kept.add(descriptor)
            self._descriptor = descriptor
        else:
            os.close(descriptor)

    def __enter__(self) -> int:
        if self._descriptor is not None:
            return self._descriptor
        descriptor = os.open(self._path, self._flags)
        vars(self._borrowed).setdefault("stack", []).append(descriptor)
        return descriptor

    def __exit__(self, *exception: object) -> None:
        if self._descriptor is None:
            os.close(self._borrowed.stack.pop())

    def close(self) -> None:
        if self._descriptor is not None:
            self._kept.discard(self._descriptor)
            os.close(self._descriptor)
