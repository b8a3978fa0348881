"""Patches and snapshots, prepared once for all the sessions that were sent the same bytes."""

from typing import NamedTuple

import msgspec

from hub_protocol.models import Edge, Node, WorkspaceMeta
from hub_protocol.reducer import apply_change
from hub_protocol.workspace import Workspace

from .codecs import Frame

# Each of these reads one node and replaces it, and leaves the workspace's indexes alone.
_WITHIN_A_NODE = {"NodeMoved", "NodeResized", "NodeUpdated", "TextEdited", "DataEdited"}


class Patch:
    """`commands` has the ids of the harness's commands in it, by the number of their editor."""

    def __init__(self, events: list[Frame], commands: dict[int, list[str]]) -> None:
        self.events = events
        self.commands = commands
        self.first, last = events[0]["version"], events[-1]
        self.resume = {"version": last["version"], "event_id": last["id"], "ts": last["ts"]}
        if [each["version"] for each in events] != [*range(self.first, self.first + len(events))]:
            raise ValueError("the versions in a patch are not consecutive")
        is_simple = all(e["type"] in _WITHIN_A_NODE and "id" in e["payload"] for e in events)
        self._touched = [*{each["payload"]["id"] for each in events}] if is_simple else []
        self._before: list[Node | None] | None = None
        self._after: dict[str, Node] = {}

    def apply_to(self, state: Workspace) -> None:
        """A replica whose nodes equal those of the last one takes that one's result."""
        before = [*map(state.nodes.get, self._touched)]
        if before and before == self._before:
            state.nodes.update(self._after)
        else:
            for event in self.events:
                apply_change(state, event["type"], event["payload"])
            self._before, self._after = before, {id: state.nodes[id] for id in self._touched}
        state.version = self.resume["version"]


class SnapshotPart(NamedTuple):
    meta: WorkspaceMeta
    nodes: list[Node]
    edges: list[Edge]
    resume: Frame
    more: bool

    @classmethod
    def of(cls, frame: Frame) -> "SnapshotPart":
        version = frame["version"]
        return cls(
            msgspec.convert(frame["meta"] | {"version": version}, WorkspaceMeta),
            msgspec.convert([*frame["nodes"].values()], list[Node]),
            msgspec.convert([*frame["edges"].values()], list[Edge]),
            {"version": version, "event_id": frame["event_id"], "ts": frame.get("event_ts")},
            frame.get("more", False),
        )


class Content(NamedTuple):
    """What must be the same in a replica and in the hub."""

    version: int
    nodes: dict[str, Node]
    edges: dict[str, Edge]

    @classmethod
    def of(cls, state: Workspace) -> "Content":
        return cls(state.version, state.nodes, state.edges)
