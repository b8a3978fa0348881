"""What the hub counts for Prometheus. No label names a workspace or a person."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

_SECONDS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30)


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
        commands = counter("commands", "Commands answered", "outcome")
        self.accepted_commands = commands.labels("accepted")
        self.rejected_commands = commands.labels("rejected")
        self.events = counter("events", "Events made durable")
        self.commit_seconds = histogram("commit_seconds", "A group's way through the six steps")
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
