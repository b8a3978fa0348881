"""Keeps some of the disk free, so that an admin can still revoke tokens and erase workspaces."""

import errno
import os
import time
from pathlib import Path

from hub_protocol.errors import StorageUnavailable

# Asking the file system for every small write would cost more than the write.
_TRUSTED_SECONDS = 1.0
_TRUSTED_BYTES = 4 * 1024 * 1024


class LowSpace(OSError):
    def __init__(self, floor: int) -> None:
        problem = f"its disk is nearly full: the limit min_free_bytes is {floor}"
        super().__init__(errno.ENOSPC, problem)
        self.floor = floor

    def refusal(self) -> StorageUnavailable:
        details = {"limit": "min_free_bytes", "value": self.floor}
        return StorageUnavailable(f"The hub stores nothing new, as {self.strerror}", details)


class FreeSpace:
    """With a `floor` of 0 it checks nothing."""

    def __init__(self, folder: Path, floor: int) -> None:
        self._folder = folder
        self._floor = floor
        self._spare = 0
        self._trusted_until = 0.0

    def take(self, size: int) -> None:
        """Raises `LowSpace` unless so many bytes can be written. It blocks."""
        if not self._floor:
            return
        if size > self._spare or time.monotonic() > self._trusted_until:
            volume = os.statvfs(self._folder)
            spare = volume.f_bavail * volume.f_frsize - self._floor
            if volume.f_blocks and size > spare:  # Some network file systems report no size.
                self._spare = 0
                raise LowSpace(self._floor)
            self._spare = min(spare, size + _TRUSTED_BYTES)
            self._trusted_until = time.monotonic() + _TRUSTED_SECONDS
        self._spare -= size

    def is_low(self) -> bool:
        try:
            self.take(1)
        except LowSpace:
            return True
        return False
