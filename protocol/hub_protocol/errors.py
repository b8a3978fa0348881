"""Every refusal the hub makes, each with a stable code."""

from enum import IntEnum
from typing import Any, Self

__all__ = [
    "Aborted",
    "AccessDenied",
    "BadFrame",
    "BlobNotFound",
    "CallNotFound",
    "CloseCode",
    "CommentNotFound",
    "DependencyCycle",
    "DocumentNotFound",
    "DocumentNotReady",
    "EdgeExists",
    "EdgeNotFound",
    "ExecutionError",
    "ExtraMissing",
    "HelloTimeout",
    "HubError",
    "IdempotencyConflict",
    "IllegalTransition",
    "IngestFailed",
    "InternalError",
    "InvalidFile",
    "InvalidSlug",
    "InvalidSourceRef",
    "InvitationInvalid",
    "ItemExists",
    "KernelUnavailable",
    "LimitExceeded",
    "ModelFailed",
    "NodeExists",
    "NodeNotFound",
    "NothingToUndo",
    "OperationConflict",
    "OperationNotFound",
    "OutOfOrder",
    "Overtaken",
    "ParentCycle",
    "PasswordRequired",
    "PathNotFound",
    "PathTaken",
    "PersonNotFound",
    "PreconditionFailed",
    "RateLimited",
    "Refused",
    "RequestExists",
    "RunNotFound",
    "RunNotPaused",
    "ShuttingDown",
    "SignInFailed",
    "SimulationFailed",
    "SlowReader",
    "SpokeDisconnected",
    "StorageUnavailable",
    "TextOutOfSync",
    "Timeout",
    "TokenExpired",
    "TokenNotFound",
    "TokenRevoked",
    "Unauthenticated",
    "UnknownCommand",
    "UnknownError",
    "UsernameTaken",
    "ValidationError",
    "VersionConflict",
    "VersionNotFound",
    "WebhookNotFound",
    "WorkflowFailed",
    "WorkflowInvalid",
    "WorkflowNotFound",
    "WorkspaceDamaged",
    "WorkspaceExists",
    "WorkspaceNotFound",
    "WrongPassword",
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
    """A refusal. Catch a subclass for one cause; a code this version lacks arrives as the base.

    An operation's own error is a subclass with a `code` of its own.
    """

    code = "INTERNAL_ERROR"
    retryable = False
    close_code = CloseCode.BAD_FRAME
    http_status = 422

    def __init__(self, message: str, details: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.details = details


class BadFrame(HubError):
    """The frame cannot be decoded, or is not one the hub expects at this point."""

    code = "BAD_FRAME"
    http_status = 400


class ValidationError(HubError):
    """A field is missing, unknown or of the wrong type, or a value is not one that JSON holds."""

    code = "VALIDATION_ERROR"
    http_status = 400


class UnknownCommand(HubError):
    """No command has this name."""

    code = "UNKNOWN_COMMAND"
    http_status = 400


class InvalidSlug(HubError):
    """The workspace's name is not a slug."""

    code = "INVALID_SLUG"
    http_status = 400


class LimitExceeded(HubError):
    """The input is past one of the hub's limits; `details` names it."""

    code = "LIMIT_EXCEEDED"
    close_code = CloseCode.LIMIT_EXCEEDED
    http_status = 413

    @classmethod
    def of(cls, limit: str, value: float, what: str) -> Self:
        return cls(f"{what}: the limit {limit} is {value}", {"limit": limit, "value": value})


class Unauthenticated(HubError):
    """The token is missing, or the hub did not issue it."""

    code = "UNAUTHENTICATED"
    close_code = CloseCode.UNAUTHENTICATED
    http_status = 401


class TokenExpired(Unauthenticated):
    """The token's time is up."""

    code = "TOKEN_EXPIRED"
    close_code = CloseCode.TOKEN_EXPIRED


class AccessDenied(HubError):
    """The token lacks a right."""

    code = "ACCESS_DENIED"
    close_code = CloseCode.ACCESS_DENIED
    http_status = 403


class WorkspaceNotFound(HubError):
    """The workspace does not exist, and the client did not ask to create it."""

    code = "WORKSPACE_NOT_FOUND"
    close_code = CloseCode.NOT_FOUND
    http_status = 404


class WorkspaceDamaged(HubError):
    """The workspace's log cannot be trusted. It stays untouched until an operator mends it."""

    code = "WORKSPACE_DAMAGED"
    close_code = CloseCode.DAMAGED
    http_status = 500


class NodeNotFound(HubError):
    """The command names a node that does not exist."""

    code = "NODE_NOT_FOUND"
    http_status = 404


class EdgeNotFound(HubError):
    """The command names an edge that does not exist."""

    code = "EDGE_NOT_FOUND"
    http_status = 404


class NodeExists(HubError):
    """Another node has this id."""

    code = "NODE_EXISTS"
    http_status = 409


class EdgeExists(HubError):
    """Another edge has this id."""

    code = "EDGE_EXISTS"
    http_status = 409


class ParentCycle(HubError):
    """The node would end up inside itself."""

    code = "PARENT_CYCLE"
    http_status = 409


class InvalidSourceRef(HubError):
    """An evidence edge would be left without a well-formed `source_ref`."""

    code = "INVALID_SOURCE_REF"


class PathNotFound(HubError):
    """An edit's path leads through something that is not in the data."""

    code = "PATH_NOT_FOUND"
    http_status = 404


class ItemExists(HubError):
    """Another item of the list has this id."""

    code = "ITEM_EXISTS"
    http_status = 409


class PreconditionFailed(HubError):
    """A `test` edit found another value."""

    code = "PRECONDITION_FAILED"
    http_status = 412


class VersionConflict(HubError):
    """The workspace is not at the command's `expected_version`."""

    code = "VERSION_CONFLICT"
    http_status = 409


class IdempotencyConflict(HubError):
    """The command's id was used before, for different content."""

    code = "IDEMPOTENCY_CONFLICT"
    http_status = 409


class Overtaken(HubError):
    """The command was refused, the refusal was lost, and a later one has been applied since."""

    code = "OVERTAKEN"


class Refused(HubError):
    """A rule of an extension does not allow the change. The message is meant for the user."""

    code = "REFUSED"
    http_status = 403


class StorageUnavailable(HubError):
    """The hub cannot read or write its storage at the moment."""

    code = "STORAGE_UNAVAILABLE"
    retryable = True
    close_code = CloseCode.UNAVAILABLE
    http_status = 503


class RateLimited(HubError):
    """The sender has too much going on at once; `details` names the limit."""

    code = "RATE_LIMITED"
    retryable = True
    close_code = CloseCode.RATE_LIMITED
    http_status = 429


class OutOfOrder(HubError):
    """An earlier command of this session has to be sent again first."""

    code = "OUT_OF_ORDER"
    retryable = True
    http_status = 409


class HelloTimeout(HubError):
    """No `hello` came within `hello_timeout`."""

    code = "HELLO_TIMEOUT"
    retryable = True
    close_code = CloseCode.HELLO_TIMEOUT
    http_status = 408


class SlowReader(HubError):
    """The client took nothing from its socket for `send_timeout`."""

    code = "SLOW_READER"
    retryable = True
    close_code = CloseCode.SLOW_READER
    http_status = 408


class ShuttingDown(HubError):
    """The hub is stopping; connect again."""

    code = "SHUTTING_DOWN"
    retryable = True
    close_code = CloseCode.RESTARTING
    http_status = 503


class InternalError(HubError):
    """A fault in the hub. Its log has the traceback."""

    code = "INTERNAL_ERROR"
    close_code = CloseCode.INTERNAL_ERROR
    http_status = 500


class TokenRevoked(Unauthenticated):
    """The token was withdrawn."""

    code = "TOKEN_REVOKED"


class TokenNotFound(HubError):
    """The hub made no token with this id."""

    code = "TOKEN_NOT_FOUND"
    http_status = 404


class WorkspaceExists(HubError):
    """Another workspace has this slug."""

    code = "WORKSPACE_EXISTS"
    http_status = 409


class InvalidFile(HubError):
    """The file cannot be read, or is not of the kind that was expected."""

    code = "INVALID_FILE"
    http_status = 400


class OperationNotFound(HubError):
    """Neither the hub nor a connected spoke serves this operation or route."""

    code = "OPERATION_NOT_FOUND"
    http_status = 404


class OperationConflict(HubError):
    """Another spoke serves this operation with a different declaration."""

    code = "OPERATION_CONFLICT"
    http_status = 409


class Timeout(HubError):
    """The call's deadline passed, or it was idle for too long."""

    code = "TIMEOUT"
    http_status = 504


class Aborted(HubError):
    """The call was cancelled."""

    code = "ABORTED"
    http_status = 409


class ExecutionError(HubError):
    """The operation failed in a way that it did not declare."""

    code = "EXECUTION_ERROR"
    http_status = 500


class UnknownError(HubError):
    """The operation ended on something that is not an error, such as `SystemExit`."""

    code = "UNKNOWN_ERROR"
    http_status = 500


class SpokeDisconnected(HubError):
    """The spoke left during the call, which may or may not have had its effect."""

    code = "SPOKE_DISCONNECTED"
    http_status = 502


class RequestExists(HubError):
    """Another call has this request id. That call is not affected."""

    code = "REQUEST_EXISTS"
    http_status = 409


class CallNotFound(HubError):
    """No call that the token may see has this request id."""

    code = "CALL_NOT_FOUND"
    http_status = 404


class DependencyCycle(HubError):
    """The call would end up depending on itself."""

    code = "DEPENDENCY_CYCLE"
    http_status = 409


class VersionNotFound(HubError):
    """The workspace's history has no such version or checkpoint."""

    code = "VERSION_NOT_FOUND"
    http_status = 404


class NothingToUndo(HubError):
    """The actor has no change left to undo, or no undo to redo."""

    code = "NOTHING_TO_UNDO"
    http_status = 409


class TextOutOfSync(HubError):
    """The Yjs update builds on a document that the hub does not have. Open the text again."""

    code = "TEXT_OUT_OF_SYNC"
    http_status = 409


class IllegalTransition(HubError):
    """An agent's node cannot take this step from where it stands."""

    code = "ILLEGAL_TRANSITION"
    http_status = 409


class BlobNotFound(HubError):
    """No workspace that the token may read holds a blob with this hash."""

    code = "BLOB_NOT_FOUND"
    http_status = 404


class DocumentNotFound(HubError):
    """The workspace has no such document, or the document no such page or region."""

    code = "DOCUMENT_NOT_FOUND"
    http_status = 404


class DocumentNotReady(HubError):
    """The document's ingest has not got this far."""

    code = "DOCUMENT_NOT_READY"
    http_status = 409


class PasswordRequired(HubError):
    """The PDF is encrypted, and no password was given."""

    code = "PASSWORD_REQUIRED"


class WrongPassword(HubError):
    """The password does not open the PDF."""

    code = "WRONG_PASSWORD"


class IngestFailed(HubError):
    """Reading the PDF crashed its worker, or took more time or memory than a worker has."""

    code = "INGEST_FAILED"


class WorkflowNotFound(HubError):
    """The workspace has no workflow with this id."""

    code = "WORKFLOW_NOT_FOUND"
    http_status = 404


class WorkflowInvalid(HubError):
    """The workflow has a fault that keeps it from running."""

    code = "WORKFLOW_INVALID"


class WorkflowFailed(HubError):
    """A step failed, and had no error route and no default value."""

    code = "WORKFLOW_FAILED"


class RunNotFound(HubError):
    """The workspace has no record of this run."""

    code = "RUN_NOT_FOUND"
    http_status = 404


class RunNotPaused(HubError):
    """The run is not waiting for input."""

    code = "RUN_NOT_PAUSED"
    http_status = 409


class ModelFailed(HubError):
    """No model is set, or its endpoint gave no whole answer."""

    code = "MODEL_FAILED"
    http_status = 502


class KernelUnavailable(HubError):
    """The notebook's kernel cannot start, has died, or is out of reach."""

    code = "KERNEL_UNAVAILABLE"
    http_status = 409


class PathTaken(HubError):
    """Another file or notebook has this path."""

    code = "PATH_TAKEN"
    http_status = 409


class ExtraMissing(HubError):
    """The hub was installed without the extra that this takes."""

    code = "EXTRA_MISSING"
    http_status = 501


class SimulationFailed(HubError):
    """The model cannot run here, reported an error, crashed, or met a limit."""

    code = "SIMULATION_FAILED"
    http_status = 422


class SignInFailed(HubError):
    """The name or the password is wrong, or the account is disabled. It does not say which."""

    code = "SIGN_IN_FAILED"
    http_status = 403


class InvitationInvalid(HubError):
    """The invitation or reset link is unknown, used, withdrawn or expired."""

    code = "INVITATION_INVALID"
    http_status = 404


class UsernameTaken(HubError):
    """Someone else has this username."""

    code = "USERNAME_TAKEN"
    http_status = 409


class PersonNotFound(HubError):
    """There is no account with this id."""

    code = "PERSON_NOT_FOUND"
    http_status = 404


class CommentNotFound(HubError):
    """The workspace has no such comment or thread, or it was deleted."""

    code = "COMMENT_NOT_FOUND"
    http_status = 404


class WebhookNotFound(HubError):
    """There is no webhook with this id."""

    code = "WEBHOOK_NOT_FOUND"
    http_status = 404


ERRORS: dict[str, type[HubError]] = {
    error.code: error for error in HubError.__subclasses__() + Unauthenticated.__subclasses__()
}


def error_from_wire(code: str, message: str, details: dict[str, Any] | None = None) -> HubError:
    """The typed exception for a `reject`, `error` or `call.error` frame."""
    error = ERRORS.get(code, HubError)(message, details)
    error.code = code
    return error


def error_body(error: HubError) -> dict[str, Any]:
    """An error as HTTP, MCP, the command line and the call graph show it."""
    body: dict[str, Any] = {"code": error.code, "message": error.message}
    return body if error.details is None else {**body, "details": error.details}


def excerpt(text: str) -> str:
    """Quote a user's text for a message: short, on one line and always encodable."""
    return repr(text if len(text) <= 140 else text[:140] + "…")


def problem_of(error: BaseException | str) -> str:
    """A library's message, cut short because it may quote input of any length."""
    text = str(error)
    return text if len(text) <= 300 else f"{text[:200]} … {text[-80:]}"
