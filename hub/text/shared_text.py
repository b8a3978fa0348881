"""One text as a Yjs document. pycrdt counts in bytes of UTF-8; nothing outside this file does."""

import math
import zlib
from base64 import b64encode
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pycrdt import Doc, Text, merge_updates

from hub.text.updates import UpdateSummary, summarize
from hub.yjs.binary import clocks_in
from hub.yjs.merging import doc_of
from hub.yjs.updates import UnitId, has_pairs
from hub_protocol.deltas import Splice
from hub_protocol.errors import TextOutOfSync, ValidationError

# Yjs gives editors ids below this range.
_SEED_CLIENTS = range(2**32, 2**33)


def seed_of(field: str, text: str) -> bytes:
    """The update that any party makes of a plain text, so that all begin with the same one."""
    document = Doc[Text](client_id=_SEED_CLIENTS[zlib.crc32(text.encode())])
    if text:
        document.get(field, type=Text).insert(0, text)
    return document.get_update()


class SharedText:
    """After an error it may be half changed, and must be dropped."""

    def __init__(self, field: str, updates: Sequence[str]) -> None:
        self._field = field
        self._document = doc_of(updates)
        self._shared = self._document.get(field, type=Text)
        self._made: list[bytes] = []
        self._second_halves: set[UnitId] = set()
        self.text = str(self._shared)
        if has_pairs(self.text):
            self._note_pairs(self._document.get_update())

    @classmethod
    def seeded(cls, field: str, text: str) -> "SharedText":
        """Its first update includes the seed."""
        seed = seed_of(field, text)
        document = cls(field, [b64encode(seed).decode()])
        document._made += [seed] if text else []
        return document

    def take_update(self) -> str | None:
        """All that has changed since the last call, in base64."""
        made, self._made = self._made, []
        if not made:
            return None
        return b64encode(made[0] if len(made) == 1 else merge_updates(*made)).decode()

    def forget_deleted_text(self) -> None:
        """For a document that is all in its first update."""
        self._made = [self._document.get_update()]

    def splice(self, splices: Sequence[Splice]) -> None:
        old, characters, offset = self.text, 0, 0
        made_before = len(self._made)
        with self._recording(), self._document.transaction():
            for start, end, text in splices:
                offset += len(old[characters:start].encode())
                if end > start:
                    del self._shared[offset : offset + len(old[start:end].encode())]
                if text:
                    self._shared.insert(offset, text)
                characters, offset = end, offset + len(text.encode())
        if any(has_pairs(each.text) for each in splices):
            for update in self._made[made_before:]:
                self._note_pairs(update)

    def merge(self, update: bytes) -> list[Splice]:
        """Take an editor's update, and return what it did to the text."""
        summary = summarize(update, self._field)
        self._check_fit(summary)
        old, steps = self.text, list[dict[str, Any]]()
        watching = self._shared.observe(lambda event: steps.extend(event.delta))
        try:
            with self._recording():
                self._document.apply_update(update)
        except BaseException as error:  # A panic in the library is no `Exception`.
            raise ValidationError(f"edit_text: the update cannot be used: {error}") from None
        finally:
            self._shared.unobserve(watching)
        clocks = clocks_in(self._document.get_state())
        if any(clocks.get(client, 0) < clock for client, clock in summary.clocks.items()):
            raise TextOutOfSync(
                "The update builds on characters that the hub does not have. Load the text again."
            )
        return list(_in_code_points(old, steps))

    def _check_fit(self, summary: UpdateSummary) -> None:
        clocks = clocks_in(self._document.get_state())
        if any(each in _SEED_CLIENTS and each not in clocks for each in summary.writers):
            raise TextOutOfSync(
                "The update was made for a different text than the hub has. Load the text again."
            )
        self._second_halves |= summary.second_halves
        # Where an update overlaps what is here, the library cuts it too.
        overlaps = {(client, clocks.get(client, 0)) for client in summary.writers}
        if not self._second_halves.isdisjoint(summary.cuts | overlaps):
            raise ValidationError(
                "edit_text: the update cuts a character, such as an emoji, in two"
            )

    def _note_pairs(self, update: bytes) -> None:
        self._second_halves |= summarize(update, self._field, math.inf).second_halves

    @contextmanager
    def _recording(self) -> Iterator[None]:
        # Not for longer: a subscription must not be left to the collector, in some other thread.
        watching = self._document.observe(lambda event: self._made.append(event.update))
        try:
            yield
        finally:
            self._document.unobserve(watching)
        self.text = str(self._shared)


def _in_code_points(old: str, steps: list[dict[str, Any]]) -> Iterator[Splice]:
    encoded, offset, characters = old.encode(), 0, 0
    for step in steps:
        size = step.get("retain", 0) + step.get("delete", 0)
        end = characters + len(encoded[offset : offset + size].decode())
        if "retain" not in step:
            yield Splice(characters, end, step.get("insert", ""))
        offset, characters = offset + size, end
