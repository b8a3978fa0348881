"""Keeps a waiting command from bringing back what a redaction has destroyed."""

import re
from collections.abc import Iterable, Iterator

from hub_protocol import Edge, Node, Workspace
from hub_protocol.errors import Refused
from hub_protocol.frames import RedactedItem
from hub_protocol.values import JsonObject

_WORD = re.compile(r"[^\W_]+")
_CONTENT = ("label", "label_base", "data", "edits", "text", "base", "seed", "reason")
# A shorter word is in too many others to be looked for inside them.
_MIN_PART = 4


class RedactedWords:
    """The words that the redacted items have in a client's `old` copy, and no longer have."""

    def __init__(self, items: Iterable[RedactedItem], old: Workspace, new: Workspace) -> None:
        self._gone: dict[tuple[str, object], set[str]] = {
            (it.kind, it.id): _words_of(old.find(it.kind, it.id))
            - _words_of(new.find(it.kind, it.id))
            for it in items
        }

    def refusal(self, name: str, payload: JsonObject) -> Refused | None:
        """For a command that repeats any of them in its item."""
        if name == "batch":
            members = payload["commands"]
            refusals = (self.refusal(it["name"], it.get("payload") or {}) for it in members)
            return next(filter(None, refusals), None)
        kind, id = "edge" if "edge" in name else "node", payload.get("id")
        if not (gone := self._gone.get((kind, id))):
            return None
        words = _words_in([payload.get(field) for field in _CONTENT])
        text = " ".join(words)
        if words.isdisjoint(gone) and not any(len(it) >= _MIN_PART and it in text for it in gone):
            return None
        return Refused(
            f"The {kind} was redacted, and this edit repeats text that it no longer has.",
            {"redacted": id},
        )


def _words_of(item: Node | Edge | None) -> set[str]:
    return set() if item is None else _words_in([item.label, item.data])


def _words_in(value: object) -> set[str]:
    return {word for text in _strings_in(value) for word in _WORD.findall(text)}


def _strings_in(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        # An edit's `op` and `path` are not content.
        skipped = ("op", "path") if "op" in value else ()
        yield from _strings_in([each for key, each in value.items() if key not in skipped])
    elif isinstance(value, list | tuple):
        for each in value:
            yield from _strings_in(each)
