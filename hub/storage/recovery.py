"""From a workspace's folder to its state, whatever a crash left there. Everything here blocks."""

import logging
import time
from pathlib import Path
from typing import NamedTuple

import msgspec

from hub.storage.catalog import LOG, read_meta
from hub.storage.event_log import EventLog, LogDamage, Position
from hub.storage.keyframes import Keyframes
from hub.storage.log_lines import LogLine
from hub.storage.projection import Projection
from hub.storage.snapshot_file import BadSnapshot, Saved, read_snapshot
from hub_protocol import HubError, Workspace, WorkspaceMeta, evolve

logger = logging.getLogger(__name__)

SNAPSHOT = "snapshot.json"
INDEX = "commands.sqlite"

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


def _replay(folder: Path, log: EventLog) -> Recovered:
    saved = _cached_state(folder / SNAPSHOT)
    taken_at = Position() if saved is None else saved.position
    if taken_at.version and not log.size():
        raise LogDamage(1, f"the file is empty, but the snapshot is at version {taken_at.version}")

    # Checking the bytes under the snapshot finds damage there at a fraction of a replay's cost.
    if saved is not None and log.holds(taken_at):
        start, snapshot_version = taken_at, taken_at.version
        state = Projection(meta_of(folder, start.version), saved.state, saved.texts)
    else:
        start, snapshot_version = Position(), None
        state = Projection(meta_of(folder, 0))

    offset = start.offset
    log.drop_cached_pages(offset)
    for lines, _, end in log.commands(start.version, start.offset):
        for line in lines:
            replay_line(state, line)
        offset = end

    log.settle(start, state.version, offset)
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
