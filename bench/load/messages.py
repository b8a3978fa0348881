"""What a run and its drivers tell each other. Times are of `perf_counter`, which they share."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ..latency import Latencies
from ..workload import Workload
from .commands import Ledger
from .replica import Content

# The version, when the command was due, its action, and when its editor learned the version.
Commit = tuple[int, float, str, float]
# A version, and when the last of a driver's editors in the workspace reached it.
Mark = tuple[int, float]
# When something was due, its action, and when it ended.
Timing = tuple[float, str, float]
# The time at which to start the schedule, or a request for the `Outcome`.
Request = float | Literal["outcome"]


class Assignment(NamedTuple):
    driver: int
    workload: Workload
    slugs: list[str]
    urls: list[str]
    token: str
    core: int | None


@dataclass
class Report:
    """`commits` and `marks`, by workspace, and `joins` are those since the last report."""

    at: float = 0.0
    cpu: float = 0.0
    live: int = 0
    why_not_live: str = ""
    actions: int = 0
    unanswered: int = 0
    deliveries: int = 0
    commits: dict[int, list[Commit]] = field(default_factory=dict)
    marks: dict[int, list[Mark]] = field(default_factory=dict)
    joins: list[Timing] = field(default_factory=list)


@dataclass
class Tally:
    """What all of a driver's sessions add to. `lateness` is how late each action started."""

    actions: Counter[str] = field(default_factory=Counter)
    lateness: Latencies = field(default_factory=Latencies)
    deliveries: int = 0
    reconnects: int = 0
    snapshots: int = 0
    guests: int = 0
    cursor_moves: int = 0
    presence_frames: int = 0
    slowest_storm: float | None = None
    rejections: Counter[str] = field(default_factory=Counter)


@dataclass
class RoomOutcome:
    """`replicas` and `views` list each distinct one with the number of editors that have it."""

    replicas: list[tuple[Content, int]]
    views: list[tuple[dict[str, Any], int]]
    presence: dict[str, Any]
    memories: list[dict[str, Any]]
    ledger: Ledger
    unanswered: list[tuple[float, str]]
    problems: Counter[str]


class Outcome(NamedTuple):
    tally: Tally
    rooms: dict[int, RoomOutcome]


class Failure(NamedTuple):
    message: str
