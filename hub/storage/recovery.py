"""From a workspace's folder to its state, whatever a crash left there. Everything here blocks."""

import logging
import shutil
import time
from pathlib import Path
from typing import NamedTuple

import msgspec

from hub.storage.durable import sync_folder, write_atomically
from hub.storage.event_log import EventLog, LogDamage, Position
from hub.storage.snapshot_file import BadSnapshot, read_snapshot
from hub_protocol import Workspace, WorkspaceMeta, evolve
from hub_protocol.workspace import FrozenWorkspace

logger = logging.getLogger(__name__)

LOG = "events.jsonl"
SNAPSHOT = "snapshot.json"
META = "meta.json"
INDEX = "commands.sqlite"


class _StoredMeta(msgspec.Struct):
    title: str
    created_at: float


class Recovered(NamedTuple):
    log: EventLog
    state: Workspace
    snapshot_version: int | None


def create(folder: Path) -> None:
    """Make an empty workspace. It appears whole or not at all."""
    draft = folder.with_name(f".new-{folder.name}")  # No slug starts with a dot.
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    write_atomically(draft / LOG, [])
    meta = _StoredMeta(title=folder.name, created_at=time.time())
    write_atomically(draft / META, [msgspec.json.encode(meta), b"\n"])
    draft.rename(folder)
    sync_folder(folder.parent)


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
    try:
        stored = msgspec.json.decode((folder / META).read_bytes(), type=_StoredMeta)
    except (FileNotFoundError, msgspec.DecodeError, ValueError) as error:
        logger.warning("%s: using the slug as the title: %s", folder / META, error)
        stored = _StoredMeta(title=folder.name, created_at=0.0)
    return WorkspaceMeta(
        slug=folder.name, title=stored.title, created_at=stored.created_at, version=version
    )
