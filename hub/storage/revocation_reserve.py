"""Disk space that is set aside for revocations that the side tables cannot take. It all blocks.

The file is one line of JSON for each batch, and then zeros. A line is written over those zeros,
which needs no free space.
"""

import errno
import os
from contextlib import suppress
from pathlib import Path

import msgspec

from hub.storage import durable
from hub.storage.data_folder import RESERVE_FILE
from hub.storage.token_rows import RevocationBatch

SIZE = 1024 * 1024

_decode = msgspec.json.Decoder(RevocationBatch).decode


class RevocationReserve:
    def __init__(self, folder: Path) -> None:
        self._path = folder / RESERVE_FILE

    def read(self) -> RevocationBatch:
        batch = RevocationBatch()
        for line in self._content().split(b"\n"):
            with suppress(msgspec.DecodeError):  # A torn line was never acknowledged.
                batch.merge(_decode(line))
        return batch

    def append(self, batch: RevocationBatch) -> None:
        end, line = len(self._content()), b"\n" + msgspec.json.encode(batch)
        try:
            self._write(line, end)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT) or not self._path.exists():
                raise
            # A copy-on-write file system needs free blocks even for that, so give it some.
            os.truncate(self._path, (end + self._path.stat().st_size) // 2)
            self._write(line, end)

    def reset(self) -> None:
        """Empty it, and set the space aside. Call it once the side tables have all it held."""
        if self._content() or not self._path.exists() or self._path.stat().st_size != SIZE:
            self._write(bytes(SIZE), 0)
            os.truncate(self._path, SIZE)

    def _content(self) -> bytes:
        try:
            return self._path.read_bytes().rstrip(b"\0")
        except FileNotFoundError:
            return b""

    def _write(self, data: bytes, offset: int) -> None:
        is_new = not self._path.exists()
        if is_new:
            self._path.touch(0o600)
        with self._path.open("r+b") as file:
            file.seek(offset)
            file.write(data)
            file.flush()
            durable.sync(file.fileno())
        if is_new:
            durable.sync_folder(self._path.parent)
