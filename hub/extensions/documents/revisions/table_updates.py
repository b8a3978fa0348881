"""The edits that bring a table node's accepted cells to the new revision."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from hub.extensions.documents.revisions.citations import parsed
from hub.extensions.documents.revisions.findings import Finding, column_id
from hub.extensions.documents.revisions.labels import spaced, split_unit
from hub.extensions.documents.revisions.selecting import Choice, changes_unit
from hub.extensions.documents.revisions.table_values import Row, Value, ends_with_unit
from hub_protocol import Node, tables
from hub_protocol.tables import Table, listed_cells, stored_cells
from hub_protocol.values import JsonObject, is_same, map_in
from hub_protocol.work import checkpoint

# A `source_ref` that the node has no more, and the one in its place, if any.
Move = tuple[JsonObject, JsonObject | None]

_DIGIT = re.compile(r"\d")


class TableUpdate:
    """A heading or a unit's cell changes only if no number is left that it would give a wrong unit.

    Otherwise each accepted number gets its new unit in its own cell. `refused` has the units' cells
    that had to stay.
    """

    def __init__(
        self,
        node: Node,
        findings: Sequence[Finding],
        chosen: Mapping[Finding, Choice],
        slugs: Collection[str],
    ) -> None:
        self.edits: list[JsonObject] = [tables.IDENTIFY]
        self.moves: list[Move] = []
        self._node, self._table, self._slugs = node, Table(node.data), slugs
        self._chosen = {each: chosen[each] for each in findings if each in chosen}
        self._cells = {(each.citation.row, each.citation.slot): each for each in findings}
        self._rows = defaultdict[str, list[Finding]](list)
        for each in findings:
            self._rows[each.citation.row or ""].append(each)
        self.refused = [each for each in self._chosen if self._strands_numbers(each)]
        for each in self.refused:
            del self._chosen[each]
        self._headed = self._update_headings()
        for row in dict.fromkeys(each.citation.row or "" for each in self._chosen):
            checkpoint()
            self._update_row(row)

    def _new_value(self, finding: Finding) -> Value | None:
        choice = self._chosen.get(finding)
        return choice.target.value if choice and choice.target else None

    def _new_rows(self, findings: list[Finding]) -> list[Row]:
        return [value.row for value in map(self._new_value, findings) if value]

    def _stays_bare(self, row: str, slot: int) -> bool:
        """It is a number that depends on another place for its unit, and is not rewritten."""
        text, finding = self._table.cell(row, column_id(slot)).text, self._cells.get((row, slot))
        choice = self._chosen.get(finding) if finding else None
        is_rewritten = choice is not None and not choice.keeps_text
        return not is_rewritten and bool(_DIGIT.search(text)) and not ends_with_unit(text)

    def _strands_numbers(self, finding: Finding) -> bool:
        old, new, row = finding.outcome.old, self._new_value(finding), finding.citation.row or ""
        if old is None or self._chosen[finding].keeps_text:
            return False
        is_relabelled = (
            new and old.column.role == "label" and old.row.label_unit != new.row.label_unit
        )
        if not is_relabelled and not (old.column.role == "unit" and new and old.text != new.text):
            return False
        unaffected = {
            it.citation.slot
            for it in self._rows[row]
            if not it.is_value
            or it.outcome.status == "unchanged"
            or (it.outcome.old and it.outcome.old.text and not it.outcome.old.unit)
        }
        slots = set(range(1, self._table.width)) - unaffected
        return any(self._stays_bare(row, slot) for slot in slots)

    def _update_headings(self) -> dict[int, str]:
        """Gives the unit that each stored column's heading then has."""
        headings = [spaced(column.heading) for column in self._table.stored_columns]
        wanted = defaultdict[int, set[tuple[str, str]]](set)
        for each in self._chosen:
            old, new = each.outcome.old, self._new_value(each)
            if old and new and each.citation.slot is not None:
                wanted[each.citation.slot].add((old.column.heading, new.column.heading))
        for slot, pairs in wanted.items():
            (was, now), *others = pairs
            if others or headings[slot] != was or split_unit(was)[1] == split_unit(now)[1]:
                continue
            if not any(self._stays_bare(row, slot) for row in self._table.row_ids):
                self.edits += self._table.set_heading(column_id(slot), now)
                headings[slot] = now
        return {slot: split_unit(heading)[1] for slot, heading in enumerate(headings)}

    def _needs_unit(self, finding: Finding) -> bool:
        """Whether its new number would otherwise be read in another unit than the page's."""
        new, old, it = self._new_value(finding), finding.outcome.old, finding.citation
        if new is None or old is None or not new.unit:
            return False
        for other in self._rows[it.row or ""]:
            if other.outcome.old and other.outcome.old.column.role == "unit":
                if (choice := self._chosen.get(other)) and not choice.keeps_text:
                    shown = choice.target.text if choice.target else ""
                else:
                    shown = spaced(other.citation.text)
                if shown == new.unit:
                    return False
        if not changes_unit(finding, self._chosen[finding].target):
            return False
        label = self._cells.get((it.row, 0))
        is_label_new = label in self._chosen and label and not self._chosen[label].keeps_text
        in_label = new.row.label_unit if is_label_new else None
        has_unit_cell = (old.unit_source or ("",))[0] == "unit"
        return has_unit_cell or new.unit not in (self._headed.get(it.slot or 0), in_label)

    def _update_row(self, id: str) -> None:
        row = self._table.row(id) or {}
        cells, own, is_listed = (
            stored_cells(row),
            map_in(row, "source_ref"),
            bool(listed_cells(row)),
        )
        chosen = [each for each in self._rows[id] if each in self._chosen]
        successors: list[JsonObject | None] = []
        for each in chosen:
            (target, keeps_text), slot = self._chosen[each], each.citation.slot or 0
            value, ref = cells[slot].value, target.ref if target else None
            if not keeps_text:
                needs_unit = self._needs_unit(each)
                value = each.rewritten(target, needs_unit=needs_unit)
                if value is None:
                    full = target and target.value and needs_unit and target.value.with_unit
                    value = full or (target.text if target else "")
            cells[slot] = tables.Cell(value, ref)
            self.moves.append((each.citation.given, ref))
            successors += [ref] * is_same(each.citation.given, own)
            if is_listed:
                self._set(
                    id, ["cells", slot], {"text": value} | ({"source_ref": ref} if ref else {})
                )
            elif not keeps_text:
                self._set(id, ["value"], value)
        if is_listed and self._node.node_type != tables.NODE_TYPE:  # No rule keeps these level.
            fields = tables.stored_row(cells, len(cells))
            self.edits += self._table.set_fields(id, {it: fields[it] for it in ("key", "value")})
        rows = self._new_rows(chosen)
        if rows and rows[0].group_name and row.get("section") not in (None, rows[0].group_name):
            self._set(id, ["section"], rows[0].group_name)
        is_complete = len(chosen) == len(self._rows[id])
        is_of_one_cell = (
            len(successors)
            == 1
            == sum(is_same(each.citation.given, own) for each in self._rows[id])
        )
        if parsed(own, self._slugs) and (is_complete or is_of_one_cell):
            whole = chosen[0].comparison.new.cite_row(rows[0]) if rows else None
            ref = successors[0] if is_of_one_cell else whole or next(filter(None, successors), None)
            self._set(id, ["source_ref"], ref)
            self.moves.append((own, ref))

    def _set(self, row: str, path: list[str | int], value: object) -> None:
        edit = {"op": "remove"} if value is None else {"op": "set", "value": value}
        self.edits.append({"path": ["rows", row, *path], **edit})
