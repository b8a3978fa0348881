"""Who has written a workflow's steps and the code that they run, according to the log."""

import asyncio
import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from hub.api import LoadedWorkspace
from hub.api.events import HistoryReader, Items, mentioning, not_of_type
from hub.extensions.workflows.definition import FLOW_TYPE, STEP_TYPE, WorkflowDefinition
from hub_protocol import Event, Workspace
from hub_protocol.events import PRESENTATIONAL, changed_fields, subject_of
from hub_protocol.kernels import CELL_TYPE

# The undo stack of what a run writes in its runner's name, by steps that are not the runner's.
# Without that mark, such steps could write themselves again, and be the runner's the next time.
FOREIGN_STACK = "workflows:foreign"
# The author of what was written before the start of history. No identity has an empty id.
UNKNOWN = ""

_FOLLOWED_TYPES = (FLOW_TYPE, STEP_TYPE, CELL_TYPE)
_CODE_FIELDS = {"source", "cell_type"}
_MAX_SEARCHED_IDS = 12
# The log is read in slices, as other workspaces wait for the same threads.
_SLICE_VERSIONS = 50_000
_SLICE_EDITS = 5000
_SLICE_SECONDS = 0.05

# By author, the versions of their first and last edit.
_Edits = dict[str, tuple[int, int]]


@dataclass
class Parts:
    """Node ids. What a `written` one holds counts, and so does the parent of a `placed` one."""

    written: set[str] = field(default_factory=set)
    placed: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, definition: WorkflowDefinition, canvas: Workspace | None = None) -> "Parts":
        """With the `canvas`, also the steps that were moved out but are still joined by an edge."""
        steps = {node.id for node in definition.steps()}
        parents = {node.id: node.parent for node in definition.nodes}
        parts = cls({definition.flow.id, *steps})
        for id in steps:
            parts._place(id, parents.get, definition.flow.id)
        if canvas is not None:
            edges = (canvas.edges[each] for id in steps for each in canvas.edges_at(id))
            for id in {end for edge in edges for end in (edge.source, edge.target)} - steps:
                if canvas.nodes[id].node_type == STEP_TYPE:
                    parts._place(id, lambda it: canvas.nodes[it].parent, definition.flow.id)
        return parts

    def add(self, other: "Parts") -> None:
        self.written |= other.written
        self.placed |= other.placed

    def _place(self, id: str | None, parent_of: Callable[[str], str | None], top: str) -> None:
        while id is not None and id != top and id not in self.placed:
            self.placed.add(id)
            id = parent_of(id)


class _Edit(NamedTuple):
    """`detail` is a new node's type, a new edge's ends, or whether it may change a cell's code."""

    version: int
    author: str
    type: str
    is_of_node: bool
    id: str
    detail: Any


class AuthorIndex:
    """One workspace's. An id keeps its authors when it is removed, as it may be brought back."""

    def __init__(self) -> None:
        self.lock = asyncio.Lock()
        self._version: int | None = None
        self._start = 0
        self._types: dict[str, str] = {}
        self._nodes: dict[str, _Edits] = {}
        self._parents: dict[str, _Edits] = {}
        self._edges: dict[str, _Edits] = {}
        self._edges_at: dict[str, set[str]] = {}

    def authors(self, parts: Parts, *, after: int = -1, up_to: int | None = None) -> set[str]:
        return {
            author
            for edits in self._edits_of(parts)
            for author, (first, last) in edits.items()
            if last > after and (up_to is None or first <= up_to)
        }

    def last_change(self, parts: Parts, but: str) -> int:
        """The version of the last edit by anyone else."""
        every = (each for edits in self._edits_of(parts) for each in edits.items())
        return max((last for author, (_, last) in every if author != but), default=0)

    async def update(self, loaded: LoadedWorkspace, wanted: Collection[str]) -> None:
        """Read the rest of the log. The `wanted` nodes are followed, whatever their type."""
        version = loaded.version
        if self._version is None:
            self._start, edits = await loaded.history(partial(_edits_before_start, None))
            self._apply(edits)
            self._version = self._start
        while self._version < version:
            # Until there is a workflow or a cell, a search by bytes skips the log.
            names = () if self._nodes else _FOLLOWED_TYPES
            read = partial(_read_slice, self._version, version, names, not self._nodes)
            edits, self._version = await loaded.history(read)
            self._apply(edits)
        if missing := {id for id in wanted if id not in self._nodes}:
            await self._follow(loaded, missing, self._version)

    async def _follow(self, loaded: LoadedWorkspace, ids: set[str], version: int) -> None:
        found: dict[str, _Edits] = {}
        reached, edits = await loaded.history(partial(_edits_before_start, ids))
        while True:
            for each in edits:
                if each.is_of_node and each.id in ids:
                    if each.id not in found and each.type != "NodeAdded":
                        found[each.id] = {UNKNOWN: (0, self._start)}
                    _note(found.setdefault(each.id, {}), each)
            if reached >= version:
                break
            names = ids if len(ids) <= _MAX_SEARCHED_IDS else ()
            edits, reached = await loaded.history(
                partial(_read_slice, reached, version, names, False)
            )
        self._nodes |= {id: found.get(id, {UNKNOWN: (0, self._start)}) for id in ids}

    def _apply(self, edits: list[_Edit]) -> None:
        for each in edits:
            if not each.is_of_node:
                self._apply_to_edge(each)
            elif each.type == "NodeReparented":
                _note(self._parents.setdefault(each.id, {}), each)
            elif each.type == "NodeAdded":
                if each.detail in _FOLLOWED_TYPES or each.id in self._nodes:
                    self._types[each.id] = each.detail
                    _note(self._nodes.setdefault(each.id, {}), each)
            elif each.id in self._nodes and (each.detail or self._types.get(each.id) != CELL_TYPE):
                _note(self._nodes[each.id], each)

    def _apply_to_edge(self, edit: _Edit) -> None:
        if edit.type == "EdgeAdded" and all(self._types.get(it) == STEP_TYPE for it in edit.detail):
            self._edges.setdefault(edit.id, {})
            for end in edit.detail:
                self._edges_at.setdefault(end, set()).add(edit.id)
        if edit.id in self._edges:
            _note(self._edges[edit.id], edit)

    def _edits_of(self, parts: Parts) -> Iterator[_Edits]:
        for id in parts.written:
            yield self._nodes.get(id) or {UNKNOWN: (0, self._start)}
            yield from map(self._edges.__getitem__, self._edges_at.get(id, ()))
        yield from (self._parents[id] for id in parts.placed if id in self._parents)


class Authors:
    """An index lasts as long as its workspace is loaded, and a rewrite of the log ends that."""

    def __init__(self) -> None:
        self._indexes = WeakKeyDictionary[LoadedWorkspace, AuthorIndex]()

    async def index(self, loaded: LoadedWorkspace, parts: Parts) -> AuthorIndex:
        """One that knows the `parts`, as far as the workspace's present version."""
        index = self._indexes.setdefault(loaded, AuthorIndex())
        async with index.lock:
            await index.update(loaded, parts.written)
        return index


def named(authors: Collection[str]) -> list[str]:
    return sorted(author or "an unknown author" for author in authors)


def _note(edits: _Edits, edit: _Edit) -> None:
    first = 0 if edit.author == UNKNOWN else edit.version
    edits[edit.author] = edits.get(edit.author, (first, 0))[0], edit.version


def _edits_before_start(only: set[str] | None, log: HistoryReader) -> tuple[int, list[_Edit]]:
    """Where history starts, and what was there by then, as if someone unknown had added it."""
    if not (start := log.start):
        return 0, []
    state = log.state_at(start, None if only is None else Items(only, set()))
    nodes = [
        each
        for each in state.nodes.values()
        if (each.node_type in _FOLLOWED_TYPES if only is None else each.id in only)
    ]
    edges = {id: state.edges[id] for it in nodes for id in state.edges_at(it.id)}
    added = partial(_Edit, start, UNKNOWN)
    return start, [
        *(added("NodeAdded", True, each.id, each.node_type) for each in nodes),
        *(added("EdgeAdded", False, it.id, (it.source, it.target)) for it in edges.values()),
    ]


def _read_slice(
    after: int, last: int, names: Collection[str], only_first: bool, log: HistoryReader
) -> tuple[list[_Edit], int]:
    """Some edits that mention one of `names`, if any are given, and the version that it reached."""
    last, deadline = min(last, after + _SLICE_VERSIONS), time.monotonic() + _SLICE_SECONDS
    finder = mentioning(*names) if names else not_of_type(*PRESENTATIONAL)
    edits = []
    for line in log.lines(after + 1, last, finder):
        if (edit := _edit_of(line)) is not None:
            edits.append(edit)
        if only_first or len(edits) == _SLICE_EDITS or time.monotonic() > deadline:
            return edits, line.version
    return edits, last


def _edit_of(event: Event) -> _Edit | None:
    if event.type in PRESENTATIONAL or (subject := subject_of(event)) is None:
        return None
    payload = event.payload
    detail: Any
    if event.type == "NodeAdded":
        detail = payload.get("node_type")
    elif event.type == "EdgeAdded":
        detail = payload["source"], payload["target"]
    else:
        detail = bool(payload.get("redacted") or changed_fields(event) & _CODE_FIELDS)
    author = event.actor
    if event.stack == FOREIGN_STACK:
        author = f"a workflow that {author} ran"
    return _Edit(event.version, author, event.type, subject[0] == "node", subject[1], detail)
