"""The times of events, which never fall."""

import math
import time


def time_after(last: float | None, now: float | None = None) -> float:
    """If the clock has stepped back, time creeps on from the last event until it catches up."""
    now = time.time() if now is None else now
    return now if last is None or now > last else math.nextafter(last, math.inf)
