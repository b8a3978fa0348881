"""How far each log in a data folder goes, without loading any. Everything here blocks."""

from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import TypeVar

from hub.storage import catalog
from hub.storage.catalog import Retired, StoredLog
from hub.storage.event_log import EventLog, LogDamage, Position
from hub.storage.file_history import FileHistory
from hub.storage.history import HistoryReader
from hub.storage.keyframes import Keyframes
from hub.storage.log_lines import BadLine, decode_line
from hub_protocol import WorkspaceMeta

_T = TypeVar("_T")


class LogEnds:
    """It reads a folder again only if that has changed."""

    def __init__(self, workspaces: Path, retired: Path) -> None:
        self._workspaces, self._retired = workspaces, retired
        self._known: dict[Path, tuple[tuple[int, ...], StoredLog]] = {}

    def scan(self) -> list[StoredLog]:
        live = [self._workspaces / slug for slug in catalog.slugs(self._workspaces)]
        known, self._known = self._known, {}
        for folder in (*live, *self._retired.glob("*/")):
            with suppress(FileNotFoundError):  # It has just been moved.
                stats = folder.stat(), (folder / catalog.LOG).stat()
                mark = stats[0].st_ino, stats[0].st_mtime_ns, stats[1].st_size
                if folder in known and known[folder][0] == mark:
                    self._known[folder] = known[folder]
                elif (found := self._read(folder)) is not None:
                    self._known[folder] = mark, found
        return [found for _, found in self._known.values()]

    def look_back(self, retired: Retired, question: Callable[[HistoryReader], _T]) -> _T:
        folder, stored = self._retired / retired.name, retired.meta
        try:
            with closing(EventLog(folder / catalog.LOG, writable=False)) as log:
                log.end, _ = _end_of(log.path)
                meta = WorkspaceMeta(
                    slug=retired.slug,
                    title=stored.title,
                    created_at=stored.created_at,
                    version=log.end.version,
                )
                return question(FileHistory(log, Keyframes(folder), meta))
        except LogDamage as damage:
            raise damage.reported(retired.slug) from None

    def _read(self, folder: Path) -> StoredLog | None:
        (version, _, _), ts = _end_of(folder / catalog.LOG)
        if folder.parent == self._workspaces:
            meta = catalog.read_meta(folder)
            folder.stat()  # Or the meta is only a stand-in for that of a folder that has moved.
            return StoredLog(folder.name, meta, version, ts, None)
        retired = catalog.retired_in(folder)
        folder.stat()
        return retired and StoredLog(retired.slug, retired.meta, version, ts, retired)


def _end_of(path: Path) -> tuple[Position, float]:
    """After the last whole command, and its time."""
    with path.open("rb") as file:
        size, window = file.seek(0, 2), 4096
        while True:
            file.seek(start := max(size - window, 0))
            end, lines = size, file.read(size - start).split(b"\n")
            end -= len(lines.pop())
            for raw in reversed(lines[1:] if start else lines):
                with suppress(BadLine):
                    if (line := decode_line(raw + b"\n")).digest is not None:
                        return Position(line.version, end), line.ts
                end -= len(raw) + 1
            if not start:
                return Position(), 0.0
            window *= 8
