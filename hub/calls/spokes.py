"""Operations that clients serve on their sockets."""

import asyncio
import itertools
from collections import OrderedDict, deque
from collections.abc import AsyncGenerator, Callable, Sequence
from typing import Any, Protocol

import jsonschema_rs
from msgspec.structs import replace

from hub.access.claims import require_scopes
from hub.calls.call import Call
from hub.calls.registry import Operation, Registry
from hub.metrics import Metrics
from hub_protocol import HubError, Identity, Limits, errors, frames
from hub_protocol.operations import (
    Declaration,
    Schema,
    aborted,
    bad_output,
    check_name,
    invalid_input,
)

# The hub's own namespaces, and those kept for it: taking one later would break a spoke.
RESERVED = frozenset(
    (
        *("agents", "blobs", "calls", "canvas", "documents", "history", "hub", "notebooks"),
        *("operations", "session", "simulation", "spokes", "tokens", "workflows", "workspaces"),
    )
)
MAX_OPERATIONS = 1000
WINDOW = 32

_MAX_REMEMBERED = 1024
_MAX_BACKTRACKING = 100_000
_BYTES_PER_VALUE = 256

_Check = Callable[[Any], None]


class Line(Protocol):
    """The way to a spoke."""

    def send_frame(self, frame: frames.HubFrame) -> None: ...
    async def wait_for_slack(self) -> None: ...


class _Job:
    """What a spoke has sent for one call, and the hub has yet to pass on."""

    def __init__(self, call: Call) -> None:
        self.call = call
        self.values: deque[tuple[frames.Envelope, int]] = deque()
        self.bytes = 0
        self.is_over = False
        self.error: HubError | None = None
        self.changed = asyncio.Event()

    def finish(self, error: HubError | None) -> None:
        self.is_over, self.error = True, error
        self.changed.set()


class Spoke:
    """One socket's side as a server. It has no `operations` until it registers some."""

    def __init__(self, session: str, identity: Identity, line: Line, limits: Limits) -> None:
        self.session = session
        self.identity = identity
        self.operations: set[str] = set()
        self.is_gone = False
        self._line = line
        self._limits = limits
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
                silent = errors.ExecutionError("the spoke completed the call with no response")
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
        is_tainted = call.request_id in self._ended or call.request_id in self._jobs
        request_id = call.recording.record.id if is_tainted else call.request_id
        job = self._jobs[request_id] = _Job(call)
        is_sent = False
        try:
            await self._line.wait_for_slack()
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
                output, size = job.values.popleft()
                job.bytes -= size
                yield output
                if taken % (WINDOW // 2) == 0 and not job.is_over:
                    credit = frames.CallCredit(request_id=request_id, count=WINDOW // 2)
                    self._line.send_frame(credit)
            if job.error is not None:
                raise job.error
        finally:
            del self._jobs[request_id]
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
                    "the spoke ignored its window and ran too far ahead of the caller: the limit "
                    f"max_send_queue_bytes is {limit}",
                    {"limit": "max_send_queue_bytes", "value": limit},
                )
            )
            return
        job.values.append((output, size))
        job.bytes += size
        job.changed.set()
        if not job.call.is_stream:
            job.finish(None)


class _Served:
    """One operation, and the spokes that serve it. Building it blocks."""

    def __init__(self, declaration: Declaration) -> None:
        self.declaration = declaration
        self.spokes: deque[Spoke] = deque()
        self._check_input = _checker(declaration.name, "input_schema", declaration.input_schema)
        self._check_output = _checker(declaration.name, "output_schema", declaration.output_schema)

    def agrees_with(self, other: Declaration) -> bool:
        return replace(other, description=self.declaration.description) == self.declaration

    async def run(self, call: Call, _: object) -> AsyncGenerator[frames.Envelope, None]:
        if not self.spokes:
            raise errors.SpokeDisconnected(f"the last spoke of {self.declaration.name} has left")
        self.spokes.rotate()  # Among the least busy, each takes its turn.
        outputs = min(self.spokes, key=lambda spoke: spoke.load).serve(call)
        try:
            async for output in outputs:
                try:
                    self._check_output(output.data)
                except HubError as problem:
                    raise bad_output(problem) from None
                yield output
        finally:
            await outputs.aclose()

    def operation(self) -> Operation:
        return Operation(self.declaration, "spoke", self._check_input, self.run)


class Spokes:
    def __init__(self, registry: Registry, metrics: Metrics) -> None:
        self.connected: set[Spoke] = set()
        self._registry = registry
        self._served: dict[str, _Served] = {}
        metrics.spokes.set_function(lambda: len(self.connected))

    async def register(self, spoke: Spoke, declarations: Sequence[Declaration]) -> None:
        """All of them, or none. A spoke may replace a declaration that only it serves."""
        built = await asyncio.to_thread(lambda: [_Served(each) for each in declarations])
        names = [each.name for each in declarations]
        self.check_names(spoke.identity, names)
        if spoke.is_gone:
            raise errors.SpokeDisconnected("the socket has closed")
        if len(spoke.operations.union(names)) > MAX_OPERATIONS:
            what = "the spoke has too many operations"
            raise errors.LimitExceeded.of("max_spoke_operations", MAX_OPERATIONS, what)
        changed = set()
        for declaration in declarations:
            if (old := self._served.get(declaration.name)) and not old.agrees_with(declaration):
                if list(old.spokes) != [spoke]:
                    raise errors.OperationConflict(
                        f"another spoke serves {declaration.name} with a different type, schema, "
                        "access rule or errors; stop that one, or choose another name",
                        {"operationId": declaration.name},
                    )
                changed.add(declaration.name)
        self.unregister(spoke, changed)
        for served in built:
            name = served.declaration.name
            if self._served.setdefault(name, served) is served:
                self._registry.add(served.operation())
            if name not in spoke.operations:
                spoke.operations.add(name)
                self._served[name].spokes.append(spoke)
                self.connected.add(spoke)

    def unregister(self, spoke: Spoke, names: set[str]) -> None:
        """The spoke gets no new calls of these, and may finish those that it has."""
        for name in names & spoke.operations:
            spoke.operations.remove(name)
            self._served[name].spokes.remove(spoke)
            if not self._served[name].spokes:
                del self._served[name]
                self._registry.remove(name)
        if not spoke.operations:
            self.connected.discard(spoke)

    def reauthorize(self, spoke: Spoke, identity: Identity) -> None:
        spoke.identity = identity
        if lost := {name for name in spoke.operations if not identity.has_scope(_scope_of(name))}:
            self.unregister(spoke, lost)
            spoke.fail_calls(lambda: errors.SpokeDisconnected("the spoke lost its scope"), lost)

    def drop(self, spoke: Spoke) -> None:
        spoke.is_gone = True
        self.unregister(spoke, set(spoke.operations))
        spoke.fail_calls(lambda: errors.SpokeDisconnected("the spoke left during the call"))

    def check_names(self, identity: Identity, names: list[str]) -> None:
        if len(set(names)) < len(names):
            raise errors.ValidationError("an operation is listed twice")
        for name in names:
            check_name(name)
            require_scopes(identity, _scope_of(name))
            namespace = name.partition(".")[0]
            if namespace.lower() in RESERVED or namespace in self._registry.local_namespaces:
                raise errors.AccessDenied(f"the namespace {namespace} is the hub's own")


def _scope_of(operation: str) -> str:
    return f"spoke:{operation.partition('.')[0]}"


def _checker(operation: str, part: str, schema: Schema | None) -> _Check:
    try:
        validator = jsonschema_rs.validator_for(
            True if schema is None else schema,
            offline=True,  # A `$ref` must not make the hub fetch a URL or read a file.
            mask="the value",
            pattern_options=jsonschema_rs.FancyRegexOptions(backtrack_limit=_MAX_BACKTRACKING),
        )
    except (ValueError, jsonschema_rs.ReferencingError) as error:
        problem = errors.problem_of(str(error).partition("\n")[0])
        raise errors.ValidationError(f"{operation}: {part} is no JSON Schema: {problem}") from None

    def check(value: Any) -> None:
        if not validator.is_valid(value):
            problems = validator.iter_errors(value)
            raise invalid_input((each.instance_path, each.message) for each in problems)

    return check
