"""One socket's side as a server of operations."""

import asyncio
import itertools
from collections import OrderedDict, deque
from collections.abc import AsyncGenerator, Callable
from typing import Protocol

from msgspec.structs import replace

from hub.calls.call import Call
from hub.limits.accounts import Account
from hub.limits.weights import weigh_message
from hub_protocol import HubError, Identity, Limits, errors, frames
from hub_protocol.operations import aborted

WINDOW = 32

_MAX_REMEMBERED = 1024
_BYTES_PER_VALUE = 256
_LARGE_VALUE_BYTES = 16 * 1024


class SpokeTransport(Protocol):
    """The way to a spoke."""

    def send_frame(self, frame: frames.HubFrame) -> None: ...
    async def wait_until_half_empty(self) -> None: ...


class _Job:
    """What a spoke has sent for one call, and the hub has yet to pass on."""

    def __init__(self, call: Call, request_id: str) -> None:
        self.call = call
        self.request_id = request_id
        self.values: deque[tuple[frames.Envelope, int, int]] = deque()
        self.bytes = 0
        self.weight = 0
        self.is_over = False
        self.error: HubError | None = None
        self.changed = asyncio.Event()

    def finish(self, error: HubError | None) -> None:
        self.is_over, self.error = True, error
        self.changed.set()


class Spoke:
    """It has no `operations` until it registers some."""

    def __init__(
        self,
        session: str,
        identity: Identity,
        line: SpokeTransport,
        limits: Limits,
        account: Account,
    ) -> None:
        self.session = session
        self.identity = identity
        self.operations: set[str] = set()
        self.is_gone = False
        self._line = line
        self._limits = limits
        self.account = account
        self._usage = account.spoke_values
        self._jobs: dict[str, _Job] = {}
        # A late answer to one of these must not be taken for a new call that has the same id.
        self._ended: OrderedDict[str, None] = OrderedDict()

    @property
    def load(self) -> int:
        return len(self._jobs)

    def serving(self, request_id: str) -> Call | None:
        job = self._jobs.get(request_id)
        return None if job is None or job.is_over else job.call

    def receive(self, frame: frames.CallFrame, size: int) -> None:
        """An answer to a call that the spoke is not serving is late, and is dropped."""
        job = self._jobs.get(frame.request_id)
        if job is None or job.is_over:
            return
        match frame:
            case frames.CallResponded():
                self._take_value(job, frame.output, size + _BYTES_PER_VALUE)
            case frames.CallCompleted():
                silent = errors.ExecutionError(
                    "The spoke completed the call without sending a response."
                )
                job.finish(None if job.call.is_stream else silent)
            case frames.CallError():
                job.finish(errors.error_from_wire(frame.code, frame.message, frame.details))
            case frames.CallAborted():
                job.finish(aborted(frame.reason))

    def fail_calls(self, error: Callable[[], HubError], operations: set[str] | None = None) -> None:
        for job in self._jobs.values():
            if not job.is_over and (not operations or job.call.request.operation_id in operations):
                job.finish(error())

    async def serve(self, call: Call) -> AsyncGenerator[frames.Envelope, None]:
        is_id_taken = call.request_id in self._ended or call.request_id in self._jobs
        request_id = call.recording.record.id if is_id_taken else call.request_id
        job = self._jobs[request_id] = _Job(call, request_id)
        is_sent = False
        try:
            await self._line.wait_until_half_empty()
            self._line.send_frame(
                replace(
                    call.request,
                    request_id=request_id,
                    deadline=call.deadline_ms,
                    window=WINDOW if call.is_stream else None,
                    identity=call.identity,
                )
            )
            is_sent = True
            for taken in itertools.count(1):
                while not job.values and not job.is_over:
                    job.changed.clear()
                    await job.changed.wait()
                if not job.values:
                    break
                output, size, weight = job.values.popleft()
                job.bytes -= size
                yield output
                job.weight -= weight
                self._usage.add(-weight)
                if taken % (WINDOW // 2) == 0 and not job.is_over:
                    credit = frames.CallCredit(request_id=request_id, count=WINDOW // 2)
                    self._line.send_frame(credit)
            if job.error is not None:
                raise job.error
        finally:
            del self._jobs[request_id]
            self._usage.add(-job.weight)
            self._remember(request_id)
            if is_sent and not job.is_over:
                reason = "its output is wrong" if call.error is None else call.error.message
                self._line.send_frame(frames.CallAborted(request_id=request_id, reason=reason))

    def _remember(self, request_id: str) -> None:
        self._ended[request_id] = None
        if len(self._ended) > _MAX_REMEMBERED:
            self._ended.popitem(last=False)

    def _take_value(self, job: _Job, output: frames.Envelope, size: int) -> None:
        limit = self._limits.max_send_queue_bytes
        if len(job.values) >= WINDOW and job.bytes >= limit:
            job.values.clear()
            job.call.end(
                errors.SlowReader(
                    "The spoke ignored its window and sent values faster than the caller read "
                    f"them: the limit max_send_queue_bytes is {limit}",
                    {"limit": "max_send_queue_bytes", "value": limit},
                )
            )
            return
        weight = weigh_message(output, size - _BYTES_PER_VALUE)
        try:
            if job.values or size > _LARGE_VALUE_BYTES:
                self._usage.check()
        except errors.RateLimited as error:
            job.finish(error)
            return
        if self._jobs.get(job.request_id) is not job:  # It ended while its value was weighed.
            return
        self._usage.add(weight)
        job.weight += weight
        job.values.append((output, size, weight))
        job.bytes += size
        job.changed.set()
        if not job.call.is_stream:
            job.finish(None)
