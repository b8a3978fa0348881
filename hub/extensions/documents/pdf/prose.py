"""What can be told from text alone: list markers, captions, and how lines join."""

import re
from collections.abc import Sequence

from hub.extensions.documents.pdf.model import UNNAMED

BULLETS = "•◦▪▫■□●○‣∙·►▶▸➢➤❖◆◇♦✓✔※・\u2043"
_UNSPACED = re.compile(
    "[\u2e80-\u30ff\u3400-\u9fff\uf900-\ufaff\uff00-\uffef\U00020000-\U0003ffff]"
)
_MARKER = re.compile(
    rf"[{BULLETS}{UNNAMED}*\u2013\u2014\u2212-]|\(?(\d{{1,3}}|[a-zA-Z]|[ivx]{{2,5}}|[IVX]{{2,5}})[.)]|\[\d{{1,3}}\]"
)
_SECTION = re.compile(r"\d{1,2}(\.\d{1,2})*\.?|o")
_CAPTION = re.compile(
    r"(?i)(appendix |annex )?(table|tableau|tabelle|tabla|tab\.|exhibit|figure|fig\.|chart|graph)"
    r"\s*([a-z]{0,3}[-\u2013.\s]?\d\S*+|[ivx]+\b)(?!(?<![.:])\s(?-i:[a-z]))"
)
_NOTE = re.compile(r"(?i)(sources?|notes?)\s*(\d\s*:|[:.])")
_LAST_WORD = re.compile(r"[^\W\d_]+(?=[-\u2010]\Z)")
_FIRST_WORD = re.compile(r"[^\W\d_]+")
_SENTENCE_END = re.compile("[.!?:\u3002\uff01\uff1f\uff1a\u061f][\"')\\]\u2019\u201d\u300d]*\\Z")
# English words that are seldom the first or the last syllables of a longer word.
_KEEPS_HYPHEN_AFTER = re.compile(r"(?i)self|well|non|half|cross|high|low|long|short|full|third")
_KEEPS_HYPHEN_BEFORE = re.compile(
    r"based|related|specific|term|level|scale|free|driven|oriented|income|owned|known|year|old"
)
_SUSPENDS_HYPHEN = frozenset({"and", "or", "und", "oder"})


def is_marker(word: str, numbered_heading: bool = False) -> bool:
    """Whether the word could open a list item."""
    return bool(_MARKER.fullmatch(word) or (numbered_heading and _SECTION.fullmatch(word)))


def is_caption(text: str) -> bool:
    return bool(_CAPTION.match(text))


def is_note(text: str) -> bool:
    return bool(_NOTE.match(text))


def ends_sentence(text: str) -> bool:
    return bool(_SENTENCE_END.search(text[-8:]))


def is_unspaced(character: str) -> bool:
    """Whether it is of a script that puts no space between words."""
    return character > "\u2e7f" and bool(_UNSPACED.match(character))


def spaced(words: Sequence[str]) -> str:
    """The words of one line as text."""
    text = " ".join(words)
    if text.isascii():
        return text
    parts = [words[0]]
    for word in words[1:]:
        parts.append(word if is_unspaced(parts[-1][-1]) and is_unspaced(word[0]) else f" {word}")
    return "".join(parts)


def join_lines(lines: Sequence[str]) -> str:
    """Lines as running text, with the words that were broken at their ends made whole."""
    if len(lines) < 2:
        return "".join(lines)
    parts = [lines[0]]
    context = None
    for line in lines[1:]:
        last = parts[-1]
        if last[-1] in "-\u2010" and last[-2:-1].strip():
            context = context or " ".join(lines)[:5000].lower()
            parts[-1] = _without_break_hyphen(last, line, context)
        elif not (is_unspaced(last[-1]) and is_unspaced(line[0])):
            parts.append(" ")
        parts.append(line)
    return "".join(parts)


def _without_break_hyphen(line: str, following: str, context: str) -> str:
    """The line, with its last hyphen if that is a real one."""
    word = line[-60:].rsplit(" ", 1)[-1]
    head, tail = _LAST_WORD.search(word), _FIRST_WORD.match(following)
    if not head or not tail:
        return line
    if tail[0] in _SUSPENDS_HYPHEN:
        return f"{line} "
    if (head[0] + tail[0]).lower() in context:
        return line[:-1]
    real = (
        f"{head[0]}-{tail[0]}".lower() in context
        or head[0][-1].isupper() != tail[0][0].isupper()
        or len(head[0]) == 1
        or "-" in word[:-1]
        or _KEEPS_HYPHEN_BEFORE.fullmatch(tail[0])
        or (_KEEPS_HYPHEN_AFTER.fullmatch(head[0]) and len(tail[0]) > 3)
    )
    return line if real else line[:-1]
