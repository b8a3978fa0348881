"""The blobs' adapter for an S3-compatible bucket. Its settings are the usual `AWS_*` variables."""

import asyncio
import fcntl
import logging
import os
import shutil
import tempfile
import time
from collections.abc import AsyncGenerator, AsyncIterator, Iterator
from contextlib import aclosing, asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit
from urllib.request import getproxies

import aiofiles.os
import msgspec
from obstore.exceptions import BaseError
from obstore.store import S3Store

from hub.errors import StorageError
from hub.jobs.tasks import BackgroundTasks
from hub.storage.blob_store import (
    BLOCK,
    META,
    BlobMeta,
    BlobStore,
    Draft,
    lost,
    name_of,
    write_draft,
)
from hub_protocol.addresses import is_local
from hub_protocol.errors import StorageUnavailable, problem_of

if TYPE_CHECKING:
    from obstore.store import ClientConfig

logger = logging.getLogger(__name__)

# A slow reader would outlast one request's time-out, so a blob is fetched in parts.
_PART = 16 * BLOCK
_PARTS_AT_ONCE = 2
_MAX_IDLE_COPIES = 8
_IDLE_SECONDS = 60.0
_PREFIX = "hub-blobs-"
_RETRY_TIMEOUT = timedelta(seconds=10)


@dataclass
class _Copy:
    users: int = 0
    is_there: bool = False
    used_at: float = 0.0
    fetching: asyncio.Lock = field(default_factory=asyncio.Lock)


class BucketBlobs(BlobStore):
    """It keeps local copies of the last few blobs that were wanted as files, for a minute."""

    def __init__(self, url: str) -> None:
        endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL", "")
        try:
            self._bucket = S3Store.from_url(
                url,
                client_options=_client_options(endpoint),
                retry_config={"max_retries": 3, "retry_timeout": _RETRY_TIMEOUT},
            )
        except (BaseError, ValueError) as error:
            raise StorageError(f"cannot use the bucket {url}: {_cause_of(error)}") from None
        super().__init__(Path(tempfile.mkdtemp(prefix=_PREFIX)))
        self._lock = os.open(self._scratch, os.O_RDONLY)
        fcntl.flock(self._lock, fcntl.LOCK_EX)
        self._cleanup = BackgroundTasks("the removal of local copies of blobs")
        self._copies: dict[str, _Copy] = {}

    async def keep(self, draft: Draft, media_type: str) -> None:
        name, meta = name_of(draft.hash), BlobMeta(media_type, draft.size, time.time())
        with _translating_bucket_errors(None):
            await self._bucket.put_async(name, draft.path, max_concurrency=_PARTS_AT_ONCE)
            try:
                await self._bucket.head_async(name + META)
            except FileNotFoundError:
                await self._bucket.put_async(name + META, msgspec.json.encode(meta))

    async def read(self, hash: str, start: int, end: int) -> AsyncGenerator[bytes, None]:
        for at in range(start, end, _PART):
            with _translating_bucket_errors(hash):
                stop = min(at + _PART, end)
                part = await self._bucket.get_range_async(name_of(hash), start=at, end=stop)
            for within in range(0, len(part), BLOCK):
                yield bytes(memoryview(part)[within : within + BLOCK])

    @asynccontextmanager
    async def as_file(self, hash: str) -> AsyncIterator[Path]:
        copy = self._copies[hash] = self._copies.pop(hash, _Copy())
        copy.users += 1
        try:
            async with copy.fetching:
                if not copy.is_there:
                    await self._fetch(hash)
                    copy.is_there = True
            yield self._scratch / hash
        finally:
            copy.users -= 1
            copy.used_at = time.monotonic()
            if not self._cleanup:
                self._cleanup.start(self._drop_idle_copies())
            idle = [name for name, each in self._copies.items() if not each.users]
            for name in idle[:-_MAX_IDLE_COPIES]:
                await self._drop_copy(name)

    async def delete(self, hash: str) -> None:
        for name in (name_of(hash) + META, name_of(hash)):
            with _translating_bucket_errors(None), suppress(FileNotFoundError):
                await self._bucket.delete_async(name)
        await self._drop_copy(hash)

    async def clear_scratch(self, *, is_shared: bool) -> None:
        await asyncio.to_thread(_remove_abandoned, self._scratch.parent)

    async def close(self) -> None:
        await self._cleanup.close()
        await asyncio.to_thread(shutil.rmtree, self._scratch, ignore_errors=True)
        os.close(self._lock)

    async def _drop_idle_copies(self) -> None:
        """One may be of a blob that another server has erased."""
        while self._copies:
            await asyncio.sleep(_IDLE_SECONDS / 2)
            for hash, copy in list(self._copies.items()):
                if time.monotonic() - copy.used_at > _IDLE_SECONDS:
                    with suppress(OSError):
                        await self._drop_copy(hash)

    async def _fetch(self, hash: str) -> None:
        with _translating_bucket_errors(hash):
            size = (await self._bucket.head_async(name_of(hash)))["size"]
        async with self.scratch_file() as path, aclosing(self.read(hash, 0, size)) as blocks:
            if (await write_draft(path, blocks)).hash != hash:
                raise lost(hash)
            await aiofiles.os.replace(path, self._scratch / hash)

    async def _drop_copy(self, hash: str) -> None:
        if (copy := self._copies.get(hash)) is None or copy.users:
            return
        async with copy.fetching:
            copy.is_there = False
            with suppress(FileNotFoundError):
                await aiofiles.os.remove(self._scratch / hash)
        if not copy.users:
            self._copies.pop(hash, None)


def _client_options(endpoint: str) -> "ClientConfig":
    options: ClientConfig = {"allow_http": endpoint.startswith("http://")}
    proxies = getproxies()
    proxy = proxies.get("https") or proxies.get("all") or proxies.get("http")
    if proxy and is_local(endpoint):
        # The library takes exceptions only for a proxy that it is given. Credentials may need it.
        options["proxy_url"] = proxy
        options["proxy_excludes"] = f"{urlsplit(endpoint).hostname},{proxies.get('no', '')}"
    return options


def _remove_abandoned(parent: Path) -> None:
    """A live server has a lock on its folder, which it takes before it puts anything there."""
    for folder in parent.glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if folder.stat().st_uid == os.getuid() and any(folder.iterdir()):
                descriptor = os.open(folder, os.O_RDONLY)
                try:
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    shutil.rmtree(folder)
                finally:
                    os.close(descriptor)


@contextmanager
def _translating_bucket_errors(wanted: str | None) -> Iterator[None]:
    try:
        yield
    except (BaseError, OSError) as error:
        if wanted is not None and isinstance(error, FileNotFoundError):
            raise lost(wanted) from None
        logger.error("the bucket failed: %s", _cause_of(error))
        raise StorageUnavailable(
            "The hub's bucket is unavailable. The hub's log has the details."
        ) from None


def _cause_of(error: Exception) -> str:
    return problem_of(" ".join(str(error).partition("Debug source")[0].split()))
