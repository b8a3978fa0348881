"""Replays a log from the database, and compares it with its snapshots. It blocks."""

import io
from collections.abc import Callable
from functools import partial
from typing import Any

from sqlalchemy import Connection

from hub.storage.event_log import LogDamage
from hub.storage.log_head import LogHead
from hub.storage.log_lines import LogLine
from hub.storage.postgres import event_rows
from hub.storage.postgres.history import LOCATION, PostgresHistory
from hub.storage.projection import Projection
from hub.storage.recovery import replay_line
from hub.storage.snapshot_file import BadSnapshot, decode_snapshot
from hub.storage.verification import (
    VerificationResult,
    compare_with_texts,
    repeated_if_rewritten,
    text_problems,
)
from hub_protocol import WorkspaceMeta

_LIVE = "SELECT slug, id FROM workspaces WHERE retired_at IS NULL ORDER BY slug"
_REWRITTEN = "SELECT rewritten_version FROM workspaces WHERE id = $1"
_HEAD = f"""
SELECT version,
    (SELECT count(command_id) FROM events WHERE workspace = $1 AND version > start_version),
    ARRAY(SELECT version FROM snapshots WHERE workspace = $1), {event_rows.LOG_HEAD}
FROM workspaces WHERE id = $1
"""


def fetch(connection: Connection, sql: str, *args: object) -> list[Any]:
    result = connection.exec_driver_sql(sql, args)
    return list(result) if result.returns_rows else []


def live_workspaces(connection: Connection) -> dict[str, int]:
    return dict(fetch(connection, _LIVE))


def verify(
    connection: Connection, slug: str, id: int, on_line: Callable[[LogLine], None] = lambda _: None
) -> VerificationResult:
    return repeated_if_rewritten(
        lambda: _verify(connection, slug, id, on_line), lambda: fetch(connection, _REWRITTEN, id)
    )


def _verify(
    connection: Connection, slug: str, id: int, on_line: Callable[[LogLine], None]
) -> VerificationResult:
    """Servers may be writing meanwhile: it goes up to the version that it finds first."""
    result, meta = (
        VerificationResult(slug),
        WorkspaceMeta(slug=slug, title=slug, created_at=0, version=0),
    )
    ((version, commands, saved_versions, *head),) = fetch(connection, _HEAD, id) or [(0, 0, [])]
    state, saved_at = Projection(meta), set(saved_versions)
    try:
        history = PostgresHistory(partial(fetch, connection), id, meta, LogHead(*head))
        state = history.start_state()
        for line, _ in history.sized(history.start + 1, version):
            replay_line(state, line)
            on_line(line)
            commands -= line.digest is not None
            if line.version in saved_at:
                _compare_with_snapshot(connection, id, state, result)
    except LogDamage as damage:
        result.problems.append(f"{LOCATION} {damage.line}: {damage.problem}")
    else:
        result.problems += text_problems("the log", state.texts, state)
        if commands:
            result.problems.append("the column command_id does not agree with the lines")
    result.version = state.version
    return result


def _compare_with_snapshot(
    connection: Connection, id: int, state: Projection, result: VerificationResult
) -> None:
    for version, text in fetch(connection, event_rows.SNAPSHOT_BEFORE, id, state.version):
        name = f"snapshot {version}"
        try:
            if version == state.version:  # Or a newer one has taken its place.
                compare_with_texts(name, decode_snapshot(io.BytesIO(text)), state, result)
        except BadSnapshot as error:
            result.problems.append(f"{name}: {error}")
