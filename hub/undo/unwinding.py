"""Takes one step out of a workspace's history, and keeps what has happened since.

A part goes back to what it was before the step only if it is still as the step left it. Text goes
back character by character.
"""

from typing import Any, TypeVar

from msgspec.structs import replace

from hub.storage.log_lines import Line
from hub.storage.past import CLEARED, EDGE_EVENTS, NODE_EVENTS, Past
from hub.storage.recovery import replay_line
from hub.undo.authorship import Authorship
from hub.undo.changes import FIXED_FIELDS, is_same_item
from hub.undo.goal import Goal, Kind
from hub.undo.steps import Step
from hub_protocol import Edge, Node, Workspace
from hub_protocol.deltas import apply_delta, delta_of, splices_of, text_in
from hub_protocol.differences import differences
from hub_protocol.values import is_same

_Item = TypeVar("_Item", Node, Edge)
_Key = tuple[Kind, str]

_ABSENT = object()
# Each of these goes back as one, or not at all.
_PARTS: dict[type, dict[str, tuple[str, ...]]] = {
    Node: {"place": ("parent", "x", "y"), "size": ("width", "height"), "label": ("label",)},
    Edge: {"label": ("label",), "edge_type": ("edge_type",)},
}


class Unwinding:
    """Every method blocks. With `owns_later_text`, the actor's later typing has all been undone."""

    def __init__(self, past: Past, step: Step, *, owns_later_text: bool) -> None:
        self._step = step
        self._owns_later_text = owns_later_text
        self._state = past.state_at(step.first - 1, step.items)
        self._version = step.first - 1
        # By item, what it would be without the step, and what the step last left it as.
        self._touched: dict[_Key, tuple[Any, Any]] = {}
        self._texts: dict[tuple[str, str], Authorship] = {}
        self._goal = Goal()
        self.last_editors: dict[_Key, str] = {}
        self.catch_up(past)

    def catch_up(self, past: Past) -> None:
        for line in past.changes_to(self._step.items, self._version + 1, past.version):
            self._follow(line)
        self._version = past.version

    def goal(self, state: Workspace) -> Goal:
        """Ask once, when caught up with `state`."""
        for key, (before, after) in self._touched.items():
            kind, item_id = key
            items: Any = self._goal.nodes if kind == "node" else self._goal.edges
            items[item_id] = self._taken_back(key, before, after, _find(state, key))
        return self._goal

    def _follow(self, line: Line) -> None:
        keys, state, step = self._keys_of(line), self._state, self._step
        earlier: dict[_Key, Any] = {}
        if step.holds(line):
            for key in keys:
                now = _find(state, key)
                before, after = self._touched.get(key, (now, now))
                earlier[key] = self._taken_back(key, before, after, now)
        elif line.actor != step.actor:
            self.last_editors.update((key, line.actor) for key in keys if key in self._touched)
        if line.type == "TextEdited":
            self._follow_text(line)
        replay_line(state, line)
        for key, before in earlier.items():
            self._touched[key] = before, _find(state, key)

    def _keys_of(self, line: Line) -> list[_Key]:
        if line.type in NODE_EVENTS:
            return [("node", line.payload["id"])]
        if line.type in EDGE_EVENTS:
            return [("edge", line.payload["id"])]
        keys: list[_Key] = []
        if line.type == CLEARED:
            keys += (("node", each) for each in self._state.nodes)
            keys += (("edge", each) for each in self._state.edges)
        return keys

    def _follow_text(self, line: Line) -> None:
        node_id, field = key = line.payload["id"], line.payload["field"]
        text, is_own = text_in(self._state.nodes[node_id], field), self._step.holds(line)
        if key not in self._texts:
            before, after = self._touched.get(("node", node_id), (None, None))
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
            is_own |= self._owns_later_text and line.actor == self._step.actor
            self._texts[key].follow(text, splices_of(line.payload["delta"]), is_own=is_own)

    def _taken_back(
        self, key: _Key, before: _Item | None, after: _Item | None, now: _Item | None
    ) -> _Item | None:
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
            maps = ({} if before is _ABSENT else before, after, now)
            merged = {
                name: self._value_taken_back(
                    key, (*path, name), *(each.get(name, _ABSENT) for each in maps)
                )
                for name in {**now, **maps[0], **after}
            }
            return {name: value for name, value in merged.items() if value is not _ABSENT}
        is_text = key[0] == "node" and len(path) == 2 and isinstance(now, str)
        authorship = self._texts.get((key[1], path[-1])) if is_text else None
        if authorship is None or authorship.was_overwritten:
            self._goal.skip(*key, ".".join(path))
        if authorship is None:
            return now
        splices = self._goal.splices[key[1], path[-1]] = authorship.reversal(now)
        return apply_delta(now, delta_of(splices))


def _find(state: Workspace, key: _Key) -> Any:
    return (state.nodes if key[0] == "node" else state.edges).get(key[1])


def _is_another(*items: _Item) -> bool:
    """One was removed, and something else was added under its id."""
    names = FIXED_FIELDS[type(items[0])]
    return len({tuple(getattr(each, name) for name in names) for each in items}) > 1


def _is_map_or_absent(value: object) -> bool:
    return value is _ABSENT or isinstance(value, dict)
