"""Joins a replica to a session: futures for writes, and streams for events and signals."""

import asyncio
import logging
import time
from collections import deque

from hub_client.backoff import Backoff
from hub_client.peers import Peer, update_peers
from hub_client.replica import Committed, Rejected, Replica, Resynced
from hub_client.session import Session
from hub_client.streams import Streams
from hub_client.transport import Transport
from hub_protocol import Command, Event, HubError, Reversal, errors, frames, new_id

logger = logging.getLogger("hub_client")

RESYNCED = "Resynced"
MAX_PENDING = 10_000
_MAX_UNSENT_SIGNALS = 1000


class WorkspaceSession(Session):
    def __init__(
        self,
        transport: Transport,
        *,
        create: bool,
        name: str | None,
        give_up_after: float | None,
        stack: str | None = None,
    ) -> None:
        super().__init__(transport)
        self.stack = stack
        self.replica = Replica(stack)
        self.events = Streams[Event](lambda: self._resynced("overflow"))
        self.signals = Streams[frames.Signal]()
        self.peers: dict[str, Peer] = {}
        self.abandoned_writes = 0
        # By the id of an undo or redo that is awaited, what its event said once that has come.
        self.reversals: dict[str, Reversal | None] = {}

        self._create = create
        self._name = name
        self._writes: dict[str, asyncio.Future[Committed]] = {}
        self._pending_slots = asyncio.Semaphore(MAX_PENDING)
        self._retries = Backoff(give_up_after)
        self._retry_timer: asyncio.TimerHandle | None = None
        self._presence = frames.SetPresence(state=None if name is None else {})
        self._presence_due = False
        self._unsent_signals: deque[frames.SendSignal] = deque(maxlen=_MAX_UNSENT_SIGNALS)

    @property
    def is_live(self) -> bool:
        return self.replica.is_live

    @property
    def has_unsent_presence_or_signals(self) -> bool:
        return self._welcomed and (self._presence_due or bool(self._unsent_signals))

    async def submit(self, frame: frames.Submit, command: Command) -> asyncio.Future[Committed]:
        await self._pending_slots.acquire()
        try:
            self.check_open()
            if frame.id in self._writes:
                raise errors.IdempotencyConflict(
                    f"a command with the key {frame.id!r} is still pending. "
                    "Wait for it, or use another key"
                )
        except HubError:
            self._pending_slots.release()
            raise
        write = self._writes[frame.id] = asyncio.get_running_loop().create_future()
        self.replica.submit(frame, command)
        self.transport.wake()
        return write

    async def wait_for_version(self, version: int) -> None:
        await self.wait_until(lambda: self.replica.meta.version >= version)

    def set_presence(self, frame: frames.SetPresence) -> None:
        self._presence, self._presence_due = frame, True
        self.transport.wake()

    def signal(self, frame: frames.SendSignal) -> None:
        if self._welcomed:
            self._unsent_signals.append(frame)
            self.transport.wake()

    # What the transport calls.

    def hello(self, token: str) -> frames.Hello:
        resume = self.replica.resume_point()
        return frames.Hello(
            token=token,
            create=self._create,
            name=self._name,
            resume=resume,
            texts=False,
            edits=True,
            stack=self.stack,
            depths=(resume is None and self.stack is None) or None,
        )

    def receive(self, frame: frames.HubFrame) -> None:
        super().receive(frame)
        match frame:
            case frames.Welcome():
                self._presence_due = self._presence.state is not None
            case frames.Presence():
                update_peers(self.peers, frame, self.id)
            case frames.Signal():
                self.signals.push(frame)
        self.replica.receive(frame)
        self._dispatch_messages()
        if self.replica.needs_retry and self._retry_timer is None:
            self._schedule_retry()

    def take_frames(self) -> list[frames.ClientFrame | bytes]:
        outgoing = [*self.replica.take_frames(), *super().take_frames()]
        if self.has_unsent_presence_or_signals:
            if self._presence_due:
                outgoing.append(self._presence)
            outgoing += self._unsent_signals
            self._presence_due = False
            self._unsent_signals.clear()
            self._changed.set()
        return outgoing

    def disconnected(self) -> None:
        super().disconnected()
        self.replica.disconnected()
        self.peers.clear()
        self._unsent_signals.clear()

    def _dispatch_messages(self) -> None:
        for message in self.replica.take_messages():
            match message:
                case Event():
                    self.events.push(message)
                    if message.id in self.reversals:
                        self.reversals[message.id] = message.reversal
                case Committed():
                    self._retries.reset()
                    self._answer(message.id, message)
                case Rejected():
                    self._retries.reset()
                    self._answer(message.id, message.error)
                case Resynced():
                    if message.reason == "reset" and message.cause is None:
                        logger.warning(
                            "the hub's history differs from ours, so we loaded its state"
                        )
                    self.events.push(self._resynced(message.reason, message.cause))

    def _answer(self, command_id: str, outcome: Committed | HubError) -> None:
        write = self._writes.pop(command_id, None)
        if write is None:
            return
        self._pending_slots.release()
        if write.cancelled():
            return
        if isinstance(outcome, HubError):
            write.set_exception(outcome)
        else:
            write.set_result(outcome)

    def _resynced(self, reason: str, cause: str | None = None) -> Event:
        state = self.replica.confirmed()
        payload = {"reason": reason} | ({"cause": cause} if cause else {})
        return Event(new_id(), time.time(), state.version, state.slug, RESYNCED, payload, None, "")

    def _schedule_retry(self) -> None:
        refusal = self.replica.retryable_refusal
        assert refusal is not None
        if (delay := self._retries.next_delay()) is None:
            self._end(refusal)
        else:
            logger.info("%s; sending again in %.1f s", refusal.message, delay)
            self._retry_timer = asyncio.get_running_loop().call_later(delay, self._retry)

    def _retry(self) -> None:
        self._retry_timer = None
        if self.replica.needs_retry:
            self.replica.retry()
            self.transport.wake()

    def _fail_waiters(self, error: HubError) -> None:
        super()._fail_waiters(error)
        if self._retry_timer is not None:
            self._retry_timer.cancel()
        self.abandoned_writes = self.replica.pending_count
        self.replica.abandon()
        for command_id in list(self._writes):
            self._answer(command_id, error)
        self.events.end(error if self._has_failed else None)
        self.signals.end(error if self._has_failed else None)
