import asyncio

import pytest

from tests.support.waiting import until, until_answer
from tests.support.web import browser, events
from tests.support.wire import command, join


@pytest.fixture
def hub(lab_hub):
    return lab_hub


def path_of(slug):
    return f"/api/workspaces/{slug}/events"


async def test_a_snapshot_comes_first_and_then_one_patch_for_each_event(hub, web, slug):
    wire = await join(hub, slug)
    await wire.do("add_node", {"id": "a"})
    label = "one\n\nevent: forged\r\ndata: {}\u2028"
    async with events(web, path_of(slug)) as stream:
        name, state = await anext(stream)
        assert (name, [*state["nodes"]], state["version"]) == ("snapshot", ["a"], 1)
        members = [{"name": "add_node", "payload": {"id": id, "label": label}} for id in "bc"]
        await wire.do("batch", {"commands": members})
        patches = await stream.take(2)
    assert [(name, event["version"], event["payload"]["label"]) for name, event in patches] == [
        ("patch", 2, label),
        ("patch", 3, label),
    ]


async def test_last_event_id_brings_only_what_was_missed(hub, web, slug):
    wire = await join(hub, slug)
    async with events(web, path_of(slug)) as stream:
        await wire.do("add_node", {"id": "a"})
        await stream.take(2)
    for id in "bc":
        await wire.do("add_node", {"id": id})
    for last in (stream.last_id, "1"):
        async with events(web, path_of(slug), headers={"Last-Event-ID": last}) as resumed:
            assert [(name, event["version"]) for name, event in await resumed.take(2)] == [
                ("patch", 2),
                ("patch", 3),
            ]
    async with events(web, path_of(slug), headers={"Last-Event-ID": resumed.last_id}) as current:
        await wire.do("add_node", {"id": "d"})
        assert (await anext(current))[1]["payload"]["id"] == "d"


@pytest.mark.parametrize("last", ["1-0123456789ab", "99", "nonsense"])
async def test_an_id_from_another_history_brings_a_snapshot(hub, web, slug, last):
    await (await join(hub, slug)).do("add_node", {"id": "a"})
    async with events(web, path_of(slug), headers={"Last-Event-ID": last}) as stream:
        assert (await anext(stream))[0] == "snapshot"


async def test_a_reader_that_falls_far_behind_misses_nothing(hub, web, slug):
    wire = await join(hub, slug)
    async with events(web, path_of(slug)) as stream:
        await anext(stream)
        for start in range(0, 600, 50):
            ids = range(start, start + 50)
            await wire.send(
                *(command("add_node", {"id": str(n), "label": "x" * 50_000}) for n in ids)
            )
            await wire.answers(50)
        assert [event["version"] for _, event in await stream.take(600)] == [*range(1, 601)]


@pytest.mark.parametrize(("then", "ending"), [("end", "call.completed"), ("fail", "call.error")])
async def test_a_subscription_is_a_stream_that_says_how_it_ended(web, then, ending):
    async with events(web, "/api/lab/count", "POST", json={"to": 3, "then": then}) as stream:
        *values, last = [each async for each in stream]
    assert [(name, output["data"]) for name, output in values] == [
        ("call.responded", n) for n in range(3)
    ]
    assert last[0] == last[1]["type"] == ending


async def test_asking_for_json_takes_a_streams_first_value_and_leaving_stops_it(web, admin, slug):
    async def is_closed(tag):
        return await admin.call("lab.note", {"tag": tag}) == "closed"

    endless = {"to": 10**9, "tag": slug}
    reply = await web.post("/api/lab/count", json=endless, headers={"Accept": "application/json"})
    assert reply.json()["data"] == 0
    await until_answer(lambda: is_closed(slug))
    async with events(web, "/api/lab/count", "POST", json=endless | {"tag": f"{slug}2"}) as stream:
        await anext(stream)
    await until_answer(lambda: is_closed(f"{slug}2"))


async def test_a_quiet_stream_is_kept_alive_and_a_stopping_hub_ends_it(start_hub):
    hub = start_hub(heartbeat_interval=0.05)
    await join(hub, "w")
    async with browser(hub) as web, events(web, path_of("w")) as stream:
        await anext(stream)
        ending = asyncio.create_task(anext(stream))
        await until(lambda: stream.comments >= 2)
        hub.process.terminate()
        assert (await ending)[1]["code"] == "SHUTTING_DOWN"
    assert hub.process.wait(60) == 0


async def test_a_stream_that_is_never_read_is_dropped(start_hub, lab_variables):
    hub = start_hub(send_timeout=0.2, variables=lab_variables)
    wire = await join(hub, None)

    async def is_closed():
        return await wire.call("lab.note", {"tag": "t"}) == "closed"

    input = {"to": 10**9, "size": 100_000, "tag": "t"}
    async with browser(hub) as web, events(web, "/api/lab/count", "POST", json=input):
        await until_answer(is_closed)
    assert await wire.call("lab.note", {"tag": "t:made"}) < 1000
