import asyncio
import json
import random
import resource
import signal
from collections import Counter
from contextlib import suppress
from itertools import count

import httpx
import pytest
from websockets import ConnectionClosed

from tests.support import faulty_disk
from tests.support.faulty_disk import Disk
from tests.support.waiting import until
from tests.support.wire import command, greet, join, refusal


class Writer:
    """Keeps a window of commands in flight, and after a crash sends the unanswered ones again."""

    def __init__(self, name):
        self.name = name
        self.acknowledged = {}
        self.unanswered = {}
        self._numbers = count()

    def _next_command(self):
        id = f"{self.name}-{next(self._numbers)}"
        members = [
            {"name": "add_node", "payload": {"id": id}},
            {"name": "add_edge", "payload": {"id": id, "source": id, "target": id}},
            {"name": "remove_node", "payload": {"id": id}},
        ]
        return self.unanswered.setdefault(id, command("batch", {"commands": members}, id=id))

    async def write(self, wire, *, window):
        with suppress(ConnectionClosed):
            await wire.send(*self.unanswered.values())
            while window or self.unanswered:
                with suppress(ConnectionClosed):  # There may still be answers to read.
                    while len(self.unanswered) < window:
                        await wire.send(self._next_command())
                frame = await wire.receive()
                assert frame["type"] != "reject", frame
                for answer in frame.get("events", [frame]):
                    if self.unanswered.pop(answer.get("id"), None):
                        self.acknowledged[answer["id"]] = answer["version"]


async def write_until_stopped(hub, writers, how, after):
    wires = [await join(hub, "w", "msgpack") for _ in writers]
    goal = sum(len(each.acknowledged) for each in writers) + after
    async with asyncio.TaskGroup() as group:
        for writer, wire in zip(writers, wires, strict=True):
            group.create_task(writer.write(wire, window=60))
        await until(lambda: sum(len(each.acknowledged) for each in writers) >= goal)
        exit_code = await asyncio.to_thread(hub.stop, how)
    return exit_code, wires


def committed(hub):
    """The version of each command in the log, which must hold none twice and none in part."""
    events = hub.logged_events("w")
    assert [event["version"] for event in events] == list(range(1, len(events) + 1))
    assert set(Counter(event["causation_id"] or event["id"] for event in events).values()) == {4}
    return {event["id"]: event["version"] for event in events if not event["causation_id"]}


@pytest.mark.rules("W2", "C9")
async def test_after_sigkill_under_load_every_acknowledged_command_is_there_once(start_hub):
    hub, chance = start_hub(), random.Random(7)
    writers = [Writer(name) for name in "abcd"]
    for _ in range(6):
        await write_until_stopped(hub, writers, signal.SIGKILL, chance.randrange(50, 4000))
        assert any(writer.unanswered for writer in writers)
        await join(hub.start(), "w")
        in_log = committed(hub)
        for writer in writers:
            assert writer.acknowledged.items() <= in_log.items()

    for writer in writers:
        await writer.write(await join(hub, "w"), window=0)
    in_log = committed(hub)
    assert in_log == {id: v for writer in writers for id, v in writer.acknowledged.items()}
    for writer in writers:
        numbers = [int(id[2:]) for id in in_log if id[0] == writer.name]
        assert numbers == list(range(len(numbers)))
    state = (await join(hub, "w")).snapshot
    assert (state["version"], state["nodes"], state["edges"]) == (4 * len(in_log), {}, {})


@pytest.mark.rules("S9")
@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
async def test_a_shutdown_answers_all_it_took_and_says_reconnect(start_hub, how):
    hub, writers = start_hub(), [Writer(name) for name in "abc"]
    exit_code, wires = await write_until_stopped(hub, writers, how, 500)
    assert exit_code == 0
    assert [wire.connection.close_code for wire in wires] == [1012] * 3
    assert committed(hub) == {id: v for each in writers for id, v in each.acknowledged.items()}
    snapshot = json.loads((hub.folder_of("w") / "snapshot.json").read_text())
    assert snapshot["version"] == len(hub.logged_events("w"))


@pytest.mark.rules("W2", "W3")
@pytest.mark.parametrize("index", ["kept", "deleted", "garbled"])
@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
async def test_ids_are_remembered_across_a_restart(start_hub, how, index):
    hub = start_hub()
    await (await join(hub, "w")).do("add_node", {"id": "a"}, id="k")
    hub.stop(how)
    for path in hub.folder_of("w").glob("commands.sqlite*"):
        if index == "deleted":
            path.unlink()
        elif index == "garbled":
            path.write_bytes(b"?" * 9000)
    wire = await join(hub.start(), "w")
    ack = await wire.do("add_node", {"id": "a"}, id="k")
    assert ack == {"type": "ack", "id": "k", "version": 1, "duplicate": True}
    assert (await wire.do("add_node", {"id": "b"}, id="k"))["code"] == "IDEMPOTENCY_CONFLICT"


@pytest.mark.rules("S2")
async def test_nobody_sees_an_event_before_its_fsync_and_other_workspaces_go_on(start_hub):
    hub = start_hub(program=faulty_disk.PROGRAM)
    writer, watcher = await join(hub, "w"), await join(hub, "w")
    disk = Disk(hub.folder_of("w"))
    disk.hold.touch()
    await writer.send(command("add_node", {"id": "a"}))
    await until(disk.held.exists)

    newcomer = await greet(hub, "w")
    assert (await (await join(hub, "other")).do("add_node", {"id": "a"}))["version"] == 1
    for wire in (writer, watcher):
        await wire.send({"type": "ping"})
        assert await wire.receive() == {"type": "heartbeat", "version": 0}

    disk.fail.touch()
    disk.hold.unlink()
    reject = await writer.receive()
    assert (reject["code"], reject["retryable"]) == ("STORAGE_UNAVAILABLE", True)
    assert (await newcomer.whole_snapshot())["nodes"] == {}
    assert hub.logged_events("w") == []


async def test_commands_that_arrive_during_one_fsync_share_the_next(start_hub):
    hub = start_hub(program=faulty_disk.PROGRAM)
    wires = [await join(hub, "w") for _ in range(5)]
    disk = Disk(hub.folder_of("w"))
    syncs_before = disk.sync_count()
    disk.hold.touch()
    await wires[0].send(command("checkpoint", {"name": "first"}))
    await until(disk.held.exists)
    for wire in wires:
        await wire.send(*(command("checkpoint", {"name": "n"}) for _ in range(40)))
        await wire.send({"type": "ping"})
        await wire.next("heartbeat")
    disk.hold.unlink()
    assert [len((await wires[0].receive())["events"]) for _ in range(2)] == [1, 200]
    assert disk.sync_count() - syncs_before == 2


def leave_room(hub, size):
    """Past this file size a write fails as it does on a full disk, and part of it may stay."""
    resource.prlimit(hub.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def readiness(hub):
    return httpx.get(f"{hub.url}/readyz", trust_env=False).status_code


@pytest.mark.rules("W5")
async def test_a_full_disk_rejects_writes_in_order_and_recovers(start_hub):
    hub = start_hub(log_level="error")
    wire = await join(hub, "w")
    await wire.do("add_node", {"id": "a", "label": "x" * 100_000})
    log = hub.folder_of("w") / "events.jsonl"
    before = log.read_bytes()
    leave_room(hub, len(before) + 1000)

    big = command("add_node", {"id": "b", "label": "x" * 5000}, id="big")
    small = command("move_node", {"id": "a", "x": 1, "y": 1}, id="small")
    await wire.send(big)
    reject = await wire.receive()
    assert (reject["code"], reject["retryable"]) == ("STORAGE_UNAVAILABLE", True)
    await wire.send(small)
    reject = await wire.receive()
    assert (reject["code"], reject["retryable"]) == ("OUT_OF_ORDER", True)
    assert log.read_bytes() == before
    assert list((await join(hub, "w")).snapshot["nodes"]) == ["a"]
    leave_room(hub, 1000)
    assert readiness(hub) == 503
    assert "storage failed for workspace w" in hub.log

    leave_room(hub, resource.RLIM_INFINITY)
    assert readiness(hub) == 200
    await wire.send(big, small)
    assert [(each["id"], each["version"]) for each in await wire.answers(2)] == [
        ("big", 2),
        ("small", 3),
    ]
    hub.kill()
    assert (await join(hub.start(), "w")).snapshot["version"] == 3


@pytest.mark.rules("W6")
async def test_a_refused_round_stays_refused_and_the_next_is_taken(start_hub):
    hub = start_hub(program=faulty_disk.PROGRAM)
    wire = await join(hub, "w")
    disk = Disk(hub.folder_of("w"))
    disk.fail.touch()
    assert (await wire.do("add_node", {"id": "a"}, id="k", round=0))["retryable"]
    disk.fail.unlink()
    assert (await wire.do("add_node", {"id": "a"}, id="k", round=0))["code"] == "OUT_OF_ORDER"
    assert (await wire.do("add_node", {"id": "b"}, round=1))["version"] == 1


def files_of(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


async def test_damage_in_a_log_refuses_that_workspace_alone_and_changes_nothing(start_hub):
    hub = start_hub()
    for slug in ("hurt", "fine"):
        wire = await join(hub, slug)
        for id in "abcde":
            await wire.do("add_node", {"id": id, "label": f"label {id}"})
    hub.stop()
    log = hub.folder_of("hurt") / "events.jsonl"
    sound = log.read_bytes()
    log.write_bytes(sound.replace(b"label c", b"label C"))
    before = files_of(log.parent)

    hub.start()
    for _ in range(2):
        error = await refusal(hub, "hurt")
        assert (error["code"], error["close"]) == ("WORKSPACE_DAMAGED", 4422)
        assert error["details"] == {"line": 3}
        assert "events.jsonl line 3" in error["message"]
    assert (await (await join(hub, "fine")).do("clear_canvas"))["version"] == 6
    assert files_of(log.parent) == before
    assert "events.jsonl line 3" in hub.log

    log.write_bytes(sound)
    assert (await join(hub, "hurt")).snapshot["version"] == 5


async def test_a_torn_tail_and_a_lost_snapshot_are_mended_on_open(start_hub):
    hub = start_hub()
    wire = await join(hub, "w")
    await wire.do("add_node", {"id": "a"})
    await wire.do("add_edge", {"id": "e", "source": "a", "target": "a"})
    before = await wire.state()
    await wire.do("remove_node", {"id": "a"}, id="torn")
    hub.stop()
    log, snapshot = (hub.folder_of("w") / name for name in ("events.jsonl", "snapshot.json"))
    log.write_bytes(log.read_bytes()[:-20])
    snapshot.unlink()

    wire = await join(hub.start(), "w")
    assert wire.snapshot == before
    await until(snapshot.exists)
    assert (await wire.do("remove_node", {"id": "a"}, id="torn"))["type"] == "NodeRemoved"
    assert [event["version"] for event in hub.logged_events("w")] == [1, 2, 3, 4]
