"""A histogram, so that a long run takes no more memory than a short one."""

import math
from collections import Counter
from collections.abc import Iterable

_STEPS_PER_E = 100  # Buckets 1% wide.
_FLOOR = 1e-6


class Latencies:
    def __init__(self) -> None:
        self.count = 0
        self.worst = 0.0
        self._buckets = Counter[int]()

    @classmethod
    def merged(cls, parts: Iterable["Latencies"]) -> "Latencies":
        whole = cls()
        for part in parts:
            whole.count += part.count
            whole.worst = max(whole.worst, part.worst)
            whole._buckets.update(part._buckets)
        return whole

    def add(self, seconds: float) -> None:
        self.count += 1
        self.worst = max(self.worst, seconds)
        self._buckets[math.ceil(math.log(max(seconds, _FLOOR)) * _STEPS_PER_E)] += 1

    def percentile(self, percent: float) -> float | None:
        """Rounded up to its bucket's edge; None with no samples."""
        left = math.ceil(self.count * percent / 100)
        for bucket in sorted(self._buckets):
            left -= self._buckets[bucket]
            if left <= 0:
                return min(math.exp(bucket / _STEPS_PER_E), self.worst)
        return None
