"""The titles that each region stands under. They tell apart what a document says several times."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import groupby

from hub.extensions.documents.pdf.model import Region
from hub.extensions.documents.pdf.tables.vocabulary import is_usual_heading
from hub.extensions.documents.revisions.labels import title_key

Section = frozenset[str]

_CAPTION = re.compile(r"tab(?:le|elle|\.)? ?\d", re.IGNORECASE)
_MAX_CAPTION_LENGTH = 150


def sections_of(regions: Sequence[Region], continued: Mapping[str, str]) -> dict[str, Section]:
    """By region. A table also has its own titles, or those of the one that it has `continued`."""
    found, headings = dict[str, Section](), list[Region]()
    body = (each for each in regions if each.kind != "margin")
    for page in ([*some] for _, some in groupby(body, lambda each: each.page)):
        captions = _captions_on(page)
        for region in page:
            is_heading = region.kind == "heading" and not _CAPTION.match(region.text)
            if is_heading:
                headings = [it for it in headings if (it.size or 0) > (region.size or 0)]
            titles = [each.text for each in headings]
            if region.kind == "table":
                titles += [captions.get(region.id) or region.caption or "", *_titles_in(region)]
            own = frozenset(map(title_key, titles)) - {""}
            found[region.id] = found.get(continued.get(region.id, ""), own)
            headings += [region] * is_heading
    return found


def without_own_title(ours: dict[str, Section], theirs: dict[str, Section]) -> dict[str, Section]:
    """What stands over all of one revision and nowhere in the other tells nothing."""
    titled = [*filter(None, ours.values())]
    own = frozenset.intersection(*titled).difference(*theirs.values()) if titled else frozenset()
    return {id: section - own for id, section in ours.items()}


def counterpart(
    section: Section, olds: Collection[Section], news: Collection[Section]
) -> Section | None:
    """Which of `news` this one of `olds` has become, if a title that only they have says so."""
    if section in news:
        return section
    private = section.difference(*(each for each in olds if each != section))
    heirs = [each for each in news if each & private and each not in olds]
    return heirs[0] if len(heirs) == 1 else None


def _titles_in(table: Region) -> list[str]:
    """What stands over its labels, which may be a title across the table."""
    above = (cell for cell in table.cells or () if cell.row < (table.header_rows or 0))
    return [it.text for it in above if it.col == 0 and not is_usual_heading(it.text)]


def _captions_on(page: Sequence[Region]) -> dict[str, str]:
    def text_at(at: int) -> str:
        if not 0 <= at < len(page) or page[at].kind not in ("heading", "paragraph"):
            return ""
        text = page[at].text
        is_line = page[at].kind == "paragraph" and len(text) <= _MAX_CAPTION_LENGTH
        return text if is_line or _CAPTION.match(text) else ""

    tables = [at for at, region in enumerate(page) if region.kind == "table"]
    above, below = (sum(bool(_CAPTION.match(text_at(at + by))) for at in tables) for by in (-1, 1))
    step = 1 if below > above else -1
    return {page[at].id: text for at in tables if (text := text_at(at + step))}
