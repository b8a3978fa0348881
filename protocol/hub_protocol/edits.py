"""Applying edits to `data`. The original is never changed, and what is untouched is shared."""

import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import repeat
from operator import indexOf
from typing import Any

from hub_protocol import errors
from hub_protocol.errors import excerpt
from hub_protocol.values import MAX_SAFE_INTEGER, JsonObject, is_same
from hub_protocol.work import checkpoint

Path = Sequence[str | int]

# What is found where there is no value. Null is a value.
ABSENT: Any = object()

_SCANS_BEFORE_INDEXING = 8


def apply_edits(data: JsonObject, edits: Iterable[JsonObject]) -> JsonObject:
    draft = Draft(data)
    for edit in edits:
        draft.apply(edit)
    return draft.data


def id_of(item: object) -> str | None:
    """A whole number as an id is named by its digits, as a number in a path is a position."""
    found = item.get("id") if isinstance(item, dict) else None
    if type(found) is int or (type(found) is float and _is_safe_integer(found)):
        return str(int(found))
    return found if isinstance(found, str) else None


def ids_for(items: Sequence[Any], by: str) -> list[str]:
    """Each item's id: its own, or the one that `identify` gives it."""
    with suppress(TypeError):
        plain = list(map(dict.get, items, repeat("id")))
        if set(map(type, plain)) <= {str} and len(set(plain)) == len(plain):
            return plain  # type: ignore[return-value]
    own = list(map(id_of, items))
    taken, seen, counts, ids = set(own), set[str](), dict[str, int](), []
    for item, found in zip(items, own, strict=True):
        if found is None or found in seen:
            checkpoint()
            name = item.get(by) if isinstance(item, dict) else None
            found = stem = f"k{zlib.crc32(name.encode() if isinstance(name, str) else b''):08x}"
            while found in taken:
                counts[stem] = counts.get(stem, 1) + 1
                found = f"{stem}-{counts[stem]}"
            taken.add(found)
        seen.add(found)
        ids.append(found)
    return ids


def place_of_value(items: list[Any], value: Any, start: int = 0) -> int | None:
    with suppress(ValueError):
        while not is_same(items[at := items.index(value, start)], value):
            checkpoint()
            start = at + 1
        return at
    return None


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def not_found(path: Path) -> errors.PathNotFound:
    return errors.PathNotFound(f"there is nothing at {_spelled(path)}", {"path": list(path)})


class Draft:
    """`data` with the edits so far. It copies each container once, and then changes the copy."""

    def __init__(self, data: JsonObject) -> None:
        self.data = data
        # By `id()`. Holding the containers keeps those from being used again.
        self._copies: dict[int, Any] = {}
        self._indexes: dict[int, _Index] = {}

    def get(self, path: Path) -> Any:
        """The value, or `ABSENT`. Later edits may change it in place, unless it is `keep`ed."""
        value: Any = self.data
        for step in path:
            if (slot := self._slot(value, step)) is None:
                return ABSENT
            value = value[slot]
        return value

    def keep(self, path: Path) -> Any:
        """As `get`, and no later edit changes it."""
        waiting = [value := self.get(path)]
        while waiting:
            if self._copies.pop(id(each := waiting.pop()), None) is not None:
                waiting += each.values() if isinstance(each, dict) else each
        return value

    def position(self, items: list[Any], step: str | int | None) -> int | None:
        if not isinstance(step, str):
            return step if step is not None and step < len(items) else None
        if (index := self._indexes.get(id(items))) is None:
            index = self._indexes[id(items)] = _Index(items)
        return index.find(step)

    def destination(self, items: list[Any], edit: JsonObject) -> int:
        """The position that an `insert` or a `move` aims at."""
        if (after := self.position(items, edit.get("after"))) is not None:
            return after + 1
        before = self.position(items, edit.get("before"))
        return len(items) if before is None else before

    def apply(self, edit: JsonObject) -> bool:
        """False if the edit need not be logged."""
        checkpoint()
        is_logged: bool | None = getattr(self, f"_{edit['op']}")(edit["path"], edit)
        return is_logged is not False

    def _set(self, path: Path, edit: JsonObject) -> None:
        parent, step, value = self._writable(path[:-1]), path[-1], edit["value"]
        if isinstance(parent, dict) and isinstance(step, str):
            if step == "id" and len(path) > 2 and isinstance(items := self.get(path[:-2]), list):
                self._admit(items, {"id": value}, self.position(items, path[-2]) or 0, path)
            parent[step] = value
        elif (at := self._slot(parent, step)) is not None:
            self._admit(parent, value, at, path)
            parent[at] = value
        else:
            raise not_found(path)

    def _default(self, path: Path, edit: JsonObject) -> bool:
        if self.get(path) is not ABSENT:
            return False
        if isinstance(parent := self.get(path[:-1]), list) and path[-1] == len(parent):
            self._insert(path[:-1], edit)
        else:
            self._set(path, edit)
        return True

    def _remove(self, path: Path, edit: JsonObject) -> None:
        if self.get(path) is not ABSENT:
            parent = self._writable(path[:-1])
            del parent[self._slot(parent, path[-1])]

    def _insert(self, path: Path, edit: JsonObject) -> None:
        if self._list_at(path, edit) is None:
            self._set(path, {"value": []})
        items = self._writable(path)
        self._admit(items, edit["value"], None, path)
        items.insert(at := self.destination(items, edit), edit["value"])
        self._note(items, edit["value"], at)

    def _move(self, path: Path, edit: JsonObject) -> None:
        if self.get(path) is ABSENT:
            raise not_found(path)
        if not isinstance(items := self._writable(path[:-1]), list):
            raise _not_a("an item of a list", path, edit)
        start, end = self._slot(items, path[-1]), self.destination(items, edit)
        items.insert(end - (start < end), items.pop(start))

    def _increment(self, path: Path, edit: JsonObject) -> None:
        number = 0 if (found := self.get(path)) is ABSENT else found
        if not is_number(number):
            raise _not_a("a number", path, edit)
        if abs(total := number + edit["by"]) > MAX_SAFE_INTEGER:
            raise errors.ValidationError(f"increment: {_spelled(path)} would pass ±(2^53 - 1)")
        self._set(path, {"value": total})

    def _add(self, path: Path, edit: JsonObject) -> None:
        if place_of_value(self._list_at(path, edit) or [], edit["value"]) is None:
            self._insert(path, edit)

    def _discard(self, path: Path, edit: JsonObject) -> None:
        items, at = self._list_at(path, edit) or [], 0
        while (found := place_of_value(items, edit["value"], at)) is not None:
            checkpoint()
            items, at = self._writable(path), found
            del items[at]

    def _test(self, path: Path, edit: JsonObject) -> bool:
        self._check_parent(path)
        if not is_same(self.get(path), edit["value"]):
            problem = f"the value at {_spelled(path)} is not the one that was expected"
            raise errors.PreconditionFailed(problem, {"path": list(path)})
        return False

    def _identify(self, path: Path, edit: JsonObject) -> bool:
        items = self._list_at(path, edit) or []
        ids = ids_for(items, edit["by"])
        with suppress(TypeError):
            if ids == list(map(dict.get, items, repeat("id"))):
                return False
        named = [
            {**item, "id": new} if isinstance(item, dict) and id_of(item) != new else item
            for item, new in zip(items, ids, strict=True)
        ]
        if all(new is old for new, old in zip(named, items, strict=True)):
            return False
        self._set(path, {"value": named})
        return True

    def _slot(self, container: Any, step: str | int) -> Any:
        """What to subscript it with, or None if it has no such part."""
        if isinstance(container, dict):
            return step if step in container else None
        return self.position(container, step) if isinstance(container, list) else None

    def _writable(self, path: Path) -> Any:
        container = self.data = self._own(self.data)
        for depth, step in enumerate(path, 1):
            if (slot := self._slot(container, step)) is None:
                raise not_found(path[:depth])
            container[slot] = child = self._own(container[slot])
            container = child
        return container

    def _own(self, value: Any) -> Any:
        if id(value) in self._copies or not isinstance(value, dict | list):
            return value
        copy = value.copy()
        self._copies[id(copy)] = copy
        if isinstance(copy, list) and (index := self._indexes.pop(id(value), None)):
            self._indexes[id(copy)], index.items = index, copy
        return copy

    def _check_parent(self, path: Path) -> None:
        if not isinstance(self.get(path[:-1]), dict | list):
            raise not_found(path[:-1])

    def _list_at(self, path: Path, edit: JsonObject) -> list[Any] | None:
        if (items := self.get(path)) is ABSENT:
            self._check_parent(path)
            return None
        if not isinstance(items, list):
            raise _not_a("a list", path, edit)
        return items

    def _admit(self, items: list[Any], item: Any, replacing: int | None, path: Path) -> None:
        new = id_of(item)
        if new is None or (replacing is not None and id_of(items[replacing]) == new):
            return
        if self.position(items, new) is not None:
            problem = f"the list has an item with the id {excerpt(new)} already"
            raise errors.ItemExists(problem, {"path": list(path), "id": new})
        if replacing is not None:
            self._note(items, item, replacing)

    def _note(self, items: list[Any], item: Any, at: int) -> None:
        index, new = self._indexes.get(id(items)), id_of(item)
        if index is not None and index.hints is not None and new is not None:
            index.hints[new] = at


class _Index:
    """Finds the first item with an id. `hints` has every id, at a position that may be outdated."""

    def __init__(self, items: list[Any]) -> None:
        self.items = items
        self.hints: dict[str | None, int] | None = None
        self._scans = 0

    def find(self, item_id: str) -> int | None:
        items = self.items
        if self.hints is None:
            self._scans += 1
            if self._scans == _SCANS_BEFORE_INDEXING:
                hints = {id_of(item): at for at, item in enumerate(items)}
                self.hints = hints if len(hints) == len(items) else None
            return _scan(items, item_id)
        hint = self.hints.get(item_id)
        if hint is None or (hint < len(items) and id_of(items[hint]) == item_id):
            return hint
        if (at := _scan(items, item_id)) is not None:
            self.hints[item_id] = at
        return at


def _scan(items: list[Any], item_id: str) -> int | None:
    try:
        if not item_id.lstrip("-").isdigit():
            with suppress(TypeError):  # Several times as fast, where every item is a map.
                return indexOf(map(dict.get, items, repeat("id")), item_id)
        return indexOf(map(id_of, items), item_id)
    except ValueError:
        return None


def _is_safe_integer(number: float) -> bool:
    return number.is_integer() and abs(number) <= MAX_SAFE_INTEGER


def _not_a(kind: str, path: Path, edit: JsonObject) -> errors.ValidationError:
    problem = f"{edit['op']}: the value at {_spelled(path)} is not {kind}"
    return errors.ValidationError(problem, {"path": list(path)})


def _spelled(path: Path) -> str:
    return excerpt(".".join(map(str, ("data", *path))))
