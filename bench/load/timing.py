"""Merges the drivers' reports into latencies.

An edit's latency runs from when it was due until the last editor of its workspace has it. That
editor may be in any driver, so the drivers report times, and each edit gets the latest of them.
"""

import heapq
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from operator import itemgetter

from ..latency import Latencies
from ..workload import Workload
from .messages import Commit, Mark, Report, Timing

_MAX_INTERVALS = 100
_MIN_INTERVAL_SECONDS = 0.25
_TIME = itemgetter(1)


class Deliveries:
    """The commits of one workspace that some editor still lacks."""

    def __init__(self) -> None:
        self.waiting: list[Commit] = []
        self.marks: dict[int, list[Mark]] = {}

    def settle(self, all_reported_until: float) -> Iterator[Timing]:
        drivers = self.marks.values()
        everyone_has = min(marks[-1][0] for marks in drivers)
        while self.waiting and self.waiting[0][0] <= everyone_has:
            version, due, action, at = heapq.heappop(self.waiting)
            for marks in drivers:
                at = max(at, marks[bisect_left(marks, (version,))][1])
            yield due, action, at
        # A commit that is yet to be reported has a later time of its own than these marks.
        for marks in drivers:
            settled = bisect_left(marks, (everyone_has + 1,))
            old = bisect_left(marks, all_reported_until, hi=settled, key=_TIME)
            del marks[: max(old - 1, 0)]


class Timings:
    """What was due before `measured_from` is the warm-up. `edits` counts the rest."""

    def __init__(self, workload: Workload) -> None:
        self.measured_from = float("inf")
        self.edits = 0
        self.last_delivery = 0.0
        count = max(min(int(workload.duration / _MIN_INTERVAL_SECONDS), _MAX_INTERVALS), 1)
        self.interval = workload.duration / count
        self.edits_by_interval = [Latencies() for _ in range(count)]
        self.by_action = defaultdict[str, Latencies](Latencies)
        self._reported_until = [0.0] * workload.drivers
        self._rooms = defaultdict[int, Deliveries](Deliveries)
        for driver in range(workload.drivers):
            for workspace, _ in workload.editors_of(driver):
                self._rooms[workspace].marks[driver] = [(-1, 0.0)]

    @property
    def undelivered(self) -> int:
        return sum(len(room.waiting) for room in self._rooms.values())

    def take(self, driver: int, report: Report) -> None:
        self._reported_until[driver] = report.at
        until = min(self._reported_until)
        for workspace in report.commits.keys() | report.marks.keys():
            room = self._rooms[workspace]
            room.marks[driver] += report.marks.get(workspace, ())
            for commit in report.commits.get(workspace, ()):
                heapq.heappush(room.waiting, commit)
            for due, action, at in room.settle(until):
                if self._add(due, action, at):
                    self.edits += 1
                    self.last_delivery = max(self.last_delivery, at)
        for due, action, at in report.joins:
            if due >= self.measured_from:
                self.by_action[action].add(at - due)

    def give_up(self, unanswered: list[tuple[float, str]], at: float) -> None:
        """What never came took at least this long."""
        waiting = [(each[1], each[2]) for room in self._rooms.values() for each in room.waiting]
        for due, action in (*unanswered, *waiting):
            self._add(due, action, at)

    def _add(self, due: float, action: str, at: float) -> bool:
        if is_measured := due >= self.measured_from:
            intervals = self.edits_by_interval
            index = min(int((due - self.measured_from) / self.interval), len(intervals) - 1)
            intervals[index].add(at - due)
            self.by_action[action].add(at - due)
        return is_measured
