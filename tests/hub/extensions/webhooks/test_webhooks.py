"""Webhooks, against a receiver that checks them with the Standard Webhooks package."""

import asyncio
import json

import pytest

from hub_client import connect
from tests.support.hub_process import TOKEN, run_hub
from tests.support.receiver import Receiver
from tests.support.team import ask
from tests.support.waiting import until, until_answer


@pytest.fixture
def receiver(tmp_path):
    yield (started := Receiver(tmp_path).start())
    started.kill()


@pytest.fixture
def settings(receiver):
    return {"webhook_hosts": f"127.0.0.1:{receiver.port}", "webhook_first_pause": 0.02}


@pytest.fixture
def hub(start_own, settings):
    return start_own(**settings)


async def create(hub, receiver, **input):
    made = await ask(hub, TOKEN, "webhooks.create", url=receiver.url, **input)
    receiver.set("secret", made["secret"])
    return made["webhook"]


async def add(hub, slug, *ids):
    async with connect(hub.url, slug, token=TOKEN, create=True) as canvas:
        await asyncio.gather(*map(canvas.add_node, ids))


async def gets(receiver, slug, *expected):
    def names():
        return [each["payload"].get("id") or each["type"] for each in receiver.events(slug)]

    await until(lambda: len(names()) >= len(expected))
    assert names() == [*expected]


async def reaches(hub, **expected):
    async def is_so():
        (listed,) = (await ask(hub, TOKEN, "webhooks.list"))["webhooks"]
        return listed | expected == listed and listed

    return await until_answer(is_so)


async def test_a_receiver_that_is_killed_five_times_gets_every_event_in_order(hub, receiver):
    await add(hub, "a", "old")
    await create(hub, receiver)
    ids = []
    for round in range(5):
        ids += (new := [f"{round}-{n}" for n in range(130)])
        await asyncio.gather(add(hub, "a", *new[:70]), add(hub, "b", *new[:70]))
        receiver.kill()
        await asyncio.gather(add(hub, "a", *new[70:]), add(hub, "b", *new[70:]))
        if round == 2:
            await reaches(hub, state="failing")
            hub.kill()
            hub.start()
        receiver.start()
        await gets(receiver, "a", *ids)
    await gets(receiver, "b", "WorkspaceCreated", *ids)
    assert len(receiver.batches) < 200
    assert "could not be reached" in (await reaches(hub, state="active", behind=0))["last_error"]


async def test_it_sends_the_chosen_types_and_can_be_paused_and_replayed(hub, receiver):
    life = ["WorkspaceCreated", "WorkspaceRenamed", "WorkspaceDeleted"]
    id = await create(hub, receiver, workspace="w", types=[*life, "NodeRemoved"])

    def command(*words):
        done = run_hub("webhooks", *words, "--json", url=hub.url, token=TOKEN)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    await asyncio.gather(add(hub, "other", "a"), add(hub, "w", "a", "b"))
    await ask(hub, TOKEN, "canvas.remove_node", workspace="w", id="a")
    await gets(receiver, "w", life[0], "a")
    command("replay", id, "--after", "1")
    await gets(receiver, "w", life[0], "a", "a")
    await reaches(hub, behind=0)
    command("pause", id)
    await ask(hub, TOKEN, "workspaces.update", workspace="w", title="New")
    await ask(hub, TOKEN, "workspaces.delete", workspace="w")
    await reaches(hub, state="paused", behind=1)
    command("resume", id)
    await gets(receiver, "w", life[0], "a", "a", *life[1:])
    assert {each["workspace"] for each in receiver.batches} == {"w"}
    command("delete", id)
    assert await ask(hub, TOKEN, "webhooks.pause", webhook=id) == "WEBHOOK_NOT_FOUND"


async def test_a_refused_batch_comes_again_unchanged_and_holds_up_only_its_workspace(hub, receiver):
    await create(hub, receiver, types=["NodeAdded"])
    receiver.set("status-stuck", 307)
    await add(hub, "stuck", "a")
    assert "Redirects are not followed" in (await reaches(hub, state="failing"))["last_error"]
    await asyncio.gather(add(hub, "stuck", "b"), add(hub, "free", "c"))
    await gets(receiver, "free", "c")
    receiver.set("status-stuck", 204)
    await gets(receiver, "stuck", "a", "b")
    assert len({each["id"] for each in receiver.batches}) == 3
    assert {each["path"] for each in receiver.batches} == {"/hook"}


async def test_stuck_workspaces_delay_no_other_also_after_a_restart(start_own, settings, receiver):
    hub = start_own(**settings | {"webhook_first_pause": 300})
    await create(hub, receiver, types=["NodeAdded"])
    for count, slug in enumerate(("stuck", "jammed"), 1):
        receiver.set(f"status-{slug}", 500)
        await add(hub, slug, "a")
        await reaches(hub, failures=count)
        await add(hub, "free", slug)
        await until(lambda count=count: len(receiver.events("free")) == count)
    hub.stop()
    await add(hub.start(), "free", "later")
    await gets(receiver, "free", "stuck", "jammed", "later")
    await reaches(hub, state="failing", failures=2, behind=2)


async def test_a_slug_that_is_used_again_is_first_said_to_be_deleted(hub, receiver):
    id = await create(hub, receiver)
    await ask(hub, TOKEN, "webhooks.pause", webhook=id)
    expected = []
    for node in "abc":
        await ask(hub, TOKEN, "workspaces.delete", workspace="w")
        await add(hub, "w", node)
        expected += ["WorkspaceDeleted", "WorkspaceCreated", node]
    await ask(hub, TOKEN, "webhooks.resume", webhook=id)
    await gets(receiver, "w", *expected[1:])


async def test_only_allowed_hosts_are_reached_and_the_secret_is_not_recorded(hub, receiver):
    for url, code in (
        (f"http://localhost:{receiver.port}/", "ACCESS_DENIED"),
        (f"http://me:pw@127.0.0.1:{receiver.port}/", "VALIDATION_ERROR"),
        (f"ftp://127.0.0.1:{receiver.port}/", "VALIDATION_ERROR"),
    ):
        assert await ask(hub, TOKEN, "webhooks.create", url=url) == code
    made = [await ask(hub, TOKEN, "webhooks.create", "key", url=receiver.url) for _ in range(2)]
    assert made[0] == made[1]
    hub.stop()
    if not hub.settings.get("database"):
        assert (hub.data / "side.sqlite").read_bytes().count(made[0]["secret"].encode()) == 1
    hub.settings["webhook_hosts"] = f"localhost:{receiver.port}"
    await add(hub.start(), "w", "a")
    assert "HUB_WEBHOOK_HOSTS" in (await reaches(hub, state="failing"))["last_error"]
    assert receiver.batches == []
