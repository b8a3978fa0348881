"""For looking at operations and calls, and for running work as calls of its own."""

from hub.calls.call import SOCKET_CLOSED
from hub.calls.compatibility import Mismatch
from hub.calls.redaction import REDACTED
from hub.hosting.calls import (
    CallRedactor,
    Calls,
    call_id_of,
    callers_of,
    current_identity,
    error_of,
    has_ended,
    schema_mismatches,
    set_last_value,
    trim,
)

__all__ = [
    "REDACTED",
    "SOCKET_CLOSED",
    "CallRedactor",
    "Calls",
    "Mismatch",
    "call_id_of",
    "callers_of",
    "current_identity",
    "error_of",
    "has_ended",
    "schema_mismatches",
    "set_last_value",
    "trim",
]
