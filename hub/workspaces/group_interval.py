"""How long a workspace waits between two groups, so that more commands share each."""

import time

# Each group costs a socket write for each subscriber, so a crowd gets fewer, larger groups.
_SECONDS_PER_SUBSCRIBER = 0.0002
_LONGEST_PAUSE = 0.016

_WINDOW_SECONDS = 0.05
# The share of a core that the hub may use before it waits for longer.
_BUSY, _IDLE = 0.75, 0.55
_LEAST_SCALE, _STEP = 0.1, 1.25


class GroupInterval:
    """A hub with time to spare spends it on shorter pauses."""

    def __init__(self) -> None:
        self.is_busy = False
        self._scale = _LEAST_SCALE
        self._window_start, self._cpu = time.monotonic(), time.process_time()

    def seconds(self, subscribers: int) -> float:
        if (elapsed := time.monotonic() - self._window_start) >= _WINDOW_SECONDS:
            cpu = time.process_time()
            self.note_load((cpu - self._cpu) / elapsed, elapsed)
            self._window_start, self._cpu = self._window_start + elapsed, cpu
        return min(subscribers * _SECONDS_PER_SUBSCRIBER * self._scale, _LONGEST_PAUSE)

    def note_load(self, load: float, seconds: float) -> None:
        """It backs off faster than it returns, as a late patch costs less than a backlog."""
        self.is_busy = load > _BUSY
        if self.is_busy:
            self._scale = min(self._scale * _STEP**2, 1.0)
        elif load < _IDLE:
            windows = min(seconds / _WINDOW_SECONDS, 20)
            self._scale = max(self._scale / _STEP**windows, _LEAST_SCALE)
