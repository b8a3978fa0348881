"""The sharing of the event loop and of threads, with a clock that the test moves."""

import asyncio
import gc
import sys
import threading
import time

import pytest

from hub.limits.accounts import Accounts, current_account
from hub.limits.cooperative import cooperatively
from hub.limits.executor import FairExecutor
from hub.limits.garbage import hide_from_collector
from hub_protocol.edits import apply_edits
from hub_protocol.work import checkpoint
from tests.support.hub_process import sign
from tests.support.waiting import PATIENCE, until_answer
from tests.support.wire import join


@pytest.fixture
def spend(monkeypatch):
    """Takes some seconds, as far as anyone can tell."""
    real, added = time.monotonic, [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: real() + added[0])
    return lambda seconds: added.append(added.pop() + seconds)


async def test_many_tasks_of_one_identity_keep_their_order_and_let_another_through(spend):
    accounts, done = Accounts(), []

    async def work(name):
        spend(0.001)
        done.append(name)

    eve, ada = accounts.of("eve"), accounts.of("ada")
    crowd = [asyncio.create_task(eve.run(work(number))) for number in range(300)]
    await asyncio.gather(*crowd, ada.run(work("ada")))
    assert done.index("ada") < 5
    assert [each for each in done if each != "ada"] == [*range(300)]


async def test_a_task_that_is_cancelled_while_it_waits_its_turn_cleans_up(spend):
    eve, cleaned = Accounts().of("eve"), []

    async def work(number):
        try:
            while True:
                spend(0.003)
                await asyncio.sleep(0)
        finally:
            await asyncio.sleep(0)
            cleaned.append(number)

    tasks = [asyncio.create_task(eve.run(work(number))) for number in range(5)]
    for _ in range(50):
        await asyncio.sleep(0)
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks, timeout=PATIENCE)
    assert (sorted(cleaned), all(each.cancelled() for each in tasks)) == ([0, 1, 2, 3, 4], True)


async def test_a_long_function_pauses_and_is_never_left_half_done(spend):
    steps = []

    def long():
        for step in range(10):
            steps.append(step)
            spend(0.003)
            checkpoint()

    task = asyncio.create_task(cooperatively(long))
    while not steps:
        await asyncio.sleep(0)
    assert len(steps) < 3
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert steps == [*range(10)]


def test_one_identity_cannot_take_every_thread():
    accounts, go, order = Accounts(), threading.Event(), []
    with FairExecutor(2, "test", each=1) as pool:
        current_account.set(accounts.of("eve"))
        stuck = [pool.submit(lambda n=n: go.wait(PATIENCE) and order.append(n)) for n in range(5)]
        stuck[2].cancel()
        current_account.set(accounts.of("ada"))
        assert pool.submit(lambda: "served").result(PATIENCE) == "served"
        current_account.set(None)
        go.set()
    assert order == [0, 1, 3, 4]


async def test_a_flood_of_calls_prunes_only_its_own_records(tight_hub):
    hub = tight_hub(max_recorded_calls=20)
    ada, eve = [await join(hub, None, token=sign(name)) for name in ("ada", "eve")]
    for wire, count in ((ada, 3), (eve, 40)):
        for _ in range(count):
            await wire.call("workspaces.list")
    hub.stop()
    admin = await join(hub.start(), None)

    async def callers():
        input = {"operation": "workspaces.list", "limit": 100}
        found = [
            each["identity"]["id"] for each in (await admin.call("calls.list", input))["calls"]
        ]
        return len(found) <= 20 and found

    assert (await until_answer(callers)).count("ada") == 3


def test_hidden_data_is_passed_over_by_the_collector_and_still_freed():
    text = "x" * len(__name__)
    references = sys.getrefcount(text)
    data = {"rows": [{"cells": [text]}, [[]]]}
    hide_from_collector(data)
    assert not any(map(gc.is_tracked, (data, data["rows"][0]["cells"], data["rows"][1][0])))
    edited = apply_edits(data, [{"op": "insert", "path": ["rows", 0, "cells"], "value": [1]}])
    gc.collect()
    assert edited == {"rows": [{"cells": [text, [1]]}, [[]]]}
    del data, edited
    assert sys.getrefcount(text) == references
