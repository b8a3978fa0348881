"""The state of one canvas, with the indexes that keep a change as cheap as it is small."""

from collections.abc import Callable, Iterable, Iterator, Set
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

from msgspec.structs import replace

from hub_protocol.models import Edge, Node, WorkspaceMeta
from hub_protocol.placement import Grid

_Index = dict[str, set[str]]
_Content = tuple[dict[str, Node], dict[str, Edge], _Index, _Index, dict[str | None, Grid]]


class FrozenWorkspace(NamedTuple):
    """A workspace at one version. Later changes do not reach it."""

    meta: WorkspaceMeta
    event_id: str | None
    nodes: tuple[Node, ...]
    edges: tuple[Edge, ...]


class Savepoint(NamedTuple):
    version: int
    event_id: str | None
    journal_length: int
    outermost: bool


class Workspace:
    """Nodes and edges by id, at a version. Read `nodes` and `edges`; change them with `evolve`."""

    def __init__(
        self,
        meta: WorkspaceMeta,
        nodes: Iterable[Node] = (),
        edges: Iterable[Edge] = (),
        event_id: str | None = None,
    ) -> None:
        self._meta = meta
        self.slug = meta.slug
        self.version = meta.version
        self.event_id = event_id
        self.nodes: dict[str, Node] = {}
        self.edges: dict[str, Edge] = {}
        self._children: _Index = {}
        self._edges_at: _Index = {}
        self._grids: dict[str | None, Grid] = {}
        self._of_type: _Index = {}
        # How to undo each change since the outermost savepoint; None when there is none.
        self._journal: list[tuple[Callable[..., None], tuple[Any, ...]]] | None = None
        # One entry an item is enough for each savepoint; more would keep every draft of it alive.
        self._journalled_nodes: set[str] = set()
        self._journalled_edges: set[str] = set()
        for node in nodes:
            self._set_node(node.id, node)
        for edge in edges:
            self._set_edge(edge.id, edge)

    @property
    def meta(self) -> WorkspaceMeta:
        return replace(self._meta, version=self.version)

    def retitle(self, title: str) -> None:
        self._meta = replace(self._meta, title=title)

    def freeze(self) -> FrozenWorkspace:
        nodes, edges = tuple(self.nodes.values()), tuple(self.edges.values())
        return FrozenWorkspace(self.meta, self.event_id, nodes, edges)

    def find(self, kind: str, item_id: str) -> Node | Edge | None:
        """`kind` is `node` or `edge`."""
        return self.nodes.get(item_id) if kind == "node" else self.edges.get(item_id)

    def children_of(self, node_id: str) -> Set[str]:
        return self._children.get(node_id, frozenset())

    def edges_at(self, node_id: str) -> Set[str]:
        return self._edges_at.get(node_id, frozenset())

    def nodes_of_type(self, node_type: str) -> list[Node]:
        """In the order of their ids. A type's index is built on first use, and kept up."""
        if node_type not in self._of_type:
            found = {node.id for node in self.nodes.values() if node.node_type == node_type}
            self._of_type[node_type] = found
        return [self.nodes[each] for each in sorted(self._of_type[node_type])]

    def lineage(self, node_id: str | None) -> Iterator[Node]:
        """The node, then its parent, and so on to the top."""
        while node_id is not None:
            node = self.nodes[node_id]
            yield node
            node_id = node.parent

    def free_position(self, parent: str | None, width: float | None) -> tuple[float, float]:
        # A grid is built on first use and kept up from then on; most parents never need one.
        if parent not in self._grids:
            if parent is None:
                siblings = (node for node in self.nodes.values() if node.parent is None)
            else:
                siblings = (self.nodes[child] for child in self.children_of(parent))
            self._grids[parent] = Grid(siblings)
        return self._grids[parent].free_position(width)

    def savepoint(self) -> Savepoint:
        """Mark a point to return to. End it with `rollback` or `release`, innermost first."""
        outermost = self._journal is None
        if self._journal is None:
            self._journal = []
        self._journal_afresh()
        return Savepoint(self.version, self.event_id, len(self._journal), outermost)

    def rollback(self, savepoint: Savepoint) -> None:
        journal, self._journal = self._journal or [], None
        while len(journal) > savepoint.journal_length:
            undo, arguments = journal.pop()
            undo(*arguments)
        self.version, self.event_id = savepoint.version, savepoint.event_id
        self._journal = None if savepoint.outermost else journal
        self._journal_afresh()

    def release(self, savepoint: Savepoint) -> None:
        if savepoint.outermost:
            self._journal = None

    def transaction(self) -> AbstractContextManager[None]:
        """Keep the changes made inside, unless it raises."""
        return _Transaction(self)

    def _journal_afresh(self) -> None:
        self._journalled_nodes.clear()
        self._journalled_edges.clear()

    # The reducer's ways to write. They keep the indexes and the journal, and check nothing.

    def _set_node(self, node_id: str, node: Node | None) -> None:
        old = self.nodes.get(node_id)
        if node is None:
            self.nodes.pop(node_id, None)
            self._grids.pop(node_id, None)
        else:
            self.nodes[node_id] = node
        if self._journal is not None and node_id not in self._journalled_nodes:
            self._journalled_nodes.add(node_id)
            self._journal.append((self._set_node, (node_id, old)))
        if old is not None:
            if old.parent is not None:
                _unlink(self._children, old.parent, node_id)
            if old.parent in self._grids:
                self._grids[old.parent].remove(old)
            if old.node_type in self._of_type:
                self._of_type[old.node_type].discard(node_id)
        if node is not None:
            if node.parent is not None:
                self._children.setdefault(node.parent, set()).add(node_id)
            if node.parent in self._grids:
                self._grids[node.parent].add(node)
            if node.node_type in self._of_type:
                self._of_type[node.node_type].add(node_id)

    def _move_node(self, old: Node, node: Node) -> None:
        """As `_set_node`, for the most common change. Of the indexes it concerns only a grid."""
        self.nodes[node.id] = node
        if self._journal is not None and node.id not in self._journalled_nodes:
            self._journalled_nodes.add(node.id)
            self._journal.append((self._set_node, (node.id, old)))
        if (grid := self._grids.get(node.parent)) is not None:
            grid.remove(old)
            grid.add(node)

    def _set_edge(self, edge_id: str, edge: Edge | None) -> None:
        old = self.edges.get(edge_id)
        if edge is None:
            self.edges.pop(edge_id, None)
        else:
            self.edges[edge_id] = edge
        if self._journal is not None and edge_id not in self._journalled_edges:
            self._journalled_edges.add(edge_id)
            self._journal.append((self._set_edge, (edge_id, old)))
        if old is not None:
            for end in {old.source, old.target}:
                _unlink(self._edges_at, end, edge_id)
        if edge is not None:
            for end in (edge.source, edge.target):
                self._edges_at.setdefault(end, set()).add(edge_id)

    def _set_content(self, content: _Content | None) -> None:
        if self._journal is not None:
            old = (self.nodes, self.edges, self._children, self._edges_at, self._grids)
            self._journal.append((self._set_content, (old,)))
            self._journal_afresh()
        self._of_type = {}
        content = content or ({}, {}, {}, {}, {})
        self.nodes, self.edges, self._children, self._edges_at, self._grids = content

    def _keep_update(self, node_id: str, field: str, update: str) -> None:
        """For a state that holds each text's Yjs updates too, as the hub's does."""

    def _keep_yjs_update(self, payload: dict[str, Any]) -> None:
        """For a state that holds nodes' Yjs documents, as the hub's does."""

    def _forget_updates(self, node_id: str | None) -> None:
        """Those of one node, or of all."""


class _Transaction:
    """A class, as a generator would cost each commit several times as much."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    def __enter__(self) -> None:
        self._savepoint = self._workspace.savepoint()

    def __exit__(self, error_type: type[BaseException] | None, *details: object) -> None:
        end = self._workspace.release if error_type is None else self._workspace.rollback
        end(self._savepoint)


def _unlink(index: _Index, key: str, member: str) -> None:
    members = index[key]
    members.remove(member)
    if not members:
        del index[key]
