"""Puts blobs into workspaces, and finds them there.

A workspace holds a blob once somebody has shown it the bytes. Naming a hash gives no right to it.
"""

import asyncio
from collections.abc import AsyncIterable, AsyncIterator
from contextlib import AbstractAsyncContextManager, aclosing, suppress
from pathlib import Path

from msgspec import Struct

from hub.access.claims import readable_slugs
from hub.blobs.media import claimed_type, sniffed_type
from hub.blobs.quota import BlobQuota
from hub.storage import blob_rows
from hub.storage.blob_rows import Holding
from hub.storage.blob_store import HASH, BlobStore, Draft, blocks_of, write_draft
from hub.storage.side_tables import SideTables
from hub.storage.workspace_key import WorkspaceKey
from hub.workspaces import WorkspaceRegistry
from hub_protocol import Identity
from hub_protocol.errors import (
    BlobNotFound,
    LimitExceeded,
    StorageUnavailable,
    WorkspaceDamaged,
    WorkspaceNotFound,
    excerpt,
)

_SIGNATURE_BYTES = 16
_PIN_PAUSES = (0.05, 0.2, 1.0, 2.0)


class Blob(Struct, frozen=True):
    """`hash` is the SHA-256 of its bytes, in hexadecimal."""

    hash: str
    size: int
    media_type: str

    @classmethod
    def of(cls, holding: Holding) -> "Blob":
        return cls(holding.hash, holding.size, holding.media_type)


class Blobs:
    def __init__(
        self,
        store: BlobStore,
        tables: SideTables,
        directory: WorkspaceRegistry,
        max_bytes: int,
        max_workspace_bytes: int = 2**53,
    ) -> None:
        self.store = store
        self.tables = tables
        self.workspaces = self.directory = directory  # The second is its released name.
        self._max_bytes = max_bytes
        self._quota = BlobQuota(tables, max_workspace_bytes)

    async def key_of(self, slug: str) -> WorkspaceKey:
        async with self.workspaces.use(slug) as workspace:
            return workspace.key

    place_of = key_of  # Its released name.

    def check_size(self, size: int) -> None:
        if size > self._max_bytes:
            raise LimitExceeded.of("max_blob_bytes", self._max_bytes, "the file is too large")

    async def add(
        self, place: WorkspaceKey, chunks: AsyncIterable[bytes], media_type: str | None
    ) -> Blob:
        async def within_limit() -> AsyncIterator[bytes]:
            size = 0
            async for chunk in chunks:
                self.check_size(size := size + len(chunk))
                yield chunk

        media_type = claimed_type(media_type)
        async with self.store.scratch_file() as path:
            draft = await write_draft(path, within_limit(), self.store.space)
            if media_type is None:
                async with aclosing(blocks_of(path, 0, min(draft.size, _SIGNATURE_BYTES))) as start:
                    media_type = sniffed_type(await anext(start, b""))
            return await self.keep(place, draft, media_type)

    async def add_bytes(self, place: WorkspaceKey, content: bytes, media_type: str | None) -> Blob:
        async def whole() -> AsyncIterator[bytes]:
            yield content

        return await self.add(place, whole(), media_type)

    async def keep(self, place: WorkspaceKey, draft: Draft, media_type: str) -> Blob:
        try:
            await self._quota.take(place.workspace, draft.size)
        except LimitExceeded:
            if await self.tables.run(blob_rows.holding, place, draft.hash) is None:
                raise
        for pause in _PIN_PAUSES:
            if await self.tables.run(blob_rows.pin, draft.hash, draft.size):
                await self.store.keep(draft, media_type)
                return await self.hold(place, Blob(draft.hash, draft.size, media_type))
            await asyncio.sleep(pause)
        raise _being_collected()

    async def hold(self, place: WorkspaceKey, blob: Blob) -> Blob:
        if not await self.tables.run(blob_rows.hold, place, blob.hash, blob.media_type):
            raise _being_collected()
        return blob

    async def held(self, place: WorkspaceKey, hash: str) -> Blob:
        if (found := await self.tables.run(blob_rows.holding, place, _checked(hash))) is None:
            raise BlobNotFound(f"Workspace {place.workspace} has no blob {hash}. Upload it first.")
        return Blob.of(found)

    async def readable(self, identity: Identity, hash: str) -> Blob:
        """One that is out of reach is as good as missing."""
        among = readable_slugs(identity)
        for place, holding in await self.tables.run(blob_rows.holders, _checked(hash), among):
            with suppress(WorkspaceNotFound, WorkspaceDamaged):
                if await self.key_of(place.workspace) == place:
                    return Blob.of(holding)
        raise BlobNotFound(f"The blob {hash} is not in any workspace that this token may read.")

    def as_file(self, hash: str) -> AbstractAsyncContextManager[Path]:
        """A local file with its bytes, to read inside the block."""
        return self.store.as_file(hash)

    async def content(self, hash: str, start: int, end: int) -> bytes:
        return b"".join([block async for block in self.store.read(hash, start, end)])


def _checked(hash: str) -> str:
    if not HASH.fullmatch(hash.lower()):
        raise BlobNotFound(
            f"{excerpt(hash)} is not a blob's hash. A hash is 64 hexadecimal digits."
        )
    return hash.lower()


def _being_collected() -> StorageUnavailable:
    return StorageUnavailable(
        "The hub is deleting an unused copy of this blob right now. Upload it again in a moment."
    )
