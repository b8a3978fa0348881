import asyncio
import shutil
import time

import pytest

from tests.support.hub_process import TOKEN
from tests.support.wire import command, dial, greet, join, refusal


def adds(count, **fields):
    return [command("add_node", {"id": f"n{number}", **fields}) for number in range(count)]


def resume_after(event):
    return {"version": event["version"], "event_id": event["id"]}


@pytest.mark.rules("S1", "S2", "F1", "V4")
async def test_a_new_workspace_opens_empty(hub, slug, codec):
    wire = await greet(hub, slug, codec)
    welcome, snapshot = await wire.receive(), await wire.receive()
    assert wire.connection.subprotocol == f"hub.v1.{codec}"
    assert (welcome["type"], welcome["version"]) == ("welcome", 0)
    assert welcome["identity"]["id"] == "admin"
    assert snapshot["meta"].pop("created_at") == pytest.approx(time.time(), abs=600)
    assert snapshot == {
        "type": "snapshot",
        "version": 0,
        "event_id": None,
        "meta": {"slug": slug, "title": slug, "version": 0},
        "nodes": {},
        "edges": {},
    }


@pytest.mark.rules("F1", "F2")
async def test_json_is_the_default_and_unknown_fields_are_ignored(hub, slug):
    wire = await join(hub, slug, None, colour="red")
    assert (await wire.do("add_node", {"id": "a"}, colour="red"))["type"] == "NodeAdded"


@pytest.mark.rules("S1")
async def test_a_missing_workspace_is_made_only_on_request(hub, slug):
    error = await refusal(hub, slug, create=False)
    assert (error["code"], error["close"]) == ("WORKSPACE_NOT_FOUND", 4404)
    assert not hub.folder_of(slug).exists()


@pytest.mark.rules("S1")
async def test_frames_that_arrive_while_a_workspace_loads_are_kept(hub, slug, codec):
    wire = await dial(hub, slug, codec)
    await wire.send({"type": "hello", "token": TOKEN, "create": True}, *adds(300))
    assert [event["version"] for event in await wire.answers(300)] == list(range(1, 301))


async def test_many_who_create_a_workspace_at_once_get_the_same_one(hub, slug):
    wires = await asyncio.gather(*(join(hub, slug) for _ in range(20)))
    event = await wires[0].do("add_node", {"id": "a"})
    for wire in wires[1:]:
        assert await wire.answers(1) == [event]


@pytest.mark.rules("S2", "V2")
async def test_joining_during_writes_leaves_no_gap_and_no_repeat(hub, slug):
    writer = await join(hub, slug)
    joining = []
    for number, frame in enumerate(adds(1000)):
        await writer.send(frame)
        await asyncio.sleep(0)
        if number % 50 == 0:
            codec = "json" if number % 100 else "msgpack"
            joining.append(asyncio.create_task(join(hub, slug, codec)))
    events = await writer.answers(1000)
    for wire in await asyncio.gather(*joining):
        version = wire.snapshot["version"]
        assert len(wire.snapshot["nodes"]) == version
        assert await wire.answers(1000 - version) == events[version:]


@pytest.mark.rules("S3", "S8")
async def test_a_snapshot_larger_than_the_send_queue_arrives_in_parts(start_hub, codec):
    hub = start_hub(max_send_queue_bytes=100_000)
    writer = await join(hub, "w")
    for frame in adds(60, label="x" * 50_000):
        await writer.do("add_node", frame["payload"])
    await writer.do("add_edge", {"id": "e", "source": "n0", "target": "n59"})

    reader = await greet(hub, "w", codec)
    parts = [await reader.next("snapshot")]
    while parts[-1].get("more"):
        parts.append(await reader.receive())
    assert len(parts) > 10
    assert {part["version"] for part in parts} == {61}
    assert sorted(id for part in parts for id in part["nodes"]) == sorted(
        f"n{number}" for number in range(60)
    )
    assert [id for part in parts for id in part["edges"]] == ["e"]


@pytest.mark.rules("S4")
@pytest.mark.parametrize("seen", [0, 1, 137, 299, 300])
async def test_a_resume_brings_only_what_was_missed(hub, slug, codec, seen):
    writer = await join(hub, slug)
    await writer.send(*adds(300))
    events = await writer.answers(300)
    resume = resume_after(events[seen - 1]) if seen else {"version": 0, "event_id": None}

    reader = await greet(hub, slug, codec, resume=resume)
    welcome = await reader.receive()
    assert (welcome["resumed"], welcome["version"]) == (True, 300)
    events.append(await writer.do("clear_canvas"))
    received = []
    while len(received) < 301 - seen:
        received += (await reader.receive())["events"]
    assert received == events[seen:]


@pytest.mark.rules("S4")
async def test_a_resume_from_too_far_back_brings_a_snapshot_and_no_reset(start_hub):
    hub = start_hub(max_resume_events=3)
    writer = await join(hub, "w")
    await writer.send(*adds(5))
    events = await writer.answers(5)
    far = await join(hub, "w", resume=resume_after(events[0]))
    assert (far.snapshot["version"], far.welcome.get("reset")) == (5, None)
    assert (await join(hub, "w", resume=resume_after(events[1]))).welcome["resumed"]


@pytest.mark.rules("S5")
@pytest.mark.parametrize("written_since", [0, 1, 5])
async def test_a_client_from_before_a_restore_is_reset(start_hub, tmp_path, written_since):
    hub = start_hub()
    wire = await join(hub, "w")
    await wire.do("add_node", {"id": "kept"})
    shutil.copy(hub.folder_of("w") / "events.jsonl", tmp_path / "backup")
    lost = await wire.do("add_node", {"id": "lost"}, id="lost")
    hub.stop()
    shutil.copy(tmp_path / "backup", hub.folder_of("w") / "events.jsonl")
    writer = await join(hub.start(), "w")
    await writer.send(*adds(written_since))
    await writer.answers(written_since)

    returning = await join(hub, "w", resume=resume_after(lost))
    assert returning.welcome["reset"]
    assert "lost" not in returning.snapshot["nodes"]
    assert returning.snapshot["version"] == 1 + written_since
    assert (await returning.do("add_node", {"id": "lost"}, id="lost"))["type"] == "NodeAdded"


@pytest.mark.rules("S4", "S5")
@pytest.mark.parametrize("written_since", [0, 1])
async def test_a_command_that_lands_at_its_old_version_after_a_restore_hides_no_reset(
    start_hub, written_since
):
    hub = start_hub()
    wire = await join(hub, "w")
    await wire.do("add_node", {"id": "lost"})
    first = await wire.do("add_node", {"id": "resent"}, id="resent")
    hub.stop()
    assert (await join(hub.start(), "w")).snapshot["event_ts"] == first["ts"]
    hub.stop()
    shutil.rmtree(hub.folder_of("w"))
    writer = await join(hub.start(), "w")
    await writer.do("add_node", {"id": "other"})
    second = await writer.do("add_node", {"id": "resent"}, id="resent")
    await writer.send(*adds(written_since))
    await writer.answers(written_since)

    assert resume_after(first) == resume_after(second)
    stale = await join(hub, "w", resume=resume_after(first) | {"ts": first["ts"]})
    assert stale.welcome["reset"]
    assert "lost" not in stale.snapshot["nodes"]
    current = await join(hub, "w", resume=resume_after(second) | {"ts": second["ts"]})
    assert current.welcome["resumed"]


@pytest.mark.rules("S6")
async def test_a_resync_holds_the_commands_sent_before_it(hub, slug, codec):
    wire = await join(hub, slug, codec)
    await wire.send(*adds(50))
    assert len((await wire.state())["nodes"]) == 50
    assert (await wire.do("clear_canvas"))["version"] == 51


@pytest.mark.rules("S7")
async def test_heartbeats_come_unasked_and_on_a_ping(start_hub, hub, slug):
    asked = await join(hub, slug)
    assert asked.welcome["limits"]["heartbeat_interval"] == 15
    await asked.do("add_node", {"id": "a"})
    await asked.send({"type": "ping"})
    assert await asked.receive() == {"type": "heartbeat", "version": 1}

    idle = await join(start_hub(heartbeat_interval=0.02), "w")
    for _ in range(3):
        assert await idle.receive() == {"type": "heartbeat", "version": 0}


async def test_the_late_close_of_an_old_socket_leaves_the_new_one_alone(hub, slug):
    old, new, watcher = [await join(hub, slug, name="Ada") for _ in range(3)]
    for wire in (old, new):
        await wire.send({"type": "presence", "state": {"here": True}})
        while wire.welcome["session"] not in (await watcher.next("presence"))["peers"]:
            pass
    old.cut()
    assert (await watcher.next("presence"))["peers"] == {old.welcome["session"]: None}
    assert (await new.do("add_node", {"id": "a"}))["version"] == 1


async def test_peers_that_die_during_broadcasts_disturb_nobody(hub, slug):
    writer, watcher, *doomed = [await join(hub, slug) for _ in range(22)]
    for number, frame in enumerate(adds(400)):
        await writer.send(frame)
        if number % 20 == 0:
            await doomed[-1].send(command("move_node", {"id": "none", "x": 0, "y": 0}))
            doomed.pop().cut()
            await asyncio.sleep(0)
    assert [event["version"] for event in await watcher.answers(400)] == list(range(1, 401))
