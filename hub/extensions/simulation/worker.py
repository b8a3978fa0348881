"""A process for one job. Its arguments are its socket and its folder, which it removes."""

import os
import resource
import shutil
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import msgspec

from hub.extensions.simulation import jobs
from hub.extensions.simulation.archive import Archive
from hub.extensions.simulation.jobs import Job, News
from hub.jobs.environment import lower_priority
from hub_protocol import HubError
from hub_protocol.errors import SimulationFailed, StorageUnavailable

_PROGRESS_SECONDS = 0.2


def _do(job: Job, folder: Path, tell: Callable[[News], None]) -> News:
    archive, unpacked = Archive(Path(job.archive), job.max_unpacked), folder / "model"
    from hub.extensions.simulation import describing

    model = describing.read(archive, unpacked)
    if job.experiment is None:
        archive.check()
        return jobs.Described(describing.describe(archive, model))
    if problem := describing.missing_binary(archive, model, job.experiment.kind):
        raise SimulationFailed(problem, {"cause": "no_binary"})
    from hub.extensions.simulation.solving import solve

    archive.unpack(unpacked)
    next_at = 0.0

    def on_step(reached: float) -> None:
        nonlocal next_at
        if (now := time.monotonic()) >= next_at:
            next_at = now + _PROGRESS_SECONDS
            tell(jobs.Reached(float(reached)))

    return solve(model, unpacked, job.experiment, folder / jobs.SERIES_FILE, on_step)


def _end_with_the_hub(line: socket.socket, folder: Path) -> None:
    """It runs while a model's code does, as calls into that let go of the interpreter."""
    with suppress(OSError):
        line.recv(1)
    shutil.rmtree(folder, ignore_errors=True)
    os.killpg(0, signal.SIGKILL)


def _serve(line: socket.socket, folder: Path) -> None:
    line.set_inheritable(False)
    if not (request := line.makefile("rb").readline()):
        _end_with_the_hub(line, folder)
    job = msgspec.json.decode(request, type=Job)
    (watcher := threading.Thread(target=_end_with_the_hub, args=(line, folder))).start()
    lower_priority(os.getpid())
    for kind, most in ((resource.RLIMIT_DATA, job.memory), (resource.RLIMIT_CORE, 0)):
        with suppress(ValueError, OSError):  # It is lower already.
            resource.setrlimit(kind, (most, most))

    def tell(news: News) -> None:
        line.sendall(msgspec.json.encode(news) + b"\n")

    failure: HubError
    try:
        tell(_do(job, folder, tell))
    except (HubError, MemoryError, OSError) as error:
        if isinstance(error, MemoryError):
            limit = f"the limit simulation_memory_bytes is {job.memory}"
            failure = SimulationFailed(f"it takes too much memory: {limit}", {"cause": "memory"})
        elif isinstance(error, OSError):
            failure = StorageUnavailable(f"the hub cannot unpack the model: {error.strerror}")
        else:
            failure = error
        tell(jobs.Refusal(failure.code, failure.message, failure.details))
    except BaseException:
        sys.excepthook(*sys.exc_info())
        os._exit(1)
    watcher.join()


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])), Path(sys.argv[2]))
