"""`/ws/{slug}`: a session for each socket."""

import asyncio

from starlette.types import Receive, Scope, Send

from hub.access import Tokens
from hub.gateways.session import Session
from hub.gateways.socket import Disconnected, Socket
from hub.workspaces import Directory
from hub_protocol import Limits
from hub_protocol.errors import ShuttingDown


class WebSocketGateway:
    def __init__(self, directory: Directory, tokens: Tokens, limits: Limits) -> None:
        self.is_draining = False
        self._directory = directory
        self._tokens = tokens
        self._limits = limits
        self._sessions: set[Session] = set()
        self._emptied = asyncio.Event()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        socket = Socket(scope, receive, send, self._limits)
        try:
            await socket.accept()
        except Disconnected:
            return
        slug = scope["path_params"]["slug"]
        session = Session(socket, slug, self._directory, self._tokens, self._limits)
        if self.is_draining:
            _dismiss(session)
        self._sessions.add(session)
        try:
            await session.run()
        finally:
            self._sessions.remove(session)
            if not self._sessions:
                self._emptied.set()

    async def drain(self) -> None:
        """Answer the commands already taken, and tell every client to reconnect."""
        self.is_draining = True
        for session in self._sessions:
            _dismiss(session)
        while self._sessions:
            self._emptied.clear()
            await self._emptied.wait()


def _dismiss(session: Session) -> None:
    session.end(ShuttingDown("the hub is shutting down; reconnect"))
