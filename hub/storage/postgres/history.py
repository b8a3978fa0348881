"""History from the tables `events` and `snapshots`. Every method blocks."""

import io
import logging
from collections.abc import Callable, Collection, Iterator
from typing import Any

from hub.storage.event_log import LogDamage, Position, check_version, decode_or_raise_damage
from hub.storage.history import HistoryReader
from hub.storage.log_head import LogHead
from hub.storage.log_lines import LogLine
from hub.storage.log_search import Finder
from hub.storage.postgres import event_rows
from hub.storage.projection import Projection
from hub.storage.recovery import projection_of, replay_line
from hub.storage.snapshot_file import BadSnapshot, Saved, decode_snapshot
from hub_protocol import WorkspaceMeta

logger = logging.getLogger(__name__)

LOCATION = "the table events at version"

# Most searches end near where they start, so the span of versions in a statement begins small.
_FIRST_SPAN = 256
_WIDEST_SPAN = 65_536


class Pager:
    """Walks a range of versions, a statement at a time. It does no I/O."""

    def __init__(
        self,
        workspace: int,
        first: int,
        last: int,
        finder: Finder | None = None,
        back: bool = False,
    ) -> None:
        self._workspace, self._finder, self._back = workspace, finder, back
        self._first, self._last = first, last
        self._span = _FIRST_SPAN

    def next_query(self) -> event_rows.Query | None:
        if self._first > self._last:
            return None
        return event_rows.page(self._workspace, *self._window(), self._finder, back=self._back)

    def take(self, rows: list[Any]) -> list[tuple[LogLine, int]]:
        """The answer's lines in the order of the walk, each with its size."""
        ((least, greatest, block),) = rows
        raws = (block or b"").splitlines(keepends=True)
        low, high = self._window()
        if block is not None and len(block) - len(raws) >= event_rows.PAGE_BYTES:
            low, high = (least, high) if self._back else (low, greatest)
            self._span = 2 * (high - low + 1)
        else:
            self._span = min(4 * self._span, _WIDEST_SPAN)
        if self._back:
            self._last = low - 1
        else:
            self._first = high + 1
        lines = [
            (decode_or_raise_damage(raw, version), len(raw))
            for version, raw in enumerate(raws, low)
        ]
        if self._finder is None:
            for version, (line, _) in enumerate(lines, low):
                check_version(line, version)
            if low + len(lines) <= high:
                raise LogDamage(low + len(lines), "its row is missing")
        return lines[::-1] if self._back else lines

    def _window(self) -> tuple[int, int]:
        if self._back:
            return max(self._first, self._last - self._span + 1), self._last
        return self._first, min(self._last, self._first + self._span - 1)


class PostgresHistory(HistoryReader):
    def __init__(
        self, fetch: Callable[..., list[Any]], workspace: int, meta: WorkspaceMeta, head: LogHead
    ) -> None:
        super().__init__(meta.version, meta, head)
        self._fetch = fetch
        self._workspace = workspace

    def project(self) -> tuple[Projection, Position, int]:
        """The newest state, where the log ends, and the version of the snapshot that it used."""
        saved = self._keyframe(self.version, None) or self._start(None)
        start, offset, _ = Position() if saved is None else saved.position
        state = projection_of(saved, self._meta)
        for line, size in self.sized(start + 1, self.version):
            replay_line(state, line)
            offset += size
        return state, Position(state.version, offset), start

    def sized(
        self, first: int, last: int, finder: Finder | None = None, back: bool = False
    ) -> Iterator[tuple[LogLine, int]]:
        pager = Pager(self._workspace, first, last, finder, back)
        while query := pager.next_query():
            yield from pager.take(self._fetch(query.sql, *query.args))

    def _search(
        self, first: int, last: int, finder: Finder | None, back: bool
    ) -> Iterator[LogLine]:
        return (line for line, _ in self.sized(first, last, finder, back))

    def _start(self, only: Collection[str] | None) -> Saved | None:
        if not self.start:
            return None
        rows = self._fetch(event_rows.START_STATE, self._workspace)
        try:
            saved = decode_snapshot(io.BytesIO(rows[0][0] if rows else b""), only)
        except BadSnapshot as error:
            raise LogDamage(self.start, f"its row in start_states is damaged: {error}") from None
        if saved.position.version != self.start:
            raise LogDamage(self.start, "its row in start_states is of another version")
        return saved._replace(position=Position(self.start, len(rows[0][0])))

    def _keyframe(self, version: int, only: Collection[str] | None) -> Saved | None:
        while rows := self._fetch(event_rows.SNAPSHOT_BEFORE, self._workspace, version):
            ((found, state),) = rows
            try:
                saved = decode_snapshot(io.BytesIO(state), only)
                if saved.position.version == found and saved.state.event_id == self.line(found).id:
                    return saved
                raise BadSnapshot("it is of another log")
            except BadSnapshot as error:
                logger.warning("%s: dropping snapshot %d: %s", self._meta.slug, found, error)
                self._fetch(event_rows.DROP_SNAPSHOT, self._workspace, found)
        return None
