"""Copies a data folder's blobs into a cluster's store, and reads each back."""

import hashlib
from contextlib import aclosing
from pathlib import Path

import msgspec

from hub.errors import StorageError
from hub.storage.blob_store import META, BlobMeta, BlobStore, blocks_of, name_of, write_draft


async def copy_blob(folder: Path, hash: str, target: BlobStore) -> None:
    """For a command, and not for a running hub: it blocks."""
    source = folder / name_of(hash)
    try:
        meta = msgspec.json.decode(source.with_name(source.name + META).read_bytes(), type=BlobMeta)
        size = source.stat().st_size
    except (msgspec.DecodeError, FileNotFoundError) as error:
        raise _damaged(source, str(error)) from None
    async with target.scratch_file() as path, aclosing(blocks_of(source, 0, size)) as blocks:
        if (draft := await write_draft(path, blocks)).hash != hash:
            raise _damaged(source, "its content does not have its hash")
        await target.keep(draft, meta.media_type)
    copy = hashlib.sha256()
    async for block in target.read(hash, 0, size):
        copy.update(block)
    if copy.hexdigest() != hash:
        raise StorageError(f"The copy of the blob {hash} does not match the original.")


def _damaged(path: Path, problem: str) -> StorageError:
    return StorageError(
        f"{path} is damaged: {problem}. Repair it, or move it and its {META} file out of the "
        "folder."
    )
