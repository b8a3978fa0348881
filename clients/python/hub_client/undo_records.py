"""What changes did, and an estimate of their undoing. The hub's events take its place."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from msgspec import structs

from hub_protocol import Change, Edge, Event, Node, Workspace
from hub_protocol.edits import ABSENT
from hub_protocol.events import CLEARED, DATA_EDITED, Kind, changed_fields, data_edited, subject_of
from hub_protocol.inverses import Inverse, Reverser, inverses_of
from hub_protocol.reducer import apply_change
from hub_protocol.tables import uncovering
from hub_protocol.values import JsonObject

_FIELD_GROUPS = (("parent", "x", "y"), ("width", "height"), ("label",), ("edge_type",))


class UndoRecord(NamedTuple):
    """What one change did to an item. `before` is None if it came, and `after` if it went.

    Otherwise they have its fields but `data`, which `inverses` take back.
    """

    kind: Kind
    id: str
    before: JsonObject | None
    after: JsonObject | None
    inverses: Sequence[Inverse] = ()


def apply_recording(state: Workspace, change: Change | Event) -> list[UndoRecord]:
    """Apply a change to the content, and say what it did."""
    keys: list[tuple[Kind, str]] = [*filter(None, [subject_of(change)])]
    if change.type == CLEARED:
        parents_first = [node.id for node in state.nodes.values() if node.parent is None]
        for id in parents_first:
            parents_first += state.children_of(id)
        keys = [("edge", id) for id in state.edges]
        keys += (("node", id) for id in reversed(parents_first))
    olds = [state.find(*key) for key in keys]
    apply_change(state, change.type, change.payload)
    records = []
    for (kind, id), old in zip(keys, olds, strict=True):
        if old is None or (new := state.find(kind, id)) is None:
            records.append(
                UndoRecord(
                    kind,
                    id,
                    None if old is None else structs.asdict(old),
                    {} if old is None else None,
                )
            )
            continue
        before, after = (structs.asdict(each) | {"data": None} for each in (old, new))
        inverses = _inverses(old, new, change)
        if before != after or any(not each.is_derived for each in inverses):
            records.append(UndoRecord(kind, id, before, after, inverses))
    return records


def undo_records(state: Workspace, records: Sequence[UndoRecord]) -> tuple[UndoRecord, ...]:
    """Undo what still fits, and say what that did."""
    done: list[UndoRecord] = []
    for record in reversed(records):
        for change in _reversal(state, record):
            done += apply_recording(state, change)
    return tuple(done)


def _inverses(old: Node | Edge, new: Node | Edge, change: Change | Event) -> list[Inverse]:
    if change.type == DATA_EDITED:
        return inverses_of(old.data, change.payload["edits"])
    values = (
        (key, old.data.get(key, ABSENT), new.data.get(key, ABSENT))
        for key in changed_fields(change)
    )
    is_merged = change.type == "TextEdited"
    return [
        Inverse("restore", [key], a, b, is_merged=is_merged)
        for key, a, b in values
        if a is not b and a != b
    ]


def _reversal(state: Workspace, record: UndoRecord) -> Iterator[Change]:
    kind, id, before, after, inverses = record
    now, name = state.find(kind, id), kind.title()
    if before is None:
        if now and (kind == "edge" or not (state.edges_at(id) or state.children_of(id))):
            yield Change(f"{name}Removed", {"id": id})
    elif after is None:
        ends = [before[end] for end in ("source", "target") if end in before]
        if now is None and all(end in state.nodes for end in ends):
            orphan = {"parent": None} if not _may_be_parent(state, before.get("parent"), id) else {}
            yield Change(f"{name}Added", before | orphan)
    elif now is not None:
        fields = structs.asdict(now)
        for part in _FIELD_GROUPS:
            old, new, present = ([it.get(name) for name in part] for it in (before, after, fields))
            if old != new == present and (part[0] != "parent" or _may_be_parent(state, old[0], id)):
                type = {"parent": "NodeReparented", "width": "NodeResized"}.get(
                    part[0], f"{name}Updated"
                )
                yield Change(type, {"id": id, **dict(zip(part, old, strict=True))})
        (reverser := Reverser(now.data)).take_back(inverses)
        if reverser.edits:
            yield data_edited(kind, id, [*reverser.edits, *uncovering(reverser.edits)])


def _may_be_parent(state: Workspace, parent: Any, child: str) -> bool:
    is_there = parent is None or parent in state.nodes
    return is_there and all(each.id != child for each in state.lineage(parent))


def join_records(records: list[UndoRecord]) -> tuple[UndoRecord, ...]:
    """Keystroke after keystroke, or a drag's moves, become one record."""
    if len(records) > 1:
        (*rest, one, other) = records
        paths = [[(it.op, it.path) for it in each.inverses] for each in (one, other)]
        is_plain = all(op == "restore" and len(path) == 1 for op, path in paths[0])
        follows = [it.new for it in one.inverses] == [it.old for it in other.inverses]
        is_same_item = one[:2] == other[:2] and one.before and one.after == other.before
        if is_same_item and other.after and paths[0] == paths[1] and is_plain and follows:
            inverses = [
                b._replace(old=a.old) for a, b in zip(one.inverses, other.inverses, strict=True)
            ]
            return (*rest, other._replace(before=one.before, inverses=inverses))
    return tuple(records)


def estimated_bytes(record: UndoRecord) -> int:
    values = [*((record.before or {}).get("data") or {}).values()]
    values += (value for each in record.inverses for value in (each.old, each.new))
    sizes = (
        len(it) * (1 if isinstance(it, str) else 100)
        for it in values
        if isinstance(it, str | list | dict)
    )
    return 200 + 100 * len(values) + sum(sizes)
