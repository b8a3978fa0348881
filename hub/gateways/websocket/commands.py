"""One session's commands: checked at the gateway, handed to the pipeline, and answered."""

import time

from hub.access.claims import require
from hub.gateways.websocket.event_sender import EventSender
from hub.gateways.websocket.notifier import Notifier
from hub.gateways.websocket.outbox import Outbox
from hub.gateways.websocket.rate import RateLimit
from hub.limits.errors import forget_origin
from hub.limits.weights import SMALL_BYTES, SMALL_WEIGHT, weigh_message
from hub.workspaces import LoadedWorkspace, OrderGate, Resent, Submission
from hub.workspaces.submission import digest_of
from hub_protocol import HubError, Identity, Limits, parse_command
from hub_protocol.codecs import MalformedCommand
from hub_protocol.frames import Ack, Reject, Submit

# With this much unanswered, the session stops reading and TCP slows the writer down.
MAX_UNANSWERED_COMMANDS = 2048
MAX_UNANSWERED_BYTES = 1024 * 1024

_CLOSING_SECONDS = 0.25


class CommandReceiver:
    def __init__(
        self, workspace: LoadedWorkspace, event_sender: EventSender, outbox: Outbox, limits: Limits
    ) -> None:
        self.resent: Resent | None = None
        self._workspace = workspace
        self._event_sender = event_sender
        self._outbox = outbox
        self._limits = limits
        self._account = outbox.account
        self._pool = outbox.account.commands.pool  # Asking it first spares most commands a call.
        self._gate = OrderGate()
        self._rate = RateLimit(limits.max_frames_per_second)
        self._unanswered = 0
        self._unanswered_bytes = 0
        self._answered = Notifier()
        self._writer: Identity | None = None

    @property
    def is_full(self) -> bool:
        return (
            self._unanswered >= MAX_UNANSWERED_COMMANDS
            or self._unanswered_bytes >= MAX_UNANSWERED_BYTES
            or (self._pool.used >= self._pool.each and self._account.commands.is_full)
        )

    def handle_frame(self, frame: Submit | MalformedCommand, size: int, identity: Identity) -> None:
        if isinstance(frame, Submit):
            submission = self._submission_of(frame, size, identity)
        else:
            submission = Submission(
                frame.id, identity.id, size, self._gate, self._answer, error=frame.error
            )
            submission.account = self._account
        if self.resent is not None and frame.id in self.resent.places:
            submission.resent = self.resent
        self._unanswered += 1
        self._unanswered_bytes += size
        self._workspace.submit(submission)

    async def wait_for_room(self) -> None:
        while self.is_full:
            if self._account.commands.is_full:
                await self._account.commands.wait_for_room()
            else:
                await self._answered.wait()

    async def wait_until_answered(self) -> None:
        while self._unanswered:
            await self._answered.wait()

    def withdraw(self, *, at_once: bool) -> None:
        """The session has ended. A client that sends and hangs up still gets a moment."""
        self._gate.withdrawn_at = time.monotonic() + (0 if at_once else _CLOSING_SECONDS)

    def revoke(self) -> None:
        """The session's token was revoked, so the commands that are still waiting must not run."""
        self._gate.is_revoked = True

    def _submission_of(self, frame: Submit, size: int, identity: Identity) -> Submission:
        name, payload = frame.name, frame.payload or {}
        command, digest, weight, error = None, "", SMALL_WEIGHT, None
        try:
            self._rate.count()
            if identity is not self._writer:  # Other rights come as another object.
                require(identity, "write", self._workspace.slug)
                self._writer = identity
            command, digest = parse_command(name, payload, self._limits), digest_of(name, payload)
            if size > SMALL_BYTES:
                weight = weigh_message(payload, size)
        except HubError as refusal:
            error = forget_origin(refusal)
        return Submission(
            frame.id,
            identity.id,
            size,
            self._gate,
            self._answer,
            command,
            digest,
            frame.expected_version,
            frame.round,
            bool(frame.ack),
            series=frame.series,
            error=error,
            stack=frame.stack,
            undoable=frame.undoable is not False,
            identity=identity,
            weight=weight,
            account=self._account,
        )

    def _answer(self, submission: Submission) -> None:
        self._unanswered -= 1
        self._unanswered_bytes -= submission.size
        self._answered.notify()
        if (error := submission.error) is not None:
            self._outbox.send_frame(
                Reject(
                    id=submission.id,
                    code=error.code,
                    message=error.message,
                    details=error.details,
                    retryable=error.retryable,
                )
            )
        elif submission.wants_ack or not submission.events or self._event_sender.is_behind:
            ack = Ack(id=submission.id, version=submission.version, duplicate=submission.duplicate)
            self._outbox.send_frame(ack)
