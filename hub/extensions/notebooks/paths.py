"""The paths of notebooks, which are relative to their workspace's folder."""

import unicodedata
from collections.abc import Iterator
from itertools import count

from hub_protocol import errors
from hub_protocol.errors import excerpt

SUFFIX = ".ipynb"

_MAX_NAME_BYTES = 200


def checked_path(path: str) -> str:
    """Gives the path in its normal form, with the suffix."""
    parts = [
        it for it in unicodedata.normalize("NFC", path).replace("\\", "/").split("/") if it != "."
    ]
    is_plain = all(
        part and part[0] != "." and part.isprintable() and len(part.encode()) <= _MAX_NAME_BYTES
        for part in parts
    )
    if not parts or not is_plain or len(parts) > 16:
        raise errors.ValidationError(
            f"{excerpt(path)} is not a path in the notebooks folder. Write it as folder/name.ipynb."
        )
    joined = "/".join(parts)
    return joined if joined.lower().endswith(SUFFIX) else joined + SUFFIX


def paths_like(name: str) -> Iterator[str]:
    """Valid paths for any title or file name: a.ipynb, a-2.ipynb and so on."""
    stem = unicodedata.normalize("NFC", name).replace("\\", "/").rpartition("/")[2]
    stem = "".join(each for each in stem.removesuffix(SUFFIX) if each.isprintable())
    stem = stem.encode()[:150].decode(errors="ignore").strip(". ") or "Untitled"
    yield stem + SUFFIX
    yield from (f"{stem}-{number}{SUFFIX}" for number in count(2))
