"""Usernames, names and e-mail addresses."""

import re
import unicodedata
from typing import Annotated

from pydantic import AfterValidator, Field

_MAX_USERNAME = 32
_USERNAME = re.compile(r"[a-z0-9]([a-z0-9._-]*[a-z0-9])?")
# The hub itself, its guests and its kernels act under these.
_RESERVED = re.compile(r"admin|hub|file|everyone|unknown|(guest|link|kernel)-.*")
_EMAIL = re.compile(r"[^\s@<>()\[\],;:\\\"\x00-\x1f]+@[\w.-]+")


def folded(text: str) -> str:
    """What someone typed to sign in, as it is stored."""
    return unicodedata.normalize("NFKC", text).strip().lower()


def username_from(text: str) -> str:
    """One that is valid, though perhaps taken."""
    plain = unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode()
    stem = re.sub(r"[^a-z0-9._]+", "-", plain)[: _MAX_USERNAME - 5].strip("._-") or "person"
    return f"the-{stem}" if _RESERVED.fullmatch(stem) or _RESERVED.fullmatch(f"{stem}-") else stem


def is_email(text: str) -> bool:
    return len(text) <= 254 and _EMAIL.fullmatch(text) is not None


def printable(name: str) -> str:
    """On one line, and without characters that could reverse the text around it."""
    kept = (it for it in name if it.isprintable() or it.isspace() or it in "\u200c\u200d")
    return " ".join("".join(kept).split())


def _username(text: str) -> str:
    if len(text := folded(text)) > _MAX_USERNAME or not _USERNAME.fullmatch(text):
        raise ValueError(
            f"write 1 to {_MAX_USERNAME} of a-z, 0-9, '.', '_' and '-', with a letter or a digit "
            "at each end"
        )
    if _RESERVED.fullmatch(text):
        raise ValueError("the hub uses this one itself, so choose another")
    return text


def _name(text: str) -> str:
    if not (text := printable(text)):
        raise ValueError("it must not be empty")
    return text


def _email(text: str) -> str:
    if not is_email(text := folded(text)):
        raise ValueError("write it like ada@example.org")
    return text


Username = Annotated[str, Field(max_length=100), AfterValidator(_username)]
Name = Annotated[str, Field(max_length=60), AfterValidator(_name)]
Email = Annotated[str, Field(max_length=300), AfterValidator(_email)]
