"""The hub mounted in someone else's app, under a plain uvicorn."""

import socket
from contextlib import asynccontextmanager

import uvicorn
from starlette.applications import Starlette
from starlette.routing import Mount

from hub.app import Hub

PROGRAM = ("-m", "tests.support.mounted")

if __name__ == "__main__":
    hub = Hub()

    @asynccontextmanager
    async def lifespan(app):
        async with hub:
            yield

    app = Starlette(routes=[Mount("/canvas", hub)], lifespan=lifespan)
    listener = socket.create_server(("127.0.0.1", hub.settings.port))
    print(f"listening on 127.0.0.1:{listener.getsockname()[1]}\n", flush=True)
    uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])
