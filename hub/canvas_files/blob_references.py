"""The blobs that a canvas file refers to, and a warning about those that are missing."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from hub.canvas_files.files import Content
from hub_protocol import JSON
from hub_protocol.errors import excerpt

# As a field or in a link. Any other hash may well be one of something else.
_REFERENCE = re.compile(rb'(?:"blob":"|\bblob(?:/|:|%2F))([0-9a-fA-F]{64})\b')
_MAX_NAMED = 3


def users_by_hash(content: Content) -> dict[str, list[str]]:
    """What surely names a blob, with the names of the nodes that do. It blocks."""
    users = defaultdict(list)
    for item in content.nodes:
        for digits in _REFERENCE.findall(JSON.encode(item.data)):
            users[digits.decode().lower()].append(item.label or item.id)
    return users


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
