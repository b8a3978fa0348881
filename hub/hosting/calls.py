"""Calls, as an extension looks at them, starts them and ends them."""

import time
from collections.abc import AsyncGenerator, Awaitable, Callable, Collection, Iterator, Mapping
from contextlib import aclosing
from typing import Any, TypeVar, cast

import msgspec

from hub.calls.aborts import Aborts
from hub.calls.call import Call, Caller
from hub.calls.compatibility import Mismatch, compare
from hub.calls.dispatcher import Dispatcher
from hub.calls.redaction import Redactor
from hub.calls.registry import Operation
from hub.calls.trimming import Trimmer
from hub_protocol import Access, Context, HubError, Identity, errors, new_id
from hub_protocol.frames import CallRequested
from hub_protocol.operations import Declaration, Schema, aborted, request_for
from hub_protocol.values import JsonObject

_T = TypeVar("_T")


class Calls:
    """A call that it starts is recorded under its `parent`, and is aborted with that parent."""

    def __init__(self, dispatcher: Dispatcher, aborts: Aborts) -> None:
        self._dispatcher = dispatcher
        self._aborts = aborts

    def declaration(self, name: str) -> Declaration | None:
        """What an operation takes and gives. None if nothing serves it at the moment."""
        operation = self._dispatcher.registry.get(name)
        return None if operation is None else operation.declaration

    async def call(
        self,
        parent: Context,
        operation: str,
        input: Any,
        *,
        identity: Identity,
        key: str | None = None,
        stack: str | None = None,
    ) -> Any:
        """As `Context.call`, but it is refused unless `identity` has the rights for it.

        `stack` is the undo stack that its writes go on.
        """
        values = self.subscribe(parent, operation, input, identity=identity, key=key, stack=stack)
        async with aclosing(values):
            return await anext(values, None)

    async def subscribe(
        self,
        parent: Context,
        operation: str,
        input: Any,
        *,
        identity: Identity,
        key: str | None = None,
        stack: str | None = None,
    ) -> AsyncGenerator[Any, None]:
        """As `Context.subscribe`, but it is refused unless `identity` has the rights for it."""
        max_depth = self._dispatcher.limits.max_depth
        request = request_for(operation, input, {"key": key}, time.time(), max_depth)
        size = len(msgspec.json.encode(request.input))
        caller = Caller(identity, stack=stack)
        with self._dispatcher.open(request, caller, _live(parent), size) as responses:
            async for response in responses:
                yield msgspec.to_builtins(response.data)

    async def run(
        self,
        parent: Context,
        name: str,
        input: JsonObject,
        work: Callable[[Context], Awaitable[_T]],
        *,
        identity: Identity | None = None,
        timeout: float | None = None,
        depends_on: Collection[str] = (),
    ) -> _T:
        """Run `work` as a call of its own. No client can call it, and no rights are checked.

        `name` and `input` are only for its record, which belongs to the input's `workspace` if it
        names one. `depends_on` are the ids of earlier calls whose results it needs.
        """

        async def values(call: Call, _: object) -> AsyncGenerator[_T, None]:
            self._dispatcher.depend(call, depends_on)
            yield await work(call)

        access = Access(right="write" if "workspace" in input else None)
        declaration = Declaration(name=name, type="mutation", access=access)
        operation = Operation(declaration, "local", lambda _: None, values)
        deadline = None if timeout is None else (time.time() + timeout) * 1000
        request = CallRequested(
            request_id=new_id(), operation_id=name, input=input, deadline=deadline
        )
        caller = Caller(identity or parent.identity, trusted=True)
        with self._dispatcher.open(request, caller, _live(parent), operation=operation) as results:
            try:
                return cast(_T, (await anext(results)).data)
            except errors.Timeout as error:
                if deadline is not None and (error.details or {}).get("deadline") == deadline:
                    raise errors.Timeout(f"it took over {timeout:g} s", error.details) from None
                raise

    async def abort(self, call_id: str, request_id: str, reason: str | None = None) -> None:
        """Abort a call on whichever server runs it. On another server, it ends a moment later."""
        await self._aborts.abort_by_id(call_id, request_id, reason)


class CallRedactor:
    """Takes secrets out of values, as the call's own record does. It knows those of the input."""

    def __init__(self, context: Context) -> None:
        self._redactor = Redactor(_call(context).recording.redactor.known, ())

    def learn(self, fields: Mapping[str, Any]) -> None:
        """From now on, hide the values of those fields that are named like secrets."""
        self._redactor.learn(fields)

    def trim(self, value: Any, size: int) -> Any:
        """As the function `trim`, and without secrets."""
        return self._redactor.trim(value, size)


def call_id_of(context: Context) -> str:
    """The id of the call's record. Unlike a `request_id`, it is never used again."""
    return _call(context).recording.record.id


def callers_of(context: Context) -> Iterator[Context]:
    """The live calls on this server that it is nested in, the nearest first."""
    branch = _call(context).parent
    while isinstance(branch, Call):
        yield branch
        branch = branch.parent


def current_identity(context: Context) -> Identity:
    """As `identity`. For a call that `Context.call` made, it also follows a change of token."""
    call = _call(context)
    while call.caller.trusted and isinstance(above := call.parent, Call):
        if above.caller.identity != call.caller.identity:
            break
        call = above
    return call.identity


def has_ended(context: Context) -> bool:
    return not _call(context).is_live


def error_of(context: Context) -> HubError | None:
    """Why the call was cut short or failed. None while it is live, and if it has completed."""
    return context.error if isinstance(context, Call) else None


def set_last_value(context: Context, function: Callable[[HubError, int], Any]) -> None:
    """If the subscription ends with an error, its caller first gets what `function` returns.

    The function is given the error, and how many values have been sent. None sends nothing.
    """
    call = _call(context)
    call.last_value = lambda error: function(error, call.recording.record.responses)


def trim(value: Any, size: int) -> Any:
    """A copy of about `size` characters at most, with an ellipsis wherever something was cut."""
    return Trimmer().trim(value, size)


def schema_mismatches(
    given: Schema, wanted: Schema, *, supplied: Collection[str] = ()
) -> list[Mismatch]:
    """Where a value of one JSON Schema may not fit another. `supplied` fields may be missing."""
    return compare(given, wanted, supplied).mismatches


def _call(context: Context) -> Call:
    if not isinstance(context, Call):
        raise TypeError("this needs the Context that the hub gave to an operation")
    return context


def _live(parent: Context) -> Call:
    if has_ended(parent):
        raise aborted("its parent has ended")
    return _call(parent)
