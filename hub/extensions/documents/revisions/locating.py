"""What a `source_ref` cites in the old revision: cells of a table, or a run of its text."""

from typing import NamedTuple

from msgspec.structs import replace

from hub.extensions.documents.checks.quotes import TOLERANCE
from hub.extensions.documents.pdf.geometry import contains_centre, touch
from hub.extensions.documents.pdf.model import Box, Region
from hub.extensions.documents.refs import quote_of
from hub.extensions.documents.revisions.contents import Revision
from hub.extensions.documents.revisions.labels import key_of
from hub.extensions.documents.revisions.sentences import occurrences, words_of
from hub.extensions.documents.revisions.table_values import Value, ValueTable
from hub_protocol.models import SourceRef, TableCell

Place = list[Value] | range


class Position(NamedTuple):
    """Where a placed table has a cell. One that spans is cited alike from each of its places."""

    row: int
    col: int
    heading: str


def locate(old: Revision, ref: SourceRef, text: str, position: Position | None) -> Place | None:
    """`text` is what the canvas shows, which may be a part of what is cited. None if in doubt."""
    table = old.tables.get(ref.region_id or "")
    row = table.rows.get(ref.cell.row) if table and ref.cell else None
    if row and ref.cell and 0 <= ref.cell.col < len(row.cells):
        return [_placed_as(Value(row, ref.cell.col), position)]
    if not ref.bbox and (replaced := old.earlier.get(ref.region_id or "")):
        ref = replace(ref, bbox=_box_in(replaced, ref.cell))
    on_page = old.pages.get(ref.page, [])
    named = [at for at in on_page if old.regions[at].id == ref.region_id]
    regions = named or [
        at for at in on_page if not ref.bbox or touch(ref.bbox, old.regions[at].bbox)
    ]
    tables = [old.tables[id] for at in regions if (id := old.regions[at].id) in old.tables]
    cells = [_values_in(table, ref.bbox) for table in tables]
    spans = [old.prose.spans[at] for at in regions if old.regions[at].kind != "table"]
    spans = [*filter(None, spans)]
    if len(regions) == 1 and spans and _is_whole(old.regions[regions[0]], ref, bool(named)):
        found: list[Place] = [spans[0]]
    else:
        found = _quoted(old, words_of(ref.quote or text), cells, spans)
    if not found and (named or ref.bbox) and (not ref.quote or ref.cell):
        found = [*filter(None, cells), *spans]
    return _narrowed(old, found[0], words_of(text)) if len(found) == 1 else None


def _box_in(region: Region, at: TableCell | None) -> Box:
    cells = (it for it in region.cells or () if at and (it.row, it.col) == (at.row, at.col))
    return next(cells, region).bbox


def _placed_as(cited: Value, at: Position | None) -> Value:
    """Which of the places that the cell covers is meant."""
    row = cited.row.table.rows.get(at.row) if at and cited.cell else None
    if at is None or row is None:
        return cited
    covered = [Value(row, col) for col, cell in enumerate(row.cells) if cell is cited.cell]
    headed = [it for it in covered if key_of(it.column.heading) == key_of(at.heading)]
    return min(headed or covered, key=lambda it: abs(it.col - at.col), default=cited)


def _values_in(table: ValueTable, box: Box | None) -> list[Value]:
    return [
        Value(row, col)
        for row in table.rows.values()
        for col, cell in enumerate(row.cells)
        if cell and (cell.row, cell.col) == (row.number, col)
        if box is None or contains_centre(box, cell.bbox) or _holds(cell.bbox, box)
    ]


def _holds(cell: Box, box: Box) -> bool:
    """The box is around words of the cell, or runs along its line."""
    overlap = min(cell[2], box[2]) - max(cell[0], box[0])
    return overlap > TOLERANCE and cell[1] <= (box[1] + box[3]) / 2 <= cell[3]


def _is_whole(region: Region, ref: SourceRef, is_named: bool) -> bool:
    """The quote of a long region is only its beginning."""
    if not ref.quote:
        return is_named and region.kind != "figure"
    return ref.quote == quote_of(region.text)


def _quoted(
    old: Revision, quote: list[str], tables: list[list[Value]], spans: list[range]
) -> list[Place]:
    found: list[Place] = []
    for values in tables:
        words = [(word, value) for value in values for word in words_of(value.text)]
        for at in occurrences(quote, [word for word, _ in words]):
            found.append([*dict.fromkeys(value for _, value in words[at : at + len(quote)])])
    runs: list[range] = []
    for span in sorted(spans, key=lambda each: each.start):
        start = runs.pop().start if runs and runs[-1].stop == span.start else span.start
        runs.append(range(start, span.stop))
    for run in runs:
        found += (run[at : at + len(quote)] for at in occurrences(quote, old.prose.words(run)))
    return found


def _narrowed(old: Revision, place: Place, shown: list[str]) -> Place:
    if isinstance(place, range):
        within = occurrences(shown, old.prose.words(place))
        return place[within[0] : within[0] + len(shown)] if len(within) == 1 else place
    same = [it for it in place if shown in (words_of(it.text), words_of(it.with_unit))]
    return same if len(same) == 1 else place
