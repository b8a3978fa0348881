"""The harness's bookkeeping for one workspace."""

import heapq
import time
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from bench.latency import Latencies
from bench.workload import owner_of
from hub_protocol import Codec, frames

Positions = dict[str, tuple[float, float]]


@dataclass
class Tally:
    """What all workspaces add to. Edits due before `measured_from` are the warm-up."""

    measured_from: float = float("inf")
    latencies: Latencies = field(default_factory=Latencies)
    last_delivery: float = 0.0
    sent: int = 0
    delivered: int = 0
    deliveries: int = 0
    reconnects: int = 0
    snapshots: int = 0
    cursor_moves: int = 0
    presence_frames: int = 0
    rejections: Counter[str] = field(default_factory=Counter)


class Moves(NamedTuple):
    """A patch, boiled down to what an editor does with it."""

    first: int
    last: int
    last_id: str
    positions: Positions
    ids_by_editor: dict[int, list[str]]


class SnapshotPart(NamedTuple):
    version: int
    event_id: str | None
    positions: Positions
    more: bool


class Room:
    """An edit's latency runs from when it was due until the last editor has it."""

    def __init__(self, slug: str, editors: int, codec: Codec, tally: Tally, version: int) -> None:
        self.slug = slug
        self.editors = editors
        self.codec = codec
        self.tally = tally
        self.first_version = version
        self.sent = 0
        self.expected: Positions = {}
        self._due_by_id: dict[str, float] = {}
        self._due_by_version: list[tuple[int, float]] = []
        self._editors_at = Counter({0: editors})
        # Editors are sent the same bytes. Decoding them once leaves the driver time to keep up.
        self.decode = lru_cache(maxsize=256)(self._decode)

    def note_sent(
        self, command_id: str, node: str, position: tuple[float, float], due: float
    ) -> None:
        self.sent += 1
        self.tally.sent += 1
        self.expected[node] = position
        self._due_by_id[command_id] = due

    def note_committed(self, command_id: str, version: int) -> None:
        if (due := self._due_by_id.pop(command_id, None)) is not None:
            heapq.heappush(self._due_by_version, (version, due))

    def note_progress(self, old: int, new: int) -> None:
        """An editor went from one version to another."""
        self._editors_at[new] += 1
        self._editors_at[old] -= 1
        if not self._editors_at[old]:
            del self._editors_at[old]
            self.settle()

    def settle(self) -> None:
        now, everyone_has, tally = time.perf_counter(), min(self._editors_at), self.tally
        while self._due_by_version and self._due_by_version[0][0] <= everyone_has:
            _, due = heapq.heappop(self._due_by_version)
            tally.delivered += 1
            tally.last_delivery = now
            if due >= tally.measured_from:
                tally.latencies.add(now - due)

    def undelivered(self) -> list[float]:
        """The due times of the edits that some editor still lacks."""
        return [*self._due_by_id.values(), *(due for _, due in self._due_by_version)]

    def _decode(self, data: bytes) -> Moves | SnapshotPart | frames.HubFrame | None:
        frame = self.codec.decode_hub_frame(data)
        if isinstance(frame, frames.Snapshot):
            positions = {node.id: (node.x, node.y) for node in frame.nodes.values()}
            return SnapshotPart(frame.version, frame.event_id, positions, frame.more)
        if not isinstance(frame, frames.Patch):
            return frame
        first, last = frame.events[0], frame.events[-1]
        moves = Moves(first.version, last.version, last.id, {}, {})
        for event in frame.events:
            node = event.payload["id"]
            moves.positions[node] = (event.payload["x"], event.payload["y"])
            moves.ids_by_editor.setdefault(owner_of(node, self.editors), []).append(event.id)
            self.note_committed(event.id, event.version)
        return moves
