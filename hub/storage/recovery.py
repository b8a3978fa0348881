"""From a workspace's folder to its state, whatever a crash left there. Everything here blocks."""

import logging
import time
from pathlib import Path
from typing import NamedTuple

import msgspec

from hub.storage.catalog import LOG, read_meta
from hub.storage.event_log import EventLog, LogDamage, Position
from hub.storage.snapshot_file import BadSnapshot, read_snapshot
from hub_protocol import Workspace, WorkspaceMeta, evolve
from hub_protocol.workspace import FrozenWorkspace

logger = logging.getLogger(__name__)

SNAPSHOT = "snapshot.json"
INDEX = "commands.sqlite"


class Recovered(NamedTuple):
    log: EventLog
    state: Workspace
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


def _replay(folder: Path, log: EventLog) -> Recovered:
    frozen, taken_at = _cached_state(folder / SNAPSHOT)
    if taken_at.version and not log.size():
        raise LogDamage(1, f"the file is empty, but the snapshot is at version {taken_at.version}")

    # Checking the bytes under the snapshot finds damage there at a fraction of a replay's cost.
    if frozen is not None and log.holds(taken_at):
        start, snapshot_version = taken_at, taken_at.version
        meta = _meta(folder, start.version)
        state = Workspace(meta, frozen.nodes, frozen.edges, frozen.event_id)
    else:
        start, snapshot_version = Position(), None
        state = Workspace(_meta(folder, 0))

    offset = start.offset
    for lines, _, end in log.commands(start.version, start.offset):
        for line in lines:
            try:
                evolve(state, line)
            except (LookupError, TypeError, AttributeError, msgspec.ValidationError) as error:
                problem = f"its {line.type} does not fit the events before it ({error!r})"
                raise LogDamage(line.version, problem) from None
        offset = end

    log.settle(start, state.version, offset)
    if taken_at.version > state.version:
        # It may be the only record of what the log has lost, so it is not overwritten.
        aside = folder / f"dropped-snapshot-{taken_at.version}-{time.time_ns()}.json"
        (folder / SNAPSHOT).rename(aside)
        logger.warning("%s: the snapshot was ahead of the log; kept as %s", folder, aside.name)
    return Recovered(log, state, snapshot_version)


def _cached_state(path: Path) -> tuple[FrozenWorkspace | None, Position]:
    try:
        return read_snapshot(path)
    except FileNotFoundError:
        pass
    except (BadSnapshot, OSError) as error:
        logger.warning("%s: rebuilding it from the log: %s", path, error)
    return None, Position()


def _meta(folder: Path, version: int) -> WorkspaceMeta:
    stored = read_meta(folder)
    return WorkspaceMeta(
        slug=folder.name, title=stored.title, created_at=stored.created_at, version=version
    )
