"""One editor and one watcher in a small workspace, to time single edits."""

import time
from collections.abc import Callable
from itertools import count

from bench.crowd import Crowd, Member, framed
from bench.peers.dialects import Hub
from bench.target import HarnessError, Target

_SLUG = "probe"
_PATIENCE = 300.0


def join(crowd: Crowd, target: Target, slug: str, *, keeps: bool = False) -> Member:
    dialect = Hub(target)
    member = crowd.join(dialect.path(slug), keeps=keeps, url=target.url)
    crowd.send(member, framed(*dialect.greeting(slug, 1)))
    return member


def read_until(crowd: Crowd, condition: Callable[[], object]) -> None:
    deadline = time.perf_counter() + _PATIENCE
    while not condition():
        if time.perf_counter() > deadline:
            raise HarnessError("the hub did not answer in time")
        if crowd.has_lost_a_member:
            raise HarnessError("the hub closed a socket")
        crowd.read(0.01)


class Probe:
    """The watcher is on the last node."""

    def __init__(self, crowd: Crowd, target: Target) -> None:
        self._crowd = crowd
        self._edits = Hub(target).edits(_SLUG, 0, count(0.5))
        self._editor, self._watcher = (
            join(crowd, node, _SLUG, keeps=True) for node in (target, target.nodes[-1])
        )
        while crowd.read(0.2):
            pass
        self.edit()

    def edit(self) -> float:
        """Seconds from sending an edit until its watcher has it."""
        for member in (self._editor, self._watcher):
            member.messages()
            self._crowd.answer_pings(member)
        arrivals: list[float] = []

        def has_arrived() -> bool:
            arrivals.extend(at for at, data in self._watcher.messages() if b"patch" in data)
            return bool(arrivals)

        frame, began = framed(next(self._edits)), time.perf_counter()
        self._crowd.send(self._editor, frame)
        read_until(self._crowd, has_arrived)
        return arrivals[0] - began

    def rest(self, seconds: float) -> None:
        until = time.perf_counter() + seconds
        while (left := until - time.perf_counter()) > 0:
            self._crowd.read(left)

    def slowest_until(self, condition: Callable[[], object]) -> float:
        """It edits with hardly a break, so the slowest edit has met the hub's longest stall."""
        slowest, deadline = self.edit(), time.perf_counter() + _PATIENCE
        while not condition():
            if time.perf_counter() > deadline:
                raise HarnessError("the hub did not finish in time")
            self.rest(0.001)
            slowest = max(slowest, self.edit())
        return slowest
