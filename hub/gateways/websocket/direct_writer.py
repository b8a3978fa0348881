"""The writing half of `DirectSocket`: frames go straight to the transport."""

import asyncio
from typing import Any

from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol

from hub.gateways.websocket.framing import BINARY, FINAL, TEXT, frame_header

_MAX_COPIED_BYTES = 4096


class DirectWriter(WebSocketsSansIOProtocol):
    # What each message touches. uvicorn's many attributes are in a dict, which is slow to reach.
    __slots__ = ("_is_writable", "_opcode", "close_sent", "transport")

    # No other message may be written until the last part of this one has been.
    is_within_message = False

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._opcode, self._is_writable = TEXT, True

    def send_binary(self) -> None:
        self._opcode = BINARY

    def write_now(self, data: bytes) -> bool:
        """Send a message with no task switch, unless the peer is behind."""
        transport = self.transport
        if not self._is_writable or self.close_sent or transport.is_closing():
            return False
        if (length := len(data)) > _MAX_COPIED_BYTES:
            transport.writelines((frame_header(self._opcode, length), data))
        else:  # A small copy costs less than a second buffer.
            transport.write(frame_header(self._opcode, length) + data)
        return True

    def write_part(self, data: bytes, *, is_last: bool) -> bool:
        """A fragment of a message. False if the socket is closing."""
        if self.close_sent or self.transport.is_closing():
            return False
        opcode = 0 if self.is_within_message else self._opcode & ~FINAL
        self.transport.writelines((frame_header(opcode | FINAL * is_last, len(data)), data))
        self.is_within_message = not is_last
        return True

    async def wait_for_room(self, timeout: float) -> None:
        """Raises `TimeoutError` only if the peer takes nothing at all for `timeout` seconds."""
        while not self.writable.is_set():
            unsent = self.transport.get_write_buffer_size()
            try:
                async with asyncio.timeout(timeout):
                    await self.writable.wait()
            except TimeoutError:
                if self.transport.get_write_buffer_size() >= unsent:
                    raise

    def pause_writing(self) -> None:
        self._is_writable = False
        super().pause_writing()

    def resume_writing(self) -> None:
        self._is_writable = True
        super().resume_writing()
