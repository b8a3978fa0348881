"""One server at one rate."""

import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import product

from bench.crowd import Crowd, Member, framed
from bench.latency import Latencies
from bench.peers.contenders import Contender
from bench.peers.dialects import Dialect
from bench.target import HarnessError, Target

P99_LIMIT_MS = 100.0
WARMUP_SECONDS = 2.0

_GRACE_SECONDS = 0.5
_CALM_SECONDS = 0.15
_SETUP_SECONDS = 60.0
_SENDS_PER_TURN = 64
_KEEPALIVE_SECONDS = 10
# Some servers send an editor a short receipt in place of its own edit.
_LEAST_SHARE = 0.7


@dataclass(frozen=True)
class Shape:
    workspaces: int
    editors: int

    @property
    def title(self) -> str:
        if self.workspaces == 1:
            return f"1 workspace, {self.editors} editors"
        return f"{self.workspaces} workspaces, {self.editors} editors each"

    def __str__(self) -> str:
        return f"{self.workspaces}x{self.editors}"


@dataclass(frozen=True)
class Trial:
    """An edit that never arrived counts as if it had come when the trial ended."""

    rate: int
    seconds: float
    p50_ms: float
    p99_ms: float
    undelivered: int
    starved_editors: int
    server_cpu_percent: float
    driver_cpu_percent: float

    @property
    def is_held(self) -> bool:
        return self.p99_ms < P99_LIMIT_MS and not self.undelivered and not self.starved_editors


def try_rate(contender: Contender, shape: Shape, rate: int, duration: float) -> Trial:
    with contender.start() as target:
        assert target.process is not None
        dialect = contender.dialect(target)
        is_long = duration > _KEEPALIVE_SECONDS
        with closing(Crowd(target.url, dialect.subprotocol, searches_for_pings=is_long)) as crowd:
            try:
                trial = _Stage(crowd, dialect, target, shape).play(rate, duration)
                contender.check(target)
                return trial
            finally:
                target.process.kill()  # One that has fallen behind would take long to stop.


class _Stage:
    """Edit `n` is due at `n / rate`, and is made by editor `n` modulo their number."""

    def __init__(self, crowd: Crowd, dialect: Dialect, server: Target, shape: Shape) -> None:
        self._crowd = crowd
        self._dialect = dialect
        self._server = server
        self._shape = shape
        self._rooms = [f"room-{number}" for number in range(shape.workspaces)]
        self._seats = [*product(range(shape.editors), self._rooms)]
        self._editors: list[Member] = []
        self._watchers: list[Member] = []

    def play(self, rate: int, duration: float) -> Trial:
        total, seats = round((WARMUP_SECONDS + duration) * rate), len(self._seats)
        scripts = [
            self._dialect.edits(room, editor, [n + 0.5 for n in range(seat, total, seats)])
            for seat, (editor, room) in enumerate(self._seats)
        ]
        additions = [framed(next(script)) for script in scripts]
        moves = [framed(next(scripts[number % seats])) for number in range(total)]
        # Only now, as a server may hang up on those who are silent for as long as that took.
        self._editors = [self._join(room, keeps=False) for _, room in self._seats]
        self._watchers = [self._join(room, keeps=True) for room in self._rooms]
        self._wait_for_calm()
        for member, addition in zip(self._editors, additions, strict=True):
            self._crowd.send(member, addition)
        self._wait_for_calm()
        for member in (*self._editors, *self._watchers):
            member.received = 0

        meters, began = (self._server.cpu(), time.process_time()), time.perf_counter()
        self._send_on_schedule(moves, began, rate)
        share = 100 / (time.perf_counter() - began)
        server, driver = self._server.cpu() - meters[0], time.process_time() - meters[1]
        while (ended := time.perf_counter()) < began + total / rate + _GRACE_SECONDS:
            self._crowd.read(0.01)

        arrivals, latencies = dict(self._arrivals()), Latencies()
        for number in range(round(WARMUP_SECONDS * rate), total):
            latencies.add(arrivals.get(number, ended) - began - number / rate)
        return Trial(
            rate=rate,
            seconds=duration,
            p50_ms=(latencies.percentile(50) or 0) * 1000,
            p99_ms=(latencies.percentile(99) or 0) * 1000,
            undelivered=total - len(arrivals),
            starved_editors=sum(map(self._is_starved, range(seats))),
            server_cpu_percent=server * share,
            driver_cpu_percent=driver * share,
        )

    def _join(self, room: str, *, keeps: bool) -> Member:
        member = self._crowd.join(self._dialect.path(room), keeps=keeps)
        for message in self._dialect.greeting(room, self._shape.editors):
            self._crowd.send(member, framed(message))
        self._crowd.read(0)
        return member

    def _send_on_schedule(self, moves: list[bytes], began: float, rate: int) -> None:
        crowd, editors, sent = self._crowd, self._editors, 0
        between_keepalives = max(rate * _KEEPALIVE_SECONDS // len(self._rooms), 1)
        while sent < len(moves):
            due = min(int((time.perf_counter() - began) * rate) + 1, len(moves))
            for number in range(sent, sent := min(due, sent + _SENDS_PER_TURN)):
                crowd.send(editors[number % len(editors)], moves[number])
                if not number % between_keepalives:
                    self._keep_alive(number // between_keepalives % len(self._rooms))
            crowd.read(0.001 if sent == due else 0)

    def _keep_alive(self, room: int) -> None:
        for message in self._dialect.keepalive(self._rooms[room]):
            self._crowd.send(self._watchers[room], framed(message))

    def _arrivals(self) -> Iterator[tuple[int, float]]:
        """A server may merge a node's moves, so one that arrives stands for the earlier ones."""
        seats = len(self._seats)
        awaited = [*range(seats)]
        for member in self._watchers:
            moves_in = self._dialect.watcher()
            for arrival, message in member.messages():
                for number in (int(x) for x in moves_in(message) if x > 0):
                    seat = number % seats
                    yield from ((each, arrival) for each in range(awaited[seat], number + 1, seats))
                    awaited[seat] = max(awaited[seat], number + seats)

    def _is_starved(self, seat: int) -> bool:
        editor, watcher = self._editors[seat], self._watchers[seat % len(self._watchers)]
        return editor.is_closed or editor.received < _LEAST_SHARE * watcher.received

    def _wait_for_calm(self) -> None:
        """Until the server neither sends nor works."""
        deadline = time.perf_counter() + _SETUP_SECONDS
        while time.perf_counter() < deadline:
            before = self._server.cpu()
            if not self._crowd.read(_CALM_SECONDS) and self._server.cpu() - before < 0.025:
                return
        raise HarnessError("the server did not finish setting up")
