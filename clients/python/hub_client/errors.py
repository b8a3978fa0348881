"""Every error that a client raises: the hub's refusals, and two of its own."""

from hub_protocol.errors import (
    Aborted,
    AccessDenied,
    BadFrame,
    CallNotFound,
    DependencyCycle,
    EdgeExists,
    EdgeNotFound,
    ExecutionError,
    HelloTimeout,
    HubError,
    IdempotencyConflict,
    InternalError,
    InvalidFile,
    InvalidSlug,
    InvalidSourceRef,
    LimitExceeded,
    NodeExists,
    NodeNotFound,
    OperationConflict,
    OperationNotFound,
    OutOfOrder,
    Overtaken,
    ParentCycle,
    RateLimited,
    RequestExists,
    ShuttingDown,
    SlowReader,
    SpokeDisconnected,
    StorageUnavailable,
    Timeout,
    TokenExpired,
    TokenNotFound,
    TokenRevoked,
    Unauthenticated,
    UnknownCommand,
    UnknownError,
    ValidationError,
    VersionConflict,
    WorkspaceDamaged,
    WorkspaceExists,
    WorkspaceNotFound,
)

__all__ = [
    "Aborted",
    "AccessDenied",
    "BadFrame",
    "CallNotFound",
    "Closed",
    "ConnectionFailed",
    "DependencyCycle",
    "EdgeExists",
    "EdgeNotFound",
    "ExecutionError",
    "HelloTimeout",
    "HubError",
    "IdempotencyConflict",
    "InternalError",
    "InvalidFile",
    "InvalidSlug",
    "InvalidSourceRef",
    "LimitExceeded",
    "NodeExists",
    "NodeNotFound",
    "OperationConflict",
    "OperationNotFound",
    "OutOfOrder",
    "Overtaken",
    "ParentCycle",
    "RateLimited",
    "RequestExists",
    "ShuttingDown",
    "SlowReader",
    "SpokeDisconnected",
    "StorageUnavailable",
    "Timeout",
    "TokenExpired",
    "TokenNotFound",
    "TokenRevoked",
    "Unauthenticated",
    "UnknownCommand",
    "UnknownError",
    "ValidationError",
    "VersionConflict",
    "WorkspaceDamaged",
    "WorkspaceExists",
    "WorkspaceNotFound",
]


class ConnectionFailed(HubError):
    """The hub cannot be reached. A write that fails with this may or may not have landed."""

    code = "CONNECTION_FAILED"
    retryable = True


class Closed(HubError):
    """The client was closed. A write that was waiting may or may not have landed."""

    code = "CLOSED"
