"""A TCP relay in front of a hub, which the test can make lose what passes through it."""

import asyncio
from contextlib import suppress


class Proxy:
    def __init__(self, hub):
        self.drops_requests = False
        self.drops_replies = False
        self.connections = 0
        self._hub = hub
        self._writers = set()
        self._relays = set()

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._relay, "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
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
            self._pump(from_hub, to_client, lambda: self.drops_replies),
        )

    async def _pump(self, reader, writer, drops):
        with suppress(OSError):
            while data := await reader.read(65536):
                if not drops() and not writer.is_closing():
                    writer.write(data)
        writer.close()
