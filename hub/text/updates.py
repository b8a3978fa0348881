"""Checks that a Yjs update from outside holds only plain text, and says what it needs."""

from dataclasses import dataclass

from hub.yjs.binary import Unreadable
from hub.yjs.updates import DELETED, SKIP, STRING, UnitId, Update, parse
from hub_protocol.errors import ValidationError, excerpt
from hub_protocol.work import checkpoint

_MAX_PARTS = 50_000


@dataclass
class UpdateSummary:
    """What an update makes, and what it takes for granted."""

    writers: set[int]
    # By writer, how far a document's clock must reach once it has the update.
    clocks: dict[int, int]
    # The characters before which it parts the text, and those that are the end of a pair.
    cuts: set[UnitId]
    second_halves: set[UnitId]


def summarize(data: bytes, root: str, max_parts: float = _MAX_PARTS) -> UpdateSummary:
    try:
        _check_is_plain(update := parse(data, max_parts), root)
    except Unreadable as problem:
        raise ValidationError(f"edit_text: the update cannot be used: {problem}") from None
    clocks = {id: parts[-1].clock + parts[-1].length for id, parts in update.parts.items()}
    cuts = {*update.cuts()}
    rights = (it.right for parts in update.parts.values() for it in parts if it.right)
    for client, clock in (*cuts, *((client, clock + 1) for client, clock in rights)):
        clocks[client] = max(clocks.get(client, 0), clock)
    return UpdateSummary({*update.parts}, clocks, cuts, update.halves())


def _check_is_plain(update: Update, root: str) -> None:
    for part in (it for parts in update.parts.values() for it in parts):
        checkpoint()
        if part.kind not in (DELETED, STRING, SKIP) or part.has_key:
            raise Unreadable("it holds something other than plain text")
        if part.parent not in (None, root):
            raise Unreadable(f"its text must be the shared type named {excerpt(root)}")
