"""Taking edits back one by one, whatever others have done to the data since."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

from hub_protocol.edits import ABSENT, Draft, Path, id_of, is_number, place_of_value
from hub_protocol.errors import HubError
from hub_protocol.text_merging import merge_text_cleanly
from hub_protocol.values import JsonObject, is_same


class Spot(NamedTuple):
    """Names an item that has no id, by how its list stood."""

    at: int
    length: int
    item: Any


class Inverse(NamedTuple):
    """What takes one edit back. `path` leads to a value, or for the last three ops to a list.

    `old` and `new` are the value before and after; of a list, `new` is the item. It went from
    the position `at`, between the ids `beside`, to the position `to`, between those `moved_to`.
    The list was left with `copies` of it. A derived one that no longer fits is dropped in silence.
    """

    op: Literal["restore", "subtract", "remove", "insert", "move"]
    path: Sequence[str | Spot]
    old: Any = ABSENT
    new: Any = ABSENT
    by: float = 0
    at: int = 0
    to: int = 0
    beside: tuple[str | None, str | None] = (None, None)
    moved_to: tuple[str | None, str | None] = (None, None)
    copies: int = 0
    is_of_set: bool = False
    is_merged: bool = False
    is_derived: bool = False


def inverses_of(data: JsonObject, edits: Iterable[JsonObject]) -> list[Inverse]:
    """In the order of the edits. Ids that `identify` gave are never taken back."""
    draft = Draft(data)
    return [inverse for edit in edits for inverse in _apply(draft, edit)]


def _apply(draft: Draft, edit: JsonObject) -> list[Inverse]:
    op, slots = edit["op"], _slots(draft, edit["path"])
    is_derived = op == "default" or "derived" in edit
    is_item = isinstance(draft.get(slots[:-1]), list)
    if op == "default" and is_item:
        op, slots = "insert", slots[:-1]
    edit = {**edit, "op": op, "path": slots}
    if op in ("insert", "add"):
        found = _insertion(draft, edit)
    elif op == "discard":
        found = _discarding(draft, edit)
    elif op in ("remove", "move") and is_item:
        found = _departure(draft, edit)
    else:
        found = _replacement(draft, edit)
    path: Any = found[0].path if found else []  # Still with positions.
    lasting = _lasting(draft, path)
    if found and found[-1].op in ("insert", "remove") and id_of(found[-1].new) is None:
        found[-1] = found[-1]._replace(copies=_copies(draft.get(path), found[-1].new))
    return [it._replace(path=lasting, is_derived=it.is_derived or is_derived) for it in found]


def _insertion(draft: Draft, edit: JsonObject) -> list[Inverse]:
    path, is_new = edit["path"], draft.get(edit["path"]) is ABSENT
    items = _items(draft.get(path))
    count, at = len(items), draft.destination(items, edit)
    draft.apply(edit)
    found = [Inverse("restore", path, new=[], is_derived=True)] if is_new else []
    if len(draft.get(path)) > count:
        is_of_set = edit["op"] == "add"
        found.append(Inverse("remove", path, new=edit["value"], to=at, is_of_set=is_of_set))
    return found


def _discarding(draft: Draft, edit: JsonObject) -> list[Inverse]:
    path, value = edit["path"], edit["value"]
    places = [at for at, each in enumerate(_items(draft.get(path))) if is_same(each, value)]
    draft.apply(edit)
    return [
        Inverse("insert", path, new=value, at=at, is_of_set=at == places[0])
        for at in reversed(places)
    ]


def _departure(draft: Draft, edit: JsonObject) -> list[Inverse]:
    """An item is removed or moved."""
    if (item := draft.keep(edit["path"])) is ABSENT:
        return []
    *path, at = edit["path"]
    items = draft.get(path)
    inverse = Inverse("insert", path, new=item, at=at, beside=_neighbours(items, at))
    to = draft.destination(items, edit)
    to -= at < to
    draft.apply(edit)
    if edit["op"] == "remove":
        return [inverse]
    moved = inverse._replace(op="move", to=to, moved_to=_neighbours(draft.get(path), to))
    return [] if to == at else [moved]


def _replacement(draft: Draft, edit: JsonObject) -> list[Inverse]:
    path = edit["path"]
    old = draft.keep(path)
    draft.apply(edit)
    new = draft.keep(path)
    if edit["op"] == "increment":
        return [Inverse("subtract", path, old, new, edit["by"])]
    is_idle = edit["op"] == "identify" or is_same(old, new)
    return [] if is_idle else [Inverse("restore", path, old, new, is_merged="merged" in edit)]


def _items(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def _copies(items: Any, item: Any) -> int:
    return sum(_is_still(each, item) for each in _items(items))


def _slots(draft: Draft, path: Path) -> list[Any]:
    """The path with a position for each item."""
    slots: list[Any] = []
    for step in path:
        items = draft.get(slots)
        at = draft.position(items, step) if isinstance(items, list) else None
        slots.append(step if at is None else at)
    return slots


def _lasting(draft: Draft, slots: Path) -> list[str | Spot]:
    """The path with steps that still lead there when items have come and gone."""
    steps: list[str | Spot] = []
    for depth, slot in enumerate(slots):
        if isinstance(slot, str):
            steps.append(slot)
            continue
        items = draft.get(slots[:depth])
        found = id_of(items[slot])
        if found is not None and draft.position(items, found) == slot:
            steps.append(found)
        else:
            steps.append(Spot(slot, len(items), draft.keep(slots[: depth + 1])))
    return steps


def _neighbours(items: list[Any], at: int) -> tuple[str | None, str | None]:
    following = items[at + 1] if at + 1 < len(items) else None
    return id_of(items[at - 1]) if at else None, id_of(following)


class Reverser:
    """Applies inverses to `data`. `edits` are what it did, and `skipped` the paths that it left.

    A value goes back only if it is still as the edit left it. The hub, which knows the log,
    overrides the two questions that values cannot answer.

    `stuck` has the ids of inserted items that it could not remove. One that was moved from another
    list is then not put back there, or it would be in both.
    """

    def __init__(self, data: JsonObject) -> None:
        self.stuck: set[str] = set()
        self.draft = Draft(data)
        self.edits: list[JsonObject] = []
        self.skipped: list[Path] = []
        self._is_derived = False

    def was_repeated(self, op: str, path: Path, value: Any = None) -> bool:
        """Whether someone else has since done a `set`, `move`, `add` or `rearrange` there."""
        return False

    def is_in_use(self, path: Path) -> bool:
        """Whether something outside this item needs it."""
        return False

    def take_back(self, inverses: Sequence[Inverse]) -> None:
        for inverse in reversed(inverses):
            self._is_derived = inverse.is_derived
            path, is_found = self._resolve(inverse.path)
            try:
                if is_found:
                    getattr(self, f"_{inverse.op}")(path, inverse)
                elif inverse.op != "remove":
                    self._skip(path)
                else:
                    self._note_stuck(inverse)
            except HubError:
                self._skip(path)

    def _resolve(self, steps: Sequence[str | Spot]) -> tuple[list[str | int], bool]:
        path: list[str | int] = []
        for step in steps:
            if not isinstance(self.draft.get(path), dict | list):
                return path, False
            if (found := step if isinstance(step, str) else self._find(path, step)) is None:
                return path, False
            path.append(found)
        return path, True

    def _find(self, path: Path, spot: Spot) -> int | None:
        """In a list that has been rearranged, only content tells an item that has no id."""
        items = _items(self.draft.get(path))
        if spot.at < len(items) and _is_still(items[spot.at], spot.item):
            return spot.at
        is_rearranged = self.was_repeated("rearrange", path) or self.was_repeated("set", path)
        if len(items) == spot.length and not is_rearranged:
            return spot.at
        same = [at for at, each in enumerate(items) if _is_still(each, spot.item)]
        return same[0] if len(same) == 1 else None

    def _restore(self, path: list[str | int], inverse: Inverse) -> None:
        old, new, now = inverse.old, inverse.new, self.draft.get(path)
        if is_same(now, old) or is_same(old, new):
            return
        if is_same(now, new):
            self._put(path, old, **({"merged": True} if inverse.is_merged else {}))
        elif all(isinstance(each, dict) for each in (old, new, now)):
            for key in {**old, **new}:
                part = inverse._replace(old=old.get(key, ABSENT), new=new.get(key, ABSENT))
                self._restore([*path, key], part)
        elif inverse.is_merged and isinstance(now, str) and isinstance(new, str):
            text = merge_text_cleanly(new, old if isinstance(old, str) else "", now)
            if text is None:
                self._skip(path)
            else:
                self._put(path, text, merged=True)
        else:
            self._skip(path)

    def _subtract(self, path: list[str | int], inverse: Inverse) -> None:
        now = self.draft.get(path)
        is_untouched = is_number(now) and now == inverse.new
        if not is_untouched and self.was_repeated("set", path):
            self._skip(path)
            return
        self._do("increment", path, by=-inverse.by)
        if is_untouched and not is_same(self.draft.get(path), inverse.old):
            self._put(path, inverse.old, derived=True)  # It was missing, or rounding has left dust.

    def _remove(self, path: list[str | int], inverse: Inverse) -> None:
        step = self._step_to(path, inverse)
        if step is None:
            self._note_stuck(inverse)
            if id_of(inverse.new) is None and isinstance(inverse.new, dict | list):
                self._skip(path)
        elif self._change_in_copies(path, inverse) < 0:
            return
        elif (
            not _is_still(self.draft.get([*path, step]), inverse.new)
            or self.is_in_use([*path, step])
            or (inverse.is_of_set and self.was_repeated("add", path, inverse.new))
        ):
            self._note_stuck(inverse)
            self._skip([*path, step])
        elif inverse.is_of_set:
            self._do("discard", path, value=inverse.new)
        else:
            self._do("remove", [*path, step])

    def _insert(self, path: list[str | int], inverse: Inverse) -> None:
        items, item = _items(self.draft.get(path)), inverse.new
        if id_of(item) is not None:
            is_back = self.draft.position(items, id_of(item)) is not None
        elif inverse.is_of_set:
            is_back = place_of_value(items, item) is not None
        else:
            is_back = self._change_in_copies(path, inverse) > 0
        if not is_back and id_of(item) in self.stuck:
            self._skip([*path, item["id"]])
        elif not is_back:
            self._do("insert", path, value=item, **self._place(items, inverse, inverse.at))

    def _change_in_copies(self, path: Path, inverse: Inverse) -> int:
        """Whoever has written a whole list since, as a restore does, may have done the work."""
        if id_of(inverse.new) is not None or not self.was_repeated("set", path):
            return 0
        return _copies(self.draft.get(path), inverse.new) - inverse.copies

    def _note_stuck(self, inverse: Inverse) -> None:
        if (item_id := id_of(inverse.new)) is not None:
            self.stuck.add(item_id)

    def _move(self, path: list[str | int], inverse: Inverse) -> None:
        items, step = _items(self.draft.get(path)), self._step_to(path, inverse)
        if step is None or (at := self.draft.position(items, step)) is None:
            return
        if _neighbours(items, at) != inverse.moved_to and self.was_repeated("move", [*path, step]):
            self._skip([*path, step])
        else:
            place = self._place(items, inverse, inverse.at + (at < inverse.at))
            self._do("move", [*path, step], **place)

    def _step_to(self, path: Path, inverse: Inverse) -> str | int | None:
        items, item = _items(self.draft.get(path)), inverse.new
        if (item_id := id_of(item)) is not None:
            return None if self.draft.position(items, item_id) is None else item_id
        at = inverse.to
        if at >= len(items) or not _is_still(items[at], item):
            alike = (n for n, each in enumerate(items) if _is_still(each, item))
            if (at := next(alike, -1)) < 0:
                return None
        return id_of(items[at]) or at

    def _place(self, items: list[Any], inverse: Inverse, otherwise: int) -> JsonObject:
        for side, neighbour in zip(("after", "before"), inverse.beside, strict=True):
            if self.draft.position(items, neighbour) is not None:
                return {side: neighbour}
        return {"before": otherwise}

    def _put(self, path: Path, value: Any, **marks: bool) -> None:
        if value is ABSENT:
            self._do("remove", path, **marks)
        else:
            self._do("set", path, value=value, **marks)

    def _do(self, op: str, path: Path, **fields: Any) -> None:
        edit = {"op": op, "path": path, **fields, **({"derived": True} if self._is_derived else {})}
        self.draft.apply(edit)
        self.edits.append(edit)

    def _skip(self, path: Path) -> None:
        if not self._is_derived:
            self.skipped.append(path)


def _is_still(now: Any, item: Any) -> bool:
    """But for an id that `identify` has given it."""
    if isinstance(item, dict) and id_of(item) is None and id_of(now) is not None:
        item = {**item, "id": now["id"]}
    return is_same(now, item)
