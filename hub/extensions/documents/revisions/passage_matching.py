"""Finds a passage in the next revision, sentence by sentence."""

from bisect import bisect_right
from collections.abc import Sequence
from difflib import SequenceMatcher
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from hub.extensions.documents.revisions.labels import begins_with_number, is_unit
from hub.extensions.documents.revisions.sections import counterpart
from hub.extensions.documents.revisions.sentences import Prose, Sentence, likeness

_CERTAIN = 0.7
# A shorter text, such as a label in a drawing, has too little to know it by.
_MIN_LETTERS = 4
_MAX_CANDIDATES = 3
_MAX_RIVALS = 200
_MAX_INSERTED_TOKENS = 200


class PassageMatch(NamedTuple):
    """`spans` are the new tokens, in the old order. Without them or `candidates` it is gone."""

    spans: Sequence[range]
    candidates: Sequence[Sequence[range]] = ()


class _SentenceMatch(NamedTuple):
    sentence: Sentence | None
    candidates: Sequence[Sentence] = ()


class PassageMatcher:
    def __init__(self, old: Prose, new: Prose) -> None:
        self.old, self.new = old, new
        self._match = cache(self._match_sentence)

    def with_unit(self, span: range) -> range:
        """A number is nothing without the unit after it."""
        last, *after = self.old.words(range(span.stop - 1, span.stop + 1))
        is_cut = begins_with_number(last) and after and is_unit(after[0]) and after[0] != "in"
        return range(span.start, span.stop + 1) if is_cut else span

    def match(self, span: range) -> PassageMatch:
        matches = {each: self._match(each) for each in sentences_in(self.old, span)}
        found = {old: it.sentence for old, it in matches.items() if it.sentence}
        doubtful = [old for old, it in matches.items() if it.candidates]
        spans = self._joined([_aligned(span, old, new) for old, new in found.items()], span)
        is_covered = len(spans) == 1 and all(
            it.start in spans[0] for old in doubtful for it in matches[old].candidates[:1]
        )
        if not doubtful or is_covered:
            return PassageMatch(spans)
        options = []
        for number in range(len(matches[doubtful[0]].candidates)):
            guessed = {old: it.sentence or (*it.candidates, None)[0] for old, it in matches.items()}
            guessed[doubtful[0]] = matches[doubtful[0]].candidates[number]
            pieces = [_aligned(span, old, new) for old, new in guessed.items() if new]
            options.append(self._joined(pieces, span))
        return PassageMatch([], [*filter(None, options)])

    def _joined(self, pieces: list[range], old: range) -> list[range]:
        """With what was inserted between them, and for a whole paragraph also around them."""
        pieces = [*filter(None, pieces)]
        if not pieces or not all(self._is_only_new(a.stop, b.start) for a, b in pairwise(pieces)):
            return pieces
        start, stop = pieces[0].start, pieces[-1].stop
        if self.old.spans[self.old.tokens[old.start].region] == old:
            first, last = (self.new.spans[self.new.tokens[at].region] for at in (start, stop - 1))
            start = first.start if self._is_only_new(first.start, start) else start
            stop = last.stop if self._is_only_new(stop, last.stop) else stop
        return [range(start, stop)]

    def _is_only_new(self, start: int, stop: int) -> bool:
        between = sentences_in(self.new, range(start, stop)) if start < stop else []
        is_near = 0 <= stop - start <= _MAX_INSERTED_TOKENS
        return is_near and not any(each.words in self.old.by_words for each in between)

    def _match_sentence(self, sentence: Sentence) -> _SentenceMatch:
        olds, news = self.old.similar_to(sentence), self.new.similar_to(sentence)
        copies = [some.by_words.get(sentence.words, []) for some in (self.old, self.new)]
        has_twin = any(it is not sentence and it.wording == sentence.wording for it in olds)
        if len(copies[1]) == 1 and not has_twin:
            rivals = (it for it in news if it.wording == sentence.wording and it not in copies[1])
            if copies[1][0].section == sentence.section or not any(rivals):
                return _SentenceMatch(copies[1][0])
        fresh = [it for it in news[:_MAX_RIVALS] if self._is_unclaimed(it, sentence)]
        fresh.sort(key=lambda it: -likeness(sentence.words, it.words))
        sections = [{it.section for it in some} for some in (olds, news)]
        if [*map(len, sections)] != [1, 1]:
            heir = counterpart(sentence.section, *sections)
            olds = [it for it in olds if it.section == sentence.section]
            news = [it for it in news if it.section == heir]
        found = _within_section(sentence, olds, news)
        return _SentenceMatch(found, [] if found else fresh[:_MAX_CANDIDATES])

    def _is_unclaimed(self, new: Sentence, old: Sentence) -> bool:
        """No other sentence of the old revision says just the same."""
        return new.words == old.words or new.words not in self.old.by_words


def sentences_in(prose: Prose, span: range) -> list[Sentence]:
    first, last = (
        bisect_right(prose.sentences, at, key=lambda each: each.start)
        for at in (span.start, span.stop - 1)
    )
    return prose.sentences[first - 1 : last]


def _within_section(
    sentence: Sentence, olds: list[Sentence], news: list[Sentence]
) -> Sentence | None:
    was, now = ([it for it in some if it.words == sentence.words] for some in (olds, news))
    if now:
        return now[was.index(sentence)] if len(now) >= len(was) else None
    if sum(map(len, sentence.wording)) < _MIN_LETTERS:
        return None
    has_twin = any(it is not sentence and it.wording == sentence.wording for it in olds)
    repeated = {it.words for it in olds} & {it.words for it in news}
    stayed = [it for it in olds if it.words in repeated]
    olds, news = ([it for it in some if it.words not in repeated] for some in (olds, news))
    twins = [[it for it in some if it.wording == sentence.wording] for some in (olds, news)]
    if has_twin or len(twins[1]) > 1:
        # "Model 10 gives 5 bar" beside "Model 20 gives 7 bar": the first number is the label.
        first = sentence.numbers[:-1][:1]
        twins = [[it for it in some if first and it.numbers[:1] == first] for some in twins]
    if [*map(len, twins)] == [1, 1]:
        return twins[1][0]
    is_alone = len(olds) == len(news) == 1 and not stayed
    return news[0] if is_alone and likeness(sentence.wording, news[0].wording) >= _CERTAIN else None


def _aligned(span: range, old: Sentence, new: Sentence) -> range:
    """What has become of the part of the old sentence that lies in the span."""
    start, stop = max(span.start, old.start) - old.start, min(span.stop, old.end) - old.start
    first, last = 0, len(new.words)
    blocks = SequenceMatcher(None, old.words, new.words, autojunk=False).get_opcodes()
    for _, old_start, old_stop, new_start, new_stop in blocks:
        is_level = old_stop - old_start == new_stop - new_start
        if start and old_start <= start < old_stop:
            first = new_start + (start - old_start) * is_level
        if stop < len(old.words) and old_start < stop <= old_stop:
            last = new_stop - (old_stop - stop) * is_level
    return range(new.start + first, new.start + last)
