"""Ranked search across a workspace's documents: BM25, with a bonus for the phrase itself."""

import math
import re
from collections import Counter
from typing import Annotated

from msgspec import Struct
from pydantic import Field

from hub.api import READ, SideTables, Slug
from hub.api.jobs import Requester, in_thread
from hub.extensions.documents import passage_rows
from hub.extensions.documents.document_rows import DocumentRow
from hub.extensions.documents.limits import ReadSlots
from hub.extensions.documents.passage_rows import Candidate, SearchResult, Term
from hub.extensions.documents.pdf.model import Kind
from hub.extensions.documents.pdf.records import decode_passage
from hub.extensions.documents.pdf.terms import folded, query_terms
from hub.extensions.documents.refs import end_of_word, quote_of
from hub.extensions.documents.repository import DocumentRepository, DocumentSlug
from hub_protocol import Context, Namespace, Tool, errors
from hub_protocol.models import SourceRef

searching = Namespace("documents")

_MAX_TERMS = 32
_MIN_PREFIX_LENGTH = 3
_SATURATION, _LENGTH_WEIGHT = 1.2, 0.75
_PREFIX_WEIGHT = 0.5
_PHRASE_BONUS = 2.0
_KIND_WEIGHTS: dict[Kind, float] = {"heading": 1.2, "margin": 0.3}
_EXCERPT_LENGTH = 600
_NOT_A_LETTER = re.compile(r"[\W_]+")


class Hit(Struct):
    """`text` is a region, a row of a table, or the part of a long one that matches."""

    text: str
    kind: Kind
    name: str
    score: float
    source_ref: SourceRef


class Hits(Struct):
    hits: list[Hit]


@searching.query(
    access=READ,
    errors=[errors.DocumentNotFound],
    tool=Tool(
        instructions="To cite a PDF, find the place with documents_search and put it there with "
        "documents_place."
    ),
)
async def search(
    context: Context,
    slots: ReadSlots,
    repository: DocumentRepository,
    tables: SideTables,
    workspace: Slug,
    query: Annotated[str, Field(max_length=1000, description="Plain words, in any language")],
    limit: Annotated[int, Field(ge=1, le=passage_rows.MAX_CANDIDATES)] = 10,
    slug: DocumentSlug | None = None,
) -> Hits:
    """Search the PDFs on a canvas, or one of them. Each hit has a source_ref, the best first.

    Add a PDF with documents.ingest. Cite a hit with documents.place, and check a citation with
    documents.verify.
    """
    async with slots.slot(Requester(workspace, context.identity.id)):
        if slug is None:
            documents = {row.blob: row for row, _ in (await repository.on_canvas(workspace))[0]}
        else:
            documents = {(row := await repository.document(workspace, slug)).blob: row}
        words = [*dict.fromkeys(query_terms(query))][:_MAX_TERMS]
        if not words or not documents:
            return Hits([])
        # The last word may still be being typed.
        is_open = len(words[-1]) >= _MIN_PREFIX_LENGTH and words[-1].isalpha()
        terms = [*map(Term, words[:-1]), Term(words[-1], is_open)]
        found = await passage_rows.search(tables, list(documents), terms)
        return Hits(await in_thread(_ranked_hits, found, documents, query, limit))


def _ranked_hits(
    found: SearchResult, documents: dict[str, DocumentRow], query: str, limit: int
) -> list[Hit]:
    phrase, ranked = _letters_of(query), []
    for each in found.candidates:
        passage = decode_passage(each.content)
        score = _bm25(each, found) * _KIND_WEIGHTS.get(passage.kind, 1)
        if len(found.counts) > 1 and phrase in _letters_of(passage.text):
            score *= _PHRASE_BONUS
        ranked.append((round(score, 4), documents[each.blob], each, passage))
    ranked.sort(key=lambda entry: (-entry[0], entry[1].slug, entry[2].page, entry[2].id))
    rarest = sorted(filter(found.counts.get, found.counts), key=found.counts.__getitem__)
    hits = []
    for score, document, each, passage in ranked[:limit]:
        text = _excerpt(
            passage.text, [folded(query).strip(), *(term.text.removesuffix("y") for term in rarest)]
        )
        ref = SourceRef(
            slug=document.slug,
            page=each.page,
            bbox=passage.bbox,
            region_id=passage.region_id,
            quote=quote_of(text),
        )
        hits.append(Hit(text, passage.kind, document.name, score, ref))
    return hits


def _bm25(candidate: Candidate, found: SearchResult) -> float:
    frequencies = Counter(candidate.terms.split())
    norm = 1 - _LENGTH_WEIGHT + _LENGTH_WEIGHT * frequencies.total() / found.mean_length
    score = 0.0
    for term, count in found.counts.items():
        frequency: float = frequencies[term.text]
        if term.is_prefix and not frequency:
            frequency = _PREFIX_WEIGHT * any(each.startswith(term.text) for each in frequencies)
        rarity = math.log(1 + (found.total - count + 0.5) / (count + 0.5))
        score += rarity * frequency * (_SATURATION + 1) / (frequency + _SATURATION * norm)
    return score


def _excerpt(text: str, wanted: list[str]) -> str:
    """Whole words around the first of `wanted` that is there."""
    if len(text) <= _EXCERPT_LENGTH:
        return text
    plain = folded(text)
    at = next((plain.index(each) for each in wanted if each in plain), 0) * len(text) // len(plain)
    start = max(min(at - _EXCERPT_LENGTH // 4, len(text) - _EXCERPT_LENGTH), 0)
    if start and (boundary := end_of_word(text, start)) <= at:
        return text[boundary : end_of_word(text, boundary + _EXCERPT_LENGTH)].strip()
    return text[: end_of_word(text, start + _EXCERPT_LENGTH)]


def _letters_of(text: str) -> str:
    return _NOT_A_LETTER.sub("", folded(text))
