"""One provider's socket, from the handshake to the close."""

import asyncio
import logging
from contextlib import AsyncExitStack

from starlette.requests import HTTPConnection

from hub.access.claims import Grant, require
from hub.access.revocations import as_seen_from
from hub.gateways.services import Services
from hub.gateways.websocket.outbox import Outbox
from hub.gateways.websocket.rate import RateLimit
from hub.gateways.websocket.socket import Disconnected, Socket
from hub.gateways.yjs import messages
from hub.gateways.yjs.awareness import AwarenessRooms, Member
from hub.gateways.yjs.relaying import DocNews
from hub.gateways.yjs.writing import UpdateWriter
from hub.limits.errors import forget_origin
from hub.workspaces import Broadcast
from hub.yjs.binary import Reader, Unreadable
from hub_protocol import HubError, errors
from hub_protocol.frames import Heartbeat
from hub_protocol.values import check_slug, is_id

logger = logging.getLogger(__name__)

_SYNC_REQUEST = bytes([messages.SYNC, messages.SYNC_REQUEST])
_NO_NEWS = messages.awareness([])
_SHORT_MESSAGE_BYTES = 16 * 1024


class YjsSession:
    """A subscriber of its workspace. `room` is the path: a slug, a node's id and a field."""

    def __init__(
        self,
        socket: Socket,
        handshake: HTTPConnection,
        room: str,
        services: Services,
        rooms: AwarenessRooms,
    ) -> None:
        self._socket, self._handshake, self._services = socket, handshake, services
        self._rooms = rooms
        self._slug, _, rest = room.partition("/")
        node, _, field = rest.rpartition("/")
        self._doc = node, field
        limits, strangers = services.limits, services.accounts.strangers
        self._outbox = Outbox(socket, limits.max_send_queue_bytes, self.end, strangers)
        self._rate = RateLimit(limits.max_frames_per_second)
        self._reader: asyncio.Task[None] | None = None
        self._writer: UpdateWriter | None = None
        self._ending: HubError | None = None

    async def run(self) -> None:
        async with AsyncExitStack() as on_exit:
            if self._ending is None:
                self._reader = asyncio.create_task(self._read(on_exit))
                try:
                    await asyncio.wait([self._reader])
                finally:
                    self._reader.cancel()
                    on_exit.push_async_callback(self._outbox.close)
        if (ending := self._ending) is not None:
            peer = self._socket.peer
            logger.debug("closing the Yjs socket of %s: %s: %r", peer, ending.code, ending.message)
            await self._socket.close(as_seen_from(self._slug, ending))

    def end(self, error: HubError) -> None:
        """Nothing is lost by it: a provider that reconnects sends whatever the hub lacks."""
        if self._ending is None:
            self._ending = error
            if self._writer is not None and isinstance(error, errors.TokenRevoked):
                self._writer.gate.is_revoked = True
            if self._reader is not None:
                self._reader.cancel()

    dismiss = end

    def deliver(self, broadcast: Broadcast) -> None:
        if type(broadcast.frame) is Heartbeat:
            self._send(_NO_NEWS)
        elif broadcast.events and self._ending is None:
            if (news := DocNews.of(broadcast)).removes(self._doc[0]):
                self.end(errors.NodeNotFound("The node was removed.", {"id": self._doc[0]}))
            else:
                for message in news.messages_for(self._doc):
                    self._send(message)

    def _send(self, message: bytes) -> None:
        if self._outbox.send_at_once(message):
            return
        if self._outbox.has_room_for(message):
            self._outbox.enqueue(message)
        else:
            self.end(errors.SlowReader("The editor is too far behind. Reconnect."))

    async def _read(self, on_exit: AsyncExitStack) -> None:
        try:
            self._authenticate(on_exit)
            await self._outbox.account.run(self._serve(on_exit))
        except Disconnected:
            pass
        except Exception as error:
            self._ending = self._ending or _error_for(error)

    def _authenticate(self, on_exit: AsyncExitStack) -> None:
        services, slug = self._services, self._slug
        if not all(map(is_id, self._doc)):
            raise errors.ValidationError("The path must be /yjs/<workspace>/<node>/<field>.")
        check_slug(slug)
        token = self._handshake.query_params.get("token")
        grant = services.tokens.verify(
            token or services.credentials.token_of(self._handshake, slug)
        )
        self._lease = services.tokens.lease(grant, self.end, self._change_rights)
        on_exit.callback(self._lease.release)
        require(identity := self._lease.grant.identity, "read", slug)
        self._outbox.account = on_exit.enter_context(services.accounts.connection(identity, slug))
        self._socket.identify(self._outbox.account)

    async def _serve(self, on_exit: AsyncExitStack) -> None:
        workspace = await on_exit.enter_async_context(self._services.workspaces.use(self._slug))
        async with workspace.yjs_doc(*self._doc):
            on_exit.enter_context(workspace.subscribers.joined(self))
        self._member = Member(self._lease.grant.identity.id, self._send)
        joining = self._rooms.joined((*workspace.key, *self._doc), self._member)
        self._awareness = on_exit.enter_context(joining)
        self._writer = writer = UpdateWriter(workspace, self._doc, self._outbox, self.end)
        on_exit.callback(writer.close)
        self._change_rights(self._lease.grant)
        self._send(self._awareness.everyone())
        while True:
            await self._outbox.wait_for_room()
            data, _ = await self._socket.receive(self._handle_directly)
            if isinstance(data, bytes) and data.startswith(_SYNC_REQUEST):
                await self._outbox.account.unsent.wait_for_room()
                async with workspace.yjs_doc(*self._doc) as doc:
                    missing = doc.update_after(Reader(data[len(_SYNC_REQUEST) :]).block())
                    self._outbox.send(messages.sync(messages.SYNC_ANSWER, missing))
            else:
                await writer.wait_for_room()
                self._handle(data, writer)
            await asyncio.sleep(0)

    def _change_rights(self, grant: Grant) -> None:
        if not grant.identity.may("read", self._slug):
            self.end(errors.AccessDenied("You may no longer read this workspace."))
        elif self._writer is not None and grant.identity.may("write", self._slug):
            self._writer.ask()

    def _handle_directly(self, data: bytes | str, size: int) -> bool:
        """Deal with a message, unless `_serve` would have to wait for something first."""
        if (
            (writer := self._writer) is None
            or size > _SHORT_MESSAGE_BYTES
            or data[:2] == _SYNC_REQUEST
            or writer.is_full
            or self._ending is not None
        ):
            return False
        try:
            self._handle(data, writer)
        except Exception as error:
            self.end(_error_for(error))
        return True

    def _handle(self, data: bytes | str, writer: UpdateWriter) -> None:
        if isinstance(data, str):
            raise Unreadable("it is text, and not binary")
        self._rate.count()
        reader = Reader(data)
        if (kind := reader.number()) == messages.SYNC:
            is_answer = reader.number() == messages.SYNC_ANSWER
            writer.write(reader.block(), self._lease.grant.identity, is_answer=is_answer)
        elif kind == messages.AWARENESS:
            limit = self._services.limits.max_presence_bytes
            # A provider sends back all that it hears, so a long message need not be its own.
            entries = messages.awareness_entries(reader.block()) if len(data) <= limit else ()
            self._awareness.take(self._member, entries)
        elif kind == messages.QUERY_AWARENESS:
            self._send(self._awareness.everyone())


def _error_for(error: Exception) -> HubError:
    if isinstance(error, HubError):
        return forget_origin(error)
    if isinstance(error, Unreadable):
        return errors.BadFrame(f"This is no message of y-websocket: {error}")
    logger.error("a Yjs session failed", exc_info=error)
    return errors.InternalError("The hub had an internal error. Its log has the details.")
