"""Finding passages by their terms. Each database only filters, so both give the same hits."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, func, select, text

from hub.api import SideTables
from hub.api.sql import is_shared
from hub.extensions.documents.side_tables import passages

MAX_CANDIDATES = 1000

# A term that is this common tells nothing, and counting on would only take time.
_MAX_COUNTED = 20_000
_MERGED_PAGES = 100
_IN_SQLITE = "id IN (SELECT rowid FROM full_text WHERE full_text MATCH :terms)"
_IN_POSTGRES = (
    "array_to_tsvector(string_to_array(terms, ' ')) @@ CAST(CAST(:terms AS text) AS tsquery)"
)


class Term(NamedTuple):
    """Letters, digits and marks only."""

    text: str
    is_prefix: bool = False


class Candidate(NamedTuple):
    blob: str
    page: int
    id: int
    terms: str
    content: bytes


class SearchResult(NamedTuple):
    """`counts` has how many of the `total` passages hold each term."""

    candidates: list[Candidate]
    counts: dict[Term, int]
    total: int
    mean_length: float


async def search(tables: SideTables, blobs: Collection[str], terms: Sequence[Term]) -> SearchResult:
    """The shortest passages with all of the terms, or if there are none, with the rarest.

    Each query is a read of its own, so that others get a turn in between.
    """
    among = passages.c.blob.in_(blobs)

    def count(connection: Connection, term: Term) -> int:
        some = (
            select(passages.c.id).where(among, _has_terms(connection, [term])).limit(_MAX_COUNTED)
        )
        return connection.scalar(select(func.count()).select_from(some.subquery())) or 0

    def with_terms(connection: Connection, wanted: Sequence[Term], limit: int) -> list[Candidate]:
        query = select(*(passages.c[name] for name in Candidate._fields))
        query = query.where(among, _has_terms(connection, wanted))
        order = passages.c.length, passages.c.blob, passages.c.page, passages.c.id
        return [Candidate(*row) for row in connection.execute(query.order_by(*order).limit(limit))]

    counts = {term: await tables.read(count, term) for term in terms}
    has_all = all(counts.values())
    candidates = await tables.read(with_terms, terms, MAX_CANDIDATES) if has_all else []
    if not candidates:
        for term in sorted(filter(counts.get, terms), key=counts.__getitem__):
            if (room := MAX_CANDIDATES - len(candidates)) > 0:
                candidates += await tables.read(with_terms, [term], room)
    sizes = select(func.count(), func.sum(passages.c.length)).where(among)
    total, length = await tables.read(lambda connection: connection.execute(sizes).one())
    return SearchResult(
        [*dict.fromkeys(candidates)], counts, total, float(length or 0) / max(total, 1)
    )


def purge(connection: Connection) -> None:
    """FTS5 keeps the words of deleted passages until it is merged, and backups would have them."""
    if not is_shared(connection):
        connection.execute(text("INSERT INTO full_text (full_text) VALUES ('optimize')"))


async def purge_in_steps(tables: SideTables) -> None:
    """As `purge`. A negative size begins a merge of all segments, and a positive one goes on."""
    size = -_MERGED_PAGES
    while await tables.run(_merge, size):
        size = _MERGED_PAGES


def _merge(connection: Connection, size: int) -> bool:
    """False if there was nothing to do."""
    if is_shared(connection):
        return False
    changes = select(func.total_changes())
    before = connection.execute(changes).scalar_one()
    merging = text("INSERT INTO full_text (full_text, rank) VALUES ('merge', :size)")
    connection.execute(merging, {"size": size})
    return bool(connection.execute(changes).scalar_one() - before >= 2)


def _has_terms(connection: Connection, terms: Sequence[Term]) -> ColumnElement[bool]:
    if is_shared(connection):
        sql, query = _IN_POSTGRES, " & ".join(f"'{t.text}'{':*' * t.is_prefix}" for t in terms)
    else:
        sql, query = _IN_SQLITE, " AND ".join(f'"{t.text}"{"*" * t.is_prefix}' for t in terms)
    return text(sql).bindparams(terms=query)  # type: ignore[return-value]
