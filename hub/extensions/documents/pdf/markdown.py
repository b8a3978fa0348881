"""A document's regions as Markdown."""

import re
from collections.abc import Iterable, Iterator, Sequence

from hub.extensions.documents.pdf.model import Cell, Region
from hub.extensions.documents.pdf.prose import (
    BULLETS,
    ends_sentence,
    is_caption,
    is_marker,
    is_unspaced,
    join_lines,
)

MAX_BUFFERED_LENGTH = 20_000
"""A paragraph of more characters is written out, even if it runs on."""
_MAX_ASIDES = 8
_MAX_LIST_DEPTH = 6
# A bare address is broken too, since GFM would make a link of it.
_MARKUP = re.compile(
    r"[\\`*\[\]<>|~]|(?<![^\W_])_|_(?![^\W_])|&(?=#?\w+;)|:(?=//)|(?<=\bwww)\.",
    re.IGNORECASE,
)
_BLOCK_START = re.compile(r"[#+=-]|\d+(?=[.)](\s|\Z))")
_BULLET = re.compile(rf"(?:[{BULLETS}]\s*|[*\u2013\u2014\u2212-]\s+|o\s+(?=[A-Z]))(?=\S)")
_LETTER = re.compile(r"(\(?([a-z]|[ivx]{2,4})\)|[a-z]\.)\s")
_NUMBER = re.compile(r"(\d{1,3}[.)])\s+(?=\S)")


def markdown(pages: Iterable[Sequence[Region]], heading_sizes: Iterable[float]) -> Iterator[str]:
    """Pieces that make the document when they are put end to end.

    `heading_sizes` are those of all its headings: the largest is level 1.
    """
    sizes = sorted(set(heading_sizes), reverse=True)
    indents: list[float] = []
    first = True
    for region, text in _joined(pages):
        item = _item(text) if region.kind == "paragraph" else None
        gap = "" if first or (item and indents) else "\n"
        if item:
            block = "    " * _depth(indents, region.bbox[0]) + item
        else:
            indents.clear()
            block = _block(region, text, sizes)
        first = False
        yield f"{gap}{block}\n"


def _joined(pages: Iterable[Sequence[Region]]) -> Iterator[tuple[Region, str]]:
    """Regions with their texts. What interrupts a paragraph, such as a table, comes after it."""
    held: tuple[Region, str] | None = None
    end: Region | None = None
    asides: list[Region] = []
    for regions in pages:
        for region in regions:
            if region.kind == "margin" or not region.text.strip():
                continue
            if held and end:
                if _continues(end, region) and len(held[1]) < MAX_BUFFERED_LENGTH:
                    held, end = (held[0], join_lines([held[1], region.text])), region
                    continue
                if _is_open(end) and _is_aside(end, region) and len(asides) < _MAX_ASIDES:
                    asides.append(region)
                    continue
                yield held
                yield from ((aside, aside.text) for aside in asides)
                asides.clear()
            held, end = (region, region.text), region
    if held:
        yield held
        yield from ((aside, aside.text) for aside in asides)


def _is_open(region: Region) -> bool:
    text = region.text
    return region.kind == "paragraph" and not ends_sentence(text) and not is_caption(text)


def _is_aside(paragraph: Region, region: Region) -> bool:
    if region.kind != "paragraph":
        return region.kind != "heading"
    footnote = region.page == paragraph.page and re.match(r"\d{1,3} ?[A-Z]|[*†‡]", region.text)
    return bool(footnote) or is_caption(region.text)


def _continues(before: Region, after: Region) -> bool:
    if after.kind != "paragraph" or not _is_open(before) or is_caption(after.text):
        return False
    if is_marker(after.text.split(None, 1)[0]) or _BULLET.match(after.text):
        return False
    higher = after.bbox[3] < before.bbox[3] or after.bbox[1] < before.bbox[1]
    beside = after.bbox[0] >= before.bbox[2] or after.bbox[2] <= before.bbox[0]
    if after.page == before.page and not (higher and beside):
        return False
    start = after.text[0]
    if start.islower():
        return len(before.text) > 30 or before.text.endswith("-")
    # A capital or a script with no case says nothing, so the two must look like one column's text.
    widths = [region.bbox[2] - region.bbox[0] for region in (before, after)]
    long = len(before.text) > (40 if is_unspaced(start) else 120)
    return long and before.text[-1].isalpha() and abs(widths[0] - widths[1]) < 0.05 * widths[0]


def _item(text: str) -> str | None:
    if bullet := _BULLET.match(text):
        return f"- {_line(text[bullet.end() :])}"
    if number := _NUMBER.match(text):
        return f"{number[1]} {_line(text[number.end() :])}"
    return f"- {_line(text)}" if _LETTER.match(text) else None


def _depth(indents: list[float], left: float) -> int:
    """Updates the indents of the open lists for an item that starts at `left`."""
    if indents and left - indents[-1] > 100:
        indents.clear()  # The list has gone on into the next column.
    while indents and left < indents[-1] - 6:
        indents.pop()
    if not indents or (left > indents[-1] + 6 and len(indents) < _MAX_LIST_DEPTH):
        indents.append(left)
    return len(indents) - 1


def _block(region: Region, text: str, sizes: list[float]) -> str:
    if region.kind == "heading":
        level = 1 + sum(size > (region.size or 0) for size in sizes)
        return "#" * min(level, 6) + " " + _escaped(text).replace("#", "\\#")
    if region.cells:
        return _table(region.cells)
    return f"> {_line(text)}" if region.kind == "figure" else _line(text)


def _table(cells: list[Cell]) -> str:
    """GFM has no spans, so a cell's text is in the first place that it covers."""
    width = max(cell.col + cell.col_span for cell in cells)
    grid = [[""] * width for _ in range(max(cell.row for cell in cells) + 1)]
    for cell in cells:
        grid[cell.row][cell.col] = _escaped(cell.text)
    grid.insert(1, ["---"] * width)
    return "\n".join(f"| {' | '.join(row)} |" for row in grid)


def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))


def _line(text: str) -> str:
    """Text that may start a line, where more characters have a meaning."""
    text = _escaped(text)
    if start := _BLOCK_START.match(text):
        at = start.end() if start[0].isdigit() else 0
        return f"{text[:at]}\\{text[at:]}"
    return text
