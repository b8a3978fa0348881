"""For work that takes turns or survives a crash, and for worker processes."""

from hub.jobs.periodic import pruning_interval
from hub.jobs.processes import WorkerConfig, WorkerExited, WorkerPool, WorkerProcess
from hub.jobs.queue import POLL_SECONDS, Claimed, LeasedQueue
from hub.jobs.slots import FairSlots, Requester, in_thread

__all__ = [
    "POLL_SECONDS",
    "Claimed",
    "FairSlots",
    "LeasedQueue",
    "Requester",
    "WorkerConfig",
    "WorkerExited",
    "WorkerPool",
    "WorkerProcess",
    "in_thread",
    "pruning_interval",
]
