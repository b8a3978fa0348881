import asyncio

import pytest

from tests.support import faulty_disk
from tests.support.faulty_disk import Disk
from tests.support.waiting import until
from tests.support.wire import command, dial, join, refusal


def assert_names(refusal, limit, value):
    assert refusal["details"] | {"index": None} == {"limit": limit, "value": value, "index": None}
    assert limit in refusal["message"]


def nested(depth):
    return {"k": nested(depth - 1)} if depth > 1 else {}


@pytest.mark.rules("L1")
async def test_nesting_and_batches_pass_at_their_limits_and_not_beyond(start_hub, codec):
    wire = await join(start_hub(max_depth=5, max_batch_commands=3), "w", codec)
    assert wire.welcome["limits"]["max_depth"] == 5
    member = {"name": "checkpoint", "payload": {"name": "n"}}
    assert (await wire.do("add_node", {"id": "a", "data": nested(4)}))["version"] == 1
    assert (await wire.do("batch", {"commands": [member] * 3}))["version"] == 4
    assert_names(await wire.do("add_node", {"id": "b", "data": nested(5)}), "max_depth", 5)
    assert_names(await wire.do("batch", {"commands": [member] * 4}), "max_batch_commands", 3)


async def test_the_default_limits_take_large_honest_work(hub, slug, codec):
    wire = await join(hub, slug, codec)
    members = [{"name": "add_node", "payload": {"id": str(n)}} for n in range(10_000)]
    assert (await wire.do("batch", {"commands": members}))["version"] == 10_000
    big = {"id": "big", "label": "é" * 1_000_000, "data": nested(50)}
    assert (await wire.do("add_node", big))["payload"]["label"] == big["label"]


@pytest.mark.rules("L2")
async def test_a_frame_that_is_too_large_is_refused_by_its_header(hub, slug, codec):
    wire = await join(hub, slug, codec)
    wire.connection.transport.write(b"\x82\xff" + (2**40).to_bytes(8) + b"mask")
    error = await wire.farewell()
    assert_names(error, "max_frame_bytes", 8 * 1024 * 1024)
    assert error["close"] == 1009


@pytest.mark.parametrize("size", [2000, 20_000_000])
async def test_the_sender_of_a_whole_large_frame_hears_why(start_hub, size):
    wire = await join(start_hub(max_frame_bytes=1024), "w")
    sending = asyncio.create_task(wire.send(command("add_node", {"id": "a", "label": "x" * size})))
    assert_names(await wire.farewell(), "max_frame_bytes", 1024)
    await asyncio.gather(sending, return_exceptions=True)


@pytest.mark.rules("L2")
async def test_a_hello_and_a_presence_have_limits_of_their_own(hub, slug):
    assert_names(await refusal(hub, slug, padding="x" * 70_000), "max_hello_bytes", 65536)
    wire = await join(hub, slug)
    await wire.send({"type": "presence", "state": {"k": "x" * 70_000}})
    assert_names(await wire.farewell(), "max_presence_bytes", 65536)


async def test_a_socket_that_never_says_hello_is_closed(start_hub):
    error = await (await dial(start_hub(hello_timeout=0.05), "w")).farewell()
    assert_names(error, "hello_timeout", 0.05)
    assert error["close"] == 4003


@pytest.mark.rules("W5")
async def test_commands_past_the_rate_are_retryable_and_none_overtakes(start_hub):
    wire = await join(start_hub(max_frames_per_second=2), "w")
    await wire.send(*(command("add_node", {"id": str(n)}, id=str(n)) for n in range(200)))
    answers = {each["id"]: each for each in await wire.answers(200)}
    taken = sum(each["type"] == "NodeAdded" for each in answers.values())
    assert_names(answers[str(taken)], "max_frames_per_second", 2)
    assert all(answers[str(n)]["retryable"] for n in range(taken, 200))


async def test_other_frames_past_the_rate_end_the_session(start_hub):
    wire = await join(start_hub(max_frames_per_second=2), "w")
    await wire.send(*[{"type": "ping"}] * 30)
    error = await wire.farewell()
    assert (error["code"], error["close"]) == ("RATE_LIMITED", 4002)


async def write_megabytes(wire, count):
    await wire.do("add_node", {"id": "a"})
    for number in range(count * 4):
        await wire.do("update_node", {"id": "a", "label": f"{number:>250000}"})
    return 1 + count * 4


@pytest.mark.rules("S8")
async def test_a_stalled_reader_delays_no_one_and_is_caught_up_by_a_snapshot(start_hub):
    hub = start_hub(max_send_queue_bytes=1_000_000, send_timeout=600)
    slow, writer = await join(hub, "w", small_window=True), await join(hub, "w")
    slow.stall()
    version = await write_megabytes(writer, 30)
    await slow.send(command("checkpoint", {"name": "n"}, id="mine"))
    await writer.answers(1, {"mine"})

    slow.recover()
    patched = []
    while (frame := await slow.receive())["type"] == "patch":
        patched += [event["version"] for event in frame["events"]]
    assert patched == list(range(1, len(patched) + 1))
    assert len(patched) < version / 2
    assert (frame["type"], frame["version"]) == ("ack", version + 1)
    assert await slow.whole_snapshot() == await writer.state()
    assert (await slow.do("clear_canvas"))["version"] == version + 2


@pytest.mark.rules("S8")
async def test_a_reader_that_takes_nothing_is_closed(start_hub):
    hub = start_hub(send_timeout=1)
    slow, writer = await join(hub, "w", small_window=True), await join(hub, "w")
    slow.stall()
    version = await write_megabytes(writer, 15)
    await until(lambda: "SLOW_READER" in hub.log)
    slow.recover()
    assert len(await slow.until_closed()) < version
    assert (await writer.do("clear_canvas"))["version"] == version + 1


@pytest.mark.rules("W7")
async def test_a_fast_writer_is_held_back_and_loses_nothing(start_hub):
    hub = start_hub(program=faulty_disk.PROGRAM)
    writer, bystander = await join(hub, "w"), await join(hub, "other")
    disk = Disk(hub.folder_of("w"))
    disk.hold.touch()
    sent = 0

    async def write():
        nonlocal sent
        for sent in range(400):
            await writer.send(command("add_node", {"id": str(sent), "label": "x" * 100_000}))

    writing = asyncio.create_task(write())
    await until(disk.held.exists)
    # Each round trip gives the hub a turn in which it could have read more.
    quiet_turns = 0
    while quiet_turns < 100:
        before = sent
        await bystander.do("checkpoint", {"name": "n"})
        quiet_turns = quiet_turns + 1 if sent == before else 0
    assert sent < 399

    disk.hold.unlink()
    await writing
    await until(lambda: (hub.folder_of("w") / "events.jsonl").stat().st_size > 400 * 100_000)
    assert list((await writer.state())["nodes"]) == [str(number) for number in range(400)]
