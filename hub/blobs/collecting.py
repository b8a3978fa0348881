"""Deletes the blobs that no version of any workspace refers to."""

import asyncio
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial

import msgspec

from hub.blobs.service import Blobs
from hub.storage import blob_rows
from hub.storage.blob_rows import Holding
from hub.storage.extension_tables import ExtensionTables
from hub.storage.history import HistoryReader, Items
from hub.storage.log_search import Mentions, mentioning, not_of_type
from hub.storage.projection import YjsState
from hub.storage.recovery import replay_line
from hub.storage.workspace_key import WorkspaceKey
from hub.yjs.merging import hashes_in
from hub_protocol.deltas import splices_of, text_in
from hub_protocol.errors import WorkspaceDamaged, WorkspaceNotFound
from hub_protocol.events import PRESENTATIONAL, YJS_UPDATED

_HOLDINGS_AT_ONCE = 10_000
# Searching for more than this costs more than decoding every line.
_MAX_SEARCHED = 12
_MEDIA = ("image/", "audio/", "video/", "application/pdf")
_DIGITS = 64
_HEXADECIMAL = re.compile(rb"[0-9a-fA-F]{64,}")


class Collected(msgspec.Struct):
    """Workspaces `released` this many blobs. Those that nobody else held were `deleted`."""

    released: int = 0
    deleted: int = 0
    freed_bytes: int = 0


async def collect(blobs: Blobs, extensions: ExtensionTables, older_than: float) -> Collected:
    """A workspace that is deleted or damaged keeps all of its blobs, as it may come back."""
    before, released = time.time() - older_than, 0
    for workspace_key in await blobs.tables.run(blob_rows.workspace_keys):
        after = ""
        while held := await blobs.tables.run(
            blob_rows.held_by, workspace_key, after, _HOLDINGS_AT_ONCE
        ):
            after = held[-1].hash
            with suppress(WorkspaceNotFound, WorkspaceDamaged):
                if unnamed := await _unnamed(blobs, workspace_key, held, before):
                    released += await blobs.tables.run(
                        blob_rows.release, extensions, workspace_key, unnamed, before
                    )
    return msgspec.structs.replace(await sweep(blobs, extensions), released=released)


async def release_unnamed(
    blobs: Blobs, extensions: ExtensionTables, key: WorkspaceKey, hashes: Iterable[str]
) -> Collected:
    """As `collect`, for one workspace's blobs, however new they are.

    No event names a file that was imported or exported. Of pictures and other media only `hashes`
    are taken, as the node of a new one may still be on its way.
    """
    before, wanted, after = time.time(), set(hashes), ""
    while held := await blobs.tables.run(blob_rows.held_by, key, after, _HOLDINGS_AT_ONCE):
        after = held[-1].hash
        some = [it for it in held if it.hash in wanted or not it.media_type.startswith(_MEDIA)]
        if unnamed := await _unnamed(blobs, key, some, before):
            await blobs.tables.run(blob_rows.release, extensions, key, unnamed, before)
    return await sweep(blobs, extensions)


async def sweep(blobs: Blobs, extensions: ExtensionTables) -> Collected:
    """Delete the blobs that nobody holds."""
    swept, afterwards = Collected(), set()
    while (to_delete := await blobs.tables.run(blob_rows.mark_one_for_deletion)) is not None:
        hash, size = to_delete
        await blobs.store.delete(hash)
        afterwards |= await blobs.tables.run(blob_rows.forget, extensions, hash)
        swept.deleted += 1
        swept.freed_bytes += size
    for work in afterwards:
        await blobs.tables.run(work)
    return swept


async def _unnamed(
    blobs: Blobs, workspace_key: WorkspaceKey, held: list[Holding], before: float
) -> set[str]:
    if not (old := {each.hash for each in held if each.held_at <= before}):
        return old
    async with blobs.workspaces.use(workspace_key.workspace) as workspace:
        if workspace.key != workspace_key:
            return set()
        async with workspace.frozen() as frozen:
            pass
        old = await asyncio.to_thread(_not_in, old, frozen.nodes)  # Far cheaper than the log.
        return old and await workspace.history(partial(_not_logged, old))


def _not_logged(hashes: set[str], history: HistoryReader) -> set[str]:
    finder = not_of_type(*PRESENTATIONAL)
    if len(hashes) <= _MAX_SEARCHED:
        finder = Mentions([form(each).encode() for each in hashes for form in (str, str.upper)])
    first = history.start_state()
    hashes = _not_in(hashes, [*first.nodes.values(), *first.edges.values()])
    left = _not_in(hashes, (line.payload for line in history.lines(1, history.version, finder)))
    left = left and _not_in(left, _typed(history))
    return left and left - hashes_in(_yjs_updates(history, first))


def _yjs_updates(history: HistoryReader, first: YjsState) -> Iterator[str]:
    yield from (it for docs in first.yjs.values() for each in docs.values() for it in each)
    lines = history.lines(1, history.version, mentioning(YJS_UPDATED))
    yield from (line.payload["update"] for line in lines if line.type == YJS_UPDATED)


def _typed(history: HistoryReader) -> Iterator[str]:
    """The text around each edit, as a hash that was typed in pieces is whole in no event."""
    edits = history.lines(1, history.version, mentioning("TextEdited"))
    nodes = {line.payload["id"] for line in edits if line.type == "TextEdited"}
    state = history.state_at(history.start)
    for line in history.changes_to(Items(nodes, set()), 1, history.version) if nodes else ():
        replay_line(state, line)
        if line.type == "TextEdited":
            text, shift = text_in(state.nodes[line.payload["id"]], line.payload["field"]), 0
            for start, end, added in splices_of(line.payload["delta"]):
                at = start + shift
                yield text[max(at - _DIGITS, 0) : at + len(added) + _DIGITS]
                shift += len(added) - (end - start)


def _not_in(hashes: set[str], values: Iterable[object]) -> set[str]:
    left = set(hashes)
    for value in values:
        for digits in _HEXADECIMAL.findall(msgspec.json.encode(value)):
            text = digits.decode().lower()  # It may begin with the end of an escape, as in %2F.
            left -= {text[:_DIGITS], text[-_DIGITS:]}
    return left
