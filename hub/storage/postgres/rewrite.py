"""Redacts or trims a log in the transaction that holds its workspace's row. It blocks."""

import io
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from msgspec.structs import astuple

from hub.storage import rewriting
from hub.storage.clock import time_after
from hub.storage.event_log import Position
from hub.storage.log_head import LogHead, shortened
from hub.storage.log_lines import LogLine, encode_commits, encode_line
from hub.storage.postgres import event_rows
from hub.storage.postgres.history import PostgresHistory
from hub.storage.rewriting import Redact, Redactor, Rewrite, Rewritten
from hub.storage.snapshot_file import BadSnapshot, Saved, decode_snapshot, encode_snapshot

Fetch = Callable[..., list[Any]]

_LINES_PER_STATEMENT = 200
_VERSIONS_PER_STATEMENT = 20_000

# The stronger lock waits for a snapshot that is being saved, and keeps out those that come later.
_BEGIN = (
    "SELECT set_config('canvas_hub.rewriting', 'on', true), set_config('lock_timeout', '0', true)",
    "SELECT FROM workspaces WHERE id = $1 FOR UPDATE",
)
_REPLACE = """
WITH given AS (SELECT * FROM unnest($2::bigint[], $3::text[], $4::text[], $5::text[])
    AS given (version, type, digest, line)
), changed AS (
    UPDATE events SET type = given.type, digest = given.digest, line = given.line FROM given
    WHERE workspace = $1 AND events.version = given.version
)
SELECT sum(octet_length(events.line) - octet_length(given.line))
FROM given JOIN events ON workspace = $1 AND events.version = given.version
"""
_IN_SPAN = "workspace = $1 AND version > $2 AND version <= $3"
_EMPTY = f"""
WITH gone AS (DELETE FROM events WHERE {_IN_SPAN} AND command_id IS NULL), emptied AS (
    UPDATE events SET type = '', line = '', digest = left(digest, $4)
    WHERE {_IN_SPAN} AND command_id IS NOT NULL
)
SELECT sum(octet_length(line) + 1) FROM events WHERE {_IN_SPAN}
"""
_SET_START = """
WITH saved AS (
    INSERT INTO start_states VALUES ($1, convert_from($2, 'UTF8'))
    ON CONFLICT (workspace) DO UPDATE SET state = excluded.state
)
SELECT coalesce((SELECT octet_length(state) FROM start_states WHERE workspace = $1), 0)
"""
_SET_HEAD = """
UPDATE workspaces SET start_version = $2, start_ts = $3, redacted_version = $4,
    rewritten_version = $5
WHERE id = $1
"""
_DROP_SNAPSHOTS = (
    "DELETE FROM snapshots WHERE workspace = $1 AND (version <= $2 OR NOT is_keyframe)"
)
_KEYFRAMES = "SELECT version FROM snapshots WHERE workspace = $1"
_SET_KEYFRAME = """
UPDATE snapshots SET state = convert_from($3, 'UTF8'), log_bytes = greatest(log_bytes - $4, 0)
WHERE workspace = $1 AND version = $2
"""


def rewrite_log(
    fetch: Fetch, id: int, history: PostgresHistory, rewrite: Rewrite, now: float
) -> Rewritten:
    fetch(_BEGIN[0])
    fetch(_BEGIN[1], id)
    (state, end, _), what = history.project(), rewrite.what
    removers = rewrite.copy_removers
    redactor = Redactor(what, history, state, removers) if isinstance(what, Redact) else None
    scrubbed = redactor.state if redactor else rewriting.without_deleted_text
    start = history.start if isinstance(what, Redact) else rewriting.new_start(history, what.before)
    head = rewriting.head_after(history, what, start)
    ts = time_after(history.line(state.version).ts if state.version else None, now)
    commit = rewriting.record(rewrite, history, state, start, ts)

    freed = _replace_lines(fetch, id, redactor.lines()) if redactor else 0
    if start:
        first = history.start_state()
        for _ in rewriting.trimmed_lines(history, first, start):
            pass
        freed += save_start(fetch, id, scrubbed(Saved.of(first, Position(start))))
        freed += _empty_lines(fetch, id, history.start, start)
    _scrub_keyframes(fetch, id, start, freed, scrubbed)

    lines, _ = encode_commits([commit], 0)
    query = event_rows.appending(id, [commit], lines)
    fetch(query.sql, *query.args)
    save_head(fetch, id, head)
    end = Position(state.version, end.offset - freed + len(lines))
    query, _ = event_rows.saving(id, scrubbed(Saved.of(state, end)))
    fetch(query.sql, *query.args)
    hashes = frozenset(redactor.hashes if redactor else ())
    return Rewritten(state.version, start, max(freed - len(lines), 0), hashes)


def save_head(fetch: Fetch, id: int, head: LogHead) -> None:
    fetch(_SET_HEAD, id, *astuple(head)[: len(LogHead.__struct_fields__)])


def save_start(fetch: Fetch, id: int, saved: Saved) -> int:
    """Gives how much smaller it is than the one before."""
    content = b"".join(encode_snapshot(saved))
    return int(fetch(_SET_START, id, content)[0][0]) - len(content)


def _replace_lines(fetch: Fetch, id: int, lines: Iterator[LogLine]) -> int:
    freed = 0
    while some := list(islice(lines, _LINES_PER_STATEMENT)):
        rows = ((it.version, it.type, it.digest, encode_line(it)[:-1].decode()) for it in some)
        freed += int(fetch(_REPLACE, id, *map(list, zip(*rows, strict=True)))[0][0])
    return freed


def _empty_lines(fetch: Fetch, id: int, after: int, last: int) -> int:
    freed, digits = 0, len(shortened("0" * 64))
    for low in range(after, last, _VERSIONS_PER_STATEMENT):
        high = min(low + _VERSIONS_PER_STATEMENT, last)
        freed += int(fetch(_EMPTY, id, low, high, digits)[0][0])
    return freed


def _scrub_keyframes(
    fetch: Fetch, id: int, start: int, freed: int, scrubbed: Callable[[Saved], Saved]
) -> None:
    fetch(_DROP_SNAPSHOTS, id, start)
    for (version,) in fetch(_KEYFRAMES, id):
        ((_, old),) = fetch(event_rows.SNAPSHOT_BEFORE, id, version)
        with suppress(BadSnapshot):
            new = b"".join(encode_snapshot(scrubbed(decode_snapshot(io.BytesIO(old)))))
            fetch(_SET_KEYFRAME, id, version, new, freed)
            continue
        fetch(event_rows.DROP_SNAPSHOT, id, version)
