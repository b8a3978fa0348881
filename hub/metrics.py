"""What the hub counts for Prometheus. No label names a workspace or a person."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

_SECONDS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30)


class CommitMetrics(Collector):
    """Plain numbers, as the library's locks would be a twentieth of what a small group costs."""

    def __init__(self) -> None:
        self.events = 0
        self._accepted = self._rejected = 0
        self._seconds = 0.0
        self._groups = [0] * (len(_SECONDS) + 1)

    def note_group(self, commands: int, rejected: int, seconds: float) -> None:
        self._accepted += commands - rejected
        self._rejected += rejected
        self._seconds += seconds
        self._groups[bisect_left(_SECONDS, seconds)] += 1

    def collect(self) -> Iterator[Metric]:
        commands = CounterMetricFamily("hub_commands", "Commands answered", labels=["outcome"])
        commands.add_metric(["accepted"], self._accepted)
        commands.add_metric(["rejected"], self._rejected)
        yield commands
        yield CounterMetricFamily("hub_events", "Events made durable", self.events)
        bounds = [*map(floatToGoString, _SECONDS), "+Inf"]
        buckets = [*zip(bounds, accumulate(self._groups), strict=True)]
        meaning = "A group's way through the six steps"
        yield HistogramMetricFamily("hub_commit_seconds", meaning, buckets, self._seconds)


class Metrics:
    """Each hub has a registry of its own, so that it leaves its host app's alone."""

    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def gauge(name: str, meaning: str) -> Gauge:
            return Gauge(f"hub_{name}", meaning, registry=registry)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"hub_{name}", meaning, labels, registry=registry)

        def histogram(name: str, meaning: str) -> Histogram:
            return Histogram(f"hub_{name}", meaning, registry=registry, buckets=_SECONDS)

        self.sessions = gauge("sessions", "Open WebSockets")
        self.workspaces = gauge("workspaces_loaded", "Workspaces in memory")
        self.commits = CommitMetrics()
        registry.register(self.commits)
        self.live_calls = gauge("calls_live", "Calls that have not ended")
        self.calls = counter("calls", "Calls ended", "operation", "status")
        self.call_seconds = histogram("call_seconds", "Durations of queries and mutations")
        self.spokes = gauge("spokes", "Sockets that serve operations")
        self.redis_up = gauge("redis_up", "1 while a server of a cluster is connected to Redis")
        self.held = Gauge(
            "hub_held",
            "What all identities hold of a limited resource",
            ["resource"],
            registry=registry,
        )
        self.lost_records = counter("call_records_lost", "Call records that were not stored")
