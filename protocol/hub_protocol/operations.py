"""What is known of an operation wherever it runs: its name, its access rule and its errors."""

import re
from collections.abc import Collection, Iterable
from typing import Annotated, Any, Literal, TypedDict

import msgspec
from msgspec import Meta, Struct

from hub_protocol import errors
from hub_protocol.errors import HubError, excerpt, problem_of
from hub_protocol.frames import CallAborted, CallCompleted, CallError, CallRequested
from hub_protocol.identity import Right
from hub_protocol.ids import new_id
from hub_protocol.values import CALL_WRAPPING, Id, JsonObject, check_value, sendable

OperationType = Literal["query", "mutation", "subscription"]
Schema = JsonObject | bool

_WORD = "[A-Za-z][A-Za-z0-9_-]{0,62}"
_NAME = re.compile(rf"{_WORD}\.{_WORD}")
_MAX_DETAILS_DEPTH = 32
_PREFIX = "Value error, "  # Pydantic puts it before what a validator says.
_MAX_PROBLEMS = 20


class Access(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A caller needs all of `scopes`, and `right` on the input's `workspace`.

    `Access()` lets in any valid token.
    """

    scopes: tuple[str, ...] = ()
    right: Right | None = None


class DeclaredError(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """An error of an operation's own."""

    code: Id
    description: str = ""
    http_status: Annotated[int, Meta(ge=400, le=599)] = HubError.http_status


class Declaration(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """An operation as its callers see it. `name` is `namespace.operation`.

    Without `access`, an input that names a `workspace` needs `write` on it for a mutation, and
    `read` otherwise. Without `errors`, a spoke may fail with any code.
    """

    name: str
    type: OperationType
    description: str | None = None
    input_schema: Schema | None = None
    output_schema: Schema | None = None
    access: Access | None = None
    errors: list[DeclaredError] | None = None

    @property
    def namespace(self) -> str:
        return self.name.partition(".")[0]


class CallOptions(TypedDict, total=False):
    """Times are in seconds. `key` is an idempotency key."""

    timeout: float | None
    idle_timeout: float | None
    key: str | None
    request_id: str | None


def check_name(name: str) -> None:
    if not _NAME.fullmatch(name):
        raise errors.ValidationError(
            f"{excerpt(name)} is not an operation's name: write namespace.operation, each part 1 "
            "to 63 letters, digits, '_' and '-', starting with a letter"
        )


def request_for(
    operation: str, input: Any, options: CallOptions, now: float, max_depth: int
) -> CallRequested:
    """The frame that starts a call, checked as the hub would check it."""
    if unknown := options.keys() - CallOptions.__annotations__.keys():
        raise TypeError(f"a call has no option {min(unknown)!r}")
    if hasattr(input, "model_dump"):
        input = input.model_dump(mode="json", by_alias=True)
    timeout, idle_timeout = options.get("timeout"), options.get("idle_timeout")
    fields = {
        "requestId": options.get("request_id") or new_id(),
        "operationId": operation,
        "input": {} if input is None else input,
        "deadline": None if timeout is None else (now + timeout) * 1000,
        "idleTimeout": None if idle_timeout is None else idle_timeout * 1000,
        "idempotencyKey": options.get("key"),
    }
    check_value(fields, max_depth, wrapping=CALL_WRAPPING + 1)
    return as_request(fields)


def as_request(fields: JsonObject) -> CallRequested:
    """From a frame's fields. A number may come as text, as in a URL."""
    try:
        return msgspec.convert(fields, CallRequested, strict=False)
    except msgspec.ValidationError as error:
        raise errors.ValidationError(problem_of(error)) from None


def ending_frame(
    request_id: str, error: HubError | None
) -> CallCompleted | CallAborted | CallError:
    if error is None:
        return CallCompleted(request_id=request_id)
    if isinstance(error, errors.Aborted):
        reason = error.details.get("reason") if isinstance(error.details, dict) else None
        return CallAborted(request_id=request_id, reason=None if reason is None else str(reason))
    details = with_details(error).details
    return CallError(request_id=request_id, code=error.code, message=error.message, details=details)


def invalid_input(problems: Iterable[tuple[Iterable[str | int], str]]) -> errors.ValidationError:
    """From the path and the message of each thing that is wrong with an input."""
    listed = [
        {"path": problem_of(_path(steps)), "message": problem_of(message).removeprefix(_PREFIX)}
        for (steps, message), _ in zip(problems, range(_MAX_PROBLEMS), strict=False)
    ]
    summary = "; ".join(f"{each['path']}: {each['message']}" for each in listed[:3])
    return errors.ValidationError(summary, {"errors": listed})


def bad_output(problem: HubError) -> errors.ExecutionError:
    message = f"the operation's output is wrong: {problem.message}"
    return errors.ExecutionError(message, {"message": message})


def call_error(error: BaseException, declared: Collection[str] | None) -> HubError:
    """What the caller is told when an operation raises `error`."""
    text = sendable(f"{type(error).__name__}: {problem_of(error)}")
    if not isinstance(error, Exception):
        return errors.UnknownError(f"the operation ended on {text}", {"raw": text})
    if isinstance(error, HubError):
        if declared is None or error.code in declared or _is_the_hubs_own(error):
            try:
                check_value([error.message, error.details], _MAX_DETAILS_DEPTH)
            except HubError as fault:
                text = f"{error.code} cannot be sent: {fault.message}"
            else:
                return with_details(error.with_traceback(None))
        else:
            text = sendable(f"{error.code}: {problem_of(error)}")
    return errors.ExecutionError(text, {"message": text})


def _is_the_hubs_own(error: HubError) -> bool:
    """Any nested call may fail with these. A bad token there is not the caller's, though."""
    known = errors.Refused if isinstance(error, errors.Refused) else errors.ERRORS.get(error.code)
    return known is not None and not issubclass(known, errors.Unauthenticated)


def aborted(reason: str | None) -> errors.Aborted:
    if reason is None:
        return errors.Aborted("the call was aborted", {})
    reason = problem_of(reason)
    return errors.Aborted(f"the call was aborted: {reason}", {"reason": reason})


def with_details(error: HubError) -> HubError:
    """Callers may count on the details of these two."""
    details = error.details or {}
    if isinstance(error, errors.ValidationError) and isinstance(details, dict):
        error.details = {"errors": [{"path": "$", "message": error.message}], **details}
    elif isinstance(error, errors.ExecutionError) and not details:
        error.details = {"message": error.message}
    return error


def _path(steps: Iterable[str | int]) -> str:
    return "$" + "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)
