"""Whether a `source_ref` is real: its place exists, and its quote stands there."""

from typing import Any, Literal, NamedTuple

import msgspec

from hub.extensions.documents.checks.quotes import PageText
from hub.extensions.documents.pdf.geometry import touch
from hub.extensions.documents.pdf.model import Box
from hub.extensions.documents.repository import region_on
from hub_protocol import errors
from hub_protocol.models import SourceRef
from hub_protocol.values import normal_form

Reason = Literal[
    "malformed",
    "no_document",
    "other_document",
    "no_page",
    "not_ready",
    "no_region",
    "no_cell",
    "wrong_place",
    "quote_elsewhere",
    "quote_not_found",
]

MAX_QUOTE_LENGTH = 100_000


class Lookup(NamedTuple):
    """`reason` is None if the citation is real. `bbox` is where the quote or the place is."""

    reason: Reason | None
    message: str
    bbox: Box | None = None


def parsed(given: Any) -> SourceRef | Lookup:
    try:
        ref = msgspec.convert(normal_form(given), SourceRef)
    except msgspec.ValidationError as error:
        return Lookup("malformed", f"It is not a valid source_ref: {errors.problem_of(error)}")
    if not ref.quote and (unknown := given.keys() - SourceRef.__struct_fields__):
        field = errors.excerpt(min(unknown))
        return Lookup("malformed", f"It has no quote, and has the unknown field {field}.")
    if len(ref.quote or "") > MAX_QUOTE_LENGTH:
        return Lookup("malformed", f"The quote is longer than {MAX_QUOTE_LENGTH} characters.")
    return ref


def quote_in(ref: SourceRef) -> str:
    return (ref.quote or "").strip()


def look_up(text: PageText, ref: SourceRef) -> Lookup:
    page = text.page
    if isinstance(named := named_box(text, ref), Lookup):
        return named
    boxes = [box for box in dict.fromkeys((ref.bbox, named)) if box is not None]
    if quote := quote_in(ref):
        found = [text.find(quote, box) for box in boxes] or [text.find(quote, None)]
        if all(found):
            return Lookup(None, f"the quote stands on page {page.number}", found[0])
        if boxes and (elsewhere := text.find(quote, None)):
            message = f"The quote is on page {page.number}, but not at the cited place."
            return Lookup("quote_elsewhere", message, elsewhere)
        return Lookup("quote_not_found", f"The quote is not on page {page.number}.", named)
    if ref.bbox is not None:
        if named is not None and not touch(ref.bbox, named):
            return Lookup("wrong_place", "The box does not touch the cited region or cell.")
        if not any(touch(ref.bbox, region.bbox) for region in (*page.regions, *page.earlier)):
            return Lookup("wrong_place", f"That box on page {page.number} is empty.")
    return Lookup(None, "the place is real; it has no quote to check", next(iter(boxes), None))


def named_box(text: PageText, ref: SourceRef) -> Box | Lookup | None:
    """That of its cell or its region."""
    regions = [*text.page.regions, *text.page.earlier]
    if ref.region_id is not None:
        try:
            regions = [region_on(text.page, ref.region_id)]
        except errors.DocumentNotFound as error:
            return Lookup("no_region", error.message)
    if (at := ref.cell) is None:
        return None if ref.region_id is None else regions[0].bbox
    boxes = [
        cell.bbox
        for region in regions
        for cell in region.cells or ()
        if 0 <= at.row - cell.row < cell.row_span and 0 <= at.col - cell.col < cell.col_span
    ]
    if not boxes:
        return Lookup("no_cell", f"No table there has a cell at row {at.row}, column {at.col}.")
    # Without a region, it may mean any of the page's tables.
    return max(boxes, key=lambda box: _fits(text, ref, box))


def _fits(text: PageText, ref: SourceRef, box: Box) -> bool:
    if ref.bbox is not None:
        return touch(ref.bbox, box)
    return text.find(ref.quote or "", box) is not None
