"""A bot's node on the org chart, which it keeps online by sending heartbeats."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any, Literal, Self

from hub_client.errors import Closed, ConnectionFailed
from hub_client.workspace_session import WorkspaceSession
from hub_protocol import HubError, errors
from hub_protocol.commands import MAX_REASON_LENGTH
from hub_protocol.values import JsonObject, sendable

logger = logging.getLogger("hub_client")

# The error rate covers the work that ended within this many heartbeat intervals.
_ERROR_RATE_HEARTBEATS = 4
_MAX_OUTCOMES = 1000
_RETRY_SECONDS = 1.0
_LEAVE_TIMEOUT = 2.0


class Agent:
    """Get one from `Client.register_agent`. Closing it, or its client, takes its node offline."""

    def __init__(self, session: WorkspaceSession, node: str) -> None:
        self.node = node
        self.status = "provisioning"
        self._session = session
        self._registration: JsonObject = {}
        self._interval = 30.0
        self._task: str | None = None
        self._outcomes: deque[tuple[float, str | None]] = deque(maxlen=_MAX_OUTCOMES)
        self._heartbeats: asyncio.Task[None] | None = None

    @property
    def error_rate(self) -> float:
        """The fraction of recent work that failed, from 0 to 1."""
        while self._outcomes and self._outcomes[0][0] < self._error_rate_start:
            self._outcomes.popleft()
        return sum(error is not None for _, error in self._outcomes) / max(len(self._outcomes), 1)

    @property
    def is_closed(self) -> bool:
        return self._heartbeats is None or self._heartbeats.done()

    def record(self, error: BaseException | str | None = None) -> None:
        """Count a piece of work towards the error rate. Pass an `error` if it failed."""
        text = f"{type(error).__name__}: {error}" if isinstance(error, BaseException) else error
        said = text and sendable(text[:MAX_REASON_LENGTH])
        self._outcomes.append((time.monotonic(), said))

    @asynccontextmanager
    async def working(self, task: str) -> AsyncIterator[None]:
        """Show `task` as the current task inside the block, and record whether it failed."""
        with suppress(ConnectionFailed):  # The next heartbeat also reports the task.
            await self.set_task(task)
        try:
            yield
        except Exception as error:
            self.record(error)
            raise
        else:
            self.record()
        finally:
            if self._task == task:
                with suppress(HubError, TimeoutError):
                    async with asyncio.timeout(_LEAVE_TIMEOUT):
                        await self.set_task(None)

    async def set_task(self, task: str | None) -> None:
        earlier, self._task = self._task, task
        try:
            await self._call("set_task", current_task=task or "")
        except errors.ValidationError:
            self._task = earlier
            raise

    async def log(
        self,
        summary: str,
        *,
        kind: str = "log",
        level: Literal["info", "warning", "error"] = "info",
        target: str | None = None,
        details: Any = None,
    ) -> None:
        """Add an entry to the activity feed. `target` is another node that it is about."""
        fields = {"kind": kind, "level": level, "target": target, "details": details}
        await self._call("log_activity", summary=summary, **fields)

    async def update_card(self, card: JsonObject) -> None:
        await self._call("update_card", card=card)
        self._registration["card"] = card

    async def heartbeat(self) -> str:
        """Send a heartbeat now, and return the agent's status."""
        rate = self.error_rate
        sample = next((error for _, error in reversed(self._outcomes) if error), None)
        report: JsonObject = {
            "error_rate": rate,
            "sample_error": sample,
            "current_task": self._task or "",
        }
        agent_id = self._registration["agent"]["id"]
        try:
            self._apply_reply(await self._call("heartbeat", agent_id=agent_id, **report))
        except errors.IllegalTransition as refusal:
            is_awaited = (refusal.details or {}).get("status") == "provisioning"
            if not is_awaited or ((await self._call("get"))["agent"] or {}).get("id") != agent_id:
                raise
            self._apply_reply(await self._call("register", **self._registration))
        return self.status

    async def wait_closed(self) -> None:
        """Wait until the agent is closed. Raises if the hub stopped accepting its heartbeats."""
        assert self._heartbeats is not None
        await asyncio.wait([self._heartbeats])
        if not self._heartbeats.cancelled():
            self._heartbeats.result()

    async def close(self, reason: str | None = None) -> None:
        if self._heartbeats is not None and not self.is_closed:
            self._heartbeats.cancel()
            await asyncio.wait([self._heartbeats])
            with suppress(HubError):  # The hub will notice the missing heartbeats.
                leaving = {"reason": reason, "agent_id": self._registration["agent"]["id"]}
                await self._call("leave", timeout=_LEAVE_TIMEOUT, **leaving)
            self.status = "offline"

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        await self.close(None if kind is None else f"it stopped on {kind.__name__}")

    async def _start(
        self, placement: JsonObject, agent: JsonObject, card: JsonObject | None
    ) -> None:
        with suppress(errors.IllegalTransition):  # It is provisioning or live already.
            known = self._session.replica.confirmed().nodes.get(self.node)
            if known is None or known.data.get("status") != "offline":
                await self._call("provision", **placement)
        if agent and "id" not in agent:
            own = (await self._call("get"))["agent"] or {"id": self.node}
            agent = {"id": own["id"], **agent}
        reply = await self._call("register", agent=agent or None, card=card)
        self._registration = {"agent": {**agent, "id": reply["agent_id"]}, "card": card}
        self._apply_reply(reply)
        await self._session.wait_for_version(reply["version"])
        self._heartbeats = asyncio.create_task(self._send_heartbeats())
        self._heartbeats.add_done_callback(self._stopped)

    @property
    def _error_rate_start(self) -> float:
        return time.monotonic() - _ERROR_RATE_HEARTBEATS * self._interval

    def _apply_reply(self, reply: JsonObject) -> None:
        self.status, self._interval = reply["status"], reply["interval"]

    async def _send_heartbeats(self) -> None:
        pause = self._interval
        while True:
            await asyncio.sleep(pause)
            try:
                await self.heartbeat()
                pause = self._interval
            except HubError as error:
                if isinstance(error, Closed):
                    return
                is_temporary = error.retryable or isinstance(
                    error, ConnectionFailed | errors.Timeout
                )
                if not (is_temporary and self._session.is_open):
                    raise
                pause = min(_RETRY_SECONDS, self._interval)

    def _stopped(self, heartbeats: asyncio.Task[None]) -> None:
        if not heartbeats.cancelled() and (error := heartbeats.exception()) is not None:
            self.status = "offline"
            logger.warning("the agent at %r has stopped its heartbeats: %s", self.node, error)

    async def _call(self, operation: str, timeout: float | None = None, **fields: Any) -> Any:
        input = {"id": self.node} | {k: v for k, v in fields.items() if v is not None}
        return await self._session.calls.call(f"agents.{operation}", input, {"timeout": timeout})
