"""Which blobs a canvas uses."""

import asyncio
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from hub.blobs import Blob, Blobs
from hub.operations.canvas.files import Content
from hub.storage import blob_rows
from hub.storage.workspace_key import WorkspaceKey
from hub_protocol import JSON, Edge, Node
from hub_protocol.errors import excerpt

_DIGITS = 64
_HEXADECIMAL = re.compile(rb"[0-9a-fA-F]{64,}")
# As a field or in a link. Any other hash may well be one of something else.
_REFERENCE = re.compile(rb'(?:"blob":"|\bblob(?:/|:|%2F))([0-9a-fA-F]{64})\b')
_PAGE = 10_000
_MAX_NAMED = 3


def hashes_in(items: Iterable[Node | Edge]) -> set[str]:
    """All that might name a blob. It blocks."""
    found = set()
    for item in items:
        for digits in _HEXADECIMAL.findall(JSON.encode([item.label, item.data])):
            text = digits.decode().lower()  # It may begin with the end of an escape, as in %2F.
            found |= {text[:_DIGITS], text[-_DIGITS:]}
    return found


def users_by_hash(content: Content) -> dict[str, list[str]]:
    """What surely names a blob, with the names of the nodes that do. It blocks."""
    users = defaultdict(list)
    for item in content.nodes:
        for digits in _REFERENCE.findall(JSON.encode(item.data)):
            users[digits.decode().lower()].append(item.label or item.id)
    return users


async def held_among(blobs: Blobs, place: WorkspaceKey, hashes: Iterable[str]) -> list[Blob]:
    wanted, found, after = set(hashes), list[Blob](), ""
    while wanted and (page := await blobs.tables.run(blob_rows.held_by, place, after, _PAGE)):
        found += (Blob.of(each) for each in page if each.hash in wanted)
        after = page[-1].hash
    return found


async def warnings_for(content: Content, blobs: Blobs, place: WorkspaceKey) -> list[str]:
    users = await asyncio.to_thread(users_by_hash, content)
    return missing_warnings(users, (each.hash for each in await held_among(blobs, place, users)))


def missing_warnings(users: Mapping[str, list[str]], held: Iterable[str]) -> list[str]:
    if not (missing := users.keys() - set(held)):
        return []
    names = [*dict.fromkeys(name for hash in users if hash in missing for name in users[hash])]
    shown = ", ".join(map(excerpt, names[:_MAX_NAMED]))
    more = f" and {len(names) - _MAX_NAMED:,} more" if len(names) > _MAX_NAMED else ""
    files = "1 file (blob) is" if len(missing) == 1 else f"{len(missing):,} files (blobs) are"
    return [
        f"{files} missing from this workspace, so {shown}{more} will not show in full. To bring "
        "pictures and other files along, export a zip from the workspace that has them."
    ]
