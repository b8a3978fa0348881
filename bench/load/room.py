"""A driver's bookkeeping for one workspace."""

import time
from collections import Counter
from functools import lru_cache

from .codecs import Codec, Frame
from .commands import Ledger, editor_of
from .messages import Commit, Mark, Tally
from .replica import Patch, SnapshotPart


class Room:
    def __init__(self, slug: str, editors: int, codec: Codec, tally: Tally) -> None:
        """`editors` is how many of the workspace's editors this driver has."""
        self.slug = slug
        self.codec = codec
        self.tally = tally
        self.ledger = Ledger()
        self.problems = Counter[str]()
        self.unanswered: dict[str, tuple[float, str]] = {}
        self.commits: list[Commit] = []
        self.marks: list[Mark] = []
        self._editors_at = Counter({0: editors})
        self._everyone_had = -1
        # Editors are sent the same bytes. Decoding them once leaves the driver time to keep up.
        self.decode = lru_cache(maxsize=256)(self._decode)

    def note_committed(self, command_id: str, version: int, *, is_logged: bool = True) -> None:
        if (sent := self.unanswered.pop(command_id, None)) is not None:
            self.commits.append((version, *sent, time.perf_counter()))
            if is_logged:
                self.ledger.add(command_id, version)
            else:
                self.ledger.uncertain.add(command_id)

    def note_progress(self, old: int, new: int) -> None:
        """An editor went from one version to another."""
        self._editors_at[new] += 1
        self._editors_at[old] -= 1
        if not self._editors_at[old]:
            del self._editors_at[old]
            if (everyone_has := min(self._editors_at)) > self._everyone_had:
                self._everyone_had = everyone_has
                self.marks.append((everyone_has, time.perf_counter()))

    def _decode(self, data: bytes) -> Patch | SnapshotPart | Frame:
        frame = self.codec.decode(data)
        if frame["type"] == "snapshot":
            return SnapshotPart.of(frame)
        if frame["type"] != "patch":
            return frame
        commands: dict[int, list[str]] = {}
        for event in frame["events"]:
            if (editor := editor_of(event["id"])) is not None:
                commands.setdefault(editor, []).append(event["id"])
                self.note_committed(event["id"], event["version"])
        return Patch(frame["events"], commands)
