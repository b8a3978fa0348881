"""A session for each socket."""

import asyncio

from starlette.requests import HTTPConnection
from starlette.types import Receive, Scope, Send

from hub.gateways.services import Services
from hub.gateways.websocket.session import Session
from hub.gateways.websocket.socket import Disconnected, Socket
from hub.gateways.yjs.awareness import AwarenessRooms
from hub.gateways.yjs.session import YjsSession
from hub.gateways.yjs.socket import YjsSocket
from hub_protocol.errors import ShuttingDown


class WebSocketEndpoint:
    def __init__(self, services: Services) -> None:
        self.is_draining = False
        self._services = services
        self._sessions: set[Session | YjsSession] = set()
        self._awareness = AwarenessRooms(services.peers)
        self._emptied = asyncio.Event()
        services.metrics.sessions.set_function(lambda: len(self._sessions))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        room = scope["path_params"].get("room")
        socket = (Socket if room is None else YjsSocket)(
            scope, receive, send, self._services.limits
        )
        try:
            await socket.accept(self._services.accounts.strangers)
        except Disconnected:
            return
        slug, handshake = scope["path_params"].get("slug"), HTTPConnection(scope)
        session = (
            Session(socket, handshake, slug, self._services)
            if room is None
            else YjsSession(socket, handshake, room, self._services, self._awareness)
        )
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


def _dismiss(session: Session | YjsSession) -> None:
    session.end(ShuttingDown("The hub is shutting down. Reconnect."))
