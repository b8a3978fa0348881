"""Ranked search across a workspace's documents: BM25, with a bonus for the phrase itself."""

import math
import re
from typing import Annotated

from msgspec import Struct
from pydantic import Field

from hub.api import READ, SideTables, Slug
from hub.api.jobs import Requester, in_thread
from hub.extensions.documents.limits import ReadSlots
from hub.extensions.documents.pdf.model import Kind
from hub.extensions.documents.pdf.records import decode_passage
from hub.extensions.documents.pdf.terms import folded
from hub.extensions.documents.refs import end_of_word, quote_of
from hub.extensions.documents.repository import DocumentRepository, DocumentSlug
from hub.extensions.documents.search.query import Word, words_of
from hub.extensions.documents.storage import correction_rows, passage_rows
from hub.extensions.documents.storage.document_rows import DocumentRow
from hub.extensions.documents.storage.passage_rows import SearchResult
from hub_protocol import Context, Namespace, Tool, errors
from hub_protocol.models import SourceRef
from hub_protocol.revisions import replaced_by

searching = Namespace("documents")

_SATURATION, _LENGTH_WEIGHT = 1.2, 0.75
_PREFIX_WEIGHT = 0.5
_PHRASE_BONUS = 2.0
_KIND_WEIGHTS: dict[Kind, float] = {"heading": 1.2, "margin": 0.3}
_EXCERPT_LENGTH = 600
_NOT_A_LETTER = re.compile(r"[\W_]+")


class Hit(Struct, omit_defaults=True):
    """`text` is a region, a row of a table, or the part of a long one that matches.

    It is `partial` if it lacks some of the query's words, which are `missing`. It is `replaced`
    if a later revision of its document is on the canvas, and then comes after the others.
    """

    text: str
    kind: Kind
    name: str
    score: float
    source_ref: SourceRef
    partial: bool = False
    missing: list[str] = []
    replaced: bool = False


class Hits(Struct, omit_defaults=True):
    """They are `partial` if no passage has all of the words."""

    hits: list[Hit]
    partial: bool = False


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
        shown, _ = await repository.on_canvas(workspace)
        replaced = {str(it.get("slug")) for _, node in shown for it in replaced_by(node.data)}
        if slug is None:
            documents = {row.blob: row for row, _ in shown}
        else:
            documents = {(row := await repository.document(workspace, slug)).blob: row}
        if not (words := await in_thread(words_of, query)) or not documents:
            return Hits([])
        documents, among = await tables.read(correction_rows.search_scope, documents)
        found = await passage_rows.search(tables, among, words)
        hits = await in_thread(_ranked_hits, found, documents, replaced, query, limit)
        return Hits(hits, partial=any(hit.partial for hit in hits))


def _ranked_hits(
    found: SearchResult,
    documents: dict[str, DocumentRow],
    replaced: set[str],
    query: str,
    limit: int,
) -> list[Hit]:
    phrase, ranked = _letters_of(query), []
    for each in found.candidates:
        passage, terms = decode_passage(each.content), each.terms.split()
        distinct = set(terms)
        frequencies = {word: _frequency(word, terms, distinct) for word in found.counts}
        missing = [word.text for word, frequency in frequencies.items() if not frequency]
        if len(missing) == len(frequencies):
            continue
        score = _bm25(frequencies, len(terms), found) * _KIND_WEIGHTS.get(passage.kind, 1)
        if len(found.counts) > 1 and phrase in _letters_of(passage.text):
            score *= _PHRASE_BONUS
        ranked.append((round(score, 4), documents[each.blob], each, passage, missing))
    ranked = [entry for entry in ranked if not entry[-1]] or ranked
    ranked.sort(key=lambda entry: (-entry[0], entry[1].slug, entry[2].page, entry[2].id))
    ranked.sort(key=lambda entry: entry[1].slug in replaced)
    rarest = sorted(filter(found.counts.get, found.counts), key=found.counts.__getitem__)
    stems = [it.terms[-1].removesuffix("y") for word in rarest for it in word.spellings]
    hits = []
    for score, document, each, passage, missing in ranked[:limit]:
        text = _excerpt(passage.text, [folded(query).strip(), *stems])
        ref = SourceRef(
            slug=document.slug,
            page=each.page,
            bbox=passage.bbox,
            region_id=passage.region_id,
            quote=quote_of(text),
        )
        marks = bool(missing), missing, document.slug in replaced
        hits.append(Hit(text, passage.kind, document.name, score, ref, *marks))
    return hits


def _frequency(word: Word, terms: list[str], distinct: set[str]) -> float:
    whole = (it.count_in(terms) for it in word.spellings if distinct.issuperset(it.terms))
    begun = (it.count_in(terms, as_prefix=True) for it in word.spellings if it.is_prefix)
    return max(whole, default=0) or _PREFIX_WEIGHT * any(begun)


def _bm25(frequencies: dict[Word, float], length: int, found: SearchResult) -> float:
    norm = 1 - _LENGTH_WEIGHT + _LENGTH_WEIGHT * length / found.mean_length
    score = 0.0
    for word, count in found.counts.items():
        frequency = frequencies[word]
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
