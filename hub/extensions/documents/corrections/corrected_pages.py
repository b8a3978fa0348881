"""A page as one workspace sees it: the shared reading, with that workspace's corrected tables."""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from hub.extensions.documents.pdf.earlier import PageWords, region_id, restated
from hub.extensions.documents.pdf.geometry import area, grown, on_page, shared_area, touch, union
from hub.extensions.documents.pdf.model import Box, Cell, Correction, Page, Region, Word
from hub.extensions.documents.pdf.records import MAX_PAGE_BYTES, page_from, rows_in
from hub_protocol.errors import LimitExceeded, StorageUnavailable

# The first byte of what is stored.
FORMAT = 1
MAX_TABLES = 50

# In points. The reader goes by the middle of a word's line, which is not quite that of its ink.
_EDGE = 3.0


class CorrectedTable(Struct, frozen=True):
    """`table` is what the `reader` made of the correction. It is None until that has read it."""

    correction: Correction
    table: Region | None = None
    reader: int = 0


class PageCorrections(Struct, frozen=True):
    """`places` are regions that a citation may name, though the shared page does not have them.

    Those with text are from this hub's corrections. Those from a zip have only their boxes.
    """

    tables: list[CorrectedTable] = []
    places: list[Region] = []


_decode = msgspec.msgpack.Decoder(PageCorrections).decode


def encode(corrections: PageCorrections, *, is_limited: bool) -> bytes:
    encoded = msgspec.msgpack.encode(corrections)
    if is_limited and len(corrections.tables) > MAX_TABLES:
        what = "The page has too many corrected tables"
        raise LimitExceeded.of("max_corrections_per_page", MAX_TABLES, what)
    if is_limited and len(encoded) > MAX_PAGE_BYTES:
        raise LimitExceeded.of("max_page_bytes", MAX_PAGE_BYTES, "The page was corrected too often")
    return bytes([FORMAT]) + zlib.compress(encoded, 3)


def decode(content: bytes | None) -> PageCorrections:
    if content is None:
        return PageCorrections()
    if content[0] != FORMAT:
        raise StorageUnavailable("a newer hub has stored these corrections: upgrade this one")
    return _decode(zlib.decompress(content[1:]))


def page_of(shared: bytes, corrections: bytes | None) -> Page:
    page = page_from(shared)
    return page if corrections is None else corrected(page, decode(corrections))


def named(table: Region, correction: Correction) -> Region:
    """With an id that changes with its grid and its headings, as citations depend on both."""
    content = msgspec.json.encode([table.cells, table.header_rows, correction]).decode()
    return replace(table, id=region_id(table.page, content), correction=correction)


def corrected(page: Page, corrections: PageCorrections) -> Page:
    tables = [(each.correction.bbox, each.table) for each in corrections.tables if each.table]
    regions = _with_tables(page, tables) if tables else page.regions
    present = {region.id for region in regions}
    known = {each.id: each for each in (*corrections.places, *page.earlier, *page.regions)}
    earlier = [region for id, region in known.items() if id not in present]
    return replace(page, regions=regions, earlier=earlier)


def with_tables(page: Page, old: PageCorrections, tables: list[CorrectedTable]) -> PageCorrections:
    """It remembers each region that this gives rise to, as that may be cited before it goes."""
    shared = {region.id for region in page.regions}
    shown = corrected(page, PageCorrections(tables)).regions
    places = {each.id: each for each in (*old.places, *shown) if each.id not in shared}
    return PageCorrections(tables, [*places.values()])


def merged(old: PageCorrections, new: PageCorrections) -> PageCorrections:
    """Where both have a table, or a place, the old one stays."""
    boxes = [each.correction.bbox for each in old.tables]
    tables = [*old.tables]
    for each in new.tables:
        box = each.correction.bbox
        if all(shared_area(box, other) < min(area(box), area(other)) / 10 for other in boxes):
            tables.append(each)
    places = {each.id: each for each in old.places}
    for place in new.places:
        if (known := places.setdefault(place.id, place)) != place and not _has_text(known):
            cells = {(it.row, it.col): it for it in (*(place.cells or ()), *(known.cells or ()))}
            places[place.id] = replace(known, cells=[*cells.values()] or None)
    return PageCorrections(tables, [*places.values()])


def places_on(page: Page, places: list[Region]) -> list[Region]:
    """With the page's present words. One from a zip is only cut to the page."""
    words = PageWords(page)
    return [
        restated(each, words)
        if _has_text(each)
        else replace(each, bbox=on_page(each.bbox, page.width, page.height))
        for each in places
    ]


def _has_text(place: Region) -> bool:
    return bool(place.text) or any(cell.text for cell in place.cells or ())


def apart_from(page: Page, tables: Iterable[CorrectedTable], box: Box) -> list[CorrectedTable]:
    """Those that have none of the words in a box."""
    words = PageWords(page)
    inside = words.numbers_in(box)
    return [
        each
        for each in tables
        if each.correction.bbox != box and not inside & words.numbers_in(each.correction.bbox)
    ]


def _with_tables(page: Page, tables: Sequence[tuple[Box, Region]]) -> list[Region]:
    words, boxes = PageWords(page), [box for box, _ in tables]
    taken = {number for box, table in tables for number in _taken_by(table, box, words)}
    # A word is the smallest region's that it lies in: a figure or a watermark may cover others.
    owned, free = dict[str, set[int]](), set(range(len(words.all)))
    for region in sorted(page.regions, key=lambda each: area(each.bbox)):
        owned[region.id] = words.numbers_in(region.bbox) & free
        free -= owned[region.id]
    regions, waiting = list[Region](), [*tables]
    for region in page.regions:
        is_covered = sum(shared_area(region.bbox, box) for box in boxes) > area(region.bbox) / 2
        if not (is_covered if region.kind == "figure" else owned[region.id] & taken):
            regions.append(region)
            continue
        pieces = [table for box, table in waiting if touch(box, region.bbox)]
        waiting = [each for each in waiting if not touch(each[0], region.bbox)]
        pieces += _remainder(region, words, owned[region.id] - taken, boxes)
        regions += sorted(pieces, key=lambda piece: (piece.bbox[1], piece.bbox[0]))
    return regions + [table for _, table in waiting]


def _taken_by(table: Region, box: Box, words: PageWords) -> set[int]:
    """At the edge of its box, a table has a word if it has grown to hold all of it."""
    outline = grown(table.bbox, 0.1)
    near = words.numbers_in(grown(box, _EDGE))
    whole = {each for each in near if union([outline, words.all[each].bbox]) == outline}
    whole = {each for each in whole if words.all[each].text in table.text}
    return whole | (words.numbers_in(grown(box, -_EDGE)) & words.numbers_in(outline))


def _remainder(
    region: Region, words: PageWords, left: set[int], boxes: Sequence[Box]
) -> Iterator[Region]:
    """What a region has outside the boxes, with a piece on each side of them."""
    boxes = [box for box in boxes if touch(box, region.bbox)]
    cells, loose = defaultdict[object, list[Cell]](list), defaultdict[object, list[Word]](list)
    for cell in region.cells or ():
        if cell.text and (its := words.numbers_in(cell.bbox)) and its <= left:
            cells[_sides(cell.bbox, boxes)].append(cell)
            left = left - its
    for word in (words.all[number] for number in sorted(left)):
        loose[_sides(word.bbox, boxes)].append(word)
    for some in cells.values():
        is_table = len({it.row for it in some}) > 1 and len({it.col for it in some}) > 1
        yield _table_of(region, some) if is_table else _paragraph_of(region, some, "; ")
    for some_words in loose.values():
        yield _paragraph_of(region, some_words, " ")


def _sides(piece: Box, boxes: Sequence[Box]) -> tuple[str, ...]:
    x, y = (piece[0] + piece[2]) / 2, (piece[1] + piece[3]) / 2
    return tuple(
        "above" if y < top else "below" if y > bottom else "left" if x < left else "right"
        for left, top, _, bottom in boxes
    )


def _table_of(whole: Region, cells: list[Cell]) -> Region:
    top, first = min(cell.row for cell in cells), min(cell.col for cell in cells)
    bottom, last = max(cell.row for cell in cells), max(cell.col for cell in cells)
    cells = [
        replace(
            cell,
            row=cell.row - top,
            col=cell.col - first,
            row_span=min(cell.row_span, bottom + 1 - cell.row),
            col_span=min(cell.col_span, last + 1 - cell.col),
        )
        for cell in cells
    ]
    headings = whole.header_rows and min(max(whole.header_rows - top, 0), bottom - top)
    return Region(
        id=region_id(whole.page, msgspec.json.encode([cells, headings]).decode()),
        kind="table",
        page=whole.page,
        bbox=union(cell.bbox for cell in cells),
        text="\n".join("\t".join(cell.text for cell in row) for row in rows_in(cells).values()),
        cells=cells,
        header_rows=0 if top and headings is None else headings,
    )


def _paragraph_of(whole: Region, pieces: Sequence[Cell] | Sequence[Word], gap: str) -> Region:
    bbox, text = union(each.bbox for each in pieces), gap.join(each.text for each in pieces)
    id = region_id(whole.page, f"{bbox}\n{text}")
    return Region(id=id, kind="paragraph", page=whole.page, bbox=bbox, text=text)
