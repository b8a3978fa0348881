"""Checks claims against the pages that they cite, a little at a time."""

import time
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from hub.api import WorkspaceKey
from hub.api.jobs import Requester, in_thread
from hub.extensions.documents.checks import page_checks
from hub.extensions.documents.checks.citations import Lookup, look_up
from hub.extensions.documents.checks.claims import (
    MAX_SOURCES_OF_A_TEXT,
    MAX_TEXT_LENGTH,
    Claim,
    Finding,
    Prose,
    Value,
    best_of,
    worst_of,
)
from hub.extensions.documents.checks.passage_checks import MAX_QUANTITIES, Wording
from hub.extensions.documents.checks.places import CitedPage
from hub.extensions.documents.checks.quantities import State, units_in
from hub.extensions.documents.limits import ReadSlots
from hub.extensions.documents.repository import DocumentRepository
from hub.extensions.documents.tables.context import context_of
from hub.extensions.documents.tables.continuation import opening_table
from hub_protocol import errors
from hub_protocol.models import SourceRef

# The first reader took µ for m, and ran numbers together.
_FIRST_SOUND_READER = 2
_TURN_SECONDS = 0.2
_KEPT_PAGES = 2 * MAX_SOURCES_OF_A_TEXT
_TOO_LONG = Finding("unchecked", "It is too long to compare with the page.")

_PageKey = tuple[str, int]


class _Source(NamedTuple):
    page: CitedPage
    document: str


class Checker:
    """For one call. It checks no claim twice."""

    def __init__(
        self,
        repository: DocumentRepository,
        slots: ReadSlots,
        requester: Requester,
        workspace_key: WorkspaceKey,
    ) -> None:
        self._repository, self._slots = repository, slots
        self._requester, self._workspace_key = requester, workspace_key
        self._pages = OrderedDict[_PageKey, _Source | Lookup]()
        self._findings: dict[Claim, Finding] = {}
        self._totals: dict[Claim, Finding] = {}

    async def check(self, claims: Sequence[Claim]) -> list[Finding]:
        async with self._slots.slot(self._requester):
            groups = await in_thread(self._grouped, claims)
        for keys, waiting in groups:
            while waiting:
                async with self._slots.slot(self._requester):
                    for key in keys:
                        await self._load(key)
                    await in_thread(self._check_some, waiting)
        return await in_thread(lambda: [*map(self._with_parts, claims)])

    def _grouped(self, claims: Sequence[Claim]) -> list[tuple[list[_PageKey], list[Claim]]]:
        """Those that are still to be checked, with their parts, by the pages that they need."""
        seen: dict[Claim, None] = {}
        pending = [*claims]
        while pending:
            if (claim := pending.pop()) not in seen and claim not in self._findings:
                seen[claim] = None
                pending += claim.parts
        ordered = sorted(seen, key=_pages_of)
        return [(keys, [*some]) for keys, some in groupby(ordered, _pages_of)]

    async def _load(self, key: _PageKey) -> None:
        if key not in self._pages:
            self._pages[key] = await self._read(*key)
        self._pages.move_to_end(key)
        if len(self._pages) > _KEPT_PAGES:
            self._pages.popitem(last=False)

    async def _read(self, slug: str, number: int) -> _Source | Lookup:
        repository = self._repository
        try:
            document = await repository.document_in(self._workspace_key, slug)
            page = await repository.page_read_now(self._requester, document, number)
            # Only the first table can have its headings on an earlier page.
            first = opening_table(page)
            contexts = {first.id: await context_of(repository, document, first)} if first else {}
        except errors.DocumentNotReady as error:
            return Lookup("not_ready", error.message)
        except errors.DocumentNotFound as error:
            is_page = error.details == {"missing": "page"}
            return Lookup("no_page" if is_page else "no_document", error.message)
        return _Source(await in_thread(CitedPage, page, contexts), document.name)

    def _check_some(self, waiting: list[Claim]) -> None:
        """One, and as many more as take a moment."""
        deadline = time.monotonic() + _TURN_SECONDS
        while waiting and time.monotonic() < deadline:
            claim = waiting.pop()
            try:
                self._findings[claim] = self._check(claim)
            except errors.LimitExceeded as error:
                self._findings[claim] = _failed(Lookup("malformed", error.message))

    def _with_parts(self, claim: Claim) -> Finding:
        own = self._findings[claim]
        if not claim.parts:
            return own
        if claim in self._totals:
            return self._totals[claim]
        found = worst_of(map(self._with_parts, claim.parts))
        if found.state == "verified" and len(claim.parts) > 1:
            found = Finding("verified", "Each of its values is what the page says.")
        if own.reason is not None and found.state != "differs":
            found = own
        self._totals[claim] = found._replace(reason=own.reason, bbox=own.bbox)
        return self._totals[claim]

    def _check(self, claim: Claim) -> Finding:
        if not isinstance(ref := claim.ref, SourceRef):
            return _failed(ref or Lookup(None, "It cites nothing."))
        if isinstance(source := self._pages[ref.slug, ref.page], Lookup):
            return _failed(source)
        if claim.parts:
            lookup = look_up(source.page.text, ref)
            if lookup.reason is None or _is_outdated(lookup, ref, source):
                return Finding("unchecked", lookup.message, bbox=lookup.bbox)
            return _as_far_as_trusted(_failed(lookup), source)
        lookup, place = page_checks.locate(source.page, ref)
        if place is None or (claim.content is None and lookup.reason is not None):
            return _as_far_as_trusted(_failed(lookup), source)
        if claim.content is None:
            found = page_checks.check_quote(place)
        elif sum(len(it) for it in claim.content if isinstance(it, str)) > MAX_TEXT_LENGTH:
            found = _TOO_LONG
        elif isinstance(claim.content, Value):
            found = page_checks.check_value(claim.content, place)
        else:
            found = self._check_prose(claim.content, place)
        if lookup.reason is not None:
            if found.state == "verified" and _is_outdated(lookup, ref, source):
                return _as_far_as_trusted(found._replace(bbox=place.box), source)
            if found.state != "differs":
                found = _failed(lookup)._replace(on_page=found.on_page)
        found = found._replace(reason=lookup.reason, bbox=lookup.bbox or place.box)
        return _as_far_as_trusted(found, source)

    def _check_prose(self, prose: Prose, place: page_checks.Place) -> Finding:
        """Each number must come from one of the sources, and some number from this one."""
        others = [*self._places_of(prose.other_sources)]
        refs = [place.ref, *prose.other_sources[:MAX_SOURCES_OF_A_TEXT]]
        sources = [(self._pages.get((it.slug, it.page)), it.page) for it in refs]
        names = [(it.document, page) for it, page in sources if isinstance(it, _Source)]
        label = Wording.of(prose.label, names)
        says_more = bool(label.quantities or units_in(label.text))
        if not says_more and not prose.text.strip():
            return page_checks.check_quote(place)
        wording = Wording.of(f"{prose.label}\n{prose.text}" if says_more else prose.text, names)
        if len(wording.quantities) > MAX_QUANTITIES:
            return _TOO_LONG
        own = page_checks.check_wording(wording, place)
        of_others = [
            [_as_far_as_trusted(it, source) for it in page_checks.check_wording(wording, other)]
            for source, other in others
        ]
        found = worst_of(map(best_of, zip(own, *of_others, strict=True)))
        if found.state == "verified" and best_of(own).state != "verified":
            return Finding("unchecked", "Its numbers come from its other sources.")
        if found.state == "differs" and len(others) < len(prose.other_sources):
            return found._replace(state="unchecked")
        if found.state == "verified" and len(own) > 1:
            return found._replace(message="Each of its numbers is what the page says.")
        return found

    def _places_of(self, refs: Sequence[SourceRef]) -> Iterator[tuple[_Source, page_checks.Place]]:
        for ref in refs[:MAX_SOURCES_OF_A_TEXT]:
            if isinstance(source := self._pages[ref.slug, ref.page], _Source):
                lookup, place = page_checks.locate(source.page, ref)
                if place is not None and lookup.reason is None:
                    yield source, place


def _pages_of(claim: Claim) -> list[_PageKey]:
    if not isinstance(claim.ref, SourceRef):
        return []
    others = claim.content.other_sources if isinstance(claim.content, Prose) else ()
    return sorted({(it.slug, it.page) for it in (claim.ref, *others[:MAX_SOURCES_OF_A_TEXT])})


def _failed(lookup: Lookup) -> Finding:
    """It differs if there is a document to hold it against."""
    is_unknown = lookup.reason in (None, "malformed", "no_document", "not_ready")
    state: State = "unchecked" if is_unknown else "differs"
    return Finding(state, lookup.message, None, lookup.reason, lookup.bbox)


def _is_outdated(lookup: Lookup, ref: SourceRef, source: _Source) -> bool:
    """Whether its quote fails only because the page has been read again since."""
    ids = (region.id for region in source.page.page.regions)
    is_quote = lookup.reason in ("quote_not_found", "quote_elsewhere")
    return is_quote and ref.region_id is not None and ref.region_id not in ids


def _as_far_as_trusted(found: Finding, source: _Source) -> Finding:
    if source.page.page.reader < _FIRST_SOUND_READER:
        advice = (
            "An earlier version of the hub read this page, and may have misread it. "
            "Read the document again to check it."
        )
        message = advice if found.state == "verified" else f"{found.message} {advice}"
        return found._replace(state="unchecked", message=message)
    if source.page.page.source != "ocr":
        return found
    if found.state == "verified":
        message = "It agrees with what OCR read, but OCR can misread a number. Look at the page."
        return found._replace(state="unchecked", message=message)
    return found._replace(message=f"{found.message} The page was read by OCR.")
