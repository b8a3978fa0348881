"""A socket that keeps a replica of its workspace, and reconnects. It follows the protocol alone."""

import asyncio
from collections.abc import Container
from functools import partial
from typing import Any

from websockets.uri import parse_uri

from hub_protocol.models import WorkspaceMeta
from hub_protocol.workspace import Workspace

from .codecs import Frame
from .commands import new_command_id
from .replica import Patch, SnapshotPart
from .room import Room
from .wire import Wire

_RECONNECT_SECONDS = 0.1
_BAD_FRAME_CODES = {"BAD_FRAME", "VALIDATION_ERROR", "LIMIT_EXCEEDED"}


class Session:
    """One that only reads."""

    def __init__(self, room: Room, url: str, token: str) -> None:
        self.room = room
        self.url = url
        self.id = ""
        self.state = Workspace(WorkspaceMeta(slug=room.slug, title="", created_at=0))
        self.peers: dict[str, Any] = {}
        self.live = asyncio.Event()
        self.why_not_live = "it has not connected"
        self._hello = {"type": "hello", "token": token, "texts": False, "edits": True}
        self._wire: Wire | None = None
        self._resume: Frame | None = None
        self._target_version = 0
        self._arriving: list[SnapshotPart] = []
        self._was_cut = False

    async def stay_connected(self) -> None:
        """Runs until it is cancelled."""
        uri, codec = parse_uri(self.url), self.room.codec
        while True:
            hello = codec.encode(self._hello | {"resume": self._resume})
            try:
                _, self._wire = await asyncio.get_running_loop().create_connection(
                    partial(Wire, uri, codec, hello, self._receive),
                    uri.host,
                    uri.port,
                    ssl=uri.secure or None,
                )
                self.why_not_live = await self._wire.closed
                self.room.tally.reconnects += 1
            except OSError as error:
                self.why_not_live = str(error)
            finally:
                self._drop()
                self._arriving = []
            if not self._was_cut:
                await asyncio.sleep(_RECONNECT_SECONDS)
            self._was_cut = False

    def cut(self) -> None:
        """Drop the connection without a word, and come straight back."""
        self._was_cut = True
        self._drop()

    def _drop(self) -> None:
        self.live.clear()
        if self._wire is not None:
            self._wire.abort()
            self._wire = None

    def _send(self, data: bytes) -> None:
        if self._wire is not None and self.live.is_set():
            self._wire.send(data)

    def _receive(self, data: bytes) -> None:
        try:
            match frame := self.room.decode(data):
                case Patch():
                    self._apply(frame)
                case SnapshotPart():
                    self._load(frame)
                case _:
                    self._handle(frame)
        except Exception as error:  # Whatever a wrong frame causes is a finding about the hub.
            self.room.problems[f"a frame could not be read or applied ({error!r:.100})"] += 1
            self._resume = None
            self._drop()

    def _handle(self, frame: Frame) -> None:
        if frame["type"] == "presence":
            self.room.tally.presence_frames += 1
            self.peers.update(peers := frame["peers"])
            if None in peers.values():
                self.peers = {id: state for id, state in self.peers.items() if state is not None}
        elif frame["type"] == "welcome":
            self.id, self._target_version, self.peers = frame["session"], frame["version"], {}
            if frame.get("reset"):
                self.room.problems["the hub no longer had an event that it had sent"] += 1
            if frame.get("resumed"):
                self._go_live_if_caught_up()

    def _apply(self, patch: Patch) -> None:
        if patch.first != (old := self.state.version) + 1:
            self.room.problems["a patch skipped or repeated a version"] += 1
            self._drop()
            return
        patch.apply_to(self.state)
        self._resume = patch.resume
        self._advanced(old, patch)

    def _load(self, part: SnapshotPart) -> None:
        self._arriving.append(part)
        if not part.more:
            self.room.tally.snapshots += self._resume is not None
            old, parts, self._arriving = self.state.version, self._arriving, []
            nodes = (node for each in parts for node in each.nodes)
            edges = (edge for each in parts for edge in each.edges)
            self.state, self._resume = Workspace(part.meta, nodes, edges), part.resume
            self._advanced(old, None)

    def _advanced(self, old_version: int, patch: Patch | None) -> None:
        self._go_live_if_caught_up()

    def _go_live_if_caught_up(self) -> None:
        if not self.live.is_set() and self._wire and self.state.version >= self._target_version:
            self.live.set()
            self._went_live()

    def _went_live(self) -> None:
        pass


class WritingSession(Session):
    """It resends what is unconfirmed, and an edit's latency waits for it."""

    def __init__(
        self, room: Room, url: str, token: str, number: int, expected_refusals: Container[str]
    ) -> None:
        super().__init__(room, url, token)
        self.presence: Frame | None = None
        self._number = number
        self._expected_refusals = expected_refusals
        self._unconfirmed: dict[str, bytes] = {}

    def submit(self, name: str, payload: Frame, due: float, action: str) -> None:
        id = new_command_id(self._number)
        frame = {"type": "command", "id": id, "name": name, "payload": payload, "round": 0}
        self._unconfirmed[id] = data = self.room.codec.encode(frame)
        self.room.unanswered[id] = due, action
        self._send(data)

    def set_presence(self, state: Frame | None) -> None:
        self.presence = state
        self._send(self.room.codec.encode({"type": "presence", "state": state}))

    def _handle(self, frame: Frame) -> None:
        if frame["type"] == "ack":
            self._unconfirmed.pop(frame["id"], None)
            is_logged = frame.get("duplicate", False)
            self.room.note_committed(frame["id"], frame["version"], is_logged=is_logged)
        elif frame["type"] == "reject":
            self._rejected(frame)
        elif frame["type"] == "error" and frame["code"] in _BAD_FRAME_CODES:
            self.room.problems[f"the hub closed a socket: {frame['message']}"] += 1
            self.presence = None  # It may be the cause, and would be sent again.
        else:
            super()._handle(frame)

    def _rejected(self, frame: Frame) -> None:
        self.room.tally.rejections[code := frame["code"]] += 1
        if frame.get("retryable"):
            self._drop()  # A new session sends everything again, in order.
            return
        self._unconfirmed.pop(frame["id"], None)
        _, action = self.room.unanswered.pop(frame["id"], (0, "an unknown action"))
        if code not in self._expected_refusals:
            problem = f"a command of {action} was refused with {code}"
            known = (each for each in self.room.problems if each.startswith(problem))
            self.room.problems[next(known, f"{problem}: {frame['message']}")] += 1

    def _advanced(self, old_version: int, patch: Patch | None) -> None:
        if patch is not None:
            self.room.tally.deliveries += len(patch.events)
            for command_id in patch.commands.get(self._number, ()):
                self._unconfirmed.pop(command_id, None)
        self.room.note_progress(old_version, self.state.version)
        self._go_live_if_caught_up()

    def _went_live(self) -> None:
        for data in self._unconfirmed.values():
            self._send(data)
        if self.presence is not None:
            self.set_presence(self.presence)
