"""What has become, in a new revision, of something that is cited from an old one."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

from hub.extensions.documents.revisions.contents import Contents, Revision
from hub.extensions.documents.revisions.labels import spaced
from hub.extensions.documents.revisions.locating import Position, locate
from hub.extensions.documents.revisions.passage_matching import PassageMatcher, sentences_in
from hub.extensions.documents.revisions.sections import sections_of, without_own_title
from hub.extensions.documents.revisions.sentences import occurrences, words_of
from hub.extensions.documents.revisions.table_values import Value, ValueTable
from hub.extensions.documents.revisions.value_matching import ValueMatcher
from hub_protocol.models import SourceRef
from hub_protocol.values import JsonObject

Status = Literal["unchanged", "changed", "gone", "uncertain"]

_NOT_SURE = "It could not be matched with certainty."
_NOT_LOCATED = "The citation does not single out a text in the earlier revision."
_NOT_READ = "It was not found, but some pages of the new revision are scans that were not read."
_OTHER_READER = "It was not found, but an older reader read one of the two. Read that one again."
_PICTURE = "Pictures are not compared."


class Target(NamedTuple):
    """Something in the new revision. It has a `value` if it is one cell."""

    text: str
    ref: JsonObject | None
    value: Value | None = None


class Outcome(NamedTuple):
    """`old` is the cited cell, if it is just one."""

    status: Status
    was: str
    target: Target | None = None
    old: Value | None = None
    candidates: Sequence[Target] = ()
    reason: str | None = None


class Comparison:
    """It blocks."""

    def __init__(self, old: Contents, new: Contents) -> None:
        ours, theirs = (sections_of(each.regions, each.continued) for each in (old, new))
        self.old = Revision(old, without_own_title(ours, theirs))
        self.new = Revision(new, without_own_title(theirs, ours))
        self._values = ValueMatcher([*self.old.tables.values()], [*self.new.tables.values()])
        # Why something that is not found may be there all the same.
        self._doubt = _NOT_READ if new.lacks_text else _OTHER_READER * (old.reader != new.reader)
        self._known: dict[tuple[SourceRef, str, Position | None], Outcome] = {}

    @cached_property
    def _passages(self) -> PassageMatcher:
        return PassageMatcher(self.old.prose, self.new.prose)

    def outcome(self, ref: SourceRef, text: str, position: Position | None = None) -> Outcome:
        """`text` is what the canvas shows."""
        key = ref, text, position
        if key not in self._known:
            outcome = self._compare(ref, text, position)
            if outcome.status == "gone" and self._doubt:
                outcome = outcome._replace(status="uncertain", reason=self._doubt)
            self._known[key] = outcome
        return self._known[key]

    def outdated_cells(self) -> Iterator[JsonObject]:
        """The citations of all the old cells that are not certainly unchanged."""
        for value in self.old.values():
            found = self._values.certain(value)
            if (found is None or not _is_same(value, found)) and (
                ref := self.old.cite_value(value)
            ):
                yield ref

    def target(self, value: Value) -> Target:
        return Target(value.text, self.new.cite_value(value), value)

    def _compare(self, ref: SourceRef, text: str, position: Position | None) -> Outcome:
        regions = (self.old.regions[at] for at in self.old.pages.get(ref.page, ()))
        if not ref.quote and any((it.id, it.kind) == (ref.region_id, "figure") for it in regions):
            return Outcome("uncertain", text, reason=_PICTURE)
        place = locate(self.old, ref, text, position)
        if place is None:
            return Outcome("uncertain", ref.quote or text, reason=_NOT_LOCATED)
        if isinstance(place, range):
            return self._of_passage(place, ref)
        if len(place) > 1:
            return self._of_cells(place, ref)
        outcome = self._of_cell(place[0])
        # An earlier reader may have misread the cell, and the canvas still has that reading.
        quote = spaced(ref.quote or "") if ref.cell else ""
        if quote and not occurrences(words_of(quote), words_of(outcome.was)):
            is_corrected = outcome.status == "unchanged"
            return outcome._replace(was=quote, status="changed" if is_corrected else outcome.status)
        return outcome

    def _of_cell(self, old: Value) -> Outcome:
        found, candidates = self._values.match(old)
        if candidates:
            options = [*map(self.target, candidates)]
            return Outcome("uncertain", old.text, None, old, options, _NOT_SURE)
        if found is None:
            return Outcome("gone", old.text, None, old)
        status: Status = "unchanged" if _is_same(old, found) else "changed"
        return Outcome(status, old.text, self.target(found), old)

    def _of_cells(self, olds: list[Value], ref: SourceRef) -> Outcome:
        outcomes, was = [*map(self._of_cell, olds)], " ".join(old.text for old in olds)
        found = [
            (old, it.target.value) for old, it in zip(olds, outcomes, strict=True) if it.target
        ]
        pairs = [(old, new) for old, new in found if new is not None]
        tables = {new.row.table for _, new in pairs}
        if len(tables) > 1 or any(it.status == "uncertain" for it in outcomes):
            return Outcome("uncertain", was, reason=_NOT_SURE)
        if not pairs:
            return Outcome("gone", was)
        is_same = all(it.status == "unchanged" for it in outcomes)
        now = " ".join(
            new.with_unit if old.unit != new.unit and new.column.unit else new.text
            for old, new in pairs
        )
        cited = self._cite_cells(tables.pop(), [new for _, new in pairs], ref)
        return Outcome("unchanged" if is_same else "changed", was, Target(now, cited))

    def _cite_cells(self, table: ValueTable, values: list[Value], like: SourceRef) -> JsonObject:
        cells = [value.cell for value in values if value.cell]
        return self.new.cite_cells(table, cells) if like.quote else self.new.cite_table(table)

    def _of_passage(self, span: range, ref: SourceRef) -> Outcome:
        old, new = self.old.prose, self.new.prose
        wide = self._passages.with_unit(span)
        spans, candidates = self._passages.match(wide)
        is_same = old.words(wide) == [word for each in spans for word in new.words(each)]

        def target(spans: Sequence[range]) -> Target:
            # A value that was cited with its sentence goes on being so.
            cited, sentences = spans[0], sentences_in(new, spans[0])
            if len(words_of(ref.quote or "")) > len(wide):
                cited = range(sentences[0].start, sentences[-1].end)
            return Target(" ".join(map(new.text, spans)), self.new.cite_span(cited))

        # A note has its quote's spelling, which may break a word at the end of a line.
        is_quoted = ref.quote is not None and words_of(ref.quote) == old.words(span)
        was = ref.quote if ref.quote and is_quoted else old.text(span)
        if is_same:
            return Outcome("unchanged", was, target(spans)._replace(text=was))
        if spans:
            return Outcome("changed", was, target(spans))
        if candidates:
            return Outcome("uncertain", was, None, None, [*map(target, candidates)], _NOT_SURE)
        return Outcome("gone", was)


def _is_same(old: Value, new: Value) -> bool:
    return (old.text, old.unit) == (new.text, new.unit)
