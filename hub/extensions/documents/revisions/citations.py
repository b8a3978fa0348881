"""The things on a canvas that cite a document: cells, rows, notes, other nodes and edges."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from hub.extensions.documents.repository import NODE_TYPE
from hub.extensions.documents.revisions.locating import Position
from hub_protocol import Edge, Node
from hub_protocol.models import SourceRef, TableCell
from hub_protocol.revisions import place_of
from hub_protocol.tables import Cell, Table, listed_cells, slot_of, stored_cells
from hub_protocol.values import JsonObject, map_in, normal_form
from hub_protocol.work import checkpoint


class Citation(NamedTuple):
    """A node's own, or that of a cell in the stored column `slot`, or that of an `edge`.

    `given` is the `source_ref` as it is stored. A cell may go by its row's. One that the page left
    empty has none, and `ref` is its place.
    """

    node: str
    text: str
    ref: SourceRef
    given: JsonObject
    row: str | None = None
    slot: int | None = None
    position: Position | None = None
    edge: str | None = None
    is_of_table: bool = False

    @property
    def repeats_quote(self) -> bool:
        """Whether `text` is meant to say what is cited, so that anything else is an edit."""
        return self.edge is None and not self.is_of_table


def citations_in(
    nodes: Iterable[Node], edges: Iterable[Edge], slugs: Collection[str]
) -> Iterator[Citation]:
    """A table's own citation, a row's and an edge's are left out where they follow from others."""
    by_id, held = {node.id: node for node in nodes}, cache(lambda id: refs_in(by_id[id]))
    tables = set[str]()
    for node in by_id.values():
        checkpoint()
        cells = [*_of_rows(node, slugs)] if "rows" in node.data else []
        yield from cells
        tables.update([node.id] if cells else ())
        if not cells and (ref := parsed(node.data.get("source_ref"), slugs)):
            given, is_table = node.data["source_ref"], "rows" in node.data
            yield Citation(node.id, text_of(node), ref, given, is_of_table=is_table)
    for edge in edges:
        if ref := parsed(given := map_in(edge.data, "source_ref"), slugs):
            ends = by_id[edge.source], by_id[edge.target]
            node = ends[ends[0].node_type == NODE_TYPE]
            is_of_part = node.id in tables and is_whole_region(given)
            if not is_of_part and ref_key(given) not in held(node.id):
                yield Citation(node.id, text_of(node), ref, given, edge=edge.id)


def parsed(given: Any, slugs: Collection[str]) -> SourceRef | None:
    if isinstance(given, dict) and str(given.get("slug")) in slugs:
        with suppress(msgspec.ValidationError):
            return msgspec.convert(normal_form(given), SourceRef)
    return None


def text_of(node: Node) -> str:
    return text if isinstance(text := node.data.get("text"), str) and text else node.label


def ref_key(ref: JsonObject) -> tuple[str, str]:
    return str(ref.get("slug")), place_of(ref)


def refs_in(node: Node) -> dict[tuple[str, str], JsonObject]:
    """Its own, its rows' and its cells'."""
    refs = node.data.get("source_ref"), *(ref for _, _, ref in Table(node.data).sources())
    return {ref_key(ref): ref for ref in refs if isinstance(ref, dict)}


def is_whole_region(ref: JsonObject) -> bool:
    return bool(ref.get("region_id")) and not ref.get("quote") and not ref.get("cell")


def _of_rows(node: Node, slugs: Collection[str]) -> Iterator[Citation]:
    table = Table(node.data)
    shown = {slot_of(column.id) for column in table.columns}
    headings = [column.heading for column in table.stored_columns]
    for id in table.row_ids:
        checkpoint()
        cells = stored_cells(row := table.row(id) or {})
        if any(cell.source_ref for cell in listed_cells(row)):
            yield from (
                it for it in _of_cells(node, id, cells, headings, slugs) if it.slot in shown
            )
        elif ref := parsed(row.get("source_ref"), slugs):
            slots = [slot for slot, cell in enumerate(cells) if slot and cell.text] or [1]
            for slot in (each for each in slots if each < len(cells)):
                yield Citation(node.id, cells[slot].text, ref, row["source_ref"], id, slot)


def _of_cells(
    node: Node, row: str, cells: list[Cell], headings: list[str], slugs: Collection[str]
) -> Iterator[Citation]:
    refs = [parsed(cell.source_ref, slugs) for cell in cells]
    placed = [(slot, ref, ref.cell) for slot, ref in enumerate(refs) if ref and ref.cell]
    is_one_row = len({(ref.slug, ref.region_id) for _, ref, _ in placed}) == 1
    # Each cell is in the column that it has on the page, or in one that it spans.
    is_aligned = all(at.col == slot or refs[slot - 1] == ref for slot, ref, at in placed)
    number = max((at.row for _, _, at in placed), default=0)
    for slot, (cell, ref, heading) in enumerate(zip(cells, refs, headings, strict=False)):
        position = Position(number, slot, heading) if is_one_row else None
        if ref is not None:
            yield Citation(node.id, cell.text, ref, cell.source_ref, row, slot, position)
        elif is_one_row and is_aligned and not cell.text and not cell.source_ref:
            empty = replace(placed[0][1], cell=TableCell(number, slot), bbox=None, quote=None)
            yield Citation(node.id, "", empty, {}, row, slot, position)
