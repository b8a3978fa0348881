"""Whether one document looks like an earlier revision of another."""

import re
from collections.abc import Iterable

from hub.extensions.documents.pdf.model import Page
from hub.extensions.documents.pdf.terms import folded, terms_of

_EDITION = re.compile(
    r"\.pdf$|(?<![a-z])(?:rev(?:ision)?|ver(?:sion)?|issue|edition)[ ._-]*(?:[a-z](?![a-z])|[\d.]+)"
    r"|(?<![a-z0-9])(?:[vr][\d.]+|(?:19|20)\d\d(?:[._-]?\d\d){0,2}|new|old|final|draft|copy"
    r"|revised|updated)(?![a-z0-9])|\(\d+\)|[ _-](?:[a-z]|\d)(?=\.pdf$)"
)
_MIN_WORDS = 5


def has_like_name(one: str, other: str) -> bool:
    """They differ at most by a revision's mark, a date or the like."""
    stems = [re.sub(r"[\W_]+", "", _EDITION.sub("", folded(name))) for name in (one, other)]
    return folded(one) == folded(other) or (stems[0] == stems[1] and bool(stems[0]))


def words_on(pages: Iterable[Page]) -> set[str]:
    """Numbers are what a revision changes."""
    texts = (region.text for page in pages for region in page.regions)
    return {term for text in texts for term in terms_of(text) if not term[0].isdigit()}


def shared_part(one: set[str], other: set[str]) -> float:
    if min(len(one), len(other)) < _MIN_WORDS:
        return 0.0
    return 2 * len(one & other) / (len(one) + len(other))
