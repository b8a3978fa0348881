"""What one undo has read of the log, kept for the next, so that none pays for those before it.

It is all of durable versions, which never change. Every method blocks.
"""

from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import msgspec

from hub.limits.weights import weigh, weigh_item
from hub.storage.history import HistoryReader, Items
from hub.storage.log_lines import LogLine
from hub.storage.recovery import replay_line
from hub_protocol import Workspace
from hub_protocol.edits import Path, id_of
from hub_protocol.events import DATA_EDITED, PRESENTATIONAL, Kind, subject_of
from hub_protocol.values import JsonObject, normal_form
from hub_protocol.workspace import FrozenWorkspace

_MAX_ENTRIES = 8
_MAX_ITEMS = 256
_MAX_STATES = 24
_MAX_TOUCHES = 50_000
_MAX_WEIGHT = 48 * 1024 * 1024
# From further back than this, a keyframe is nearer.
_MAX_REPLAYED = 10_000

# An actor, its stack, and whether the command could be undone.
Source = tuple[str, str | None, bool]


class Touch(NamedTuple):
    """An event in brief. It changed its `subject`, or with None everything."""

    version: int
    actor: str
    subject: tuple[Kind, str] | None
    claims: frozenset[int]


def claim(op: str, path: Path, value: Any = None) -> int:
    """Stands for such an edit. A position stands for any item, as it may since name another."""
    steps = (step if isinstance(step, str) else None for step in path)
    return hash((op, *steps, msgspec.json.encode(normal_form(value), order="sorted")))


@dataclass
class _Entry:
    states: dict[int, FrozenWorkspace] = field(default_factory=dict)
    # Of all that was read for the states.
    weight: int = 0
    # Of the events after the version `after`, up to `last`.
    touches: dict[Source, list[Touch]] = field(default_factory=dict)
    after: int = 0
    last: int = 0


class ReplayCache:
    def __init__(self) -> None:
        self._entries = dict[Hashable, _Entry]()

    def state_at(self, history: HistoryReader, version: int, items: Items | None) -> Workspace:
        """It also keeps the states 1, 2, 4, 8 and so on events before this one."""
        if items is None:
            return history.state_at(version)
        states = (entry := self._entry(items)).states
        known = [each for each in states if version - _MAX_REPLAYED <= each <= version]
        if known:
            meta, _, nodes, edges = states[start := max(known)]
            state = Workspace(meta, nodes, edges)
        else:
            state = history.keyframe_state(version, items)
            start = state.version
            _, _, nodes, edges = _frozen(state, items)
            entry.weight += sum(map(weigh_item, nodes)) + sum(map(weigh_item, edges))
        lines: list[LogLine] = []
        for line in history.changes_to(items, start + 1, version):
            lines.append(line)
            entry.weight += 0 if line.type in PRESENTATIONAL else weigh(line.payload)
            if entry.weight > _MAX_WEIGHT:
                for held in lines:
                    replay_line(state, held)
                lines.clear()
        for left, line in zip(range(len(lines), 0, -1), lines, strict=True):
            if left & (left - 1) == 0:
                states[line.version - 1] = _frozen(state, items)
            replay_line(state, line)
        states[version] = _frozen(state, items)
        for each in sorted(states, key=lambda it: (it > version, abs(version - it)))[_MAX_STATES:]:
            del states[each]
        for oldest in self._entries.values():
            if sum(it.weight for it in self._entries.values()) > _MAX_WEIGHT:
                oldest.states, oldest.weight = {}, 0
        return state

    def touches(
        self,
        history: HistoryReader,
        items: Items | None,
        after: int,
        is_wanted: Callable[[Source], bool],
    ) -> list[Touch]:
        """Those of the items since a version, in order."""
        entry = self._entry(items)
        if not entry.touches or after > entry.last:
            entry.touches, entry.after, entry.last = {}, history.version, history.version
        earlier = _touches_of(history.changes_to(items, after + 1, entry.after))
        later = _touches_of(history.changes_to(items, entry.last + 1, history.version))
        for source, touches in earlier.items():
            entry.touches.setdefault(source, [])[:0] = touches
        for source, touches in later.items():
            entry.touches.setdefault(source, []).extend(touches)
        entry.after, entry.last = min(after, entry.after), history.version
        found = sorted(
            touch
            for source, touches in entry.touches.items()
            if is_wanted(source)
            for touch in touches[bisect_right(touches, after, key=lambda it: it.version) :]
        )
        if sum(map(len, entry.touches.values())) > _MAX_TOUCHES:
            entry.touches = {}
        return found

    def _entry(self, items: Items | None) -> _Entry:
        if items is None or len(items.nodes) + len(items.edges) > _MAX_ITEMS:
            return _Entry()
        key = frozenset(items.nodes), frozenset(items.edges)
        entry = self._entries[key] = self._entries.pop(key, _Entry())
        if len(self._entries) > _MAX_ENTRIES:
            del self._entries[next(iter(self._entries))]
        return entry


def _frozen(state: Workspace, items: Items) -> FrozenWorkspace:
    nodes = tuple(state.nodes[each] for each in items.nodes if each in state.nodes)
    edges = tuple(state.edges[each] for each in items.edges if each in state.edges)
    return FrozenWorkspace(state.meta, None, nodes, edges)


def _touches_of(lines: Iterator[LogLine]) -> dict[Source, list[Touch]]:
    found: dict[Source, list[Touch]] = {}
    for line in lines:
        touch = Touch(line.version, line.actor, subject_of(line), frozenset(_claims_of(line)))
        found.setdefault((line.actor, line.stack, line.undoable), []).append(touch)
    return found


def _claims_of(line: LogLine) -> Iterator[int]:
    if line.type == DATA_EDITED:
        for edit in line.payload["edits"]:
            if "derived" not in edit:
                yield from _claims_of_edit(edit)
    elif line.type in ("NodeAdded", "EdgeAdded"):
        yield claim("set", ())
    elif line.type in ("NodeUpdated", "EdgeUpdated"):
        waiting: list[tuple[Path, Any]] = [((), line.payload.get("data", {}))]
        for path, patch in waiting:
            if isinstance(patch, dict):
                waiting += (((*path, key), value) for key, value in patch.items())
            else:
                yield claim("set", path)


def _claims_of_edit(edit: JsonObject) -> Iterator[int]:
    op, path = edit["op"], edit["path"]
    if op in ("set", "remove", "move", "add"):
        yield claim(op, path, edit["value"] if op == "add" else None)
    if op in ("insert", "add", "discard", "remove", "move"):
        yield claim("rearrange", path[:-1] if op in ("remove", "move") else path)
    if op == "insert" and (item_id := id_of(edit["value"])) is not None:
        yield claim("set", [*path, item_id])
