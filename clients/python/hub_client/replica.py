"""A client's copy of a workspace, and its unconfirmed commands. There is no I/O here.

Feed it frames with `receive`, send what `take_frames` returns, and act on `take_messages`.
"""

from collections import OrderedDict, deque
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Literal, NamedTuple

from msgspec.structs import replace

from hub_client.redactions import RedactedWords
from hub_client.undo import Direction, UndoHistory, UndoStacks, apply_pending, direction_of
from hub_protocol import (
    Command,
    Edge,
    Event,
    HubError,
    Node,
    Redo,
    Undo,
    Workspace,
    WorkspaceMeta,
    frames,
)
from hub_protocol.errors import NothingToUndo, error_from_wire
from hub_protocol.limits import MAX_RESENDING
from hub_protocol.workspace import Savepoint

# More would only wait in the hub's socket, and all be sent again after a retryable refusal.
MAX_IN_FLIGHT = 2048

_REFUSED_BY_RULE = ("REFUSED", "VALIDATION_ERROR", "INTERNAL_ERROR")


class Committed(NamedTuple):
    """The hub has stored a command. `duplicate` means that it had it from an earlier send."""

    id: str
    version: int
    duplicate: bool


class Rejected(NamedTuple):
    id: str
    error: HubError


class Resynced(NamedTuple):
    """A snapshot replaced the state. On a reset, some of the old state may never come back.

    A reset has a `cause` if an admin has rewritten the history.
    """

    reason: Literal["gap", "reset"]
    cause: Literal["redaction", "trim"] | None = None


ReplicaMessage = Event | Committed | Rejected | Resynced


@dataclass(slots=True)
class _PendingCommand:
    frame: frames.Submit
    command: Command
    # Its events are in the confirmed state, so it no longer lies over that.
    is_seen: bool = False
    # A snapshot has come since it was sent, which may hold its events.
    may_be_in_snapshot: bool = False


class Replica:
    """With a `stack`, only the commands of that undo stack are its own to undo."""

    def __init__(self, stack: str | None = None) -> None:
        self._undo = UndoHistory(stack)
        self._overlaid_stacks = self._undo.stacks
        self.retryable_refusal: HubError | None = None
        # The confirmed state. After a `view`, pending commands lie over it, above `_overlay`.
        self._state: Workspace | None = None
        self._event_ts: float | None = None
        self._overlay: Savepoint | None = None
        self._overlaid = 0

        self._pending: dict[str, _PendingCommand] = {}
        self._unsent: deque[str] = deque()
        self._in_flight: set[str] = set()
        # In flight when a snapshot came unasked: it may have covered the loss of their patch.
        self._in_doubt: set[str] = set()
        # Durable at a version that we have not reached, so still shown from the overlay.
        self._ahead: dict[str, Committed] = {}
        self._round = 0
        # From the oldest pending command that was sent, each id and our version at its sending.
        self._sent: OrderedDict[str, int] = OrderedDict()
        self._must_list_sent = False

        self._welcome: frames.Welcome | None = None
        self._live = False
        self._awaiting_snapshot = False
        self._must_ask_for_snapshot = False
        self._reset = False
        self._nodes: list[Node] = []
        self._edges: list[Edge] = []
        self._messages: list[ReplicaMessage] = []

    @property
    def is_live(self) -> bool:
        """Connected, and with no known gap."""
        return self._live

    @property
    def meta(self) -> WorkspaceMeta:
        assert self._state is not None, "there has been no snapshot yet"
        return self._state.meta

    @property
    def pending(self) -> list[str]:
        return list(self._pending)

    @property
    def pending_count(self) -> int:
        return len(self._pending)

    @property
    def needs_retry(self) -> bool:
        """True once all that was sent is answered, so no command is ever in flight twice."""
        return self._live and self.retryable_refusal is not None and not self._in_flight

    @property
    def _version(self) -> int:
        return 0 if self._state is None else self._state.version

    def resume_point(self) -> frames.Resume | None:
        state = self._state
        return (
            None if state is None else frames.Resume(state.version, state.event_id, self._event_ts)
        )

    def confirmed(self) -> Workspace:
        """What the hub has confirmed. Valid until the next call on this replica."""
        assert self._state is not None, "there has been no snapshot yet"
        if self._overlay is not None:
            self._state.rollback(self._overlay)
            self._overlay, self._overlaid = None, 0
        return self._state

    def view(self) -> Workspace:
        """The confirmed state with the pending commands over it. Valid until the next call.

        The rebase happens here, so a client that writes much and reads little does not pay for it.
        """
        assert self._state is not None, "there has been no snapshot yet"
        if missing := len(self._pending) - self._overlaid:
            if self._overlay is None:
                self._overlay = self._state.savepoint()
                self._overlaid_stacks = self._undo.stacks.copy()
            for pending in reversed(list(islice(reversed(self._pending.values()), missing))):
                with suppress(HubError):  # It does not fit our state; the hub has the last word.
                    if not pending.is_seen:
                        apply_pending(
                            self._state, self._overlaid_stacks, pending.frame, pending.command
                        )
            self._overlaid += missing
        return self._state

    def stacks(self) -> UndoStacks:
        """The undo stacks, with the pending commands on them. Valid until the next call."""
        self.view()
        return self._undo.stacks if self._overlay is None else self._overlaid_stacks

    def can(self, direction: Direction) -> bool:
        """Offline, only if it can be shown."""
        steps = (stacks := self.stacks()).steps[direction]
        if self._live:
            return bool(steps or stacks.deeper[direction])
        return bool(steps) and steps[-1].records is not None

    def submit(self, frame: frames.Submit, command: Command) -> None:
        self._pending[frame.id] = _PendingCommand(frame, command)
        self._unsent.append(frame.id)
        self._sent.pop(frame.id, None)

    def retry(self) -> None:
        """Begin a new round: send every unconfirmed command again, in order, under its own id."""
        self._round += 1
        self.retryable_refusal = None
        self._in_flight.clear()
        self._in_doubt.clear()
        self._unsent = deque(each for each in self._pending if each not in self._ahead)

    def abandon(self) -> None:
        """Give up on every pending command."""
        for command_id in self.pending:
            self._forget(command_id)
        self._ahead.clear()

    def disconnected(self) -> None:
        self._welcome = None
        self._live = self._awaiting_snapshot = self._must_ask_for_snapshot = False
        self._nodes, self._edges = [], []
        self._ahead.clear()  # The next hub may be a restored one that lacks them.

    def take_frames(self) -> list[frames.ClientFrame]:
        if self._must_ask_for_snapshot:
            self._must_ask_for_snapshot = False
            return [frames.Resync()]
        outgoing: list[frames.ClientFrame] = []
        if self._live and self.retryable_refusal is None:
            if self._must_list_sent and len(self._sent) > 1:
                since = min(*self._sent.values(), self.meta.version)
                outgoing.append(frames.Resending(ids=list(self._sent)[:MAX_RESENDING], since=since))
            self._must_list_sent = False
            while self._unsent and len(self._in_flight) < MAX_IN_FLIGHT:
                command_id = self._unsent.popleft()
                if command_id in self._pending and command_id not in self._ahead:
                    self._in_flight.add(command_id)
                    self._sent.setdefault(command_id, self._version)
                    outgoing.append(replace(self._pending[command_id].frame, round=self._round))
        return outgoing

    def take_messages(self) -> list[ReplicaMessage]:
        messages, self._messages = self._messages, []
        return messages

    def receive(self, frame: frames.HubFrame) -> None:
        match frame:
            case frames.Patch():
                self._on_patch(frame)
            case frames.Ack():
                self._on_durable(Committed(frame.id, frame.version, frame.duplicate))
            case frames.Reject():
                self._on_reject(frame)
            case frames.Snapshot():
                self._on_snapshot(frame)
            case frames.Heartbeat():
                is_current = self._live and frame.version == self._version
                if not (is_current and self._in_doubt.isdisjoint(self._in_flight)):
                    self._ask_for_snapshot()
            case frames.Welcome():
                self._welcome, self._undo.actor = frame, frame.identity.id
                if frame.depths is not None:
                    self._undo.stacks.start_from(frame.depths)
                self._reset |= frame.reset
                self._awaiting_snapshot = not frame.resumed
                self._retitle(frame.title)
            case frames.Signal(name=frames.WORKSPACE_RENAMED, actor=None):
                self._retitle(frame.payload["title"])
        self._settle()

    def _retitle(self, title: str | None) -> None:
        if self._state is not None and title is not None:
            self.confirmed().retitle(title)

    def _on_patch(self, patch: frames.Patch) -> None:
        for event in patch.events:
            if not self._awaiting_snapshot:
                state = self.confirmed()
                if event.version == state.version + 1:
                    self._undo.follow(state, event)
                    if event.id in self._pending:
                        self._pending[event.id].is_seen = True
                    self._event_ts = event.ts
                    self._messages.append(event)
                elif event.version > state.version:
                    self._ask_for_snapshot()
            # Under a key that others may use too, the event may be theirs: the hub will say.
            if (pending := self._pending.get(event.id)) and not pending.frame.ack:
                self._on_durable(Committed(event.id, event.version, duplicate=False))

    def _on_durable(self, committed: Committed) -> None:
        if committed.id in self._pending:
            self._in_flight.discard(committed.id)
            self._ahead.setdefault(committed.id, committed)

    def _on_reject(self, reject: frames.Reject) -> None:
        self._in_flight.discard(reject.id)
        error = error_from_wire(reject.code, reject.message, reject.details)
        if reject.retryable:
            # Even for a command that is settled: the hub refuses the rest of this round.
            self.retryable_refusal = self.retryable_refusal or error
        elif reject.id in self._pending and reject.id not in self._ahead:
            command = self._pending[reject.id].command
            self._forget(reject.id)
            if reject.code == NothingToUndo.code and isinstance(command, Undo | Redo):
                self._undo.stacks.forget(direction_of(command), command.step)
            elif reject.code in _REFUSED_BY_RULE and isinstance(command, Undo | Redo):
                # Or the user could never reach the steps before it.
                self._undo.stacks.take(direction_of(command), command.step)
            self._messages.append(Rejected(reject.id, error))

    def _on_snapshot(self, part: frames.Snapshot) -> None:
        self._nodes += part.nodes.values()
        self._edges += part.edges.values()
        if part.more:
            return
        is_reset = self._state is not None and (self._reset or part.version < self._version)
        old, cause = None if self._state is None else self.confirmed(), self._rewrite_missed()
        if old is not None:
            self._messages.append(Resynced("reset" if is_reset else "gap", cause))
        if cause == "redaction":
            self._undo.forget_content()
        elif is_reset:
            self._undo.stacks = UndoStacks()
        meta = replace(part.meta, version=part.version)
        self._state = Workspace(meta, self._nodes, self._edges, part.event_id)
        self._event_ts = part.event_ts
        self._overlay, self._overlaid = None, 0
        self._nodes, self._edges = [], []
        self._awaiting_snapshot = self._must_ask_for_snapshot = self._reset = False
        self._in_doubt = set(self._in_flight)
        for each in self._pending.values():
            each.may_be_in_snapshot = each.frame.id in self._sent
            each.is_seen &= not is_reset
        if old is not None and cause == "redaction" and self._welcome is not None:
            self._refuse_repeats(RedactedWords(self._welcome.redacted, old, self._state))
        if not self._live:
            self._become_live()

    def _rewrite_missed(self) -> Literal["redaction", "trim"] | None:
        if self._welcome is None or not self._reset:
            return None
        if self._version < self._welcome.redacted_at:
            return "redaction"
        return "trim" if 0 < self._welcome.start >= self._version else None

    def _refuse_repeats(self, words: RedactedWords) -> None:
        for frame in [each.frame for each in self._pending.values()]:
            if (error := words.refusal(frame.name, frame.payload or {})) is not None:
                self._forget(frame.id)
                self._messages.append(Rejected(frame.id, error))

    def _ask_for_snapshot(self) -> None:
        self._live = False
        self._awaiting_snapshot = self._must_ask_for_snapshot = True

    def _become_live(self) -> None:
        # An acknowledgement may have been lost with the connection or in the gap.
        self._live = self._must_list_sent = True
        self.retry()

    def _settle(self) -> None:
        if self._state is None or self._welcome is None or self._awaiting_snapshot:
            return
        version = self._state.version
        for committed in [each for each in self._ahead.values() if each.version <= version]:
            del self._ahead[committed.id]
            if (pending := self._pending[committed.id]).may_be_in_snapshot and not pending.is_seen:
                self._undo.add_unseen_step(pending.frame, pending.command, committed.version)
            self._forget(committed.id)
            self._messages.append(committed)
        if not self._live and version >= self._welcome.version:
            self._become_live()

    def _forget(self, command_id: str) -> None:
        if self._state is not None:
            self.confirmed()
        del self._pending[command_id]
        while self._sent and next(iter(self._sent)) not in self._pending:
            self._sent.popitem(last=False)
