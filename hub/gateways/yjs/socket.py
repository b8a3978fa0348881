"""A socket that says why it closes as a y-websocket provider understands it."""

from hub.gateways.websocket.socket import Socket
from hub.gateways.yjs import messages
from hub_protocol import MSGPACK, HubError, errors

# The provider gives up after a close code from 4400 to 4499, and reconnects after any other.
_TRY_AGAIN = 4503


class YjsSocket(Socket):
    _default_codec = MSGPACK  # For its binary frames.

    def _explains(self, error: HubError) -> bool:
        return not _may_pass(error)

    def _close_code(self, error: HubError) -> int:
        return _TRY_AGAIN if _may_pass(error) else error.close_code.value

    def _error_frame(self, error: HubError) -> bytes:
        return messages.denial(error)


def _may_pass(error: HubError) -> bool:
    """A node may be on its way or be brought back, and an app may give its provider a new token."""
    return error.retryable or isinstance(error, errors.NodeNotFound | errors.TokenExpired)
