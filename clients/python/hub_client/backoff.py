"""How long to wait before trying again, and when to stop."""

import random
import time

FIRST_DELAY = 0.1
MAX_DELAY = 3.0


class Backoff:
    """Doubling delays, jittered so that clients cut off together do not return together."""

    def __init__(self, give_up_after: float | None) -> None:
        self._give_up_after = give_up_after
        self._ceiling = FIRST_DELAY
        self._failing_since: float | None = None

    def reset(self) -> None:
        self._ceiling = FIRST_DELAY
        self._failing_since = None

    def next_delay(self) -> float | None:
        """None when it is time to give up."""
        now = time.monotonic()
        if self._failing_since is None:
            self._failing_since = now
        if self._give_up_after is not None and now - self._failing_since >= self._give_up_after:
            return None
        delay = random.uniform(self._ceiling / 4, self._ceiling)
        self._ceiling = min(self._ceiling * 2, MAX_DELAY)
        return delay
