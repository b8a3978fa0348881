"""The disk under the log. The file is the page cache; `durable` is what a power cut leaves."""

import os
from contextlib import contextmanager
from errno import EIO, ENOSPC

from hub.storage.recovery import DRAFT


class Disk:
    """It stands in for `os` and `durable` in the log's module."""

    def __init__(self, chance, tally):
        self.fault_rate = 0.0
        self.on_step = lambda: None
        self._is_bypassed = False
        self._chance = chance
        self._tally = tally
        self.hold(b"")

    def __getattr__(self, name):
        return getattr(os, name)

    @contextmanager
    def bypassed(self):
        """For work on another folder's log. Call `hold` afterwards."""
        usual = self.fault_rate, self.on_step, False
        self.fault_rate, self.on_step, self._is_bypassed = 0.0, lambda: None, True
        yield
        self.fault_rate, self.on_step, self._is_bypassed = usual

    def hold(self, content):
        # Each change is an offset and the bytes there, or None for a cut.
        self.durable, self.unsynced = bytearray(content), []
        # What a power cut may leave instead, while a new log's name is not yet durable.
        self.renamed = None

    def pwrite(self, file, data, offset):
        if self._fails("failed append"):
            raise OSError(ENOSPC, os.strerror(ENOSPC))
        if self._fails("short append"):
            data = data[: self._chance.randint(1, len(data))]
        self.unsynced.append((offset, bytes(data)))
        written = os.pwrite(file, data, offset)
        self.on_step()
        return written

    def ftruncate(self, file, offset):
        if self._fails("failed truncation"):
            raise OSError(EIO, os.strerror(EIO))
        self.unsynced.append((offset, None))
        os.ftruncate(file, offset)

    def sync(self, file):
        if self._fails("failed fsync"):
            # As Linux does, it drops what it could not write: a later fsync will not bring it.
            cuts = [each for each in self.unsynced if each[1] is None]
            self.durable, self.unsynced = self._with_some_changes(), cuts[-1:]
            raise OSError(EIO, os.strerror(EIO))
        self.durable, self.unsynced = _changed(self.durable, self.unsynced), []
        self.on_step()

    def posix_fadvise(self, file, *_):
        """The cache is dropped, so that what never reached the disk reads as zeros."""
        if not self._is_bypassed:
            size = os.fstat(file).st_size
            os.pwrite(file, _changed(self.durable, self.unsynced).ljust(size, b"\0")[:size], 0)

    def write_atomically(self, path, chunks):
        path.write_bytes(b"".join(chunks))

    def after_a_power_cut(self):
        if self.renamed is not None and self._chance.random() < 0.5:
            return self.renamed
        self._tally["power cut with unsynced bytes"] += bool(self.unsynced)
        return bytes(self._with_some_changes())

    def _with_some_changes(self):
        """The first few, the last of them perhaps torn, or with its end never filled in."""
        chance = self._chance
        changes = self.unsynced[: chance.randint(0, len(self.unsynced))]
        if changes and (data := changes[-1][1]) and chance.random() < 0.7:
            kept = data[: chance.randrange(len(data))]
            changes[-1] = changes[-1][0], kept.ljust(chance.choice((0, len(data))), b"\0")
            self._tally["torn append"] += 1
        return _changed(self.durable, changes)

    def _fails(self, fault):
        self._tally[fault] += (fails := self._chance.random() < self.fault_rate)
        return fails


class Renames:
    """It stands in for `durable` where a log is written anew. The machine may die at each step."""

    def __init__(self, disk, log_path, tally):
        self._disk, self._log_path, self._tally = disk, log_path, tally
        self._synced = b""

    def sync(self, file):
        self._step()
        self._synced = os.pread(file, os.fstat(file).st_size, 0)

    def sync_folder(self, folder):
        if not (folder / DRAFT).exists():
            content = self._log_path().read_bytes()
            self._disk.renamed = content if content == self._synced else bytes(len(content))
            self._step()
            self._disk.hold(self._disk.renamed)
        self._step()

    def _step(self):
        try:
            self._disk.on_step()
        except BaseException:
            self._tally["crash in a redaction or a trim"] += 1
            raise


def _changed(content, changes):
    content = bytearray(content)
    for offset, data in changes:
        content = content.ljust(offset, b"\0")
        content[offset : None if data is None else offset + len(data)] = data or b""
    return content
