"""The process that does one job. It ends when the hub kills it, or when the hub is gone."""

import os
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import msgspec

from hub.api.workers import Channel, limit_memory, lower_priority, open_channel
from hub.extensions.simulation.archive import Archive
from hub.extensions.simulation.messages import (
    MAX_MESSAGE_BYTES,
    SERIES_FILE,
    Described,
    Failure,
    Job,
    Progress,
    WorkerMessage,
)
from hub_protocol import HubError
from hub_protocol.errors import LimitExceeded, SimulationFailed, StorageUnavailable

_PROGRESS_SECONDS = 0.2


def _run(job: Job, send: Callable[[WorkerMessage], None]) -> WorkerMessage:
    archive, unpacked = Archive(Path(job.archive), job.max_unpacked), Path(job.folder, "model")
    from hub.extensions.simulation import describing

    model = describing.read(archive, unpacked)
    if job.experiment is None:
        archive.check()
        return Described(describing.describe(archive, model))
    if problem := describing.missing_binary(archive, model, job.experiment.kind):
        raise SimulationFailed(problem, {"cause": "no_binary"})
    if problem := describing.missing_solver(model, job.experiment.kind):
        raise SimulationFailed(problem, {"cause": "no_solver"})
    from hub.extensions.simulation.solving import solve

    archive.unpack(unpacked)
    next_at = 0.0

    def on_step(model_time: float) -> None:
        nonlocal next_at
        if (now := time.monotonic()) >= next_at:
            next_at = now + _PROGRESS_SECONDS
            send(Progress(float(model_time)))

    return solve(model, unpacked, job.experiment, Path(job.folder, SERIES_FILE), on_step)


def _exit_with_hub(messages: Iterator[bytes], folder: str) -> None:
    """This thread runs even while a model's code does, as calls into that release the GIL."""
    with suppress(OSError):
        next(messages, None)
    shutil.rmtree(folder, ignore_errors=True)
    os.killpg(0, signal.SIGKILL)


def _failure_of(error: HubError | MemoryError | OSError, job: Job) -> Failure:
    if isinstance(error, MemoryError):
        error = SimulationFailed(
            f"The model needs too much memory. The limit simulation_memory_bytes is {job.memory}.",
            {"cause": "memory"},
        )
    elif isinstance(error, OSError):
        error = StorageUnavailable(f"The hub cannot unpack the model: {error.strerror}.")
    return Failure(error.code, error.message, error.details)


def _serve(channel: Channel) -> None:
    messages = iter(channel)
    if (request := next(messages, None)) is None:
        with suppress(OSError):
            Path.cwd().rmdir()  # The hub is gone, and cannot remove the empty scratch folder.
        return
    job = msgspec.json.decode(request, type=Job)
    watcher = threading.Thread(target=_exit_with_hub, args=(messages, job.folder))
    watcher.start()
    lower_priority(os.getpid())
    limit_memory(job.memory)

    def send(message: WorkerMessage) -> None:
        if len(encoded := msgspec.json.encode(message)) > MAX_MESSAGE_BYTES:
            what = "The model has too many variables"
            raise LimitExceeded.of("max_model_description_bytes", MAX_MESSAGE_BYTES, what)
        channel.send(encoded)

    try:
        send(_run(job, send))
    except (HubError, MemoryError, OSError) as error:
        send(_failure_of(error, job))
    except BaseException:
        sys.excepthook(*sys.exc_info())
        os._exit(1)
    watcher.join()


if __name__ == "__main__":
    _serve(open_channel())
