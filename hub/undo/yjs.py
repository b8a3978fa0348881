"""The part of a reversal that concerns nodes' Yjs documents. Everything here blocks."""

from collections.abc import Callable, Collection, Iterator, Sequence

from hub.storage.history import HistoryReader, Items
from hub.storage.log_lines import LogLine
from hub.yjs.merging import compacted
from hub.yjs.reverting import taken_back
from hub_protocol import Change
from hub_protocol.events import YJS_UPDATED, yjs_updated

_Step = tuple[str, bool]


def yjs_changes(
    history: HistoryReader,
    changes: list[Change],
    nodes: Collection[str],
    version: int,
    is_taken_back: Callable[[LogLine], bool] | None,
) -> Iterator[Change]:
    """What must follow `changes`, which reverse something after `version`. `nodes` have documents.

    It takes back some of the updates since then, or with no `is_taken_back` all. A node that comes
    back gets every update that it has had, because editors may still have them.
    """
    added, removed = (
        {it.payload["id"] for it in changes if it.type == type}
        for type in ("NodeAdded", "NodeRemoved")
    )
    if not (ids := added | ({*nodes} - removed)):
        return
    items, renewed = Items(ids, set()), {*added}
    then = history.state_at(version, items).yjs
    later: dict[tuple[str, str], list[_Step]] = {
        (id, field): [] for id in ids for field in then.get(id, ())
    }
    for line in history.changes_to(items, version + 1, history.version):
        if line.type == "NodeAdded":
            renewed.add(line.payload["id"])
        elif line.type == YJS_UPDATED:
            is_marked = is_taken_back is None or (
                is_taken_back(line) and "whole" not in line.payload
            )
            key = line.payload["id"], line.payload["field"]
            later.setdefault(key, []).append((line.payload["update"], is_marked))
    for (id, field), logged in sorted(later.items()):
        earlier, is_restore = then.get(id, {}).get(field, ()), is_taken_back is None
        steps = [(_merged(earlier, logged), True)] if is_restore and logged else logged
        update = taken_back(earlier, steps) if any(it for _, it in steps) else None
        if id in added or (id in renewed and (is_restore or update)):
            whole = _merged(earlier, [*steps, (update, False)] if update else steps)
            yield yjs_updated(id, field, whole, is_whole=True)
        elif update is not None:
            yield yjs_updated(id, field, update)


def _merged(earlier: Sequence[str], steps: list[_Step]) -> str:
    return compacted([*earlier, *(update for update, _ in steps)], may_cut=True)[0]
