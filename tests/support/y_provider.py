"""A y-websocket provider, written from its protocol with pycrdt alone."""

import asyncio
import json
from contextlib import asynccontextmanager, suppress

from pycrdt import Decoder, Doc, Encoder, Text
from websockets import ConnectionClosed
from websockets.asyncio.client import connect

from tests.support.hub_process import TOKEN
from tests.support.waiting import until


def framed(content, *kinds):
    encoder = Encoder()
    encoder.write_var_uint(len(content))
    return bytes(kinds) + encoder.to_bytes() + content


class Provider:
    """It reconnects as the stock one does. `text` is the root named "t"."""

    def __init__(self, url):
        self.url = url
        self.doc = Doc()
        self.denials, self.closes, self.states = [], [], {}
        self.is_synced = False
        self.socket = None

    @property
    def text(self):
        return str(self.doc.get("t", type=Text))

    async def write(self, text="", at=None, delete=0):
        shared, before = self.doc.get("t", type=Text), self.doc.get_state()
        at = len(shared) if at is None else at
        if delete:
            del shared[at : at + delete]
        if text:
            shared.insert(at, text)
        with suppress(ConnectionClosed):
            await self.socket.send(framed(self.doc.get_update(before), 0, 2))

    async def announce(self, client, clock, state):
        content = bytes([1, client, clock]) + framed(json.dumps(state).encode())
        await self.socket.send(framed(content, 1))

    async def shows(self, text):
        await until(lambda: self.text == text)

    async def run(self):
        while not (self.closes and 4400 <= self.closes[-1][0] < 4500):
            with suppress(OSError):
                async with connect(self.url, max_size=None, proxy=None) as self.socket:
                    with suppress(ConnectionClosed):
                        await self.socket.send(framed(self.doc.get_state(), 0, 0))
                    with suppress(ConnectionClosed):
                        async for message in self.socket:
                            await self._take(Decoder(message))
                self.closes.append((self.socket.close_code, self.socket.close_reason))
            self.is_synced = False
            await asyncio.sleep(0.02)

    async def _take(self, message):
        kind = message.read_var_uint()
        if kind == 1:
            entries = Decoder(message.read_message())
            for _ in range(entries.read_var_uint()):
                client, _ = entries.read_var_uint(), entries.read_var_uint()
                self.states[client] = json.loads(entries.read_var_string())
        elif (step := message.read_var_uint()) == 0 and kind == 2:
            self.denials.append(message.read_var_string())
        elif step == 0:
            await self.socket.send(framed(self.doc.get_update(message.read_message()), 0, 1))
        else:
            self.doc.apply_update(message.read_message())
            self.is_synced |= step == 1


@asynccontextmanager
async def provider(hub, slug, token=TOKEN, node="n", field="body"):
    """Once it has synced, or has been turned away."""
    made = Provider(f"{hub.url.replace('http', 'ws')}/yjs/{slug}/{node}/{field}?token={token}")
    running = asyncio.create_task(made.run())
    try:
        await until(lambda: made.is_synced or made.closes or running.done())
        yield made
    finally:
        if not running.cancel():
            running.result()
        await asyncio.wait([running])
