"""The terms by which a text is found. They are stored, so a change here needs a migration."""

import re
import unicodedata
from collections.abc import Iterator

# Scripts that leave no space between words: Thai, Lao, Myanmar, Khmer, kana, Han, and Hangul,
# whose particles cling to their words.
_UNSPACED = (
    "\u0e01-\u0e3a\u0e40-\u0e4e\u0e81-\u0ecd\u1000-\u103f\u1780-\u17d3\u3005-\u3007\u3041-\u3096"
    "\u30a1-\u30fa\u30fc\u3400-\u9fff\uac00-\ud7a3\U00020000-\U000323af"
)
# Python counts no mark as a letter, and the vowels of Indic scripts are marks.
_INDIC = "\u0900-\u0963\u0966-\u0dff"
_RUN = re.compile(f"([{_UNSPACED}]+(?:\\s+[{_UNSPACED}]+)*)|((?:[^\\W_{_UNSPACED}]|[{_INDIC}])+)")
# Accents, Hebrew and Arabic vowel points, and what shows as nothing.
_IGNORED = re.compile(
    "[\u00ad\u0300-\u036f\u0591-\u05bd\u05bf-\u05c7\u0640\u064b-\u065f\u200b-\u200f]"
)
_PLURAL = re.compile(r"(?<=[a-z]{3})(?<![sui])s$")
_SILENT_E = re.compile(r"(?<=[a-z]{3})(?<=[hosxz])e$")
_THOUSANDS = re.compile(r"(?<=\d),(?=\d{3}(?!\d))")
_MAX_LENGTH = 48


def folded(text: str) -> str:
    """Without case, accents, ligatures or widths."""
    if text.isascii():
        return text.lower()
    plain = _IGNORED.sub("", unicodedata.normalize("NFKD", text).casefold())
    return unicodedata.normalize("NFC", plain)


def terms_of(text: str) -> Iterator[str]:
    """In order. Of an unspaced script, each character and each pair."""
    for unspaced, word in _RUN.findall(_THOUSANDS.sub("", folded(text))):
        if word:
            yield _stem(word[:_MAX_LENGTH])
        else:
            run = "".join(unspaced.split())
            yield from _pairs_in(run)
            yield from run


def query_terms(query: str) -> list[str]:
    """Pairs alone, where there are any, so that characters must stand together."""
    terms: list[str] = []
    for part in _THOUSANDS.sub("", folded(query)).split():
        for unspaced, word in _RUN.findall(part):
            terms += [_stem(word[:_MAX_LENGTH])] if word else _pairs_in(unspaced) or [unspaced]
    return terms


def _pairs_in(run: str) -> list[str]:
    return [run[at : at + 2] for at in range(len(run) - 1)]


def _stem(word: str) -> str:
    """What an English noun shares with its plural: box, cach and movy for boxes, caches, movies."""
    if word[-1] not in "se":
        return word
    word = _SILENT_E.sub("", _PLURAL.sub("", word))
    return word[:-2] + "y" if word.endswith("ie") and len(word) > 3 else word
