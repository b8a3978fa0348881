"""Rows, columns and spans from how a table's text lines up. Rules are hints."""

from collections.abc import Iterator
from itertools import pairwise
from statistics import median

from hub.extensions.documents.pdf.geometry import union
from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.pdf.prose import is_caption
from hub.extensions.documents.pdf.tables.cells import (
    ColumnKinds,
    DraftCell,
    DraftTable,
    column_kinds,
)
from hub.extensions.documents.pdf.tables.columns import Columns
from hub.extensions.documents.pdf.tables.header import header_length, titles
from hub.extensions.documents.pdf.tables.levels import Stacks
from hub.extensions.documents.pdf.tables.phrases import Line, is_aside, is_wordy, phrases
from hub.extensions.documents.pdf.tables.rows import (
    PhrasesByColumn,
    band_rows,
    bottom_of,
    is_full,
    top_of,
    wraps,
)
from hub.extensions.documents.pdf.tables.rules import Rules
from hub.extensions.documents.pdf.tables.stacked import StackedRows, stacked_rows
from hub.extensions.documents.pdf.tables.vocabulary import (
    is_limit_heading,
    is_quantity,
    is_value,
)
from hub.extensions.documents.pdf.tokens import Phrase, Token, box_of, lines_of, rows, split_by

_SHORT_TABLE = 14


def lines_in(tokens: list[Token], rules: Rules) -> list[Line]:
    return list(filter(None, (phrases(row, rules) for row in rows(tokens))))


def structured(lines: list[Line], words: list[Token], rules: Rules, box: Box) -> DraftTable | None:
    """`words` are those of the lines, and the filler between them."""
    kept = _without_caption_and_notes(lines, box)
    if sum(len(line) > 1 for line in lines[kept]) < 2:
        return None
    if len(lines[kept]) < len(lines):
        top = lines[kept.start][0].y0 - 1 if kept.start else box[1]
        bottom = lines[kept.stop - 1][0].y1 + 1 if kept.stop < len(lines) else box[3]
        lines, box = lines[kept], (box[0], top, box[2], bottom)
        words, _ = split_by(box, words)
    length = header_length(lines, rules, box)
    body = lines[length:]
    columns = Columns(body if sum(len(line) > 1 for line in body) > 1 else lines)
    limits = [it for it in lines[:length] if any(is_limit_heading(phrase.text) for phrase in it)]
    if limits or (length and len(lines[length - 1]) > len(columns)):
        # A column may have a title and little or nothing in it.
        columns = Columns([(limits or lines[:length])[-1], *body])
    if len(columns) < 2:
        return None
    xs = columns.bounds(box[0], box[2])
    # A heading over several columns has spaces of its own.
    lines = [
        it if at < length - 1 and 2 * len(it) <= len(columns) + 1 else columns.parted(it)
        for at, it in enumerate(lines)
    ]
    heads = titles(lines[:length], columns, rules)
    depth = max((title.row + 1 for title in heads), default=0)
    pieces = []
    for title in heads:
        _, top, _, bottom = box_of(title.lines)
        first, end = title.cols.start, title.cols.stop
        row_end = title.row + 1 if title.has_children else depth
        tokens = [token for phrase in title.lines for token in phrase.tokens]
        pieces.append(
            DraftCell(title.row, first, row_end, end, (xs[first], top, xs[end], bottom), tokens)
        )
    kinds = column_kinds(
        (cols.start, cols.stop, phrase.text)
        for line in lines
        for phrase in line
        for cols in [columns.of(phrase)]
    )
    pieces += _body(lines[length:], depth, columns, kinds, rules, box)
    return DraftTable.of(pieces, box, words)


def _body(
    lines: list[Line], row: int, columns: Columns, kinds: ColumnKinds, rules: Rules, box: Box
) -> list[DraftCell]:
    """`row` is the number of its first row."""
    xs, bands = columns.bounds(box[0], box[2]), _bands(lines, columns, rules, box)
    pieces: list[DraftCell] = []
    label = None
    for band in bands:
        dominant = len(bands) == 1 or 2 * len(band) > max(len(lines), _SHORT_TABLE)
        if not dominant and (found := stacked_rows(_stacks(band), kinds, xs[1:])):
            pieces += _stacked_cells(row, found, columns, xs)
            row, label = row + len(found.levels), None
            continue
        for record in band_rows(band, columns.ends, dominant):
            cells = list(_cells(row, record, columns, xs))
            if label is not None and _label_continues(pieces[label], record[0], rules):
                pieces[label] = _joined([pieces[label], cells.pop(0)])
            else:
                label = len(pieces) if cells[0].col == 0 else None
            pieces += cells
            row += 1
    return _spanning_short_rules(pieces, columns, rules) if len(bands) > 2 else pieces


def _without_caption_and_notes(lines: list[Line], box: Box) -> slice:
    """They may be within the table's frame or shading."""
    widest = max(map(len, lines), default=0)

    def is_text(line: Line) -> bool:
        alone = len(line) == 1 or (len(line) == 2 and len(line[0].text) <= 3 and widest > 2)
        return alone and is_wordy(line[-1]) and line[-1].width > 0.6 * (box[2] - box[0])

    first, end = 0, len(lines)
    for at, line in enumerate(lines[:6]):
        if is_caption(line[0].text) or (at == first and is_text(line)):
            first = at + 1
        elif len(line) > 1:
            break
    for at in range(len(lines) - 1, first, -1):
        if is_aside(lines[at], box[0], box[2]) or is_text(lines[at]):
            end = at
        elif len(lines[at]) > 1:
            break
    return slice(first, end)


def _label_continues(label: DraftCell, line: PhrasesByColumn, rules: Rules) -> bool:
    """Whether a label wraps on beside the next row, which the second column names."""
    if 0 not in line or 1 not in line or is_value(line[1].text):
        return False
    rest, last = line[0], label.tokens[-1]
    return (
        label.tokens[0].text[0].isupper()
        and rest.text[0].islower()
        and rest.y0 - last.y1 < 0.5 * rest.size
        and not rules.covered(last.y1 - last.size / 2, rest.middle, rest.x0, rest.x1)
    )


def _bands(
    lines: list[Line], columns: Columns, rules: Rules, box: Box
) -> list[list[PhrasesByColumn]]:
    """The lines from one rule to the next."""
    bands = [[_by_column(lines[0], columns)]]
    for above, line in pairwise(lines):
        if rules.covered(above[0].middle, line[0].middle, box[0], box[2]) > 0.5:
            bands.append([])
        bands[-1].append(_by_column(line, columns))
    return bands


def _by_column(line: Line, columns: Columns) -> PhrasesByColumn:
    placed: PhrasesByColumn = {}
    for phrase in line:
        col = columns.of(phrase).start
        placed[col] = Phrase(placed[col].tokens + phrase.tokens) if col in placed else phrase
    return placed


def _cells(
    row: int, record: list[PhrasesByColumn], columns: Columns, xs: list[float]
) -> Iterator[DraftCell]:
    stacks = _stacks(record)
    top, bottom = top_of(record[0]), bottom_of(record[-1])
    for col, following in pairwise([*sorted(stacks), len(columns)]):
        end = min(max(columns.of(phrase).stop for phrase in stacks[col]), following)
        tokens = [token for phrase in stacks[col] for token in phrase.tokens]
        yield DraftCell(row, col, row + 1, end, (xs[col], top, xs[end], bottom), tokens)


def _stacks(lines: list[PhrasesByColumn]) -> Stacks:
    stacks: Stacks = {}
    for line in lines:
        for col, phrase in line.items():
            stacks.setdefault(col, []).append(phrase)
    return stacks


def _stacked_cells(
    row: int, found: StackedRows, columns: Columns, xs: list[float]
) -> Iterator[DraftCell]:
    for col, parts in found.parts.items():
        for first, end, lines, title in parts:
            _, top, _, bottom = box_of(lines)
            stop = min(columns.of(line).stop for line in lines)
            stop = min([max(stop, col + 1), *(other for other in found.parts if other > col)])
            box = (
                xs[col],
                min(top, found.levels[first]),
                xs[stop],
                max(bottom, found.levels[end - 1]),
            )
            tokens = [token for line in lines for token in line.tokens]
            yield DraftCell(row + first, col, row + end, stop, box, tokens, title)


def _joined(cells: list[DraftCell]) -> DraftCell:
    return cells[0]._replace(
        row_end=cells[-1].row_end,
        box=union(cell.box for cell in cells),
        tokens=[token for cell in cells for token in cell.tokens],
    )


def _spanning_short_rules(
    pieces: list[DraftCell], columns: Columns, rules: Rules
) -> list[DraftCell]:
    """A rule that leaves a column out is one that its cell spans, if other rules do not."""
    heights: dict[int, list[float]] = {}
    for piece in pieces:
        if piece.row_end == piece.row + 1:
            heights.setdefault(piece.row, []).append((piece.box[1] + piece.box[3]) / 2)
    middles = {row: median(some) for row, some in sorted(heights.items())}
    crossed = [
        (
            row,
            [
                rules.covered(top, bottom, *span) > 0.6
                for span in zip(columns.starts, columns.ends, strict=True)
            ],
        )
        for (_, top), (row, bottom) in pairwise(middles.items())
    ]
    first, end = pieces[0].row, max(piece.row_end for piece in pieces)
    for col in range(len(columns)):
        short = {row for row, covers in crossed if any(covers) and not covers[col]}
        walls = [first, *(row for row, covers in crossed if covers[col]), end]
        for top, bottom in pairwise(walls) if short and len(walls) > 2 else ():
            met = [it for it in pieces if it.col <= col < it.col_end and top <= it.row < bottom]
            is_boxed = short.issuperset(range(top + 1, bottom))
            if met and is_boxed and bottom > top + 1 and _is_one_text(met, col, columns.ends[col]):
                whole = _joined(met)._replace(row=top, row_end=bottom)
                pieces = [it for it in pieces if all(it is not other for other in met)] + [whole]
    return pieces


def _is_one_text(cells: list[DraftCell], col: int, edge: float) -> bool:
    if any((cell.col, cell.col_end) != (col, col + 1) for cell in cells):
        return False
    lines = [lines_of(cell.tokens) for cell in cells]
    return all(
        not is_quantity(lower[0].text)
        and lower[0].y0 - upper[-1].y1 < 0.9 * lower[0].size
        and (wraps(upper[-1], lower[0]) or is_full(upper[-1], lower[0], edge))
        for upper, lower in pairwise(lines)
    )
