"""The beginning of a value, at a cost that does not grow with the rest of it."""

from collections.abc import Iterable
from typing import Any

from msgspec import UNSET, Struct

MORE = "…"

_MAX_KEY_LENGTH = 256
_ITEM_COST = 4
_NUMBER_COST = 8


class Trimmer:
    """Marks each cut with an ellipsis, and sets `has_cut`."""

    def __init__(self, max_depth: int = 32) -> None:
        self._max_depth = max_depth
        self.has_cut = False
        self._room = 0
        self._longest_text = 0
        self._depth = 0

    def trim(self, value: Any, size: int) -> Any:
        """A copy of about `size` characters at most. No one text takes all of them."""
        self._room, self._longest_text = size, size // 2
        return self.value(value)

    def value(self, value: Any) -> Any:
        if isinstance(value, str):
            text = self.text(value, max(min(self._room, self._longest_text), 0))
            self._room -= len(text)
            return text
        if not isinstance(value, dict | list | tuple | Struct):
            self._room -= _NUMBER_COST
            return value
        if self._depth == self._max_depth:
            return self.cut("")
        self._depth += 1
        trimmed: Any
        if isinstance(value, dict):
            trimmed = self._fields(value.items(), len(value))
        elif isinstance(value, Struct):
            names = [name for name in value.__struct_fields__ if getattr(value, name) is not UNSET]
            trimmed = self._fields(((name, getattr(value, name)) for name in names), len(names))
        else:
            trimmed = self._items(value)
        self._depth -= 1
        return trimmed

    def field(self, name: str, value: Any) -> Any:
        return self.value(value)

    def text(self, text: str, room: int) -> str:
        return text if len(text) <= room else self.cut(text[:room])

    def cut(self, kept: str) -> str:
        self.has_cut = True
        return kept + MORE

    def _fields(self, fields: Iterable[tuple[str, Any]], count: int) -> dict[str, Any]:
        trimmed = {}
        for index, (name, value) in enumerate(fields):
            if self._room <= 0:
                trimmed[self.cut("")] = f"{count - index} more"
                break
            key = name if len(name) <= _MAX_KEY_LENGTH else self.cut(name[:_MAX_KEY_LENGTH])
            self._room -= len(key) + _ITEM_COST
            trimmed[key] = self.field(name, value)
        return trimmed

    def _items(self, items: list[Any] | tuple[Any, ...]) -> list[Any]:
        trimmed = []
        for index, item in enumerate(items):
            if self._room <= 0:
                trimmed.append(f"{self.cut('')} {len(items) - index} more")
                break
            self._room -= _ITEM_COST
            trimmed.append(self.value(item))
        return trimmed
