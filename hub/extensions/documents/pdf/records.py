"""A page as it is stored, with the passages by which it is found."""

import zlib
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import msgspec

from hub.extensions.documents.pdf.geometry import union
from hub.extensions.documents.pdf.model import Box, Cell, Kind, Page, Region, Source
from hub.extensions.documents.pdf.terms import terms_of
from hub_protocol.errors import LimitExceeded, StorageUnavailable
from hub_protocol.values import JsonObject

# The first byte of a stored page.
FORMAT = 1
# It rises when pages come to be read better, so that those read before can be told apart.
READER = 2

# PostgreSQL indexes no more than a megabyte of one row's terms.
_MAX_PASSAGE_LENGTH = 20_000
# About 60,000 words. The hub decodes a page in one step, during which nothing else runs.
MAX_PAGE_BYTES = 4 * 1024 * 1024


class PageSummary(msgspec.Struct):
    size: tuple[float, float]
    source: Source
    has_text: bool
    regions: int
    tables: int
    heading_sizes: list[float]
    reader: int


class PassageRow(NamedTuple):
    length: int
    terms: str
    content: bytes


class PageRow(NamedTuple):
    number: int
    needs_ocr: bool
    summary: JsonObject
    content: bytes
    passages: list[PassageRow]


class Passage(msgspec.Struct):
    """A region, or a row of a table."""

    region_id: str
    kind: Kind
    bbox: Box
    text: str


_decode_page = msgspec.msgpack.Decoder(Page).decode
decode_passage = msgspec.msgpack.Decoder(Passage).decode


def row_of(page: Page) -> PageRow:
    summary = PageSummary(
        size=(page.width, page.height),
        source=page.source,
        has_text=any(region.text.strip() for region in page.regions),
        regions=len(page.regions),
        tables=sum(region.kind == "table" for region in page.regions),
        heading_sizes=sorted({region.size for region in page.regions if region.size}),
        reader=READER,
    )
    encoded = msgspec.msgpack.encode(page)
    if len(encoded) - len(msgspec.msgpack.encode(page.earlier)) > MAX_PAGE_BYTES:
        what = f"Page {page.number} has too much text"
        raise LimitExceeded.of("max_page_bytes", MAX_PAGE_BYTES, what)
    passages, halves = [], _halves_of_broken_words(page)
    for passage in (each for region in page.regions for each in _passages_in(region)):
        if terms := list(terms_of(passage.text)):
            terms += [half for term in terms for half in halves.get(term, ())]
            content = msgspec.msgpack.encode(passage)
            passages.append(PassageRow(len(terms), " ".join(terms), content))
    content = _stored(encoded)
    return PageRow(page.number, page.needs_ocr, msgspec.to_builtins(summary), content, passages)


def content_of(page: Page) -> bytes:
    return _stored(msgspec.msgpack.encode(page))


def page_from(content: bytes) -> Page:
    if content[0] != FORMAT:
        raise StorageUnavailable("a newer hub has stored this page: upgrade this one")
    return _decode_page(zlib.decompress(content[1:]))


def rows_in(cells: Sequence[Cell]) -> dict[int, list[Cell]]:
    """By row, the cells with text that begin in it, from the left."""
    ordered = sorted((each for each in cells if each.text), key=lambda each: (each.row, each.col))
    return {row: list(some) for row, some in groupby(ordered, lambda each: each.row)}


def _stored(encoded: bytes) -> bytes:
    return bytes([FORMAT]) + zlib.compress(encoded, 3)


def _halves_of_broken_words(page: Page) -> dict[str, list[str]]:
    """By a mended word's term. It may have been a compound, such as flow-rate."""
    halves = {}
    for line, following in pairwise(filter(None, page.lines)):
        if (head := line[-1].text)[-1:] in ("-", "\u2010"):
            tail = following[0].text
            if len(whole := [*terms_of(head[:-1] + tail)]) == 1:
                halves[whole[0]] = [*terms_of(head + tail)]
    return halves


def _passages_in(region: Region) -> Iterator[Passage]:
    parts = [(region.bbox, region.text)]
    if region.cells:
        parts = [
            (union([cell.bbox for cell in row]), "\t".join(cell.text for cell in row))
            for row in rows_in(region.cells).values()
        ]
    for bbox, text in parts:
        for start in range(0, len(text), _MAX_PASSAGE_LENGTH):
            yield Passage(region.id, region.kind, bbox, text[start : start + _MAX_PASSAGE_LENGTH])
