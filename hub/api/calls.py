"""For looking at operations, and for running work as calls of its own."""

from hub.calls.aborts import Aborts
from hub.calls.call import SOCKET_CLOSED, Call, Caller
from hub.calls.compatibility import Mismatch, compare
from hub.calls.dispatcher import Dispatcher
from hub.calls.redaction import REDACTED, Redactor
from hub.calls.registry import Operation, OperationRegistry
from hub.calls.sinks import Responses
from hub.calls.trimming import Trimmer

__all__ = [
    "REDACTED",
    "SOCKET_CLOSED",
    "Aborts",
    "Call",
    "Caller",
    "Dispatcher",
    "Mismatch",
    "Operation",
    "OperationRegistry",
    "Redactor",
    "Responses",
    "Trimmer",
    "compare",
]
