"""The database's clock, which all servers of a cluster share."""

import math
import time

_MAX_AGE_SECONDS = 10.0


class DatabaseClock:
    """Tells the database's time from its last reading, to within that reading's round trip."""

    def __init__(self) -> None:
        self._reading = 0.0
        self._asked_at = self._answered_at = -math.inf

    @property
    def is_known(self) -> bool:
        return time.monotonic() - self._answered_at < _MAX_AGE_SECONDS

    def note(self, reading: float, asked_at: float) -> None:
        self._reading, self._asked_at, self._answered_at = reading, asked_at, time.monotonic()

    def now(self) -> float:
        """This machine's time, unless the database's cannot be that."""
        moved = self._reading + time.monotonic()
        now = min(max(time.time(), moved - self._answered_at), moved - self._asked_at)
        return round(now, 6)  # As fine as a timestamp in SQL.
