"""What the nodes and edges of a canvas claim of the pages that they cite."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from hub.extensions.documents.checks.citations import Lookup, parsed
from hub.extensions.documents.checks.claims import (
    MAX_COLUMNS,
    MAX_SOURCES_OF_A_TEXT,
    Claim,
    Prose,
    Value,
    unchecked,
)
from hub.extensions.documents.checks.quantities import quantities_in
from hub.extensions.documents.checks.unit_names import StatedUnits, plain
from hub.extensions.documents.repository import NODE_TYPE
from hub_protocol import Edge, Node
from hub_protocol.models import SourceRef
from hub_protocol.tables import Table, row_named_by, slot_of, text_of

_MAX_RESTING_CELLS = 20_000


class Cited(NamedTuple):
    """A `source_ref` as it is `given`, and where: a node or an edge, a row, or a cell."""

    kind: Literal["node", "edge"]
    id: str
    row: int | None
    col: int | None
    given: Any
    claim: Claim
    row_id: str | None = None


def cited_by(node: Node, edges: Sequence[Edge], documents: Mapping[str, Any]) -> Iterator[Cited]:
    """`edges` lead from the node. `documents` has the slug of each document's node, by its id.

    An edge's citation stands for the node that it leads from, or for the row.
    """
    table, own = Table(node.data), node.data.get("source_ref")
    edges = [edge for edge in edges if edge.data.get("source_ref") is not None]
    givens = [*([] if own is None else [own]), *(edge.data["source_ref"] for edge in edges)]
    refs = [*dict.fromkeys(it for it in map(parsed, givens) if isinstance(it, SourceRef))]
    rows = _Rows(table)

    def claim_of(ref: SourceRef | Lookup, parts: list[Claim], label: str = "") -> Claim:
        others = [it for it in refs[: MAX_SOURCES_OF_A_TEXT + 2] if it != ref]
        of_label = [Claim(ref, Prose("", label))] if quantities_in(plain(label)) else []
        if parts:
            return Claim(ref, parts=[*parts, *of_label])
        if node.node_type == NODE_TYPE or len(table):
            return Claim(ref, Prose("", label))
        whole = Claim(ref, Prose(_text_of(node), node.label, others))
        return Claim(ref, parts=[whole, *of_label]) if of_label else whole

    for edge in edges:
        ref = parsed(given := edge.data["source_ref"])
        linked = [documents[end] for end in (edge.source, edge.target) if end in documents]
        if linked and isinstance(ref, SourceRef) and ref.slug not in linked:
            message = f"The edge cites {ref.slug}, but leads to another document."
            ref = Lookup("other_document", message)
        if node.node_type == NODE_TYPE:
            parts = [Claim(ref), unchecked("It leads from the document, and not from a value.")]
        elif (named := row_named_by(edge.source_handle)) is not None:
            parts = rows.of_row(ref, table.index_of(named))
        elif isinstance(ref, SourceRef) and ref.quote:
            parts = rows.uncited(ref)
        else:
            parts = rows.of_table(ref)
        claim = claim_of(ref, parts, edge.label)
        yield Cited("edge", edge.id, None, None, given, claim)
    if own is not None:
        yield Cited(
            "node", node.id, None, None, own, claim_of(ref := parsed(own), rows.of_table(ref))
        )
    for row, col, given, claim in rows.cited:
        yield Cited("node", node.id, row, col, given, claim, table.row_ids[row])


def slugs_by_node(nodes: Sequence[Node]) -> dict[str, Any]:
    return {node.id: node.data.get("slug") for node in nodes if node.node_type == NODE_TYPE}


def _of_cell(given: Any, value: Value | None) -> Claim:
    if value is None:
        return unchecked(f"Only a table's first {MAX_COLUMNS} columns are checked.")
    return Claim(parsed(given), value)


def _text_of(node: Node) -> str:
    """A bot's node may have its value in fields of its own."""
    value = " ".join(text_of(node.data.get(name)) for name in ("value", "unit"))
    return f"{text_of(node.data.get('text'))}\n{value}".strip()


class _Rows:
    """A cell with no citation of its own rests on its row's, and such a row on its table's."""

    def __init__(self, table: Table) -> None:
        self._table, self._room = table, _MAX_RESTING_CELLS
        self.cited: list[tuple[int, int | None, Any, Claim]] = []
        self._claims: dict[int, Claim] = {}
        self._whole: list[Claim] | None = None
        by_row: dict[int, list[tuple[int | None, Any]]] = {}
        for row, col, given in table.sources():
            by_row.setdefault(row, []).append((col, given))
        for row, sources in by_row.items():
            self._add(row, sources)

    def of_row(self, ref: SourceRef | Lookup, row: int | None) -> list[Claim]:
        """What stands or falls with a citation of a row, which may be gone."""
        if row is None:
            return []
        if (own := self._claims.get(row)) is not None and own.ref in (ref, None):
            return [own]
        return self._resting_on(ref, row, {})

    def uncited(self, ref: SourceRef | Lookup) -> list[Claim]:
        """The rows that have no citation of their own, as resting on this one."""
        rows = (row for row in range(len(self._table)) if row not in self._claims)
        self._room -= len(self._table) * len(self._table.columns)
        if self._room < 0:
            return [unchecked("Too many of its cells rest on citations of the whole table.")]
        return [claim for row in rows for claim in self._resting_on(ref, row, {})]

    def of_table(self, ref: SourceRef | Lookup) -> list[Claim]:
        """Beside rows that cite their own places, one that does not was added by someone."""
        if not self._claims:
            return self.uncited(ref)
        if self._whole is None:
            is_uncited = any(map(self._has_uncited_number, range(len(self._table))))
            doubts = [unchecked("Some of its numbers cite nothing.")] if is_uncited else []
            self._whole = [Claim(None, parts=[*self._claims.values(), *doubts])]
        return self._whole

    def _add(self, row: int, sources: list[tuple[int | None, Any]]) -> None:
        values = self._values(row)
        of_row = (self._table.row(row) or {}).get("source_ref")
        if of_row is not None:
            sources = sources[1:]
        cells = [
            (col, given, Claim(parsed(given)) if col is None else _of_cell(given, values.get(col)))
            for col, given in sources
        ]
        claims = {col: claim for col, _, claim in cells if col is not None}
        ref = None if of_row is None else parsed(of_row)
        parts = [*claims.values(), *(self._resting_on(ref, row, claims) if ref else [])]
        self._claims[row] = Claim(ref, parts=parts)
        if of_row is not None:
            self.cited.append((row, None, of_row, self._claims[row]))
        self.cited += ((row, *each) for each in cells)

    def _resting_on(
        self, ref: SourceRef | Lookup, row: int, cited: Mapping[int, Claim]
    ) -> list[Claim]:
        """The key only says which row is meant, unless it is all that the row has."""
        columns, values = self._table.columns, self._values(row)
        filled = {col: it for col, it in values.items() if it.text.strip()}
        stored = {col: it for col, it in filled.items() if slot_of(columns[col].id)}
        if not stored and not cited:
            return [Claim(ref, Prose("", it.text)) for it in filled.values()][:1]
        return [Claim(ref, value) for col, value in stored.items() if col not in cited]

    def _has_uncited_number(self, row: int) -> bool:
        claim, columns = self._claims.get(row), self._table.columns
        return any(
            any(character.isdecimal() for character in cell.text)
            for column, cell in zip(columns, self._table.cells(row), strict=True)
            if cell.source_ref is None and (not (claim and claim.ref) or slot_of(column.id) is None)
        )

    def _values(self, row: int) -> dict[int, Value]:
        """By the position of the column as it is shown."""
        columns, cells = self._table.columns[:MAX_COLUMNS], self._table.cells(row)
        # The key comes first, wherever it is shown.
        order = sorted(range(len(columns)), key=lambda col: columns[col].id != "key")
        headings, texts = [columns[n].heading for n in order], [cells[n].text for n in order]
        if not any(column.id == "key" for column in columns):
            order, headings, texts = [-1, *order], ["", *headings], ["", *texts]
        section = text_of((self._table.row(row) or {}).get("section"))
        return {
            col: Value(
                texts[at],
                StatedUnits.in_row(headings, texts, at, section),
                headings[at],
                texts[0] if at else None,
                has_all_units=True,
                section=section,
            )
            for at, col in enumerate(order)
            if col >= 0
        }
