"""Converts between a notebook's nodes and its file. Large outputs are blobs.

Python reads JSON in one step, during which nothing else runs. So a worker process takes all but
small files.
"""

from collections import Counter
from collections.abc import AsyncIterable, AsyncIterator, Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal, TypeVar

import msgspec

from hub.api import Blob, Blobs, WorkspaceKey
from hub.api.files import HASH, write_draft
from hub.api.jobs import WorkerConfig, WorkerExited, WorkerPool, in_thread
from hub.extensions.notebooks import conversion_worker, ipynb
from hub.extensions.notebooks.cells import FORMAT, Notebook
from hub.extensions.notebooks.conversion_worker import (
    MAX_SECONDS,
    BlobRecord,
    NodeRecord,
    Nodes,
    Request,
    encoded,
    read_records,
)
from hub_protocol import errors, outputs
from hub_protocol.values import map_in

MAX_EXPORT_BYTES = 256 * 1024 * 1024

_SMALL_BYTES = 512 * 1024
_WORKERS = 3
_IDLE_SECONDS = 30.0

_T = TypeVar("_T")


def nodes_of(notebook: Notebook) -> Nodes:
    return [(node.id, node.data) for node in (notebook.node, *notebook.cells)]


def with_mark(nodes: Nodes, mark: str | None) -> Nodes:
    (id, data), *cells = nodes
    metadata = map_in(data, "metadata") | {ipynb.REDACTION_MARK: mark}
    return nodes if mark is None else [(id, data | {"metadata": metadata}), *cells]


class Converter:
    """Its callers take turns: see `FileSync.turn`."""

    def __init__(self, blobs: Blobs) -> None:
        self._blobs = blobs
        config = WorkerConfig(conversion_worker.__name__)
        self._pool = WorkerPool(config, size=_WORKERS, idle_seconds=_IDLE_SECONDS)

    async def aclose(self) -> None:
        await self._pool.close()

    async def parse(self, content: bytes) -> ipynb.ParsedFile:
        if len(content) <= _SMALL_BYTES:
            return await in_thread(ipynb.parse, content)

        async def blocks() -> AsyncIterator[bytes]:
            for at in range(0, len(content), _SMALL_BYTES):
                yield content[at : at + _SMALL_BYTES]

        nodes, blobs = await self._in_worker("parse", blocks(), read_records)
        return ipynb.ParsedFile(nodes[0][1], [data for _, data in nodes[1:]], blobs)

    async def store_blobs(self, workspace_key: WorkspaceKey, parsed: ipynb.ParsedFile) -> None:
        for data, media_type in parsed.blobs.values():
            await self._blobs.add_bytes(workspace_key, data, media_type)

    async def render(
        self, workspace_key: WorkspaceKey, nodes: Nodes, given: outputs.Blobs | None = None
    ) -> bytes:
        """Beside those `given`, it uses only blobs that the workspace holds.

        Anyone can write a hash into a node.
        """
        if isinstance(format := nodes[0][1].get("format"), int) and format > FORMAT:
            raise errors.InvalidFile(
                f"The notebook is in format {format}, which is newer than this hub. "
                "Upgrade Canvas Hub."
            )
        given = given or {}
        uses, needed, size = await in_thread(_measure, nodes)
        held: dict[str, Blob] = {}
        for hash, count in uses.items():
            with suppress(errors.BlobNotFound):
                if hash not in given:
                    held[hash] = await self._blobs.held(workspace_key, hash)
                size += count * (held[hash].size if hash in held else len(given[hash].data))
            _check_export_size(size)
        if lost := needed - held.keys() - given.keys():
            raise errors.BlobNotFound(
                f"An output or attachment is in the blob {min(lost)}, which the workspace does not "
                "have. Upload it, or clear that cell's outputs."
            )

        async def content_of(hash: str) -> outputs.Content:
            if (blob := held.get(hash)) is None:
                return given[hash]
            data = await self._blobs.content(blob.hash, 0, blob.size)
            return outputs.Content(data, blob.media_type)

        async def records() -> AsyncIterator[bytes]:
            for each in encoded(NodeRecord(*node) for node in nodes):
                yield each
            for hash in hashes:
                yield next(encoded([BlobRecord(hash, await content_of(hash))]))

        hashes = [hash for hash in uses if hash in held or hash in given]
        if size > _SMALL_BYTES:
            return await self._in_worker("render", records(), _read_rendered)
        blobs = {hash: await content_of(hash) for hash in hashes}
        return await in_thread(conversion_worker.render, nodes, blobs)

    async def _in_worker(
        self,
        action: Literal["parse", "render"],
        input: AsyncIterable[bytes],
        read: Callable[[Path], _T],
    ) -> _T:
        store = self._blobs.store
        async with store.scratch_file() as source, store.scratch_file() as target:
            await write_draft(source, input)
            try:
                async with self._pool.worker() as worker, worker.time_limit(MAX_SECONDS):
                    worker.send(msgspec.json.encode(Request(action, str(source), str(target))))
                    failure = msgspec.json.decode(await worker.receive())
            except TimeoutError:
                what = "Converting the notebook takes too long"
                raise errors.LimitExceeded.of("max_notebook_seconds", MAX_SECONDS, what) from None
            except WorkerExited as how:
                message = f"The worker that converts the notebook has crashed ({how})."
                raise errors.InvalidFile(message) from None
            if failure is not None:
                raise errors.error_from_wire(**failure)
            return await in_thread(read, target)


def _measure(nodes: Nodes) -> tuple[Counter[str], set[str], int]:
    """How often each hash is named, those that must be blobs, and the size without them."""
    values = [data for _, data in nodes]
    size = sum(len(msgspec.msgpack.encode(each)) for each in values)
    _check_export_size(size)
    return Counter(outputs.hashes_in(values)), {*_blob_hashes_in(values)}, size


def _blob_hashes_in(value: object) -> Iterator[str]:
    if isinstance(value, dict) and {"blob", "size"} <= value.keys():
        yield from HASH.findall(str(value["blob"]))
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _blob_hashes_in(each)


def _read_rendered(path: Path) -> bytes:
    _check_export_size(path.stat().st_size)
    return path.read_bytes()


def _check_export_size(size: int) -> None:
    if size > MAX_EXPORT_BYTES:
        what = "The notebook's outputs are too large"
        raise errors.LimitExceeded.of("max_export_bytes", MAX_EXPORT_BYTES, what)
