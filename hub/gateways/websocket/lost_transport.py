"""Stands in for a connection that has gone, while what was read from it is still handled."""

import asyncio
from collections.abc import Callable

_SECONDS = 5.0


class LostTransport(asyncio.Transport):
    """What is written goes nowhere. It closes when more is to be read, or after a few seconds."""

    def __init__(self, on_close: Callable[[], None]) -> None:
        super().__init__()
        self._on_close = on_close
        self._deadline = asyncio.get_running_loop().call_later(_SECONDS, self.close)
        self._is_closing = False

    def close(self) -> None:
        if not self._is_closing:
            self._is_closing = True
            self._deadline.cancel()
            asyncio.get_running_loop().call_soon(self._on_close)

    abort = resume_reading = close

    def is_closing(self) -> bool:
        return self._is_closing

    def is_reading(self) -> bool:
        return False

    def pause_reading(self) -> None:
        pass

    def write(self, data: object) -> None:
        pass

    def can_write_eof(self) -> bool:
        return False

    def get_write_buffer_size(self) -> int:
        return 0
