"""Stored updates, which are in base64, as one document."""

import re
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pycrdt import Doc

from hub.yjs.binary import Unreadable, clocks_in
from hub.yjs.updates import Update, parse

_HASH = re.compile(rb"[0-9a-fA-F]{64,}")


@contextmanager
def library_errors() -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic in the library is no `Exception`, and its class cannot be imported.
        if not isinstance(error, ValueError) and type(error).__name__ != "PanicException":
            raise
        raise Unreadable(str(error)) from None


def as_stored(update: bytes) -> str:
    return b64encode(update).decode()


def hashes_in(updates: Iterable[str]) -> set[str]:
    """What may be the hashes of blobs. The bytes around a string may be hex digits too."""
    runs = (it for each in updates for it in _HASH.findall(b64decode(each)))
    found = (run[at : at + 64] for run in runs for at in range(min(len(run) - 63, 4)))
    return {each.decode().lower() for each in found}


def doc_of(updates: Iterable[str]) -> Doc[Any]:
    doc = Doc[Any]()
    with library_errors(), doc.transaction():
        for update in updates:
            doc.apply_update(b64decode(update))
    return doc


def compacted(updates: Iterable[str], *, may_cut: bool = False) -> Sequence[str]:
    """One update in place of many, without the content that was deleted.

    They `may_cut` one another's characters if they are from both sides of a whole update.
    """
    safe = map(as_stored, mended(updates)[0]) if may_cut else updates
    with library_errors():
        return (as_stored(doc_of(safe).get_update()),)


def mended(updates: Iterable[str]) -> tuple[list[bytes], set[str]]:
    """Such that none cuts a character of another in two. It also gives the names of the roots."""
    parsed = [parse(b64decode(each)) for each in updates]
    cuts = {unit for each in parsed for unit in each.cuts()}
    parents = (it.parent for each in parsed for parts in each.parts.values() for it in parts)
    roots = {each for each in parents if isinstance(each, str)}
    return [each.mended(cuts).encode() for each in parsed], roots


def emptied(updates: Iterable[str]) -> Sequence[str]:
    """With all of its content deleted. An editor that still has the content then loses it too."""
    updates = compacted(updates, may_cut=True)
    clocks = clocks_in(doc_of(updates).get_state())
    deletion = Update({}, {client: [(0, clock)] for client, clock in clocks.items()})
    return compacted([*updates, as_stored(deletion.encode())])
