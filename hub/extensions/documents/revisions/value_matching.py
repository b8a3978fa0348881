"""Finds a table's value in the next revision by what it means, wherever it has moved."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from difflib import SequenceMatcher
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

from hub.extensions.documents.revisions.labels import begins_with_number
from hub.extensions.documents.revisions.sections import Section, counterpart
from hub.extensions.documents.revisions.table_values import Row, Value, ValueTable

MAX_CANDIDATES = 5

# Telling values of one label apart takes quadratic time.
_MAX_RIVALS = 300
_MAX_ROWS_SEARCHED = 2000
_SIMILAR_LABEL = 0.6


class ValueMatch(NamedTuple):
    """With neither a `value` nor `candidates`, it is gone."""

    value: Value | None
    candidates: Sequence[Value] = ()


class _Index:
    def __init__(self, tables: Sequence[ValueTable]) -> None:
        self.by_meaning = defaultdict[tuple[str, str], list[Value]](list)
        self.by_label = defaultdict[str, list[Row]](list)
        self.by_section = defaultdict[Section, list[ValueTable]](list)
        for table in tables:
            self.by_section[table.section].append(table)
            for row in table.rows.values():
                self.by_label[row.label].append(row)
                for value in row.values:
                    self.by_meaning[row.label, value.column.key].append(value)

    def like(self, value: Value) -> list[Value]:
        return self.by_meaning.get((value.row.label, value.column.key), [])

    def sections_like(self, table: ValueTable) -> set[Section]:
        """Those of its tables that have most of this one's labels."""
        rows = (self.by_label.get(label, [])[:_MAX_RIVALS] for label in table.labels)
        shared = Counter(other for some in rows for other in {row.table for row in some})
        return {it.section for it, count in shared.items() if 2 * count >= len(table.labels)}

    def labels_beside(self, table: ValueTable) -> set[str]:
        """Those of its tables that have the titles and some labels of the other revision's."""
        same = (it.labels for it in self.by_section.get(table.section, ()))
        return {label for labels in same if labels & table.labels for label in labels}


class ValueMatcher:
    """A match is certain only if each of the two values can mean no other."""

    def __init__(self, old: Sequence[ValueTable], new: Sequence[ValueTable]) -> None:
        self._old, self._new = _Index(old), _Index(new)
        self.certain = cache(self._certain)
        self._is_same_table = cache(self._compare_tables)
        self._rows_like = cache(self._find_rows_like)

    def match(self, value: Value) -> ValueMatch:
        if (found := self.certain(value)) is not None:
            return ValueMatch(found if found.text or not value.text else None)
        options = (it for row in self._rows_like(value.row) for it in self._options_in(row, value))
        return ValueMatch(None, [*islice((it for it in options if it.text), MAX_CANDIDATES)])

    def _certain(self, value: Value) -> Value | None:
        if value.column.role != "value":
            row = self._row_of(value.row)
            return next(iter(beside(value, row)), None) if row else None
        olds, news = self._old.like(value), self._new.like(value)
        if len(olds) + len(news) > _MAX_RIVALS:
            return _by_position(value, olds, news)
        olds, news = ([it for it in some if _agree(value.row, it.row)] for some in (olds, news))
        sections = [{it.row.table.section for it in some} for some in (olds, news)]
        section = value.row.table.section
        if [*map(len, sections)] != [1, 1]:
            heir = counterpart(section, *sections)
            olds = [it for it in olds if it.row.table.section == section]
            news = [it for it in news if it.row.table.section == heir]
        found = _among_namesakes(value, olds, news)
        is_certain = found and self._is_same_table(value.row.table, found.row.table)
        return found if found and is_certain and not _may_be_another(value, found) else None

    def _row_of(self, row: Row) -> Row | None:
        """Where most of its values are now."""
        rows = [found.row for value in row.values if (found := self.certain(value))]
        if not row.values:
            olds, rows = self._old.by_label[row.label], self._new.by_label.get(row.label, [])
            return rows[0] if len(olds) == len(rows) == 1 else None
        return max(rows, key=rows.count, default=None)

    def _compare_tables(self, old: ValueTable, new: ValueTable) -> bool:
        """Under other titles it may be the same table, a part of it, or several joined."""
        if old.section == new.section:
            return True
        if 2 * len(old.labels & new.labels) < min(len(old.labels), len(new.labels)):
            return False
        olds, news = self._old.sections_like(old), self._new.sections_like(new)
        if max(len(olds), len(news)) > 1:  # Only their titles tell such tables apart.
            return counterpart(old.section, olds, news) == new.section
        stayed, existed = self._new.labels_beside(old), self._old.labels_beside(new)
        return not ((stayed and existed) or stayed & new.labels or existed & old.labels)

    def _find_rows_like(self, row: Row) -> list[Row]:
        """Its own row if that is known, or else those that are new and have a label like its."""
        if (own := self._row_of(row)) is not None:
            return [own]
        namesakes = self._new.by_label.get(row.label, [])[:_MAX_RIVALS]
        related = self._new.by_section.get(row.table.section, [])
        related = [*related, *(it.table for it in self._neighbours_of(row))]
        others = (it for table in dict.fromkeys(related) for it in table.rows.values())
        scored = {
            it: _likeness(row, it) + (it.table.section == row.table.section) / 100
            for it in (*namesakes, *islice(others, _MAX_ROWS_SEARCHED))
        }
        alike = [it for it, score in scored.items() if score >= _SIMILAR_LABEL]
        alike.sort(key=lambda it: -scored[it])
        return [*islice((it for it in alike if not self._is_taken(it)), MAX_CANDIDATES)]

    def _neighbours_of(self, row: Row) -> Iterator[Row]:
        for number in range(row.number - 2, row.number + 3):
            if (other := row.table.rows.get(number)) and (found := self._row_of(other)):
                yield found

    def _is_taken(self, row: Row) -> bool:
        olds = self._old.by_label.get(row.label, [])[:_MAX_RIVALS]
        return any(self._row_of(each) is row for each in olds)

    def _options_in(self, row: Row, value: Value) -> list[Value]:
        """The same column, or else those that are new."""
        if (same := beside(value, row)) or value.column.role != "value":
            return [it for it in same if not any(self.certain(o) == it for o in value.row.values)]
        known = {column.key for column in value.row.table.columns}
        return [it for it in row.values if it.column.key not in known]


def beside(value: Value, row: Row) -> list[Value]:
    """The row's cells in the column that this value has in the other revision."""
    cols = (n for n, it in enumerate(row.table.columns) if it.key == value.column.key)
    return [Value(row, col) for col in cols]


def _agree(one: Row, other: Row) -> bool:
    return all(other.qualifiers.get(name, it) == it for name, it in one.qualifiers.items())


def _leading(value: Value) -> dict[str, str]:
    """The cells to its left that may say when it holds, rather than be values like it."""
    return {key: text for key, (col, text) in value.row.particulars.items() if col < value.col}


def _particular(key: str, value: Value) -> str | None:
    return found[1] if (found := value.row.particulars.get(key)) else None


def _among_namesakes(value: Value, olds: list[Value], news: list[Value]) -> Value | None:
    """They all have its label, conditions, column and titles."""
    features: list[Callable[[Value], Hashable]] = [
        lambda it: it.row.group,
        lambda it: it.row.qualifiers.get("#condition"),
        *(partial(_particular, key) for key in _leading(value)),
        lambda it: it.unit,
        lambda it: it.row.name,
    ]
    for feature in features:
        if len(olds) == len(news) == 1 or not news:
            break
        if any(len({*map(feature, some)}) > 1 for some in (olds, news)):
            olds, news = (
                [it for it in its if feature(it) == feature(value)] for its in (olds, news)
            )
    return news[0] if len(olds) == len(news) == 1 else _by_position(value, olds, news)


def _by_position(value: Value, olds: list[Value], news: list[Value]) -> Value | None:
    """If its row is as it was, or else all of the others are."""
    if len(olds) != len(news):
        return None
    found = news[olds.index(value)]
    if _texts(value.row) == _texts(found.row):
        return found
    others = ((old, new) for old, new in zip(olds, news, strict=True) if old != value)
    is_only_change = len(olds) <= _MAX_RIVALS and all(a.text == b.text for a, b in others)
    return (
        found if is_only_change and _texts(value.row, value) == _texts(found.row, found) else None
    )


def _texts(row: Row, but: Value | None = None) -> list[str]:
    return [row.text(col) for col in range(len(row.cells)) if but is None or col != but.col]


def _may_be_another(old: Value, new: Value) -> bool:
    """Its number has changed, and so has something that may be a part of its label."""
    if old.text == new.text:
        return False
    ours, theirs = _leading(old), _leading(new)
    tables = old.row.table, new.row.table
    keys = [it.key for it in tables[0].columns if it.key in ours and it.key in theirs]
    words = {it.key for it in tables[0].columns if not it.is_numeric}
    labelling = {*words, *keys[:1]} if any(it.repeats_labels for it in tables) else words
    is_among_words = not old.column.is_numeric and bool(old.column.heading)
    is_among_words &= not begins_with_number(old.row.name)
    return not is_among_words and any(ours[it] != theirs[it] for it in keys if it in labelling)


def _likeness(old: Row, new: Row) -> float:
    if new.number < new.table.first_row:
        return 0
    if old.label == new.label:
        return 1 + _agree(old, new)
    symbol = old.qualifiers.get("#symbol")
    texts = [[it.text for it in row.values if it.text] for row in (old, new)]
    if (symbol and symbol == new.qualifiers.get("#symbol")) or texts[0] == texts[1]:
        return 0.9
    matcher = SequenceMatcher(None, old.label[:80], new.label[:80])
    return matcher.ratio() if matcher.quick_ratio() >= _SIMILAR_LABEL else 0
