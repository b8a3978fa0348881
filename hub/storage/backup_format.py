"""What a backup's ZIP file holds. Format 2 added blobs, and format 3 the files of extensions."""

import re

import msgspec

from hub.config import ADMIN_TOKEN_FILE, JWT_SECRET_FILE
from hub.local_hub import ADDRESS_FILE
from hub.storage.data_folder import FORMAT_FILE, LOCK_FILE, RESERVE_FILE, SIDE_TABLES_FILE
from hub.storage.drafts import PREFIXES
from hub_protocol.values import SLUG_PATTERN

FORMAT = 3
MANIFEST = "backup.json"
SECRETS = (ADMIN_TOKEN_FILE, JWT_SECRET_FILE)
BLOCK = 1024 * 1024

CORE_MEMBER = re.compile(
    rf"(workspaces/{SLUG_PATTERN}|retired/{SLUG_PATTERN}\.[0-9a-f.]+)"
    r"/(events\.jsonl|meta\.json|snapshot\.json)|format\.json|side\.sqlite|admin-token|jwt-secret"
    r"|blobs/[0-9a-f]{2}/[0-9a-f]{62}(\.meta)?"
)
# An extension's file is the member with this prefix before its path in the data folder.
FILES_PREFIX = "files/"

_CORE_NAMES = ("workspaces", "retired", "blobs", FORMAT_FILE, ADDRESS_FILE, RESERVE_FILE, *SECRETS)


class Manifest(msgspec.Struct):
    """`workspaces` has the version of each. `damaged` says what is wrong with any that is.

    `files` counts the files of extensions, and `left_out` says why any could not be included.
    """

    format: int
    created_at: float
    workspaces: dict[str, int]
    damaged: dict[str, str]
    blobs: int = 0
    files: int = 0
    left_out: dict[str, str] = {}


def is_content(name: str) -> bool:
    """Whether an entry of the data folder is one that a restore replaces."""
    return name not in (LOCK_FILE, "lost+found") and not name.startswith(("replaced-", *PREFIXES))


def is_extension_path(path: str) -> bool:
    """Whether a relative path stays inside the data folder, and clear of the core's own files."""
    parts = path.split("/")
    top = parts[0].casefold()  # Some file systems ignore case.
    return (
        {"", ".", ".."}.isdisjoint(parts)
        and is_content(top)
        and top not in _CORE_NAMES
        and not top.startswith(SIDE_TABLES_FILE)
    )
