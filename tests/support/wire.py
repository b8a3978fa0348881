"""A client written from the specification alone, sharing no code or codec with the hub."""

import asyncio
import json
import socket
import uuid

import msgpack
from websockets import ConnectionClosed, State
from websockets.asyncio.client import connect

from tests.support.hub_process import TOKEN
from tests.support.waiting import PATIENCE

ENDINGS = ("call.completed", "call.error", "call.aborted")

_open_wires = []


def command(name, payload=None, id=None, **fields):
    id = uuid.uuid4().hex if id is None else id
    return {"type": "command", "id": id, "name": name, "payload": payload or {}, **fields}


def request(operation, input=None, id=None, **fields):
    frame = {"type": "call.requested", "requestId": id or uuid.uuid4().hex}
    return {**frame, "operationId": operation, "input": input or {}, **fields}


def response(request, data):
    return {"type": "call.responded", "requestId": request["requestId"], "output": {"data": data}}


class Wire:
    def __init__(self, connection, codec):
        self.connection = connection
        self.codec = codec
        self.welcome = None
        self.snapshot = None

    async def send(self, *frames):
        for frame in frames:
            if isinstance(frame, dict | list):
                frame = msgpack.packb(frame) if self.codec == "msgpack" else json.dumps(frame)
            await self.connection.send(frame)

    async def receive(self):
        async with asyncio.timeout(PATIENCE):
            data = await self.connection.recv()
        assert isinstance(data, bytes) == (self.codec == "msgpack")
        return msgpack.unpackb(data) if self.codec == "msgpack" else json.loads(data)

    async def next(self, *types):
        """The next frame of one of these types."""
        while (frame := await self.receive())["type"] not in types:
            assert frame["type"] != "error", frame
        return frame

    async def whole_snapshot(self):
        whole = part = await self.next("snapshot")
        while part.get("more"):
            part = await self.receive()
            whole["nodes"] |= part["nodes"]
            whole["edges"] |= part["edges"]
        whole.pop("more", None)
        return whole

    async def answers(self, count, ids=None):
        """The next events, acks and rejects that end commands, or that end these."""
        answers = []
        while len(answers) < count:
            frame = await self.next("patch", "ack", "reject")
            endings = [
                each for each in frame.get("events", [frame]) if not each.get("causation_id")
            ]
            answers += [each for each in endings if ids is None or each["id"] in ids]
        return answers

    async def do(self, name, payload=None, **fields):
        frame = command(name, payload, **fields)
        await self.send(frame)
        return (await self.answers(1, {frame["id"]}))[0]

    async def outcome(self, request):
        """The values of a call that was sent, and the frame that ends it."""
        values = []
        while True:
            frame = await self.next("call.responded", *ENDINGS)
            if frame["requestId"] == request["requestId"]:
                if frame["type"] in ENDINGS:
                    return values, frame
                values.append(frame["output"]["data"])

    async def attempt(self, operation, input=None, **fields):
        await self.send(frame := request(operation, input, **fields))
        return await self.outcome(frame)

    async def call(self, operation, input=None, **fields):
        values, ending = await self.attempt(operation, input, **fields)
        assert ending["type"] == "call.completed", ending
        return values[0]

    async def failure(self, operation, input=None, **fields):
        _, ending = await self.attempt(operation, input, **fields)
        assert ending["type"] == "call.error", ending
        return ending

    async def state(self):
        await self.send({"type": "resync"})
        return await self.whole_snapshot()

    async def until_closed(self):
        frames = []
        try:
            while True:
                frames.append(await self.receive())
        except ConnectionClosed:
            return frames

    async def farewell(self):
        """The error that ends the session, with its close code."""
        error = (await self.until_closed())[-1]
        assert error["type"] == "error"
        return {**error, "close": self.connection.close_code}

    def stall(self):
        self.connection.transport.pause_reading()

    def recover(self):
        self.connection.transport.resume_reading()

    def cut(self):
        self.connection.transport.abort()


async def dial(hub, slug, codec="json", *, prefix="", small_window=False, headers=None):
    sock = socket.socket()
    if small_window:  # So that the kernel does not hide a stalled reader behind megabytes.
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
    sock.connect(("127.0.0.1", hub.port))
    connection = await connect(
        f"ws://127.0.0.1:{hub.port}{prefix}/ws" + ("" if slug is None else f"/{slug}"),
        additional_headers=headers,
        sock=sock,
        subprotocols=[f"hub.v1.{codec}"] if codec else None,
        max_size=None,
        max_queue=None,
        ping_interval=None,
    )
    _open_wires.append(wire := Wire(connection, codec))
    return wire


async def greet(hub, slug, codec="json", *, prefix="", small_window=False, **hello):
    wire = await dial(hub, slug, codec, prefix=prefix, small_window=small_window)
    await wire.send(
        {"type": "hello", "token": TOKEN, "create": True, "texts": False, "edits": True, **hello}
    )
    return wire


async def join(hub, slug, codec="json", **options):
    wire = await greet(hub, slug, codec, **options)
    wire.welcome = await wire.next("welcome")
    if slug is not None and not wire.welcome.get("resumed"):
        wire.snapshot = await wire.whole_snapshot()
    return wire


async def refusal(hub, slug, **hello):
    return await (await greet(hub, slug, **hello)).farewell()


async def cut_all():
    while _open_wires:
        wire = _open_wires.pop()
        if wire.connection.state is not State.CLOSED:
            wire.cut()
        await wire.connection.wait_closed()
