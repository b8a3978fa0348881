"""The call frames that wait for the socket."""

from collections.abc import Callable

from hub_protocol import Codec, Limits, frames
from hub_protocol.errors import LimitExceeded


class CallFrameQueue:
    """Windows bound what waits here. A frame is encoded at once, so its values may then change."""

    def __init__(self, codec: Codec, wake: Callable[[], None]) -> None:
        self.limits = Limits()
        self._codec = codec
        self._wake = wake
        self._unsent: list[bytes] = []

    def send(self, frame: frames.CallFrame) -> None:
        data = self._codec.encode(frame)
        if len(data) > (limit := self.limits.max_frame_bytes):  # It would close the socket.
            raise LimitExceeded.of("max_frame_bytes", limit, f"a frame of {len(data)} bytes")
        self._unsent.append(data)
        self._wake()

    def take_unsent(self) -> list[bytes]:
        unsent, self._unsent = self._unsent, []
        return unsent
