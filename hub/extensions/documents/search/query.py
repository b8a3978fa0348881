"""The words of a query, each with the spellings that the index may have it in.

The index has 1000kPa as one term and 1000 kPa as two. A query asks for both, so that it works on
every index that has been stored.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hub.extensions.documents.pdf.terms import folded, query_terms

_MAX_WORDS = 32
_MIN_PREFIX_LENGTH = 3
_QUANTITY = re.compile(
    r"(?<![a-z0-9])(?P<number>[0-9]{1,3}(?: [0-9]{3}){1,4}(?![0-9])|[0-9]+(?:[.,][0-9]+){0,4})"
    r"(?:\s*(?P<unit>°?[a-zμω]{1,12}[23]?))?(?![a-z0-9\u00df-\u058f])"
)


class Spelling(NamedTuple):
    """Terms that follow one another. They have letters, digits and marks only."""

    terms: tuple[str, ...]
    is_prefix: bool = False

    def count_in(self, terms: Sequence[str], *, as_prefix: bool = False) -> int:
        *first, last = self.terms
        return sum(
            (term.startswith(last) if as_prefix else term == last)
            and list(terms[at : at + len(first)]) == first
            for at, term in enumerate(terms[len(first) :])
        )


class Word(NamedTuple):
    """`text` is as the query has it, if that can be told."""

    text: str
    spellings: tuple[Spelling, ...]


def words_of(query: str) -> list[Word]:
    plain, words, end = folded(query), list[Word](), 0
    for found in _QUANTITY.finditer(plain):
        words += _plain_words(plain[end : found.start()], is_last=False)
        end = found.end()
        words += _quantity(found["number"], found["unit"], is_last=not query_terms(plain[end:]))
    words += _plain_words(plain[end:], is_last=True)
    distinct = {word.spellings: word for word in words}
    return [word._replace(text=_as_typed(word.text, query)) for word in distinct.values()][
        :_MAX_WORDS
    ]


def _plain_words(text: str, *, is_last: bool) -> Iterator[Word]:
    terms = query_terms(text)
    for number, term in enumerate(terms, 1):
        yield Word(term, (Spelling((term,), is_last and number == len(terms) and _is_open(term)),))


def _quantity(number: str, unit: str | None, *, is_last: bool) -> Iterator[Word]:
    """A word for each part. Any spelling of the whole stands for each of them."""
    digits = "".join(query_terms(number.replace(" ", "")))
    numbers = {number, number.replace(" ", "")}
    if len(query_terms(number)) == 1 and len(digits) < 16 and not digits.startswith("0"):
        numbers.add(f"{int(digits):_}".replace("_", " "))
    units = _spellings_of_unit(unit) if unit else []
    is_open = bool(is_last and unit and _is_open(unit))
    joined = [_spelling(one + other, is_open) for one in sorted(numbers) for other in units]
    for part in number.split():
        yield _word(part, [_spelling(part), *map(_spelling, sorted(numbers)), *joined])
    if unit:
        yield _word(unit, [*(_spelling(each, is_open) for each in units), *joined])


def _spellings_of_unit(unit: str) -> list[str]:
    """Keyboards have no µ, and some documents print the º of ordinals for a degree."""
    if unit[0] in "uμ" and 1 < len(unit) <= 3:
        return [f"u{unit[1:]}", f"μ{unit[1:]}"]
    return [unit, f"o{unit[1:]}"] if unit[0] == "°" else [unit]


def _spelling(text: str, is_prefix: bool = False) -> Spelling:
    return Spelling(tuple(query_terms(text)), is_prefix)


def _word(text: str, spellings: list[Spelling]) -> Word:
    return Word(text, tuple(dict.fromkeys(spellings)))


def _is_open(last_word: str) -> bool:
    """It may still be being typed."""
    return len(last_word) >= _MIN_PREFIX_LENGTH and last_word.isalpha()


def _as_typed(text: str, query: str) -> str:
    """A term has lost its case, and perhaps its ending."""
    if not text.isalpha() or text[0] > "\u058f":
        return text
    typed = re.findall(r"[^\W\d_]+", query)
    return next((each for each in typed if query_terms(each) == query_terms(text)), text)
