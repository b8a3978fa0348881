"""A socket that delays, loses and repeats frames, and a client's real replica at its end."""

import asyncio
import random
from collections import deque

from hub_client.replica import Committed, Rejected, Replica, Resynced
from hub_protocol import JSON, MSGPACK, Event, Limits, frames, parse_command
from tests.fault_simulation.machine import TOKEN


class Lane:
    """One way of a socket. It keeps the order."""

    def __init__(self, chance, deliver):
        self._chance = chance
        self._deliver = deliver
        self._on_the_way = deque()
        self._last_arrival = 0.0

    def put(self, message):
        loop = asyncio.get_running_loop()
        delay = self._chance.expovariate(self._chance.choice((1000, 1000, 1000, 10)))
        self._last_arrival = max(self._last_arrival, loop.time() + delay)
        self._on_the_way.append(message)
        loop.call_at(self._last_arrival, self._arrive)

    def lose_the_last(self):
        for _ in range(self._chance.randint(0, len(self._on_the_way))):
            self._on_the_way.pop()

    def _arrive(self):
        if self._on_the_way:
            self._deliver(self._on_the_way.popleft())


class Link:
    def __init__(self, client, world):
        self.restores = world.machine.restores
        self._client = client
        self._world = world
        self._chance = chance = random.Random(client.chance.random())
        self._is_open = True
        self._inbox = asyncio.Queue()
        self._inbox.put_nowait({"type": "websocket.connect"})
        self._up = Lane(chance, self._inbox.put_nowait)
        self._down = Lane(chance, lambda data: client.receive(self, data))

    def client_sends(self, frame):
        codec = self._client.codec
        data = codec.encode(frame)
        content = {"bytes": data} if codec.binary else {"text": data.decode()}
        is_repeated = isinstance(frame, frames.Submit) and self._befalls("repeated command")
        self._client.has_stray_copies |= is_repeated
        for _ in range(1 + is_repeated):
            self._up.put({"type": "websocket.receive", **content})

    def client_leaves(self):
        self._up.lose_the_last()
        self._up.put({"type": "websocket.disconnect"})

    async def hub_receives(self):
        return await self._inbox.get()

    async def hub_sends(self, message):
        if message["type"] == "websocket.close":
            self._down.put(None)
        elif message["type"] == "websocket.send" and self._is_open:
            data = message.get("bytes") or message["text"]
            is_patch = self._client.codec.decode(data)["type"] == "patch"
            if not (is_patch and self._befalls("dropped patch")):
                for _ in range(1 + (is_patch and self._befalls("repeated patch"))):
                    self._down.put(data)
            if self._befalls("stalled reader"):
                await asyncio.sleep(self._chance.random())

    def hub_dies(self):
        self._is_open = False
        self._down.lose_the_last()
        self._down.put(None)

    def _befalls(self, fault):
        befalls = self._chance.random() < self._world.rates[fault]
        self._world.tally[fault] += befalls
        return befalls


class Client:
    def __init__(self, name, world):
        self.name = name
        self.chance = random.Random(world.chance.random())
        self.codec = self.chance.choice((JSON, MSGPACK))
        self.replica = Replica()
        self.submitted = []
        self.outcomes = []
        # A late or repeated copy of a command may land after its refusal, or out of turn.
        self.has_stray_copies = False
        self._world = world
        self._link = None
        self._version = None
        self._is_retrying = False

    def connect(self):
        if (process := self._world.machine.process) is None:
            self._later(self.connect)
            return
        self._link = Link(self, self._world)
        process.accept(self._link, self.codec.subprotocol)
        resume = self.replica.resume_point()
        self._link.client_sends(frames.Hello(token=TOKEN, resume=resume, texts=False, edits=True))

    def disconnect(self):
        if (link := self._link) is not None:
            self._link = None
            link.client_leaves()
            self.replica.disconnected()
            self._later(self.connect)

    def submit(self, id, name, payload):
        self.submitted.append(id)
        frame = frames.Submit(id=id, name=name, payload=payload)
        self.replica.submit(frame, parse_command(name, payload, Limits()))
        self._send()

    def receive(self, link, data):
        if link is not self._link:
            return
        if data is None:
            self.disconnect()
            return
        frame = self.codec.decode_hub_frame(data)
        if isinstance(frame, frames.Error | frames.Reject):
            assert frame.code not in ("INTERNAL_ERROR", "WORKSPACE_DAMAGED"), frame
            self._world.tally[frame.code] += 1
        self.replica.receive(frame)
        for message in self.replica.take_messages():
            self._hear(message, link)
        if isinstance(frame, frames.Snapshot) and not frame.more:
            self._version = frame.version
            self._world.note_shown(frame.event_id, frame.version, link)
        if self.replica.resume_point() is not None and self.chance.random() < 0.3:
            self.replica.view()
        if self.replica.needs_retry and not self._is_retrying:
            self._is_retrying = True
            self._later(self._retry)
        self._send()

    def _hear(self, message, link):
        match message:
            case Event():
                assert message.version == self._version + 1, (
                    f"{self.name} saw a gap before {message}"
                )
                self._version = message.version
                self._world.note_shown(message.id, message.version, link)
            case Committed():
                self.outcomes.append(message)
                self._world.tally["acknowledged"] += 1
                self._world.tally["acknowledged as a duplicate"] += message.duplicate
                self._world.note_shown(message.id, message.version, link)
            case Rejected():
                self.outcomes.append(message)
            case Resynced():
                self._world.tally[f"resync on a {message.reason}"] += 1

    def _retry(self):
        self._is_retrying = False
        if self.replica.needs_retry:
            self.replica.retry()
            self._send()

    def _send(self):
        for frame in self.replica.take_frames() if self._link else ():
            self._link.client_sends(frame)

    def _later(self, action):
        asyncio.get_running_loop().call_later(self.chance.random() / 5, action)
