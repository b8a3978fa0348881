"""What a token can do within the limit on a frame's size. A docstring is a case's title."""

import asyncio
import struct
from collections.abc import Awaitable, Callable
from contextlib import suppress

from msgspec import Raw
from websockets import ConnectionClosed
from websockets.asyncio.client import ClientConnection

from bench.neighbours.client import UNREAD, Client, command, request
from bench.target import HarnessError
from hub_client import Spoke, connect, connect_calls
from hub_protocol import JSON, MSGPACK, HubError
from hub_protocol.errors import error_body
from hub_protocol.values import JsonObject

Case = Callable[[Client], Awaitable[None]]

MB = 1_000_000
# The hub goes on working for what is left unread, and that takes this long to show.
_SETTLE_SECONDS = 6
_MAX_SENDING_SECONDS = 8


def _small_lists(count: int) -> Raw:
    return Raw(b"[" + b",".join([b"[1]"] * count) + b"]")


async def _fill(client: Client, slug: str, nodes: int, text: int) -> ClientConnection:
    ws = await client.member(slug)
    for start in range(0, nodes, step := min(10_000, 6 * MB // text)):
        numbers = range(start, min(start + step, nodes))
        cards = ({"id": f"n{n}", "data": {"text": "x" * text}} for n in numbers)
        await client.batch(ws, "add_node", cards)
    return ws


async def values(client: Client) -> None:
    """8 MB of small lists to operations.list, with no rights; then as many as are allowed"""
    for count, at_once in ((2 * MB, 1), (2 * MB, 4), (249_000, 16)):
        body = JSON.encode({"x": _small_lists(count)})
        path = "/api/operations/list"
        await client.together(client.post(path, body, client.nobody) for _ in range(at_once))
    for wrong in ({"nodes": [1] * 499_000}, {f"k{n}": 1 for n in range(499_000)}):
        with client.measured():
            await client.post("/api/history/restore", {"workspace": "w", **wrong}, client.writer)
    frames = {
        "json": JSON.encode(request("operations.list", {"x": _small_lists(2 * MB)})),
        "msgpack": MSGPACK.encode(request("operations.list", {"x": [[]] * 8 * MB})),
    }
    for codec, frame in frames.items():
        ws = await client.greet("", client.nobody, codec)
        with client.measured():
            await ws.send(frame, text=codec == "json")
            await client.answer(ws)


async def unfinished(client: Client) -> None:
    """200 sockets and 200 requests each send 7 MB of a message, and never the rest"""
    part, head = bytes(7 * MB), struct.pack("!BBQI", 0x81, 0xFF, 8 * MB, 0)
    post = f"POST /api/operations/list HTTP/1.1\r\nhost: localhost\r\ncontent-length: {8 * MB}"
    with client.measured(400):
        for _ in range(200):
            ws = await client.greet("", client.nobody, reads=False)
            ws.transport.writelines([head, part])
        for _ in range(200):
            start = f"{post}\r\nauthorization: Bearer {client.nobody}\r\n\r\n"
            (await client.open()).writelines([start.encode(), part])
            client.outcomes[UNREAD] += 1
        await asyncio.sleep(_SETTLE_SECONDS)


async def presence(client: Client) -> None:
    """231 sockets of a reader send 64 KB of presence each, and never read"""
    await client.member("w")
    states = ({"s": "x" * 65_000}, {"s": _small_lists(16_000)})
    with client.measured(2 * 231):
        for state in states:
            for _ in range(231):
                ws = await client.greet("w", client.reader, reads=False)
                await ws.send(JSON.encode({"type": "presence", "state": state}), text=True)
            await asyncio.sleep(_SETTLE_SECONDS / 2)
    client.hang_up()
    ws = await client.member("w")
    for _ in range(4):
        late = await client.member("w")
        await late.send(JSON.encode({"type": "presence", "state": states[1]}), text=True)
    await client.answer(late)


async def streams(client: Client) -> None:
    """200 event streams and 200 sockets of a 5 MB canvas are never read"""
    await _fill(client, "w", 2, 2_500_000)
    with client.measured(600):
        for _ in range(200):
            await client.get_unread("/api/workspaces/w/events")
            await client.get_unread("/api/workspaces/w/events?after=0")
            await client.greet("w", client.reader, reads=False)
        await asyncio.sleep(_SETTLE_SECONDS)


async def exports(client: Client) -> None:
    """2,000 exports of a 5 MB canvas are never read, over HTTP and over sockets"""
    await _fill(client, "w", 1000, 5000)
    formats = ("json", "canvas")
    with client.measured(4000):
        for number in range(2000):
            await client.get_unread(f"/api/workspaces/w/export?format={formats[number % 2]}")
        await asyncio.sleep(_SETTLE_SECONDS)
        client.hang_up()
        for _ in range(200):
            ws = await client.greet("", client.reader, reads=False)
            for number in range(10):
                export = request("canvas.export", {"workspace": "w", "format": formats[number % 2]})
                await ws.send(JSON.encode(export), text=True)
        await asyncio.sleep(_SETTLE_SECONDS)


async def reparents(client: Client) -> None:
    """10,000 reparents under a chain of 10,000 parents, as a batch and one by one"""
    ws = await client.member("w")
    parents = [None, *(f"p{n}" for n in range(10_000))]
    chain = ({"id": id, "parent": parents[n], "x": 1, "y": 1} for n, id in enumerate(parents[1:]))
    await client.batch(ws, "add_node", chain)
    await client.do(ws, "add_node", {"id": "n"})
    moves = [{"id": "n", "parent": parents[-1 - n % 2]} for n in range(10_000)]
    await client.batch(ws, "reparent_node", moves)
    await _pipeline(client, ws, [command("reparent_node", each) for each in moves[:1500]])


async def splices(client: Client) -> None:
    """10,000 splices of a 1 MB text, as a batch in 10 workspaces at once and one by one"""
    sockets = [await _fill(client, f"w{n}", 1, 980_000) for n in range(10)]
    splice = {"id": "n0", "start": 500_000, "text": "y"}
    await client.batch(sockets[0], "splice_text", [splice] * 10_000)
    batch = {"commands": [{"name": "splice_text", "payload": splice}] * 10_000}
    for ws in sockets:
        await ws.send(command("batch", batch), text=True)
    await client.together(map(client.answer, sockets))
    await _pipeline(client, sockets[0], [command("splice_text", splice) for _ in range(1500)])


async def merges(client: Client) -> None:
    """Edits that are short to ask for and long to do: merges of long lists and texts"""
    ws, items = await client.member("w"), [*range(150_000)]
    text = "word " * 200_000
    await client.do(ws, "add_node", {"id": "n", "label": text, "data": {"list": items}})
    merge = {"op": "merge", "path": ["list"], "base": items, "value": items[::-1]}
    await client.do(ws, "edit_data", {"id": "n", "edits": [merge]})
    adds = [{"op": "add", "path": ["list"], "value": -n} for n in range(1, 10_000)]
    await client.do(ws, "edit_data", {"id": "n", "edits": adds})
    relabels = ({"id": "n", "label": f"w{n}", "label_base": ""} for n in range(10_000))
    await client.batch(ws, "update_node", relabels)


async def nodes(client: Client) -> None:
    """Five 8 MB nodes of small lists; then the largest allowed, in four workspaces, loaded again"""
    for slug in "abcd":
        if (ws := await client.join(slug)) is not None:
            for size in [2 * MB] * 5 * (slug == "a") + [240_000] * 8:
                node = {
                    "id": f"n{sum(client.outcomes.values())}",
                    "data": {"x": _small_lists(size)},
                }
                if not await client.do(ws, "add_node", node) and size < MB:
                    break
    client.hang_up()
    for slug in "abcda":
        with client.measured():
            await client.join(slug)
        client.hang_up()


async def undo(client: Client) -> None:
    """An 8 MB node is undone and redone 30 times, and an admin then frees the space"""
    ws = await client.member("w")
    await client.do(ws, "add_node", {"id": "n", "data": {"x": "x" * 8 * MB}})
    for name in ["undo", "redo"] * 30:
        await client.do(ws, name)
    # An admin's trim reads all of the log, so its cost has no bound and is not counted.
    input = {"workspace": "w", "before": 61}
    reply = await client.post("/api/history/trim", input, client.hub.token)
    if reply.get("data", {}).get("freed_bytes", 0) < 200 * MB:
        raise HarnessError(f"the trim freed too little: {reply}")


async def abandoned(client: Client) -> None:
    """600 calls that each write 1 MB of small lists are sent and aborted at once"""
    await _fill(client, "w", 1, 1)
    input = {"workspace": "w", "id": "n0", "data": {"x": _small_lists(240_000)}}
    sockets = [await client.greet("", client.writer, reads=False) for _ in range(20)]

    async def call_and_abort(ws: ClientConnection) -> None:
        for _ in range(30):
            await ws.send(JSON.encode(call := request("canvas.update_node", input)), text=True)
            await asyncio.sleep(0.2)
            abort = {"type": "call.aborted", "requestId": call["requestId"]}
            await ws.send(JSON.encode(abort), text=True)

    with client.measured(600):
        await _for_a_while(*map(call_and_abort, sockets))


async def flood(client: Client) -> None:
    """300 sockets in one workspace send small frames as fast as they can, and never read"""
    await _fill(client, "w", 1, 1)
    sockets = [await client.greet("w", client.writer, reads=False) for _ in range(300)]
    messages = [
        command("move_node", {"id": "missing", "x": 1, "y": 1}),
        JSON.encode({"type": "ping"}),
        *(JSON.encode({"type": "signal", "name": "s", "key": f"{n}"}) for n in range(300)),
    ]
    burst = b"".join(struct.pack("!BBHI", 0x81, 0xFE, len(m), 0) + m for m in messages)
    burst += struct.pack("!BBI", 0x89, 0x80, 0) * 2000
    with client.measured(300 * 100):
        for ws in sockets:
            ws.transport.writelines([burst] * 100)
        await asyncio.sleep(_SETTLE_SECONDS)


async def runs(client: Client) -> None:
    """A writer starts 200 runs that wait and pauses 300, and another workspace's runs go on"""
    spoke, url = Spoke("slow"), client.hub.url

    @spoke.query()
    async def never() -> None:
        await asyncio.Event().wait()

    waiting = _one_step("Operation", operation="slow.never", input={})
    asking = _one_step("UserFillUp", inputs={"a": {"name": "a", "type": "line"}})
    async with (
        connect(url, "w", token=client.writer, create=True) as noisy,
        connect(url, "other", token=client.hub.token_for("other"), create=True) as other,
        connect_calls(url, token=client.hub.token) as admin,
    ):
        await admin.serve(spoke)
        question = await other.workflows.import_file(asking)
        (*_, pause) = [event async for event in other.workflows.run(question)]
        waits, asks = [await noisy.workflows.import_file(each) for each in (waiting, asking)]

        async def run(workflow: str, conversation: int) -> None:
            try:
                async with asyncio.timeout(_SETTLE_SECONDS):
                    async for _ in noisy.workflows.run(workflow, conversation=f"{conversation}"):
                        pass
            except HubError as error:
                client.note(error_body(error))
            except TimeoutError:
                client.outcomes[UNREAD] += 1
            else:
                client.note({})

        async def run_next_door() -> None:
            await asyncio.sleep(_SETTLE_SECONDS / 2)
            async for _ in other.workflows.run(question, conversation="second"):
                pass

        with client.measured(300):
            for number in range(300):
                await run(asks, number)
        await client.together([*(run(waits, n) for n in range(200)), run_next_door()])
        if (status := (await other.workflows.get_run(pause["task_id"]))["status"]) != "paused":
            raise HarnessError(f"the other workspace's paused run is {status}")


def _one_step(component: str, **params: object) -> JsonObject:
    begin = {"obj": {"component_name": "Begin", "params": {}}, "downstream": ["step"]}
    step = {"obj": {"component_name": component, "params": params}, "downstream": []}
    return {"components": {"begin": begin, "step": step}}


async def files(client: Client) -> None:
    """With 1,024 files: 200 workspaces are written and held, then 1,100 connections say nothing"""
    for number in range(200):
        await _fill(client, f"w{number}", 1, 1)
    with client.measured(1100):
        for _ in range(1100):
            await client.open()
    await _fill(client, "one-more", 1, 1)
    if await client.status_of("/readyz") != 200:
        raise HarnessError("silent connections made the hub unready")
    for _ in range(500):
        await client.join("w0")


async def _pipeline(client: Client, ws: ClientConnection, frames: list[bytes]) -> None:
    with client.measured(len(frames)):
        for frame in frames:
            await ws.send(frame, text=True)
        for _ in frames:
            await client.answer(ws)


async def _for_a_while(*work: Awaitable[None]) -> None:
    with suppress(TimeoutError, ConnectionClosed):
        await asyncio.wait_for(asyncio.gather(*work), _MAX_SENDING_SECONDS)


ABUSES: list[Case] = [
    values,
    unfinished,
    presence,
    streams,
    exports,
    reparents,
    splices,
    merges,
    nodes,
    undo,
    abandoned,
    flood,
    runs,
    files,
]
