import pytest

from tests.support.hub_process import sign
from tests.support.wire import join


def presence(state):
    return {"type": "presence", "state": state}


@pytest.mark.rules("E1", "E3")
async def test_presence_is_coalesced_and_never_logged(hub, slug, codec):
    ada = await join(hub, slug, codec, token=sign("ada", "read", "write"), name="Ada")
    watcher = await join(hub, slug)
    session = ada.welcome["session"]
    await ada.send(*(presence({"x": x}) for x in range(1000)))
    frames = [await watcher.receive()]
    while frames[-1]["peers"] != {session: {"x": 999}}:
        frames.append(await watcher.receive())
    assert frames[0]["who"] == {session: {"id": "ada", "name": "Ada"}}
    assert len(frames) < 1000
    assert (await watcher.state())["version"] == 0
    assert hub.logged_events(slug) == []


@pytest.mark.rules("E1")
async def test_a_newcomer_sees_who_is_there_and_who_withdraws(hub, slug):
    ada = await join(hub, slug)
    session = ada.welcome["session"]
    await ada.send(presence({"x": 1}))
    await ada.next("presence")
    newcomer = await join(hub, slug)
    assert (await newcomer.receive())["peers"] == {session: {"x": 1}}
    await ada.send(presence(None))
    assert (await newcomer.receive())["peers"] == {session: None}


@pytest.mark.rules("E2", "E3")
async def test_the_last_signal_of_each_key_arrives_and_none_is_kept(hub, slug):
    sender, watcher = await join(hub, slug), await join(hub, slug)
    for step in range(300):
        for key in "ab":
            await sender.send({"type": "signal", "name": "progress", "key": key, "payload": step})
    for wire in (watcher, sender):
        latest, count = {}, 0
        while latest != {"a": 299, "b": 299}:
            signal = await wire.receive()
            assert (signal["name"], signal["actor"]) == ("progress", "admin")
            latest[signal["key"]] = signal["payload"]
            count += 1
        assert count < 600

    newcomer = await join(hub, slug)
    await newcomer.send({"type": "ping"})
    assert await newcomer.receive() == {"type": "heartbeat", "version": 0}


async def test_nothing_crosses_to_another_workspace(hub, slug):
    here, elsewhere = await join(hub, slug), await join(hub, f"{slug}-2")
    await here.do("add_node", {"id": "a"})
    await here.send(presence({}), {"type": "signal", "name": "hello"})
    await here.next("signal")
    await elsewhere.send({"type": "ping"})
    assert await elsewhere.receive() == {"type": "heartbeat", "version": 0}
