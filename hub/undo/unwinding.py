"""Takes one step out of a workspace's history, and keeps what has happened since.

A part goes back to what it was before the step only if it is still as the step left it. Text goes
back character by character, and `DataEdited` edit by edit.
"""

from collections.abc import Callable
from copy import deepcopy
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import msgspec
from msgspec.structs import replace

from hub.storage.history import HistoryReader, Items
from hub.storage.log_lines import LogLine
from hub.storage.projection import Projection
from hub.storage.recovery import replay_line
from hub.undo.authorship import Authorship
from hub.undo.changes import FIXED_FIELDS, is_same_item
from hub.undo.goal import Goal
from hub.undo.replay_cache import ReplayCache, Source, Touch, claim
from hub.undo.reverser import InformedReverser
from hub.undo.reverted import reverted_versions
from hub.undo.steps import Step
from hub_protocol import Edge, Node, Workspace
from hub_protocol.anchors import anchored_edges, anchored_nodes, pinned, pinned_rows, tables_in
from hub_protocol.deltas import apply_delta, delta_of, splices_of, text_in
from hub_protocol.differences import differences
from hub_protocol.edits import ABSENT, Path, id_of
from hub_protocol.events import CLEARED, DATA_EDITED, Kind, subject_of
from hub_protocol.inverses import Inverse, Reverser, inverses_of
from hub_protocol.tables import Table, with_ids_like
from hub_protocol.text_merging import merge_text_cleanly
from hub_protocol.values import JsonObject, is_same

_Item = TypeVar("_Item", Node, Edge)
_Key = tuple[Kind, str]

# Each of these goes back as one, or not at all.
_PARTS: dict[type, dict[str, tuple[str, ...]]] = {
    Node: {"place": ("parent", "x", "y"), "size": ("width", "height"), "label": ("label",)},
    Edge: {"label": ("label",), "edge_type": ("edge_type",)},
}


class _Replaced(NamedTuple):
    """What an item would be without some of the step's events, and what they left it as."""

    before: Any
    after: Any


class _Edited(NamedTuple):
    version: int
    inverses: list[Inverse]


class Unwinding:
    """Every method blocks. With `is_newest`, the author's later steps have all been undone."""

    def __init__(
        self, history: HistoryReader, step: Step, cache: ReplayCache, *, is_newest: bool
    ) -> None:
        self.author = step.author
        self._step = step
        self._stuck: set[str] = set()
        self._cache = cache
        self._is_newest = is_newest
        self._history = history
        self._version = step.first - 1
        # What the step did to each item, in order. Edges are pinned.
        self._done: dict[_Key, list[_Replaced | _Edited]] = {}
        self._texts: dict[tuple[str, str], Authorship] = {}
        self._present: Workspace | None = None
        self._goal = Goal()
        self._items = self._with_their_tables(step.items)
        self._state = state = cache.state_at(history, self._version, self._items)
        self._tables = tables_in(lambda each: state.nodes.get(each))
        self._follow_to(step.last if step.sequel_prefix is None else history.version)

    def goal(self, history: HistoryReader, state: Projection) -> Goal:
        """Ask once. `history` ends at `state`."""
        self._history = history
        if self._was_typed_over(state):
            self._follow_to(history.version)
        self._present = state
        if (
            self._moves_an_item()
        ):  # A first try shows which cannot leave the list that they went to.
            untried = deepcopy(self._goal)
            self._take_all_back(state)
            self._goal = untried
        self._take_all_back(state)
        return self._goal

    def _take_all_back(self, state: Projection) -> None:
        tables = tables_in(state.nodes.get)
        for key, done in self._done.items():
            item: Any = _find(state, key, tables)
            for each in reversed(done):
                if isinstance(each, _Replaced):
                    item = self._taken_back(key, *each, item)
                else:
                    item = self._edits_taken_back(key, each, item, state)
            if item is None and key[0] == "node" and key[1] in state.yjs and self.last_editor(key):
                self._goal.skip(*key)  # Others may have written in its Yjs documents.
                item = state.nodes[key[1]]
            items: Any = self._goal.nodes if key[0] == "node" else self._goal.edges
            items[key[1]] = item

    def takes_back(self, line: LogLine) -> bool:
        is_own = self._step.holds(line) and "redacted" not in line.payload
        return is_own and not any(line.version in each for each in self._reverted)

    def last_editor(self, key: _Key) -> str | None:
        """Who else last changed an item."""
        others = (each for each in reversed(self._others) if each.subject in (key, None))
        return next((each.actor for each in others), None) if key in self._done else None

    @cached_property
    def _others(self) -> list[Touch]:
        def is_anothers(source: Source) -> bool:
            actor, stack, is_undoable = source
            is_own = self._step.author.owns(actor, stack)
            return not is_own or (self._is_newest and not is_undoable)

        return self._cache.touches(self._history, self._step.items, self._step.first, is_anothers)

    @cached_property
    def _reverted(self) -> list[range]:
        """An increment or an insertion must not be taken back a second time."""
        if self._is_newest and not self._others:
            return []
        return reverted_versions(self._history, self.author.actor, self._step.first)

    @cached_property
    def _claims(self) -> dict[tuple[_Key | None, int], int]:
        """The last version at which someone else made each edit."""
        return {(it.subject, each): it.version for it in self._others for each in it.claims}

    def _with_their_tables(self, items: Items | None) -> Items | None:
        """An edge at a row means nothing without its table."""
        if items is None or not items.edges:
            return items
        history, edges_only = self._history, Items(set(), items.edges)
        edges = [*self._cache.state_at(history, self._version, edges_only).edges.values()]
        lines = history.changes_to(edges_only, self._step.first, self._step.last)
        edges += (msgspec.convert(it.payload, Edge) for it in lines if it.type == "EdgeAdded")
        anchors = (
            node for edge in edges if edge.id in items.edges for node in anchored_nodes(edge)
        )
        return Items({*items.nodes, *anchors}, items.edges)

    def _was_typed_over(self, state: Projection) -> bool:
        """Only then must the events since the step be read one by one."""
        for (kind, node_id), done in self._done.items():
            if kind != "node" or (now := state.nodes.get(node_id)) is None:
                continue
            fields = {*state.texts.get(node_id, ()), *(f for n, f in self._texts if n == node_id)}
            for before, after in (each for each in done if isinstance(each, _Replaced)):
                for field in fields if before and after else ():
                    if text_in(after, field) not in (text_in(before, field), text_in(now, field)):
                        return True
        return False

    def _follow_to(self, version: int) -> None:
        for line in self._history.changes_to(self._items, self._version + 1, version):
            self._follow(line)
        self._version = max(version, self._version)

    def _follow(self, line: LogLine) -> None:
        # What a redacted event holds may be anybody's work.
        state, is_own = self._state, self._step.holds(line) and "redacted" not in line.payload
        earlier: dict[_Key, Any] = {}
        for key in self._keys_of(line) if is_own else ():
            now, done = _find(state, key, self._tables), self._done.setdefault(key, [])
            last = done[-1] if done else None
            if line.type == DATA_EDITED:
                data = _find(state, key, lambda _: None).data
                done.append(_Edited(line.version, inverses_of(data, line.payload["edits"])))
            elif isinstance(last, _Replaced):
                earlier[key] = self._taken_back(key, last.before, last.after, now)
                done.pop()
            else:
                earlier[key] = now
            if "merged" in line.payload:
                self._goal.merged_labels.add(key)
        if line.type == "TextEdited":
            self._follow_text(line, is_own)
        replay_line(state, line)
        for key, before in earlier.items():
            self._done[key].append(_Replaced(before, _find(state, key, self._tables)))

    def _keys_of(self, line: LogLine) -> list[_Key]:
        if line.type != CLEARED:
            return [*filter(None, [subject_of(line)])]
        nodes: list[_Key] = [("node", each) for each in self._state.nodes]
        return nodes + [("edge", each) for each in self._state.edges]

    def _follow_text(self, line: LogLine, is_own: bool) -> None:
        node_id, field = key = line.payload["id"], line.payload["field"]
        text = text_in(self._state.nodes[node_id], field)
        if key not in self._texts:
            done = self._done.get(("node", node_id), ())
            before, after = next(
                (it for it in reversed(done) if type(it) is _Replaced), (None, None)
            )
            if (
                before
                and after
                and (old := text_in(before, field)) != (new := text_in(after, field))
            ):
                # The step set it whole, and only now does it turn out to be a text that merges.
                self._texts[key] = Authorship(old)
                self._texts[key].follow(old, differences(old, new), is_own=True)
            elif is_own:
                self._texts[key] = Authorship(text)
        if key in self._texts:
            is_undone = self._is_newest and line.undoable
            is_own |= is_undone and self._step.author.owns(line.actor, line.stack)
            self._texts[key].follow(text, splices_of(line.payload["delta"]), is_own=is_own)

    def _edits_taken_back(
        self, key: _Key, edited: _Edited, now: _Item | None, state: Workspace
    ) -> _Item | None:
        if now is None:
            if not all(each.is_derived for each in edited.inverses):
                self._goal.skip(*key)
            return None

        if any(edited.version in each for each in self._reverted):
            if self._is_newest:
                self._goal.skip(*key, "data")
            return now
        reverser = self._reverser(key, edited, now.data, state)
        reverser.stuck |= self._stuck
        reverser.take_back(edited.inverses)
        self._stuck |= reverser.stuck
        self._skip_paths(key, reverser.skipped)
        # Redoing a column's removal empties it first. If it must stay, so must its cells.
        if self._step.is_reversal and any(it[0] == "layout" for it in reverser.skipped if it):
            return now
        self._goal.edits.setdefault(key, []).extend(reverser.edits)
        return replace(now, data=reverser.draft.data)

    def _reverser(self, key: _Key, edited: _Edited, data: JsonObject, state: Workspace) -> Reverser:
        def was_claimed(op: str, path: Path, value: Any = None) -> bool:
            return self._claims.get((key, claim(op, path, value)), 0) > edited.version

        return InformedReverser(data, was_claimed, lambda: self._rows_in_use(state, key))

    def _moves_an_item(self) -> bool:
        """From one list to another, by removing it and inserting it."""
        ids: dict[str, set[str | None]] = {"insert": set(), "remove": set()}
        for each in (it for done in self._done.values() for it in done if isinstance(it, _Edited)):
            for inverse in each.inverses:
                if inverse.op in ids:
                    ids[inverse.op].add(id_of(inverse.new))
        return bool((ids["insert"] & ids["remove"]) - {None})

    def _skip_paths(self, key: _Key, paths: list[Path]) -> None:
        for path in paths:
            self._goal.skip(*key, ".".join(["data", *map(str, path)]))

    def _rows_in_use(self, state: Workspace, key: _Key) -> set[str]:
        """Those that have an edge which the step did not add."""
        tables, rows = tables_in(state.nodes.get), set[str]()
        for edge in anchored_edges(state, key[1]) if key[0] == "node" else ():
            first = next(iter(self._done.get(("edge", edge.id), ())), None)
            if not (isinstance(first, _Replaced) and first.before is None):
                rows.update(
                    row for node, row in pinned_rows(pinned(edge, tables)) if node == key[1]
                )
        return rows

    def _taken_back(
        self, key: _Key, before: _Item | None, after: _Item | None, now: _Item | None
    ) -> _Item | None:
        if is_same_item(now, after):
            return before
        if after and now and (not before or before.data.get("rows") is not after.data.get("rows")):
            after = replace(after, data=with_ids_like(now.data, after.data))
            if is_same_item(now, after):
                return before
        if is_same_item(before, after) or is_same_item(before, now):
            return now
        if before is None or after is None or now is None or _is_another(before, after, now):
            self._goal.skip(*key)
            return now
        fields = {"data": self._value_taken_back(key, ("data",), before.data, after.data, now.data)}
        for part, names in _PARTS[type(now)].items():
            values = (tuple(getattr(each, name) for name in names) for each in (before, after, now))
            fields.update(zip(names, self._value_taken_back(key, (part,), *values), strict=True))
        return replace(now, **fields)

    def _value_taken_back(
        self, key: _Key, path: tuple[str, ...], before: Any, after: Any, now: Any
    ) -> Any:
        if is_same(now, after):
            return before
        if is_same(before, after) or is_same(before, now):
            return now
        if isinstance(after, dict) and isinstance(now, dict) and _is_map_or_absent(before):
            maps = ({} if before is ABSENT else before, after, now)
            merged = {
                name: self._value_taken_back(
                    key, (*path, name), *(each.get(name, ABSENT) for each in maps)
                )
                for name in {**now, **maps[0], **after}
            }
            return {name: value for name, value in merged.items() if value is not ABSENT}
        is_merged = path == ("label",) and key in self._goal.merged_labels
        if is_merged and (label := merge_text_cleanly(*after, *before, *now)) is not None:
            return (label,)
        is_text = key[0] == "node" and len(path) == 2 and isinstance(now, str)
        if is_text and (authorship := self._texts.get((key[1], path[-1]))):
            return self._text_taken_back(key, path[-1], authorship, now)
        self._goal.skip(*key, ".".join(path))
        return now

    def _text_taken_back(self, key: _Key, field: str, authorship: Authorship, text: str) -> str:
        """All of the step's typing at once, so from the text as it really is."""
        if self._present is not None and key[1] in self._present.nodes:
            text = text_in(self._present.nodes[key[1]], field)
        splices = self._goal.splices[key[1], field] = authorship.reversal(text)
        if authorship.was_overwritten:
            self._goal.skip(*key, f"data.{field}")
        return apply_delta(text, delta_of(splices))


def _find(state: Workspace, key: _Key, tables: Callable[[str], Table | None]) -> Any:
    item = state.find(*key)
    return pinned(item, tables) if isinstance(item, Edge) else item


def _is_another(*items: _Item) -> bool:
    """One was removed, and something else was added under its id."""
    names = FIXED_FIELDS[type(items[0])]
    return len({tuple(getattr(each, name) for name in names) for each in items}) > 1


def _is_map_or_absent(value: object) -> bool:
    return value is ABSENT or isinstance(value, dict)
