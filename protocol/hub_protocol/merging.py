"""Turns a command's edits into those to log. A `merge` becomes the plain edits that it means."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from itertools import pairwise, product
from typing import Any

import msgspec
from rapidfuzz.distance import Indel

from hub_protocol.edits import ABSENT, Draft, Path, id_of, not_found
from hub_protocol.errors import HubError
from hub_protocol.text_merging import merge_text
from hub_protocol.values import JsonObject, normal_form
from hub_protocol.work import checkpoint

# Items without ids that both sides changed are paired by likeness, if there are few enough.
_MAX_COMPARISONS = 400
_COMPARED_BYTES = 2000
_LEAST_LIKENESS = 0.5
_DIGIT = re.compile(rb"\d")
# Comparing two lists takes the product of their lengths, in time and in bits of memory.
_WINDOW = 12_000


def resolve_edits(
    data: JsonObject, edits: Iterable[JsonObject]
) -> tuple[list[JsonObject], JsonObject]:
    """The edits to log and the data after them, or a `HubError` with the number of the `edit`."""
    draft, logged = Draft(data), list[JsonObject]()
    for number, edit in enumerate(edits):
        try:
            if edit["op"] == "merge":
                merge = _Merge(draft, logged, is_text=edit.get("text") is not False)
                merge.run(list(edit["path"]), edit.get("base", ABSENT), edit["value"])
            elif draft.apply(edit):
                logged.append(edit)
        except HubError as error:
            details = {**(error.details or {}), "edit": number}
            raise type(error)(f"edits[{number}]: {error.message}", details) from None
    return logged, draft.data


def edits_between(old: JsonObject, new: JsonObject) -> list[JsonObject]:
    return resolve_edits(
        old, [{"op": "merge", "path": [], "base": old, "value": new, "text": False}]
    )[0]


class _Merge:
    def __init__(self, draft: Draft, logged: list[JsonObject], *, is_text: bool) -> None:
        self._draft = draft
        self._logged = logged
        self._is_text = is_text

    def run(self, path: list[str | int], base: Any, mine: Any) -> None:
        checkpoint()
        if base is mine or (base is not ABSENT and base == mine and _key(base) == _key(mine)):
            return
        now = self._draft.get(path)
        if now is ABSENT and isinstance(base, dict | list):
            raise not_found(path)
        if isinstance(mine, dict) and isinstance(now, dict):
            self._maps(path, base if isinstance(base, dict) else {}, mine)
        elif isinstance(mine, list) and isinstance(now, list):
            self._lists(path, base if isinstance(base, list) else [], mine, list(now))
        elif self._is_text and isinstance(mine, str) and _is_text(base) and _is_text(now):
            text = mine if not isinstance(now, str) else merge_text(_text(base), mine, now)
            self._do("set", path, value=text, merged=True)
        else:
            self._do("set", path, value=mine)

    def _maps(self, path: list[str | int], base: JsonObject, mine: JsonObject) -> None:
        for key in reversed(base):
            if key not in mine:
                self._do("remove", [*path, key])
        for key, value in mine.items():
            self.run([*path, key], base.get(key, ABSENT), value)
        # A map has no `move`, so the keys that must come later are set again.
        natural = [*(key for key in base if key in mine), *(key for key in mine if key not in base)]
        left = iter(natural)
        settled = next((n for n, key in enumerate(mine) if key not in left), len(mine))
        displaced = {key: self._draft.keep([*path, key]) for key in [*mine][settled:]}
        for key in reversed([key for key in natural if key in displaced]):
            self._do("remove", [*path, key])
        for key, value in displaced.items():
            if value is not ABSENT:
                self._do("set", [*path, key], value=value)

    def _lists(self, path: Path, base: list[Any], mine: list[Any], now: list[Any]) -> None:
        in_mine, in_now = _pairs(base, mine), _pairs_with_theirs(base, now)
        ids = [found for found in map(id_of, now) if found is not None]
        are_unique = len(set(ids)) == len(ids)

        def step(items: list[Any], at: int) -> str | int:
            found = id_of(items[at])
            return found if found is not None and are_unique else at

        for old, new in [*in_mine.items()]:
            if old in in_now:
                self.run([*path, step(now, in_now[old])], base[old], mine[new])
            elif _key(base[old]) != _key(mine[new]):
                if isinstance(base[old], dict | list):
                    raise not_found([*path, step(base, old)])
                del in_mine[old]  # They removed the text that I changed, so mine is a new one.
        removed = {at for old, at in in_now.items() if old not in in_mine}
        for at in sorted(removed, reverse=True):
            self._do("remove", [*path, step(now, at)])

        # The list as it stands, by each item's position in `now`. One of mine is negative.
        order = [at for at in range(len(now)) if at not in removed]
        theirs = set(order) - set(in_now.values())
        origins = {new: old for old, new in in_mine.items()}
        unmoved = _longest_ascending([origins[new] for new in sorted(origins)])
        previous: int | None = None
        for new, item in enumerate(mine):
            checkpoint()
            origin = origins.get(new)
            if origin is not None and origin not in in_now:
                continue
            this = -1 - new if origin is None else in_now[origin]
            if origin not in unmoved:
                at = 0 if previous is None else order.index(previous) + 1
                while at < len(order) and order[at] in theirs:
                    at += 1
                items = self._draft.get(path)
                place = {"before": step(items, at)} if at < len(items) else {}
                if origin is None:
                    self._do("insert", path, value=item, **place)
                else:
                    self._do("move", [*path, step(items, start := order.index(this))], **place)
                    at -= start < at
                    del order[start]
                order.insert(at, this)
            previous = this

    def _do(self, op: str, path: Path, **fields: Any) -> None:
        self._draft.apply(edit := {"op": op, "path": path, **fields})
        self._logged.append(edit)


def _is_text(value: Any) -> bool:
    return value is ABSENT or value is None or isinstance(value, str)


def _text(value: Any) -> str:
    return value if isinstance(value, str) else ""


def _key(value: Any) -> bytes:
    """Equal for values that are the same, and have their keys in one order."""
    checkpoint()
    return msgspec.json.encode(normal_form(value))


def _pairs_with_theirs(base: Sequence[Any], now: Sequence[Any]) -> dict[int, int]:
    """My change must not land in an unrelated item that someone has put in the place of mine."""
    if not any(map(id_of, base)):  # `identify` may have given them ids since.
        now = [{k: v for k, v in it.items() if k != "id"} if id_of(it) else it for it in now]
    pairs = _pairs(base, now)
    alike = {old: at for old, at in pairs.items() if _may_be(base[old], now[at])}
    # New items go to the end, so one in the middle was most likely rewritten where it stands. With
    # a number in it, that is too little to go by.
    last = max(alike, default=0)
    rewritten = {old for old in pairs.keys() - alike.keys() if old < last}
    return alike | {old: pairs[old] for old in rewritten if not _DIGIT.search(_key(base[old]))}


def _may_be(old: Any, new: Any) -> bool:
    """A map of several fields is the same item only if one of them is much as it was."""
    if not (isinstance(old, dict) and isinstance(new, dict)) or len(old) < 2 or old == new:
        return True
    return any(
        value == new[name]
        or (
            isinstance(value, str | list | dict)
            and _likeness(value, new[name], trim=1) >= _LEAST_LIKENESS
        )
        for name, value in old.items()
        if name in new
    )


def _likeness(one: Any, other: Any, trim: int = 0) -> float:
    """Of their JSON, less `trim` bytes of quotes or brackets at each end."""
    texts = (_key(each)[trim : -trim or None][:_COMPARED_BYTES] for each in (one, other))
    return Indel.normalized_similarity(next(texts), next(texts))


def _pairs(old: Sequence[Any], new: Sequence[Any]) -> dict[int, int]:
    """Where each of the old items that is still there has gone, changed or not."""
    numbers: dict[str | bytes, int] = {}
    one, other = (
        [numbers.setdefault(id_of(item) or _key(item), len(numbers)) for item in items]
        for items in (old, new)
    )
    blocks = _matching_blocks(one, other)
    pairs = {a + n: b + n for a, b, size in blocks for n in range(size)}
    free: dict[int, list[int]] = {}
    for at in sorted(set(range(len(new))) - set(pairs.values()), reverse=True):
        checkpoint()
        free.setdefault(other[at], []).append(at)
    for at, number in enumerate(one):
        checkpoint()
        if at not in pairs and free.get(number):
            pairs[at] = free[number].pop()
    taken = set(pairs.values())
    for (a, b, size), (next_a, next_b, _) in pairwise([(0, 0, 0), *blocks]):
        checkpoint()
        gone = [at for at in range(a + size, next_a) if at not in pairs and not id_of(old[at])]
        come = [at for at in range(b + size, next_b) if at not in taken and not id_of(new[at])]
        if len(gone) == len(come):
            pairs.update(zip(gone, come, strict=True))
        elif len(gone) * len(come) <= _MAX_COMPARISONS:
            pairs.update(_most_alike({at: old[at] for at in gone}, {at: new[at] for at in come}))
    return pairs


def _matching_blocks(one: list[int], other: list[int]) -> list[tuple[int, int, int]]:
    """As difflib gives them. Very long lists are compared a window at a time."""
    blocks, a, b = list[tuple[int, int, int]](), 0, 0
    while (len(one) - a) * (len(other) - b) > _WINDOW**2:
        checkpoint()
        found = Indel.opcodes(one[a : a + _WINDOW], other[b : b + _WINDOW]).as_matching_blocks()
        sure = [each for each in found if each.size and max(each.a, each.b) < _WINDOW // 2]
        blocks += ((a + each.a, b + each.b, each.size) for each in sure)
        if sure:
            a, b = (start + blocks[-1][2] for start in blocks[-1][:2])
        elif len(one) - a > len(other) - b:
            a = min(a + _WINDOW // 2, len(one))
        else:
            b = min(b + _WINDOW // 2, len(other))
    found = Indel.opcodes(one[a:], other[b:]).as_matching_blocks()
    return [*blocks, *((a + each.a, b + each.b, each.size) for each in found)]


def _most_alike(gone: dict[int, Any], come: dict[int, Any]) -> dict[int, int]:
    def likeness(pair: tuple[int, int]) -> float:
        return _likeness(gone[pair[0]], come[pair[1]])

    pairs: dict[int, int] = {}
    for a, b in sorted(product(gone, come), key=likeness, reverse=True):
        if a not in pairs and b not in pairs.values() and likeness((a, b)) >= _LEAST_LIKENESS:
            pairs[a] = b
    return pairs


def _longest_ascending(numbers: Sequence[int]) -> set[int]:
    tails: list[int] = []
    previous: dict[int, int | None] = {}
    for number in numbers:
        checkpoint()
        at = bisect_left(tails, number)
        previous[number] = tails[at - 1] if at else None
        tails[at : at + 1] = [number]
    found, last = set(), tails[-1] if tails else None
    while last is not None:
        found.add(last)
        last = previous[last]
    return found
