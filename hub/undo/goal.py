"""What a reversal wants some nodes and edges to be, cut back to what can stand with the rest."""

from collections.abc import Callable
from dataclasses import dataclass, field

from msgspec.structs import replace

from hub_protocol import Edge, Node, Workspace
from hub_protocol.anchors import anchored_edges, pinned, pinned_rows, tables_in, unpinned
from hub_protocol.decisions import check_evidence, clamp
from hub_protocol.deltas import Splice
from hub_protocol.errors import InvalidSourceRef
from hub_protocol.events import Kind
from hub_protocol.values import JsonObject


@dataclass
class Goal:
    """None stands for a removal. An item that is not listed stays as it is.

    Until it has been made to fit, its edges are pinned to their rows.
    """

    nodes: dict[str, Node | None] = field(default_factory=dict)
    edges: dict[str, Edge | None] = field(default_factory=dict)
    # By node and field, the very characters to change, where comparing texts could only guess.
    splices: dict[tuple[str, str], list[Splice]] = field(default_factory=dict)
    # By item, the edits that take edits back. What they leave to do becomes an update.
    edits: dict[tuple[Kind, str], list[JsonObject]] = field(default_factory=dict)
    # The items whose label goes back as a text does.
    merged_labels: set[tuple[Kind, str]] = field(default_factory=set)
    skipped: dict[tuple[Kind, str, str | None], None] = field(default_factory=dict)

    def skip(self, kind: Kind, item_id: str, part: str | None = None) -> None:
        self.skipped[kind, item_id, part] = None

    def node(self, state: Workspace, node_id: str) -> Node | None:
        return self.nodes[node_id] if node_id in self.nodes else state.nodes.get(node_id)

    def edge(self, state: Workspace, edge_id: str) -> Edge | None:
        return self.edges[edge_id] if edge_id in self.edges else state.edges.get(edge_id)

    def fit_to(self, state: Workspace, last_seen: Callable[[str], Node | None]) -> None:
        """Give up whatever would take someone else's work along, or break the canvas's rules.

        `last_seen` gives a node that is gone as it was when it went.
        """
        self._lift_orphans(state, last_seen)
        self._check_evidence(state)
        # Each round gives something up or is the last, and one round nearly always does it all.
        given_up = -1
        while given_up != len(self.skipped):
            given_up = len(self.skipped)
            self._check_parents(state)
            self._check_edges(state)
            self._keep_what_is_in_use(state)
        self._follow_rows(state)

    def _lift_orphans(self, state: Workspace, last_seen: Callable[[str], Node | None]) -> None:
        """One that comes back without its parent keeps its place on the canvas."""
        for node in [each for each in self.nodes.values() if each and each.id not in state.nodes]:
            passed: set[str] = set()
            while (gone := node.parent) and gone not in state.nodes and not self.nodes.get(gone):
                parent = None if gone in passed else last_seen(gone)
                if parent is None:
                    break
                passed.add(gone)
                x, y = clamp(node.x + parent.x), clamp(node.y + parent.y)
                node = self.nodes[node.id] = replace(node, parent=parent.parent, x=x, y=y)
                self.skip("node", node.id, "place")

    def _follow_rows(self, state: Workspace) -> None:
        """An edge stays on its row, and does not come back without it."""
        now, then = tables_in(state.nodes.get), tables_in(lambda each: self.node(state, each))
        for node in [each for each in self.nodes.values() if each and each.id in state.nodes]:
            if node.data is not state.nodes[node.id].data:
                for edge in anchored_edges(state, node.id):
                    self.edges.setdefault(edge.id, pinned(edge, now))
        for edge in [each for each in self.edges.values() if each is not None]:
            places = ((then(node), row) for node, row in pinned_rows(edge))
            if edge.id in state.edges or all(
                it and it.index_of(row) is not None for it, row in places
            ):
                self.edges[edge.id] = unpinned(edge, then)
            else:
                del self.edges[edge.id]
                self.skip("edge", edge.id)

    def _check_evidence(self, state: Workspace) -> None:
        for edge in [each for each in self.edges.values() if each is not None]:
            try:
                check_evidence(edge.id, edge.data)
            except InvalidSourceRef:
                del self.edges[edge.id]
                self.skip("edge", edge.id)

    def _check_parents(self, state: Workspace) -> None:
        rooted: set[str | None] = {None}
        for node_id in self.nodes:
            while trail := self._trail_to_nowhere(state, node_id, rooted):
                # The state has no cycle, so one of these has been given another parent.
                node = next(each for each in reversed(trail) if self._is_placed_anew(state, each))
                now = state.nodes.get(node.id) or replace(node, parent=None)
                self.nodes[node.id] = replace(node, parent=now.parent, x=now.x, y=now.y)
                self.skip("node", node.id, "place")

    def _trail_to_nowhere(
        self, state: Workspace, node_id: str, rooted: set[str | None]
    ) -> list[Node]:
        """A node and its ancestors, if they end in a cycle or at a parent that is gone."""
        trail: dict[str, Node] = {}
        at: str | None = node_id
        while at is not None and at not in rooted:
            # One that is due for removal will be kept for its child's sake.
            node = self.node(state, at) or state.nodes.get(at)
            if node is None or at in trail:
                return list(trail.values())
            trail[at], at = node, node.parent
        rooted.update(trail)
        return []

    def _is_placed_anew(self, state: Workspace, node: Node) -> bool:
        now = state.nodes.get(node.id)
        return node.parent != (None if now is None else now.parent)

    def _check_edges(self, state: Workspace) -> None:
        for edge in [each for each in self.edges.values() if each is not None]:
            ends = (edge.source, edge.target)
            if not all(end in state.nodes or self.nodes.get(end) for end in ends):
                del self.edges[edge.id]
                self.skip("edge", edge.id)

    def _keep_what_is_in_use(self, state: Workspace) -> None:
        doomed = {each for each, node in self.nodes.items() if node is None and each in state.nodes}
        children = {child for each in doomed for child in state.children_of(each)}
        attached = {edge for each in doomed for edge in state.edges_at(each)}
        nodes = (self.node(state, each) for each in (*children, *self.nodes))
        edges = (self.edge(state, each) for each in (*attached, *self.edges))
        needed = {node.parent for node in nodes if node}
        needed.update(end for edge in edges if edge for end in (edge.source, edge.target))
        for node_id in sorted(doomed & needed):
            for node in state.lineage(node_id):
                if self.nodes.get(node.id, node) is not None:
                    break
                del self.nodes[node.id]
                self.skip("node", node.id)
