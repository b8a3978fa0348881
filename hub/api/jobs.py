"""For work that survives a crash, and for worker processes."""

from hub.jobs.periodic import pruning_interval
from hub.jobs.processes import WorkerConfig, WorkerExited, WorkerPool, WorkerProcess
from hub.jobs.queue import POLL_SECONDS, Claimed, LeasedQueue

__all__ = [
    "POLL_SECONDS",
    "Claimed",
    "LeasedQueue",
    "WorkerConfig",
    "WorkerExited",
    "WorkerPool",
    "WorkerProcess",
    "pruning_interval",
]
