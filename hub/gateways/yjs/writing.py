"""One editor's updates, on their way through the pipeline."""

import asyncio
import time
from collections.abc import Callable

from hub.access.claims import require
from hub.gateways.websocket.notifier import Notifier
from hub.gateways.websocket.outbox import Outbox
from hub.gateways.yjs import messages
from hub.limits.weights import SMALL_WEIGHT
from hub.text.yjs_editing import UpdateYjs
from hub.workspaces import LoadedWorkspace, OrderGate, Submission
from hub.workspaces.submission import digest_of
from hub_protocol import HubError, Identity, errors, new_id

_MAX_UNANSWERED, _MAX_UNANSWERED_BYTES = 2048, 1024 * 1024
# Typing with shorter pauses than this is one line of history.
_SERIES_SECONDS = 2.0
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.25, 10.0
# A repeated update changes nothing anyway, so no command id comes twice.
_DIGEST = digest_of(UpdateYjs.command_name, {})


class UpdateWriter:
    """An editor keeps what was refused. So it is asked for that again, until it is accepted."""

    def __init__(
        self,
        workspace: LoadedWorkspace,
        doc: tuple[str, str],
        outbox: Outbox,
        on_failure: Callable[[HubError], None],
    ) -> None:
        self.gate = OrderGate()
        self._workspace, self._doc, self._outbox = workspace, doc, outbox
        self._on_failure = on_failure
        self._unanswered = self._unanswered_bytes = 0
        self._answered = Notifier()
        self._series, self._written_at = "", -_SERIES_SECONDS
        self._asking: asyncio.TimerHandle | None = None
        self._pause = _FIRST_PAUSE_SECONDS
        self._told: str | None = None
        self._is_closed = False

    @property
    def is_full(self) -> bool:
        return (
            self._unanswered >= _MAX_UNANSWERED
            or self._unanswered_bytes >= _MAX_UNANSWERED_BYTES
            or self._outbox.account.commands.is_full
        )

    async def wait_for_room(self) -> None:
        while self.is_full:
            if self._outbox.account.commands.is_full:
                await self._outbox.account.commands.wait_for_room()
            else:
                await self._answered.wait()

    def write(self, update: bytes, identity: Identity, *, is_answer: bool) -> None:
        try:
            require(identity, "write", self._workspace.slug)
        except errors.AccessDenied as error:
            self._tell(error)
            return
        if (now := time.monotonic()) - self._written_at > _SERIES_SECONDS:
            self._series = new_id()
        self._written_at, size = now, len(update)
        self._unanswered += 1
        self._unanswered_bytes += size
        submission = Submission(
            new_id(),
            identity.id,
            size,
            self.gate,
            self._answer,
            UpdateYjs(*self._doc, update, is_answer),
            _DIGEST,
            series=self._series,
            undoable=False,
            identity=identity,
            weight=SMALL_WEIGHT + 3 * size,
            account=self._outbox.account,
        )
        self._workspace.submit(submission)

    def ask(self) -> None:
        """For all that the editor has and the hub lacks."""

        async def send_request() -> None:
            async with self._workspace.yjs_doc(*self._doc) as doc:
                self._outbox.send(messages.sync(messages.SYNC_REQUEST, doc.state_vector()))

        self._asking = None
        self._outbox.defer(send_request)

    def close(self) -> None:
        self._is_closed = True
        if self._asking is not None:
            self._asking.cancel()

    def _answer(self, submission: Submission) -> None:
        self._unanswered -= 1
        self._unanswered_bytes -= submission.size
        self._answered.notify()
        if (error := submission.error) is None:
            if type(submission.command) is UpdateYjs and submission.command.may_skip:
                self._pause, self._told = _FIRST_PAUSE_SECONDS, None
        elif error.retryable or isinstance(error, errors.NodeNotFound | errors.WorkspaceNotFound):
            self._on_failure(error)
        elif not self._is_closed:
            if not isinstance(error, errors.TextOutOfSync):
                self._tell(error)
            if self._asking is None:
                self._asking = asyncio.get_running_loop().call_later(self._pause, self.ask)
                self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)

    def _tell(self, error: HubError) -> None:
        if error.message != self._told:
            self._told = error.message
            self._outbox.send(messages.denial(error))
