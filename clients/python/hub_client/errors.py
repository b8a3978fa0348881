"""Every error that a client raises: the hub's refusals, and two of its own."""

from hub_protocol.errors import (
    AccessDenied,
    BadFrame,
    EdgeExists,
    EdgeNotFound,
    HelloTimeout,
    HubError,
    IdempotencyConflict,
    InternalError,
    InvalidSlug,
    InvalidSourceRef,
    LimitExceeded,
    NodeExists,
    NodeNotFound,
    OutOfOrder,
    Overtaken,
    ParentCycle,
    RateLimited,
    ShuttingDown,
    SlowReader,
    StorageUnavailable,
    TokenExpired,
    Unauthenticated,
    UnknownCommand,
    ValidationError,
    VersionConflict,
    WorkspaceDamaged,
    WorkspaceNotFound,
)

__all__ = [
    "AccessDenied",
    "BadFrame",
    "Closed",
    "ConnectionFailed",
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
]


class ConnectionFailed(HubError):
    """The hub cannot be reached. A write that fails with this may or may not have landed."""

    code = "CONNECTION_FAILED"
    retryable = True


class Closed(HubError):
    """The client was closed. A write that was waiting may or may not have landed."""

    code = "CLOSED"
