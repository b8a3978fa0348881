"""The pending-request map. Every gateway starts its calls here."""

import asyncio
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice

from hub.access.claims import Credential, Grant
from hub.access.tokens import Tokens
from hub.calls.branch import Branch
from hub.calls.call import Call, Caller
from hub.calls.recorder import Recorder, Recording
from hub.calls.registry import Operation, OperationRegistry
from hub.calls.sinks import Responses, Sink
from hub.jobs.tasks import BackgroundTasks
from hub.limits.accounts import Accounts
from hub.limits.weights import weigh_message
from hub.metrics import Metrics
from hub.storage.call_rows import NEVER_WITHHELD, CallRecord
from hub_protocol import HubError, Limits, errors
from hub_protocol.frames import CallRequested

_DRAIN_SECONDS = 3.0
# Its task, record and timers.
_CALL_WEIGHT = 8 * 1024


class Dispatcher:
    def __init__(
        self,
        registry: OperationRegistry,
        recorder: Recorder,
        tokens: Tokens,
        limits: Limits,
        metrics: Metrics,
        accounts: Accounts,
    ) -> None:
        self._accounts = accounts
        self.registry = registry
        self.limits = limits
        self._recorder = recorder
        self._tokens = tokens
        self._metrics = metrics
        self._live: dict[str, Call] = {}
        self._proxies: set[Call] = set()
        self._tasks = BackgroundTasks("the ending of a call")
        self._is_draining = False
        metrics.live_calls.set_function(lambda: len(self._live))

    def live_call(self, request_id: str) -> Call | None:
        return self._live.get(request_id)

    def live_records(self, most: int) -> list[CallRecord]:
        """The oldest first."""
        return [call.recording.record for call in islice(self._live.values(), most)]

    def withhold_payloads(self, workspace: str) -> None:
        """Of the live calls that may quote a workspace."""
        recordings = [call.recording for call in self._live.values()]
        roots = {each.record.root_id for each in recordings if each.record.workspace == workspace}
        for each in recordings:
            name = each.record.operation_id
            if name not in NEVER_WITHHELD and (
                each.record.root_id in roots or name.startswith("calls.")
            ):
                each.withhold()

    def start(
        self,
        request: CallRequested,
        caller: Caller,
        sink: Sink,
        parent: Call | None = None,
        input_bytes: int = 0,
        operation: Operation | None = None,
    ) -> Call:
        """Raises if there can be no such call. Otherwise its outcome goes to `sink`, later.

        `operation` is for work of the hub's own that is not in the registry.
        """
        weight = weigh_message(request.input, input_bytes)  # First, as other work may run in it.
        if request.request_id in self._live:
            raise errors.RequestExists(
                f"The requestId {errors.excerpt(request.request_id)} belongs to a call that is "
                "still running. Use a new one.",
                {"requestId": request.request_id},
            )
        if self._is_draining and parent is None:
            raise errors.ShuttingDown("The hub is shutting down. Call again when it is back.")
        if parent is not None and parent.depth >= (limit := self.limits.max_call_depth):
            raise errors.LimitExceeded.of("max_call_depth", limit, "calls are nested too deeply")
        account = self._accounts.of(caller.identity.id)
        if not caller.trusted:
            account.calls.check()
        known = self.registry.get(request.operation_id)
        recording = self._recorder.begin(
            request,
            caller.identity,
            None if parent is None else parent.recording,
            frozenset() if known is None else known.secret_fields,
        )
        call = Call(self, request, caller, parent, sink, recording, account)
        self._live[request.request_id] = call
        call.operation = operation
        self._run(call, input_bytes, weight)
        return call

    def depend(self, call: Call, earlier: Collection[str]) -> None:
        """Record that a call that has just begun needs these, so no cycle can close."""
        self._recorder.add_dependencies(call.recording.record.id, earlier)

    def start_proxy(
        self,
        request: CallRequested,
        caller: Caller,
        sink: Sink,
        anchor: Branch,
        recording: Recording,
        input_bytes: int,
    ) -> Call | None:
        """For another server's call. None if this server is shutting down."""
        if self._is_draining:
            return None
        account = self._accounts.of(caller.identity.id)
        call = Call(self, request, caller, anchor, sink, recording, account)
        call.is_proxy = True
        self._proxies.add(call)
        self._run(call, input_bytes, input_bytes)
        return call

    @contextmanager
    def open(
        self,
        request: CallRequested,
        caller: Caller | Grant,
        parent: Call | None = None,
        input_bytes: int = 0,
        operation: Operation | None = None,
    ) -> Iterator[Responses]:
        """A call for a consumer in this process. Leaving aborts it, and so does a grant's end."""

        def reauthorize(grant: Grant) -> None:
            credential.grant = grant
            call.reauthorize(grant.identity)

        lease = None
        if isinstance(caller, Grant):
            lease = self._tokens.lease(caller, lambda error: call.end(error), reauthorize)
            caller = Caller(
                lease.grant.identity, credential=(credential := Credential(lease.grant))
            )
        try:
            responses = Responses()
            call = self.start(request, caller, responses, parent, input_bytes, operation)
            try:
                yield responses
            finally:
                if call.is_live:
                    call.abort("the caller stopped listening")
                responses.close()
        finally:
            if lease is not None:
                lease.release()

    def is_revoked(self, call: Call) -> bool:
        error = call.credential and self._tokens.error_for(call.credential.grant.ref)
        return isinstance(error, errors.TokenRevoked)

    def forget(self, call: Call, error: HubError | None) -> None:
        """For `Call.end` alone."""
        if call.is_proxy:
            self._proxies.remove(call)
            return
        del self._live[call.request_id]
        call.recording.finish(error)
        record, operation = call.recording.record, call.operation
        # Spokes and callers choose their own names, of which there is no end.
        label = "unknown" if operation is None else operation.source
        self._metrics.calls.labels(
            record.operation_id if label == "local" else label, record.status
        ).inc()
        if not call.is_stream and record.completed_at is not None:
            self._metrics.call_seconds.observe(record.completed_at - record.requested_at)

    async def drain(self) -> None:
        """End the streams, give the other calls a moment to finish, and end those too."""
        self._is_draining = True
        for streams_only in (True, False):
            for call in [*self._live.values(), *self._proxies]:
                if not streams_only or (call.is_stream and not call.depth):
                    call.end(errors.ShuttingDown("the hub is shutting down"))
            await self._tasks.wait(_DRAIN_SECONDS)

    def _run(self, call: Call, input_bytes: int, weight: int) -> None:
        call.charges.add(call.account.calls, _CALL_WEIGHT + weight)
        task = call.start(input_bytes, self._tasks)
        task.add_done_callback(partial(self._task_ended, call))

    def _task_ended(self, call: Call, task: asyncio.Task[None]) -> None:
        if call.is_live:
            call.end(
                errors.InternalError(
                    "The hub had an internal error during this call. Its log has the details."
                )
            )
