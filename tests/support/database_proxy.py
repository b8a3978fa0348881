"""A relay between a node and PostgreSQL, which can lose a COMMIT of events, or its answer."""

import asyncio
import threading
from contextlib import suppress

_COMMIT = b"Q\0\0\0\x0bCOMMIT\0"


class DatabaseProxy:
    """Set `loses` to "commit" or "answer" for one loss. With `stays_away`, all is cut off then."""

    def __init__(self, database, port):
        self.loses, self.stays_away, self.is_away = None, False, False
        self._database, self._port = database, port

    def __enter__(self):
        # On a thread, as a test blocks while its nodes start.
        ready = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve(ready)))
        self._thread.start()
        ready.wait()
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join()

    async def _serve(self, ready):
        self._loop, self._closing = asyncio.get_running_loop(), asyncio.Event()
        async with asyncio.TaskGroup() as group:
            relays = []
            server = await asyncio.start_server(
                lambda *ends: relays.append(group.create_task(self._relay(*ends))), "127.0.0.1", 0
            )
            own_port = server.sockets[0].getsockname()[1]
            self.url = self._database.replace(f":{self._port}/", f":{own_port}/")
            ready.set()
            await self._closing.wait()
            server.close()
            for relay in relays:
                relay.cancel()

    async def _relay(self, from_node, to_node):
        from_server, to_server = await asyncio.open_connection("127.0.0.1", self._port)
        loss = None

        async def pump(reader, writer):
            nonlocal loss
            with suppress(OSError):
                while (data := await reader.read(65536)) and not self.is_away:
                    if reader is from_node and data == _COMMIT:
                        loss, self.loses = self.loses, None
                    if loss == ("commit" if reader is from_node else "answer"):
                        self.is_away = self.stays_away
                        break
                    writer.write(data)
            to_node.transport.abort()
            to_server.transport.abort()

        try:
            await asyncio.gather(pump(from_node, to_server), pump(from_server, to_node))
        finally:
            to_node.close()
            to_server.close()
