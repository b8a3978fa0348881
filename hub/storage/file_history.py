"""History from `events.jsonl` and its keyframes. Every method blocks."""

from collections.abc import Collection, Iterator

from hub.storage.event_log import EventLog, Position, decode_or_raise_damage
from hub.storage.history import HistoryReader
from hub.storage.keyframes import MIN_SPACING, Keyframes
from hub.storage.log_lines import LogLine
from hub.storage.log_search import Finder, search
from hub.storage.projection import YjsState
from hub.storage.recovery import replay_line, start_of
from hub.storage.snapshot_file import Saved
from hub_protocol import WorkspaceMeta


class FileHistory(HistoryReader):
    def __init__(self, log: EventLog, keyframes: Keyframes, meta: WorkspaceMeta) -> None:
        super().__init__(log.end.version, meta, log.head)
        self._log = log
        self._keyframes = keyframes

    def _search(
        self, first: int, last: int, finder: Finder | None, back: bool
    ) -> Iterator[LogLine]:
        return search(self._log, first, last, finder, backwards=back)

    def _keyframe(self, version: int, only: Collection[str] | None) -> Saved | None:
        return self._keyframes.nearest(self._log, version, only)

    def _start(self, only: Collection[str] | None) -> Saved | None:
        return start_of(self._log, only)

    def _replay(self, state: YjsState, offset: int | None, version: int) -> None:
        """It leaves keyframes where they are lacking, as in a log that came without any."""
        offset = offset or self._log.head.events_at
        # Well past the hub's own spacing, so that an ordinary jump writes nothing.
        spacing, since, first = 4 * MIN_SPACING, offset, state.version
        with self._log.path.open("rb") as file:
            file.seek(offset)
            while state.version < version:
                raw = file.readline()
                replay_line(state, decode_or_raise_damage(raw, state.version + 1))
                offset += len(raw)
                is_far = state.version - first > len(state.nodes) + len(state.edges)
                if is_far and offset - since >= spacing:
                    saved = Saved(state.freeze(), Position(state.version, offset), {}, state.yjs)
                    spacing = max(spacing, self._keyframes.write(saved))
                    since, first = offset, state.version
