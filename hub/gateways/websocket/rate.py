"""A limit on frames a second."""

import time

from hub_protocol.errors import RateLimited

BURST_SECONDS = 2


class RateLimit:
    """A token bucket."""

    __slots__ = ("_allowance", "_burst", "_counted_at", "_rate")

    def __init__(self, per_second: int) -> None:
        self._rate = per_second
        self._allowance = self._burst = float(per_second * BURST_SECONDS)
        self._counted_at = time.monotonic()

    def count(self) -> None:
        now = time.monotonic()
        self._allowance += (now - self._counted_at) * self._rate
        self._counted_at = now
        if self._allowance > self._burst:
            self._allowance = self._burst
        elif self._allowance < 1:
            raise RateLimited(
                f"too many frames: the limit max_frames_per_second is {self._rate}",
                {"limit": "max_frames_per_second", "value": self._rate},
            )
        self._allowance -= 1
