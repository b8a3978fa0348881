"""`keyframes/`: snapshots of earlier versions, so that no jump to an old version replays much.

They are caches, named `<version>-<bytes of log>.json`. Every method blocks.
"""

import logging
import os
import re
import shutil
import threading
from collections.abc import Collection
from pathlib import Path

from hub.storage.event_log import EventLog, Position
from hub.storage.log_lines import BadLine
from hub.storage.snapshot_file import BadSnapshot, Saved, read_snapshot, write_snapshot

logger = logging.getLogger(__name__)

FOLDER = "keyframes"
# A keyframe follows at least this much log, and at least its own size of it. So all of them
# together never take more room than the log does.
MIN_SPACING = 1024 * 1024

_NAME = re.compile(r"([0-9]+)-([0-9]+)\.json")


class Keyframes:
    def __init__(self, workspace: Path) -> None:
        self._folder = workspace / FOLDER
        self._writing = threading.Lock()
        self._is_closed = False

    def listed(self) -> list[tuple[Position, Path]]:
        """The oldest first."""
        try:
            names = [_NAME.fullmatch(each.name) for each in self._folder.iterdir()]
        except FileNotFoundError:
            return []
        return sorted(
            (Position(int(name[1]), int(name[2])), self._folder / name[0]) for name in names if name
        )

    def nearest(self, log: EventLog, version: int, only: Collection[str] | None) -> Saved | None:
        """The last one at or before `version` that is whole, and of this log."""
        for position, path in reversed(self.listed()):
            if position.version <= version:
                try:
                    saved = read_snapshot(path, only)
                    if saved.position.version == position.version and _is_of(log, saved):
                        return saved
                    raise BadSnapshot("it is of another log")
                except FileNotFoundError:
                    pass
                except BadSnapshot as error:
                    logger.warning(
                        "The keyframe %s cannot be used, and is being deleted: %s", path, error
                    )
                    path.unlink(missing_ok=True)
        return None

    def adopt(self, snapshot: Path, position: Position) -> None:
        """Keep the snapshot that was just written, if a keyframe is due."""
        last = max((each.offset for each, _ in self.listed()), default=0)
        if position.offset - last >= max(MIN_SPACING, snapshot.stat().st_size):
            self._folder.mkdir(exist_ok=True)
            try:
                os.link(snapshot, self._path_of(position))
            except OSError:  # Some file systems have no hard links.
                shutil.copyfile(snapshot, self._path_of(position))

    def write(self, saved: Saved) -> int:
        """Returns its size. A failure only makes later jumps slower."""
        path = self._path_of(saved.position)
        try:
            with self._writing:
                if self._is_closed:
                    return 0
                self._folder.mkdir(exist_ok=True)
                write_snapshot(path, saved)
            return path.stat().st_size
        except OSError as error:
            logger.warning("The keyframe %s could not be written: %s", path, error)
            return 0

    def close(self) -> None:
        """A search that is still running must not write what a redaction has since destroyed."""
        with self._writing:
            self._is_closed = True

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _path_of(self, position: Position) -> Path:
        return self._folder / f"{position.version}-{position.offset}.json"


def _is_of(log: EventLog, saved: Saved) -> bool:
    if (version := saved.position.version) <= log.head.start:
        return False
    try:
        ((_, line),) = log.lines_at([log.offset_of(version)])
    except BadLine:
        return False
    return line.id == saved.state.event_id and log.offset_of(version + 1) == saved.position.offset
