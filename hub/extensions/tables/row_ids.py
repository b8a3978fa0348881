"""Keeps rows their ids when a program writes them without any."""

from collections import defaultdict
from itertools import count
from typing import Any

import msgspec

from hub_protocol.edits import id_of, ids_for
from hub_protocol.tables import text_of
from hub_protocol.values import normal_form


def with_ids_kept(old: list[Any], new: list[Any]) -> list[Any]:
    """`new`, in which a row without an id has that of the old row with its key.

    No id is stored while each row would get the right one from its key anyway.
    """
    old_ids, derived = ids_for(old, "key"), ids_for(new, "key")
    wanted, known = _matches(old, old_ids, new), set(old_ids)
    unnamed = [at for at, row in enumerate(new) if isinstance(row, dict) and id_of(row) is None]
    heirs = [at for at in unnamed if at not in wanted and derived[at] in known]
    if not heirs and all(derived[at] == row_id for at, row_id in wanted.items()):
        return new
    # A new row must not inherit the id, and so the edges, of a removed one with the same key.
    taken = known.union(derived)
    for at in heirs:
        candidates = (f"{derived[at]}-{number}" for number in count(2))
        taken.add(wanted.setdefault(at, next(it for it in candidates if it not in taken)))
    for at in unnamed:  # Or one of these could now be given a freed id.
        wanted.setdefault(at, derived[at])
    return [{**row, "id": wanted[at]} if at in wanted else row for at, row in enumerate(new)]


def _matches(old: list[Any], old_ids: list[str], new: list[Any]) -> dict[int, str]:
    """By position in `new`. Rows that share a key are told apart by content, or else order."""
    claimed = set(map(id_of, new))
    namesakes = defaultdict[str, tuple[list[int], list[int]]](lambda: ([], []))
    for at, row in enumerate(old):
        if isinstance(row, dict) and old_ids[at] not in claimed:
            namesakes[text_of(row.get("key"))][0].append(at)
    for at, row in enumerate(new):
        if isinstance(row, dict) and id_of(row) is None:
            namesakes[text_of(row.get("key"))][1].append(at)
    pairs: dict[int, int] = {}
    for olds, news in namesakes.values():
        if len(olds) != len(news) or len(olds) > 1:
            by_content = defaultdict[bytes, list[int]](list)
            for at in reversed(olds):
                by_content[_content(old[at])].append(at)
            same = {at: it.pop() for at in news if (it := by_content.get(_content(new[at])))}
            paired = set(same.values())
            olds, news = (
                [it for it in olds if it not in paired],
                [it for it in news if it not in same],
            )
            pairs |= same
        if len(olds) == len(news):
            pairs.update(zip(news, olds, strict=True))
    return {at: old_ids[old_at] for at, old_at in pairs.items()}


def _content(row: dict[str, Any]) -> bytes:
    return msgspec.json.encode(normal_form({**row, "id": None}), order="sorted")
