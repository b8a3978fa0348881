"""pycrdt-websocket under uvicorn and uvloop. It runs in an environment of its own."""

import importlib
import socket

import uvicorn
import uvloop


async def serve() -> None:
    library = importlib.import_module("pycrdt.websocket")
    listener = socket.create_server(("127.0.0.1", 0), backlog=4096)
    async with library.WebsocketServer() as rooms:
        config = uvicorn.Config(library.ASGIServer(rooms), log_level="critical")
        print(f"http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
        await uvicorn.Server(config).serve([listener])


uvloop.run(serve())
