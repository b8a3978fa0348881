"""A document's running text as sentences of tokens, each of which knows where it stands."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from hub.extensions.documents.pdf.model import Region
from hub.extensions.documents.revisions.labels import begins_with_number, is_unit
from hub.extensions.documents.revisions.sections import Section

_SIMILAR = 0.55
_LETTER = r"[^\W\d_\u0e00-\u0eff\u3000-\u9fff]"
_TOKEN = re.compile(
    rf"(?:(?<!\w)[-+±\u2212\u2013])?\d+(?:[.,]\d+)*|{_LETTER}+(?:[-\u2010\u00ad]\s?{_LETTER}+)*|\S"
)
_HYPHEN = re.compile(r"(?<=\w)[-\u2010\u00ad]\s?")
_LOOKALIKES = str.maketrans("\u2212\u2013\u2018\u2019\u201c\u201d", "--''\"\"")
_ENDS = frozenset(".!?\u3002")
_MAX_SENTENCE_TOKENS = 150
_RAREST_WORDS, _MAX_POSTINGS, _MAX_COMPARED = 12, 1000, 30


class Token(NamedTuple):
    """`region` is a position among the document's regions, and `start` one in that one's text."""

    text: str
    region: int
    start: int
    end: int


@dataclass(eq=False)
class Sentence:
    """`start` is the position of its first token in the document."""

    start: int
    words: tuple[str, ...]
    section: Section

    @property
    def end(self) -> int:
        return self.start + len(self.words)

    @cached_property
    def numbers(self) -> list[str]:
        return [*filter(begins_with_number, self.words)]

    @cached_property
    def wording(self) -> tuple[str, ...]:
        """What it says apart from its numbers and their units."""
        wording: list[str] = []
        for word in self.words:
            if begins_with_number(word):
                wording.append("#")
            elif word.isalnum() and not (wording[-1:] == ["#"] and is_unit(word)):
                wording.append(word.casefold())
        return tuple(wording)


class Prose:
    def __init__(self, regions: Sequence[Region], sections: dict[str, Section]) -> None:
        self.regions = regions
        # Running headers come last, so that a sentence can go on over a page's end.
        order = sorted(range(len(regions)), key=lambda at: regions[at].kind == "margin")
        self.tokens: list[Token] = []
        self.spans: dict[int, range] = {}
        for at in (each for each in order if regions[each].kind != "table"):
            start = len(self.tokens)
            self.tokens += tokens_of(regions[at].text, at)
            self.spans[at] = range(start, len(self.tokens))
        self.sentences = [
            Sentence(
                span.start,
                tuple(self.words(span)),
                sections.get(regions[self.tokens[span.start].region].id, frozenset()),
            )
            for span in self._sentence_spans()
        ]
        self.by_words = defaultdict[tuple[str, ...], list[Sentence]](list)
        self._by_wording = defaultdict[tuple[str, ...], list[Sentence]](list)
        self._postings = defaultdict[str, list[tuple[str, ...]]](list)
        for sentence in self.sentences:
            self.by_words[sentence.words].append(sentence)
            self._by_wording[sentence.wording].append(sentence)
        for wording in self._by_wording:
            for word in {*wording}:
                self._postings[word].append(wording)

    def words(self, span: range) -> list[str]:
        return [token.text for token in self.tokens[span.start : span.stop]]

    def pieces(self, span: range) -> Iterator[tuple[int, str]]:
        """The text that it takes from each region."""
        for at, some in groupby(self.tokens[span.start : span.stop], lambda token: token.region):
            tokens = [*some]
            yield at, self.regions[at].text[tokens[0].start : tokens[-1].end]

    def text(self, span: range) -> str:
        return " ".join(text for _, text in self.pieces(span))

    def similar_to(self, sentence: Sentence) -> list[Sentence]:
        postings = (self._postings.get(word, []) for word in sorted({*sentence.wording}))
        rarest = sorted(filter(None, postings), key=len)[:_RAREST_WORDS]
        shared = Counter(wording for some in rarest for wording in some[:_MAX_POSTINGS])
        wordings = [sentence.wording, *(it for it, _ in shared.most_common(_MAX_COMPARED))]
        alike = (it for it in dict.fromkeys(wordings) if _is_similar(sentence.wording, it))
        return [each for wording in alike for each in self._by_wording.get(wording, ())]

    def _sentence_spans(self) -> Iterator[range]:
        start = 0
        for at in range(1, len(self.tokens) + 1):
            if at == len(self.tokens) or at - start == _MAX_SENTENCE_TOKENS or self._begins(at):
                yield range(start, at)
                start = at

    def _begins(self, at: int) -> bool:
        before, token = self.tokens[at - 1], self.tokens[at]
        if before.region != token.region:
            kinds = {self.regions[each.region].kind for each in (before, token)}
            return kinds != {"paragraph"} or before.text in _ENDS or not token.text[0].islower()
        is_apart = before.end < token.start and token.text[0].isupper()
        return token.text == "•" or before.text == "\u3002" or (before.text in _ENDS and is_apart)


def tokens_of(text: str, region: int = 0) -> list[Token]:
    return [Token(_plain(found[0]), region, *found.span()) for found in _TOKEN.finditer(text)]


def words_of(text: str) -> list[str]:
    return [token.text for token in tokens_of(text)]


def occurrences(wanted: Sequence[str], words: Sequence[str]) -> list[int]:
    """Whatever their case."""
    wanted, words = ([each.casefold() for each in some] for some in (wanted, words))
    firsts = (at for at, word in enumerate(words) if wanted and word == wanted[0])
    return [at for at in firsts if words[at : at + len(wanted)] == wanted]


def likeness(one: Sequence[str], other: Sequence[str]) -> float:
    return 1.0 if one == other else SequenceMatcher(None, one, other, autojunk=False).ratio()


def _is_similar(one: Sequence[str], other: Sequence[str]) -> bool:
    """Counting the words that they share is quicker, and gives an upper bound."""
    shared = sum(map({*other}.__contains__, one))
    return 2 * shared >= _SIMILAR * (len(one) + len(other)) and likeness(one, other) >= _SIMILAR


def _plain(token: str) -> str:
    if token.isascii() and token.isalnum():
        return token
    return unicodedata.normalize("NFKC", _HYPHEN.sub("", token)).translate(_LOOKALIKES)
