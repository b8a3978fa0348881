"""A TCP proxy that mistreats the WebSocket frames that pass it."""

import asyncio
import random
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from websockets.frames import apply_mask  # type: ignore[attr-defined]

from hub_protocol import MSGPACK

_BINARY = 0x82
_MASKED, _LENGTH = 0x80, 0x7F
_LENGTH_BYTES = {126: 2, 127: 8}
_MAX_DELAY_SECONDS = 0.2
_MOST_SWALLOWED = 10


class FaultyProxy:
    """Each frame meets each fault with the chance `fault_rate`. `faults` counts those met."""

    def __init__(self, hub_port: int, chance: random.Random) -> None:
        self.fault_rate = 0.0
        self.faults = Counter[str]()
        self._hub_port = hub_port
        self._chance = chance
        self._relays: set[asyncio.Task[None]] = set()

    @asynccontextmanager
    async def serving(self) -> AsyncIterator[str]:
        """Gives its address."""
        async with asyncio.TaskGroup() as group:

            def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
                self._relays.add(relay := group.create_task(self._relay(reader, writer)))
                relay.add_done_callback(self._relays.discard)

            server = await asyncio.start_server(accept, "127.0.0.1", 0)
            try:
                yield f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}"
            finally:
                server.close()
                self.cut()

    def cut(self) -> None:
        for relay in self._relays:
            relay.cancel()

    async def _relay(
        self, from_client: asyncio.StreamReader, to_client: asyncio.StreamWriter
    ) -> None:
        to_hub = None
        try:
            from_hub, to_hub = await asyncio.open_connection("127.0.0.1", self._hub_port)
            async with asyncio.TaskGroup() as group:
                group.create_task(self._pump(from_client, to_hub))
                group.create_task(self._pump(from_hub, to_client))
        except* (OSError, EOFError):
            pass  # Either end went away, or a fault cut them off.
        finally:
            for writer in filter(None, (to_client, to_hub)):
                with suppress(RuntimeError):
                    writer.transport.abort()

    async def _pump(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        await _write(writer, await reader.readuntil(b"\r\n\r\n"))
        while True:
            header, payload = await _read_frame(reader)
            frame = header + payload
            if self._befalls("delay"):
                await asyncio.sleep(self._chance.random() * _MAX_DELAY_SECONDS)
            if self._befalls("cut inside a frame"):
                await _write(writer, frame[: self._chance.randrange(len(frame))])
                raise EOFError
            if self._befalls("silence, then a cut"):
                with suppress(TimeoutError):
                    async with asyncio.timeout(_MAX_DELAY_SECONDS):
                        for _ in range(_MOST_SWALLOWED):
                            await _read_frame(reader)
                raise EOFError
            await _write(writer, frame * self._copies_of(_type_of(header, payload)))

    def _copies_of(self, frame_type: str | None) -> int:
        if frame_type == "patch" and self._befalls("dropped patch"):
            return 0
        return 1 + (frame_type in ("patch", "command") and self._befalls(f"repeated {frame_type}"))

    def _befalls(self, fault: str) -> bool:
        if befalls := self._chance.random() < self.fault_rate:
            self.faults[fault] += 1
        return befalls


async def _write(writer: asyncio.StreamWriter, data: bytes) -> None:
    if writer.is_closing():
        raise EOFError
    writer.write(data)
    await writer.drain()


async def _read_frame(reader: asyncio.StreamReader) -> tuple[bytes, bytes]:
    header = await reader.readexactly(2)
    if (length := header[1] & _LENGTH) in _LENGTH_BYTES:
        header += await reader.readexactly(_LENGTH_BYTES[length])
        length = int.from_bytes(header[2:])
    if header[1] & _MASKED:
        header += await reader.readexactly(4)
    return header, await reader.readexactly(length)


def _type_of(header: bytes, payload: bytes) -> str | None:
    if header[0] != _BINARY:
        return None
    if header[1] & _MASKED:
        payload = apply_mask(payload, header[-4:])
    frame_type: str = MSGPACK.decode(payload)["type"]
    return frame_type
