"""From a workspace's folder to its state, whatever a crash left there. Everything here blocks."""

import logging
import time
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import msgspec

from hub.storage.catalog import LOG, read_meta
from hub.storage.durable import sync_folder
from hub.storage.event_log import EventLog, LogDamage, Position
from hub.storage.keyframes import Keyframes
from hub.storage.log_lines import LogLine
from hub.storage.projection import Projection
from hub.storage.snapshot_file import BadSnapshot, Saved, decode_snapshot, read_snapshot
from hub_protocol import HubError, Workspace, WorkspaceMeta, evolve

logger = logging.getLogger(__name__)

SNAPSHOT = "snapshot.json"
INDEX = "commands.sqlite"
DRAFT = f"{LOG}.tmp"

_REPLAY_ERRORS = (
    LookupError,
    TypeError,
    AttributeError,
    ValueError,
    msgspec.ValidationError,
    HubError,
)


class Recovered(NamedTuple):
    log: EventLog
    state: Projection
    snapshot_version: int | None


def recover(folder: Path) -> Recovered:
    """Raises `LogDamage`, before it has changed anything, if the log cannot be trusted."""
    try:
        log = EventLog(folder / LOG)
    except FileNotFoundError:
        raise LogDamage(1, "the file is missing") from None
    try:
        return _replay(folder, log)
    except BaseException:
        log.close()
        raise


def replay_line(state: Workspace, line: LogLine) -> None:
    try:
        evolve(state, line)
    except _REPLAY_ERRORS as error:
        problem = f"its {line.type} does not fit the events before it ({error!r})"
        raise LogDamage(line.version, problem) from None


def start_of(log: EventLog, only: Collection[str] | None = None) -> Saved | None:
    """The state with which a trimmed history starts."""
    if not log.head.start:
        return None
    try:
        saved = decode_snapshot(log.start_state_lines(), only)
    except BadSnapshot as error:
        raise LogDamage(1, f"below it, the start of history is damaged: {error}") from None
    return saved._replace(position=Position(log.head.start, log.head.events_at))


def projection_of(saved: Saved | None, meta: WorkspaceMeta) -> Projection:
    """With None, that of version 0."""
    meta = msgspec.structs.replace(meta, version=0 if saved is None else saved.position.version)
    if saved is None:
        return Projection(meta)
    return Projection(meta, saved.state, saved.texts, saved.yjs)


def _replay(folder: Path, log: EventLog) -> Recovered:
    saved = _cached_state(folder / SNAPSHOT)
    taken_at = Position() if saved is None else saved.position
    if taken_at.version and not log.size():
        raise LogDamage(1, f"the file is empty, but the snapshot is at version {taken_at.version}")

    # Checking the bytes under the snapshot finds damage there at a fraction of a replay's cost.
    if saved is not None and log.holds(taken_at):
        start, snapshot_version = taken_at, taken_at.version
        state = projection_of(saved, meta_of(folder, 0))
    else:
        start, snapshot_version = log.start(), None
        state = projection_of(start_of(log), meta_of(folder, 0))

    offset = start.offset
    log.drop_cached_pages(offset)
    for lines, _, end in log.commands(start.version, start.offset):
        for line in lines:
            replay_line(state, line)
        offset = end

    log.settle(start, state.version, offset)
    (folder / DRAFT).unlink(missing_ok=True)  # Of a redaction or a trim that a crash cut short.
    if log.head.rewritten:  # The hub may have been killed before the new log's name was durable.
        sync_folder(folder)
    if snapshot_version is None:  # The log may have been mended, which they would not show.
        Keyframes(folder).discard()
    if taken_at.version > state.version:
        # It may be the only record of what the log has lost, so it is not overwritten.
        aside = folder / f"dropped-snapshot-{taken_at.version}-{time.time_ns()}.json"
        (folder / SNAPSHOT).rename(aside)
        logger.warning("%s: the snapshot was ahead of the log; kept as %s", folder, aside.name)
    return Recovered(log, state, snapshot_version)


def _cached_state(path: Path) -> Saved | None:
    try:
        saved = read_snapshot(path)
        if min(saved.position) < 0:
            raise BadSnapshot("it is of a point before the start of the log")
        return saved
    except FileNotFoundError:
        pass
    except (BadSnapshot, OSError) as error:
        logger.warning("%s: rebuilding it from the log: %s", path, error)
    return None


def meta_of(folder: Path, version: int) -> WorkspaceMeta:
    stored = read_meta(folder)
    return WorkspaceMeta(
        slug=folder.name, title=stored.title, created_at=stored.created_at, version=version
    )
