"""Copies a data folder into a database, and reads the copy back. Everything here blocks.

It is one transaction, so the database gets all of it or nothing. The folder is not changed.
"""

import hashlib
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from functools import partial
from itertools import islice
from pathlib import Path

import msgspec
from alembic.util import CommandError
from sqlalchemy import Connection, Table, func, insert, select

from hub.errors import StorageError
from hub.storage import catalog, side_tables
from hub.storage.catalog import Retired
from hub.storage.data_folder import DataFolder
from hub.storage.dialects import escape
from hub.storage.drafts import BACKUP, draft_folder
from hub.storage.event_log import EventLog, LogDamage, Position
from hub.storage.extension_tables import ExtensionTables
from hub.storage.log_head import LogHead
from hub.storage.log_lines import Commit, LogLine, encode_commits
from hub.storage.postgres import event_rows, schema
from hub.storage.postgres.rewrite import save_head, save_start
from hub.storage.postgres.verification import fetch, verify
from hub.storage.projection import Projection
from hub.storage.recovery import SNAPSHOT, projection_of, replay_line, start_of
from hub.storage.revocation_copying import copy_with_revocations
from hub.storage.snapshot_file import BadSnapshot, Saved, read_snapshot
from hub.storage.snapshots import SNAPSHOT_EVERY
from hub_protocol import WorkspaceMeta

_BYTES_PER_STATEMENT = 1024 * 1024
_ROWS_PER_STATEMENT = 2000

_ADD = """
INSERT INTO workspaces (slug, title, created_at, creation_key, retired_at, retirement_mark)
VALUES ($1, $2, $3, $4, $5, $6) RETURNING id
"""
_ADD_TRIMMED = """
INSERT INTO events SELECT $1, version, $2, '', command_id, digest, ''
FROM unnest($3::bigint[], $4::text[], $5::text[]) AS given (version, command_id, digest)
"""
_IS_IN_USE = """
SELECT EXISTS (SELECT FROM nodes WHERE seen_at > now() - interval '10 s'),
    EXISTS (SELECT FROM workspaces) OR EXISTS (SELECT FROM tokens)
"""


class Moved(msgspec.Struct):
    """`workspaces` has the version of each, and `rows` the count in each side table."""

    workspaces: dict[str, int] = {}
    retired: int = 0
    rows: dict[str, int] = {}
    secrets: list[str] = []
    blobs: int = 0


def move_in(
    connection: Connection,
    folder: DataFolder,
    secrets: Sequence[str],
    extensions: ExtensionTables,
    on_done: Callable[[str], None],
) -> Moved:
    """The caller holds the folder's lock. `secrets` names the files that may hold one."""
    schema.migrate(connection)
    extensions.migrate(connection)
    ((has_servers, has_content),) = fetch(connection, _IS_IN_USE)
    if has_content:
        raise StorageError(
            "The database already holds workspaces or tokens. Migrate into an empty one."
        )
    if has_servers:
        raise StorageError("A server is running on the database. Stop it first.")
    moved = Moved()
    for slug in catalog.slugs(folder.workspaces):
        version = moved.workspaces[slug] = _move_log(connection, folder.workspaces / slug, None)
        on_done(f"{slug}: {version} events")
    for retired in catalog.list_retired(folder.retired):
        version = _move_log(connection, folder.retired / retired.name, retired)
        moved.retired += 1
        on_done(f"{retired.slug} (deleted): {version} events")
    moved.rows = _move_side_tables(connection, folder.path / side_tables.FILE, extensions)
    for name in secrets:
        if (secret := folder.read_secret(name)) is not None:
            fetch(connection, "DELETE FROM secrets WHERE name = $1", name)
            schema.secret(connection, name, secret)
            moved.secrets.append(name)
    return moved


def _move_log(connection: Connection, folder: Path, retired: Retired | None) -> int:
    slug, stored = folder.name if retired is None else retired.slug, catalog.read_meta(folder)
    ending = (None, None) if retired is None else (retired.retired_at, retired.mark)
    row = slug, escape(stored.title), stored.created_at, stored.key and escape(stored.key), *ending
    ((id,),) = fetch(connection, _ADD, *row)
    meta = WorkspaceMeta(slug=slug, title=stored.title, created_at=stored.created_at, version=0)
    state, original, copy = Projection(meta), hashlib.sha256(), hashlib.sha256()
    offset = saved_version = 0

    def save() -> None:
        saved = Saved.of(state, Position(state.version, offset))
        query, _ = event_rows.saving(id, saved)
        fetch(connection, query.sql, *query.args)

    try:
        head, first, offset = _move_start(connection, id, folder)
        state = projection_of(first, meta)
        for commands in _batches_of(folder):
            for line in (line for lines in commands for line in lines):
                replay_line(state, line)
                original.update(_content_of(line))
            offset += _append(connection, id, commands)
            if state.version - saved_version >= max(SNAPSHOT_EVERY, len(state.nodes)):
                save()
                saved_version = state.version
        _check_nothing_is_lost(folder, state.version)
    except (LogDamage, FileNotFoundError) as damage:
        raise StorageError(
            f"{folder} is damaged, so nothing was copied: {damage}. Repair it, or move it out of "
            "the data folder."
        ) from None
    save()
    # A repair may have cut the log before its last rewrite. Servers notice the next by its version.
    head = msgspec.structs.replace(head, rewritten=min(head.rewritten, state.version))
    save_head(partial(fetch, connection), id, head)
    # The last snapshot is of the folder's state, so this holds the copy's replay against that.
    result = verify(connection, slug, id, lambda line: copy.update(_content_of(line)))
    if result.problems or copy.digest() != original.digest():
        problem = next(iter(result.problems), "its events differ")
        raise StorageError(
            f"The copy of {slug} does not match the original, so nothing was kept: {problem}"
        )
    return state.version


def _move_start(connection: Connection, id: int, folder: Path) -> tuple[LogHead, Saved | None, int]:
    """What a trim has left of earlier history. Gives the first state too, and its size."""
    with closing(EventLog(folder / catalog.LOG, writable=False)) as log:
        log.start()
        commands = (each for _, each in log.trimmed_commands())
        while some := list(islice(commands, _ROWS_PER_STATEMENT)):
            columns = zip(*((it.version, escape(it.id), it.digest) for it in some), strict=True)
            fetch(connection, _ADD_TRIMMED, id, log.head.start_ts, *map(list, columns))
        if (first := start_of(log)) is not None:
            save_start(partial(fetch, connection), id, first)
        return log.head, first, log.head.state_bytes


def _batches_of(folder: Path) -> Iterator[list[list[LogLine]]]:
    batch, start = [], 0
    with closing(EventLog(folder / catalog.LOG, writable=False)) as log:
        for lines, _, end in log.commands(log.head.start, log.head.events_at):
            batch.append(lines)
            if end - start >= _BYTES_PER_STATEMENT:
                yield batch
                batch, start = [], end
    if batch:
        yield batch


def _append(connection: Connection, id: int, commands: list[list[LogLine]]) -> int:
    commits = [Commit([each.event() for each in ls], ls[-1].digest or "") for ls in commands]
    lines, _ = encode_commits(commits, 0)
    query = event_rows.appending(id, commits, lines)
    fetch(connection, query.sql, *query.args)
    return len(lines)


def _content_of(line: LogLine) -> bytes:
    """Without the checksum, which a line that was mended by hand lacks."""
    return msgspec.json.encode((line.event(), line.digest))


def _check_nothing_is_lost(folder: Path, version: int) -> None:
    with suppress(FileNotFoundError, BadSnapshot):
        if (saved := read_snapshot(folder / SNAPSHOT, ()).position.version) > version:
            raise LogDamage(version + 1, f"it is missing, though {SNAPSHOT} is at version {saved}")


def _move_side_tables(
    connection: Connection, path: Path, extensions: ExtensionTables
) -> dict[str, int]:
    with draft_folder(BACKUP, Path(tempfile.gettempdir()), path.parent) as scratch:
        # On a copy, as the original may need migrations first.
        if path.exists():
            copy_with_revocations(path, Path(scratch, path.name))
        engine = side_tables.sqlite_engine(Path(scratch, path.name))
        try:
            with engine.begin() as source:
                side_tables.upgrade(source)
                if missing := extensions.uninstalled(source):
                    raise StorageError(
                        f"{path} has tables of extensions that are not installed, so nothing was "
                        f"copied. Install these first: {', '.join(missing)}"
                    )
                extensions.migrate(source)
                tables = extensions.known_tables().items()
                return {name: _move_table(source, connection, table) for name, table in tables}
        except CommandError as error:
            raise StorageError(
                f"{path} is from a newer hub ({error}). Upgrade Canvas Hub"
            ) from None
        finally:
            engine.dispose()


def _move_table(source: Connection, target: Connection, table: Table) -> int:
    target.execute(table.delete())
    count = 0
    for rows in source.execute(select(table)).partitions(_ROWS_PER_STATEMENT):
        keys = table.columns.keys()
        target.execute(insert(table), [dict(zip(keys, row, strict=True)) for row in rows])
        count += len(rows)
    if (serial := table.autoincrement_column) is not None:  # New ids must follow the copied ones.
        sequence = func.pg_get_serial_sequence(table.name, serial.name)
        target.execute(select(func.setval(sequence, func.max(serial))))
    if _sum_of(source, table) != _sum_of(target, table):
        raise StorageError(
            f"The copy of the table {table.name} does not match the original, so nothing was kept."
        )
    return count


def _sum_of(connection: Connection, table: Table) -> int:
    """Of the rows' hashes, so that their order does not count."""
    rows = connection.execute(select(table).execution_options(yield_per=_ROWS_PER_STATEMENT))
    return sum(int.from_bytes(hashlib.sha256(msgspec.json.encode([*r])).digest()) for r in rows)
