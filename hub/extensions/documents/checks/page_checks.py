"""Compares a claim with the page that it cites, by way of the place that its citation names."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hub.extensions.documents.checks import cell_checks
from hub.extensions.documents.checks.citations import Lookup, look_up, named_box, quote_in
from hub.extensions.documents.checks.claims import Finding, Value, best_of, shown, worst_of
from hub.extensions.documents.checks.passage_checks import Wording, check_numbers, check_words
from hub.extensions.documents.checks.places import CitedPage, Passage, passage_of
from hub.extensions.documents.checks.quantities import quantities_in
from hub.extensions.documents.checks.quotes import is_centred_in
from hub.extensions.documents.checks.unit_names import plain
from hub.extensions.documents.pdf.geometry import touch
from hub.extensions.documents.pdf.model import UNNAMED, Box
from hub_protocol.models import SourceRef

_NO_QUOTE = "The place is real, but the citation has no quote or value to compare with it."
_REWORDED = "It has no number to compare, and its words are not those of the page."
# More than a paragraph or a row would have.
_MAX_TELLING_NUMBERS = 12


class Place(NamedTuple):
    """What a citation may mean: a quote may stand in several `passages`."""

    page: CitedPage
    ref: SourceRef
    box: Box | None
    passages: list[Passage]
    is_quoted: bool = False

    def is_vague(self, passage: Passage) -> bool:
        """Whether a number could stand in it by chance."""
        if self.is_quoted or passage.is_in_one_cell:
            return False
        rows = {(table, cell.row) for table, cell in passage.cells if cell.row_span == 1}
        return self.box is None or len(rows) > 1 or len(passage.quantities) > _MAX_TELLING_NUMBERS


def locate(page: CitedPage, ref: SourceRef) -> tuple[Lookup, Place | None]:
    """A citation with a false quote still has a place, if it names one."""
    lookup, named = look_up(page.text, ref), named_box(page.text, ref)
    if isinstance(named, Lookup) or lookup.reason == "wrong_place":
        return lookup, None
    box = ref.bbox or named
    if ref.cell is not None and named is not None and (cell := page.cell_with(named)):
        if ref.bbox is not None and not touch(ref.bbox, named):
            return lookup, None
        is_one_of_several = not (ref.region_id or ref.bbox or ref.quote) and len(page.tables) > 1
        if not is_one_of_several:
            return lookup, Place(page, ref, named, [passage_of(cell)])
        box = None
    if lookup.reason is None and (quote := quote_in(ref)):
        return lookup, Place(page, ref, box, page.passages_of(quote, box), is_quoted=True)
    if lookup.reason is not None and box is None:
        return lookup, None
    return lookup, Place(page, ref, box, [page.passage_in(box)])


def check_quote(place: Place) -> Finding:
    """The quote is there, but the search for it has ignored case, and what stands around it."""
    if not (quote := quote_in(place.ref)):
        figures = [it.id for it in place.page.page.regions if it.kind == "figure"]
        if place.ref.region_id in figures:
            return Finding("verified", f"The figure stands on page {place.ref.page}.")
        return Finding("unchecked", _NO_QUOTE)
    wording = Wording(text := plain(quote), quantities_in(text))
    passages = place.passages if place.is_quoted else place.page.passages_of(quote, place.box)
    found = best_of(
        worst_of(_check_verbatim(wording, it, place)) for it in passages or place.passages
    )
    if found.state != "verified":
        return found
    return found._replace(message=f"The quote stands on page {place.ref.page}.")


def check_value(value: Value, place: Place) -> Finding:
    findings = [_check_value_in(value, passage, place) for passage in place.passages]
    rows = [
        (table, row) for table in place.page.tables for row in table.rows_named(value.key or "")
    ]
    if len(findings) > 1 or (place.box is None and place.is_quoted):
        # The quote may stand in the row that the key names, and by chance elsewhere too.
        named = [
            finding
            for finding, passage in zip(findings, place.passages, strict=True)
            if any(
                (table, row) in rows
                for table, cell in passage.cells
                for row, _ in table.positions.get(cell, ())
            )
        ]
        if named:
            return best_of(named)
        if len(rows) == 1 and (in_row := cell_checks.check_row(value, *rows[0])).state == "differs":
            return in_row
    if len({each.state for each in findings}) > 1:
        return Finding("unchecked", "The quote stands in several places, which do not agree.")
    return findings[0]


def check_wording(wording: Wording, place: Place) -> list[Finding]:
    """One for each of its numbers, or if it has none one for its words."""
    options = [_check_wording_in(wording, passage, place) for passage in place.passages]
    return [*map(best_of, zip(*options, strict=True))]


def _check_value_in(value: Value, passage: Passage, place: Place) -> Finding:
    if passage.is_in_one_cell:
        found = cell_checks.check_cell(value, cell := passage.cells[0])
        if found.state != "differs" or passage.text == plain(cell.cell.text):
            return found
        # It cites only a part of the cell.
        in_part = _check_value_in_words(value, passage, place)
        return found._replace(state="unchecked") if in_part.state == "verified" else found
    if len(passage.cells) > 1 and _is_label_of(plain(value.text), passage):
        return worst_of(_check_verbatim(Wording(passage.text, []), passage, place))
    rows = {(table, cell.row) for table, cell in passage.cells if cell.row_span == 1}
    rows = rows or {(table, cell.row) for table, cell in passage.cells}
    if len(rows) > 1 or (place.box is None and not place.is_quoted):
        tables = {table for table, _ in rows}
        rows &= {(table, row) for table in tables for row in table.rows_named(value.key or "")}
    if len(rows) == 1:
        return cell_checks.check_row(value, *rows.pop())
    found = _check_value_in_words(value, passage, place)
    if passage.cells and found.state == "verified":
        return Finding("unchecked", "The citation does not say which row of the table is meant.")
    return found


def _is_label_of(text: str, passage: Passage) -> bool:
    """An older reader took a row's symbol and its name for one cell."""
    cells = [cell for _, cell in passage.cells]
    is_first = cells[0].col == 0 and len({cell.row for cell in cells}) == 1
    is_same = text.replace(" ", "") == plain("".join(cell.text for cell in cells)).replace(" ", "")
    return is_first and is_same and not quantities_in(text)


def _check_value_in_words(value: Value, passage: Passage, place: Place) -> Finding:
    text = plain(value.text)
    quantities, units = quantities_in(text), value.units.applying
    if not quantities:
        found = place.page.passages_of(text, place.box) if text else []
        if not any(_holds(passage, each) for each in found):
            return Finding("differs", f"{shown(text)} is not at the cited place.")
        if place.is_vague(passage):
            return Finding("unchecked", "The citation does not say where on the page it stands.")
        return worst_of(_check_verbatim(Wording(text, []), passage, place))
    own = {each.unit for each in quantities if each.has_unit}
    if value.unit and own and not own & units:
        return Finding("differs", f"It is written in {min(own)}, and used in {value.unit}.")
    if len(units) == 1 and not own:
        (unit,) = units
        quantities = [
            it._replace(unit=unit, text=f"{it.text} {unit}") if not (it.code or it.unit) else it
            for it in quantities
        ]
    elif len(units) > 1 and not own:
        return Finding("unchecked", f"Its unit may be {' or '.join(sorted(units))}.")
    wording = Wording(text, quantities)
    found_in = worst_of(check_numbers(wording, passage, is_vague=place.is_vague(passage)))
    labels = Wording(plain(f"{value.key or ''} {value.heading or ''}"), quantities)
    if found_in.state == "verified" and (doubt := check_words(labels, passage)):
        return doubt
    return found_in


def _check_wording_in(wording: Wording, passage: Passage, place: Place) -> list[Finding]:
    if _is_all_of(wording.as_written or wording.text, passage, place):
        return _check_verbatim(wording, passage, place)
    # The page has a gap where the reader has put a semicolon.
    spellings = dict.fromkeys((wording.text, re.sub(r"(?<=\d);", "", wording.text)))
    for found in (it for each in spellings for it in place.page.passages_of(each, place.box)):
        is_all = not place.is_vague(passage) and found.text == passage.text
        if is_all or (wording.is_sentence and _holds(passage, found)):
            return _check_verbatim(wording, found, place)
    if not wording.quantities:
        doubt = None if place.is_vague(passage) else check_words(wording, passage)
        return [doubt or Finding("unchecked", _REWORDED)]
    return check_numbers(wording, passage, is_vague=place.is_vague(passage))


def _check_verbatim(wording: Wording, passage: Passage, place: Place) -> list[Finding]:
    count = len(wording.quantities) or 1
    verified = Finding("verified", f"It is what page {place.ref.page} says.", passage.text)
    if UNNAMED in wording.text + "".join(each.unit for each in passage.quantities):
        return [Finding("unchecked", cell_checks.UNREADABLE, passage.text)] * count
    if _is_all_of(wording.as_written or wording.text, passage, place):
        return [verified] * count
    if not wording.quantities:
        return [check_words(wording, passage) or verified]
    findings = check_numbers(wording, passage, is_verbatim=True)
    if wording.text == passage.text.replace(";", ""):
        # The letters are the page's, but its numbers may have been run together.
        return [it._replace(state="unchecked") if it.state == "differs" else it for it in findings]
    return findings


def _is_all_of(text: str, passage: Passage, place: Place) -> bool:
    """Whether it is the whole of a cell or a region there, letter for letter."""
    wholes: Sequence[str] = [
        region.text
        for region in place.page.page.regions
        if place.box and region.cells is None and is_centred_in(region.bbox, place.box)
    ]
    if passage.is_in_one_cell:
        wholes = [passage.cells[0].cell.text]
    return any(text == plain(whole) for whole in wholes)


def _holds(outer: Passage, inner: Passage) -> bool:
    return inner.text in outer.text
