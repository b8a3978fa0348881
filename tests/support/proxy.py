"""A TCP relay in front of a hub, which the test can make lose what passes through it."""

import asyncio
from contextlib import suppress


class Proxy:
    """With `idle_timeout`, it drops a connection on which the hub says nothing for that long."""

    def __init__(self, hub, idle_timeout=None):
        self.drops_requests = False
        self.drops_replies = False
        self.connections = 0
        self.is_slow = False
        self._hub = hub
        self._idle_timeout = idle_timeout
        self._writers = set()
        self._stranded = set()
        self._relays = set()

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._relay, "127.0.0.1", 0)
        self.port = self._server.sockets[0].getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"
        return self

    async def __aexit__(self, *_):
        self._server.close()
        self.cut()
        await asyncio.gather(*self._relays)

    def cut(self):
        """Drop every connection, and pass everything on the next ones."""
        while self._writers:
            if not (writer := self._writers.pop()).is_closing():
                writer.transport.abort()
        self.drops_requests = self.drops_replies = False

    def strand(self):
        """The present connections pass nothing more, not even a close. New ones work."""
        self._stranded |= self._writers

    def cut_stranded(self):
        for writer in self._stranded:
            if not writer.is_closing():
                writer.transport.abort()

    async def _relay(self, from_client, to_client):
        self._relays.add(asyncio.current_task())
        self.connections += 1
        self._writers.add(to_client)
        try:
            from_hub, to_hub = await asyncio.open_connection("127.0.0.1", self._hub.port)
        except OSError:
            to_client.close()
            return
        self._writers.add(to_hub)
        await asyncio.gather(
            self._pump(from_client, to_hub, lambda: self.drops_requests),
            self._pump(from_hub, to_client, lambda: self.drops_replies, self._idle_timeout),
        )

    async def _pump(self, reader, writer, drops, patience=None):
        with suppress(OSError):  # A time-out is one too.
            while data := await asyncio.wait_for(
                reader.read(4096 if self.is_slow else 65536), patience
            ):
                if self.is_slow:
                    await asyncio.sleep(0.01)
                if not (drops() or writer in self._stranded or writer.is_closing()):
                    writer.write(data)
        if writer not in self._stranded:
            writer.close()
