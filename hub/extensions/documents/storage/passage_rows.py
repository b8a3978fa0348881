"""Finding passages by their terms. Each database only filters, so both give the same hits."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, func, select, text

from hub.api import SideTables
from hub.api.sql import is_shared
from hub.extensions.documents.search.query import Spelling, Word
from hub.extensions.documents.storage.side_tables import passages

MAX_CANDIDATES = 1000

# A term that is this common tells nothing, and counting on would only take time.
_MAX_COUNTED = 20_000
_MERGED_PAGES = 100
_IN_SQLITE = "id IN (SELECT rowid FROM full_text WHERE full_text MATCH :terms)"
_IN_POSTGRES = (
    "array_to_tsvector(string_to_array(terms, ' ')) @@ CAST(CAST(:terms AS text) AS tsquery)"
)


class Candidate(NamedTuple):
    blob: str
    page: int
    id: int
    terms: str
    content: bytes


class SearchResult(NamedTuple):
    """`counts` has how many of the `total` passages hold each word."""

    candidates: list[Candidate]
    counts: dict[Word, int]
    total: int
    mean_length: float


async def search(
    tables: SideTables, among: ColumnElement[bool], words: Sequence[Word]
) -> SearchResult:
    """The shortest passages with all of the words, or if there are none, with the rarest.

    Each query is a read of its own, so that others get a turn in between.
    """

    def count(connection: Connection, word: Word) -> int:
        some = (
            select(passages.c.id).where(among, _has_words(connection, [word])).limit(_MAX_COUNTED)
        )
        return connection.scalar(select(func.count()).select_from(some.subquery())) or 0

    def with_words(connection: Connection, wanted: Sequence[Word], limit: int) -> list[Candidate]:
        query = select(*(passages.c[name] for name in Candidate._fields))
        query = query.where(among, _has_words(connection, wanted))
        order = passages.c.length, passages.c.blob, passages.c.page, passages.c.id
        return [Candidate(*row) for row in connection.execute(query.order_by(*order).limit(limit))]

    counts = {word: await tables.read(count, word) for word in words}
    has_all = all(counts.values())
    candidates = await tables.read(with_words, words, MAX_CANDIDATES) if has_all else []
    if not candidates:
        for word in sorted(filter(counts.get, words), key=counts.__getitem__):
            if (room := MAX_CANDIDATES - len(candidates)) > 0:
                candidates += await tables.read(with_words, [word], room)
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


def _has_words(connection: Connection, words: Sequence[Word]) -> ColumnElement[bool]:
    """Neither index knows the order of a passage's terms."""
    sql, quote, star, both, either = (
        (_IN_POSTGRES, "'", ":*", " & ", " | ")
        if is_shared(connection)
        else (_IN_SQLITE, '"', "*", " AND ", " OR ")
    )

    def spelled(spelling: Spelling) -> str:
        terms = both.join(f"{quote}{term}{quote}" for term in spelling.terms)
        return f"({terms}{star * spelling.is_prefix})"

    query = both.join(f"({either.join(map(spelled, word.spellings))})" for word in words)
    return text(sql).bindparams(terms=query)  # type: ignore[return-value]
