"""Regions that a better reading has replaced. They are kept, as citations name them."""

import hashlib
import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection, Iterable

from msgspec.structs import replace

from hub.extensions.documents.pdf.geometry import contains_centre
from hub.extensions.documents.pdf.model import Box, Cell, Page, Region, Word

_HYPHEN = re.compile(r"(?<=[^\W\d])[-\u2010\u00ad] ?(?=[^\W\d])")


class PageWords:
    """Finds a page's words by their place."""

    def __init__(self, page: Page) -> None:
        self.all = [word for line in page.lines for word in line]
        middles = [(word.bbox[1] + word.bbox[3]) / 2 for word in self.all]
        self._downwards = sorted(range(len(middles)), key=middles.__getitem__)
        self._middles = sorted(middles)

    def numbers_in(self, box: Box) -> set[int]:
        """Positions in `all`."""
        level = slice(bisect_left(self._middles, box[1]), bisect_right(self._middles, box[3]))
        return {n for n in self._downwards[level] if contains_centre(box, self.all[n].bbox)}

    def within(self, box: Box) -> list[Word]:
        return [self.all[number] for number in sorted(self.numbers_in(box))]

    def text_in(self, box: Box) -> str:
        return " ".join(word.text for word in self.within(box))


def superseding(old: Page, new: Page) -> Page:
    """The new reading, with the old one's regions as its `earlier` ones."""
    before = {region.id: region for region in (*old.earlier, *old.regions)}
    regions = [_apart_from(before, region) for region in new.regions]
    kept, words = {region.id for region in regions}, PageWords(new)
    earlier = [restated(region, words) for id, region in before.items() if id not in kept]
    return replace(new, regions=regions, earlier=earlier)


def restated(region: Region, words: PageWords) -> Region:
    """With what the page now says in its boxes, so that a misreading can no longer be quoted."""

    def text_of(piece: Region | Cell) -> str:
        now = words.text_in(piece.bbox)
        return piece.text if _has_same_words(piece.text, now) else now

    if not region.cells:
        return replace(region, text=text_of(region))
    cells = [replace(cell, text=text_of(cell)) if cell.text else cell for cell in region.cells]
    return replace(region, text="", cells=cells)


def successor(page: Page, boxes: Iterable[Box]) -> Region | None:
    """The table with the most of the words in these boxes, or else any region that has."""
    words = PageWords(page)
    wanted = {number for box in boxes for number in words.numbers_in(box)}
    shares = {each.id: len(wanted & words.numbers_in(each.bbox)) for each in page.regions}
    holders = (each for each in page.regions if shares[each.id])
    return max(holders, key=lambda each: (each.kind == "table", shares[each.id]), default=None)


def cells_at(page: Page, table: Region, boxes: Iterable[Box]) -> list[Cell]:
    """The table's cells that have words in these boxes."""
    words = PageWords(page)
    wanted = {number for box in boxes for number in words.numbers_in(box)}
    return [it for it in table.cells or () if it.text and wanted & words.numbers_in(it.bbox)]


def region_id(page: int, content: str, taken: Collection[str] = ()) -> str:
    while (id := f"p{page}-{hashlib.sha256(content.encode()).hexdigest()[:8]}") in taken:
        content += "\n"
    return id


def _apart_from(before: dict[str, Region], region: Region) -> Region:
    """An id does not tell how a table's text is spread over its grid, but a citation does."""
    id = region.id
    while id in before and _grid(before[id]) != _grid(region):
        id = region_id(region.page, id)
    return replace(region, id=id)


def _grid(region: Region) -> set[tuple[int, int, int, int]]:
    return {(it.row, it.col, it.row_span, it.col_span) for it in region.cells or () if it.text}


def _has_same_words(text: str, printed: str) -> bool:
    """In any order, as it is the order that a reading adds. A broken word may have been mended."""
    return any(
        Counter(form(text).split()) == Counter(form(printed).split())
        for form in (str, lambda it: _HYPHEN.sub("", it))
    )
