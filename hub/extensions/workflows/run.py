"""One call's part of a run: from its start or an answer, to its end or the next question."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator

from hub.api import Context
from hub.extensions.workflows.environment import WorkflowEnvironment
from hub.extensions.workflows.plan import Plan
from hub.extensions.workflows.progress import RunProgress
from hub.extensions.workflows.quotas import Account
from hub.extensions.workflows.records import RunEvent
from hub.extensions.workflows.rights.access import RunAccess
from hub.extensions.workflows.run_workspace import RunWorkspace
from hub.extensions.workflows.state import RunState
from hub.extensions.workflows.variables import Variables
from hub.extensions.workflows.workflow_rows import ConversationKey
from hub_protocol import HubError, errors, new_id
from hub_protocol.values import JsonObject

MAX_TURN_LENGTH = 20_000
MAX_MEMORIES = 20
MAX_MESSAGES = 200

_MAX_UNSENT = 32
_MAX_UNSENT_BYTES = 1024 * 1024


class Run:
    """`answer` is what a person has given to the step that asked."""

    def __init__(
        self,
        call: Context,
        environment: WorkflowEnvironment,
        home: RunWorkspace,
        access: RunAccess,
        conversation_key: ConversationKey,
        plan: Plan,
        state: RunState,
        progress: RunProgress,
        memory: Account,
    ) -> None:
        self.call = call
        self.calls, self.models, self.http = environment.calls, environment.models, environment.http
        self.conversation_key, self.workspace = conversation_key, conversation_key.workspace
        self.plan, self.state, self.progress = plan, state, progress
        self.id = progress.record.run
        self.pacer, self.threads = environment.pacer, environment.threads
        self.home, self.access, self.memory = home, access, memory
        self.variables = Variables(state, memory)
        self.warnings: list[str] = []
        self.answer: JsonObject = {}
        self.slots = asyncio.Semaphore(plan.flow.max_parallel)
        self.step_timeout = plan.flow.step_timeout or environment.step_timeout
        self.is_over_limit = False
        self._max_steps = min(plan.flow.max_steps or environment.max_steps, environment.max_steps)
        self._envelope = new_id(), int(time.time()), self.id
        self._unsent: deque[tuple[RunEvent, int]] = deque()
        self._unsent_bytes = 0
        self._posted = 0
        self._has_events, self._has_room = asyncio.Event(), asyncio.Event()
        self._is_closed = False
        self._last: RunEvent | None = None
        self._error: HubError | None = None

    def count_step(self) -> int:
        if self.state.steps_run >= self._max_steps:
            self.is_over_limit = True
            raise errors.LimitExceeded.of(
                "max_steps", self._max_steps, "the run has too many steps"
            )
        self.state.steps_run += 1
        return self.state.steps_run

    def add_to_history(self, role: str, text: str) -> None:
        history = self.state.added.history
        if text and history and history[-1][0] == role:
            text = f"{history.pop()[1]}\n{text[:MAX_TURN_LENGTH]}"
        if text:
            history.append((role, text[:MAX_TURN_LENGTH]))
            del history[:-MAX_MESSAGES]

    def earlier_messages(self) -> list[tuple[str, str]]:
        """All that was said before a person last spoke, which may have been at a pause."""
        added = self.state.added.history
        last = max((n for n, (role, _) in enumerate(added) if role == "user"), default=0)
        return [*self.state.conversation.history, *added[:last]]

    def add_memory(self, entry: JsonObject) -> None:
        self.state.added.memory = [*self.state.added.memory, entry][-MAX_MEMORIES:]

    def event(self, name: str, data: JsonObject) -> RunEvent:
        return RunEvent(name, *self._envelope, data)

    def post(self, name: str, data: JsonObject, size: int = 0) -> None:
        """`size` is the bytes of what may be large in it."""
        self._unsent.append((self.event(name, data), size))
        self._unsent_bytes += size
        self._posted += 1
        self._has_events.set()

    async def emit(self, name: str, data: JsonObject) -> None:
        """A run goes no faster than its caller reads."""
        self.post(name, data, len(data.get("content", "")))
        while len(self._unsent) > _MAX_UNSENT or self._unsent_bytes > _MAX_UNSENT_BYTES:
            self._has_room.clear()
            await self._has_room.wait()

    def close(self, last: RunEvent | None, error: HubError | None) -> None:
        if last is not None:
            self.post(last.event, last.data)
        self._is_closed, self._last, self._error = True, last, error
        self._has_events.set()

    async def events(self) -> AsyncIterator[RunEvent]:
        while self._unsent or not self._is_closed:
            if self._unsent:
                self._has_room.set()
                event, size = self._unsent.popleft()
                self._unsent_bytes -= size
                yield event
            else:
                self._has_events.clear()
                await self._has_events.wait()
        if self._error is not None:
            raise self._error

    def ending(self, error: HubError) -> RunEvent:
        if isinstance(error, errors.Aborted):
            return self.event("workflow_finished", {"canceled": True, "outputs": {}})
        details = error.details if isinstance(error, errors.WorkflowFailed) else None
        cause = {"component_id": details["step"], "code": details["code"]} if details else {}
        return self.event("error", {"message": error.message, "code": error.code} | cause)

    def last_event(self, error: HubError, sent: int) -> RunEvent | None:
        """However the call ends, its last event says so."""
        if not self._is_closed:
            return self.ending(error)
        return self._last if sent < self._posted else None
