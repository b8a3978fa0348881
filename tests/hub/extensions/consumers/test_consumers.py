"""Consumers: every event comes, whatever is killed."""

import asyncio
import subprocess
import sys
from contextlib import aclosing

import pytest

from hub_client import blocking, connect, connect_calls, errors
from tests.support.hub_process import TOKEN, run_hub, sign
from tests.support.team import ask, member, shared, unique
from tests.support.waiting import until

# It copies each node to another workspace, under an id that would be refused the second time.
COPIER = """
import sys
from hub_client.blocking import connect_calls

with connect_calls(sys.argv[1], token=sys.argv[2]) as hub:
    for event in hub.consume("copier", types=["NodeAdded"]):
        if event.workspace != "copy":
            node = {"workspace": "copy", "id": event.payload["id"]}
            hub.call("canvas.add_node", node, key=event.key)
        if event.version % 5 == 0:
            event.ack()
"""


async def take(events, count, *, acks=True):
    taken = [await anext(events) for _ in range(count)]
    for each in taken * acks:
        await each.ack()
    return [each.payload.get("id") or each.payload.get("title") or each.type for each in taken]


async def add(hub, slug, *ids, token=TOKEN):
    for id in ids:
        await ask(hub, token, "canvas.add_node", workspace=slug, id=id)


async def test_a_consumer_that_is_killed_five_times_sees_every_event_and_writes_once(start_own):
    hub, count = start_own(), 0
    async with connect(hub.url, "copy", token=TOKEN, create=True) as copy:
        for round in range(6):
            with subprocess.Popen([sys.executable, "-c", COPIER, hub.url, TOKEN]) as copier:
                try:
                    async with connect(hub.url, f"w{round}", token=TOKEN, create=True) as canvas:
                        await asyncio.gather(*(canvas.add_node(f"{round}-{n}") for n in range(40)))
                    count += 40
                    least = count if round == 5 else count - 28
                    await until(lambda least=least: len(copy.nodes) >= least)
                    assert copier.poll() is None
                finally:
                    copier.kill()
            if round == 2:
                hub.kill()
                hub.start()
        assert copy.version == count == 240


async def test_what_is_not_acknowledged_comes_again(hub, slug, admin):
    await ask(hub, TOKEN, "workspaces.create", workspace=slug, title="Plant")
    await add(hub, slug, "a", "b", "c")
    async with aclosing(admin.consume(slug, slug)) as events:
        assert await take(events, 2) == ["Plant", "a"]
        first = await anext(events)
    async with aclosing(admin.consume(slug, [slug])) as events:
        again, last = await anext(events), await anext(events)
        assert (again.key, again.workspace, again.version) == (first.key, slug, 2)
        await last.ack()
        await again.ack()
    listed = (await admin.call("consumers.list"))["consumers"]
    assert [each["versions"] for each in listed if each["name"] == slug] == [{slug: 3}]
    assert run_hub("consumers", "delete", slug, url=hub.url, token=TOKEN).returncode == 0
    async with aclosing(admin.consume(slug, slug)) as events:
        assert await take(events, 1) == ["Plant"]


async def test_a_workspaces_whole_life_reaches_a_consumer_that_was_away(hub, slug, admin):
    await anext(admin.subscribe("consumers.read", {"name": slug, "workspaces": [slug]}))
    await ask(hub, TOKEN, "workspaces.create", workspace=slug, title="Same")
    await add(hub, slug, "a")
    for title in ("Same", "New", "Same"):
        await ask(hub, TOKEN, "workspaces.update", workspace=slug, title=title)
    await ask(hub, TOKEN, "workspaces.delete", workspace=slug)
    async with aclosing(admin.consume(slug, slug)) as events:
        assert await take(events, 5) == ["Same", "a", "New", "Same", "WorkspaceDeleted"]
        await ask(hub, TOKEN, "workspaces.restore", workspace=slug)
        await add(hub, slug, "b")
        assert await take(events, 2) == ["WorkspaceRestored", "b"]
    await ask(hub, TOKEN, "workspaces.delete", workspace=slug)
    await ask(hub, TOKEN, "workspaces.erase", workspace=slug)
    async with aclosing(admin.consume(slug, slug)) as events:
        assert await take(events, 1) == ["WorkspaceDeleted"]


async def test_a_slug_that_is_used_again_is_first_said_to_be_deleted(hub, slug, admin):
    await anext(admin.subscribe("consumers.read", {"name": slug, "workspaces": [slug]}))
    for id in "abc":
        await ask(hub, TOKEN, "workspaces.delete", workspace=slug)
        await ask(hub, TOKEN, "workspaces.create", workspace=slug, title="New")
        await add(hub, slug, id)
    async with aclosing(admin.consume(slug, slug)) as events:
        gone = "WorkspaceDeleted"
        assert await take(events, 7, acks=False) == ["New", "a", gone, "New", "b", gone, "New"]
        assert await take(events, 1) == ["c"]
    await add(hub, slug, "d")
    async with aclosing(admin.consume(slug, slug)) as events:
        assert await take(events, 1) == ["d"]


async def test_a_member_gets_only_what_they_may_read_at_the_time(hub, slug):
    ada, ben = member(unique("ada")), member(name := unique("ben"))
    await shared(hub, slug, ada)
    await add(hub, slug, "before", token=ada)
    await shared(hub, f"{slug}-2", ben)
    async with connect_calls(hub.url, token=ben) as bot, aclosing(bot.consume("mine")) as events:
        assert await take(events, 1) == [f"{slug}-2"]
        with pytest.raises(errors.AccessDenied):
            await anext(bot.consume("named", slug))
        await ask(hub, ada, "members.set", workspace=slug, user=name, role="viewer")
        assert await take(events, 2) == [slug, "before"]
        await ask(hub, ada, "members.remove", workspace=slug, user=name)
        await add(hub, slug, "after", token=ada)
        await ask(hub, ada, "workspaces.delete", workspace=slug)
        assert await take(events, 1) == ["WorkspaceDeleted"]
    assert await ask(hub, sign(name, "read"), "consumers.list") == {"consumers": []}


async def test_events_that_were_trimmed_away_are_said_to_be_so(hub, slug, admin):
    await ask(hub, TOKEN, "workspaces.create", workspace=slug)
    await add(hub, slug, "a")
    await anext(admin.subscribe("consumers.read", {"name": slug, "start": "now"}))
    await add(hub, slug, "b", "c")
    await ask(hub, TOKEN, "history.trim", workspace=slug, before=2)
    async with aclosing(admin.consume(slug, slug, types=["NodeAdded"])) as events:
        assert await take(events, 2) == ["EventsTrimmed", "c"]


async def test_a_log_that_went_back_to_an_older_copy_hides_no_new_event(start_hub):
    hub = start_hub()
    await ask(hub, TOKEN, "workspaces.create", workspace="w")
    await add(hub, "w", "a")
    older = (log := hub.folder_of("w") / "events.jsonl").read_bytes()
    await add(hub, "w", "lost", "too")
    with blocking.connect_calls(hub.url, token=TOKEN) as bot:
        next(each for each in bot.consume("c") if each.version == 3).ack()
    hub.stop()
    log.write_bytes(older)
    await add(hub.start(), "w", "x", "y", "z")
    async with connect_calls(hub.url, token=TOKEN) as bot, aclosing(bot.consume("c")) as events:
        assert await take(events, 3) == ["x", "y", "z"]


async def test_events_after_a_version_go_on_through_a_restart(start_own):
    hub = start_own()
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        await add(hub, "w", "a", "b")
        async with aclosing(canvas.events(after=1)) as events:
            assert await take(events, 1, acks=False) == ["b"]
            hub.kill()
            await add(hub.start(), "w", "c")
            assert await take(events, 1, acks=False) == ["c"]
        with pytest.raises(errors.VersionNotFound):
            await anext(canvas.events(after=9))
    with blocking.connect(hub.url, "w", token=TOKEN) as canvas:
        assert [each.version for each in canvas.events(0.3, after=3)] == []
