"""The blobs' port, and its adapter for a folder. Methods fail with the protocol's errors.

A blob is `ab/cdef…` and `ab/cdef….meta`, by its SHA-256. The second is written last and removed
first, so whatever has one is whole.
"""

import asyncio
import hashlib
import logging
import re
import time
from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, AsyncIterable, AsyncIterator, Iterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager, contextmanager, suppress
from pathlib import Path
from secrets import token_hex
from typing import BinaryIO, NamedTuple

import aiofiles
import aiofiles.os
import msgspec

from hub.storage.durable import sync, sync_folder
from hub.storage.free_space import FreeSpace, LowSpace
from hub_protocol.errors import BlobNotFound, StorageUnavailable

logger = logging.getLogger(__name__)

HASH = re.compile("[0-9a-f]{64}")
BLOCK = 256 * 1024
META = ".meta"

_SCRATCH = "scratch"
# Another server may be writing a younger one.
_ABANDONED_SECONDS = 86_400


class BlobMeta(msgspec.Struct):
    """The media type is that of the first upload."""

    media_type: str
    size: int
    created_at: float
    format: int = 1


class Draft(NamedTuple):
    """A file in the scratch folder."""

    path: Path
    hash: str
    size: int


def name_of(hash: str) -> str:
    if not HASH.fullmatch(hash):
        raise BlobNotFound("a blob's hash is 64 hexadecimal digits")
    return f"{hash[:2]}/{hash[2:]}"


def lost(hash: str) -> BlobNotFound:
    logger.error(
        "The blob %s is missing from the store. In a cluster, check that every server has the "
        "same --blobs.",
        hash,
    )
    return BlobNotFound(f"The blob {hash} is missing from the hub's store. Upload it again.")


@contextmanager
def translating_disk_errors() -> Iterator[None]:
    try:
        yield
    except LowSpace as error:
        raise error.refusal() from None
    except OSError as error:
        raise StorageUnavailable(f"the hub's blob store failed: {error.strerror}") from None


class BlobStore(ABC):
    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self.space = FreeSpace(scratch, 0)

    def keep_free(self, floor: int) -> None:
        self.space = FreeSpace(self._scratch, floor)

    @abstractmethod
    async def keep(self, draft: Draft, media_type: str) -> None:
        """Durable on return. It may take the draft's file away."""

    @abstractmethod
    def read(self, hash: str, start: int, end: int) -> AsyncGenerator[bytes, None]: ...

    @abstractmethod
    def as_file(self, hash: str) -> AbstractAsyncContextManager[Path]:
        """A local file to read."""

    @abstractmethod
    async def delete(self, hash: str) -> None: ...

    @asynccontextmanager
    async def scratch_file(self) -> AsyncIterator[Path]:
        """A free path. What is put there goes on leaving."""
        with translating_disk_errors():
            await aiofiles.os.makedirs(self._scratch, 0o700, exist_ok=True)
        path = self._scratch / token_hex(16)
        try:
            yield path
        finally:
            with suppress(OSError):
                await asyncio.shield(aiofiles.os.remove(path))

    async def clear_scratch(self, *, is_shared: bool) -> None:
        """Remove what a crash left."""

        def clear() -> None:
            for path in self._scratch.glob("*"):
                with suppress(OSError):
                    if not is_shared or time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                        path.unlink()

        await asyncio.to_thread(clear)

    async def close(self) -> None:  # noqa: B027
        """Not every store has something to close."""


async def write_draft(
    path: Path, chunks: AsyncIterable[bytes], space: FreeSpace | None = None
) -> Draft:
    digest, size, held = hashlib.sha256(), 0, bytearray()

    # Not aiofiles: hashing needs a thread too, and a second hop for each block slows uploads.
    def write(file: BinaryIO, block: bytearray) -> None:
        if space is not None:
            space.take(len(block))
        digest.update(block)
        file.write(block)
        file.flush()

    with translating_disk_errors(), await asyncio.to_thread(path.open, "xb") as file:
        async for chunk in chunks:
            held += chunk
            size += len(chunk)
            if len(held) >= BLOCK:
                block, held = held, bytearray()
                await asyncio.to_thread(write, file, block)
        await asyncio.to_thread(write, file, held)
    return Draft(path, digest.hexdigest(), size)


def draft_at(path: Path) -> Draft:
    """It blocks."""
    with translating_disk_errors(), path.open("rb") as file:
        return Draft(path, hashlib.file_digest(file, "sha256").hexdigest(), file.tell())


async def blocks_of(path: Path, start: int, end: int) -> AsyncGenerator[bytes, None]:
    async with aiofiles.open(path, "rb", buffering=0) as file:
        if start:
            await file.seek(start)
        while start < end:
            block = await file.read(min(BLOCK, end - start))
            if not block:
                raise FileNotFoundError
            start += len(block)
            yield block


class FolderBlobs(BlobStore):
    """Many processes may share the folder. It is made by the first blob."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder / _SCRATCH)
        self._folder = folder

    async def keep(self, draft: Draft, media_type: str) -> None:
        meta = BlobMeta(media_type, draft.size, time.time())
        async with self.scratch_file() as meta_draft:
            await asyncio.to_thread(self._keep, draft, meta, meta_draft)

    async def read(self, hash: str, start: int, end: int) -> AsyncGenerator[bytes, None]:
        blocks = blocks_of(self._folder / name_of(hash), start, end)
        with translating_disk_errors():
            try:
                async for block in blocks:
                    yield block
            except FileNotFoundError:
                raise lost(hash) from None
            finally:
                await blocks.aclose()

    @asynccontextmanager
    async def as_file(self, hash: str) -> AsyncIterator[Path]:
        with translating_disk_errors():
            if not await aiofiles.os.path.exists(path := self._folder / name_of(hash)):
                raise lost(hash)
        yield path

    async def delete(self, hash: str) -> None:
        with translating_disk_errors():
            for name in (name_of(hash) + META, name_of(hash)):
                with suppress(FileNotFoundError):
                    await aiofiles.os.remove(self._folder / name)

    def _keep(self, draft: Draft, meta: BlobMeta, meta_draft: Path) -> None:
        """The content is put in place even if it is there, which mends a damaged copy."""
        path = self._folder / name_of(draft.hash)
        with translating_disk_errors():
            path.parent.mkdir(exist_ok=True)
            _put(draft.path, path)
            if not (meta_path := path.with_name(path.name + META)).exists():
                meta_draft.write_bytes(msgspec.json.encode(meta))
                _put(meta_draft, meta_path)
            for folder in path.parents[:3]:
                sync_folder(folder)


def _put(draft: Path, path: Path) -> None:
    with draft.open("rb") as file:
        sync(file.fileno())
    draft.replace(path)
