"""A change to a text, as steps from its start. Every length is in Unicode code points."""

from collections.abc import Iterable
from typing import NamedTuple, TypedDict

from hub_protocol.models import Node


class DeltaStep(TypedDict, total=False):
    """One of: keep so many characters, remove so many, or put this text in."""

    retain: int
    delete: int
    insert: str


Delta = list[DeltaStep]


class Splice(NamedTuple):
    """`text` takes the place of the characters from `start` up to `end`."""

    start: int
    end: int
    text: str


def text_in(node: Node, field: str) -> str:
    """A field that is missing, or holds something else, counts as empty."""
    value = node.data.get(field)
    return value if isinstance(value, str) else ""


def apply_delta(text: str, delta: Delta) -> str:
    parts, at = list[str](), 0
    for start, end, inserted in splices_of(delta):
        parts += (text[at:start], inserted)
        at = end
    return "".join([*parts, text[at:]])


def splices_of(delta: Delta) -> list[Splice]:
    """In order, and each counted in the text as it was before any of them."""
    splices, at = [], 0
    for step in delta:
        if "retain" in step:
            at += step["retain"]
        else:
            splices.append(Splice(at, at + step.get("delete", 0), step.get("insert", "")))
            at = splices[-1].end
    return splices


def delta_of(splices: Iterable[Splice]) -> Delta:
    delta: Delta = []
    at = 0
    for start, end, text in splices:
        if end > start or text:
            if start > at:
                delta.append({"retain": start - at})
            if end > start:
                delta.append({"delete": end - start})
            if text:
                delta.append({"insert": text})
            at = end
    return delta


def splice_between(old: str, new: str) -> Splice:
    """The shortest single splice that turns one into the other."""
    head = _shared_length(old, new)
    tail = _shared_length(old[head:][::-1], new[head:][::-1])
    return Splice(head, len(old) - tail, new[head : len(new) - tail])


def _shared_length(one: str, other: str) -> int:
    # By bisection, as comparing slices is far faster than a loop over characters.
    low, high = 0, min(len(one), len(other))
    while low < high:
        middle = (low + high + 1) // 2
        if one[low:middle] == other[low:middle]:
            low = middle
        else:
            high = middle - 1
    return low
