"""The statements on `events` and `snapshots`. An event's `line` is as in `events.jsonl`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from hub.storage.dialects import escape
from hub.storage.keyframes import MIN_SPACING
from hub.storage.log_lines import Commit
from hub.storage.log_search import Finder, Mentions
from hub.storage.snapshot_file import Saved, encode_snapshot

PAGE_BYTES = 256 * 1024
_EVENTS_PER_STATEMENT = 4000


class Query(NamedTuple):
    sql: str
    args: tuple[Any, ...]


_APPEND = """
WITH added AS (
    INSERT INTO events
    SELECT $1, $2 + place, ts, type, command_id, digest, line
    FROM unnest(
        $3::float8[], $4::text[], $5::text[], $6::text[],
        string_to_array(rtrim(convert_from($7, 'UTF8'), E'\\n'), E'\\n')
    ) WITH ORDINALITY AS given (ts, type, command_id, digest, line, place)
)
UPDATE workspaces SET version = $2 + cardinality($3) WHERE id = $1
"""
RECEIPTS = """
SELECT place, version, digest
FROM unnest($2::text[]) WITH ORDINALITY AS wanted (id, place),
LATERAL (SELECT * FROM events WHERE workspace + 0 = $1 AND command_id = id LIMIT 1) AS found
"""
TIME_OF = "SELECT ts FROM events WHERE workspace = $1 AND version = $2"
_PAGE = """
SELECT min(version), max(version),
    convert_to(string_agg(line || E'\\n', '' ORDER BY version), 'UTF8')
FROM (
    SELECT version, line, sum(octet_length(line)) OVER (ORDER BY version {order}) AS bytes
    FROM events WHERE workspace = $1 AND version BETWEEN $2 AND $3 AND {wanted}
) AS found
WHERE bytes - octet_length(line) < $4
"""
SNAPSHOT_BEFORE = """
SELECT version, convert_to(state, 'UTF8') FROM snapshots
WHERE workspace = $1 AND version <= $2 ORDER BY version DESC LIMIT 1
"""
START_STATE = "SELECT convert_to(state, 'UTF8') FROM start_states WHERE workspace = $1"
LOG_HEAD = "start_version, start_ts, redacted_version, rewritten_version"
DROP_SNAPSHOT = "DELETE FROM snapshots WHERE workspace = $1 AND version = $2"
# As in a data folder, keyframes never take more room than the log does. A server that has not
# yet noticed a redaction must not save what it has in memory.
_SAVE = """
WITH added AS (
    INSERT INTO snapshots
    SELECT $1, $2, $3, $3 - coalesce(
        (SELECT max(log_bytes) FROM snapshots WHERE workspace = $1 AND is_keyframe), 0
    ) >= $4::bigint, convert_from($5, 'UTF8')
    FROM events WHERE workspace = $1 AND version = $2 AND command_id = $6
        AND EXISTS (SELECT FROM workspaces WHERE id = $1 AND rewritten_version <= $2 FOR KEY SHARE)
    ON CONFLICT DO NOTHING
    RETURNING version
)
DELETE FROM snapshots WHERE (workspace, version) IN (
    SELECT workspace, version FROM snapshots
    WHERE workspace = $1 AND NOT is_keyframe AND version < (SELECT version FROM added)
    FOR UPDATE SKIP LOCKED
)
"""


def columns_of(commits: Sequence[Commit]) -> tuple[list[Any], ...]:
    """The events' times, types, command ids and digests."""
    events = [event for commit in commits for event in commit.events]
    ids: list[str | None] = []
    digests: list[str | None] = []
    for commit in commits:
        if earlier := [None] * (len(commit.events) - 1):
            ids += earlier
            digests += earlier
        ids.append(escape(commit.events[-1].id))
        digests.append(commit.digest)
    return [each.ts for each in events], [each.type for each in events], ids, digests


def appending(workspace: int, commits: Sequence[Commit], lines: bytes) -> Query:
    after = commits[0].events[0].version - 1
    return Query(_APPEND, (workspace, after, *columns_of(commits), lines))


def appending_in_parts(workspace: int, commits: Sequence[Commit], lines: bytes) -> list[Query]:
    """For one transaction. The driver encodes a statement's arrays on the event loop."""
    _, after, *columns, _ = appending(workspace, commits, lines).args
    each_line, queries = lines.splitlines(keepends=True), []
    for at in range(0, len(each_line), _EVENTS_PER_STATEMENT):
        part = slice(at, at + _EVENTS_PER_STATEMENT)
        arrays = [column[part] for column in columns]
        queries.append(Query(_APPEND, (workspace, after + at, *arrays, b"".join(each_line[part]))))
    return queries


def page(
    workspace: int, first: int, last: int, finder: Finder | None = None, *, back: bool = False
) -> Query:
    """One row: the least and greatest version, and the lines. It stops after `PAGE_BYTES`."""
    args: tuple[Any, ...] = (workspace, first, last, PAGE_BYTES)
    if finder is None:
        wanted = "true"
    elif isinstance(finder, Mentions):
        positions = range(len(args) + 1, len(args) + 1 + len(finder.needles))
        wanted = " OR ".join(f"strpos(line, ${position}) > 0" for position in positions) or "false"
        args += tuple(each.decode() for each in finder.needles)
    else:
        wanted, args = "type <> ALL($5::text[])", (*args, finder.types)
    return Query(_PAGE.format(order="DESC" if back else "", wanted=f"({wanted})"), args)


def saving(workspace: int, saved: Saved) -> tuple[Query, int]:
    """Also gives the snapshot's size. It blocks."""
    state = b"".join(encode_snapshot(saved))
    version, log_bytes, _ = saved.position
    spacing = max(MIN_SPACING, len(state))
    last_id = escape(saved.state.event_id or "")
    return Query(_SAVE, (workspace, version, log_bytes, spacing, state, last_id)), len(state)
