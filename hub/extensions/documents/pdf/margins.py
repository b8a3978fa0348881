"""Tells running headers, footers and page numbers from the body."""

import re
from collections.abc import Callable

from hub.extensions.documents.pdf.blocks import Block
from hub.extensions.documents.pdf.geometry import area, contains_centre, shared_area
from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.pdf.prose import is_caption

_EDGE = 0.12
_MAX_CANDIDATES = 12
_PAGE_NUMBER = re.compile(
    r"(?i)[\W_]*(page|seite|p\.|第)?\W?(([a-z]{1,3}|\d{1,2})[-\u2013])?(\d{1,4}|[ivx]{1,6})"
    r"((of|/|von|sur|de)\d{1,4})?[页頁]?[\W_]*"
)
_NOT_LETTERS = re.compile(r"[\W\d_]+")


def edges(width: float, height: float) -> list[Box]:
    """The strips at the top, bottom, left and right of a page."""
    across, down = _EDGE * width, _EDGE * height
    return [
        (0, 0, width, down),
        (0, height - down, width, height),
        (0, 0, across, height),
        (width - across, 0, width, height),
    ]


def letters(text: str) -> str:
    return _NOT_LETTERS.sub("", text)


def mark_margins(
    blocks: list[Block], width: float, height: float, repeats: Callable[[str], bool]
) -> None:
    """Text is in a margin if it is outside the body, and is a page number or is on nearby pages.

    Its place alone would not do: a title or a footnote may be as near the edge.
    """
    strips = edges(width, height)
    texts = [block for block in blocks if block.kind != "figure"]
    for side, strip in enumerate(strips):
        near = [
            block
            for block in texts
            if (len(block.lines) <= 3 if block.table is None else _may_be_a_footer(block, strip))
            and not is_caption(block.text)
            and (side < 2 or block.turn % 2)
            and contains_centre(strip, block.bbox)
        ]
        if len(near) <= _MAX_CANDIDATES:
            _mark_strip(near, texts, side, repeats)
    for block in (block for block in texts if block.kind == "margin"):
        block.table = None
    # A book's page number may be far from the paper's edge.
    last = max(texts, key=lambda block: block.bbox[1], default=None)
    if last and last.kind == "paragraph" and last.bbox[1] > 0.8 * height and _is_number(last):
        last.kind = "margin"


def _may_be_a_footer(block: Block, strip: Box) -> bool:
    """A running header or footer is often set in columns."""
    return block.text.count("\n") < 3 and shared_area(strip, block.bbox) >= 0.99 * area(block.bbox)


def _mark_strip(
    near: list[Block], texts: list[Block], side: int, repeats: Callable[[str], bool]
) -> None:
    def depth(block: Block) -> tuple[float, float]:
        left, top, right, bottom = block.bbox
        return ((top, bottom), (-bottom, -top), (left, right), (-right, -left))[side]

    body = min((depth(block)[0] for block in texts if block not in near), default=float("inf"))
    numbers = [depth(block) for block in near if _is_number(block)]
    for block in sorted(near, key=depth):
        start, end = depth(block)
        if end > body and not (_is_number(block) and start < body):
            continue
        beside_number = len(block.lines) == 1 and any(
            low < (start + end) / 2 < high for low, high in numbers
        )
        if (
            _is_number(block)
            or (beside_number and block.kind == "paragraph")
            or (not block.prominent and _is_mostly_words(block.text) and repeats(block.text))
        ):
            block.kind = "margin"
        else:
            body = min(body, end)
    # Large type is a title, even if it repeats, unless it shares a running header's line.
    taken = [depth(block) for block in near if block.kind == "margin"]
    for block in near:
        middle = sum(depth(block)) / 2
        if (
            block.prominent
            and any(low < middle < high for low, high in taken)
            and repeats(block.text)
        ):
            block.kind = "margin"


def _is_mostly_words(text: str) -> bool:
    """Rows of figures would all seem to repeat, since digits are not compared."""
    return len(letters(text)) > 0.3 * len(text)


def _is_number(block: Block) -> bool:
    return len(block.text) < 30 and bool(_PAGE_NUMBER.fullmatch(block.text.replace(" ", "")))
