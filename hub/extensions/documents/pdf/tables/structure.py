"""Rows, columns and spans from how a table's text lines up. Rules are hints."""

from collections.abc import Iterator
from itertools import pairwise

from hub.extensions.documents.pdf.blocks import Block
from hub.extensions.documents.pdf.geometry import union
from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.pdf.prose import is_caption, is_note
from hub.extensions.documents.pdf.tables.cells import DraftCell, table_block
from hub.extensions.documents.pdf.tables.columns import Columns
from hub.extensions.documents.pdf.tables.header import header_length, titles
from hub.extensions.documents.pdf.tables.phrases import Line, is_value, is_wordy, phrases
from hub.extensions.documents.pdf.tables.rows import PhrasesByColumn, band_rows, bottom_of, top_of
from hub.extensions.documents.pdf.tables.rules import Rules
from hub.extensions.documents.pdf.tokens import Phrase, Token, box_of, rows, split_by


def lines_in(tokens: list[Token], rules: Rules) -> list[Line]:
    return list(filter(None, (phrases(row, rules) for row in rows(tokens))))


def structured(lines: list[Line], words: list[Token], rules: Rules, box: Box) -> Block | None:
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
    if length and len(lines[length - 1]) > len(columns):
        # A column may have a title and nothing in it.
        columns = Columns(lines[length - 1 :])
    if len(columns) < 2:
        return None
    xs = columns.bounds(box[0], box[2])
    lines = [columns.parted(line) for line in lines]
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
    label = None
    for row, record in enumerate(_table_rows(lines[length:], columns, rules, box), depth):
        cells = list(_cells(row, record, columns, xs))
        if label is not None and _label_continues(pieces[label], record[0], rules):
            above, rest = pieces[label], cells.pop(0)
            pieces[label] = above._replace(
                row_end=row + 1, box=union([above.box, rest.box]), tokens=above.tokens + rest.tokens
            )
        else:
            label = len(pieces) if cells[0].col == 0 else None
        pieces += cells
    return table_block(pieces, box, words)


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
        if is_note(lines[at][0].text) or is_text(lines[at]):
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


def _table_rows(
    lines: list[Line], columns: Columns, rules: Rules, box: Box
) -> Iterator[list[PhrasesByColumn]]:
    bands = [[_by_column(lines[0], columns)]]
    for above, line in pairwise(lines):
        if rules.covered(above[0].middle, line[0].middle, box[0], box[2]) > 0.5:
            bands.append([])
        bands[-1].append(_by_column(line, columns))
    for band in bands:
        yield from band_rows(band, columns.ends, len(bands) < 3 or 2 * len(band) > len(lines))


def _by_column(line: Line, columns: Columns) -> PhrasesByColumn:
    placed: PhrasesByColumn = {}
    for phrase in line:
        col = columns.of(phrase).start
        placed[col] = Phrase(placed[col].tokens + phrase.tokens) if col in placed else phrase
    return placed


def _cells(
    row: int, record: list[PhrasesByColumn], columns: Columns, xs: list[float]
) -> Iterator[DraftCell]:
    stacks: dict[int, list[Phrase]] = {}
    for line in record:
        for col, phrase in line.items():
            stacks.setdefault(col, []).append(phrase)
    top, bottom = top_of(record[0]), bottom_of(record[-1])
    for col, following in pairwise([*sorted(stacks), len(columns)]):
        end = min(max(columns.of(phrase).stop for phrase in stacks[col]), following)
        tokens = [token for phrase in stacks[col] for token in phrase.tokens]
        yield DraftCell(row, col, row + 1, end, (xs[col], top, xs[end], bottom), tokens)
