"""What a workspace's log can tell of earlier times. Every method blocks."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Collection, Iterator
from typing import NamedTuple

from msgspec.structs import replace

from hub.storage.log_head import LogHead
from hub.storage.log_lines import LogLine
from hub.storage.log_search import Finder, mentioning
from hub.storage.projection import Projection, YjsState
from hub.storage.recovery import projection_of, replay_line
from hub.storage.snapshot_file import Saved
from hub_protocol import Event, Node, Workspace, WorkspaceMeta
from hub_protocol.errors import VersionNotFound
from hub_protocol.events import CLEARED, Kind, subject_of

# Searching for more ids than this costs more than decoding every line.
_MAX_SEARCHED_IDS = 12


class Items(NamedTuple):
    """Some of a workspace's nodes and edges, by id."""

    nodes: set[str]
    edges: set[str]

    def of_kind(self, kind: Kind) -> set[str]:
        return self.nodes if kind == "node" else self.edges

    def are_changed_by(self, event: Event) -> bool:
        if (subject := subject_of(event)) is None:
            return event.type == CLEARED
        return subject[1] in self.of_kind(subject[0])


class HistoryReader(ABC):
    """A workspace's history: the state at `start`, which is 0 until a trim, and later events."""

    def __init__(self, version: int, meta: WorkspaceMeta, head: LogHead) -> None:
        self.version = version
        self.head = head
        self.start = head.start
        self._meta = meta

    def check(self, version: int) -> None:
        if version > self.version:
            raise VersionNotFound(
                f"there is no version {version}: the workspace is at version {self.version}",
                {"version": self.version},
            )

    def check_is_kept(self, version: int) -> None:
        self.check(version)
        if version < self.start:
            raise trimmed_away(self.start)

    def lines(
        self, first: int, last: int, finder: Finder | None = None, *, backwards: bool = False
    ) -> Iterator[LogLine]:
        first, last = max(first, self.start + 1), min(last, self.version)
        return self._search(first, last, finder, backwards)

    def line(self, version: int) -> LogLine:
        self.check_is_kept(version - 1)
        return next(self.lines(version, version))

    def changes_to(self, items: Items | None, first: int, last: int) -> Iterator[LogLine]:
        """The events that change any of `items`, or with None all events."""
        if items is None:
            return self.lines(first, last)
        ids = _few_ids(items)
        finder = None if ids is None else mentioning(*ids, CLEARED)
        return filter(items.are_changed_by, self.lines(first, last, finder))

    def version_at(self, seconds: float) -> int:
        """The last version of that time, or one before `start` if that was trimmed away."""
        if seconds < (self.head.start_ts or seconds):
            return self.start - 1
        versions = range(self.start + 1, self.version + 1)
        return self.start + bisect_right(versions, seconds, key=lambda each: self.line(each).ts)

    def start_state(self) -> Projection:
        return projection_of(self._start(None), self._meta)

    def state_at(self, version: int, items: Items | None = None) -> YjsState:
        """With `items`, only those are right, and the cost hardly depends on the others."""
        state, offset = self._from_keyframe(version, items)
        if items is None:
            self._replay(state, offset, version)
        else:
            for line in self.changes_to(items, state.version + 1, version):
                replay_line(state, line)
        return state

    def keyframe_state(self, version: int, items: Items) -> Workspace:
        """The nearest state at or before `version` that needs no replay."""
        return self._from_keyframe(version, items)[0]

    def removal_of(self, node_id: str, version: int) -> LogLine | None:
        """The event that removed a node that is missing at `version`. None if it never existed."""
        mentions = self.lines(1, version, mentioning(node_id), backwards=True)
        line = next((each for each in mentions if subject_of(each) == ("node", node_id)), None)
        if line is not None and line.type == "NodeRemoved":
            return line
        if line is None and node_id not in self.state_at(self.start, Items({node_id}, set())).nodes:
            return None
        later = self.lines(1 if line is None else line.version, version, mentioning(CLEARED))
        return next(each for each in later if each.type == CLEARED)

    def last_seen(self, node_id: str, version: int) -> Node | None:
        """A removed node, as it was just before its removal."""
        if (removal := self.removal_of(node_id, version)) is None:
            return None
        return self.state_at(removal.version - 1, Items({node_id}, set())).nodes[node_id]

    def _from_keyframe(self, version: int, items: Items | None) -> tuple[YjsState, int | None]:
        self.check_is_kept(version)
        only = items and _few_ids(items)
        if (saved := self._keyframe(version, only) or self._start(only)) is None:
            return YjsState(replace(self._meta, version=0)), None
        meta = replace(self._meta, version=saved.position.version)
        return YjsState(meta, saved.state, dict(saved.yjs)), saved.position.offset

    @abstractmethod
    def _search(
        self, first: int, last: int, finder: Finder | None, back: bool
    ) -> Iterator[LogLine]:
        """As `lines`, within the log."""

    @abstractmethod
    def _keyframe(self, version: int, only: Collection[str] | None) -> Saved | None:
        """The last snapshot at or before `version`, with `only` these ids if it likes."""

    @abstractmethod
    def _start(self, only: Collection[str] | None) -> Saved | None:
        """The state at `start`, unless that is 0."""

    def _replay(self, state: YjsState, offset: int | None, version: int) -> None:
        for line in self.lines(state.version + 1, version):
            replay_line(state, line)


def trimmed_away(start: int) -> VersionNotFound:
    problem = f"That part of history was trimmed. The earliest version that is kept is {start}."
    return VersionNotFound(problem, {"start": start})


def _few_ids(items: Items) -> Collection[str] | None:
    is_few = len(items.nodes) + len(items.edges) <= _MAX_SEARCHED_IDS
    return items.nodes | items.edges if is_few else None
