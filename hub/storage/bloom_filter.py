"""Tells, with no disk, that a command id is new. Nearly all are."""

from collections.abc import Sequence

from rbloom import Bloom

# Each filter is made when the one before is full. Together they take 2.3 MB.
_CAPACITIES = (16_000, 64_000, 256_000, 1_024_000)
_FALSE_POSITIVE_RATE = 0.001
MAX_FILTERED = sum(_CAPACITIES)


class BloomFilter:
    """It holds hashes. One thread may add while another asks."""

    def __init__(self) -> None:
        self._filters: list[Bloom] = []
        self._room = 0

    def add(self, hashes: Sequence[bytes]) -> None:
        """Above `MAX_FILTERED` ids it still works, with more false positives."""
        # One by one: `update` allocates while it has the filter locked, and a collection there
        # could let in a thread that asks.
        for each in hashes:
            if not self._room and len(self._filters) < len(_CAPACITIES):
                self._room = _CAPACITIES[len(self._filters)]
                self._filters.append(Bloom(self._room, _FALSE_POSITIVE_RATE))
            self._filters[-1].add(each)
            self._room -= 1

    def is_empty(self) -> bool:
        return not self._filters

    def candidates(self, hashes: Sequence[bytes]) -> list[bytes]:
        """All of these that were added, and a few that were not."""
        return [each for known in self._filters for each in filter(known.__contains__, hashes)]
