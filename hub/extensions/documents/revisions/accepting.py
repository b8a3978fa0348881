"""Writes accepted changes to the canvas: values, citations and evidence edges."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from hub.api import Transaction
from hub.extensions.documents.repository import NODE_TYPE, nodes_of
from hub.extensions.documents.revisions.citations import (
    is_whole_region,
    parsed,
    ref_key,
    refs_in,
    text_of,
)
from hub.extensions.documents.revisions.findings import Finding
from hub.extensions.documents.revisions.selecting import Choice, Selection, Skipped, changes_unit
from hub.extensions.documents.revisions.table_updates import Move, TableUpdate
from hub_protocol import (
    AddEdge,
    Edge,
    EditData,
    Node,
    RemoveEdge,
    ReplaceText,
    UpdateNode,
    new_id,
)
from hub_protocol.tables import Table
from hub_protocol.values import JsonObject, is_same, map_in
from hub_protocol.work import checkpoint

_EDITS_AT_ONCE = 1000


class Acceptance:
    """`kept` has the passages that are gone. Their notes are a person's text, so they stay."""

    def __init__(self, transaction: Transaction, revision: Node, slugs: Collection[str]) -> None:
        self.kept: list[Finding] = []
        self._transaction, self._state = transaction, transaction.canvas
        self._revision, self._slugs = revision, slugs

    def write(self, findings: Sequence[Finding], selection: Selection) -> None:
        by_node = defaultdict[str, list[Finding]](list)
        for each in findings:
            by_node[each.citation.node].append(each)
        for id in dict.fromkeys(each.citation.node for each in selection.chosen):
            checkpoint()
            moves = list[Move]()
            cells = [each for each in by_node[id] if each.citation.row is not None]
            if any(each in selection.chosen for each in cells):
                moves += self._update_table(self._state.nodes[id], cells, selection)
            for each in by_node[id]:
                if each.citation.row is None and (choice := selection.chosen.get(each)):
                    moves += self._update_node(each, choice)
            self._move_edges(id, moves)

    def _update_table(self, node: Node, cells: list[Finding], selection: Selection) -> list[Move]:
        update = TableUpdate(node, cells, selection.chosen, self._slugs)
        for each in update.refused:
            del selection.chosen[each]
            selection.skipped.append(Skipped.of(each.id, "shared_unit"))
        if len(update.edits) == 1:
            return []
        for at in range(0, len(update.edits), _EDITS_AT_ONCE):
            self._transaction.run(
                EditData(id=node.id, edits=update.edits[at : at + _EDITS_AT_ONCE])
            )
        self._recite_table(node, cells[0])
        return update.moves

    def _recite_table(self, before: Node, finding: Finding) -> None:
        """It cites, and has an edge for, each of the documents' tables that its rows are from."""
        new, own = finding.comparison.new, map_in(before.data, "source_ref")
        cited = dict.fromkeys(
            (str(ref.get("slug")), str(ref.get("region_id")))
            for _, _, ref in Table(self._state.nodes[before.id].data).sources()
            if isinstance(ref, dict)
        )
        refs = [
            new.cite_table(new.tables[id])
            for slug, id in cited
            if slug == new.slug and id in new.tables
        ]
        if parsed(own, self._slugs) and not any(slug in self._slugs for slug, _ in cited):
            self._recite(before, next(iter(refs), None), finding)
        edges = [
            (edge, (str(ref.get("slug")), str(ref.get("region_id"))))
            for edge in self._edges(before.id)
            if parsed(ref := _ref_of(edge), self._slugs) and (is_whole_region(ref) or ref == own)
        ]
        unused = [edge for edge, region in edges if region not in cited]
        self._transaction.run(*(RemoveEdge(id=edge.id) for edge in unused))
        if edges or (own and self._is_earlier_removed()):
            for ref in refs:
                self._link(before.id, ref, unused.pop(0) if unused else None)

    def _update_node(self, finding: Finding, choice: Choice) -> list[Move]:
        it, target = finding.citation, choice.target
        if target is None or target.ref is None:
            self.kept.append(finding)
            return []
        node = self._state.nodes[it.node]
        if not choice.keeps_text and not it.is_of_table:
            # A node that only has an edge need not repeat the quote.
            text = finding.rewritten(target, needs_unit=changes_unit(finding, target))
            if text is None and it.edge is None:
                text = target.value.with_unit if target.value else target.text
            if text is not None and text != it.text == text_of(node):
                self._write_text(node, text)
        if it.edge is None:
            self._recite(node, target.ref, finding)
        return [(it.given, target.ref)]

    def _write_text(self, node: Node, text: str) -> None:
        if text_of(node) == node.data.get("text"):
            self._transaction.run(ReplaceText(id=node.id, text=text))
        else:
            self._transaction.run(UpdateNode(id=node.id, label=text))

    def _recite(self, node: Node, ref: JsonObject | None, finding: Finding) -> None:
        edit = {"op": "set", "value": ref} if ref else {"op": "remove"}
        self._transaction.run(EditData(id=node.id, edits=[{"path": ["source_ref"], **edit}]))
        old, new = finding.comparison.old, finding.comparison.new
        if ref and node.label == f"{old.name}, page {node.data['source_ref'].get('page')}":
            self._transaction.run(UpdateNode(id=node.id, label=f"{new.name}, page {ref['page']}"))

    def _move_edges(self, id: str, moves: Iterable[Move]) -> None:
        node = self._state.nodes[id]
        still_cited = refs_in(node)
        moved = {ref_key(old): new for old, new in moves if old and ref_key(old) not in still_cited}
        for edge in self._edges(id):
            checkpoint()
            if (key := ref_key(_ref_of(edge))) in moved:
                self._transaction.run(RemoveEdge(id=edge.id))
                if (ref := moved[key]) is not None:
                    self._link(id, ref, edge)
        own = map_in(node.data, "source_ref")
        if own in moved.values() and self._is_earlier_removed():
            self._link(id, own)

    def _is_earlier_removed(self) -> bool:
        """Its evidence edges have then gone with it."""
        return not any(nodes_of(self._state, slug) for slug in self._slugs)

    def _link(self, id: str, ref: JsonObject, like: Edge | None = None) -> None:
        """Adds an evidence edge to the revision, in place of one that is `like` it."""
        like = like or Edge(id=new_id(), source=id, target=self._revision.id)
        source, target = (
            self._revision.id if self._state.nodes[end].node_type == NODE_TYPE else end
            for end in (like.source, like.target)
        )
        ends = source, target, like.source_handle, like.target_handle
        is_by_row = like.source_handle or like.target_handle
        for other in () if is_by_row else self._edges(id):
            is_parallel = ends == (
                other.source,
                other.target,
                other.source_handle,
                other.target_handle,
            )
            if is_parallel and is_same(_ref_of(other), ref):
                return
        self._transaction.run(
            AddEdge(
                id=like.id,
                source=source,
                target=target,
                label=like.label,
                edge_type=like.edge_type,
                source_handle=like.source_handle,
                target_handle=like.target_handle,
                data=(like.data or {"kind": "evidence"}) | {"source_ref": ref},
            )
        )

    def _edges(self, id: str) -> list[Edge]:
        return [self._state.edges[each] for each in sorted(self._state.edges_at(id))]


def _ref_of(edge: Edge) -> JsonObject:
    return map_in(edge.data, "source_ref")
