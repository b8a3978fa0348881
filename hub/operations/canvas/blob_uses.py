"""Which blobs a canvas uses."""

import asyncio
import re
from collections.abc import Iterable

from hub.blobs import Blob, Blobs
from hub.canvas_files.blob_references import missing_warnings, users_by_hash
from hub.canvas_files.files import Content
from hub.storage import blob_rows
from hub.storage.workspace_key import WorkspaceKey
from hub_protocol import JSON, Edge, Node

_DIGITS = 64
_HEXADECIMAL = re.compile(rb"[0-9a-fA-F]{64,}")
_PAGE = 10_000


def hashes_in(items: Iterable[Node | Edge]) -> set[str]:
    """All that might name a blob. It blocks."""
    found = set()
    for item in items:
        for digits in _HEXADECIMAL.findall(JSON.encode([item.label, item.data])):
            text = digits.decode().lower()  # It may begin with the end of an escape, as in %2F.
            found |= {text[:_DIGITS], text[-_DIGITS:]}
    return found


async def held_among(
    blobs: Blobs, workspace_key: WorkspaceKey, hashes: Iterable[str]
) -> list[Blob]:
    wanted, found, after = set(hashes), list[Blob](), ""
    while wanted and (
        page := await blobs.tables.run(blob_rows.held_by, workspace_key, after, _PAGE)
    ):
        found += (Blob.of(each) for each in page if each.hash in wanted)
        after = page[-1].hash
    return found


async def warnings_for(content: Content, blobs: Blobs, workspace_key: WorkspaceKey) -> list[str]:
    users = await asyncio.to_thread(users_by_hash, content)
    return missing_warnings(
        users, (each.hash for each in await held_among(blobs, workspace_key, users))
    )
