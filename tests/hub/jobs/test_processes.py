import asyncio
import os
import sys
from contextlib import nullcontext
from dataclasses import replace

import psutil
import pytest

from hub.api.jobs import WorkerConfig, WorkerExited, WorkerPool, WorkerProcess
from hub.api.workers import lower_priority
from hub_protocol import errors
from tests.support.hub_process import ROOT
from tests.support.waiting import until

ECHO = WorkerConfig("tests.support.echo_worker", keeps_output=True, has_scratch_folder=True)


@pytest.fixture(autouse=True)
def _importable(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))


async def pid_of(worker):
    worker.send(b"")
    return int((await worker.receive()).split()[0])


async def test_a_worker_gets_no_secret_and_leaves_nothing_behind(monkeypatch):
    monkeypatch.setenv("API_KEY", "secret")
    monkeypatch.setenv("LICENCE_SERVER", "here")
    async with WorkerProcess(replace(ECHO, variables=["LICENCE_SERVER"])) as worker:
        worker.send(b"")
        pid, names = (await worker.receive()).decode().split(" ", 1)
        assert ("API_KEY" in names, "LICENCE_SERVER" in names) == (False, True)
        worker.ask_to_stop()
        assert await worker.receive() == b"stopping"
    assert not psutil.pid_exists(int(pid))
    assert not worker.folder.exists()


@pytest.mark.parametrize(
    ("message", "ending", "printed"),
    [
        (b"exit", "exit status 1", "its last line"),
        (b"grow", "exit status 1", "MemoryError"),
        (b"much", "Killed", ""),
    ],
)
async def test_a_worker_that_fails_says_how(message, ending, printed):
    async with WorkerProcess(replace(ECHO, max_message_bytes=99)) as worker:
        worker.send(message)
        with pytest.raises(WorkerExited, match=ending):
            await worker.receive()
        assert (await worker.output()).endswith(printed)


@pytest.mark.parametrize("job", [b"sleep", b"spin"])
async def test_a_time_limit_ends_a_job_that_hangs_or_computes_for_ever(job):
    async with WorkerProcess(ECHO) as worker:
        worker.send(job)
        with pytest.raises(TimeoutError):
            async with worker.time_limit(0.2):
                await worker.receive()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux reports waits for a core")
async def test_a_worker_that_is_kept_from_the_core_does_not_meet_its_time_limit():
    async with WorkerProcess(ECHO) as worker, WorkerProcess(ECHO) as rival:
        pids = [await pid_of(each) for each in (worker, rival)]
        for pid in pids:
            os.sched_setaffinity(pid, [min(os.sched_getaffinity(0))])
        lower_priority(pids[0], 10)  # Its fifth of a second then takes two seconds.
        rival.send(b"spin")
        worker.send(b"compute")
        async with worker.time_limit(1):
            assert await worker.receive()


async def test_a_pool_keeps_a_sound_worker_and_replaces_one_whose_job_failed():
    pool, pids = WorkerPool(ECHO, size=1, idle_seconds=60), []
    for fails in (False, True, False):
        with pytest.raises(KeyError) if fails else nullcontext():
            async with pool.worker() as worker:
                pids.append(await pid_of(worker))
                if fails:
                    raise KeyError
    await pool.close()
    assert pids[0] == pids[1] != pids[2]
    assert not any(map(psutil.pid_exists, pids))


async def test_a_pool_refuses_more_than_may_wait_and_a_cancelled_start_leaves_no_process():
    pool, before = WorkerPool(ECHO, size=1, max_waiting=1), psutil.Process().children()

    async def use():
        async with pool.worker():
            await asyncio.Event().wait()

    users = [asyncio.create_task(use()) for _ in range(3)]
    with pytest.raises(errors.RateLimited):
        await users[2]
    for each in users:
        each.cancel()
    await asyncio.wait(users)
    await until(lambda: set(psutil.Process().children()) <= set(before))
