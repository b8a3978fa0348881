"""Connections, and what waits in memory on its way in and out."""

import asyncio
import json
import struct

import pytest

from tests.hub.limits.conftest import batch_of, limit_of
from tests.support.cluster import readiness, until_ready
from tests.support.hub_process import TOKEN, sign
from tests.support.waiting import PATIENCE, until_answer
from tests.support.web import browser, events
from tests.support.wire import dial, greet, join, refusal, request

EVE, ADA = (sign(name, "read", "write") for name in ("eve", "ada"))
WITH_FEW_FILES = (
    "-c",
    "import resource, runpy, sys; resource.setrlimit(resource.RLIMIT_NOFILE, (384, 384)); "
    "sys.argv[1:] = ['serve']; runpy.run_module('hub', run_name='__main__')",
)


@pytest.fixture
async def bare():
    """Opens a connection, and sends some bytes. It is not read unless the test reads it."""
    opened = []

    async def open(hub, data=b""):
        opened.append(await asyncio.open_connection("127.0.0.1", hub.port, limit=1024))
        opened[-1][1].write(data)
        return opened[-1][0]

    yield open
    for _, writer in opened:
        writer.transport.abort()


def head(line, token, **headers):
    fields = {"host": "localhost", "authorization": f"Bearer {token}", **headers}
    lines = [f"{line} HTTP/1.1", *(f"{k.replace('_', '-')}: {v}" for k, v in fields.items())]
    return "\r\n".join([*lines, "", ""]).encode()


async def to_the_end(reader):
    try:
        return await asyncio.wait_for(reader.read(), PATIENCE)
    except ConnectionResetError:
        return b""


async def held(hub, pool):
    """How much of a resource all identities hold."""
    async with browser(hub) as web:
        lines = (await web.get("/metrics")).text.splitlines()
    return next(float(it.split()[-1]) for it in lines if f'resource="{pool}"' in it)


async def until_held(hub, pool, condition):
    async def is_so():
        return condition(await held(hub, pool))

    await until_answer(is_so)


@pytest.mark.rules("L6")
async def test_an_identity_and_a_workspace_have_so_many_connections(tight_hub):
    hub = tight_hub(max_identity_connections=2, max_workspace_connections=3)
    first, _ = [await join(hub, "w", token=EVE) for _ in range(2)]
    assert limit_of(await refusal(hub, "other", token=EVE)) == "max_identity_connections"
    async with browser(hub, EVE) as web:
        reply = await web.get("/api/workspaces")
        assert (reply.status_code, limit_of(reply.json())) == (429, "max_identity_connections")
        await join(hub, "w", token=ADA)
        assert limit_of(await refusal(hub, "w", token=ADA)) == "max_workspace_connections"
        await join(hub, "other", token=ADA)
        await join(hub, "w", token=TOKEN)
        first.cut()

        async def is_served():
            return (await web.get("/api/workspaces")).is_success

        await until_answer(is_served)


async def test_a_connection_that_asks_for_nothing_is_closed(tight_hub, bare):
    hub = tight_hub(hello_timeout=0.3)
    silent, slow = await bare(hub), await bare(hub, b"GET /healthz HTTP/1.1\r\nhost: loc")
    endless = await bare(hub, head("POST /api/a/b", "wrong", content_length=999) + b"{")
    assert [await to_the_end(each) for each in (silent, slow)] == [b"", b""]
    assert (await to_the_end(endless)).startswith(b"HTTP/1.1 401")


async def test_a_head_without_end_is_refused(hub, bare):
    reply = await to_the_end(await bare(hub, b"GET / HTTP/1.1\r\nx: " + b"y" * 200_000))
    assert reply.startswith(b"HTTP/1.1 431")
    assert limit_of(json.loads(reply.partition(b"\r\n\r\n")[2])) == "max_header_bytes"
    wire = await dial(hub, None)
    wire.connection.transport.write(struct.pack("!BBQI", 0x81, 0xFF, 10**6, 0) + bytes(200_000))
    assert limit_of(await wire.farewell()) == "max_hello_bytes"


async def test_with_few_files_nothing_runs_out_and_a_full_hub_says_so(start_hub, bare):
    hub = start_hub(program=WITH_FEW_FILES, log_level="warning")
    async with browser(hub, EVE) as web:
        for number in range(100):
            await web.post("/api/workspaces", json={"slug": f"w{number}"})
            reply = await web.post(f"/api/workspaces/w{number}/nodes", json={"id": "n"})
            assert reply.status_code == 201, reply.text
    for _ in range(400):
        await bare(hub)
    assert (await (await join(hub, "w0", token=ADA)).do("add_node", {"id": "a"}))["version"] == 2
    assert await readiness(hub) == 200
    crowd = [await join(hub, None) for _ in range(143)]
    async with browser(hub) as web:
        reply = await web.get("/readyz")
    assert (reply.status_code, limit_of(reply.json())) == (503, "max_connections")
    crowd[0].cut()
    await until_ready(hub)
    assert "Too many open files" not in hub.log


@pytest.mark.rules("L6")
async def test_unfinished_messages_count_for_their_identity_until_it_hangs_up(tight_hub):
    hub, part = tight_hub(max_identity_bytes=300_000), bytes(200_000)
    wires = [await join(hub, None, token=EVE) for _ in range(4)]
    for number, wire in enumerate(wires):
        await until_held(hub, "received", lambda size, number=number: size >= number * len(part))
        wire.connection.transport.write(struct.pack("!BBQI", 0x81, 0xFF, 10**6, 0) + part)
    farewell = await wires[3].farewell()
    assert (farewell["code"], limit_of(farewell)) == ("RATE_LIMITED", "max_identity_received_bytes")
    ada = await join(hub, "w", token=ADA)
    assert "code" not in await ada.do("add_node", {"id": "n", "label": "x" * 200_000})
    for wire in wires:
        wire.cut()
    await until_held(hub, "received", lambda size: size == 0)


async def test_many_large_messages_of_one_identity_take_turns_and_none_is_refused(tight_hub):
    hub = tight_hub(max_identity_bytes=8_000_000)
    wires = [await join(hub, f"w{number}", token=EVE) for number in range(8)]
    node = {"id": "n", "label": "x" * 3_000_000}
    answers = await asyncio.gather(*(wire.do("add_node", node) for wire in wires))
    assert [each["version"] for each in answers] == [1] * 8


async def test_of_too_many_pipelined_requests_the_first_are_answered_in_full(hub, bare):
    reply = await to_the_end(await bare(hub, head("GET /healthz", TOKEN) * 100))
    assert 64 <= reply.count(b"HTTP/1.1 200") == reply.count(b"HTTP/1.1") < 100


async def test_a_large_reply_is_sent_in_parts_and_is_whole(hub, slug, codec):
    wire = await join(hub, slug, codec)
    cards = [{"id": f"{n}", "label": "é" * 9000, "data": {"n": [n]}} for n in range(40)]
    await wire.do("batch", batch_of("add_node", cards))
    async with browser(hub) as web:
        for name, input in [
            ("canvas.get_state", {}),
            ("canvas.export", {"format": "canvas"}),
            ("history.events", {}),
            ("history.diff", {"from_version": 40, "to_version": 3}),
        ]:
            path, input = f"/api/{name.replace('.', '/')}", {"workspace": slug, **input}
            assert await wire.call(name, input) == (await web.post(path, json=input)).json()["data"]
    assert len((await wire.call(name, input))["nodes"]["removed"]) == 37


async def test_one_message_of_any_allowed_size_always_fits(tight_hub):
    hub, label = tight_hub(max_identity_bytes=100_000), "x" * 2_000_000
    assert "code" not in await (await join(hub, "w")).do("add_node", {"id": "a", "label": label})
    async with browser(hub) as web:
        assert (
            await web.post("/api/workspaces/w/nodes", json={"id": "b", "label": label})
        ).is_success
        assert len((await web.get("/api/workspaces/w/state")).json()["nodes"]) == 2


@pytest.mark.rules("L6")
async def test_running_calls_count_for_their_identity_across_sockets(tight_hub):
    hub = tight_hub(max_identity_bytes=50_000)
    await join(hub, "w")
    wires = [await join(hub, "w", token=EVE) for _ in range(2)]
    for _ in range(10):
        await wires[0].send(request("canvas.watch"))
        await wires[0].next("call.responded")
    assert limit_of(await wires[1].failure("operations.list")) == "max_identity_call_bytes"
    await (await join(hub, None, token=ADA)).call("operations.list")
    wires[0].cut()
    await until_held(hub, "calls", lambda size: size == 0)
    await wires[1].call("operations.list")


@pytest.mark.rules("L6")
async def test_large_presence_is_limited_and_a_cursor_never_is(hub, slug):
    eve, large = sign(f"eve-{slug}", "read"), {"s": [[]] * 13_000}
    resident = await join(hub, slug)
    wires = [await join(hub, slug, token=eve) for _ in range(4)]
    for wire in wires[:2]:
        await wire.send({"type": "presence", "state": large})
        while wire.welcome["session"] not in (await resident.next("presence"))["peers"]:
            pass
    await wires[2].send({"type": "presence", "state": large})
    assert limit_of(await wires[2].farewell()) == "max_identity_presence_bytes"
    await wires[3].send({"type": "presence", "state": {"cursor": [1, 2], "selected": ["a"] * 20}})
    while wires[3].welcome["session"] not in (await resident.next("presence"))["peers"]:
        pass
    assert len((await (await join(hub, slug)).next("presence"))["peers"]) == 3


async def test_what_is_left_unread_is_bounded_and_holds_up_no_other_identity(tight_hub, bare):
    hub = tight_hub(max_identity_bytes=3_000_000)
    writer = await join(hub, "w")
    for id in "abcdefgh":
        await writer.do("batch", batch_of("add_node", [{"id": id, "label": "x" * 2_000_000}]))
    writer.cut()
    for path in ("events", "events?after=0", "export", "export?format=canvas", "state?version=7"):
        for _ in range(3):
            await bare(hub, head(f"GET /api/workspaces/w/{path}", EVE))
    stalled = [await greet(hub, "w", token=EVE, small_window=True) for _ in range(10)]
    for wire in stalled:
        wire.stall()
    await until_held(hub, "unsent", lambda size: size >= 3_000_000)
    assert len((await join(hub, "w", token=ADA)).snapshot["nodes"]) == 8
    async with browser(hub, ADA) as web, events(web, "/api/workspaces/w/events") as stream:
        assert len((await anext(stream))[1]["nodes"]) == 8
    assert await held(hub, "unsent") < 8_000_000
    assert await held(hub, "replies") < 25_000_000


async def test_readers_that_had_to_wait_get_everything_and_leave_nothing_behind(tight_hub):
    hub = tight_hub(max_identity_bytes=100_000)
    writer = await join(hub, "w")
    await writer.do(
        "batch", batch_of("add_node", [{"id": id, "label": "x" * 200_000} for id in "abcd"])
    )

    async def on_a_socket():
        wire = await join(hub, "w", token=EVE)
        return len(wire.snapshot["nodes"]), len((await wire.call("canvas.get_state"))["nodes"])

    async def over_http(path):
        async with browser(hub, EVE) as web:
            return len((await web.get(f"/api/workspaces/w/{path}")).json()["nodes"])

    paths = ["export", "export?format=canvas", "state?version=4"] * 2
    found = await asyncio.gather(*(on_a_socket() for _ in range(6)), *map(over_http, paths))
    assert found == [(4, 4)] * 6 + [4] * 6
    for pool in ("received", "commands", "calls", "replies", "snapshots", "unsent"):
        await until_held(hub, pool, lambda size: size == 0)
