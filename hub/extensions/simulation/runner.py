"""Runs each job in a process of its own, under a time limit and a memory limit."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from pathlib import Path

import msgspec

from hub.api.jobs import Requester, WorkerConfig, WorkerExited, WorkerPool, WorkerProcess
from hub.extensions.simulation.messages import (
    MAX_MESSAGE_BYTES,
    SERIES_FILE,
    Described,
    Description,
    Experiment,
    Failure,
    Job,
    Progress,
    Series,
    WorkerMessage,
)
from hub.extensions.simulation.settings import SimulationSettings
from hub_protocol.errors import SimulationFailed, error_from_wire

_DESCRIBING_AT_ONCE = 2
_DESCRIBING_SECONDS = 120.0
_PROGRESS_PAUSE = 0.01

# A file that is fetched only when its turn has come.
Archive = AbstractAsyncContextManager[Path]

_decode = msgspec.json.Decoder(WorkerMessage).decode


class ModelRunner:
    """Describing has a pool of its own, so that an upload does not wait for long runs."""

    def __init__(self, settings: SimulationSettings) -> None:
        config = WorkerConfig(
            "hub.extensions.simulation.worker",
            variables=settings.simulation_variables,
            has_scratch_folder=True,
            keeps_output=True,
            max_message_bytes=MAX_MESSAGE_BYTES,
        )
        size, spare = settings.max_simulations, settings.spare_simulations
        self._settings = settings
        self._running = WorkerPool(config, name="simulations", size=size, spare=spare)
        self._describing = WorkerPool(config, name="models", size=_DESCRIBING_AT_ONCE, spare=spare)

    async def describe(self, requester: Requester, file: Archive) -> Description:
        async with self._describing.worker(requester) as worker, file as archive:
            result = await _run_job(worker, self._job(worker, archive, None), lambda _: None)
        assert isinstance(result, Described)
        return result.description

    @asynccontextmanager
    async def run(
        self,
        requester: Requester,
        file: Archive,
        experiment: Experiment,
        on_step: Callable[[float], None],
    ) -> AsyncIterator[tuple[Series, Path]]:
        """Gives the series and its CSV file, which is removed when the block ends."""
        async with self._running.worker(requester) as worker, file as archive:
            on_step(experiment.start_time)
            job = self._job(worker, archive, experiment)
            result = await _run_job(worker, job, on_step)
            assert isinstance(result, Series)
            yield result, Path(job.folder, SERIES_FILE)

    async def aclose(self) -> None:
        await self._running.close()
        await self._describing.close()

    def _job(self, worker: WorkerProcess, archive: Path, experiment: Experiment | None) -> Job:
        assert worker.folder is not None
        return Job(
            archive=str(archive.absolute()),
            folder=str(worker.folder),
            experiment=experiment,
            seconds=self._settings.simulation_timeout if experiment else _DESCRIBING_SECONDS,
            memory=self._settings.simulation_memory_bytes,
            max_unpacked=self._settings.max_fmu_bytes,
        )


async def _run_job(
    worker: WorkerProcess, job: Job, on_step: Callable[[float], None]
) -> Series | Described:
    """If the model fails, the error has the last of what it printed."""
    try:
        return await _result_of(worker, job, on_step)
    except SimulationFailed as error:
        if not (output := await worker.output()):
            raise
        last_line = output.splitlines()[-1][:300]
        message = f"{error.message.removesuffix('.')}. The last line that it printed: {last_line}"
        raise SimulationFailed(message, (error.details or {}) | {"log": output}) from None


async def _result_of(
    worker: WorkerProcess, job: Job, on_step: Callable[[float], None]
) -> Series | Described:
    try:
        async with asyncio.timeout(job.seconds):
            worker.send(msgspec.json.encode(job))
            while isinstance(message := await _receive(worker), Progress):
                on_step(message.time)
                await asyncio.sleep(_PROGRESS_PAUSE)  # The model's code could send any number.
    except TimeoutError:
        raise SimulationFailed(
            f"The model took too long. The limit simulation_timeout is {job.seconds:g} s.",
            {"cause": "time"},
        ) from None
    except WorkerExited as exited:
        raise SimulationFailed(
            f"The model crashed ({exited}). It may have a bug, or need more memory than the limit "
            f"simulation_memory_bytes, which is {job.memory}.",
            {"cause": "crash"},
        ) from None
    await worker.kill()  # So that nothing the model started can still change its files.
    if isinstance(message, Failure):
        raise error_from_wire(message.code, message.message, message.details)
    return message


async def _receive(worker: WorkerProcess) -> WorkerMessage:
    try:
        message: WorkerMessage = _decode(await worker.receive())
    except ValueError:  # The model's code has written to the worker's socket.
        raise WorkerExited(await worker.kill()) from None
    return message
