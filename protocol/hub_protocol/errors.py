"""Every refusal the hub makes, each with a stable code."""

from enum import IntEnum
from typing import Any, Self

__all__ = [
    "AccessDenied",
    "BadFrame",
    "CloseCode",
    "EdgeExists",
    "EdgeNotFound",
    "HelloTimeout",
    "HubError",
    "IdempotencyConflict",
    "InternalError",
    "InvalidSlug",
    "InvalidSourceRef",
    "LimitExceeded",
    "NodeExists",
    "NodeNotFound",
    "OutOfOrder",
    "Overtaken",
    "ParentCycle",
    "RateLimited",
    "ShuttingDown",
    "SlowReader",
    "StorageUnavailable",
    "TokenExpired",
    "Unauthenticated",
    "UnknownCommand",
    "ValidationError",
    "VersionConflict",
    "WorkspaceDamaged",
    "WorkspaceNotFound",
    "should_reconnect",
]


class CloseCode(IntEnum):
    """Why the hub closed a socket. From 4400 up, connecting again the same way cannot help."""

    INTERNAL_ERROR = 1011
    RESTARTING = 1012
    UNAVAILABLE = 4000
    SLOW_READER = 4001
    RATE_LIMITED = 4002
    HELLO_TIMEOUT = 4003
    BAD_FRAME = 4400
    UNAUTHENTICATED = 4401
    TOKEN_EXPIRED = 4402
    ACCESS_DENIED = 4403
    NOT_FOUND = 4404
    LIMIT_EXCEEDED = 4413
    DAMAGED = 4422


# RFC 6455's codes for a fault in what the peer sent: it would send the same again.
_PEER_AT_FAULT = frozenset({1002, 1003, 1007, 1008, 1009})


def should_reconnect(close_code: int) -> bool:
    """Whether a client whose socket closed with this code should connect again."""
    return close_code < 4400 and close_code not in _PEER_AT_FAULT


class HubError(Exception):
    """A refusal. Catch a subclass for one cause; a code this version lacks arrives as the base."""

    code = "INTERNAL_ERROR"
    retryable = False
    close_code = CloseCode.BAD_FRAME

    def __init__(self, message: str, details: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.details = details


class BadFrame(HubError):
    """The frame cannot be decoded, or is not one the hub expects at this point."""

    code = "BAD_FRAME"


class ValidationError(HubError):
    """A field is missing, unknown or of the wrong type, or a value is not one that JSON holds."""

    code = "VALIDATION_ERROR"


class UnknownCommand(HubError):
    """No command has this name."""

    code = "UNKNOWN_COMMAND"


class InvalidSlug(HubError):
    """The workspace's name is not a slug."""

    code = "INVALID_SLUG"


class LimitExceeded(HubError):
    """The input is past one of the hub's limits; `details` names it."""

    code = "LIMIT_EXCEEDED"
    close_code = CloseCode.LIMIT_EXCEEDED

    @classmethod
    def of(cls, limit: str, value: int, what: str) -> Self:
        return cls(f"{what}: the limit {limit} is {value}", {"limit": limit, "value": value})


class Unauthenticated(HubError):
    """The token is missing, or the hub did not issue it."""

    code = "UNAUTHENTICATED"
    close_code = CloseCode.UNAUTHENTICATED


class TokenExpired(Unauthenticated):
    """The token's time is up."""

    code = "TOKEN_EXPIRED"
    close_code = CloseCode.TOKEN_EXPIRED


class AccessDenied(HubError):
    """The token lacks a right."""

    code = "ACCESS_DENIED"
    close_code = CloseCode.ACCESS_DENIED


class WorkspaceNotFound(HubError):
    """The workspace does not exist, and the client did not ask to create it."""

    code = "WORKSPACE_NOT_FOUND"
    close_code = CloseCode.NOT_FOUND


class WorkspaceDamaged(HubError):
    """The workspace's log cannot be trusted. It stays untouched until an operator mends it."""

    code = "WORKSPACE_DAMAGED"
    close_code = CloseCode.DAMAGED


class NodeNotFound(HubError):
    """The command names a node that does not exist."""

    code = "NODE_NOT_FOUND"


class EdgeNotFound(HubError):
    """The command names an edge that does not exist."""

    code = "EDGE_NOT_FOUND"


class NodeExists(HubError):
    """Another node has this id."""

    code = "NODE_EXISTS"


class EdgeExists(HubError):
    """Another edge has this id."""

    code = "EDGE_EXISTS"


class ParentCycle(HubError):
    """The node would end up inside itself."""

    code = "PARENT_CYCLE"


class InvalidSourceRef(HubError):
    """An evidence edge would be left without a well-formed `source_ref`."""

    code = "INVALID_SOURCE_REF"


class VersionConflict(HubError):
    """The workspace is not at the command's `expected_version`."""

    code = "VERSION_CONFLICT"


class IdempotencyConflict(HubError):
    """The command's id was used before, for different content."""

    code = "IDEMPOTENCY_CONFLICT"


class Overtaken(HubError):
    """The command was refused, the refusal was lost, and a later one has been applied since."""

    code = "OVERTAKEN"


class StorageUnavailable(HubError):
    """The hub cannot read or write its storage at the moment."""

    code = "STORAGE_UNAVAILABLE"
    retryable = True
    close_code = CloseCode.UNAVAILABLE


class RateLimited(HubError):
    """The session sends more frames than `max_frames_per_second` allows."""

    code = "RATE_LIMITED"
    retryable = True
    close_code = CloseCode.RATE_LIMITED


class OutOfOrder(HubError):
    """An earlier command of this session has to be sent again first."""

    code = "OUT_OF_ORDER"
    retryable = True


class HelloTimeout(HubError):
    """No `hello` came within `hello_timeout`."""

    code = "HELLO_TIMEOUT"
    retryable = True
    close_code = CloseCode.HELLO_TIMEOUT


class SlowReader(HubError):
    """The client took nothing from its socket for `send_timeout`."""

    code = "SLOW_READER"
    retryable = True
    close_code = CloseCode.SLOW_READER


class ShuttingDown(HubError):
    """The hub is stopping; connect again."""

    code = "SHUTTING_DOWN"
    retryable = True
    close_code = CloseCode.RESTARTING


class InternalError(HubError):
    """A fault in the hub. Its log has the traceback."""

    code = "INTERNAL_ERROR"
    close_code = CloseCode.INTERNAL_ERROR


ERRORS: dict[str, type[HubError]] = {
    error.code: error for error in HubError.__subclasses__() + Unauthenticated.__subclasses__()
}


def error_from_wire(code: str, message: str, details: dict[str, Any] | None = None) -> HubError:
    """The typed exception for a `reject` or `error` frame."""
    error = ERRORS.get(code, HubError)(message, details)
    error.code = code
    return error


def excerpt(text: str) -> str:
    """Quote a user's text for a message: short, on one line and always encodable."""
    return repr(text if len(text) <= 140 else text[:140] + "…")


def problem_of(error: Exception) -> str:
    """A library's message, cut short because it may quote input of any length."""
    text = str(error)
    return text if len(text) <= 300 else f"{text[:200]} … {text[-80:]}"
