"""One session that moves its own nodes and keeps a replica of every node's position."""

import asyncio
import random
import uuid
from functools import partial

from websockets.uri import parse_uri

from bench.room import Moves, Positions, Room, SnapshotPart
from bench.wire import Wire
from bench.workload import node_id
from hub_protocol import frames

_RECONNECT_SECONDS = 0.1


class Editor:
    def __init__(self, room: Room, number: int, nodes: int, url: str, token: str) -> None:
        self.room = room
        self.positions: Positions = {}
        self.version = 0
        self.is_live = False
        self.problem = "it has not connected"
        self._number = number
        self._own_nodes = range(number, nodes, room.editors)
        self._uri = parse_uri(url)
        self._token = token
        self._wire: Wire | None = None
        self._resume: frames.Resume | None = None
        self._target_version = 0
        self._arriving: Positions = {}
        self._unconfirmed: dict[str, bytes] = {}
        self._was_cut = False

    async def stay_connected(self) -> None:
        """Runs until it is cancelled."""
        uri, codec = self._uri, self.room.codec
        while True:
            hello = codec.encode(frames.Hello(token=self._token, resume=self._resume))
            new_wire = partial(Wire, uri, codec, hello, self._receive)
            try:
                _, self._wire = await asyncio.get_running_loop().create_connection(
                    new_wire, uri.host, uri.port, ssl=uri.secure or None
                )
                self.problem = await self._wire.closed
                self.room.tally.reconnects += 1
            except OSError as error:
                self.problem = str(error)
            finally:
                if self._wire is not None:
                    self._wire.abort()
                self._wire, self.is_live, self._arriving = None, False, {}
            if not self._was_cut:
                await asyncio.sleep(_RECONNECT_SECONDS)
            self._was_cut = False

    def cut(self) -> None:
        """Drop the connection without a word, and come straight back."""
        self._was_cut = True
        self._drop()

    def edit(self, due: float, chance: random.Random) -> None:
        node = node_id(chance.choice(self._own_nodes))
        x, y = chance.random() * 10_000, chance.random() * 10_000
        command_id = uuid.uuid4().hex  # Random ids are the hardest on the hub's index of them.
        payload = {"id": node, "x": x, "y": y}
        data = self.room.codec.encode(
            frames.Submit(id=command_id, name="move_node", payload=payload, round=0)
        )
        self.room.note_sent(command_id, node, (x, y), due)
        self._unconfirmed[command_id] = data
        if self.is_live and self._wire is not None:
            self._wire.send(data)

    def point_at(self, x: float, y: float) -> None:
        if self.is_live and self._wire is not None:
            self._wire.send(self.room.codec.encode(frames.SetPresence(state={"cursor": [x, y]})))

    def _drop(self) -> None:
        self.is_live = False
        if self._wire is not None:
            self._wire.abort()
            self._wire = None

    def _receive(self, data: bytes) -> None:
        frame = self.room.decode(data)
        match frame:
            case Moves():
                self._apply(frame)
            case SnapshotPart():
                self._load(frame)
            case frames.Presence():
                self.room.tally.presence_frames += 1
            case frames.Ack():
                self._unconfirmed.pop(frame.id, None)
                self.room.note_committed(frame.id, frame.version)
                self.room.settle()
            case frames.Reject():
                self.room.tally.rejections[frame.code] += 1
                if frame.retryable:
                    self._drop()  # A new session sends everything again, in order.
                else:
                    self._unconfirmed.pop(frame.id, None)
            case frames.Welcome():
                self._target_version = frame.version
                if frame.resumed:
                    self._go_live_if_caught_up()

    def _apply(self, moves: Moves) -> None:
        if moves.first != self.version + 1:
            self.room.tally.rejections["gap in the patches"] += 1
            self._drop()
            return
        self.positions.update(moves.positions)
        for command_id in moves.ids_by_editor.get(self._number, ()):
            self._unconfirmed.pop(command_id, None)
        self.room.tally.deliveries += moves.last - moves.first + 1
        self._advance(moves.last, moves.last_id)

    def _load(self, part: SnapshotPart) -> None:
        self._arriving.update(part.positions)
        if not part.more:
            self.room.tally.snapshots += self._resume is not None
            self.positions, self._arriving = self._arriving, {}
            self._advance(part.version, part.event_id)

    def _advance(self, version: int, event_id: str | None) -> None:
        old, self.version = self.version, version
        self._resume = frames.Resume(version, event_id)
        self.room.note_progress(old, version)
        self._go_live_if_caught_up()

    def _go_live_if_caught_up(self) -> None:
        if not self.is_live and self._wire is not None and self.version >= self._target_version:
            self.is_live = True
            for data in self._unconfirmed.values():
                self._wire.send(data)
