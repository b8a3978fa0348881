"""Lists of keys and values that no columns line up: joined by dots, or by a colon."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from hub.extensions.documents.pdf.geometry import grown
from hub.extensions.documents.pdf.prose import BULLETS, is_caption, is_note
from hub.extensions.documents.pdf.tables.cells import DraftCell, DraftTable
from hub.extensions.documents.pdf.tables.phrases import phrases, without_filler
from hub.extensions.documents.pdf.tables.rules import TYPED_RULE, Rules
from hub.extensions.documents.pdf.tables.vocabulary import is_quantity, is_unit
from hub.extensions.documents.pdf.tokens import Phrase, Token, box_of, line_parts, rows, split_by

_MAX_LISTS = 60
_MAX_KEY_WORDS = 7


class _Entry(NamedTuple):
    """It is `crowded` if more cells follow in its line, or a rule parts it."""

    key: list[Token]
    value: list[Token]
    is_crowded: bool = False

    @property
    def line(self) -> Phrase:
        return Phrase(self.key + self.value)


def leader_lists(tokens: list[Token], rules: Rules) -> tuple[list[DraftTable], list[Token]]:
    """The lists with a row of dots before each value, and the words that are in none."""
    upright = [token for token in tokens if not token.turn]
    if sum(min(len(token.text), 4) for token in upright if token.text[0] in ".…·") < 8:
        return [], tokens
    entries = [entry for row in rows(upright) for entry in _led_entries(row, rules)]
    tables = []
    for run in _runs(entries, 5.5):
        free = set(upright)
        found = [entry for entry in run if free.issuperset(entry.key + entry.value)]
        if len(found) > 1 and sum(entry.is_crowded for entry in found) < 0.5 * len(found):
            for part in _with_lines_between(found, upright):
                tables.append(_table(part, upright))
                upright = _without(upright, tables[-1:])
    return tables, _without(tokens, tables)


def colon_lists(tokens: list[Token]) -> tuple[list[DraftTable], list[Token]]:
    """Lines such as "Mass: 4 kg", one under another. The words are upright."""
    if sum(token.text[-1] in ":\uff1a" for token in tokens) < 3:
        return [], tokens
    parts = (part.tokens for row in rows(tokens) for part in line_parts(row))
    tables = [
        _table(found, tokens)
        for found in _runs([*filter(None, map(_colon_entry, parts))], 2.0)
        if len(found) > 2
        and sum(is_quantity(Phrase(entry.value).text) for entry in found) > 0.6 * len(found)
    ]
    return tables, _without(tokens, tables)


def _without(tokens: list[Token], tables: list[DraftTable]) -> list[Token]:
    taken = {token.order for table in tables for token in table.words}
    return [token for token in tokens if token.order not in taken]


def _colon_entry(line: list[Token]) -> _Entry | None:
    first = int(line[0].text in BULLETS)
    for at, token in enumerate(line[: min(_MAX_KEY_WORDS, len(line) - 1)], 1):
        if token.text[-1] in ":\uff1a" and at > first:
            return _Entry(line[first:at], line[at:])
    return None


def _led_entries(row: list[Token], rules: Rules) -> Iterator[_Entry]:
    kept = {token.order for token in without_filler(row)}
    runs = [[*run] for _, run in groupby(row, lambda token: token.order in kept)]
    taken = 0
    for at, run in enumerate(runs[1:-1], 1):
        if run[0].order in kept or TYPED_RULE.fullmatch(run[0].text):
            continue
        before, after = runs[at - 1][taken:], runs[at + 1]
        key, value = _adjacent(before[::-1], 2.5)[::-1], _adjacent(after, 1.2)
        taken, following = len(value), phrases(after[len(value) :], rules)[:1]
        if key and max(run[0].x0 - key[-1].x1, value[0].x0 - run[-1].x1) < 6 * key[-1].size:
            is_crowded = (
                any(is_quantity(it.text) or is_unit(it.text) for it in following)
                or (not following and at + 3 < len(runs))
                or rules.parts(key[-1].x1, value[0].x0, (value[0].y0 + value[0].y1) / 2)
            )
            yield _Entry(key, value, is_crowded)


def _adjacent(tokens: list[Token], ems: float) -> list[Token]:
    """The first ones, up to a gap. Text that was drawn at another time needs less of one."""
    for at, (one, other) in enumerate(pairwise(tokens), 1):
        gap = max(other.x0 - one.x1, one.x0 - other.x1) / max(one.size, other.size)
        if gap > (ems if abs(one.order - other.order) <= 3 else 0.45):
            return tokens[:at]
    return tokens


def _runs(entries: list[_Entry], ems: float) -> list[list[_Entry]]:
    """Entries under one another, no further apart than that."""
    runs: list[list[_Entry]] = []
    for entry in entries:
        line = entry.line
        for run in runs[-4:][::-1]:
            last = run[-1].line
            shared = min(last.x1, line.x1) - max(last.x0, line.x0)
            if 0 < line.y1 - last.y1 < ems * line.size and shared > 0.5 * min(
                last.width, line.width
            ):
                run.append(entry)
                break
        else:
            runs.append([entry])
    return runs[:_MAX_LISTS]


def _with_lines_between(entries: list[_Entry], tokens: list[Token]) -> Iterator[list[_Entry]]:
    """They are labels, or the rest of a key or a value. A heading starts another list."""
    left, top, right, bottom = box_of(entry.line for entry in entries)
    size = entries[0].line.size
    used = {token.order for entry in entries for token in entry.key + entry.value}
    inside, _ = split_by((left - 6 * size, top - 1.5 * size, right + 1, bottom), tokens)
    lines = [
        part
        for row in rows(token for token in inside if token.order not in used)
        if (words := without_filler(row))
        for part in line_parts(words)
        if part.x1 > left and (part.y1 > top or _opens(part, entries[0], tokens))
    ]
    others = [
        _Entry([], it.tokens)
        if it.x0 > (left + right) / 2
        else _colon_entry(it.tokens) or _Entry(it.tokens, [])
        for it in lines
    ]
    found: list[_Entry] = []
    for entry in sorted(entries + others, key=lambda entry: (round(entry.line.y1), entry.line.x0)):
        line = entry.line
        if not entry.value and (
            line.size > 1.1 * size or is_caption(line.text) or is_note(line.text)
        ):
            if sum(bool(it.value) for it in found) > 1:
                yield found
            found = []
        elif found and (not entry.key or (not found[-1].value and _goes_on(line))):
            found[-1] = _Entry(found[-1].key + entry.key, found[-1].value + entry.value)
        else:
            found.append(entry)
    if sum(bool(it.value) for it in found) > 1:
        yield found


def _opens(line: Phrase, first: _Entry, tokens: list[Token]) -> bool:
    """Whether a line over the first entry is its label, the start of its key, or a heading."""
    key = first.line
    level = [it for it in tokens if abs(it.y1 - line.y1) < 1 and key.x0 - 1 < it.x0 < key.x1]
    is_heading = len(phrases(sorted(level, key=lambda it: it.x0), Rules([], []))) == 2
    is_label = key.x0 > line.x0 + 0.4 * key.size or _goes_on(key)
    return line.size < 1.1 * key.size and not line.text.endswith(".") and (is_label or is_heading)


def _goes_on(line: Phrase) -> bool:
    return line.text[0].islower() and line.tokens[0].text.isalpha() and len(line.tokens[0].text) > 1


def _table(entries: list[_Entry], tokens: list[Token]) -> DraftTable:
    box = grown(box_of(token for entry in entries for token in entry.key + entry.value), 1)
    pieces = []
    for row, (key, value, _) in enumerate(entries):
        _, top, _, bottom = box_of(key + value)
        x = min((token.x0 for token in value), default=box[2])
        if key:
            pieces.append(DraftCell(row, 0, row + 1, 1, (box[0], top, max(x, box[0]), bottom), key))
        if value:
            pieces.append(DraftCell(row, 1, row + 1, 2, (x, top, box[2], bottom), value))
    used = {token.order for piece in pieces for token in piece.tokens}
    inside, _ = split_by((box[0] - 2 * entries[0].line.size, *box[1:]), tokens)
    filler = [it for it in inside if it.order not in used and not it.text.strip(".…·" + BULLETS)]
    return DraftTable.of(pieces, box, [it for piece in pieces for it in piece.tokens] + filler)
