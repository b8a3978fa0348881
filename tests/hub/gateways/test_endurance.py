"""What wears a hub down in use: crowds that come and go, long silences and bad timing."""

import asyncio
import json
from contextlib import suppress

import pytest
from websockets.frames import Frame, Opcode

from hub_client import AddNode, ReparentNode, connect, errors
from tests.support import census, faulty_disk
from tests.support.hub_process import TOKEN
from tests.support.proxy import Proxy
from tests.support.waiting import until, until_answer
from tests.support.wire import command, greet, join

HANDSHAKE = (
    b"GET /ws/w HTTP/1.1\r\nHost: 127.0.0.1\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
    b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)
STAY = b"".join(
    Frame(Opcode.TEXT, json.dumps(frame).encode()).serialize(mask=True)
    for frame in (
        {"type": "hello", "token": TOKEN},
        {"type": "presence", "state": {"here": True}},
        command("clear_canvas", id="same", ack=True),
    )
)
GOODBYE = Frame(Opcode.CLOSE, (1000).to_bytes(2)).serialize(mask=True)


async def visit(hub, says_goodbye):
    """On a bare socket, as a client library would take most of the test's time."""
    reader, writer = await asyncio.open_connection("127.0.0.1", hub.port, limit=2**20)
    writer.write(HANDSHAKE)
    await reader.readuntil(b"\r\n\r\n")
    writer.write(STAY)
    await reader.readuntil(b'"type":"ack"')
    if says_goodbye:
        writer.write(GOODBYE)
        await reader.read()
    writer.transport.abort()


async def crowd(hub, visits):
    async def in_turn():
        for number in range(visits // 20):
            await visit(hub, says_goodbye=number % 2)

    await asyncio.gather(*(in_turn() for _ in range(20)))


async def test_ten_thousand_sockets_leave_nothing_in_a_workspace_that_stays_open(start_hub):
    hub = start_hub(program=census.PROGRAM, log_level="warning")
    resident = await join(hub, "w")
    await resident.do("clear_canvas", id="same")
    await visit(hub, says_goodbye=True)  # The first fills caches, and opens the index of ids.

    async def with_the_resident_alone():
        counts = await census.census(hub)
        return counts["hub.gateways.websocket.session.Session"] == 1 and counts

    at_start = await until_answer(with_the_resident_alone)
    await crowd(hub, 10_000)
    # Blocks include text and numbers, which the collector does not list. A leak takes one a visit.
    at_start["blocks"] += 5000
    left = None

    async def is_back():
        nonlocal left
        left = await census.census(hub) - at_start
        return not left

    with suppress(TimeoutError):
        await until_answer(is_back)
    assert left == {}
    assert (await resident.do("add_node", {"id": "a"}))["version"] == 2


@pytest.mark.rules("S7", "S10")
async def test_heartbeats_keep_idle_sockets_open_behind_a_proxy_that_drops_quiet_ones(start_hub):
    async with (
        Proxy(start_hub(heartbeat_interval=600), idle_timeout=2) as without_heartbeats,
        Proxy(start_hub(heartbeat_interval=0.5), idle_timeout=2) as proxy,
        connect(proxy.url, "w", token=TOKEN, create=True) as canvas,
    ):
        dropped = await join(without_heartbeats, "w")
        member, caller = await join(proxy, "w"), await join(proxy, None)
        for _ in range(12):  # Three time-outs long.
            for wire in (member, caller):
                await wire.next("heartbeat")
        assert await dropped.until_closed() == []
        await canvas.add_node("a")
        assert (await member.next("patch"))["events"][0]["version"] == 1
        assert proxy.connections == 3


@pytest.mark.rules("S1")
async def test_what_is_sent_during_a_slow_load_is_done_in_order_after_it(start_hub, codec):
    hub = start_hub(program=faulty_disk.PROGRAM)
    await (await join(hub, "w")).do("add_node", {"id": "n"})
    hub.stop()
    disk = faulty_disk.Disk(hub.folder_of("w"))
    disk.hold.touch()  # A load ends with an fsync.
    first = await greet(hub.start(), "w", codec)
    await until(disk.held.exists)

    second = await greet(hub, "w", codec)
    moves = [command("move_node", {"id": "n", "x": x, "y": 0}) for x in range(3000)]
    await first.send(*moves)
    await second.send({"type": "presence", "state": {"early": True}})
    await join(hub, "other")  # The hub has had its turn to read them.
    assert "loaded workspace w at version 1" not in hub.log
    disk.hold.unlink()

    assert (await first.whole_snapshot())["version"] == 1
    assert [each["id"] for each in await first.answers(3000)] == [each["id"] for each in moves]
    session = (await second.next("welcome"))["session"]
    assert (await (await join(hub, "w")).next("presence"))["peers"] == {session: {"early": True}}


@pytest.mark.rules("M1", "R1")
async def test_a_pending_reparent_that_a_peers_turns_into_a_cycle_is_hidden_then_refused(hub, slug):
    async with (
        Proxy(hub) as proxy,
        connect(proxy.url, slug, token=TOKEN, create=True) as slow,
        connect(hub.url, slug, token=TOKEN) as quick,
    ):
        await quick.wait_for_version((await slow.batch([AddNode(id="a"), AddNode(id="b")])).version)
        proxy.drops_requests = True
        write = await slow.submit(ReparentNode(id="a", parent="b"))
        assert slow.nodes["a"].parent == "b"
        await slow.wait_for_version((await quick.reparent_node("b", "a")).version)
        assert (slow.nodes["a"].parent, slow.nodes["b"].parent) == (None, "a")
        proxy.cut()
        with pytest.raises(errors.ParentCycle):
            await write
        assert dict(slow.nodes) == dict(quick.nodes)


@pytest.mark.rules("S3", "S8")
async def test_a_client_joins_a_busy_workspace_larger_than_the_send_queue_on_one_socket(start_hub):
    hub = start_hub(max_send_queue_bytes=100_000)
    writer = await join(hub, "w")
    for number in range(60):
        await writer.do("add_node", {"id": f"n{number}", "label": "x" * 50_000})

    async with Proxy(hub) as proxy:

        async def read_and_write():
            async with connect(proxy.url, "w", token=TOKEN) as canvas:
                await canvas.add_node("mine")
                return len(canvas.nodes)

        joining = asyncio.create_task(read_and_write())
        while not joining.done():
            await writer.do("move_node", {"id": "n0", "x": 1, "y": 1})
        assert (await joining, proxy.connections) == (61, 1)
