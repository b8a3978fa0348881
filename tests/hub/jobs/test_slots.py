import asyncio
import random
import threading

import pytest

from hub.api.jobs import FairSlots, Requester, in_thread
from hub_protocol import errors


class Jobs:
    """Each holds its slot until it is cancelled."""

    def __init__(self, **options):
        self.slots, self.running, self.tasks = FairSlots("jobs", **options), [], []

    async def add(self, *requesters):
        for each in requesters:
            self.tasks.append(asyncio.create_task(self._hold(each)))
        await self.settle()

    async def finish(self):
        name, task = self.running[0]
        task.cancel()
        await self.settle()
        return name

    async def settle(self):
        for _ in range(5):
            await asyncio.sleep(0)

    async def close(self):
        for each in self.tasks:
            each.cancel()
        await asyncio.gather(*self.tasks, return_exceptions=True)

    def names(self):
        return [name for name, _ in self.running]

    async def _hold(self, name):
        async with self.slots.slot(Requester(*name)):
            self.running.append(entry := (name, asyncio.current_task()))
            try:
                await asyncio.Event().wait()
            finally:
                self.running.remove(entry)


async def test_a_workspace_and_an_identity_each_leave_a_slot_for_the_others():
    jobs = Jobs(size=2)
    await jobs.add("aX", "aY", "aZ", "bX", "bX", "cX", "dY", "eZ")
    assert jobs.names() == ["aX", "aY", "bX", "bX"]
    await jobs.close()
    await jobs.add("aX", "aX", "aX", "bX", "bX", "cX", "dY")
    assert jobs.names() == ["aX", "aX", "bX", "dY"]
    await jobs.close()


@pytest.mark.parametrize(
    ("flood", "other"),
    [
        (["aX"] * 9, "zZ"),
        (["aX"] * 9, "zX"),
        ([f"{workspace}X" for workspace in "abcdefghi"], "zZ"),
        ([f"a{identity}" for identity in "ABCDEFGHI"], "zZ"),
    ],
)
async def test_a_flood_gets_every_other_turn(flood, other):
    jobs = Jobs(size=1, spare=0)
    await jobs.add(*flood, other, other)
    order = [await jobs.finish() == other for _ in range(5)]
    assert order == [False, False, True, False, True]
    await jobs.close()


@pytest.mark.parametrize(
    ("waiting", "refused", "limit"),
    [
        (["aX"], "aY", {"limit": "max_waiting_jobs_per_workspace", "value": 1}),
        (["aX", "bX"], "cX", {"limit": "max_waiting_jobs_per_identity", "value": 2}),
        (["aX", "bX", "cY", "dY"], "eZ", {"limit": "max_waiting_jobs_per_server", "value": 4}),
    ],
)
async def test_a_refusal_names_its_limit(waiting, refused, limit):
    jobs = Jobs(size=1, spare=0, max_waiting=1)
    await jobs.add("zW", *waiting, refused)
    with pytest.raises(errors.RateLimited, match=limit["limit"]) as refusal:
        await jobs.tasks[-1]
    assert refusal.value.details == limit
    assert not any(each.done() for each in jobs.tasks[:-1])
    await jobs.close()


async def test_no_order_of_cancellations_loses_a_slot():
    jobs, chance = Jobs(size=2), random.Random(1)
    for _ in range(500):
        await jobs.add(*(chance.choice("abc") + chance.choice("XYZ") for _ in range(3)))
        live = [each for each in jobs.tasks if not each.done()]
        for each in chance.sample(live, chance.randint(1, min(len(live), 6))):
            each.cancel()
            if chance.random() < 0.5:
                await asyncio.sleep(0)
        assert len(jobs.running) <= 4
    for each in jobs.tasks:
        each.cancel()
    await asyncio.wait(jobs.tasks)
    assert all(each.cancelled() for each in jobs.tasks)
    await jobs.add("aX", "aX", "bY", "bY", "cZ")
    assert len(jobs.running) == 4
    await jobs.close()


async def test_a_cancelled_caller_waits_for_its_thread():
    may_end = threading.Event()
    task = asyncio.create_task(in_thread(may_end.wait))
    await asyncio.sleep(0)
    task.cancel()
    assert (await asyncio.wait([task], timeout=0.01))[1]
    may_end.set()
    with pytest.raises(asyncio.CancelledError):
        await task
