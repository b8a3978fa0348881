"""What stays the same when a label, a heading or a title is only spelled differently."""

import re

from hub.extensions.documents.checks import unit_names
from hub.extensions.documents.pdf.terms import folded

BOUNDS = frozenset(("min", "typ", "max", "nom"))

_NAMED_UNIT = re.compile(
    r"\[(?P<square>[^][]+)\]|\((?P<round>[^()]+)\)|(?:, | in | / )(?P<last>[^][()\s]+)$"
    r"|(?:^| )(?P<bare>[^][()\s]{2,})$"
)
_FOOTNOTE = re.compile(
    r"[(\[](?:notes? ?)?\d{1,2}(?:, ?\d{1,2})*[)\]]|(?<=[^\W\d]) ?\d\)$|[*†‡]+\d?$"
    r"|(?<!\d)⁽?[\u00b9\u00b2\u00b3\u2074-\u2079]⁾?$",
    re.IGNORECASE,
)
_INSIGNIFICANT = re.compile(
    r"(?<=[^\W\d])-\s?(?=[^\W\d])|(?<!\d)[.,]|[.,](?!\d)|[^\w.,+\-<>=≤≥±%/\ufffd]|_"
)
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"))
_LONG_BOUND = re.compile(r"\b(?:(min|max)(?:imum|imal)|(typ)ical|(nom)inal)\b")
_NUMBERING = re.compile(r"(?:tab(?:le|elle|\.)? ?\d+(?:[.-]\d+)*|\d+(?:\.\d+)*(?=\.? ))\W*", re.I)
_EDITION = re.compile(
    r"\b(?:rev(?:ision)?|version|issue|edition)\b\.? ?[\w.]{1,5}\b|\bcont(?:inued|'?d|\.)", re.I
)
_NUMBER = re.compile(r"[\W]{0,3}\d")
_MAX_LENGTH, _MAX_UNIT_LENGTH = 500, 30


def is_unit(text: str) -> bool:
    """One that is not known counts as a word of its label, so its change is never overlooked."""
    return len(text) < _MAX_UNIT_LENGTH and unit_names.is_unit(unit_names.spelled(text))


def begins_with_number(text: str) -> bool:
    return bool(_NUMBER.match(text))


def split_unit(label: str) -> tuple[str, str]:
    """The label without the unit that it names, and that unit or nothing."""
    for found in reversed([*_NAMED_UNIT.finditer(label[:_MAX_LENGTH])]):
        unit = found[found.lastgroup or 0].strip()
        is_marked = found.lastgroup == "square" and not begins_with_number(unit)
        is_bound = key_of(unit) in BOUNDS and found.lastgroup in ("round", "bare")
        if (is_unit(unit) and not is_bound) or (is_marked and key_of(unit) not in BOUNDS | {""}):
            return label[: found.start()] + label[found.end() :], unit
    return label, ""


def key_of(text: str) -> str:
    """Without case, spacing, punctuation and the marks of footnotes."""
    plain = folded(_FOOTNOTE.sub("", text[:_MAX_LENGTH].strip())).translate(_DASHES)
    plain = _LONG_BOUND.sub(lambda found: found[found.lastindex or 0], plain)
    return _INSIGNIFICANT.sub("", plain).replace(",", ".")


def title_key(title: str) -> str:
    """Also without its number and its document's revision."""
    if numbering := _NUMBERING.match(title):
        rest = title[numbering.end() :]
        title = title if title[0].isdigit() and is_unit(rest.partition(" ")[0]) else rest
    return key_of(_EDITION.sub("", title)).strip("-")


def spaced(text: str) -> str:
    return " ".join(text.split())
